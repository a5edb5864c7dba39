"""Works the bound out on ever finer cells, for as long as the clock allows."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.discs.bound import tuning
from turncost_planner.discs.bound.ascent import DiscPrices, sweep
from turncost_planner.discs.bound.cells import Cells, cells_of, pairs_of
from turncost_planner.discs.bound.moats import crossing_cost
from turncost_planner.discs.bound.relaxed import Relaxed, cost_without_a_tour
from turncost_planner.solvers.clock import Clock


class DiscBound:
    """Bounds the cost of a relaxed mission that has tours. `limit` is the most that one route may cost.

    To visit every disc takes at least `routes` routes.
    """

    def __init__(self, nodes: Relaxed, limit: float, on_bound: Callable[[float], None], routes: int = 1):
        self._nodes, self._scale, self._limit, self._on_bound = nodes, _usual_visit(nodes), limit, on_bound
        count = len(nodes.radii)
        neighbours = np.clip(tuning.PAIRS // count, tuning.FEWEST_NEIGHBOURS, tuning.MOST_NEIGHBOURS)
        self._pairs, self._routes = pairs_of(nodes, int(neighbours)), routes if np.isinf(nodes.penalties).all() else 1

    def run(self, clock: Clock) -> None:
        """The coarsest cells are always used. Finer ones follow if there is time for enough sweeps on them."""
        nodes, prices, pace = self._nodes, None, 1.0
        for sectors, slots, smoothing, most_sweeps in tuning.LEVELS:
            work = self._sweep_seconds(sectors, slots)
            sweeps = int(min(clock.left() * tuning.LEVEL_SHARE / (pace * work), most_sweeps))
            if prices is not None and sweeps < tuning.FEWEST_SWEEPS:
                return
            cells, began = cells_of(nodes, sectors, slots), clock.left()
            prices = _refined(prices, len(nodes.radii), cells)
            # This sweep changes no price, but works out the ports of the new cells.
            self._sweep(cells, prices, smoothing, 0.0, clock)
            sweeps = max(sweeps, tuning.FEWEST_SWEEPS)
            for done in range(sweeps):
                self._sweep(cells, prices, smoothing * tuning.COOLING ** (done / sweeps), 1.0, clock)
                if clock.left() <= tuning.EXACT_SWEEPS * pace * work:
                    break
            if math.isfinite(began):
                pace = max((began - clock.left()) / ((done + 2) * work), 1e-3)
            self._prove(cells, DiscPrices(*(array.copy() for array in prices)), clock)

    def _prove(self, cells: Cells, prices: DiscPrices, clock: Clock) -> None:
        nodes = self._nodes
        for _ in range(tuning.EXACT_SWEEPS):
            self._sweep(cells, prices, 0.0, 1.0, clock)
        tour = float(prices.visits.sum()) + (prices.visits[0] * (self._home_legs - 1) if nodes.ends else 0.0)
        # Only a leg's own length is left over, less what its ends are priced at and may pass on round the rim.
        highest = prices.vertices.max(axis=(1, 2)) + nodes.distance_cost * nodes.radii * math.tau / cells.sectors
        highest[: nodes.ends] = prices.visits[: nodes.ends]
        tour += crossing_cost(nodes, highest, clock.cancel_point)
        bound = min(tour * (1 - 1e-9) - 1e-7 * len(nodes.radii), cost_without_a_tour(nodes))
        self._on_bound(bound)
        if nodes.has_sorties and np.isinf(nodes.penalties).all():
            self._routes = max(self._routes, math.ceil(bound / self._limit - 1e-6))

    @property
    def _home_legs(self) -> int:
        return 2 * self._routes - (self._nodes.ends == 2)

    def _sweep(self, cells: Cells, prices: DiscPrices, smoothing: float, stride: float, clock: Clock) -> None:
        count, seconds = len(self._nodes.radii), self._sweep_seconds(cells.sectors, cells.slots)
        block = max(int(count * tuning.SECONDS_PER_CALL / seconds), 1)
        for begin in range(0, count, block):
            clock.cancel_point()
            end = min(begin + block, count)
            sweep(self._nodes, cells, self._pairs, prices, begin, end, self._home_legs, smoothing * self._scale, stride)
        clock.spend(seconds)

    def _sweep_seconds(self, sectors: int, slots: int) -> float:
        """The nominal time of one sweep."""
        crossed = np.diff(self._pairs.angles).sum() * sectors / math.tau + len(self._pairs.others)
        turns = len(self._nodes.radii) * sectors * (sectors + 12 * slots)
        return float(tuning.SECONDS_PER_PORT * crossed * slots + tuning.SECONDS_PER_TURN * turns)


def _usual_visit(nodes: Relaxed) -> float:
    """Roughly what one more visit adds to a good tour, which is the unit of the smoothing."""
    nearest = np.median(KDTree(nodes.centres).query(nodes.centres, [min(len(nodes.radii), 2)])[0])
    return float(tuning.USUAL_LEG * nodes.distance_cost * nearest + tuning.USUAL_TURN * nodes.turn_cost)


def _refined(coarse: DiscPrices | None, count: int, cells: Cells) -> DiscPrices:
    """Prices for these cells, each as in the coarse cell that holds it."""
    sectors, slots = cells.sectors, cells.slots
    if coarse is None:
        return DiscPrices(np.zeros((count, slots + 2, sectors)), np.zeros((count, sectors, slots)), np.zeros(count))
    _, old_sectors, old_slots = coarse.ports.shape
    slot = ((np.arange(slots) + 0.5) * old_slots / slots).astype(np.int64)
    sector = ((np.arange(sectors) + 0.5) * old_sectors / sectors).astype(np.int64)
    vertices = coarse.vertices[:, np.append(slot, [old_slots, old_slots + 1])[:, None], sector]
    ports = coarse.ports[:, sector[:, None], slot]
    return DiscPrices(np.ascontiguousarray(vertices), np.ascontiguousarray(ports), coarse.visits.copy())
