"""Nearly optimal solutions of a linear program, by the primal-dual hybrid gradient method with Halpern's restarts.

Unlike the simplex method it takes time in proportion to the program's size, and goes on from any point when rows and
columns come and go. Its duals are never exact, which costs nothing in truth: any prices give a valid bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import Flags, Floats, helper, kernel, leaf
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import Program

_STEPS_BETWEEN_RESTARTS = 50
# How far a dual moves, in typical costs, against how far a value does.
_DUAL_PACE = 0.3
# Reduced costs, in typical costs. At the first a column counts half towards the step sizes, since it is likely to stay
# at 0. Beyond the second it rests until the next restart.
_HALF_WEIGHT_AT, _RESTS_AT = 0.033, 0.15
_SECONDS_PER_ENTRY = 1e-9

Indices = NDArray[np.uint32]


class Point(NamedTuple):
    values: Floats
    duals: Floats


class Estimate(NamedTuple):
    """A point, its columns' reduced costs, and its Lagrangian, which is near the optimum but no bound."""

    point: Point
    reduced: Floats
    optimum: float


class _Columns(NamedTuple):
    start: Indices
    row: Indices
    entry: Floats
    cost: Floats


class _Rows(NamedTuple):
    limit: Floats
    is_one_sided: Flags
    pace: Floats


class FirstOrder:
    """A program whose rows are equations or have only an upper limit. `scale` is a typical cost.

    The dual of a row that `is_slow` moves less the longer the row is, so that many such rows do not hold up the rest.
    """

    def __init__(self, program: Program, is_slow: Flags, scale: float):
        matrix, self._scale, self._upper = program.matrix.tocsc(), scale, program.upper
        start, row = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        self._columns = _Columns(start, row, matrix.data.astype(float, copy=False), program.costs / scale)
        lengths = np.bincount(row, minlength=len(is_slow)) + 1
        self._rows = _Rows(program.row_upper, np.isinf(program.row_lower), np.where(is_slow, lengths**-0.5, 1.0))

    def improve(
        self, start: Point, restarts: int, clock: Clock, upper: Floats | None = None, row_upper: Floats | None = None
    ) -> Estimate:
        """Go on from `start`, with other upper limits if they are given."""
        upper = self._upper if upper is None else upper
        rows = self._rows if row_upper is None else self._rows._replace(limit=row_upper)
        point = Point(np.minimum(start.values, upper), start.duals / self._scale)
        reduced, entries = _iterate(self._columns, upper, rows, point, restarts)
        clock.spend(_SECONDS_PER_ENTRY * entries)
        clock.cancel_point()
        optimum = float(reduced @ point.values + rows.limit @ point.duals) * self._scale
        return Estimate(Point(point.values, point.duals * self._scale), reduced * self._scale, optimum)


@leaf
def _find_reduced_costs(columns: _Columns, duals: Floats, reduced: Floats) -> None:
    for column in range(len(reduced)):
        cost = columns.cost[column]
        for place in range(columns.start[column], columns.start[column + 1]):
            cost -= columns.entry[place] * duals[columns.row[place]]
        reduced[column] = cost


@helper
def _choose_steps(
    columns: _Columns, upper: Floats, rows: _Rows, values: Floats, reduced: Floats
) -> tuple[Indices, Floats, Floats]:
    """The columns that may move, and Pock and Chambolle's steps for the columns and the rows."""
    moving, count = np.empty(len(values), np.uint32), 0
    column_step, row_step = np.empty(len(values)), np.zeros(len(rows.limit))
    for column in range(len(values)):
        if upper[column] > 0 and (reduced[column] < _RESTS_AT or values[column] > 0):
            moving[count], count = column, count + 1
            pace, size = 1 / (1 + max(reduced[column], 0.0) / _HALF_WEIGHT_AT), 0.0
            for place in range(columns.start[column], columns.start[column + 1]):
                size += abs(columns.entry[place]) * rows.pace[columns.row[place]]
                row_step[columns.row[place]] += abs(columns.entry[place]) * pace
            column_step[column] = 0.99 / _DUAL_PACE * pace / size
    for row in range(len(row_step)):
        row_step[row] = 0.99 * _DUAL_PACE * rows.pace[row] / max(row_step[row], 0.5)
    return moving[:count], column_step, row_step


@kernel
def _iterate(columns: _Columns, upper: Floats, rows: _Rows, point: Point, restarts: int) -> tuple[Floats, int]:
    """Move the point. Returns its reduced costs, and how many entries of the matrix were read.

    Each step is reflected, and then drawn back towards the point of the last restart.
    """
    (start, row, entry, cost), (values, duals) = columns, point
    reduced, activity, entries = np.empty(len(values)), np.empty(len(duals)), (restarts + 1) * len(entry)
    for _ in range(restarts):
        _find_reduced_costs(columns, duals, reduced)
        moving, column_step, row_step = _choose_steps(columns, upper, rows, values, reduced)
        first_values, first_duals = values.copy(), duals.copy()
        for column in moving:
            entries += _STEPS_BETWEEN_RESTARTS * (4 + 2 * int(start[column + 1] - start[column]))
        for step in range(_STEPS_BETWEEN_RESTARTS):
            is_last, share = step == _STEPS_BETWEEN_RESTARTS - 1, (step + 1) / (step + 2)
            activity[:] = 0.0
            for column in moving:
                slope = cost[column]
                for place in range(start[column], start[column + 1]):
                    slope -= entry[place] * duals[row[place]]
                if slope >= 0 and values[column] == 0 and first_values[column] == 0:
                    continue
                moved = min(max(values[column] - column_step[column] * slope, 0.0), upper[column])
                reflected = 2 * moved - values[column]
                for place in range(start[column], start[column + 1]):
                    activity[row[place]] += entry[place] * reflected
                values[column] = moved if is_last else share * reflected + (1 - share) * first_values[column]
            for index in range(len(duals)):
                moved = duals[index] + row_step[index] * (rows.limit[index] - activity[index])
                moved = min(moved, 0.0) if rows.is_one_sided[index] else moved
                reflected = 2 * moved - duals[index]
                duals[index] = moved if is_last else share * reflected + (1 - share) * first_duals[index]
    _find_reduced_costs(columns, duals, reduced)
    return reduced, entries
