"""What a route releases, and how long a spot dose takes. Amounts are in the unit of the doses: litres or kilograms."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from turncost_planner.model.drone import Drone, Payload
from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.result import Pose

# The share by which a run's dose may be thinned by the two round ends of its footprint, before they are paid for.
_THINNING = 0.1
# Seconds that the drone stands still before a spot dose is released, and at least after it.
BEFORE_RELEASE, AFTER_RELEASE = 1.0, 0.2


class RunSize(NamedTuple):
    """The metres of a run, and the radians that it turns by in all."""

    length: float
    turn: float = 0.0

    @classmethod
    def of(cls, points: Iterable[Sequence[float]]) -> RunSize:
        steps = [step for (x, y), (to_x, to_y) in pairwise(points) if (step := complex(to_x - x, to_y - y))]
        return cls(sum(map(abs, steps)), sum(abs(cmath.phase(after / before)) for before, after in pairwise(steps)))


def run_load(run: RunSize, payload: Payload) -> float:
    """What one run releases.

    A short run wets much more than its length times the swath, unless it turns back on itself, so a valve stays open
    longer on it. A pump that follows the ground speed cannot do that.
    """
    ends = 0.0 if payload.is_sprayer or not run.length else math.pi / 4 * (payload.swath or 0.0)
    unpaid = ends * (1 - run.turn / math.pi) - _THINNING * run.length
    return payload.load_a_metre * (run.length + max(unpaid, 0.0))


def run_sizes(poses: Sequence[Pose]) -> list[RunSize]:
    """The size of each run of a route."""
    legs = ((start, end) for start, end in pairwise(poses) if (start.x, start.y) != (end.x, end.y))
    runs = (list(run) for treats, run in groupby(legs, key=lambda leg: leg[0].treating) if treats)
    return [RunSize.of((pose.x, pose.y) for pose in (run[0][0], *(end for _, end in run))) for run in runs]


def route_load(poses: Sequence[Pose], mission: Mission) -> float | None:
    """What a route releases on its runs and at its hotspots, or None in a mission that has no dose of either kind.

    A spot dose counts even where a dry zone keeps the payload off, so that much is left in the tank.
    """
    if mission.dose is None and not mission.has_spot_dose:
        return None
    payload = Drone.of(mission).payload
    spots = sum(map(mission.spot_dose_of, _visited(poses, mission))) if mission.largest_spot_dose else 0.0
    return spots + sum(run_load(run, payload) for run in run_sizes(poses))


def release_seconds(hotspot: Hotspot, mission: Mission) -> float:
    """How long the valve is open for this hotspot's spot dose."""
    amount = mission.spot_dose_of(hotspot)
    return amount / Drone.of(mission).payload.flow if amount else 0.0


def hold_seconds(hotspot: Hotspot, mission: Mission) -> float:
    """How long the drone stays at a hotspot: the mission's `hold`, or what its spot dose takes if that is longer."""
    release = release_seconds(hotspot, mission)
    return max(mission.hold, BEFORE_RELEASE + release + AFTER_RELEASE) if release else mission.hold


def held_seconds(poses: Sequence[Pose], mission: Mission) -> float:
    """The seconds of all the holds of a route."""
    if not mission.largest_spot_dose:
        return mission.hold * len({pose.hotspot for pose in poses} - {None})
    return sum(hold_seconds(hotspot, mission) for hotspot in _visited(poses, mission))


def _visited(poses: Sequence[Pose], mission: Mission) -> list[Hotspot]:
    return [mission.hotspots[index] for index in sorted({pose.hotspot for pose in poses if pose.hotspot is not None})]
