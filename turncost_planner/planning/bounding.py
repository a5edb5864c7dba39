"""The stages that raise a solve's lower bound, from the cheapest to the LP."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.planning import tuning
from turncost_planner.planning.referee import Referee
from turncost_planner.solvers.bounds.capacity import Capacity
from turncost_planner.solvers.bounds.cuts import no_cuts
from turncost_planner.solvers.bounds.demands import demands_of, loads_of
from turncost_planner.solvers.bounds.pricing import cheapest_edges, lower_bound, plain_prices
from turncost_planner.solvers.bounds.program import edges_of
from turncost_planner.solvers.bounds.relaxation import Relaxation, first_edges, solve_relaxation
from turncost_planner.solvers.bounds.separation import Separator
from turncost_planner.solvers.bounds.smoothing import Smoothed, Smoothing, prices_every_pair
from turncost_planner.solvers.bounds.subtours import cluster_cuts
from turncost_planner.solvers.bounds.tightening import Tightened, Tightening
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, fewest_refills, has_tank
from turncost_planner.solvers.scale import typical_edge


class Bounding:
    """Reports bounds to `referee`. Pass `gives_bounds=False` for a graph whose costs may exceed the mission's."""

    def __init__(self, referee: Referee, process: SolverProcess, whole_clock: Clock):
        self._referee, self._process, self._whole_clock = referee, process, whole_clock

    def smooth(self, graph: PoseGraph, clock: Clock, gives_bounds: bool = True) -> Smoothed:
        """Smooth prices for as many rounds as the clock allows, but at least one."""
        return self.start_smoothing(graph, gives_bounds, looks_far=True).run(clock)

    def start_smoothing(self, graph: PoseGraph, gives_bounds: bool, looks_far: bool) -> Smoothing:
        on_bound = self._referee.raise_bound if gives_bounds else None
        return Smoothing(graph, self._whole_clock.cancel_point, looks_far, on_bound)

    def bound_by_smoothing(self, graph: PoseGraph, clock: Clock) -> Smoothed:
        """Smooth prices and get a bound from them, even where the rounds priced only a sample of the edges."""
        smoothed = self.smooth(graph, clock)
        if not prices_every_pair(graph):
            self._referee.raise_bound(self._priced_in_full(graph, smoothed[0]))
        return smoothed

    def bound_with_misses(self, graph: PoseGraph, required: Floats, clock: Clock) -> None:
        """Bound the plans that miss as many required hotspots as the best one, for lack of range.

        Each required hotspot gets a penalty, which is refunded for the number missed.
        """
        best = self._referee.best
        least = np.append(np.zeros(graph.hotspots), graph.least[graph.hotspots :])
        for multiple in tuning.MISS_PENALTIES:
            penalty = multiple * best.cost / max(sum(map(len, best.routes)), 1)
            optional = graph._replace(least=least, penalty=graph.penalty + penalty * np.append(required, [0, 0]))
            bound = self._priced_in_full(optional, self.smooth(optional, clock, gives_bounds=False)[0])
            self._referee.raise_bound(bound - penalty * best.missed, best.missed)
            clock.checkpoint()

    def with_least_landings(self, graph: PoseGraph, limits: tuple[float, float]) -> PoseGraph | None:
        """The graph with as many landings required as the tank and the range imply, or None if they imply none.

        The range tells only if every hotspot is required, since otherwise part of the bound may be penalties.
        """
        if self._referee.best.missed:
            return None
        landings = fewest_refills(graph)
        if math.isfinite(limits[1]) and graph.least[: graph.hotspots].all():
            beyond_first = self._referee.bound() + graph.stop_drain.sum() - limits[0]
            landings = max(landings, math.ceil(beyond_first / limits[1] - 1e-6))
        return graph._replace(least=np.append(graph.least[:-1], landings)) if landings > 0 else None

    def relax(
        self, graph: PoseGraph, smoothed: Smoothed, clock: Clock, gives_bounds: bool = True, cores: int = 1
    ) -> Relaxation:
        """Solve the plain LP, starting from the edges that the prices favour and those of the best plan."""
        edges = first_edges(graph, smoothed[1], edges_of(graph, self._referee.best))
        on_bound = self._referee.raise_bound if gives_bounds else lambda bound: None
        return solve_relaxation(graph, smoothed[0], edges, self._process, clock, on_bound, cores)

    def tighten(
        self,
        graph: PoseGraph,
        is_tour: bool,
        smoothed: Smoothed,
        clock: Clock,
        limit: float = math.inf,
        is_patient: bool = False,
    ) -> Tightened:
        """Raise the bound with cuts, until it stalls or the clock runs out. `limit` is the range of a sortie."""
        referee, scale = self._referee, typical_edge(graph, smoothed[0])
        feasible = edges_of(graph, referee.best)
        visits = np.isin(np.arange(len(graph.most)), graph.node[feasible]).astype(float)
        separator = Separator(graph, is_tour, scale)
        cuts = cluster_cuts(graph, visits, scale) if is_tour else no_cuts(graph)
        tightening = Tightening(graph, separator, *smoothed, feasible, cuts)
        run = partial(tightening.run, on_bound=referee.raise_bound, best_cost=lambda: referee.best.cost)
        if math.isfinite(limit):
            # Prices prove the highest demands while capacity cuts have not yet taken their share of the cost.
            early = run(clock.share(tuning.CUTS_BEFORE_CAPACITY))
            for cuts, duals in (no_cuts(graph), smoothed[0]), (early.cuts, early.iterate.duals):
                separator.capacities.append(Capacity(demands_of(graph, cuts, duals, clock.cancel_point), limit))
            tightening.begin_again()
        if has_tank(graph):
            separator.capacities.append(Capacity(loads_of(graph), graph.tank))
        return run(clock, is_patient=is_patient)

    def _priced_in_full(self, graph: PoseGraph, price: Floats) -> float:
        """The bound that these prices give. It may outlast its stage, since a part of the edges proves nothing."""
        prices = plain_prices(graph, price)
        return lower_bound(graph, prices, cheapest_edges(graph, prices, 1, self._whole_clock.checkpoint))
