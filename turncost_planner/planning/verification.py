"""The final check that every plan passes before it leaves the library."""

from __future__ import annotations

import math
from collections.abc import Sequence

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route, Skipped

_ROUNDING = 1e-6


def verify(mission: Mission, checker: CollisionChecker, routes: Sequence[Route], skipped: Sequence[Skipped]) -> None:
    exits = [place for place in (mission.home, mission.start) if place is not None]
    visited = set()
    for route in routes:
        points = [(pose.x, pose.y) for pose in route.poses]
        for leg in checker.blocked_legs(points, mission.clearance, exits):
            raise VerificationError(f"the leg from {points[leg]} breaks the clearance, so the plan was withheld")
        for pose in route.poses:
            if pose.hotspot is not None:
                hotspot = mission.hotspots[pose.hotspot]
                if not math.hypot(pose.x - hotspot.x, pose.y - hotspot.y) <= mission.reach + _ROUNDING:
                    raise VerificationError(f"the plan misses hotspot {pose.hotspot}, so it was withheld")
                visited.add(pose.hotspot)
    if sorted([*visited, *(skip.hotspot for skip in skipped)]) != list(range(len(mission.hotspots))):
        raise VerificationError("the plan does not account for each hotspot once, so it was withheld")
