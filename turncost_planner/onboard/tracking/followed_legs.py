"""Which parts of one route's treating legs the drone has followed."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.model.mission import Line, Point
from turncost_planner.model.result import Pose
from turncost_planner.onboard.path_points import nearest_on_legs
from turncost_planner.sweeping.wind import CALM, Wind

# A step of the drone is compared with the legs at places this many metres apart.
_SAMPLE_SPACING = 0.5
_NO_LENGTH = 1e-6
# The tracker lags where a route turns back, so the drone may be this many metres from its station.
_STATION_DOUBT = 8.0

# From where to where along one leg, in metres.
Span = tuple[float, float]


class FollowedLegs:
    """A station is a place on the route, in metres from its start.

    The legs are kept where their spray lands in the route's `wind`, and steps are given where theirs has landed.
    """

    def __init__(self, poses: Sequence[Pose] = (), wind: Wind = CALM) -> None:
        points = wind.landed(np.array([(pose.x, pose.y) for pose in poses]).reshape(-1, 2))
        lengths = np.hypot(*np.diff(points, axis=0).T)
        treats = np.array([pose.treating for pose in poses[:-1]], bool) & (lengths > _NO_LENGTH)
        self._legs = np.stack([points[:-1], points[1:]], axis=1)[treats]
        self._lengths, self._stations = lengths[treats], (np.cumsum(lengths) - lengths)[treats]
        self._missing = self._lengths.copy()
        self._spans: dict[int, list[Span]] = {}
        self._tracks: dict[int, list[Line]] = {}

    @property
    def tracks(self) -> list[Line]:
        """The parts that were followed, exactly on the legs."""
        return [track for tracks in self._tracks.values() for track in tracks]

    @property
    def is_begun(self) -> bool:
        return bool(self._spans)

    @property
    def missing(self) -> float:
        """The metres that have not been followed."""
        return float(self._missing.sum())

    def missing_behind(self, station: float) -> float:
        """The metres that have not been followed, and that a drone tracked to this station has surely passed."""
        station -= _STATION_DOUBT
        leg = int(np.searchsorted(self._stations, station)) - 1
        if leg < 0:
            return 0.0
        reach = min(station - self._stations[leg], self._lengths[leg])
        followed = sum(min(end, reach) - min(begin, reach) for begin, end in self._spans.get(leg, ()))
        return float(self._missing[:leg].sum() + reach - followed)

    def follow_all(self) -> list[tuple[Point, Point]]:
        return [self._add(leg, (0.0, length), 0.0) for leg, length in enumerate(self._lengths.tolist())]

    def covers(self, start: Point, end: Point, tolerance: float) -> bool:
        """Whether a step keeps within the tolerance of the legs all the way."""
        return bool((self._compare(start, end)[1] <= tolerance).any(axis=1).all())

    def follow(
        self, start: Point, end: Point, tolerance: float, station: float | None = None
    ) -> list[tuple[Point, Point]]:
        """Count what lies beside this step of the drone, within the tolerance, and return those pieces of legs.

        With the drone's `station`, only the legs count that it should be flying now, in their own direction.
        """
        alongs, distances = self._compare(start, end)
        is_near = distances <= tolerance
        if station is not None:
            is_forward = (self._legs[:, 1] - self._legs[:, 0]) @ np.subtract(end, start) > 0
            is_near &= is_forward & (np.abs(self._stations + alongs - station) <= _STATION_DOUBT)
        beside = {leg: alongs[is_near[:, leg], leg] for leg in np.flatnonzero(is_near.any(axis=0)).tolist()}
        return [self._add(leg, (along.min(), along.max()), tolerance) for leg, along in beside.items()]

    def _compare(self, start: Point, end: Point) -> tuple[np.ndarray, np.ndarray]:
        """For places on the step (rows) and each leg (columns): how far along the leg, and how far from it."""
        places = np.linspace(start, end, 2 + int(math.dist(start, end) / _SAMPLE_SPACING))
        shares, distances = zip(*(nearest_on_legs(place, self._legs) for place in places), strict=True)
        return np.array(shares) * self._lengths, np.array(distances)

    def _add(self, leg: int, span: Span, tolerance: float) -> tuple[Point, Point]:
        """A gap of no more than the tolerance is closed, also at the leg's ends, since the swath has covered it."""
        length = self._lengths[leg]
        span = (0.0 if span[0] <= tolerance else span[0], length if span[1] >= length - tolerance else span[1])
        spans: list[Span] = []
        for begin, end in sorted([*self._spans.get(leg, ()), span]):
            if spans and begin <= spans[-1][1] + tolerance:
                spans[-1] = spans[-1][0], max(spans[-1][1], end)
            elif end - begin > _NO_LENGTH:
                spans.append((begin, end))
        self._spans[leg], self._tracks[leg] = spans, [Line(self._ends(leg, each)) for each in spans]
        self._missing[leg] = length - sum(end - begin for begin, end in spans)
        return self._ends(leg, span)

    def _ends(self, leg: int, span: Span) -> tuple[Point, Point]:
        start, end = self._legs[leg]
        first, last = (Point(*(start + (end - start) * along / self._lengths[leg]).tolist()) for along in span)
        return first, last
