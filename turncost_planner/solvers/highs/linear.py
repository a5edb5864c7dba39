"""Linear programs, solved exactly in the solver process."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.solvers import tuning
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.calls import Block, LinearResult
from turncost_planner.solvers.highs.process import SolverProcess


class Program(NamedTuple):
    """Minimise costs · x, with 0 ≤ x ≤ upper and row_lower ≤ matrix · x ≤ row_upper."""

    costs: Floats
    upper: Floats
    matrix: sparse.csr_matrix
    row_lower: Floats
    row_upper: Floats

    def beyond(self, rows: int, columns: int, scale: float) -> tuple[Block, Floats, Block]:
        """What this program adds to its first rows and columns, with costs in units of `scale`."""
        new_rows, new_columns = self.matrix[rows:, :columns], self.matrix[:, columns:].tocsc()
        upper = self.upper[columns:]
        return (
            Block(self.row_lower[rows:], self.row_upper[rows:], new_rows.indptr, new_rows.indices, new_rows.data),
            self.costs[columns:] / scale,
            Block(np.zeros(len(upper)), upper, new_columns.indptr, new_columns.indices, new_columns.data),
        )


class GrowingProgram:
    """A linear program that keeps its basis in the solver process from one solve to the next.

    `scale` is a typical edge. HiGHS's tolerances are absolute, so it sees costs in that unit.
    """

    def __init__(self, process: SolverProcess, clock: Clock, scale: float, interior: bool = False):
        self._process, self._clock, self._scale, self._interior = process, clock, scale, interior
        self._shape = (0, 0)

    def solve(self, program: Program) -> LinearResult:
        """Solve a program that extends the last one by rows and columns."""
        is_new = self._shape == (0, 0)
        rows, columns = program.matrix.shape
        has_many_new_columns = columns - self._shape[1] > rows * tuning.INTERIOR_POINT_NEW_COLUMNS_PER_ROW
        interior = self._interior or (rows > tuning.INTERIOR_POINT_ROWS and has_many_new_columns)
        addition = program.beyond(*self._shape, self._scale)
        result = self._process.call(self._clock.checkpoint, "highs.calls.solve_linear", is_new, *addition, interior)
        self._clock.spend(tuning.HIGHS_SECONDS_PER_ENTRY * program.matrix.nnz)
        self._shape = program.matrix.shape
        return result._replace(duals=result.duals * self._scale)


def solve_from_guess(
    process: SolverProcess, clock: Clock, program: Program, is_basic: Flags, scale: float
) -> LinearResult | None:
    """The optimum, or None if there is no solution. `is_basic` guesses at the basic columns, and then rows."""
    result = process.call(clock.checkpoint, "highs.calls.solve_from_guess", *program.beyond(0, 0, scale), is_basic)
    clock.spend(tuning.HIGHS_SECONDS_PER_ENTRY * program.matrix.nnz)
    return result and result._replace(duals=result.duals * scale)
