"""A mission's terrain as meshes for Gazebo, which cannot hold a mesh or a height map inside a world's file."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import Delaunay

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.onboard.ground import GroundLevel

# The ground is level within this many metres of a place where the drone stands, or it would slide.
PAD_RADIUS = 0.8
# The mesh's points are a cell apart, or this many metres if that is less, but no more than so many in all.
_WIDEST_SPACING, _MOST_POINTS = 2.0, 100_000
# Metres by which the mesh lies below a pad, so that the drone rests on that alone, and the water above the mesh.
_UNDER_PAD, _WATER_DEPTH = 0.02, 0.03


class Landscape:
    """The ground within a box of west, south, east and north. It has a hole wherever its height is unknown."""

    def __init__(self, ground: GroundLevel, box: Sequence[float], pads: Sequence[Sequence[float]]) -> None:
        assert ground.terrain is not None
        west, south, east, north = box
        self.spacing = max(
            min(ground.terrain.resolution, _WIDEST_SPACING), math.sqrt((east - west) * (north - south) / _MOST_POINTS)
        )
        xs, ys = (np.arange(low, high + self.spacing, self.spacing) for low, high in ((west, east), (south, north)))
        places = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
        points = np.column_stack([places, ground.z_at(places)])
        for pad in pads:
            points = _with_level_pad(points, (*pad[:2], ground.under(pad) - _UNDER_PAD))
        triangles = Delaunay(points[:, :2]).simplices
        self._points, self._triangles = points, triangles[np.isfinite(points[triangles, 2]).all(axis=1)]

    def ground_mesh(self) -> str:
        return _wavefront(self._points, self._triangles)

    def water_mesh(self, water: shapely.Geometry) -> str | None:
        """The part of the ground that these areas and lines cover, a little higher. None if that is nothing."""
        middles = self._points[self._triangles, :2].mean(axis=1)
        triangles = self._triangles[shapely.intersects_xy(water.buffer(self.spacing / 3), *middles.T)]
        return _wavefront(self._points + np.array([0, 0, _WATER_DEPTH]), triangles) if len(triangles) else None


def _with_level_pad(points: Floats, centre: Sequence[float]) -> Floats:
    angles = np.linspace(0, math.tau, 12, endpoint=False)
    rim = centre + PAD_RADIUS * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
    is_apart = np.hypot(*(points[:, :2] - centre[:2]).T) > 1.1 * PAD_RADIUS
    return np.vstack([points[is_apart], rim])


def _wavefront(points: Floats, triangles: Ints) -> str:
    """An OBJ file. Gazebo's physics refuses a mesh that lacks a normal for each point."""
    used, corners = np.unique(triangles, return_inverse=True)
    points, corners = points[used], corners.reshape(-1, 3)
    first, second, third = points[corners.T]
    normals = np.zeros_like(points)
    np.add.at(normals, corners, np.cross(second - first, third - first)[:, None])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    lines = [f"v {x:.3f} {y:.3f} {z:.3f}" for x, y, z in points.tolist()]
    lines += [f"vn {x:.3f} {y:.3f} {z:.3f}" for x, y, z in normals.tolist()]
    lines += [f"f {a}//{a} {b}//{b} {c}//{c}" for a, b, c in (corners + 1).tolist()]
    return "\n".join(["o ground", *lines, ""])
