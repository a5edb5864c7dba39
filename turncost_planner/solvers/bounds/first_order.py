"""Nearly optimal solutions of a linear program, by the primal-dual hybrid gradient method with Halpern's restarts.

Unlike the simplex method it takes time in proportion to the program's size, and goes on from where it stood when rows
and columns come and go. Its duals are never exact, but that does no harm, since any prices give a valid bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import Flags, Floats, helper, inlined, kernel, leaf
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import Program
from turncost_planner.solvers.sums import inner

Indices = NDArray[np.uint32]
# Columns are sorted into this many lengths, of which the last takes all longer ones too.
_LENGTHS = 40


class Iterate(NamedTuple):
    """Where the method stands: a value for each column of the program, and a dual for each row."""

    values: Floats
    duals: Floats


class Estimate(NamedTuple):
    """An iterate, with its columns' reduced costs. `optimum` is its Lagrangian: near the true one, but no bound."""

    iterate: Iterate
    reduced: Floats
    optimum: float


class _SparseColumns(NamedTuple):
    start: Indices
    row: Indices
    entry: NDArray[np.float32]
    cost: Floats


class _RowLimits(NamedTuple):
    limit: Floats
    is_one_sided: Flags
    pace: Floats


class _Moving(NamedTuple):
    """Room for the part of a program that moves between two restarts: its columns, their values, and the steps."""

    columns: _SparseColumns
    upper: Floats
    values: Floats
    first_values: Floats
    column_step: Floats
    row_step: Floats


class FirstOrder:
    """Solves one program roughly. Its rows must be equations or have only an upper limit, and small whole entries.

    `scale` is a typical edge. If it `is_hasty`, a dual that is already large moves faster, since that of
    a cut round a far village has far to go.
    """

    def __init__(self, program: Program, scale: float, is_hasty: bool = True):
        matrix, self._program, self._scale, self._is_hasty = program.matrix.tocsc(), program, scale, is_hasty
        start, row = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        self._columns = _SparseColumns(start, row, matrix.data.astype(np.float32), program.costs / scale)
        room = _SparseColumns._make(map(np.empty_like, self._columns))
        upper, values, first_values, column_step = np.empty((4, matrix.shape[1]))
        self._moving = _Moving(room, upper, values, first_values, column_step, np.empty(matrix.shape[0]))

    def improve(
        self, start: Iterate, restarts: int, clock: Clock, upper: Floats | None = None, row_upper: Floats | None = None
    ) -> Estimate:
        """Go on from `start`, with other upper limits if they are given."""
        upper = self._program.upper if upper is None else upper
        limit = self._program.row_upper if row_upper is None else row_upper
        iterate = Iterate(np.minimum(start.values, upper), start.duals / self._scale)
        is_one_sided = np.isinf(self._program.row_lower)
        haste = np.maximum(-iterate.duals * tuning.HASTE_FOR_A_PRICE * self._is_hasty, 1.0)
        rows = _RowLimits(limit, is_one_sided, np.where(is_one_sided, tuning.CUT_PACE * haste, 1.0))
        reduced, entries = _take_steps(self._columns, upper, rows, iterate, restarts, self._moving)
        clock.spend(tuning.FIRST_ORDER_SECONDS_PER_ENTRY * entries)
        clock.cancel_point()
        optimum = (inner(reduced, iterate.values) + inner(limit, iterate.duals)) * self._scale
        return Estimate(Iterate(iterate.values, iterate.duals * self._scale), reduced * self._scale, optimum)


@kernel
def _take_steps(
    columns: _SparseColumns, upper: Floats, rows: _RowLimits, iterate: Iterate, restarts: int, moving: _Moving
) -> tuple[Floats, int]:
    """Move the iterate. Returns its reduced costs, and how many entries of the matrix were read.

    From one restart to the next, dear unused columns rest, and so do slack rows without a price.
    """
    (values, duals), entries = iterate, (2 * restarts + 1) * len(columns.entry)
    reduced, activity, pace = np.empty(len(values)), np.empty(len(duals)), np.empty(len(duals))
    for _ in range(restarts):
        _evaluate(columns, iterate, reduced, activity)
        for row in range(len(duals)):
            is_slack = rows.is_one_sided[row] and rows.limit[row] - activity[row] > tuning.ROW_RESTS_AT
            pace[row] = 0.0 if is_slack and duals[row] == 0 else rows.pace[row]
        chosen = _moving_columns(columns, upper, pace, values, reduced)
        _copy_moving(columns, chosen, pace, reduced, moving)
        for index, column in enumerate(chosen):
            moving.upper[index], moving.values[index] = upper[column], values[column]
            moving.first_values[index] = values[column]
        first_duals = duals.copy()
        for step in range(1, tuning.STEPS_BETWEEN_RESTARTS + 1):
            # A step is reflected, and then drawn back towards the last restart. The last step is a plain one.
            is_last = step == tuning.STEPS_BETWEEN_RESTARTS
            shares = (1.0, 0.0) if is_last else (2 * step / (step + 1), 1 / (step + 1))
            _move_values(moving, len(chosen), duals, shares, activity)
            _move_duals(rows, moving.row_step, activity, first_duals, shares, duals)
        for index, column in enumerate(chosen):
            values[column] = moving.values[index]
        entries += tuning.STEPS_BETWEEN_RESTARTS * (4 * len(chosen) + 2 * int(moving.columns.start[len(chosen)]))
    _evaluate(columns, iterate, reduced, activity)
    return reduced, entries


@leaf
def _evaluate(columns: _SparseColumns, iterate: Iterate, reduced: Floats, activity: Floats) -> None:
    """Find each column's reduced cost, and each row's sum."""
    activity[:] = 0.0
    for column in range(len(reduced)):
        cost = columns.cost[column]
        for place in range(columns.start[column], columns.start[column + 1]):
            cost -= columns.entry[place] * iterate.duals[columns.row[place]]
        reduced[column] = cost
        if iterate.values[column]:
            for place in range(columns.start[column], columns.start[column + 1]):
                activity[columns.row[place]] += columns.entry[place] * iterate.values[column]


@helper
def _moving_columns(columns: _SparseColumns, upper: Floats, pace: Floats, values: Floats, reduced: Floats) -> Indices:
    """The columns that may move, sorted by length and by whether they are in use, so that branches are predictable."""
    kind, first = np.zeros(len(values), np.int64), np.zeros(2 * _LENGTHS + 1, np.int64)
    for column in range(len(values)):
        if upper[column] > 0 and (reduced[column] < tuning.RESTS_AT or values[column] > 0):
            length = 0
            for place in range(columns.start[column], columns.start[column + 1]):
                length += pace[columns.row[place]] > 0
            kind[column] = min(length + 1, _LENGTHS) + _LENGTHS * (values[column] > 0)
            first[kind[column]] += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    moving = np.empty(first[-1], np.uint32)
    for column in range(len(values)):
        if kind[column]:
            moving[first[kind[column] - 1]] = column
            first[kind[column] - 1] += 1
    return moving


@leaf
def _copy_moving(columns: _SparseColumns, chosen: Indices, pace: Floats, reduced: Floats, moving: _Moving) -> None:
    """Copy the chosen columns, without the rows whose `pace` is 0, and set Pock and Chambolle's steps."""
    (start, row, entry, cost), end = moving.columns, 0
    start[0], moving.row_step[:] = 0, 0.0
    for count, column in enumerate(chosen):
        weight, size = 1 / (1 + max(reduced[column], 0.0) / tuning.HALF_WEIGHT_AT), 0.0
        for place in range(columns.start[column], columns.start[column + 1]):
            index = columns.row[place]
            row[end], entry[end], end = index, columns.entry[place], end + (pace[index] > 0)
            size += abs(columns.entry[place]) * pace[index]
            moving.row_step[index] += abs(columns.entry[place]) * weight
        cost[count], start[count + 1] = columns.cost[column], end
        moving.column_step[count] = 0.99 / tuning.DUAL_PACE * weight / size
    for index in range(len(pace)):
        moving.row_step[index] = 0.99 * tuning.DUAL_PACE * pace[index] / max(moving.row_step[index], 0.5)


@inlined
def _blend(now: float, moved: float, first: float, shares: tuple[float, float]) -> float:
    return now + shares[0] * (moved - now) + shares[1] * (first - now)


@leaf
def _move_values(moving: _Moving, count: int, duals: Floats, shares: tuple[float, float], activity: Floats) -> None:
    """Step the values, and sum each row at their reflections."""
    (start, row, entry, cost), values, first_values = moving.columns, moving.values, moving.first_values
    activity[:] = 0.0
    for column in range(count):
        slope = cost[column]
        for place in range(start[column], start[column + 1]):
            slope -= entry[place] * duals[row[place]]
        if slope >= 0 and values[column] == 0 and first_values[column] == 0:
            continue
        moved = min(max(values[column] - moving.column_step[column] * slope, 0.0), moving.upper[column])
        reflected = 2 * moved - values[column]
        for place in range(start[column], start[column + 1]):
            activity[row[place]] += entry[place] * reflected
        values[column] = _blend(values[column], moved, first_values[column], shares)


@leaf
def _move_duals(
    rows: _RowLimits, step: Floats, activity: Floats, first_duals: Floats, shares: tuple[float, float], duals: Floats
) -> None:
    for row in range(len(duals)):
        moved = duals[row] + step[row] * (rows.limit[row] - activity[row])
        moved = min(moved, 0.0) if rows.is_one_sided[row] else moved
        duals[row] = _blend(duals[row], moved, first_duals[row], shares)
