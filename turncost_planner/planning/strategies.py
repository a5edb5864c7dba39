"""The four named solvers, each as the stages that it runs in turn. `tuning` has each stage's share of the time."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from turncost_planner.kernels.leg_table import open_air_table
from turncost_planner.model.errors import LimitError
from turncost_planner.planning import tuning
from turncost_planner.planning.bounding import Bounding
from turncost_planner.planning.far_sites import with_far_sites_settled
from turncost_planner.planning.first_routes import WarmStart, offer_first_routes
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.proving import Prover
from turncost_planner.planning.referee import Referee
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
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import Routes, has_depot


@dataclass(frozen=True)
class Options:
    """What the caller of `plan` has chosen, beside the mission and the budget."""

    solver: str = "auto"
    seed: int = 0
    cores: int = 1
    strict: bool = False
    warm_start: WarmStart = field(default_factory=WarmStart)
    reference_solver: str = "highs"
    leaves_slivers: bool = False


class Strategies:
    """The ways to solve one problem, whose plans go to `incumbent`. Call `begin`, and then `solve` or `search`.

    `begin_stage` is told the name of each stage as it begins.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        process: SolverProcess,
        clock: Clock,
        incumbent: Incumbent,
        begin_stage: Callable[[str], None] = lambda name: None,
    ):
        self.problem = problem = with_far_sites_settled(problem, clock.cancel_point)
        self.referee = Referee(problem, clock, incumbent, awaits_approximation=options.solver == "approx")
        self._options, self._process, self._clock, self._begin_stage = options, process, clock, begin_stage
        # Threads that trade results would make a repeatable plan depend on their timing.
        self._threads = 1 if clock.counts_work else options.cores
        self._has_a_choice = problem.graph.hotspots >= (1 if has_depot(problem.graph) else 2)
        self._bounding = Bounding(self.referee, process, clock)
        self._prover = Prover(problem, self.referee, self._bounding, process, begin_stage)
        self._first_routes: Routes = []

    def begin(self, warm: Routes) -> None:
        """Give the incumbent a first plan, from the `warm` routes if there are any."""
        self._first_routes = offer_first_routes(self.problem, self.referee, warm)

    def solve(self) -> None:
        """Run the solver that the options name."""
        if not self._has_a_choice:
            self._bound_without_a_choice()
            return
        self._clock.checkpoint()
        self._begin_stage("legs")
        # Now, so that it loads while the legs are found.
        self._process.start()
        solvers = {"auto": self.auto, "exact": self.exact, "approx": self.approx, "reference": self.reference}
        solvers[self._options.solver]()

    def search(self) -> None:
        """Only anneal, briefly and no longer than the clock allows. It proves nothing."""
        if self._has_a_choice:
            with suppress(Stopped):
                self._find_legs_within_budget()
                self.referee.offer(self._first_routes)
                self._new_search().settle()

    def auto(self) -> None:
        """One thread anneals. Another descends, tries to prove, then anneals too. With one core they take turns."""
        self._find_legs_within_budget()
        self.referee.offer(self._first_routes)
        if self.problem.has_sorties:
            self._solve_sorties_by_subsets()
        elif self.problem.is_tour:
            self._solve_tour_by_subsets()
        if self._clock.is_stopped():
            return
        search, clock = self._new_search(), self._clock
        self._begin_stage("descent")
        if self.problem.is_tour and self._threads > 1:

            def prove_then_search() -> None:
                search.descend(1)
                self._prover.try_to_prove(search, clock)
                self._begin_stage("search")
                search.run(1, clock)

            side_by_side(clock, partial(search.run, 0, clock), prove_then_search)
            return
        search.descend(0)
        if not self.problem.is_tour:
            self._prover.try_to_prove(search, clock)
            return
        self._prover.try_to_prove(search, clock.share(tuning.BOUND_ON_ONE_CORE))
        self._begin_stage("search")
        search.run(0, clock)

    def exact(self) -> None:
        """Find a good plan, and then branch and cut on the edges that could beat it."""
        self._find_all_legs()
        clock = self._clock
        graph = self.problem.integer_graph(clock.checkpoint)
        search = self._new_search()
        self._begin_stage("descent")
        search.descend(0)
        if self.problem.is_tour and graph.hotspots > tuning.FEW_HOTSPOTS:
            self._begin_stage("search")
            worth = tuning.SEARCH_SECONDS_BEFORE_EXACT_AT_100 * (graph.hotspots / 100) ** 3
            share = clock.share(tuning.SEARCH_BEFORE_EXACT, worth)
            if self._threads == 1:
                search.run(0, share)
            else:
                side_by_side(share, partial(search.run, 0, share), partial(search.run, 1, share))
        self._prover.prove(graph, search, clock)

    def approx(self) -> None:
        """Solve the plain LP and round it as the paper's theorems do."""
        self._find_all_legs()
        problem, bounding, clock, cores = self.problem, self._bounding, self._clock, self._options.cores
        self._begin_stage("prices")
        is_exact = not has_free_headings(problem.graph)
        graph = with_loops(search_graph(problem.graph), clock.checkpoint)
        smoothing = bounding.start_smoothing(graph, gives_bounds=is_exact, looks_far=True)
        if not is_exact:
            early = smoothing.run(clock.share(tuning.SECTOR_PRICES), cores)
            sectors = sector_graph(problem.graph, graph, *early, clock.checkpoint)
            bounding.bound_by_smoothing(sectors, clock.share(tuning.SECTOR_BOUND))
        smoothed = smoothing.run(clock, cores)
        self._begin_stage("plain LP")
        relaxation = bounding.relax(graph, smoothed, clock, gives_bounds=is_exact, cores=cores)
        self._begin_stage("approximation")
        self._prover.approximate(graph, relaxation, clock, cores)
        has_factor = is_exact and not has_missing_legs(graph) and not has_doubted_legs(graph)
        self.referee.record_approximation(proven_factor(problem.graph, problem.is_tour) if has_factor else None)

    def reference(self) -> None:
        """Hand the whole integer program to one of Pyomo's solvers."""
        self._find_all_legs()
        self._begin_stage("integer program")
        graph, is_tour = self.problem.integer_graph(self._clock.checkpoint), self.problem.is_tour
        solver = self._options.reference_solver
        for routes, bound in solve_by_reference(graph, is_tour, self._process, self._clock, solver, self._threads):
            if routes is not None:
                self.referee.offer(routes)
            self.referee.raise_bound(bound)

    def _bound_without_a_choice(self) -> None:
        """With no order to choose, a plan on the cheapest legs is its own bound. Otherwise the open air gives one."""
        problem, routes = self.problem, self._first_routes
        if problem.legs.has_roadmap:
            problem.explore(math.inf, self._clock.cancel_point)
            self.referee.offer(routes)
        graph, bound = problem.graph, self.referee.best.cost
        if graph.has_start and (not problem.legs.has_roadmap or has_doubted_legs(graph)):
            bound = best_headings(graph._replace(table=open_air_table(2)), stops_of(graph, routes[0], True))[1]
        self.referee.raise_bound(bound)

    def _find_all_legs(self) -> None:
        """Make every edge cost exact, which may make the best routes cheaper too."""
        self.problem.explore(math.inf, self._clock.checkpoint)
        self.referee.offer(self.referee.best.routes)

    def _find_legs_within_budget(self) -> None:
        """Find every site's near legs, then as many more as the share for legs buys at the pace just seen."""
        problem, share = self.problem, self._clock.share(tuning.LEGS)
        if not problem.legs.has_roadmap and not self._build_roadmap(share):
            problem.legs.explore_by_windows(share.affords)
            return
        before = share.left()
        problem.explore(tuning.NEAR_LABELS, self._clock.checkpoint)
        if not problem.legs.is_straight:
            share.spend(tuning.WORK_PER_LABEL * tuning.NEAR_LABELS * len(problem.graph.points))
        labels = tuning.NEAR_LABELS * share.left() / max(before - share.left(), 1e-3)
        if labels > 2 * tuning.NEAR_LABELS:
            with suppress(Stopped):
                problem.explore(labels, self._clock.share(tuning.LEGS_AT_MOST).checkpoint)

    def _build_roadmap(self, share: Clock) -> bool:
        """Build the whole roadmap if it is likely to leave time for searching it. Returns whether there is one."""
        tracer = self.problem.legs.tracer
        if tracer.whole_seconds <= tuning.ROADMAP_OF_LEGS * share.left():
            with suppress(Stopped, LimitError):
                tracer.whole_roadmap(share.checkpoint)
                share.spend(tracer.whole_seconds)
        return tracer.has_whole_roadmap

    def _solve_tour_by_subsets(self) -> None:
        """Enumerate the tours of a few hotspots. With every leg known, that proves a plan and so stops the clock."""
        graph = exact_graph(self.problem.graph) if has_few_hotspots(self.problem.graph) else None
        if graph is not None and tour_fits_subsets(graph):
            self._begin_stage("subsets")
            routes, cost = best_tour(graph)
            if cost < math.inf:
                self.referee.offer(routes)
                self.referee.raise_bound(cost)

    def _solve_sorties_by_subsets(self) -> None:
        """Enumerate the sorties of a few hotspots. Nothing else can prove them, so that is worth finding every leg."""
        problem = self.problem
        if not sorties_fit_subsets(problem.graph) or not problem.legs.has_roadmap:
            return
        self._find_all_legs()
        graph = exact_graph(problem.graph)
        if graph is not None and sorties_fit_subsets(graph):
            self._begin_stage("subsets")
            routes, missed, cost = best_sorties(graph, problem.required, problem.true_limits)
            self.referee.offer(routes)
            self.referee.prove_missed(missed)
            self.referee.raise_bound(cost, missed)

    def _new_search(self) -> Search:
        self._begin_stage("prices")
        seed, cores = self._options.seed, self._options.cores
        return Search(self.problem, self.referee, self._bounding, self._first_routes, self._clock, seed, cores)


def side_by_side(clock: Clock, main: Callable[[], None], second: Callable[[], None]) -> None:
    """Run two functions on two threads until the clock runs out, then stop it."""
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        try:
            main()
            wait([other], max(clock.left(), 0.0))
        finally:
            clock.stop()
        other.result()
