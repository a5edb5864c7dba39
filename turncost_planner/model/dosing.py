"""What a route releases, and how long a spot dose takes. Amounts are in the unit of the doses: litres or kilograms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from turncost_planner.model.drone import Drone, Payload
from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.result import Pose

# The share by which a run's dose may be thinned by the two round ends of its footprint, before they are paid for.
_THINNING = 0.1
# Seconds that the drone stands still before a spot dose is released, and at least after it.
BEFORE_RELEASE, AFTER_RELEASE = 1.0, 0.2

Polyline = Sequence[Sequence[float]]


def runs_along(poses: Sequence[Pose]) -> list[Polyline]:
    """The points of each run of a route."""
    legs = ((start, end) for start, end in pairwise(poses) if (start.x, start.y) != (end.x, end.y))
    runs = (list(run) for treats, run in groupby(legs, key=lambda leg: leg[0].treating) if treats)
    return [[(pose.x, pose.y) for pose in (run[0][0], *(end for _, end in run))] for run in runs]


def run_loads(runs: Sequence[Polyline], payload: Payload, room: float = math.inf) -> list[float]:
    """What each of these runs releases: the dose under its swath, and more for a short one if the tank has the `room`.

    A short run wets much more than its length times the swath, so a valve stays open longer on it. A pump that follows
    the ground speed cannot do that.
    """
    lengths = [sum(math.dist(*leg) for leg in pairwise(run)) for run in runs]
    extras = [_metres_for_ends(run, length, payload) for run, length in zip(runs, lengths, strict=True)]
    spare = max(room - payload.load_a_metre * sum(lengths), 0.0)
    share = min(spare / max(payload.load_a_metre * sum(extras), 1e-300), 1.0)
    return [payload.load_a_metre * (length + share * extra) for length, extra in zip(lengths, extras, strict=True)]


def room_for_runs(hotspots: Iterable[int | None], mission: Mission, is_first: bool) -> float:
    """What a route's tank has left after the spot doses of these hotspots."""
    if mission.tank is None:
        return math.inf
    return mission.tank - (mission.load_used if is_first else 0.0) - _spot_doses(hotspots, mission)


def loads_along(poses: Sequence[Pose], mission: Mission, is_first: bool) -> list[float]:
    """What each run of a route releases. The first route of a plan has `load_used` behind it."""
    room = room_for_runs((pose.hotspot for pose in poses), mission, is_first)
    return run_loads(runs_along(poses), Drone.of(mission).payload, room)


def route_load(poses: Sequence[Pose], mission: Mission, is_first: bool = False) -> float | None:
    """What a route releases on its runs and at its hotspots, or None in a mission that has no dose of either kind.

    A spot dose counts even where a dry zone keeps the payload off, so that much is left in the tank.
    """
    if mission.dose is None and not mission.has_spot_dose:
        return None
    return _spot_doses((pose.hotspot for pose in poses), mission) + sum(loads_along(poses, mission, is_first))


def _metres_for_ends(run: Polyline, length: float, payload: Payload) -> float:
    """The further metres of treating that would pay for a run's two round ends."""
    if not payload.swath:
        return 0.0
    points = [complex(x - run[0][0], y - run[0][1]) for x, y in run]
    enclosed = abs(sum((before.conjugate() * after).imag for before, after in pairwise(points))) / 2
    # A run that turns back wets no more than the outline round it, which is shorter.
    wet = min(length, (length + abs(points[-1])) / 2 + enclosed / payload.swath) + math.pi / 4 * payload.swath
    return 0.0 if payload.is_sprayer else max(wet - (1 + _THINNING) * length, 0.0)


def _spot_doses(hotspots: Iterable[int | None], mission: Mission) -> float:
    visited = sorted({index for index in hotspots if index is not None}) if mission.largest_spot_dose else []
    return sum(mission.spot_dose_of(mission.hotspots[index]) for index in visited)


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
    visited = sorted({pose.hotspot for pose in poses if pose.hotspot is not None})
    if not mission.largest_spot_dose:
        return mission.hold * len(visited)
    return sum(hold_seconds(mission.hotspots[index], mission) for index in visited)
