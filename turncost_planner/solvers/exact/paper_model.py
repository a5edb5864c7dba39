"""The paper's integer program, written plainly in Pyomo, with a skip variable for each penalty."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from turncost_planner.model.errors import InputError, SolverError


def build_model(ends: np.ndarray, costs: np.ndarray, hotspot_of: list[int], penalties: dict[int, float]) -> Any:
    """Vertices v and v + 1, for even v, are the two headings of one orientation of hotspot `hotspot_of[v]`."""
    edges = list(map(tuple, ends.tolist()))
    model = pyo.ConcreteModel("turn_cost")
    model.hotspots = pyo.Set(initialize=sorted(set(hotspot_of)))
    model.orientations = pyo.Set(initialize=range(0, len(hotspot_of), 2))
    model.x = pyo.Var(edges, domain=pyo.Binary)
    model.skip = pyo.Var(model.hotspots, domain=pyo.Binary, bounds=lambda _, p: (0, int(p in penalties)))
    model.cost = pyo.Objective(
        expr=pyo.quicksum(cost * model.x[edge] for edge, cost in zip(edges, costs.tolist(), strict=True))
        + pyo.quicksum(penalty * model.skip[p] for p, penalty in penalties.items())
    )
    at_vertex, at_hotspot, model.between = defaultdict(list), defaultdict(list), defaultdict(list)
    for edge in edges:
        model.between[hotspot_of[edge[0]], hotspot_of[edge[1]]].append(model.x[edge])
        for vertex in edge:
            at_vertex[vertex].append(model.x[edge])
            if vertex % 2 == 0:
                at_hotspot[hotspot_of[vertex]].append(model.x[edge])
    # (1) A route that enters by one vertex leaves by the opposite one.
    model.passes = pyo.Constraint(
        model.orientations, rule=lambda _, v: pyo.quicksum(at_vertex[v]) == pyo.quicksum(at_vertex[v + 1])
    )
    # (2) Each hotspot is passed in one orientation, or paid for.
    model.covered = pyo.Constraint(model.hotspots, rule=lambda _, p: pyo.quicksum(at_hotspot[p]) + model.skip[p] == 1)
    # (3) is added as solutions break it.
    model.subtours = pyo.ConstraintList()
    return model


def forbid_subtour(model: Any, inside: set[int], i: int, j: int) -> None:
    """(3) If i in the set and j outside it are both visited, two edges leave the set."""
    leaving = pyo.quicksum(
        x for (p, q), edges in model.between.items() if (p in inside) != (q in inside) for x in edges
    )
    model.subtours.add(leaving >= 2 * (1 - model.skip[i] - model.skip[j]))


def connect_by_flow(model: Any) -> None:
    """Stands in for the exponentially many cuts (3) in a file: one root sends a unit to each visited hotspot."""
    count, pairs = len(model.hotspots), [(p, q) for p, q in model.between if p != q]
    model.flow = pyo.Var(pairs, domain=pyo.Reals)
    model.root = pyo.Var(model.hotspots, domain=pyo.Binary)
    model.connected = pyo.ConstraintList()
    model.connected.add(pyo.quicksum(model.root.values()) == 1)
    inflow = defaultdict(list)
    for p, q in pairs:
        inflow[p].append(-model.flow[p, q])
        inflow[q].append(model.flow[p, q])
        for sign in (1, -1):
            model.connected.add(sign * model.flow[p, q] <= count * pyo.quicksum(model.between[p, q]))
    for p in model.hotspots:
        model.connected.add(pyo.quicksum(inflow[p]) + count * model.root[p] >= 1 - model.skip[p])


def model_text(model: Any, suffix: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"program{suffix}"
        model.write(str(path), io_options={"symbolic_solver_labels": True})
        return path.read_text()


class _Kept:
    """The model and its solver, between the calls of one solve."""

    model: Any = None
    solver: Any = None
    options: dict[str, float]


def load(solver_name: str, cores: int, *data: Any) -> None:
    highspy.Highs.resetGlobalScheduler(True)
    _Kept.solver = pyo.SolverFactory(solver_name)
    if not _Kept.solver.available(exception_flag=False):
        raise InputError(f"reference_solver: Pyomo cannot find the solver {solver_name!r}")
    _Kept.options = {"mip_rel_gap": 1e-6, "threads": cores} if "highs" in solver_name else {}
    _Kept.model = build_model(*data)


def solve(
    subtours: list[tuple[set[int], int, int]], seconds: float | None
) -> tuple[list[tuple[int, int]] | None, float, bool]:
    """The edges chosen if there is a solution, a lower bound, and whether the solver finished."""
    model = _Kept.model
    for subtour in subtours:
        forbid_subtour(model, *subtour)
    results = _Kept.solver.solve(model, timelimit=seconds, options=_Kept.options, load_solutions=False)
    ending = results.solver.termination_condition
    if ending not in (pyo.TerminationCondition.optimal, pyo.TerminationCondition.maxTimeLimit):
        raise SolverError(f"the reference solver ended with {ending}")
    chosen = None
    if len(results.solution):
        model.solutions.load_from(results)
        chosen = [edge for edge, x in model.x.items() if (x.value or 0) > 0.5]
    return chosen, max(0.0, results.problem.lower_bound or 0.0), ending == pyo.TerminationCondition.optimal


def unload() -> None:
    _Kept.model = _Kept.solver = None
