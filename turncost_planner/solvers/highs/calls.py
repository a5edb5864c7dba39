"""Calls to HiGHS. They run in the solver process, which keeps the last linear program so that it can grow."""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np

from turncost_planner.model.errors import SolverError

Status = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX, _DEVEX = 1, 4, 1
_COLUMN_STATUS = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
_ROW_STATUS = np.array([highspy.HighsBasisStatus.kUpper, highspy.HighsBasisStatus.kBasic], object)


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
    return _optimum(_linear)


def solve_from_guess(rows: Block, costs: np.ndarray, columns: Block, is_basic: np.ndarray) -> LinearResult | None:
    """Solve a program by itself, or return None if it has no solution.

    `is_basic` guesses at the basis, for the columns and then the rows. It need not have the right size.
    """
    highs, basis, kinds = highspy.Highs(), highspy.HighsBasis(), is_basic.astype(int)
    # Exact steepest-edge weights take longer to set up than they save.
    _configure(highs, presolve="off", simplex_dual_edge_weight_strategy=_DEVEX)
    _add(highs, rows, costs, columns)
    basis.col_status = _COLUMN_STATUS[kinds[: len(costs)]].tolist()
    basis.row_status = _ROW_STATUS[kinds[len(costs) :]].tolist()
    highs.setBasis(basis)
    highs.run()
    if highs.getModelStatus() not in (Status.kOptimal, Status.kInfeasible):
        highs.clearSolver()
        _configure(highs, presolve="on")
        highs.run()
    return None if highs.getModelStatus() == Status.kInfeasible else _optimum(highs)


def _optimum(highs: highspy.Highs) -> LinearResult:
    if (status := highs.getModelStatus()) != Status.kOptimal:
        raise SolverError(f"HiGHS could not solve a linear program: {highs.modelStatusToString(status)}")
    solution = highs.getSolution()
    return LinearResult(np.array(solution.col_value), np.array(solution.row_dual))
