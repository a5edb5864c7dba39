"""Flights cut into short, straight steps, in each of which nothing changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.auditing.flights import FASTEST, LoggedFlight
from turncost_planner.auditing.log import LONGEST_GAP, Numbers


class Steps(NamedTuple):
    """Each array has an entry for each step, in the order flown. `flight` is the index of its flight.

    `times` is when it begins on that flight's clock, and `legs` has its two ends. Unless it `is_placed`, the log has a
    gap there, and its leg is only the straight line across that. `level` is the payload's, or NaN if unknown.
    """

    flight: NDArray[np.int64]
    times: Numbers
    seconds: Numbers
    legs: Numbers
    lengths: Numbers
    heights: Numbers
    level: Numbers
    is_placed: NDArray[np.bool_]
    is_armed: NDArray[np.bool_]

    @classmethod
    def of(cls, flights: Sequence[LoggedFlight]) -> Steps:
        each = [_steps(index, flight) for index, flight in enumerate(flights)]
        return cls(*map(np.concatenate, zip(*each, strict=True)))

    @property
    def is_on(self) -> NDArray[np.bool_]:
        return self.level > 0

    @property
    def open_seconds(self) -> Numbers:
        """The seconds for which the full flow would release as much as each step does."""
        return np.asarray(np.nan_to_num(self.level) * self.seconds)

    def runs(self, chosen: NDArray[np.bool_]) -> list[Numbers]:
        """The chosen steps, joined into polylines."""
        indices = np.flatnonzero(chosen)
        breaks = np.flatnonzero((np.diff(indices) > 1) | (np.diff(self.flight[indices]) != 0)) + 1
        return [np.vstack([self.legs[run, 0], self.legs[run[-1], 1]]) for run in np.split(indices, breaks) if len(run)]


def lines_or_points(legs: Numbers) -> np.ndarray:
    """Legs as shapes. One whose ends coincide is a point, since GEOS takes such a line for invalid."""
    is_point = (legs[:, 0] == legs[:, 1]).all(axis=1)
    return np.where(is_point, shapely.points(legs[:, 0]), shapely.linestrings(legs))


def _steps(index: int, flight: LoggedFlight) -> Steps:
    changes = np.empty(0) if flight.level is None else flight.level.times
    edges = np.unique(
        np.clip(np.concatenate([flight.times, changes, [flight.start, flight.end]]), flight.start, flight.end)
    )
    middles, points = (edges[:-1] + edges[1:]) / 2, flight.points_at(edges)
    # For the time before the first position, between each two, and after the last.
    waits = np.diff(flight.times)
    is_jump = np.pad(np.hypot(*np.diff(flight.points, axis=0).T) > FASTEST * waits, 1)
    is_logged = np.pad(waits <= LONGEST_GAP, 1) & ~is_jump
    interval = np.searchsorted(flight.times, middles)
    return Steps(
        np.full(len(middles), index),
        edges[:-1],
        np.diff(edges),
        np.stack([points[:-1], points[1:]], axis=1),
        np.where(is_jump[interval], 0.0, np.hypot(*np.diff(points, axis=0).T)),
        np.interp(middles, flight.times, flight.heights),
        np.full(len(middles), np.nan) if flight.level is None else flight.level.at(middles),
        is_logged[interval],
        flight.is_armed_at(middles),
    )
