"""Nearly optimal solutions of a linear program, by the primal-dual hybrid gradient method with Halpern's restarts.

Unlike the simplex method it takes time in proportion to the program's size, and goes on from where it stood when rows
and columns come and go. Its duals are never exact, but that does no harm, since any prices give a valid bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import Flags, Floats, helper, kernel, leaf
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.linear import Program

Indices = NDArray[np.uint32]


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
    entry: Floats
    cost: Floats


class _RowLimits(NamedTuple):
    limit: Floats
    is_one_sided: Flags
    pace: Floats


class FirstOrder:
    """Solves one program roughly. Its rows must be equations or have only an upper limit. `scale` is a typical edge.

    The dual of a row that `is_slow` moves less the longer the row is, so that many such rows do not hold up the rest.
    Any other moves `haste` times as far as usual.
    """

    def __init__(self, program: Program, is_slow: Flags, scale: float, haste: Floats | float = 1.0):
        matrix, self._scale, self._upper = program.matrix.tocsc(), scale, program.upper
        start, row = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
        self._columns = _SparseColumns(start, row, matrix.data.astype(float, copy=False), program.costs / scale)
        lengths = np.bincount(row, minlength=len(is_slow)) + 1
        self._rows = _RowLimits(program.row_upper, np.isinf(program.row_lower), np.where(is_slow, lengths**-0.5, haste))

    def improve(
        self, start: Iterate, restarts: int, clock: Clock, upper: Floats | None = None, row_upper: Floats | None = None
    ) -> Estimate:
        """Go on from `start`, with other upper limits if they are given."""
        upper = self._upper if upper is None else upper
        rows = self._rows if row_upper is None else self._rows._replace(limit=row_upper)
        iterate = Iterate(np.minimum(start.values, upper), start.duals / self._scale)
        reduced, entries = _take_steps(self._columns, upper, rows, iterate, restarts)
        clock.spend(tuning.FIRST_ORDER_SECONDS_PER_ENTRY * entries)
        clock.cancel_point()
        optimum = float(reduced @ iterate.values + rows.limit @ iterate.duals) * self._scale
        return Estimate(Iterate(iterate.values, iterate.duals * self._scale), reduced * self._scale, optimum)


@leaf
def _find_reduced_costs(columns: _SparseColumns, duals: Floats, reduced: Floats) -> None:
    for column in range(len(reduced)):
        cost = columns.cost[column]
        for place in range(columns.start[column], columns.start[column + 1]):
            cost -= columns.entry[place] * duals[columns.row[place]]
        reduced[column] = cost


@helper
def _choose_steps(
    columns: _SparseColumns, upper: Floats, rows: _RowLimits, values: Floats, reduced: Floats
) -> tuple[Indices, Floats, Floats]:
    """The columns that may move, and Pock and Chambolle's steps for the columns and the rows."""
    moving, count = np.empty(len(values), np.uint32), 0
    column_step, row_step = np.empty(len(values)), np.zeros(len(rows.limit))
    for column in range(len(values)):
        if upper[column] > 0 and (reduced[column] < tuning.RESTS_AT or values[column] > 0):
            moving[count], count = column, count + 1
            pace, size = 1 / (1 + max(reduced[column], 0.0) / tuning.HALF_WEIGHT_AT), 0.0
            for place in range(columns.start[column], columns.start[column + 1]):
                size += abs(columns.entry[place]) * rows.pace[columns.row[place]]
                row_step[columns.row[place]] += abs(columns.entry[place]) * pace
            column_step[column] = 0.99 / tuning.DUAL_PACE * pace / size
    for row in range(len(row_step)):
        row_step[row] = 0.99 * tuning.DUAL_PACE * rows.pace[row] / max(row_step[row], 0.5)
    return moving[:count], column_step, row_step


@kernel
def _take_steps(
    columns: _SparseColumns, upper: Floats, rows: _RowLimits, iterate: Iterate, restarts: int
) -> tuple[Floats, int]:
    """Move the iterate. Returns its reduced costs, and how many entries of the matrix were read.

    Each step is reflected, and then drawn back towards the iterate of the last restart.
    """
    (start, row, entry, cost), (values, duals) = columns, iterate
    reduced, activity, entries = np.empty(len(values)), np.empty(len(duals)), (restarts + 1) * len(entry)
    for _ in range(restarts):
        _find_reduced_costs(columns, duals, reduced)
        moving, column_step, row_step = _choose_steps(columns, upper, rows, values, reduced)
        first_values, first_duals = values.copy(), duals.copy()
        for column in moving:
            entries += tuning.STEPS_BETWEEN_RESTARTS * (4 + 2 * int(start[column + 1] - start[column]))
        for step in range(tuning.STEPS_BETWEEN_RESTARTS):
            is_last, share = step == tuning.STEPS_BETWEEN_RESTARTS - 1, (step + 1) / (step + 2)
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
