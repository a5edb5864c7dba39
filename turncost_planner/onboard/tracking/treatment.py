"""What the drone has treated of the areas and lines: the treating legs that it has followed closely."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Area, Line, Point
from turncost_planner.onboard.tracking.route_tracker import RouteTracker
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.figures import legs_of

# A route is made up for if more metres than this of its treating legs were not followed, but not for ever.
_TOLERATED, _MOST_MAKE_UPS = 3.0, 2
# The tracker lags at a U-turn, so the last few metres of the flight are kept.
_TRAIL_STEP, _TRAIL_POINTS = 0.3, 40


class Treatment:
    """`version` counts the changes."""

    def __init__(self) -> None:
        self.shapes: Sequence[Area | Line] = ()
        self.version = 0
        self._done: list[Line] = []
        # The track that is being flown, and the leg and the mark on the route at which it ends.
        self._open: list[tuple[float, float]] = []
        self._open_end: tuple[int, float] | None = None
        self._untreated, self._make_ups = 0.0, 0
        self._last_had_gaps = False
        self._trail: deque[Point] = deque(maxlen=_TRAIL_POINTS)
        self._coverage: Coverage | None = None

    @property
    def tracks(self) -> tuple[Line, ...]:
        return (*self._done, *([Line(self._open)] if len(set(self._open)) > 1 else []))

    @property
    def is_owed(self) -> bool:
        """Whether the present route has treating legs that a later one should make up for."""
        return self._untreated > _TOLERATED and self._make_ups < _MOST_MAKE_UPS

    @property
    def has_gaps(self) -> bool:
        """Whether the present route, or else the last, has treating legs that were not followed."""
        return self._untreated > _TOLERATED or self._last_had_gaps

    def take(self, shapes: Sequence[Area | Line], tracks: Sequence[Line]) -> None:
        self.shapes, self._done, self._open, self._coverage = shapes, list(tracks), [], None
        self._make_ups, self.version = 0, self.version + 1

    def begin(self, tracker: RouteTracker | None) -> None:
        self._done, self._open, self._last_had_gaps = list(self.tracks), [], tracker is None and self.has_gaps
        self._untreated = (
            0.0 if tracker is None else sum(end - begin for _, begin, end in tracker.treating(0, tracker.length))
        )

    def end_route(self, has_arrived: bool) -> None:
        self._make_ups += has_arrived and self.is_owed
        self.begin(None)

    def move(self, place: Point, is_joined: bool) -> None:
        """Note where the drone is. `is_joined` says that it flew straight here from the last place."""
        if not is_joined:
            self._trail.clear()
        if len(self._trail) > 1 and math.dist(self._trail[-2], place) < _TRAIL_STEP:
            self._trail.pop()
        self._trail.append(place)

    def follow(self, tracker: RouteTracker, begin: float, end: float, radius: float | None = None) -> None:
        """Count what the route treats between these two marks, if the drone has lately come within `radius` of it."""
        for leg, first, last in tracker.treating(begin, end):
            places = np.linspace(tracker.place_at(first), tracker.place_at(last), 5)
            if radius is not None and not self._was_passed(places, radius):
                continue
            if not self._open or self._open_end is None or self._open_end[1] != first:
                self._done, self._open = list(self.tracks), [tracker.place_at(first)]
            elif self._open_end[0] == leg:
                self._open.pop()
            self._open.append(tracker.place_at(last))
            self._open_end, self._untreated = (leg, last), self._untreated - (last - first)
            self.version += 1

    def _was_passed(self, places: Floats, radius: float) -> bool:
        trail = shapely.LineString([self._trail[0], *self._trail])
        return bool(shapely.dwithin(trail, shapely.points(places), radius).all())

    def shares(self, swath: float | None) -> list[float]:
        if not self.shapes or swath is None:
            return [0.0] * len(self.shapes)
        if self._coverage is None or self._coverage.swath != swath:
            self._coverage = Coverage(self.shapes, swath)
        return list(self._coverage.shares(legs_of([np.array(track.points) for track in self.tracks])).tolist())
