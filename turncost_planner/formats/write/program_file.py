"""A mission's integer program as an LP or MPS file, for other solvers."""

from __future__ import annotations

import math
import os
from pathlib import Path

from turncost_planner.formats.write.atomic import write_atomically
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.planning.planner import check_solver_fits
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.solvers.exact.reference import model_data


def export_program(mission: Mission, path: str | os.PathLike[str]) -> None:
    """Write the mission's integer program as an LP or MPS file, whose optimum is the mission's."""
    from turncost_planner.solvers.exact import paper_model  # Pyomo is slow to import.

    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: an integer program is written as .lp or .mps")
    if mission.shapes:
        raise InputError(f"{path}: an integer program holds hotspots only, and this mission has areas or lines")
    if mission.has_radius:
        raise InputError(f"{path}: an integer program passes through each hotspot, and this mission has a radius")
    check_solver_fits(mission, "reference")
    problem = make_problem(mission, free_space_of(mission, lambda: None), False, lambda: None)
    if len(problem.graph.points) < 2 or problem.graph.hotspots == 0:
        raise InputError(f"{path}: too few hotspots can be reached to make an integer program")
    problem.explore(math.inf, lambda: None)
    graph = problem.integer_graph(lambda: None)
    model = paper_model.build_model(*model_data(graph, lambda: None))
    model.cost.expr += problem.fixed_penalty
    if mission.problem == "tour":
        paper_model.connect_by_flow(model)
    write_atomically(Path(path), paper_model.model_text(model, suffix))
