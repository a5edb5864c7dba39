"""The search: simulated annealing on the order of the visits.

A round starts hot, when it accepts many moves that make the tour dearer, and cools until it accepts none. Its moves are
edge exchanges (`exchange`), ruin and recreate (`rebuild`), and reordering clusters (`stretches`). Its result is then
crossed with the best plan (`crossing`).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.kernels.leg_table import LegTable
from turncost_planner.kernels.rng import Rng
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.discretise import has_free_headings
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, has_depot, has_tank
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.search.candidates import Candidates
from turncost_planner.solvers.search.crossing import crossed
from turncost_planner.solvers.search.exchange import Limits, exchange, make_chain
from turncost_planner.solvers.search.leg_choice import vary_legs, with_leg_choices
from turncost_planner.solvers.search.rebuild import LinkedTour, link_tour, listed_tour, rebuild
from turncost_planner.solvers.search.squeeze import Squeeze
from turncost_planner.solvers.search.stretches import with_stretches_reordered
from turncost_planner.solvers.solution import BestSoFar, Rules, left_out
from turncost_planner.solvers.tour_cost import route_costs, routes_of, tour_of


class Enough(NamedTuple):
    """When a round may end before its clock does: once it has had this `share` of the time and made these `steps`."""

    share: float
    steps: int = 1


_WHOLE_CLOCK = Enough(1.0)


class _Passed(NamedTuple):
    """A tour that a round has come by, with its rank. It is known to fit only the `limits` under which it was made."""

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
        is_limited = math.isfinite(rules().limits[0]) or has_tank(graph)
        chooses_stops = (graph.least[: graph.hotspots] == 0).any() or self._spare_routes or is_limited
        needs_rebuilding = chooses_stops or has_free_headings(graph)
        self._rebuild_share = tuning.LARGER_REBUILD_SHARE if needs_rebuilding else tuning.REBUILD_SHARE

    def search(self, clock: Clock, first_routes: Routes, starts_afresh: bool = True) -> None:
        """Anneal again and again until the clock runs out. `first_routes` should leave out as little as they can.

        A long round from a fresh start finds a good shape. As many steps then go into short rounds from the best plan.
        """
        stops, markups, reheats = self._graph.hotspots, cycle(tuning.MARKUPS), cycle(tuning.REHEATS)
        most_per_stop = min(tuning.ROUND_STEPS_PER_PAIR * stops, tuning.ROUND_MOST_STEPS_PER_HOTSPOT)
        longest = tuning.ROUND_BASE_STEPS + stops * most_per_stop
        enough = Enough(tuning.FRESH_SHARE, max(tuning.FRESH_LEAST_STEPS_PER_HOTSPOT * stops, 1))
        reheating = 0 if starts_afresh else longest
        with suppress(Stopped):
            while clock.left() > self._reserve(clock):
                clock.checkpoint()
                if reheating <= 0 or not self._incumbent.best.routes:
                    self.anneal(first_routes, clock, tuning.HOT, longest, next(markups), True, enough)
                    reheating = longest
                    continue
                hottest, steps_per_stop = next(reheats)
                steps = min(tuning.ROUND_BASE_STEPS + stops * steps_per_stop, longest)
                self.anneal(self._incumbent.best.routes, clock, hottest, steps, next(markups))
                reheating -= steps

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
        """Make one round: cool from `hottest` until the steps or the clock run out, and offer the better tours found.

        The round ends from the cheapest tour that it has come by, since even a cool tour drifts out of a narrow valley.
        If the routes are fresh, and so have nothing worth keeping, the round may also make them dearer in order to put
        far-apart clusters in a better order, or to fit in every required hotspot.
        """
        self._table = self._known_legs()
        self._graph = with_leg_choices(self._graph, self._table)
        empty = [np.empty(0, np.int64)] * min(tuning.EMPTY_SORTIES, self._spare_routes + 1 - max(len(routes), 1))
        tour = tour_of(self._graph, (routes or [np.empty(0, np.int64)]) + empty)
        if len(tour) < 2:
            return
        batch = _batch_steps(len(tour), most_steps)
        began = offered = clock.left()
        steps, progress, reorderings = 0, 0.0, 0
        likely_steps = min(most_steps, self._span(enough.share * began, clock) / tuning.SECONDS_PER_STEP)
        reordering_steps = int(tuning.REORDERING_SHARE * likely_steps)
        self._squeeze.begin(self._graph, self._rules(), tour, is_fresh)
        cheapest = _Passed((0, 0.0), tour, None)
        while progress < 1:
            clock.cancel_point()
            if progress * tuning.REORDERINGS >= reorderings:
                tour = self._reordered(tour, is_fresh and not reorderings, reordering_steps, clock)
                reorderings += 1
            markup = 1 + first_markup * max(1 - progress / tuning.MARKUP_UNTIL, 0.0)
            limits = self._squeeze.limits(self._graph, self._rules(), tour, progress, steps)
            before = clock.left()
            tour = self._move(tour, _temperature(hottest, progress) * self._candidates.scale, batch, limits, markup)
            self._batch_seconds = before - clock.left() if before < math.inf else 0.0
            steps += batch
            clock.spend(batch * tuning.SECONDS_PER_STEP)
            progress = max(steps / most_steps, self._progress_in_time(began, clock, enough, steps))
            passed = _Passed(self._rank(tour), tour, limits)
            if cheapest.limits != limits or passed.rank <= cheapest.rank:
                cheapest = passed
            pause = tuning.SECONDS_BETWEEN_OFFERS + tuning.RESERVES_BETWEEN_OFFERS * self._offer_reserve(clock)
            if offered - clock.left() > pause and not self._squeeze.is_on:
                offered = clock.left()
                if cheapest.rank < self._incumbent.best[:2]:
                    self._incumbent.offer(routes_of(self._graph, cheapest.tour))
        self._finish(cheapest.tour, batch)

    def _finish(self, tour: Ints, batch: int) -> None:
        """Make only the moves that save something, and offer the result."""
        for _ in range(tuning.LAST_OFFERS):
            first_limit, limit = self._rules().limits
            tour = self._move(tour, 0.0, batch, (first_limit, limit, 0.0))
            self._incumbent.offer(routes_of(self._graph, self._crossed_with_best(tour)))
            if self._rules().limits[1] >= limit:
                break

    def _crossed_with_best(self, tour: Ints) -> Ints:
        """A mix of this tour and the best plan's, if that beats both and fits. Otherwise this tour."""
        graph, best = self._graph, tour_of(self._graph, self._incumbent.best.routes)
        if min(len(tour), len(best)) < tuning.FEWEST_STOPS_TO_CROSS:
            return tour
        mixed = _rotated_to_start(graph, crossed(graph, self._rules().skip_price, tour, best))
        if len(mixed) < 2 or self._rank(mixed) >= min(self._rank(tour), self._rank(best)):
            return tour
        linked = self._linked(mixed)
        return mixed if min(linked.spare.min(), linked.room.min()) >= 0 else tour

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
        if clock.counts_work:
            return 0.0
        return tuning.OFFER_RESERVE_SECONDS + tuning.OFFER_RESERVE_FACTOR * self._incumbent.offer_seconds

    def _reordered(self, tour: Ints, by_middles: bool, most_steps: int, clock: Clock) -> Ints:
        """The tour with its clusters in a better order, if there is one."""
        graph = self._graph
        other, steps = with_stretches_reordered(graph, tour, self._candidates.scale, by_middles, most_steps, self._rng)
        clock.spend(steps * tuning.SECONDS_PER_REORDERING_STEP)
        if not steps:
            return tour
        if has_tank(graph) and self._linked(other).room.min() < 0:
            return tour
        if by_middles and math.isinf(self._rules().limits[1]):
            return other
        return other if (route_costs(graph, other) <= route_costs(graph, tour)).all() else tour

    def _linked(self, tour: Ints) -> LinkedTour:
        rules = self._rules()
        return link_tour(self._graph, tour, rules.skip_price, rules.limits)

    def _move(self, tour: Ints, temperature: float, steps: int, limits: Limits, markup: float = 1.0) -> Ints:
        graph = self._graph
        if len(self._table.lookup):
            vary_legs(graph, self._table, self._candidates.neighbours, tour, self._rng)
        if len(tour) >= 4:
            chain = make_chain(graph, self._candidates, tour)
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
            int(steps * self._rebuild_share / tuning.STEPS_PER_REBUILT_STOP),
            self._rng,
        )
        return listed_tour(graph, linked)

    def _rank(self, tour: Ints) -> tuple[int, float]:
        """The required hotspots that a tour misses and its cost, by which solutions rank."""
        omitted = left_out(self._graph, self._rules().required, tour)
        return omitted.missed, float(route_costs(self._graph, tour).sum()) + omitted.penalty


def _batch_steps(stops: int, round_steps: float) -> int:
    wanted = max(tuning.BATCH_FEWEST_STEPS, tuning.BATCH_STEPS_PER_STOP * stops)
    return int(min(wanted, round_steps / tuning.FEWEST_BATCHES, tuning.BATCH_MOST_STEPS))


def _temperature(hottest: float, progress: float) -> float:
    """The temperature this far into a round, in typical edges. It falls by a constant factor, and at last to zero."""
    cold_at = 1 - tuning.FREEZING_SHARE
    if progress < cold_at:
        return hottest * (tuning.COLD / hottest) ** (progress / cold_at)
    return tuning.COLD * (1 / tuning.FREEZING_SHARE) * (1 - progress)


def _rotated_to_start(graph: PoseGraph, tour: Ints) -> Ints:
    """The tour with the start first and home last, since exchanges may rotate and reverse it."""
    if not has_depot(graph):
        return tour
    tour = np.roll(tour, -int(np.argmax(tour == graph.hotspots)))
    return tour if tour[-1] == graph.hotspots + 1 else np.roll(tour[::-1], 1)
