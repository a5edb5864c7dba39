"""Whether the payload may be on, judged from where the drone truly is and how it moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from turncost_planner.onboard.path_points import HEIGHT_TOLERANCE, LONGEST_LEEWAY, PathPoint, Vector, nearest_on_legs

# The payload works within this many metres of a hotspot or a treating leg, unless a dry zone leaves less.
WORKING_DISTANCE = 1.0
# Metres a second at which the drone may move away from where it is expected. Faster, somebody else is flying it.
_MOST_DRIFT = 0.8
_DRIFT_SMOOTHING = 0.1
# The way ahead is checked at so many places. The drone may be this many metres from them, since it also accelerates.
_PLACES_ON_THE_WAY, _DOUBT = 4, 0.05


class _Places:
    """Some treating legs, or some hotspots as legs of no length, each with its leeway."""

    def __init__(self, ends: Sequence[tuple[PathPoint, PathPoint]]) -> None:
        ends = [(start, end) for start, end in ends if not start.is_dry]
        self._legs = np.array([(start[:3], end[:3]) for start, end in ends], float).reshape(-1, 2, 3)
        self._leeways = np.array([LONGEST_LEEWAY if start.leeway is None else start.leeway for start, _ in ends])

    def allow(self, position: Vector, soon: Vector) -> bool:
        """Whether the drone is at one of them, at its height, and keeps its leeway on the straight way to `soon`."""
        distances, height_errors = self._offsets(position)
        is_level = np.maximum(height_errors, self._offsets(soon)[1]) <= HEIGHT_TOLERANCE
        is_near = is_level & (distances <= WORKING_DISTANCE)
        way = np.linspace(position, soon, _PLACES_ON_THE_WAY)
        return bool(is_near.any()) and all(
            (nearest_on_legs(place, self._legs)[1] <= self._leeways - _DOUBT).any() for place in way
        )

    def _offsets(self, place: Vector) -> tuple[Vector, Vector]:
        """How far a place is beside each of them, and how far above or below it there."""
        shares, distances = nearest_on_legs(place, self._legs)
        heights = self._legs[:, 0, 2] + shares * (self._legs[:, 1, 2] - self._legs[:, 0, 2])
        return distances, np.abs(heights - place[2])


class PayloadGate:
    """The timetable says when there is work to do. This says whether the drone is really doing it."""

    def __init__(self, least_speed: float) -> None:
        self._least_speed = least_speed
        self._position, self._velocity = np.zeros(3), np.zeros(3)
        # How far the drone is from where it is expected, and how fast that changes.
        self._error, self._drift = np.zeros(3), np.zeros(3)
        self.set_path(())

    def set_path(self, path: Sequence[PathPoint]) -> None:
        self._legs = _Places([(start, end) for start, end in pairwise(path) if start.treating])
        self._hotspots = _Places([(point, point) for point in path if point.hotspot])

    def observe(self, step: float, position: Vector, velocity: Vector, expected: Vector) -> None:
        """Take the odometry that came `step` seconds after the last. A step of 0 follows a gap."""
        error = position - expected
        if step > 0:
            self._drift = self._drift + ((error - self._error) / step - self._drift) * min(step / _DRIFT_SMOOTHING, 1)
        self._position, self._velocity, self._error = position.copy(), velocity, error

    def allows_treating(self, seconds: float) -> bool:
        """Whether it may treat a leg for so many seconds more. Standing on one, it would overdose a single place."""
        return math.hypot(*self._velocity[:2]) >= self._least_speed and self._allows(self._legs, seconds)

    def allows_hotspot(self, seconds: float) -> bool:
        return self._allows(self._hotspots, seconds)

    def _allows(self, places: _Places, seconds: float) -> bool:
        obeys = math.hypot(*self._drift) <= _MOST_DRIFT and math.hypot(*self._error[:2]) <= WORKING_DISTANCE
        return obeys and places.allow(self._position, self._position + seconds * self._velocity)
