"""Simulated annealing on visiting orders, by edge exchanges, by ruin and recreate, and by reordering clusters."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.kernels.leg_table import LegTable
from turncost_planner.kernels.rng import Rng
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import has_free_headings
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, has_depot
from turncost_planner.solvers.search.candidates import Candidates
from turncost_planner.solvers.search.exchange import Limits, exchange, make_chain
from turncost_planner.solvers.search.leg_choice import vary_legs, with_own_choices
from turncost_planner.solvers.search.rebuild import link_tour, listed_tour, rebuild
from turncost_planner.solvers.search.squeeze import Squeeze
from turncost_planner.solvers.search.stretches import with_stretches_reordered
from turncost_planner.solvers.solution import BestSoFar, Rules, left_out
from turncost_planner.solvers.tour_cost import route_costs, routes_of, tour_of

# Temperatures, in typical edges. Above HOT a tour has no shape left; below COLD it hardly moves.
HOT, WARM, COLD = 1.5, 0.3, 0.07
# Ruin and recreate gets the larger share where it chooses the stops, and with free headings, for which the prices that
# guide the exchanges are only rough.
_REBUILD_SHARE, _LARGER_REBUILD_SHARE = 0.1, 0.5
_MOST_STEPS_PER_HOTSPOT = 30_000
# The clock is read between batches, and on a long tour a step takes microseconds.
_MOST_STEPS_PER_BATCH = 80_000
# A hot tour sheds optional hotspots more readily than it regains them, so their penalties start higher:
# by these shares in successive rounds, and until this far into a round.
_MARKUPS, _MARKUP_UNTIL = (0.5, 1.5, 0.2, 4.0, 0.8), 0.7
_SECONDS_PER_STEP = 2e-7
_STEPS_PER_REBUILT_STOP = 10
_SECONDS_BETWEEN_OFFERS = 0.5
# An offer that tightens the limits is mended and made again, this often at most.
_LAST_OFFERS = 3
# How often a round reorders its clusters, and the most steps that it gives to that each time, as a share of its own.
_REORDERINGS, _REORDERING_SHARE = 8, 0.05
_SECONDS_PER_REORDERING_STEP = 5e-8


class Enough(NamedTuple):
    """When a round may end before its clock does: once it has had this `share` of the time and made these `steps`."""

    share: float
    steps: int = 1


_WHOLE_CLOCK = Enough(1.0)


class _Passed(NamedTuple):
    """A tour that a round has passed. It may break any other `limits` than those under which it was made."""

    rank: tuple[int, float]
    tour: Ints
    limits: Limits | None


class Annealer:
    """Improves routes on one thread, and offers the better ones to `incumbent`.

    `candidates` must have been made for `graph`. `known_legs` gives the newest table, which grows during a solve,
    and `rules` the newest rules, whose limits are corrected as routes are timed.
    """

    def __init__(
        self,
        graph: PoseGraph,
        candidates: Candidates,
        rules: Callable[[], Rules],
        incumbent: BestSoFar,
        known_legs: Callable[[], LegTable],
        rng: Rng,
    ):
        self._graph, self._table, self._candidates, self._rules = graph, graph.table, candidates, rules
        self._incumbent, self._known_legs, self._rng = incumbent, known_legs, rng
        self._squeeze, self._batch_seconds = Squeeze(), 0.0
        self._spare_routes = int(graph.most[-1]) if has_depot(graph) else 0
        chooses_stops = (
            (graph.least[: graph.hotspots] == 0).any() or self._spare_routes or math.isfinite(rules().limits[0])
        )
        self._rebuild_share = _LARGER_REBUILD_SHARE if chooses_stops or has_free_headings(graph) else _REBUILD_SHARE

    def search(self, clock: Clock, first_routes: Routes) -> None:
        """Anneal again and again until the clock runs out. `first_routes` should leave out as little as they can."""
        stops, rounds = self._graph.hotspots, 0
        longest = 20_000 + stops * min(300 * stops, _MOST_STEPS_PER_HOTSPOT)
        with suppress(Stopped):
            while clock.left() > self._reserve(clock):
                clock.checkpoint()
                # Rounds alternate between starting afresh and reheating the best.
                is_fresh = rounds % 2 == 0 or not self._incumbent.best.routes
                start, hottest = (first_routes, HOT) if is_fresh else (self._incumbent.best.routes, HOT / 3)
                self.anneal(start, clock, hottest, longest, _MARKUPS[rounds % len(_MARKUPS)], is_fresh)
                rounds += 1

    def anneal(
        self,
        routes: Routes,
        clock: Clock,
        hottest: float,
        most_steps: float,
        first_markup: float = 0.0,
        is_fresh: bool = False,
        enough: Enough = _WHOLE_CLOCK,
    ) -> None:
        """Cool until the steps or the clock run out, offering what it finds.

        It ends from the cheapest tour that it has passed, since even a cool tour drifts out of a narrow valley.
        From `is_fresh` routes it may rise in cost for the sake of its clusters' order, or to fit in every hotspot.
        """
        self._table = self._known_legs()
        self._graph = with_own_choices(self._graph, self._table)
        empty = [np.empty(0, np.int64)] * min(2, self._spare_routes + 1 - max(len(routes), 1))
        tour = tour_of(self._graph, (routes or [np.empty(0, np.int64)]) + empty)
        if len(tour) < 2:
            return
        batch = int(min(max(4000, 20 * len(tour)), most_steps / 20, _MOST_STEPS_PER_BATCH))
        began = offered = clock.left()
        steps, progress, reorderings = 0, 0.0, 0
        likely_steps = min(most_steps, self._span(enough.share * began, clock) / _SECONDS_PER_STEP)
        reordering_steps = int(_REORDERING_SHARE * likely_steps)
        self._squeeze.begin(self._graph, self._rules(), tour, is_fresh)
        cheapest = _Passed((0, 0.0), tour, None)
        while progress < 1:
            clock.cancel_point()
            if progress * _REORDERINGS >= reorderings:
                tour = self._reordered(tour, is_fresh and not reorderings, reordering_steps, clock)
                reorderings += 1
            temperature = (
                hottest * (COLD / hottest) ** (progress / 0.95) if progress < 0.95 else COLD * 20 * (1 - progress)
            )
            markup = 1 + first_markup * max(1 - progress / _MARKUP_UNTIL, 0.0)
            limits = self._squeeze.limits(self._graph, self._rules(), tour, progress, steps)
            before = clock.left()
            tour = self._move(tour, temperature * self._candidates.scale, batch, limits, markup)
            self._batch_seconds = before - clock.left() if before < math.inf else 0.0
            steps += batch
            clock.spend(batch * _SECONDS_PER_STEP)
            progress = max(steps / most_steps, self._progress_in_time(began, clock, enough, steps))
            passed = _Passed(self._rank(tour), tour, limits)
            if cheapest.limits != limits or passed.rank <= cheapest.rank:
                cheapest = passed
            is_due = offered - clock.left() > _SECONDS_BETWEEN_OFFERS + 10 * self._offer_reserve(clock)
            if is_due and not self._squeeze.is_on:
                offered = clock.left()
                if cheapest.rank < self._incumbent.best[:2]:
                    self._incumbent.offer(routes_of(self._graph, cheapest.tour))
        self._finish(cheapest.tour, batch)

    def _finish(self, tour: Ints, batch: int) -> None:
        """Make only the moves that save something, and offer the result."""
        for _ in range(_LAST_OFFERS):
            first_limit, limit = self._rules().limits
            tour = self._move(tour, 0.0, batch, (first_limit, limit, 0.0))
            self._incumbent.offer(routes_of(self._graph, tour))
            if self._rules().limits[1] >= limit:
                break

    def _progress_in_time(self, began: float, clock: Clock, enough: Enough, steps: int) -> float:
        """How far a round must have cooled by now, if it `began` with that much time left."""
        used = began - clock.left()
        towards_enough = min(used / self._span(enough.share * began, clock), steps / enough.steps)
        return max(towards_enough, used / self._span(began, clock))

    def _span(self, seconds: float, clock: Clock) -> float:
        """How long a round may cool if it has these seconds in all. It changes as either thread makes offers."""
        return max(seconds - self._reserve(clock), 1e-9)

    def _reserve(self, clock: Clock) -> float:
        """Time to keep for the batch under way, the cold one that ends a round, and the last offer."""
        return 2 * self._batch_seconds + self._offer_reserve(clock)

    def _offer_reserve(self, clock: Clock) -> float:
        return 0.0 if clock.counts_work else 0.02 + 2 * self._incumbent.offer_seconds

    def _reordered(self, tour: Ints, by_middles: bool, most_steps: int, clock: Clock) -> Ints:
        """The tour with its clusters in a better order, if there is one."""
        graph = self._graph
        other, steps = with_stretches_reordered(graph, tour, self._candidates.scale, by_middles, most_steps, self._rng)
        clock.spend(steps * _SECONDS_PER_REORDERING_STEP)
        if not steps:
            return tour
        if by_middles and math.isinf(self._rules().limits[1]):
            return other
        return other if (route_costs(graph, other) <= route_costs(graph, tour)).all() else tour

    def _move(self, tour: Ints, temperature: float, steps: int, limits: Limits, markup: float = 1.0) -> Ints:
        graph = self._graph
        if len(self._table.lookup):
            vary_legs(graph, self._table, self._candidates.neighbours, tour, self._rng)
        if len(tour) >= 4:
            chain = make_chain(graph, tour)
            exchange(
                graph, self._candidates, chain, temperature, int(steps * (1 - self._rebuild_share)), limits, self._rng
            )
            tour = _rotated_to_start(graph, chain.tour)
        linked = link_tour(graph, tour, markup * self._rules().skip_price, limits[:2], limits[2])
        rebuild(
            graph,
            self._candidates,
            linked,
            temperature,
            int(steps * self._rebuild_share / _STEPS_PER_REBUILT_STOP),
            self._rng,
        )
        return listed_tour(graph, linked)

    def _rank(self, tour: Ints) -> tuple[int, float]:
        """The required hotspots that a tour misses and its cost, by which solutions rank."""
        omitted = left_out(self._graph, self._rules().required, tour)
        return omitted.missed, float(route_costs(self._graph, tour).sum()) + omitted.penalty


def _rotated_to_start(graph: PoseGraph, tour: Ints) -> Ints:
    """The tour with the start first and home last, since exchanges may rotate and reverse it."""
    if not has_depot(graph):
        return tour
    tour = np.roll(tour, -int(np.argmax(tour == graph.hotspots)))
    return tour if tour[-1] == graph.hotspots + 1 else np.roll(tour[::-1], 1)
