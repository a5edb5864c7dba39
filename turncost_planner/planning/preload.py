"""Gets every kernel ready before a solve, so that none is compiled while a deadline runs.

Numba compiles a kernel for the types of its arguments, so each is called once on a tiny mission. The calls are grouped
into *warm-ups*. A warm-up whose kernels are all in the cache just loads them. The others are first shared among
child processes, one for each core, which fill the cache: numba can compile on only one thread of a process.
"""

from __future__ import annotations

import gc
import logging
import math
import os
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from turncost_planner.autopilot.fitting import WaypointFitter
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.legs.windows import window_roadmap
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.geometry.terrain.lifting import with_fitted_heights
from turncost_planner.kernels.cache import NotCached, loading_only
from turncost_planner.kernels.compiling import KERNELS, Ints
from turncost_planner.kernels.leg_table import open_air_table
from turncost_planner.kernels.rng import make_rng
from turncost_planner.kernels.threads import available_cores
from turncost_planner.model.errors import SolverError
from turncost_planner.model.mission import Area, Grid, Hotspot, Mission, Point
from turncost_planner.model.result import Pose, Route
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem, make_problem
from turncost_planner.planning.referee import Referee
from turncost_planner.solvers.approximation.joining import join_cycles
from turncost_planner.solvers.approximation.matching import MatchingDuals, priced_pairs
from turncost_planner.solvers.bounds.capacity import Capacity
from turncost_planner.solvers.bounds.cuts import no_cuts
from turncost_planner.solvers.bounds.demands import loads_of
from turncost_planner.solvers.bounds.pricing import all_edges
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.separation import Separator
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.bounds.tightening import Tightening
from turncost_planner.solvers.bounds.tuning import QUICK
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.exact.subproblem import Pool, Subproblem
from turncost_planner.solvers.exact.subsets import best_sorties
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Terminal, build_graph
from turncost_planner.solvers.search.candidates import Candidates, make_candidates
from turncost_planner.solvers.search.construction import nearest_first, split_by_range
from turncost_planner.solvers.search.crossing import crossed
from turncost_planner.solvers.search.exchange import exchange, make_chain
from turncost_planner.solvers.search.leg_choice import vary_legs
from turncost_planner.solvers.search.rebuild import link_tour, listed_tour, rebuild, would_pay
from turncost_planner.solvers.search.stretches import with_stretches_reordered
from turncost_planner.solvers.tour_cost import route_costs, tour_of
from turncost_planner.sweeping.course import Course
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.refining import Refinement, Refiner

NO_CACHE = (
    "the compiled kernels cannot be stored, so every start compiles them, which takes a few minutes; "
    "set NUMBA_CACHE_DIR to a folder that can be written"
)

# A child needs up to about this many bytes, and a companion computer may have more cores than it has memory for.
_MEMORY_PER_CHILD = 1e9

WarmUp = Callable[[], None]
_go_on = Clock(math.inf).checkpoint

_done: set[WarmUp] = set()
_lock = threading.Lock()
_log = logging.getLogger("turncost_planner")


class KernelWatch:
    """Loads the kernels for one solve, and notices whatever is compiled within its budget."""

    def __init__(self) -> None:
        self._compiled_before = KERNELS.compiled_count()
        self._prepared_before: int | None = None

    def load(self, mission: Mission) -> None:
        load_kernels(mission)
        self._prepared_before = len(KERNELS.prepared)

    def warnings(self) -> list[str]:
        if self._prepared_before is not None and (late := KERNELS.prepared[self._prepared_before :]):
            return [f"the kernel {late[0]} was compiled or loaded in mid-solve, which is a bug: the plan may be poorer"]
        if KERNELS.compiled_count() > self._compiled_before:
            return ["the kernels were compiled within the time budget; call warm_up() beforehand"]
        return []


def load_kernels(mission: Mission | None = None) -> None:
    """Make the kernels ready to be called in this process: all of them, or those that a mission needs."""
    needed = [*DISC_WARM_UPS, *WARM_UPS] if mission is None or mission.has_radius else WARM_UPS
    with _lock:
        if missing := [warm_up for warm_up in needed if warm_up not in _done]:
            prepare(missing)
            # Loading leaves a full collection due, which would halt a solve for a tenth of a second.
            gc.collect()
            if not KERNELS.is_cached:
                _log.warning(NO_CACHE)
            _done.update(missing)


def prepare(warm_ups: list[WarmUp]) -> None:
    """Run the warm-ups in this process, after children have compiled what the cache lacks."""
    unready = [warm_up for warm_up in warm_ups if not _runs_from_cache(warm_up)]
    if unready:
        _compile_in_children(unready)
    # If a child has failed or could store nothing, this compiles what is left, and raises any error of a warm-up.
    for warm_up in unready:
        warm_up()


def _runs_from_cache(warm_up: WarmUp) -> bool:
    try:
        with loading_only():
            warm_up()
    except NotCached:
        return False
    return True


def _compile_in_children(warm_ups: list[WarmUp]) -> None:
    """Each child takes the next warm-up as soon as it is free."""
    waiting, failures = deque(warm_ups), list[SolverError]()

    def keep_busy(child: SolverProcess) -> None:
        try:
            # IndexError says that no warm-up is left.
            with suppress(IndexError):
                while True:
                    child.call(_go_on, _run_in_child, waiting.popleft())
        except SolverError as error:
            failures.append(error)
        child.release(may_keep=False)

    fit_in_memory = int(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / _MEMORY_PER_CHILD)
    children = [SolverProcess() for _ in range(min(available_cores(), fit_in_memory, len(warm_ups)))]
    # Daemons, so that compiling cannot hold up a program's end.
    threads = [threading.Thread(target=keep_busy, args=[child], daemon=True) for child in children]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        for child in children:
            child.release(may_keep=False)
    if failures:
        _log.warning("compiling in a child process failed, so it will take longer: %s", failures[0])


def _run_in_child(warm_up: WarmUp) -> None:
    # Imported here, so that a numba on which the shortcuts fail stops only the child.
    from turncost_planner.kernels.shortcuts import take_shortcuts

    take_shortcuts()
    warm_up()


@cache
def _planned_mission() -> tuple[Problem, Route]:
    """A mission on a map with one blocked cell, and a route round that cell."""
    blocked = np.zeros((9, 9), bool)
    blocked[4, 4] = True
    hotspots = [Hotspot(7, 7), Hotspot(2, 7), Hotspot(4.5, 4.4, penalty=1.0)]
    mission = Mission(hotspots, map=Grid(blocked, 1.0), clearance=0.5, reach=2.0, home=Point(2, 2), range=500.0)
    problem = make_problem(mission, FreeSpace((), None, mission.map, mission.clearance, _go_on), False, _go_on)
    incumbent = Incumbent()
    referee = Referee(problem, Clock(math.inf, math.inf), incumbent)
    referee.offer(split_by_range(problem.graph, np.arange(2), referee.limits))
    assert incumbent.plan is not None
    return problem, incumbent.plan.routes[0]


def _open_air_graph() -> PoseGraph:
    """Three hotspots and a home. It needs no geometry, so the solvers can be compiled while that is."""
    points, required = np.array([(7.0, 7.0), (2.0, 7.0), (5.0, 4.0)]), np.ones(3, bool)
    return build_graph(points, [()] * 3, 2, np.zeros(3), required, (1.0, 1.0), open_air_table(5), home=Terminal(2, 2))


def _search_start() -> tuple[PoseGraph, Candidates, Ints]:
    graph = _open_air_graph()
    return graph, make_candidates(graph, *smoothed_prices(graph, 1, _go_on)), tour_of(graph, [np.arange(3)])


def _warm_up_geometry() -> None:
    problem, _ = _planned_mission()
    window_roadmap(problem.space, problem.graph.points[:2], 1, (1.0, 1.0), _go_on)


def _warm_up_rebuilding() -> None:
    graph, candidates, tour = _search_start()
    linked = link_tour(graph, tour, np.ones(3), (math.inf, math.inf))
    rebuild(graph, candidates, linked, 1.0, 1, make_rng(0))
    listed_tour(graph, linked)
    would_pay(graph, link_tour(graph, tour[tour != 0], np.ones(3), (math.inf, math.inf)), 0)


def _warm_up_exchanges() -> None:
    graph, candidates, tour = _search_start()
    exchange(graph, candidates, make_chain(graph, candidates, tour), 1.0, 1, (math.inf, math.inf, 0.0), make_rng(0))
    vary_legs(graph, graph.table, candidates.neighbours, tour, make_rng(0))
    crossed(graph, np.ones(3), tour, tour)


def _warm_up_bounds() -> None:
    graph = _open_air_graph()
    separator, edges = Separator(graph, True, 1.0), all_edges(graph, _go_on)
    tightening = Tightening(graph, separator, *smoothed_prices(graph, 1, _go_on), edges, no_cuts(graph))
    separator.capacities.append(Capacity(loads_of(graph), 1.0))
    # With no time left, it makes one round, and does not look for cuts.
    tightened = tightening.run(Clock(0.0), lambda _: None, lambda: 0.0)
    values, cuts = tightened.iterate.values, tightened.cuts
    separator.new_cuts(tightened.edges, values, np.zeros(len(tightened.edges)), cuts, QUICK, Clock(0.0))
    root = Subproblem.root(Pool(graph, tightened.edges), tightened)
    root.bound(root.iterate.values)


def _warm_up_autopilots() -> None:
    problem, route = _planned_mission()
    for autopilot in AUTOPILOTS.values():
        WaypointFitter(problem.mission, autopilot, problem.space.checker).fit(route)


def _warm_up_sweeping() -> None:
    problem, route = _planned_mission()
    ground = Ground(replace(problem.mission, areas=[Area([(1, 1), (3, 1), (3, 3)])], swath=1.0), problem.space, _go_on)
    course = Course(ground, [route], {})
    Refinement(Refiner(ground), course, np.ones(len(ground.tracts), bool), np.full(1, math.inf), Clock(0.0)).refine()


def _warm_up_heights() -> None:
    with_fitted_heights([Pose(0.0, 0.0, 0.0), Pose(1.0, 0.0, 0.0)], Corridor(Mission(transit_altitude=20.0)))


def _warm_up_approximation() -> None:
    graph = with_loops(_open_air_graph(), _go_on)
    priced_pairs(graph, np.arange(2), MatchingDuals(np.zeros(2), np.empty((0, 2), bool), np.empty(0)), 0.0, 1, _go_on)
    join_cycles(graph, [np.array([0]), np.array([1])], _go_on, may_drop=True)


def _warm_up_small_solvers() -> None:
    graph = _open_air_graph()
    tour = tour_of(graph, [nearest_first(graph)])
    route_costs(graph, tour)
    with_stretches_reordered(graph, tour, 0.0, False, 1, make_rng(0))
    best_sorties(graph._replace(most=np.ones(5)), np.ones(3), (math.inf, math.inf))


def _warm_up_disc_search() -> None:
    # Imported late, as in the planner.
    from turncost_planner.planning.radius.warm_ups import warm_up_search

    warm_up_search()


def _warm_up_disc_bound() -> None:
    from turncost_planner.planning.radius.warm_ups import warm_up_bound

    warm_up_bound()


# Only a mission with a radius needs these.
DISC_WARM_UPS: list[WarmUp] = [_warm_up_disc_search, _warm_up_disc_bound]
# The slowest to compile come first, so that the children finish at about the same time.
WARM_UPS = [
    _warm_up_geometry,
    _warm_up_rebuilding,
    _warm_up_exchanges,
    _warm_up_bounds,
    _warm_up_autopilots,
    _warm_up_sweeping,
    _warm_up_small_solvers,
    _warm_up_approximation,
    _warm_up_heights,
]
