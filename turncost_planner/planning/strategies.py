"""How each named solver spends its budget."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import LimitError, SolverError
from turncost_planner.solvers.approximation.theorems import approximate, proven_factor
from turncost_planner.solvers.bounds.pricing import Cheapest, cheapest_edges, edges_below, lower_bound, plain_prices
from turncost_planner.solvers.bounds.program import edges_of, with_loops
from turncost_planner.solvers.bounds.relaxation import Relaxation, first_edges, solve_relaxation
from turncost_planner.solvers.bounds.smoothing import ALL_PAIRS_SITES, smoothed_prices
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import (
    exact_graph,
    has_free_headings,
    has_missing_legs,
    search_graph,
    sector_graph,
)
from turncost_planner.solvers.exact.integer import solve_exactly
from turncost_planner.solvers.exact.reference import solve_by_reference
from turncost_planner.solvers.exact.subsets import best_sorties, fits_subsets
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, has_depot
from turncost_planner.solvers.run import Run
from turncost_planner.solvers.search.annealing import HOT, WARM, Annealer
from turncost_planner.solvers.search.candidates import make_candidates

Smoothed = tuple[Floats, Cheapest]

_SMOOTHING_ROUNDS = 10
# What HiGHS can usually finish, for each second left.
_LP_VERTICES_PER_SECOND = 1500
_MIP_EDGES_PER_SECOND = 2000


def solve_approx(run: Run) -> None:
    run.find_all_legs(run.clock)
    if has_free_headings(run.graph):
        _smoothed_bound(run, sector_graph(run.graph), run.clock.share(0.3))
    graph, is_exact = with_loops(search_graph(run.graph), run.clock.checkpoint), not has_free_headings(run.graph)
    smoothed = _smooth(run, graph, run.clock, is_exact)
    approximate(run, graph, _relax(run, graph, smoothed, run.clock, False, is_exact), run.clock)
    run.has_approximated = True
    if is_exact and not has_missing_legs(graph):
        run.factor = proven_factor(run.graph, run.is_tour)


def solve_reference(run: Run, solver_name: str, cores: int) -> None:
    run.find_all_legs(run.clock)
    solve_by_reference(run, whole_graph(run.graph, run.is_tour, run.clock.checkpoint), solver_name, cores)


def whole_graph(graph: PoseGraph, is_tour: bool, checkpoint: Callable[[], None]) -> PoseGraph:
    """The graph whose integer program has the mission's optimum."""
    exact = exact_graph(graph)
    if exact is None:
        raise LimitError("too many hotspots with free headings for an integer program: set orientations, or use auto")
    return exact if is_tour else with_loops(exact, checkpoint)


def solve_exact(run: Run, first: Routes, cores: int) -> None:
    """A short search gives the integer program a tour to beat, which rules out most edges."""
    run.find_all_legs(run.clock)
    graph = whole_graph(run.graph, run.is_tour, run.clock.checkpoint)
    search = _Search(run, first)
    search.warm_up()
    relaxation = _relax(run, graph, _smooth(run, graph, run.clock, True), run.clock, run.is_tour)
    if not run.is_tour:
        approximate(run, graph, relaxation, run.clock)
    elif graph.hotspots > 40:
        clock = run.clock.share(0.1, 1.5 * (graph.hotspots / 100) ** 3)
        if cores == 1:
            search.annealer(0).search(clock, first)
        else:
            _side_by_side(clock, *(partial(search.annealer(stream).search, clock, first) for stream in range(2)))
    solve_exactly(run, graph, relaxation, run.clock, search.polish, cores)


def solve_auto(run: Run, first: Routes, cores: int) -> None:
    """One thread anneals. Another bounds and tries to prove, then anneals too. With one core they take turns."""
    if _has_sorties(run) and _solve_few_sorties(run):
        return
    search = _Search(run, first)
    search.warm_up()
    if not run.is_tour:
        _prove(run, search, run.clock)
    elif cores == 1:
        _prove(run, search, run.clock.share(0.5 if run.graph.hotspots <= 60 else 0.2))
        search.annealer(0).search(run.clock, first)
    else:

        def prove_then_search() -> None:
            _prove(run, search, run.clock)
            search.annealer(1).search(run.clock, first)

        _side_by_side(run.clock, lambda: search.annealer(0).search(run.clock, first), prove_then_search)


def _side_by_side(clock: Clock, main: Callable[[], None], second: Callable[[], None]) -> None:
    """Both work against the clock, which is stopped at the end."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        try:
            main()
            wait([other], max(clock.left(), 0.0))
        finally:
            clock.stop()
        other.result()


class _Search:
    """The candidates that all annealers of a solve share."""

    def __init__(self, run: Run, first: Routes):
        self._run, self._first, self.graph = run, first, search_graph(run.graph)
        is_priced_in_full = len(self.graph.points) <= ALL_PAIRS_SITES
        self.gives_bounds = (
            run.is_tour and is_priced_in_full and not has_free_headings(run.graph) and not run.best.missed
        )
        self.smoothed = _smooth(run, self.graph, run.clock.share(0.2), self.gives_bounds, looks_far=False)
        self._candidates = make_candidates(self.graph, *self.smoothed)
        self._annealers = [Annealer(run, self.graph, self._candidates, stream) for stream in range(2)]

    def annealer(self, stream: int) -> Annealer:
        return self._annealers[stream]

    def warm_up(self) -> None:
        """A quick descent. A tour is a cover too, but the search cannot leave one region for another."""
        if self._run.is_tour or len(self._first) == 1:
            self._annealers[0].anneal(
                self._first, self._run.clock.share(0.15), HOT / 2, 1000 * self.graph.hotspots, 1.0
            )

    def polish(self, routes: Routes) -> None:
        self._run.offer(routes)
        self._annealers[1].anneal(routes, self._run.clock.share(0.1), WARM / 2, 1000 * self.graph.hotspots)


def _has_sorties(run: Run) -> bool:
    return has_depot(run.graph) and (run.graph.most[-1] > 0 or math.isfinite(run.limits[0]))


def _solve_few_sorties(run: Run) -> bool:
    if not fits_subsets(run.graph):
        return False
    run.find_all_legs(run.clock)
    graph = exact_graph(run.graph)
    if graph is None or not fits_subsets(graph):
        return False
    routes, missed, cost = best_sorties(graph, run.required, run.true_limits)
    run.offer(routes)
    run.prove_missed(missed)
    run.raise_bound(cost, missed)
    return run.clock.is_stopped()


def _smooth(run: Run, graph: PoseGraph, clock: Clock, gives_bounds: bool, looks_far: bool = True) -> Smoothed:
    """As many rounds as the clock allows, but at least one."""
    for smoothed in smoothed_prices(graph, _SMOOTHING_ROUNDS, clock.cancel_point, looks_far):
        clock.spend(1e-5 * len(graph.site))
        if gives_bounds and len(graph.points) <= ALL_PAIRS_SITES:
            run.raise_bound(lower_bound(graph, plain_prices(graph, smoothed[0]), smoothed[1]))
        if clock.left() <= 0:
            break
    return smoothed


def _smoothed_bound(run: Run, graph: PoseGraph, clock: Clock, smoothed: Smoothed | None = None) -> Smoothed:
    smoothed = smoothed or _smooth(run, graph, clock, True)
    if len(graph.points) > ALL_PAIRS_SITES:
        run.raise_bound(_bound_from(run, graph, smoothed[0]))
    return smoothed


def _bound_from(run: Run, graph: PoseGraph, price: Floats) -> float:
    prices = plain_prices(graph, price)
    return lower_bound(graph, prices, cheapest_edges(graph, prices, 1, run.clock.checkpoint))


def _bound_with_misses(run: Run, graph: PoseGraph, clock: Clock) -> None:
    """Some required hotspots do not fit the range. Each gets a penalty, which is refunded for those missed."""
    best = run.best
    least = np.append(np.zeros(graph.hotspots), graph.least[graph.hotspots :])
    for share in (0.7, 1.0, 0.5, 1.5):
        penalty = share * best.cost / max(sum(map(len, best.routes)), 1)
        optional = graph._replace(least=least, penalty=graph.penalty + penalty * np.append(run.required, [0, 0]))
        bound = _bound_from(run, optional, _smooth(run, optional, clock, False)[0])
        run.raise_bound(bound - penalty * best.missed, best.missed)
        clock.checkpoint()


def _with_least_landings(run: Run, graph: PoseGraph) -> PoseGraph | None:
    """If the bound is all flight, the range says how often any plan must land. None if it need not."""
    if math.isinf(run.limits[1]) or run.best.missed or not graph.least[: graph.hotspots].all():
        return None
    landings = math.ceil((run.bound() - run.true_limits[0]) / run.true_limits[1] - 1e-6)
    return graph._replace(least=np.append(graph.least[:-1], landings)) if landings > 0 else None


def _relax(
    run: Run, graph: PoseGraph, smoothed: Smoothed, clock: Clock, with_cuts: bool, gives_bounds: bool = True
) -> Relaxation:
    edges = first_edges(graph, smoothed[1], edges_of(graph, run.best))
    on_bound = run.raise_bound if gives_bounds else lambda bound: None
    return solve_relaxation(graph, smoothed[0], edges, with_cuts, run.process, clock, on_bound)


def _prove(run: Run, search: _Search, clock: Clock) -> None:
    """The LP, the approximation and the integer program, as far as each is likely to finish."""
    try:
        with suppress(Stopped):
            exact = exact_graph(run.graph)
            graph = exact or sector_graph(run.graph)
            graph = graph if run.is_tour else with_loops(graph, clock.checkpoint)
            if run.best.missed:
                _bound_with_misses(run, graph, clock.share(0.3))
            smoothed = _smoothed_bound(run, graph, clock.share(0.4), search.smoothed if search.gives_bounds else None)
            if (busier := _with_least_landings(run, graph)) is not None:
                graph, smoothed = busier, _smoothed_bound(run, busier, clock.share(0.3))
            if run.is_tour and (run.best.missed or len(graph.site) > _LP_VERTICES_PER_SECOND * max(clock.left(), 0.3)):
                return
            relaxation = _relax(run, graph, smoothed, clock.share(0.7 if run.is_tour else 1.0), run.is_tour)
            if exact is None or _has_sorties(run):
                return
            if not run.is_tour:
                approximate(run, graph, relaxation, clock)
            most = int(_MIP_EDGES_PER_SECOND * max(clock.left(), 1.0))
            gap = run.best.cost - relaxation.bound
            if not run.is_tour or edges_below(graph, relaxation.prices, gap, most, clock.checkpoint) is not None:
                solve_exactly(run, graph, relaxation, clock, search.polish, 1)
            else:
                approximate(run, with_loops(graph, clock.checkpoint), relaxation, clock.share(0.2))
    except SolverError as error:
        run.solver_error = str(error)
