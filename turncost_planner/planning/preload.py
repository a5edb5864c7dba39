"""Compiles or loads every kernel before a solve, so that none is compiled while a deadline runs.

Calling each on a tiny mission is what fixes its argument types.
"""

from __future__ import annotations

import gc
import logging
import math
import threading
from dataclasses import replace

import numpy as np

from turncost_planner.autopilot.fitting import WaypointFitter
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.legs.windows import window_roadmap
from turncost_planner.kernels.compiling import KERNELS
from turncost_planner.kernels.rng import make_rng
from turncost_planner.model.mission import Area, Grid, Hotspot, Mission, Point
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.solvers.approximation.joining import join_cycles
from turncost_planner.solvers.approximation.matching import MatchingDuals, priced_pairs
from turncost_planner.solvers.bounds.cuts import no_cuts
from turncost_planner.solvers.bounds.pricing import all_edges
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.separation import Separator
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.bounds.tightening import Tightening
from turncost_planner.solvers.bounds.tuning import QUICK
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.exact.subproblem import Pool, Subproblem
from turncost_planner.solvers.exact.subsets import best_sorties
from turncost_planner.solvers.search.annealing import Annealer
from turncost_planner.solvers.search.candidates import make_candidates
from turncost_planner.solvers.search.construction import nearest_first, split_by_range
from turncost_planner.solvers.search.rebuild import link_tour, would_pay
from turncost_planner.solvers.search.stretches import with_stretches_reordered
from turncost_planner.solvers.tour_cost import route_costs, tour_of
from turncost_planner.sweeping.course import Course
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.refining import Refinement, Refiner

NO_CACHE = (
    "the compiled kernels cannot be stored, so every start compiles them, which takes a few minutes; "
    "set NUMBA_CACHE_DIR to a folder that can be written"
)

_loaded = threading.Event()
_lock = threading.Lock()


class KernelWatch:
    """Loads the kernels for one solve, and notices whatever is compiled within its budget."""

    def __init__(self) -> None:
        self._compiled_before = KERNELS.compiled_count()
        self._prepared_before: int | None = None

    def load(self) -> None:
        load_kernels()
        self._prepared_before = len(KERNELS.prepared)

    def warnings(self) -> list[str]:
        if self._prepared_before is not None and (late := KERNELS.prepared[self._prepared_before :]):
            return [f"the kernel {late[0]} was compiled or loaded in mid-solve, which is a bug: the plan may be poorer"]
        if KERNELS.compiled_count() > self._compiled_before:
            return ["the kernels were compiled within the time budget; call warm_up() beforehand"]
        return []


def load_kernels() -> None:
    with _lock:
        if not _loaded.is_set():
            _call_each_kernel()
            # Loading leaves a full collection due, which would halt a solve for a tenth of a second.
            gc.collect()
            if not KERNELS.is_cached:
                logging.getLogger("turncost_planner").warning(NO_CACHE)
            _loaded.set()


def _call_each_kernel() -> None:
    blocked = np.zeros((9, 9), bool)
    blocked[4, 4] = True
    hotspots = [Hotspot(7, 7), Hotspot(2, 7), Hotspot(4.5, 4.4, penalty=1.0)]
    mission = Mission(hotspots, map=Grid(blocked, 1.0), clearance=0.5, reach=2.0, home=Point(2, 2), range=500.0)
    clock = Clock(math.inf, math.inf)
    go_on = clock.checkpoint
    problem = Problem(mission, FreeSpace((), None, mission.map, mission.clearance, go_on), False, go_on)
    incumbent = Incumbent(problem, clock, [])
    incumbent.offer(split_by_range(problem.graph, np.arange(2), problem.limits))
    graph = with_loops(problem.graph, go_on)
    price, cheapest = smoothed_prices(graph, 1, go_on)
    candidates = make_candidates(graph, price, cheapest)
    annealer = Annealer(graph, candidates, lambda: problem.rules, incumbent, lambda: problem.legs.table, make_rng(0))
    annealer.anneal(incumbent.best.routes, clock.share(1, 1e-6), 1.0, 200)
    tightening = Tightening(
        graph, Separator(graph, True, 1.0, QUICK), price, cheapest, all_edges(graph, go_on), no_cuts(graph)
    )
    for _ in range(2):
        tightened = tightening.run(clock.share(1, 0.0), lambda _: None, lambda: 0.0)
    root = Subproblem.root(Pool(graph, tightened.edges), tightened)
    root.bound(root.iterate.values)
    priced_pairs(graph, np.arange(2), MatchingDuals(price[:2], np.empty((0, 2), bool), np.empty(0)), 0.0, 1, go_on)
    join_cycles(graph, [np.array([0]), np.array([1])], go_on, may_drop=True)
    for autopilot in AUTOPILOTS.values():
        WaypointFitter(mission, autopilot, problem.space.checker).fit(incumbent.plan("auto", 0.0, False).routes[0])
    tour = tour_of(graph, [np.arange(3)])
    route_costs(graph, tour)
    would_pay(graph, link_tour(graph, tour, problem.rules.skip_price, problem.limits), 0)
    with_stretches_reordered(graph, tour, 0.0, False, 1, make_rng(0))
    window_roadmap(problem.space, graph.points[:2], 1, (1.0, 1.0), go_on)
    best_sorties(graph, problem.required, problem.limits)
    nearest_first(graph)
    ground = Ground(replace(mission, areas=[Area([(1, 1), (3, 1), (3, 3)])], swath=1.0), problem.space, go_on)
    course = Course(ground, incumbent.plan("auto", 0.0, False).routes[:1], {})
    Refinement(Refiner(ground), course, np.ones(len(ground.tracts), bool), np.full(1, math.inf), Clock(0.0)).refine()
