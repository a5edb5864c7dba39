"""A growing record of where the drone has sprayed, and the share of each area and line that its swath covers."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from turncost_planner.model.mission import Area, Line, Point
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.figures import legs_of, only, size_of
from turncost_planner.sweeping.footprint import footprint

# A track is stored to within this many metres, in pieces of at most so many readings.
_PRECISION, _PIECE_READINGS = 0.02, 60
_JOINED = 1e-6


class Trail:
    """`finished` holds the pieces that will not change any more."""

    def __init__(self, tracks: Sequence[Line] = ()) -> None:
        self.finished = list(tracks)
        self._open: list[Point] = []
        # What the first so many finished pieces leave of each shape, so that a long flight is not measured again.
        self._left: list[shapely.Geometry] = []
        self._measured = 0
        self._coverage: Coverage | None = None
        self._measured_for: object = None

    @property
    def tracks(self) -> tuple[Line, ...]:
        return (*self.finished, *self._open_piece())

    def add(self, start: Point, end: Point) -> None:
        if not self._open or math.dist(self._open[-1], start) > _JOINED or len(self._open) >= _PIECE_READINGS:
            self.finish_piece()
            self._open = [start]
        self._open.append(end)

    def finish_piece(self) -> None:
        self.finished += self._open_piece()
        self._open = []

    def shares(self, shapes: Sequence[Area | Line], swath: float | None) -> list[float]:
        if not shapes or swath is None or not (self.finished or self._open):
            return [0.0 for _ in shapes]
        if self._coverage is None or self._measured_for != (shapes, swath):
            self._coverage, self._measured_for = Coverage(shapes, swath), (shapes, swath)
            self._left, self._measured = list(self._coverage.shapes), 0
        self._left, self._measured = _without(self._left, self.finished[self._measured :], swath), len(self.finished)
        left = [size_of(shape) for shape in _without(self._left, self._open_piece(), swath)]
        return list(np.clip(1 - left / self._coverage.sizes, 0, 1).tolist())

    def _open_piece(self) -> list[Line]:
        if len(self._open) < 2:
            return []
        points = list(shapely.simplify(shapely.linestrings(self._open), _PRECISION, preserve_topology=False).coords)
        return [Line(points)] if len(set(points)) > 1 else []


def _without(shapes: list[shapely.Geometry], tracks: Sequence[Line], swath: float) -> list[shapely.Geometry]:
    wet, left = footprint(legs_of([np.array(track.points) for track in tracks]), swath), list(shapes)
    for index in np.flatnonzero(shapely.intersects(shapes, wet)).tolist():
        left[index] = only(shapes[index].difference(wet), shapely.get_dimensions(shapes[index]))
    return left
