"""The four named solvers, each as the stages that it runs in turn. `budget` has each stage's share of the time."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial

from turncost_planner.model.errors import LimitError, SolverError
from turncost_planner.planning import budget
from turncost_planner.planning.bounding import Bounding, Smoothed
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.searching import Search
from turncost_planner.solvers.approximation.theorems import approximate, proven_factor
from turncost_planner.solvers.bounds.pricing import edges_below
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.relaxation import Relaxation
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import (
    exact_graph,
    has_doubted_legs,
    has_free_headings,
    has_missing_legs,
    search_graph,
    sector_graph,
)
from turncost_planner.solvers.exact.integer import IntegerSolver
from turncost_planner.solvers.exact.reference import solve_by_reference
from turncost_planner.solvers.exact.subsets import best_sorties, fits_subsets
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, has_depot

# Labels of the search for legs that reach a site's near neighbours, and the counted work of one.
_NEAR_LABELS = 1500
_WORK_PER_LABEL = 2e-7
# Up to this many hotspots, the first descent gives `exact` a good enough tour to beat.
_FEW_HOTSPOTS = 40


class Strategies:
    """Each solver starts from an incumbent that has a plan, and leaves its results there."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent, process: SolverProcess, clock: Clock, seed: int, cores: int
    ):
        self._problem, self._incumbent, self._process, self._clock = problem, incumbent, process, clock
        self._seed, self._cores_for_legs = seed, cores
        # Threads that trade results would make a repeatable plan depend on their timing.
        self._cores = 1 if clock.counts_work else cores
        self._bounding = Bounding(incumbent, process, clock)

    def auto(self, first_routes: Routes) -> None:
        """One thread anneals. Another bounds and tries to prove, then anneals too. With one core they take turns."""
        self._find_legs_within_budget()
        self._incumbent.offer(first_routes)
        if self._has_sorties() and self._solve_by_subsets():
            return
        search, clock = self._start_search(first_routes), self._clock
        if not self._problem.is_tour:
            self._prove(search, clock)
        elif self._cores == 1:
            is_small = self._problem.graph.hotspots <= budget.SMALL_MISSION_HOTSPOTS
            self._prove(
                search, clock.share(budget.BOUND_ON_ONE_CORE_IF_SMALL if is_small else budget.BOUND_ON_ONE_CORE)
            )
            search.run(0, clock)
        else:

            def prove_then_search() -> None:
                self._prove(search, clock)
                search.run(1, clock)

            _side_by_side(clock, partial(search.run, 0, clock), prove_then_search)

    def exact(self, first_routes: Routes) -> None:
        """Solve the LP, find a good plan, and run the integer program on the edges that could beat it."""
        self._find_all_legs()
        clock, is_tour = self._clock, self._problem.is_tour
        graph = self._problem.integer_graph(clock.checkpoint)
        search = self._start_search(first_routes)
        relaxation = self._bounding.relax(graph, self._bounding.smooth(graph, clock), clock, with_cuts=is_tour)
        if not is_tour:
            self._approximate(graph, relaxation, clock)
        elif graph.hotspots > _FEW_HOTSPOTS:
            # A proof's time grows about as the cube of the size, so that is what a better tour is worth.
            share = clock.share(budget.SEARCH_BEFORE_EXACT, 1.5 * (graph.hotspots / 100) ** 3)
            if self._cores == 1:
                search.run(0, share)
            else:
                _side_by_side(share, partial(search.run, 0, share), partial(search.run, 1, share))
        self._integer_solver(graph, relaxation, search, self._cores).solve(clock)

    def approx(self) -> None:
        """Solve the plain LP and round it as the paper's theorems do."""
        self._find_all_legs()
        problem, bounding, clock = self._problem, self._bounding, self._clock
        is_exact = not has_free_headings(problem.graph)
        if not is_exact:
            bounding.bound_by_smoothing(sector_graph(problem.graph), clock.share(budget.SECTOR_BOUND))
        graph = with_loops(search_graph(problem.graph), clock.checkpoint)
        smoothed = bounding.smooth(graph, clock, gives_bounds=is_exact)
        self._approximate(graph, bounding.relax(graph, smoothed, clock, with_cuts=False, gives_bounds=is_exact), clock)
        has_factor = is_exact and not has_missing_legs(graph) and not has_doubted_legs(graph)
        self._incumbent.record_approximation(proven_factor(problem.graph, problem.is_tour) if has_factor else None)

    def reference(self, solver_name: str) -> None:
        """Hand the whole integer program to one of Pyomo's solvers."""
        self._find_all_legs()
        graph, is_tour = self._problem.integer_graph(self._clock.checkpoint), self._problem.is_tour
        for routes, bound in solve_by_reference(graph, is_tour, self._process, self._clock, solver_name, self._cores):
            if routes is not None:
                self._incumbent.offer(routes)
            self._incumbent.raise_bound(bound)

    def _find_all_legs(self) -> None:
        """Make every edge cost exact, which may make the best routes cheaper too."""
        self._problem.explore(math.inf, self._cores_for_legs, self._clock.checkpoint)
        self._incumbent.offer(self._incumbent.best.routes)

    def _find_legs_within_budget(self) -> None:
        """Find every site's near legs, then as many more as the share for legs buys at the pace just seen."""
        problem, share = self._problem, self._clock.share(budget.LEGS)
        if not problem.legs.has_roadmap and not self._build_roadmap(share):
            problem.legs.explore_by_windows(share.affords)
            return
        before = share.left()
        problem.explore(_NEAR_LABELS, self._cores_for_legs, self._clock.checkpoint)
        if not problem.legs.is_straight:
            share.spend(_WORK_PER_LABEL * _NEAR_LABELS * len(problem.graph.points))
        labels = _NEAR_LABELS * share.left() / max(before - share.left(), 1e-3)
        if labels > 2 * _NEAR_LABELS:
            with suppress(Stopped):
                problem.explore(labels, self._cores_for_legs, self._clock.share(budget.LEGS_AT_MOST).checkpoint)

    def _build_roadmap(self, share: Clock) -> bool:
        """Build the whole roadmap if it is likely to leave time for searching it. Returns whether there is one."""
        tracer = self._problem.legs.tracer
        if tracer.whole_seconds <= budget.ROADMAP_OF_LEGS * share.left():
            with suppress(Stopped, LimitError):
                tracer.whole_roadmap(share.checkpoint)
                share.spend(tracer.whole_seconds)
        return tracer.has_whole_roadmap

    def _has_sorties(self) -> bool:
        graph = self._problem.graph
        return has_depot(graph) and (graph.most[-1] > 0 or math.isfinite(self._problem.limits[0]))

    def _solve_by_subsets(self) -> bool:
        """Enumerate the sorties of a few hotspots. Returns whether that has proven a plan optimal."""
        problem = self._problem
        if not fits_subsets(problem.graph) or not problem.legs.has_roadmap:
            return False
        self._find_all_legs()
        graph = exact_graph(problem.graph)
        if graph is None or not fits_subsets(graph):
            return False
        routes, missed, cost = best_sorties(graph, problem.required, problem.true_limits)
        self._incumbent.offer(routes)
        self._incumbent.prove_missed(missed)
        self._incumbent.raise_bound(cost, missed)
        return self._clock.is_stopped()

    def _start_search(self, first_routes: Routes) -> Search:
        search = Search(self._problem, self._incumbent, self._bounding, first_routes, self._clock, self._seed)
        search.descend()
        return search

    def _prove(self, search: Search, clock: Clock) -> None:
        """Bound the mission as tightly as the clock allows. If HiGHS fails, the search still goes on."""
        try:
            with suppress(Stopped):
                self._run_bounding_stages(search, clock)
        except SolverError as error:
            self._incumbent.record_solver_error(error)

    def _run_bounding_stages(self, search: Search, clock: Clock) -> None:
        """Smoothed prices, the LP and the integer program, as far as each is likely to finish."""
        is_tour, exact = self._problem.is_tour, exact_graph(self._problem.graph)
        graph = exact or sector_graph(self._problem.graph)
        graph, smoothed = self._bound_quickly(graph if is_tour else with_loops(graph, clock.checkpoint), search, clock)
        if is_tour and (self._incumbent.best.missed or not _lp_fits(graph, clock)):
            return
        relaxation = self._bounding.relax(graph, smoothed, clock.share(budget.TOUR_LP if is_tour else 1.0), is_tour)
        if exact is not None and not self._has_sorties():
            self._use_relaxation(graph, relaxation, search, clock)

    def _bound_quickly(self, graph: PoseGraph, search: Search, clock: Clock) -> tuple[PoseGraph, Smoothed]:
        """The bounds that need no LP. Returns the graph, with any landings that they imply, and its prices."""
        problem, bounding = self._problem, self._bounding
        if self._incumbent.best.missed:
            bounding.bound_with_misses(graph, problem.required, clock.share(budget.BOUND_WITH_MISSES))
        begun, share = search.bounding_prices, clock.share(budget.SMOOTHED_BOUND)
        smoothed = begun.run(share) if begun else bounding.bound_by_smoothing(graph, share)
        with_landings = bounding.with_least_landings(graph, problem.true_limits)
        if with_landings is None:
            return graph, smoothed
        return with_landings, bounding.bound_by_smoothing(with_landings, clock.share(budget.BOUND_WITH_LANDINGS))

    def _use_relaxation(self, graph: PoseGraph, relaxation: Relaxation, search: Search, clock: Clock) -> None:
        """Run the integer program if it may finish, and otherwise round the LP. A cover, with no search, gets both."""
        if not self._problem.is_tour:
            self._approximate(graph, relaxation, clock)
        elif not _integer_program_fits(graph, relaxation, self._incumbent.best.cost, clock):
            self._approximate(with_loops(graph, clock.checkpoint), relaxation, clock.share(budget.APPROXIMATION))
            return
        self._integer_solver(graph, relaxation, search, cores=1).solve(clock)

    def _approximate(self, graph: PoseGraph, relaxation: Relaxation, clock: Clock) -> None:
        routes, bound = approximate(graph, self._problem.is_tour, relaxation, self._process, clock)
        self._incumbent.offer(routes)
        self._incumbent.raise_bound(bound)

    def _integer_solver(self, graph: PoseGraph, relaxation: Relaxation, search: Search, cores: int) -> IntegerSolver:
        is_tour = self._problem.is_tour
        return IntegerSolver(graph, is_tour, relaxation, self._incumbent, self._process, search.polish, cores)


def _lp_fits(graph: PoseGraph, clock: Clock) -> bool:
    return len(graph.site) <= budget.LP_VERTICES_PER_SECOND * max(clock.left(), 0.3)


def _integer_program_fits(graph: PoseGraph, relaxation: Relaxation, cost: float, clock: Clock) -> bool:
    """Whether few enough edges could be in a solution cheaper than `cost`."""
    most = int(budget.MIP_EDGES_PER_SECOND * max(clock.left(), 1.0))
    return edges_below(graph, relaxation.prices, cost - relaxation.bound, most, clock.checkpoint) is not None


def _side_by_side(clock: Clock, main: Callable[[], None], second: Callable[[], None]) -> None:
    """Run two functions on two threads until the clock runs out, then stop it."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        try:
            main()
            wait([other], max(clock.left(), 0.0))
        finally:
            clock.stop()
        other.result()
