"""Tightening: raises the lower bound by adding cuts to the linear program, round after round.

Each round improves the program's solution, prices every edge for a bound, and renews the program's edges and cuts.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, joined
from turncost_planner.solvers.bounds.first_order import FirstOrder, Iterate
from turncost_planner.solvers.bounds.pricing import (
    Cheapest,
    Prices,
    cheapest_edges,
    cheapest_visits,
    distinct_edges,
    feasible_prices,
    lower_bound,
    new_edges,
)
from turncost_planner.solvers.bounds.program import build_program, parts_of, prices_of
from turncost_planner.solvers.bounds.separation import Separator
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.locality import near_sites
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.scale import typical_edge


class Tightened(NamedTuple):
    """What the best round of tightening found.

    Under `prices` no reduced cost is negative, so a plan that uses an edge of reduced cost r costs at least
    `bound` + r. `iterate` solves the program on `edges` with `cuts`, which are those that have a price.
    `scale` is a typical edge.
    """

    bound: float
    prices: Prices
    edges: Ints
    cuts: Cuts
    iterate: Iterate
    scale: float


def has_stalled(bounds: list[float], cost: float, is_patient: bool, rounds: int = tuning.STALL_ROUNDS) -> bool:
    """Whether further rounds are not worth their time, given each round's bound so far and the best plan's cost."""
    if len(bounds) < 2 * rounds:
        return False
    # The rounds' own bounds, which may rise for a long time while they are below an early best.
    earlier, recent = max(bounds[-2 * rounds : -rounds]), max(bounds[-rounds:])
    needed = tuning.STALL_SHARE * max(cost - earlier, 0.0)
    return recent - earlier <= (min(needed, tuning.PATIENT_RISE * cost) if is_patient else needed)


class Tightening:
    """Raises the bound from smoothed prices. `feasible` are the edges of some solution, and `cuts` the first cuts."""

    def __init__(
        self, graph: PoseGraph, separator: Separator, price: Floats, cheapest: Cheapest, feasible: Ints, cuts: Cuts
    ):
        self._graph, self._separator, self._feasible = graph, separator, feasible
        self._scale = typical_edge(graph, price)
        self._per_site = len(graph.site) / len(graph.points)
        self._anchors = (
            tuning.ANCHORS if self._per_site <= tuning.MANY_VERTICES_PER_SITE else tuning.ANCHORS_IF_MANY_VERTICES
        )
        self._edges = distinct_edges(graph, cheapest.first(self._anchors).edges(), feasible)
        self._cuts, self._idle = cuts, np.zeros(len(cuts.least))
        visit = cheapest_visits(graph, price)
        self._iterate = Iterate(
            np.zeros(len(visit) + len(price) // 2 + len(self._edges)), np.concatenate([price, visit, self._idle])
        )
        self._bounds: list[float] = []
        # How many rounds in a row have had prices that were not far off.
        self._settled_rounds = 0
        # The effort, and the first round that has had it.
        self._effort, self._effort_since = tuning.THOROUGH, 0
        self.best: Tightened

    def run(
        self, clock: Clock, on_bound: Callable[[float], None], best_cost: Callable[[], float], is_patient: bool = False
    ) -> Tightened:
        """Make rounds until the bound stalls or the clock runs out, but at least one."""
        while True:
            self._make_round(clock)
            on_bound(self.best.bound)
            clock.cancel_point()
            is_stalled = self._effort_has_stalled(best_cost(), is_patient)
            if clock.left() <= 0 or (is_stalled and (self._effort.shrinkings or not self._separator.is_tour)):
                return self.best
            if is_stalled:
                self._effort, self._effort_since = tuning.WITH_COMBS, len(self._bounds) - 1

    def begin_again(self) -> None:
        """Forget that the rounds have stalled, since the separator has learnt of more cuts."""
        self._effort, self._effort_since = tuning.THOROUGH, len(self._bounds)

    def _effort_has_stalled(self, cost: float, is_patient: bool) -> bool:
        # While the prices are far off, the rounds' bounds swing, and say nothing of what is still to gain.
        if self._settled_rounds < tuning.STALL_ROUNDS and len(self._bounds) < tuning.MOST_ROUNDS_FAR_OFF:
            return False
        is_worth_waiting = is_patient and self._effort.shrinkings and self.best.bound < (1 - tuning.WIDE_GAP) * cost
        rounds = tuning.STALL_ROUNDS_ON_A_WIDE_GAP if is_worth_waiting else tuning.STALL_ROUNDS
        return has_stalled(self._bounds[self._effort_since :], cost, is_patient, rounds)

    def _make_round(self, clock: Clock) -> None:
        graph, first_cut = self._graph, len(self._graph.site) + len(self._graph.penalty)
        # While the prices are far off, haste makes them swing.
        solver = FirstOrder(build_program(graph, self._edges, self._cuts), self._scale, self._settled_rounds > 0)
        is_starting_well = not self._bounds and not len(self._cuts.least)
        restarts = tuning.RESTARTS_PER_ROUND if self._settled_rounds or is_starting_well else tuning.RESTARTS_IF_FAR_OFF
        self._iterate, reduced, optimum = solver.improve(self._iterate, restarts, clock)
        values, duals = self._iterate
        prices = prices_of(graph, self._cuts, duals)
        cheapest = cheapest_edges(graph, prices, self._anchors, clock.cancel_point)
        clock.spend(tuning.SECONDS_PER_ROUND + tuning.ROUND_SECONDS_PER_VERTEX * len(graph.site))
        self._bounds.append(lower_bound(graph, prices, cheapest))
        is_priced, reduced = duals[first_cut:] < 0, parts_of(graph, reduced).flow
        if self._bounds[-1] >= max(self._bounds):
            prices, cuts = feasible_prices(graph, prices, cheapest), self._cuts.only(is_priced)
            iterate = Iterate(values, np.append(duals[:first_cut], duals[first_cut:][is_priced]))
            self.best = Tightened(self._bounds[-1], prices, self._edges, cuts, iterate, self._scale)
        self._idle = np.where(is_priced, 0, self._idle + 1)
        if clock.left() <= 0:
            return
        self._renew_cuts(reduced, clock)
        is_far_off = optimum - self._bounds[-1] > tuning.FAR_OFF * self._scale * len(graph.points)
        self._settled_rounds = 0 if is_far_off else self._settled_rounds + 1
        self._renew_edges(
            reduced, self._mostly_short_edges(prices, cheapest, clock) if is_far_off else cheapest.edges()
        )

    @cached_property
    def _near(self) -> Ints:
        return near_sites(self._graph, tuning.NEAR_SITES_IF_FAR_OFF)

    def _mostly_short_edges(self, prices: Prices, cheapest: Cheapest, clock: Clock) -> Ints:
        """Each vertex's cheapest edge, and its cheapest ones to near sites."""
        short = cheapest_edges(self._graph, prices, self._anchors, clock.cancel_point, self._near)
        return np.concatenate([cheapest.first(1).edges(), short.edges()])

    def _renew_cuts(self, reduced: Floats, clock: Clock) -> None:
        (values, duals), kept = self._iterate, self._idle < tuning.IDLE_ROUNDS
        effort = tuning.LIGHT if len(self._bounds) <= tuning.LIGHT_ROUNDS else self._effort
        more = self._separator.new_cuts(self._edges, values, reduced, self._cuts, effort, clock)
        zeros, first_cut = np.zeros(len(more.least)), len(duals) - len(kept)
        self._cuts, self._idle = joined(self._cuts.only(kept), more), np.append(self._idle[kept], zeros)
        self._iterate = Iterate(values, np.concatenate([duals[:first_cut], duals[first_cut:][kept], zeros]))

    def _renew_edges(self, reduced: Floats, offered: Ints) -> None:
        (values, duals), first_edge = self._iterate, len(self._iterate.values) - len(self._edges)
        kept = (reduced < tuning.KEPT_WITHIN / self._per_site * self._scale) | (values[first_edge:] > 0)
        more = new_edges(self._graph, np.concatenate([offered, self._feasible]), self._edges[kept])
        self._edges = np.concatenate([self._edges[kept], more])
        values = np.concatenate([values[:first_edge], values[first_edge:][kept], np.zeros(len(more))])
        self._iterate = Iterate(values, duals)
