"""The part of a map that shows the terrain: its relief and contours, tall things, and unknown ground."""

from __future__ import annotations

import math

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.scene.layers import Box, Fill, Label, Scene, Shading, Stroke
from turncost_planner.formats.write.scene.ticks import round_step
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Mission

_Floats = NDArray[np.float64]
# The relief is read at about its cells' spacing, but at no fewer and no more places than this across the picture.
_FEWEST_SAMPLES, _MOST_SAMPLES = 60, 600
_MOST_CONTOURS = 22
# Metres. Contours any closer would show only the noise of a survey.
_CLOSEST_CONTOURS = 0.25
# Gentle ground is shaded as if its steeper parts had this slope, so that its shape shows.
_SHADED_SLOPE = 0.7
# The direction of the sun, which stands 45° high in the north-west.
_SUN = np.array([-0.5, 0.5, math.sqrt(0.5)])


def ground_scene(mission: Mission, view: Box) -> Scene:
    """The terrain, which lies beneath all else. The relief is that of the surface, if any, so that trees show."""
    assert mission.terrain is not None
    shaded = mission.surface or mission.terrain
    (xs, ys, points), corridor = _samples(view, 0), Corridor(mission)
    scene = _contour_scene(xs, ys, corridor.ground_at(points).reshape(len(ys), -1))
    scene.add(_relief(shaded, *_samples(view, shaded.resolution)))
    if mission.surface is not None:
        tall = _region(xs, ys, ~corridor.may_work_at(points))
        scene.add(Fill(tall, level=0.5, colour=colours.TALL, opacity=0.55, key="too tall to work over"))
    unknown, edge = _region(xs, ys, np.isnan(corridor.floor_at(points))), colours.SOLID_EDGE
    scene.add(Fill(unknown, level=0.5, colour=colours.BEYOND_FENCE, edge=edge, hatch="xxx", key="no height known"))
    return scene


def _region(xs: _Floats, ys: _Floats, is_in: NDArray[np.bool_]) -> list[shapely.Geometry]:
    """The polygons round those points of the lattice that are in a region, if any of that is in view."""
    grid = is_in.reshape(len(ys), -1)
    if not grid[1:-1, 1:-1].any():
        return []
    found = contour_generator(xs, ys, grid.astype(float), fill_type="OuterOffset").filled(0.5, 2)
    rings = (np.split(points, offsets[1:-1]) for points, offsets in zip(*found, strict=True))
    return [shapely.Polygon(outer, holes) for outer, *holes in rings]


def _samples(view: Box, spacing: float) -> tuple[_Floats, _Floats, _Floats]:
    """The xs and ys of a lattice that reaches just past the view, and its points row by row."""
    left, bottom, right, top = view
    longest = max(right - left, top - bottom)
    step = float(np.clip(spacing, longest / _MOST_SAMPLES, longest / _FEWEST_SAMPLES))
    xs, ys = np.arange(left - step, right + 2 * step, step), np.arange(bottom - step, top + 2 * step, step)
    return xs, ys, np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def _relief(height_map: HeightMap, xs: _Floats, ys: _Floats, points: _Floats) -> Shading:
    """Shade the slopes that face away from the sun."""
    step = xs[1] - xs[0]
    north, east = np.nan_to_num(np.gradient(height_map.heights_at(points).reshape(len(ys), -1), step))
    slopes = np.hypot(east, north)
    steep = float(np.percentile(slopes[slopes > 0], 90)) if slopes.any() else 0.0
    stretch = _SHADED_SLOPE / max(steep, 0.1)
    normals = np.dstack([-stretch * east, -stretch * north, np.ones_like(east)])
    light = normals @ _SUN / np.linalg.norm(normals, axis=2)
    corner = (xs[0] - step / 2, ys[0] - step / 2, 0.0)
    return Shading(np.clip(1 - light / 0.9, 0, 1), corner, step, level=-1, colour=colours.SHADE)


def _contour_scene(xs: _Floats, ys: _Floats, ground: _Floats) -> Scene:
    """The contours. The longest piece of every second one bears its height."""
    scene, known = Scene(), ground[~np.isnan(ground)]
    if not len(known) or np.ptp(known) < _CLOSEST_CONTOURS:
        return scene
    spacing = max(round_step(np.ptp(known) / _MOST_CONTOURS), _CLOSEST_CONTOURS)
    generator, lines = contour_generator(xs, ys, ground, line_type="Separate"), []
    for step in range(math.floor(known.min() / spacing) + 1, math.ceil(known.max() / spacing)):
        pieces = [shapely.LineString(points) for points in generator.lines(step * spacing)]
        lines += [piece.simplify((xs[1] - xs[0]) / 20, preserve_topology=False) for piece in pieces]
        if pieces and step % 2 == 0:
            middle = max(pieces, key=shapely.length).interpolate(0.5, normalized=True)
            scene.labels.append(Label(f"{step * spacing:.6g}", middle, colours.CONTOUR, "figure", rank=9))
    scene.add(Stroke(lines, 0.45, level=0.75, colour=colours.CONTOUR, key=f"ground, every {spacing:g} m"))
    return scene
