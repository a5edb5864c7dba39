"""The four named solvers, each as the stages that it runs in turn. `budget` has each stage's share of the time."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial

from turncost_planner.model.errors import LimitError
from turncost_planner.planning import budget
from turncost_planner.planning.bounding import Bounding
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.proving import Prover
from turncost_planner.planning.searching import Search
from turncost_planner.solvers.approximation.theorems import proven_factor
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.sectors import sector_graph
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import (
    exact_graph,
    has_doubted_legs,
    has_free_headings,
    has_missing_legs,
    search_graph,
)
from turncost_planner.solvers.exact.reference import solve_by_reference
from turncost_planner.solvers.exact.subsets import (
    best_sorties,
    best_tour,
    has_few_hotspots,
    sorties_fit_subsets,
    tour_fits_subsets,
)
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import Routes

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
        self._seed, self._all_cores = seed, cores
        # Threads that trade results would make a repeatable plan depend on their timing.
        self._cores = 1 if clock.counts_work else cores
        self._bounding = Bounding(incumbent, process, clock)
        self._prover = Prover(problem, incumbent, self._bounding, process)

    def auto(self, first_routes: Routes) -> None:
        """One thread anneals. Another descends, tries to prove, then anneals too. With one core they take turns."""
        self._find_legs_within_budget()
        self._incumbent.offer(first_routes)
        if self._problem.has_sorties:
            self._solve_sorties_by_subsets()
        elif self._problem.is_tour:
            self._solve_tour_by_subsets()
        if self._clock.is_stopped():
            return
        search, clock = self._new_search(first_routes), self._clock
        if self._problem.is_tour and self._cores > 1:

            def prove_then_search() -> None:
                search.descend(1)
                self._prover.try_to_prove(search, clock)
                search.run(1, clock)

            _side_by_side(clock, partial(search.run, 0, clock), prove_then_search)
            return
        search.descend(0)
        if not self._problem.is_tour:
            self._prover.try_to_prove(search, clock)
            return
        is_small = self._problem.graph.hotspots <= budget.SMALL_MISSION_HOTSPOTS
        self._prover.try_to_prove(
            search, clock.share(budget.BOUND_ON_ONE_CORE_IF_SMALL if is_small else budget.BOUND_ON_ONE_CORE)
        )
        search.run(0, clock)

    def search(self, first_routes: Routes) -> None:
        """Only anneal, and briefly. It proves nothing."""
        self._find_legs_within_budget()
        self._incumbent.offer(first_routes)
        self._new_search(first_routes).settle()

    def exact(self, first_routes: Routes) -> None:
        """Find a good plan, and then branch and cut on the edges that could beat it."""
        self._find_all_legs()
        clock = self._clock
        graph = self._problem.integer_graph(clock.checkpoint)
        search = self._new_search(first_routes)
        search.descend(0)
        if self._problem.is_tour and graph.hotspots > _FEW_HOTSPOTS:
            # A proof's time grows about as the cube of the size, so that is what a better tour is worth.
            share = clock.share(budget.SEARCH_BEFORE_EXACT, 0.5 * (graph.hotspots / 100) ** 3)
            if self._cores == 1:
                search.run(0, share)
            else:
                _side_by_side(share, partial(search.run, 0, share), partial(search.run, 1, share))
        self._prover.prove(graph, search, clock)

    def approx(self) -> None:
        """Solve the plain LP and round it as the paper's theorems do."""
        self._find_all_legs()
        problem, bounding, clock, cores = self._problem, self._bounding, self._clock, self._all_cores
        is_exact = not has_free_headings(problem.graph)
        graph = with_loops(search_graph(problem.graph), clock.checkpoint)
        smoothing = bounding.start_smoothing(graph, gives_bounds=is_exact, looks_far=True)
        if not is_exact:
            early = smoothing.run(clock.share(budget.SECTOR_PRICES), cores)
            sectors = sector_graph(problem.graph, graph, *early, clock.checkpoint)
            bounding.bound_by_smoothing(sectors, clock.share(budget.SECTOR_BOUND))
        relaxation = bounding.relax(graph, smoothing.run(clock, cores), clock, gives_bounds=is_exact, cores=cores)
        self._prover.approximate(graph, relaxation, clock, cores)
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
        self._problem.explore(math.inf, self._clock.checkpoint)
        self._incumbent.offer(self._incumbent.best.routes)

    def _find_legs_within_budget(self) -> None:
        """Find every site's near legs, then as many more as the share for legs buys at the pace just seen."""
        problem, share = self._problem, self._clock.share(budget.LEGS)
        if not problem.legs.has_roadmap and not self._build_roadmap(share):
            problem.legs.explore_by_windows(share.affords)
            return
        before = share.left()
        problem.explore(_NEAR_LABELS, self._clock.checkpoint)
        if not problem.legs.is_straight:
            share.spend(_WORK_PER_LABEL * _NEAR_LABELS * len(problem.graph.points))
        labels = _NEAR_LABELS * share.left() / max(before - share.left(), 1e-3)
        if labels > 2 * _NEAR_LABELS:
            with suppress(Stopped):
                problem.explore(labels, self._clock.share(budget.LEGS_AT_MOST).checkpoint)

    def _build_roadmap(self, share: Clock) -> bool:
        """Build the whole roadmap if it is likely to leave time for searching it. Returns whether there is one."""
        tracer = self._problem.legs.tracer
        if tracer.whole_seconds <= budget.ROADMAP_OF_LEGS * share.left():
            with suppress(Stopped, LimitError):
                tracer.whole_roadmap(share.checkpoint)
                share.spend(tracer.whole_seconds)
        return tracer.has_whole_roadmap

    def _solve_tour_by_subsets(self) -> None:
        """Enumerate the tours of a few hotspots. With every leg known, that proves a plan and so stops the clock."""
        graph = exact_graph(self._problem.graph) if has_few_hotspots(self._problem.graph) else None
        if graph is not None and tour_fits_subsets(graph):
            routes, cost = best_tour(graph)
            if cost < math.inf:
                self._incumbent.offer(routes)
                self._incumbent.raise_bound(cost)

    def _solve_sorties_by_subsets(self) -> None:
        """Enumerate the sorties of a few hotspots. Nothing else can prove them, so that is worth finding every leg."""
        problem = self._problem
        if not sorties_fit_subsets(problem.graph) or not problem.legs.has_roadmap:
            return
        self._find_all_legs()
        graph = exact_graph(problem.graph)
        if graph is not None and sorties_fit_subsets(graph):
            routes, missed, cost = best_sorties(graph, problem.required, problem.true_limits)
            self._incumbent.offer(routes)
            self._incumbent.prove_missed(missed)
            self._incumbent.raise_bound(cost, missed)

    def _new_search(self, first_routes: Routes) -> Search:
        return Search(
            self._problem, self._incumbent, self._bounding, first_routes, self._clock, self._seed, self._all_cores
        )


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
