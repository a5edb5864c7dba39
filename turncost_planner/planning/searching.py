"""The local search of one solve: two annealers that share their candidate edges."""

from __future__ import annotations

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.rng import make_rng
from turncost_planner.planning import tuning
from turncost_planner.planning.bounding import Bounding
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.referee import Referee
from turncost_planner.solvers.bounds.smoothing import prices_every_pair
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.discretise import has_free_headings, search_graph
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.search.annealing import Annealer, Enough
from turncost_planner.solvers.search.candidates import make_candidates
from turncost_planner.solvers.search.rounding import rounded_tour
from turncost_planner.solvers.search.tuning import HOT, WARM
from turncost_planner.solvers.tour_cost import with_whole_passes


class Search:
    """Two annealers on one problem. Making it prices the edges, which is how the annealers choose their moves.

    `priced` is the graph that was priced, its prices and its cheapest edges. `bounding_prices` holds those prices if
    they bound the mission too, so that they are not found twice.
    """

    def __init__(
        self,
        problem: Problem,
        referee: Referee,
        bounding: Bounding,
        first_routes: Routes,
        clock: Clock,
        seed: int,
        cores: int,
    ):
        self._referee, self._first_routes, self._clock = referee, first_routes, clock
        self._graph = graph = search_graph(problem.graph)
        self._quick_steps = tuning.DESCENT_STEPS_PER_HOTSPOT * graph.hotspots
        gives_bounds = (
            problem.is_tour
            and prices_every_pair(graph)
            and not has_free_headings(problem.graph)
            and not referee.best.missed
        )
        smoothing = bounding.start_smoothing(graph, gives_bounds, looks_far=False)
        self.bounding_prices = smoothing if gives_bounds else None
        self.priced = graph, *smoothing.run(clock.share(tuning.SEARCH_PRICES), cores)
        candidates = make_candidates(*self.priced)
        self._annealers = [
            Annealer(
                graph, candidates, lambda: referee.rules, referee, lambda: problem.legs.table, make_rng(seed, stream)
            )
            for stream in range(2)
        ]
        self._random = np.random.default_rng(seed)
        # One cycle is a cover too, so the search serves covers unless obstacles part their hotspots into regions.
        self._can_descend = problem.is_tour or len(first_routes) == 1

    def descend(self, stream: int) -> None:
        """Improve the first routes quickly, so that a good plan is there early.

        Stream 0 descends with no other thread searching, so that may be all the search that a large mission gets.
        """
        if self._can_descend:
            enough = Enough(
                tuning.FIRST_DESCENT, 1 if stream else tuning.LEAST_DESCENT_STEPS_PER_HOTSPOT * self._graph.hotspots
            )
            annealer = self._annealers[stream]
            annealer.anneal(self._first_routes, self._clock, HOT / 2, self._quick_steps, 1.0, True, enough)

    def settle(self) -> None:
        """Anneal the first routes once, from a temperature at which passes that follow each other well still do."""
        self._annealers[0].anneal(
            self._first_routes, self._clock, WARM, tuning.SETTLING_DESCENTS * self._quick_steps, 1.0, True
        )

    def run(self, stream: int, clock: Clock) -> None:
        """Anneal until the clock runs out. Streams 0 and 1 may run at once, and 1 begins with the best plan."""
        self._annealers[stream].search(clock, self._first_routes, starts_afresh=stream == 0)

    def round_off(self, graph: PoseGraph, edges: Ints, values: Floats, clock: Clock) -> None:
        """Round a solution of the LP on `graph` to a few tours, and anneal each briefly, on stream 1."""
        share, steps = clock.share(tuning.POLISH), tuning.POLISH_DESCENTS * self._quick_steps
        for _ in range(tuning.ROUNDINGS):
            routes = with_whole_passes(self._graph, rounded_tour(graph, edges, values, self._random))
            self._annealers[1].anneal(routes, share, WARM / 2, steps)
            if share.left() <= 0:
                break
