"""A linear program that grows by columns and rows, solved in the solver process."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.calls import Block, IntegerResult, LinearResult
from turncost_planner.solvers.highs.process import SolverProcess

_INTERIOR_POINT_ROWS = 2500
_WORK_PER_ENTRY = 3e-6
# Presolve rules that would substitute the orientation columns away (free column, doubleton equation, aggregator),
# or that take long here (sparsify, probing). The rest let HiGHS restart without the columns that it has fixed.
_RULES_OFF = sum(1 << rule for rule in (8, 9, 12, 14, 15))
# Strong branching costs more than it saves.
_PROOF_OPTIONS = {"mip_rel_gap": 1e-6, "presolve_rule_off": _RULES_OFF, "mip_pscost_minreliable": 0}
_NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rens", "rins", "root_reduced_cost")},
}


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

    `scale` is a typical cost. HiGHS's tolerances are absolute, so it sees costs in that unit.
    """

    def __init__(self, process: SolverProcess, clock: Clock, scale: float, interior: bool = False):
        self._process, self._clock, self._scale, self._interior = process, clock, scale, interior
        self._shape = (0, 0)

    def solve(self, program: Program) -> LinearResult:
        """Solve a program that extends the last one by rows and columns."""
        is_new = self._shape == (0, 0)
        rows, columns = program.matrix.shape
        # On a large program, starting afresh beats pivoting many new columns in.
        interior = self._interior or (rows > _INTERIOR_POINT_ROWS and columns - self._shape[1] > rows / 2)
        addition = program.beyond(*self._shape, self._scale)
        result = self._process.call(self._clock.checkpoint, "highs.calls.solve_linear", is_new, *addition, interior)
        self._clock.spend(_WORK_PER_ENTRY * program.matrix.nnz)
        self._shape = program.matrix.shape
        return LinearResult(result.values, result.duals * self._scale)


def solve_integer(
    process: SolverProcess, clock: Clock, program: Program, start: Floats, scale: float, is_start_good: bool, cores: int
) -> IntegerResult:
    options: dict[str, Any] = {
        "time_limit": clock.solver_seconds(),
        **_PROOF_OPTIONS,
        **(_NO_HEURISTICS if is_start_good else {}),
    }
    if cores > 1:
        options.update(threads=cores, parallel="on")
    if clock.counts_work:
        options["mip_max_nodes"] = 1 + int(50 * min(clock.left(), 1e6))
    result = process.call(clock.checkpoint, "highs.calls.solve_integer", *program.beyond(0, 0, scale), start, options)
    clock.spend(20 * _WORK_PER_ENTRY * program.matrix.nnz)
    return IntegerResult(result.solutions, result.bound * scale, result.is_solved)
