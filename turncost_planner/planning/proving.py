"""The stages that close the gap: quick bounds, the LP with cuts, and branch and cut. Each feeds the search too."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.errors import SolverError
from turncost_planner.planning import tuning
from turncost_planner.planning.bounding import Bounding
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.referee import Referee
from turncost_planner.planning.searching import Search
from turncost_planner.solvers.approximation.theorems import approximate
from turncost_planner.solvers.bounds.pricing import edges_below
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.relaxation import Relaxation
from turncost_planner.solvers.bounds.sectors import sector_graph
from turncost_planner.solvers.bounds.smoothing import Smoothed
from turncost_planner.solvers.bounds.tightening import Tightened
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import exact_graph, has_free_headings
from turncost_planner.solvers.exact.integer import IntegerSolver
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph


class Prover:
    """Raises the bound of `referee`, and offers it the solutions that it comes upon."""

    def __init__(
        self,
        problem: Problem,
        referee: Referee,
        bounding: Bounding,
        process: SolverProcess,
        begin_stage: Callable[[str], None],
    ):
        self._problem, self._referee, self._bounding, self._process = problem, referee, bounding, process
        self._begin_stage = begin_stage

    def prove(self, graph: PoseGraph, search: Search, clock: Clock) -> None:
        """Run every stage on a graph that has the mission's optimum, however long it takes."""
        self._begin_stage("quick bound")
        smoothed = self._bounding.smooth(graph, clock)
        root = self._tighten(graph, smoothed, search, clock, is_patient=False, may_branch=True)
        self._branch(graph, root, search, clock)

    def try_to_prove(self, search: Search, clock: Clock) -> None:
        """Run the stages that are likely to help in the time. If HiGHS fails, the search still goes on."""
        try:
            with suppress(Stopped):
                self._run_likely_stages(search, clock)
        except SolverError as error:
            self._referee.record_solver_error(error)

    def approximate(self, graph: PoseGraph, relaxation: Relaxation, clock: Clock, cores: int = 1) -> None:
        routes, bound = approximate(graph, self._problem.is_tour, relaxation, self._process, clock, cores)
        self._referee.offer(routes)
        self._referee.raise_bound(bound)

    def _run_likely_stages(self, search: Search, clock: Clock) -> None:
        """With free headings, sectors give the better bound for the time, but branching needs the exact graph."""
        self._begin_stage("quick bound")
        graph = self._problem.graph
        exact = exact_graph(graph)
        if exact is None or (has_free_headings(graph) and len(exact.site) > tuning.FEW_FREE_VERTICES):
            self._close_gap(sector_graph(graph, *search.priced, clock.checkpoint), search, clock, is_exact=False)
            if exact is None or len(exact.site) > tuning.FREE_VERTICES_PER_SECOND * clock.left():
                return
            self._begin_stage("quick bound")
        self._close_gap(exact, search, clock, is_exact=True)

    def _close_gap(self, graph: PoseGraph, search: Search, clock: Clock, is_exact: bool) -> None:
        is_tour = self._problem.is_tour
        will_cut = not is_tour or (not self._referee.best.missed and _cuts_fit(graph, clock, is_exact))
        graph = graph if is_tour else with_loops(graph, clock.checkpoint)
        graph, smoothed = self._bound_quickly(graph, search, clock, will_cut)
        if not will_cut:
            return
        may_branch = is_exact and not self._problem.has_sorties
        # A tree on a wide gap will not finish within the budget, and raises the bound more slowly than the cuts do.
        root = self._tighten(graph, smoothed, search, clock, is_patient=True, may_branch=may_branch)
        if may_branch and (not is_tour or self._tree_fits(graph, root, clock)):
            self._branch(graph, root, search, clock)

    def _bound_quickly(
        self, graph: PoseGraph, search: Search, clock: Clock, will_cut: bool
    ) -> tuple[PoseGraph, Smoothed]:
        """The bounds that need no LP. Returns the graph, with any landings that they imply, and its prices."""
        problem, bounding = self._problem, self._bounding
        if self._referee.best.missed:
            bounding.bound_with_misses(graph, problem.required, clock.share(tuning.BOUND_WITH_MISSES))
        begun, share = search.bounding_prices, clock.share(tuning.SMOOTHED_BOUND)
        if begun is None:
            smoothed = bounding.bound_by_smoothing(graph, share)
        else:
            # The first round of the cuts improves the search's prices sooner than more smoothing would.
            smoothed = search.priced[1:] if will_cut else begun.run(share)
        with_landings = bounding.with_least_landings(graph, problem.true_limits)
        if with_landings is None:
            return graph, smoothed
        return with_landings, bounding.bound_by_smoothing(with_landings, clock.share(tuning.BOUND_WITH_LANDINGS))

    def _tighten(
        self, graph: PoseGraph, smoothed: Smoothed, search: Search, clock: Clock, is_patient: bool, may_branch: bool
    ) -> Tightened:
        """Solve the LP with cuts, and round it. A cover, which the search never splits, is approximated first."""
        problem = self._problem
        if not problem.is_tour:
            self._begin_stage("approximation")
            self.approximate(graph, self._bounding.relax(graph, smoothed, clock), clock)
        self._begin_stage("cuts")
        is_tiny = may_branch and len(graph.site) <= tuning.TINY_VERTICES
        share = clock.share(0.0 if is_tiny else tuning.CUTS if problem.is_tour else tuning.CUTS_FOR_A_COVER)
        root = self._bounding.tighten(graph, problem.is_tour, smoothed, share, problem.true_limits[1], is_patient)
        if not (problem.has_sorties or is_tiny):
            self._begin_stage("rounding")
            self._round(graph, smoothed[0], search, clock, root.edges, root.iterate.values)
        return root

    def _round(
        self, graph: PoseGraph, price: Floats, search: Search, clock: Clock, edges: Ints, values: Floats
    ) -> None:
        if self._problem.is_tour:
            search.round_off(graph, edges, values, clock)
        else:
            self.approximate(graph, Relaxation(0.0, price, values), clock)

    def _branch(self, graph: PoseGraph, root: Tightened, search: Search, clock: Clock) -> None:
        self._begin_stage("branch and cut")
        round_off = partial(self._round, graph, root.prices.vertex, search, clock)
        IntegerSolver(graph, self._problem.is_tour, root, self._referee, round_off, self._process).solve(clock)

    def _tree_fits(self, graph: PoseGraph, root: Tightened, clock: Clock) -> bool:
        """Whether few enough edges could be in a better solution."""
        most = tuning.TREE_EDGES_PER_SECOND * max(clock.left(), 1.0)
        gap = self._referee.best.cost - root.bound
        return edges_below(graph, root.prices, gap, most, clock.checkpoint) is not None


def _cuts_fit(graph: PoseGraph, clock: Clock, is_exact: bool) -> bool:
    vertices_a_second = len(graph.site) / max(clock.left(), 0.3)
    if is_exact:
        return vertices_a_second <= tuning.CUT_VERTICES_PER_SECOND
    # Edges grow as the square of a site's vertices. Without a proof to come, cuts on so many gain too little.
    crowding = max(len(graph.site) / len(graph.points) / tuning.SECTOR_VERTICES_PER_SITE, 1.0) ** 2
    return crowding * vertices_a_second <= tuning.CUT_SECTOR_VERTICES_PER_SECOND
