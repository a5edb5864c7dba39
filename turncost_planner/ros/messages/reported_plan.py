"""What a follower learns from the plan on `report`: its terms, and the purposes of a Path that has no marks."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
from nav_msgs.msg import Path

from turncost_planner.onboard.path_points import PathPoint

# A Path that has been through single precision, or through text, is still the plan's route.
_SAME_PLACE = 1e-3
# On a hillside a cut corner costs height too, so it is cut as if the clearance were no more than this.
_CLEARANCE_OVER_TERRAIN = 1.0


class ReportedPlan:
    """Raises ValueError for a report that holds no plan, such as an error."""

    def __init__(self, report: str) -> None:
        try:
            plan = json.loads(report)
            self.terms: dict[str, Any] = {name: plan[name] for name in ("clearance", "hold") if name in plan}
            # A report without these takes back those of an earlier one.
            self.terms |= {name: _positive(plan.get(name)) for name in ("dose_speed", "swath")}
            if plan.get("datum") is not None:
                self.terms["clearance"] = min(plan["clearance"], _CLEARANCE_OVER_TERRAIN)
            # With no home, a sweep may end over water.
            hovers = bool(plan.get("swept")) and plan.get("has_home") is False
            # A report does not say where the dry zones are, so with any there is no safe place to spray.
            leeway = 0.0 if plan.get("has_dry_zones") else None
            # Nor does it say what is left of each spot dose.
            release = 0.0 if any("load" in route for route in plan["routes"]) else None
            self._routes = [
                [_point(pose, hovers, leeway)._replace(release=release) for pose in route["poses"]]
                for route in plan["routes"]
            ]
        except (KeyError, TypeError, AttributeError, RecursionError, OverflowError) as error:
            raise ValueError("the report holds no plan") from error

    def points_of(self, path: Path) -> list[PathPoint] | None:
        """The plan's point for each pose of a Path, if that Path is a route of the plan or the rest of one."""
        places = np.array([(stamped.pose.position.x, stamped.pose.position.y) for stamped in path.poses])
        for route in self._routes:
            if not 0 < len(places) <= len(route):
                continue
            first, *rest = route[-len(places) :]
            is_same = np.abs(places - [point[:2] for point in (first, *rest)]).max(axis=1) <= _SAME_PLACE
            if is_same.all():
                return [first, *rest]
            # The rest of a route begins anywhere on a leg.
            if rest and is_same[1:].all():
                return [first._replace(hotspot=False), *rest]
        return None


def _positive(value: Any) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise TypeError("not a positive number")
    return None if value is None else float(value)


def _point(pose: dict[str, Any], hovers: bool, leeway: float | None) -> PathPoint:
    is_hotspot, treats = pose["hotspot"] is not None, pose.get("treating") is True
    return PathPoint(float(pose["x"]), float(pose["y"]), 0.0, 0.0, is_hotspot, treats, hovers, leeway)
