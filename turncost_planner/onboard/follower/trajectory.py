"""A path with a timetable: straight legs, and corners rounded at constant acceleration.

A corner between unit directions that differ by `turn`, rounded over `cut` metres on each side at speed v,
is missed by cut · turn / 4 and takes an acceleration of v² · turn / (2 · cut).
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.cost import angle_between
from turncost_planner.model.dosing import BEFORE_RELEASE
from turncost_planner.onboard.follower.payload_gate import WORKING_DISTANCE
from turncost_planner.onboard.follower.settings import FollowerSettings
from turncost_planner.onboard.path_points import PathPoint, Vector

# The timetable passes a hotspot at most this far off.
HOTSPOT_MISS = 0.25
# The rounding of a crest or a dip takes the timetable at most this far below or above it.
HEIGHT_MISS = 0.15
_LEAST_STRAY, _NO_TURN = 0.004, 1e-3
# A leg is a climb on the spot, and no slope, if less than this share of it is horizontal.
_VERTICAL = 0.1
_YAW_SLACK = math.radians(3)
# Seconds that the drone stays after a spot dose, in case a gust has held it up.
_AFTER_RELEASE = 0.5
# Gives a turn on the spot a length, so that it is a slow leg like any other.
_SHORTEST_LEG = 1e-6
# A velocity is steady if it changes by less than this share.
_STEADY, _SAMPLES = 0.1, 6


class _Piece(NamedTuple):
    """A stretch of constant acceleration. `station`, `speed` and `gain` are measured along the unrounded legs."""

    time: float
    position: Vector
    velocity: Vector
    acceleration: Vector
    station: float
    speed: float
    gain: float


class Trajectory:
    """From rest to rest. Hotspots are far enough apart in time to yaw from each heading to the next."""

    def __init__(self, path: Sequence[PathPoint], settings: FollowerSettings):
        self.path = list(path)
        self.duration = 0.0
        self._settings = settings
        self._pieces: list[_Piece] = []
        points = np.array([pose[:3] for pose in path], dtype=float)
        hotspots = [index for index, pose in enumerate(path) if pose.hotspot]
        faced = [index for index in hotspots if not path[index].any_heading]
        stations = _stations(points)
        yaw_limited = _yaw_limited_stretches(path, faced, stations, settings)

        stray = max(settings.corner_cut * settings.clearance, _LEAST_STRAY)
        straightening = min(stray, HOTSPOT_MISS) / 3
        # A hotspot that was merged into a leg could not be stopped at, and would swing out with its ends.
        self._holds = np.array([_hold_at(point, settings) for point in path])
        stops = [*np.flatnonzero(self._holds).tolist(), *(faced if settings.corner_swing else [])]
        anchors = sorted({0, len(path) - 1, *stops, *(end for stretch in yaw_limited for end in stretch)})
        kept = _straighten(points, stations, anchors, straightening)
        at_hotspot, swing = np.isin(kept[1:-1], hotspots), settings.corner_swing * settings.clearance
        holds = self._holds[kept[1:-1]]
        swings = np.where(_ends_of_legs_with(hotspots, kept)[1:-1], min(swing, HOTSPOT_MISS), swing)
        corners = _swung_out(points[kept], at_hotspot, np.where(holds > 0, 0.0, swings), settings)
        corner_stations = _stations(corners)
        stations = np.interp(stations, stations[kept], corner_stations)
        directions = np.diff(corners, axis=0) / np.diff(corner_stations)[:, None]

        vertical_speeds = np.where(directions[:, 2] > 0, settings.planned_climb_speed, settings.planned_descent_speed)
        limits = np.minimum(settings.planned_speed, vertical_speeds / np.maximum(np.abs(directions[:, 2]), 1e-9))
        for (first, last), seconds in yaw_limited.items():
            legs = slice(bisect_left(kept, first), bisect_left(kept, last))
            limits[legs] = np.minimum(limits[legs], (stations[last] - stations[first]) / seconds)

        turns = np.maximum(np.linalg.norm(np.diff(directions, axis=0), axis=1), 1e-12)
        to_hotspot = _distance_to_nearest(corner_stations[1:-1], stations[hotspots])
        cuts = np.maximum(4 * (HOTSPOT_MISS - straightening) / turns, to_hotspot)
        cuts = np.minimum(cuts, 4 * (stray + swings * at_hotspot - straightening) / turns)
        cuts = np.minimum(cuts, 4 * HEIGHT_MISS / np.maximum(_turns_in_height(directions), 1e-12))
        self._time_legs(corners, corner_stations, directions, limits, turns, cuts * (holds == 0), np.pad(holds, 1))

        self._starts = [piece.time for piece in self._pieces]
        piece_stations = [piece.station for piece in self._pieces]
        self.times = [_time_at(self._pieces[bisect_right(piece_stations, at) - 1], at) for at in stations.tolist()]
        arrivals = {index: self.times[index] - self._holds[index] * (0 < index < len(path) - 1) for index in hotspots}
        self._hotspots, self._hotspot_times = hotspots, list(arrivals.values())
        self._faced, self._faced_times = faced, [arrivals[index] for index in faced]
        self._legs = corner_stations[:-1].tolist(), directions

    def at(self, time: float) -> tuple[Vector, Vector, Vector]:
        """Position, velocity and acceleration."""
        piece, elapsed = self._piece(time)
        velocity = piece.velocity + piece.acceleration * elapsed
        return piece.position + (piece.velocity + velocity) / 2 * elapsed, velocity, piece.acceleration

    def is_steady(self, begin: float, end: float) -> bool:
        """Whether the velocity is much the same throughout these times."""
        velocities = np.array([self.at(time)[1] for time in np.linspace(begin, end, _SAMPLES).tolist()])
        return bool(np.hypot(*np.ptp(velocities[:, :2], axis=0)) < _STEADY * np.hypot(*velocities[0, :2]))

    def course(self, time: float) -> float | None:
        """The direction of the leg being flown; a vertical leg has that of the next, if any."""
        piece, elapsed = self._piece(time)
        starts, directions = self._legs
        leg = bisect_right(starts, piece.station + (piece.speed + piece.gain * elapsed / 2) * elapsed) - 1
        level = (step for step in directions[leg : leg + 2] if math.hypot(step[0], step[1]) > 0.5)
        return next((math.atan2(north, east) for east, north, _ in level), None)

    def hotspots_around(self, time: float) -> tuple[tuple[float, float] | None, tuple[float, float] | None]:
        """The time and heading of the last hotspot and of the next, among those whose heading counts."""
        following = bisect_right(self._faced_times, time)
        last, upcoming = (
            (self._faced_times[rank], self.path[self._faced[rank]].yaw) if 0 <= rank < len(self._faced) else None
            for rank in (following - 1, following)
        )
        return last, upcoming

    def remainder(self, time: float) -> list[PathPoint]:
        ahead = min(bisect_left(self.times, time), len(self.path) - 1)
        here = PathPoint(*self.at(time)[0].tolist())._replace(treating=ahead > 0 and self.path[ahead - 1].treating)
        return [here, *self.path[ahead:]]

    def is_treating(self, time: float) -> bool:
        leg = bisect_right(self.times, time) - 1
        return leg >= 0 and self.path[leg].treating

    def is_at_hotspot(self, time: float) -> bool:
        """Whether the last or the next hotspot is near, and is one that is treated in passing."""
        following = bisect_right(self._hotspot_times, time)
        near = (self.path[index] for index in self._hotspots[max(following - 1, 0) : following + 1])
        return any(spot.release is None and math.dist(spot[:3], self.at(time)[0]) <= WORKING_DISTANCE for spot in near)

    def release_at(self, time: float) -> tuple[int, float] | None:
        """The spot dose that the drone stands still for: how many hotspots come after it, and its seconds."""
        rank = bisect_right(self._hotspot_times, time - BEFORE_RELEASE) - 1
        if rank < 0 or time > self.times[self._hotspots[rank]]:
            return None
        seconds = self.path[self._hotspots[rank]].release
        return (len(self._hotspots) - 1 - rank, seconds) if seconds else None

    def has_work_between(self, begin: float, end: float) -> bool:
        passed = self.path[bisect_left(self.times, begin) : bisect_right(self.times, end)]
        return self.is_treating(begin) or any(point.has_work for point in passed)

    def _piece(self, time: float) -> tuple[_Piece, float]:
        time = min(max(time, 0.0), self.duration)
        piece = self._pieces[bisect_right(self._starts, time) - 1]
        return piece, time - piece.time

    def _time_legs(
        self,
        corners: Vector,
        stations: Vector,
        directions: Vector,
        limits: Vector,
        turns: Vector,
        cuts: Vector,
        holds: Vector,
    ) -> None:
        lengths = np.diff(stations)
        cuts = np.minimum(cuts, np.minimum(lengths[:-1], lengths[1:]) / 2)
        on_legs = self._accelerations(directions[:, 2])
        in_corners = self._accelerations(np.diff(directions[:, 2]) / turns)
        speeds = np.minimum(np.sqrt(2 * in_corners * cuts / turns), np.minimum(limits[:-1], limits[1:]))
        # A corner that must be slow anyway needs less room.
        cuts = np.pad(np.minimum(cuts, speeds**2 * turns / (2 * in_corners)), 1)
        speeds = np.pad(speeds, 1)
        straights = np.maximum(lengths - cuts[:-1] - cuts[1:], 0.0)
        gains = 2 * on_legs * straights
        for leg in range(len(lengths)):
            speeds[leg + 1] = min(speeds[leg + 1], math.sqrt(speeds[leg] ** 2 + gains[leg]))
        for leg in reversed(range(len(lengths))):
            speeds[leg] = min(speeds[leg], math.sqrt(speeds[leg + 1] ** 2 + gains[leg]))
        for leg, direction in enumerate(directions):
            cut, speed = cuts[leg], speeds[leg]
            if holds[leg]:
                self._add(holds[leg], corners[leg], np.zeros(3), np.zeros(3), stations[leg], 0.0, 0.0)
            elif leg > 0:
                entry, seconds = directions[leg - 1], 2 * cut / speed
                swing = speed * (direction - entry) / seconds
                self._add(seconds, corners[leg] - cut * entry, speed * entry, swing, stations[leg] - cut, speed, 0.0)
            start = corners[leg] + cut * direction
            self._add_straight(
                start, direction, stations[leg] + cut, straights[leg], speeds[leg : leg + 2], limits[leg], on_legs[leg]
            )

    def _accelerations(self, vertical_shares: Vector) -> Vector:
        """The most acceleration in each of some directions, which are given by the z of their unit vectors."""
        vertical = self._settings.planned_climb_acceleration / np.maximum(np.abs(vertical_shares), 1e-9)
        return np.minimum(self._settings.planned_acceleration, vertical)

    def _add_straight(
        self, start: Vector, direction: Vector, station: float, length: float, ends: Vector, limit: float, rate: float
    ) -> None:
        first, last = ends.tolist()
        top = min(limit, math.sqrt(rate * length + (first**2 + last**2) / 2))
        speeding, slowing = (top**2 - first**2) / (2 * rate), (top**2 - last**2) / (2 * rate)
        for offset, speed, gain, seconds in (
            (0.0, first, rate, (top - first) / rate),
            (speeding, top, 0.0, (length - speeding - slowing) / top),
            (length - slowing, top, -rate, (top - last) / rate),
        ):
            position = start + offset * direction
            self._add(seconds, position, speed * direction, gain * direction, station + offset, speed, gain)

    def _add(
        self, seconds: float, at: Vector, velocity: Vector, swing: Vector, station: float, speed: float, gain: float
    ) -> None:
        if seconds > 0:
            self._pieces.append(_Piece(self.duration, at, velocity, swing, station, speed, gain))
            self.duration += seconds


def _turns_in_height(directions: Vector) -> Vector:
    """The part of each corner's turn that costs height: up or down, and sideways on a slope as steep as its legs."""
    changes, level = np.diff(directions, axis=0), np.hypot(*directions[:, :2].T)
    slopes = np.abs(directions[:, 2]) / np.where(level > _VERTICAL, level, math.inf)
    return np.asarray(np.abs(changes[:, 2]) + np.hypot(*changes[:, :2].T) * np.maximum(slopes[:-1], slopes[1:]))


def _ends_of_legs_with(hotspots: Sequence[int], kept: Sequence[int]) -> NDArray[np.bool_]:
    """For each point that is kept, whether a hotspot was merged into a leg that begins or ends there."""
    after = np.searchsorted(kept, np.setdiff1d(hotspots, kept))
    return np.isin(np.arange(len(kept)), [after - 1, after])


def _swung_out(corners: Vector, at_hotspot: NDArray[np.bool_], swings: Vector, settings: FollowerSettings) -> Vector:
    """The corners moved outwards, away from what the path bends round, since a drone that lags cuts inside them."""
    legs = np.diff(corners[:, :2], axis=0)
    lengths = np.maximum(np.hypot(*legs.T), _SHORTEST_LEG)
    outward = -np.diff(legs / lengths[:, None], axis=0)
    turns = np.maximum(np.hypot(*outward.T), 1e-12)
    # A hotspot moves only as far as it would be missed: less at a gentle corner, or between short legs.
    cuts = np.minimum(lengths[:-1], lengths[1:]) / 2
    cuts = np.minimum(cuts, settings.planned_speed**2 * turns / (2 * settings.planned_acceleration))
    distances = np.where(at_hotspot, np.minimum(cuts * turns / 4, np.minimum(swings, HOTSPOT_MISS)), swings)
    # The ends of a climb, of a turn on the spot, and a mere change of slope have no outside.
    distances[(np.minimum(lengths[:-1], lengths[1:]) < _LEAST_STRAY) | (turns < _NO_TURN)] = 0.0
    moved = corners.copy()
    moved[1:-1, :2] += outward * (distances / turns)[:, None]
    return moved


def _hold_at(point: PathPoint, settings: FollowerSettings) -> float:
    if not point.hotspot:
        return 0.0
    return max(settings.hold, BEFORE_RELEASE + point.release + _AFTER_RELEASE) if point.release else settings.hold


def _stations(points: Vector) -> Vector:
    lengths = np.maximum(np.linalg.norm(np.diff(points, axis=0), axis=1), _SHORTEST_LEG)
    return np.concatenate([[0.0], np.cumsum(lengths)])


def _yaw_limited_stretches(
    path: Sequence[PathPoint], hotspots: Sequence[int], stations: Vector, settings: FollowerSettings
) -> dict[tuple[int, int], float]:
    """Seconds needed between those hotspots that are too close to turn between at full speed.

    The first point's yaw is the drone's own.
    """
    stretches = {}
    for first, last in pairwise(sorted({0, *hotspots})):
        seconds = settings.yaw_time(max(angle_between(path[first].yaw, path[last].yaw) - _YAW_SLACK, 0.0))
        if seconds * settings.planned_speed > stations[last] - stations[first]:
            stretches[first, last] = seconds
    return stretches


def _straighten(points: Vector, stations: Vector, anchors: Sequence[int], tolerance: float) -> list[int]:
    """Douglas–Peucker, which merges runs of tiny legs.

    Each point is compared with its own share of the way along the chord, so a path that doubles back stays so.
    """
    kept = set(anchors)
    spans = list(pairwise(anchors))
    while spans:
        first, last = spans.pop()
        shares = (stations[first:last] - stations[first]) / (stations[last] - stations[first])
        chord = points[first] + shares[:, None] * (points[last] - points[first])
        errors = np.linalg.norm(points[first:last] - chord, axis=1)
        worst = first + int(errors.argmax())
        if errors[worst - first] > tolerance:
            kept.add(worst)
            spans += [(first, worst), (worst, last)]
    return sorted(kept)


def _distance_to_nearest(values: Vector, others: Vector) -> Vector:
    """For each value, the distance to the nearest of `others`, which must be sorted."""
    others = np.concatenate([[-math.inf], others, [math.inf]])
    above = np.searchsorted(others, values)
    return np.minimum(others[above] - values, values - others[above - 1])


def _time_at(piece: _Piece, station: float) -> float:
    distance = station - piece.station
    speed = math.sqrt(max(piece.speed**2 + 2 * piece.gain * distance, 0.0))
    return piece.time + (2 * distance / (piece.speed + speed) if distance > 0 else 0.0)
