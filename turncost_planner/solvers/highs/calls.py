"""Calls to HiGHS. They run in the solver process, which keeps the last linear program so that it can grow."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from turncost_planner.model.errors import SolverError

Status = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Block(NamedTuple):
    """Columns or rows to add: their bounds, and their entries in compressed form."""

    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    indices: np.ndarray
    value: np.ndarray


class LinearResult(NamedTuple):
    values: np.ndarray
    duals: np.ndarray


class IntegerResult(NamedTuple):
    """What one run of the integer solver found.

    `solutions` improve from first to last. `bound` holds for these columns only.
    """

    solutions: list[np.ndarray]
    bound: float
    is_solved: bool


_linear = highspy.Highs()


def ready() -> bool:
    return True


def _configure(highs: highspy.Highs, **options: Any) -> None:
    # HiGHS keeps one pool of threads for the process, and refuses a solve that asks for another size.
    highspy.Highs.resetGlobalScheduler(True)
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)


def _add(highs: highspy.Highs, rows: Block, costs: np.ndarray, columns: Block) -> None:
    """Add rows and columns to a program.

    The rows come first, so their entries are for the columns that were there before.
    """
    highs.addRows(len(rows.lower), rows.lower, rows.upper, len(rows.indices), rows.start[:-1], rows.indices, rows.value)
    highs.addCols(
        len(costs),
        costs,
        columns.lower,
        columns.upper,
        len(columns.indices),
        columns.start[:-1],
        columns.indices,
        columns.value,
    )


def solve_linear(is_new: bool, rows: Block, costs: np.ndarray, columns: Block, interior: bool) -> LinearResult:
    """Add to the kept program, or start a new one, and solve it to optimality. The simplex method resumes its basis."""
    global _linear
    if is_new:
        _linear = highspy.Highs()
    # New columns alone leave the basis feasible, which suits the primal simplex method.
    strategy = _PRIMAL_SIMPLEX if len(rows.lower) == 0 else _DUAL_SIMPLEX
    _configure(_linear, solver="ipm" if interior else "simplex", simplex_strategy=strategy)
    _add(_linear, rows, costs, columns)
    _linear.run()
    if _linear.getModelStatus() != Status.kOptimal:
        _linear.clearSolver()
        _configure(_linear, solver="simplex" if interior else "ipm")
        _linear.run()
    if _linear.getModelStatus() != Status.kOptimal:
        raise SolverError(
            f"HiGHS could not solve a linear program: {_linear.modelStatusToString(_linear.getModelStatus())}"
        )
    solution = _linear.getSolution()
    return LinearResult(np.array(solution.col_value), np.array(solution.row_dual))


def solve_integer(
    rows: Block, costs: np.ndarray, columns: Block, start: np.ndarray, options: dict[str, Any]
) -> IntegerResult:
    highs = highspy.Highs()
    _configure(highs, mip_improving_solution_save=True, **options)
    _add(highs, rows, costs, columns)
    every = np.arange(len(costs), dtype=np.int32)
    highs.changeColsIntegrality(len(costs), every, np.ones(len(costs), np.uint8))
    highs.setSolution(len(costs), every, start)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kSolutionLimit):
        raise SolverError(f"HiGHS could not solve an integer program: {highs.modelStatusToString(status)}")
    solutions = [np.rint(saved.col_value) for saved in highs.getSavedMipSolutions()]
    if info.primal_solution_status == int(highspy.kSolutionStatusFeasible):
        solutions.append(np.rint(highs.getSolution().col_value))
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
    return IntegerResult(solutions, bound, status == Status.kOptimal)
