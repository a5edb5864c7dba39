"""Which part of a site a map shows, and how large its marks are."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from turncost_planner.formats.write.scene.layers import Box
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, obstacles_at
from turncost_planner.model.result import Route


def points_of(*routes: Route) -> list[tuple[float, float]]:
    return [(pose.x, pose.y) for route in routes for pose in route.poses]


def site_view(mission: Mission | None, flown: Sequence[Sequence[float]], squareness: float = 0.4) -> Box:
    """The `flown` points and all that is to be treated, with discs, fence, obstacles and zones unless they dwarf it."""
    points: list[Any] = list(flown)
    if mission is not None:
        points += mission.goal_points + ([mission.home] if mission.home else [])
        radii = [(spot, mission.radius_of(spot)) for spot in mission.hotspots if mission.has_radius]
        discs: list[Any] = [
            (spot.x + side * radius, spot.y + side * radius) for spot, radius in radii for side in (-1, 1)
        ]
        near = obstacles_at(mission.fence, mission.obstacles)
        groups = (([mission.fence] if mission.fence else [], 3), (near, 1.25), (mission.no_spray, 1.5))
        outlines = [([point for each in polygons for point in each.exterior], growth) for polygons, growth in groups]
        for others, growth in [(discs, 3.0), *outlines]:
            wider = points + others
            if not points or np.ptp(wider, axis=0).max() <= growth * np.ptp(points, axis=0).max():
                points = wider
    return view_round(points, mission, squareness)


def view_round(points: Sequence[Sequence[float]], mission: Mission | None, squareness: float = 0.4) -> Box:
    """A box round the points and their swath, whose short side is about `squareness` times its long one, or more."""
    low, high = np.min(points or [(0, 0)], axis=0), np.max(points or [(0, 0)], axis=0)
    longest = (high - low).max() or 20.0
    reach = (Drone.of(mission).payload.swath or 0) + mission.drift if mission and mission.shapes else 0
    half = np.maximum(high - low, squareness * longest) / 2 + max(0.05 * longest, reach)
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    return float(left), float(bottom), float(right), float(top)


def mark_scale(hotspots: int) -> float:
    """The factor on the marks of a map with this many hotspots. They shrink, so that a thousand stay apart."""
    return float(np.clip(math.sqrt(150 / (hotspots + 1)), 0.25, 1.15))
