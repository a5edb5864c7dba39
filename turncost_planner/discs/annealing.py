"""The search among discs: simulated annealing on the order of the hotspots and the places where they are passed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.discs import tuning
from turncost_planner.discs.bends import bends_of
from turncost_planner.discs.circuit import NOBODY, Circuit
from turncost_planner.discs.flying import routes_of
from turncost_planner.discs.loading import CircuitLoader
from turncost_planner.discs.moves import Surroundings, make_moves
from turncost_planner.discs.serving import Serving
from turncost_planner.discs.targets import Discs
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.rng import Rng
from turncost_planner.model.limits import MAX_PENALTY
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route, has_work
from turncost_planner.model.sortie_limits import fits, has_sortie_limit
from turncost_planner.solvers.clock import Clock

_NO_SEEDS = np.empty(0, np.int64)
# The required hotspots that a circuit misses, and its cost with the penalties.
CircuitRank = tuple[int, float]


class Judge(Protocol):
    """Where the search reports as it goes. `limits` is the drain that the first route may have, and the others."""

    limits: tuple[float, float]
    offer_seconds: float

    @property
    def routes(self) -> Sequence[Route]:
        """The best routes so far."""

    def offer(self, routes: Sequence[Route]) -> bool:
        """Make these routes the best if they are valid and better, and say whether they were."""


class DiscSearch:
    """Improves the routes of one mission, and offers them to `judge`. Threads may share it, each with its `rng`."""

    def __init__(self, mission: Mission, space: FreeSpace, discs: Discs, gates: Floats, judge: Judge):
        self.mission, self.discs, self.offset, self.judge = mission, discs, space.offset, judge
        self.loader = CircuitLoader(mission, discs, gates, space.offset)
        self._walls, self._bends, self._neighbours = space.walls, bends_of(space), _neighbours(discs.centres)

    def tighten(self, routes: Sequence[Route], clock: Clock, rng: Rng) -> None:
        """Offer these routes with each hotspot passed where it costs least, in much the same order."""
        working = _WorkingCircuit(self, routes, clock, rng)
        working.tighten()
        working.offer()

    def search(self, clock: Clock, rng: Rng) -> None:
        """Anneal the best routes again and again, until the clock runs out or several rounds have gained nothing."""
        stalled = 0
        for heat in cycle(tuning.HEAT_SHARES):
            if stalled >= tuning.STALLED_ROUNDS or clock.left() <= 0:
                return
            before, working = self.judge.routes, _WorkingCircuit(self, self.judge.routes, clock, rng)
            working.tighten()
            if not working.anneal(heat):
                return
            stalled = stalled + 1 if self.judge.routes is before else 0

    def surroundings(self, circuit: Circuit) -> Surroundings:
        size, ends = len(circuit.stops), np.flatnonzero(circuit.stops["is_end"])
        serving = Serving(self._neighbours, ends, np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64))
        return Surroundings(self._walls, self._bends, serving)


class _WorkingCircuit:
    """One circuit, as one thread improves it."""

    def __init__(self, search: DiscSearch, routes: Sequence[Route], clock: Clock, rng: Rng):
        self._search, self._clock, self._rng, mission = search, clock, rng, search.mission
        # A drone that cannot even get home flies straight there, and takes no part in the search.
        is_stranded = mission.start is not None and not has_work(routes[0]) and not fits(routes[0], mission, True)
        self._settled, self._has_start = routes[:is_stranded], mission.start is not None and not is_stranded
        allowed = mission.max_routes or (math.inf if has_sortie_limit(mission) else 1)
        spare = int(min(allowed - len(routes), tuning.EMPTY_SORTIES))
        self._is_idle = mission.home is not None and len(routes) + spare == is_stranded
        if not self._is_idle:
            self._circuit = search.loader.circuit_of(routes[is_stranded:], self._has_start, spare)
            self._around = search.surroundings(self._circuit)

    def tighten(self, times: int = tuning.FIRST_TIGHTENINGS) -> None:
        count = len(self._search.discs.radii)
        for _ in range(0 if self._is_idle else times):
            seeds = np.arange(count)
            while len(seeds):
                seeds = seeds[self._move(tuning.BATCH_WORK, 0.0, seeds) :]

    def anneal(self, heat: float) -> bool:
        """Cool once, and offer the best circuit on the way. Returns whether there is time left for another round."""
        if self._is_idle:
            return False
        clock, judge, began = self._clock, self._search.judge, self._clock.left()
        hosts = self._circuit.stops["host"][: len(self._search.discs.radii)]
        corners = int(self._circuit.state["corners"][0] + np.count_nonzero(hosts == NOBODY))
        most_work = corners * min(tuning.ROUND_WORK_PER_PAIR * corners, tuning.ROUND_MOST_WORK_PER_CORNER)
        affordable = max(began, 0.0) / tuning.SECONDS_PER_WORK
        hottest = heat * tuning.HOT * math.sqrt(min(affordable / corners / tuning.HOT_WORK_PER_CORNER, 1.0))
        batch = min(min(most_work, affordable) / tuning.FEWEST_BATCHES + 1, tuning.BATCH_WORK)
        best, best_rank, best_limits = _copy(self._circuit), self._rank(), judge.limits
        work, progress, in_time, offered = 0.0, 0.0, 0.0, began
        while progress < 1:
            self._move(batch, _temperature(hottest, progress))
            work, in_time = work + batch, (began - clock.left()) / max(began - self._reserve(), 1e-9)
            progress = max(work / most_work, in_time)
            # A circuit is known to fit only the limits under which it was made.
            if (rank := self._rank()) <= best_rank or best_limits != judge.limits:
                best, best_rank, best_limits = _copy(self._circuit), rank, judge.limits
                if offered - clock.left() > tuning.SECONDS_BETWEEN_OFFERS + 3 * self._reserve() and progress < 1:
                    offered = clock.left()
                    self.offer()
        self._circuit = best
        self._finish(batch)
        return in_time < 1

    def _finish(self, batch: float) -> None:
        """Make only the moves that save something, and offer the result."""
        judge = self._search.judge
        for _ in range(tuning.LAST_OFFERS):
            limit = judge.limits[1]
            self._move(batch, 0.0)
            self.tighten(1)
            if self.offer() or judge.limits[1] >= limit:
                break

    def offer(self) -> bool:
        if self._is_idle:
            return False
        search = self._search
        routes = routes_of(self._circuit, search.mission, search.discs, search.offset, self._has_start)
        return search.judge.offer([*self._settled, *routes])

    def _move(self, work: float, heat: float, seeds: Ints = _NO_SEEDS) -> int:
        self._clock.cancel_point()
        state, (first_limit, limit) = self._circuit.state, self._search.judge.limits
        state["first_limit"], state["limit"] = first_limit if self._has_start else limit, limit
        scale = self._scale()
        moves = make_moves(self._circuit, self._around, seeds, float(work), heat * scale, scale, self._rng)
        self._clock.spend(float(state["work"][0]) * tuning.SECONDS_PER_WORK)
        return moves

    def _scale(self) -> float:
        """What a usual corner costs. Before anything is flown, a usual penalty stands in."""
        costs = self._circuit.stops["cost"]
        costs = costs[costs > 0] if costs.any() else np.minimum(self._search.discs.penalties, MAX_PENALTY)
        return float(min(costs.mean(), tuning.MOST_MEDIANS * np.median(costs))) or 1.0

    def _rank(self) -> CircuitRank:
        stops, penalties = self._circuit.stops, self._search.discs.penalties
        unpaid = penalties[stops["host"][: len(penalties)] == NOBODY]
        return int(np.isinf(unpaid).sum()), float(stops["cost"].sum() + unpaid[np.isfinite(unpaid)].sum())

    def _reserve(self) -> float:
        """Time to keep for the last batches and the last offer."""
        if self._clock.counts_work:
            return 0.0
        return tuning.RESERVE_SECONDS + tuning.RESERVE_FACTOR * self._search.judge.offer_seconds


def _temperature(hottest: float, progress: float) -> float:
    """The temperature this far into a round. It falls by a constant factor, and at last to zero."""
    cold, cold_at = min(tuning.COLD, hottest / 2), 1 - tuning.FREEZING_SHARE
    if progress < cold_at and hottest:
        return hottest * (cold / hottest) ** (progress / cold_at)
    return cold * (1 - progress) / tuning.FREEZING_SHARE


def _copy(circuit: Circuit) -> Circuit:
    changing = ("stops", "state", "drains", "loads")
    return circuit._replace(**{name: getattr(circuit, name).copy() for name in changing})


def _neighbours(centres: Floats) -> Ints:
    """Each hotspot itself, its nearest neighbours, and ever fewer of those further away."""
    ranks = np.array([rank for rank in tuning.NEIGHBOUR_RANKS if rank <= len(centres)])
    found = np.ascontiguousarray(KDTree(centres).query(centres, ranks)[1], np.int64)
    # Of hotspots at one place, any may have come first.
    found[:, 0] = np.arange(len(centres))
    return found
