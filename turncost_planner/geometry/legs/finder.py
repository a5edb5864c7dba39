"""Finds the legs between a mission's sites, and keeps their costs in a table for the solvers."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.legs import tuning
from turncost_planner.geometry.legs.exploring import legs_from
from turncost_planner.geometry.legs.tracer import Tracer
from turncost_planner.geometry.placement import Placement
from turncost_planner.geometry.walls import clear_legs
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.leg_table import DOUBTED, NO_LEG, build_table, first_legs, open_air_table
from turncost_planner.kernels.threads import map_on_cores

# The least radius of a searched site, since a radius of 0 means the open air, where all legs are straight.
_BARELY_SEARCHED = 1e-12


class LegFinder:
    """Finds the legs between sites, as far as it is asked to.

    `table` is replaced, never changed, as more legs are found, so that other threads may go on reading the old one.
    `checkpoint` must not raise at the deadline, since even a first plan needs some legs.
    """

    def __init__(
        self, space: FreeSpace, placement: Placement, weights: tuple[float, float], checkpoint: Checkpoint, cores: int
    ):
        self._cores = cores
        self._space, self._sites, self._count = space, placement.points, len(placement.points)
        self._distance_cost, self._doubtful = weights[1], placement.doubtful.copy()
        self._region = placement.region
        self.table = open_air_table(self._count)
        self.is_straight = space.is_open
        self.tracer = Tracer(space, self._sites, weights, checkpoint, cores)
        # Rows of (target, cost, direction out, direction back) from each site.
        self._rows, self._radius = [np.empty((0, 4))] * self._count, np.zeros(self._count)
        self._guess = tuning.UNKNOWN_LEG_FACTOR, tuning.UNKNOWN_LEG_HALF_TURNS * math.pi * weights[0]
        self._lock = threading.RLock()

    @property
    def has_roadmap(self) -> bool:
        """Whether the cheapest legs can be found without building the whole roadmap first."""
        return self.is_straight or self.tracer.has_whole_roadmap

    def explore(self, sites: Ints, labels: float, checkpoint: Checkpoint) -> None:
        """Search the whole roadmap from each site, until the search has made `labels` labels, which may be infinite."""
        sites = sites[self._radius[sites] < math.inf]
        if self.is_straight or not len(sites):
            return
        roadmap, everyone = self.tracer.whole_roadmap(checkpoint), np.arange(self._count)
        most_labels = int(min(labels, sys.maxsize))
        wants_all = math.isinf(labels) and len(sites) <= tuning.MOST_SITES_TO_COMPLETE
        tree = None if wants_all or self._count <= tuning.ALL_PAIRS_SITES else KDTree(roadmap.sites)

        def explore_share(share: Ints) -> None:
            newest = np.zeros(len(roadmap.orbit), np.int64)
            for site in share:
                checkpoint()
                nearby, radius = everyone, math.inf
                if tree is not None:
                    distances, nearby = tree.query(roadmap.sites[site], tuning.NEARBY_SITES)
                    radius = max(roadmap.distance_cost * distances[-1], 1e-9)
                found = legs_from(roadmap, self._space.walls, site, nearby, most_labels, radius, newest)
                if found[1] >= self._radius[site]:
                    self._rows[site], self._radius[site] = found[0], max(found[1], _BARELY_SEARCHED)
                self._doubtful[site] |= math.isinf(found[1]) and self._lacks_a_leg(site)

        shares = [sites[first :: self._cores] for first in range(self._cores)]
        try:
            map_on_cores(explore_share, shares, self._cores, checkpoint)
        finally:
            # A checkpoint that ends the searches early still leaves those that were made.
            self._rebuild_table()

    def explore_by_windows(self, has_time: Callable[[float], bool]) -> None:
        """Find the straight legs between near sites, then their detours, nearest first, with no whole roadmap.

        `has_time` is told the nominal seconds of each detour. Those found set the guess at the others.
        """
        near = KDTree(self._sites).query(self._sites, np.arange(2, min(tuning.SIGHTED_SITES + 1, self._count) + 1))[1]
        pairs = np.column_stack([np.tile(np.arange(self._count), near.shape[1]), near.T.ravel()])
        firsts = np.sort(np.unique(np.sort(pairs) @ [self._count, 1], return_index=True)[1])
        firsts = firsts[(first_legs(self.table, pairs[firsts]) == NO_LEG) & (pairs[firsts, 0] != pairs[firsts, 1])]
        pairs = pairs[firsts]
        starts, ends = self._sites[pairs[:, 0]], self._sites[pairs[:, 1]]
        east, north = (ends - starts).T
        costs = self._distance_cost * np.hypot(east, north)
        straight = np.column_stack([pairs[:, 1], costs, np.arctan2(north, east), np.arctan2(-north, -east)])
        in_sight = clear_legs(self._space.walls, starts, ends)
        self._add_rows(pairs[in_sight, 0], straight[in_sight])

        is_wanted = ~in_sight & (firsts < tuning.TRACED_SITES * self._count) & np.equal(*self._region[pairs].T)
        detours = []
        for site, target in pairs[is_wanted].tolist():
            before = self.tracer.window_seconds
            detours.append((target, *self.tracer.leg(site, target)))
            if not has_time(self.tracer.window_seconds - before):
                break
        if detours:
            self._add_rows(pairs[is_wanted, 0][: len(detours)], np.array(detours))
            self._guess = 1.0, float(np.mean(np.array(detours)[:, 1] - costs[is_wanted][: len(detours)]))
        self._radius = np.maximum(self._radius, _BARELY_SEARCHED)
        self._rebuild_table()

    def learn(self, pairs: Ints) -> None:
        """Add the cheapest leg of each of these pairs that has none yet."""
        if self.is_straight:
            return
        with self._lock:
            unknown = sorted(
                {(min(pair), max(pair)) for pair in pairs[first_legs(self.table, pairs) == NO_LEG].tolist()}
            )
            if unknown:
                rows = [(target, *self.tracer.leg(site, target)) for site, target in unknown]
                self._add_rows(np.array(unknown)[:, 0], np.array(rows))
                self._rebuild_table()

    def _lacks_a_leg(self, site: int) -> bool:
        """Whether a finished search missed a site of its own region, which only rounding can cause."""
        return len(np.unique(self._rows[site][:, 0])) < int(np.sum(self._region == self._region[site])) - 1

    def _add_rows(self, sites: Ints, rows: Floats) -> None:
        order = np.argsort(sites, kind="stable")
        owners, begins = np.unique(sites[order], return_index=True)
        for site, more in zip(owners.tolist(), np.split(rows[order], begins[1:]), strict=False):
            self._rows[site] = np.concatenate([self._rows[site], more])

    def _rebuild_table(self) -> None:
        """Make a new table from the legs found so far.

        Where both ends of a pair have been explored, the one that got further has every leg that the other has.
        """
        rows = np.concatenate(self._rows)
        source, target = (
            np.repeat(np.arange(self._count), [len(found) for found in self._rows]),
            rows[:, 0].astype(np.int64),
        )
        rank = np.argsort(np.argsort(self._radius, kind="stable"))
        keep = rank[source] > rank[target]
        keep[~keep] = ~np.isin(target[~keep] * self._count + source[~keep], source[keep] * self._count + target[keep])
        radius = np.where(self._doubtful, DOUBTED, self._radius)
        self.table = build_table(np.column_stack([source, target])[keep], rows[keep, 1:], radius, self._guess)
