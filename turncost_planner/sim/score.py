"""Judging a flown track against its mission."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.autopilot.aims import disc_of
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.shapes import valid_shapes
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Pose
from turncost_planner.onboard.follower.payload_gate import WORKING_DISTANCE
from turncost_planner.sim.gazebo import airframe
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.figures import legs_of, legs_where
from turncost_planner.sweeping.wind import Wind

PASS_DISTANCE = 0.5
PASS_ANGLE = math.radians(15)
AIRBORNE = 0.02
_FAR = 1000.0
# Metres from where it stood within which a drone is taking off or landing, and need not keep its altitude.
_OVER_HOME = 1.5

# One row for each odometry reading: time, x, y, z and yaw, and optionally 1 while the payload is on.
Track = NDArray[np.float64]


class Standard(NamedTuple):
    """What a flight must achieve. Distances are in metres, and `clearance_share` is of the mission's clearance.

    `airborne` is the height above the start at which it counts as flying, which must exceed the ground's noise.
    `swept_share` is of what can be reached of each required area and line. The drone may be `off_corridor` metres
    below the floor or above the ceiling, and must keep `altitude_share` of the altitude above the ground.
    """

    pass_distance: float = PASS_DISTANCE
    pass_angle: float = PASS_ANGLE
    clearance_share: float = 0.5
    landing_distance: float = PASS_DISTANCE
    airborne: float = AIRBORNE
    swept_share: float = 0.95
    off_corridor: float = 0.5
    altitude_share: float = 0.0


GAZEBO = Standard()
# By autopilot and way of flying. An autopilot does not promise the heading at a hotspot, so that is only reported.
FIRMWARE = {
    ("ardupilot", "waypoints"): Standard(1.0, math.pi, 0.8, 1.0, 0.1, 0.9),
    ("ardupilot", "streamed"): Standard(0.5, math.pi, 0.8, 1.0, 0.1, 0.9),
    ("px4", "waypoints"): Standard(1.5, math.pi, 0.5, 1.5, 0.1, 0.8, math.inf, 0.5),
    ("px4", "streamed"): Standard(1.5, math.pi, 0.5, 1.5, 0.1, 0.8, math.inf, 0.5),
}


class FlownHeights(NamedTuple):
    """How a flight kept its heights, in metres, apart from take-off and landing. Negative is room to spare.

    `lowest` is its least height above the ground, and `altitude` the mission's. The ceiling counts where it worked.
    """

    below_floor: float
    above_ceiling: float
    lowest: float
    altitude: float

    def __str__(self) -> str:
        return (
            f"lowest {self.lowest:.2f} m ({max(self.below_floor, 0):.2f} m below the floor, "
            f"{max(self.above_ceiling, 0):.2f} m above the ceiling)"
        )


@dataclass(frozen=True)
class Score:
    """How well a flight kept its promises.

    `passes` holds the distance and the heading error at each hotspot. Clearance is from the drone's centre.
    `swept` is the share that the track treats of what can be reached of each required area and line.
    `radii` has each hotspot's radius, and the distance to one that has a radius is from its centre. Only a mission
    whose heights vary has `heights`.
    """

    passes: tuple[tuple[float, float], ...]
    least_clearance: float
    needed_clearance: float
    flight_time: float
    landed_home: bool
    standard: Standard
    swept: tuple[float, ...] = ()
    radii: tuple[float, ...] = ()
    heights: FlownHeights | None = None

    @property
    def passed(self) -> int:
        return sum(
            distance <= max(radius, self.standard.pass_distance) and angle <= self.standard.pass_angle
            for (distance, angle), radius in zip(self.passes, self.radii or [0.0] * len(self.passes), strict=True)
        )

    @property
    def faults(self) -> list[str]:
        checks = {
            "missed a hotspot": self.passed < len(self.passes),
            f"swept under {self.standard.swept_share:.0%}": min(self.swept, default=1) < self.standard.swept_share,
            "collided": self.least_clearance < airframe.RADIUS,
            f"kept under {self.standard.clearance_share:.0%} of its clearance": self.least_clearance
            < self.needed_clearance,
            "did not land at home": not self.landed_home,
        }
        if (heights := self.heights) is not None:
            off, least = self.standard.off_corridor, self.standard.altitude_share * heights.altitude
            checks["flew too low"] = heights.below_floor > off or heights.lowest < least
            checks["worked too high"] = heights.above_ceiling > off
        return [fault for fault, found in checks.items() if found]

    def __str__(self) -> str:
        distance, angle = np.max([(0.0, 0.0), *self.passes], axis=0)
        clearance = f"{self.least_clearance:.2f} m" if self.least_clearance < _FAR else "unlimited"
        at_worst = " at worst" if len(self.swept) > 1 else ""
        done = [f"swept {min(self.swept):.1%}{at_worst}"] if self.swept else []
        if self.passes or not done:
            worst = f"worst {distance:.2f} m, {math.degrees(angle):.0f}°"
            done.insert(0, f"{self.passed}/{len(self.passes)} hotspots passed ({worst})")
        done += [] if self.heights is None else [str(self.heights)]
        return f"{', '.join(done)}, least clearance {clearance}, flight time {self.flight_time:.1f} s" + (
            f"; FAILED: {', '.join(self.faults)}" if self.faults else ""
        )


def score_flight(track: Track, hotspots: Sequence[Pose], mission: Mission, standard: Standard = GAZEBO) -> Score:
    """Measure a track against the hotspots and the obstacles. The flight time runs from lift-off to touch-down.

    The track begins on the ground. Over terrain, its z is taken to count from the ground there.
    """
    airborne = is_airborne(track, mission, standard)
    flight_time = float(np.diff(track[:, 0])[airborne[1:]].sum())
    at_home = mission.home is not None and math.dist(track[-1, 1:3], mission.home) <= standard.landing_distance
    checker = CollisionChecker.of(mission)
    # A drone that stands within the clearance cannot be blamed for it.
    ends = [np.array([place[:2]] * 2) for place in (mission.home, mission.start) if place is not None]
    granted = min([mission.clearance, *(least_clearance(end, checker) for end in ends)])
    goals = [_goal_of(pose, mission, standard) for pose in hotspots]
    return Score(
        tuple(best_pass(track, goal.pose, goal.standard) for goal in goals),
        min([least_clearance(track[:, 1:3], checker), *_clearances_of_low(track, mission)]),
        granted * standard.clearance_share,
        flight_time,
        at_home and not airborne[-1],
        standard,
        radii=tuple(radius for _, radius, _ in goals),
        heights=_flown_heights(track, hotspots, goals, mission, airborne) if Altitudes.of(mission).vary else None,
    )


def is_airborne(track: Track, mission: Mission, standard: Standard) -> Flags:
    """For each row, whether the drone is off the ground. It may be lower than where it took off."""
    risen = track[:, 3] - track[0, 3]
    if mission.terrain is None:
        return risen > standard.airborne
    above = heights_above_ground(track, mission)
    # On a slope, a simulator with level ground sets the drone down a little above the terrain, or below it.
    is_home = np.hypot(*(track[:, 1:3] - track[0, 1:3]).T) < max(_OVER_HOME, standard.landing_distance)
    return np.asarray(~(np.where(is_home, np.minimum(above, np.abs(risen)), above) <= standard.airborne))


def heights_above_ground(track: Track, mission: Mission) -> Floats:
    """For each row of a track that begins on the ground, the drone's height above the ground beneath it."""
    ground = Corridor(mission).ground_at(track[:, 1:3])
    return np.asarray(track[:, 3] - track[0, 3] - (ground - ground[0]))


class _Goal(NamedTuple):
    """What a flight must pass for one hotspot: a pose, or the centre of a `radius`."""

    pose: Pose
    radius: float
    standard: Standard


def _goal_of(pose: Pose, mission: Mission, standard: Standard) -> _Goal:
    if (disc := disc_of(pose, mission)) is None:
        return _Goal(pose, 0.0, standard)
    radius = mission.radius_of(disc)
    standard = standard._replace(pass_distance=max(radius, standard.pass_distance))
    # A heading of NaN is free.
    return _Goal(Pose(disc.x, disc.y, pose.yaw if disc.headings else math.nan), radius, standard)


def _flown_heights(
    track: Track, hotspots: Sequence[Pose], goals: Sequence[_Goal], mission: Mission, airborne: Flags
) -> FlownHeights:
    corridor, above = Corridor(mission), heights_above_ground(track, mission)
    places, altitudes = track[:, 1:3], corridor.altitudes
    is_cruising = np.ones(len(track), bool)
    for end in np.array([track[0, 1:3], mission.home or track[0, 1:3]]):
        is_cruising &= np.hypot(*(places - end).T) > _OVER_HOME
    floor = corridor.floor_at(places) - corridor.ground_at(places)
    is_working = (track[:, 5] > 0) & airborne if track.shape[1] > 5 else np.zeros(len(track), bool)
    # The follower's payload is also on for the metre before and after a hotspot, where the corridor has no ceiling.
    for pose in hotspots:
        is_working &= _distances(track, pose) > WORKING_DISTANCE + PASS_DISTANCE
    too_high = [(above - np.where(is_working, altitudes.highest_at_work, altitudes.ceiling)).max()]
    for pose, _, standard in goals:
        # The route may cross a hotspot again in transit. Each time has its nearest point, and the lowest counts.
        distances = _distances(track, pose)
        rows = np.flatnonzero(distances <= standard.pass_distance)
        times = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else [np.array([distances.argmin()])]
        too_high.append(min(above[time[distances[time].argmin()]] for time in times) - altitudes.highest_at_work)
    return FlownHeights(
        float(np.nan_to_num(floor - above, nan=math.inf, posinf=math.inf)[is_cruising].max(initial=-math.inf)),
        float(np.fmax.reduce(too_high)),
        float(np.fmin.reduce(above[is_cruising], initial=math.inf)),
        altitudes.working,
    )


def _clearances_of_low(track: Track, mission: Mission) -> list[float]:
    """The track's least distance, in three dimensions, from each obstacle that is flown over.

    Over terrain this takes each top to follow the ground. `FlownHeights` has the floor above its true, level top.
    """
    low, points, heights = flown_over(mission), shapely.points(track[:, 1:3]), heights_above_ground(track, mission)
    return [
        float(np.hypot(shapely.distance(shape, points), np.maximum(heights - obstacle.height, 0)).min())
        for obstacle, shape in zip(low, valid_shapes(low, np.zeros(2)), strict=True)
    ]


def swept_shares(track: Track, mission: Mission, plan: Plan) -> tuple[float, ...]:
    """The `swept` of a Score. The plan says what can be reached, which includes what was treated earlier."""
    if not mission.shapes:
        return ()
    earlier = legs_of([np.array(line.points) for line in mission.treated]) - Wind.of(mission).shift
    shares = Coverage.in_wind(mission).shares(np.concatenate([earlier, legs_where(track[:, 1:3], track[:-1, 5] > 0)]))
    triples = zip(mission.shapes, shares.tolist(), plan.swept, strict=True)
    return tuple(
        min(share / swept.reachable, 1.0) for item, share, swept in triples if item.penalty is None and swept.reachable
    )


def best_pass(track: Track, pose: Pose, standard: Standard = GAZEBO) -> tuple[float, float]:
    """Distance and heading error at the closest point that passes the hotspot, or else at the closest of all."""
    distances = _distances(track, pose)
    angles = np.nan_to_num(np.abs((track[:, 4] - pose.yaw + math.pi) % math.tau - math.pi))
    good = (distances <= standard.pass_distance) & (angles <= standard.pass_angle)
    best = (np.where(good, distances, np.inf) if good.any() else distances).argmin()
    return float(distances[best]), float(angles[best])


def _distances(track: Track, pose: Pose) -> Floats:
    """From a pose to the step that begins at each row of a track."""
    steps, offsets = np.diff(track[:, 1:3], axis=0, append=track[-1:, 1:3]), (pose.x, pose.y) - track[:, 1:3]
    along = np.clip((offsets * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-18), 0, 1)
    return np.asarray(np.hypot(*(offsets - along[:, None] * steps).T))


def least_clearance(points: NDArray[np.float64], checker: CollisionChecker) -> float:
    """To a millimetre, rounded down, by bisection on the collision check."""
    starts, ends = points[:-1], points[1:]
    low, high = 0.0, 2 * _FAR
    while high - low > 1e-3:
        # Small radii first: on a map they are far cheaper to test.
        middle = min((low + high) / 2, 2 * low + 1)
        blocked = ~checker.clear(starts, ends, middle)
        if blocked.any():
            starts, ends, high = starts[blocked], ends[blocked], middle
        else:
            low = middle
    return low
