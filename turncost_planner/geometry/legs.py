"""The legs between one mission's sites: a table of costs for the solvers, and corners for the plan."""

from __future__ import annotations

import math
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.roadmap import build_roadmap
from turncost_planner.geometry.sweep import sweep
from turncost_planner.geometry.trace import cheapest_leg, corners_of
from turncost_planner.geometry.walls import LEAST_RADIUS
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.leg_table import are_known, build_table, open_air_table

_ALL_PAIRS_SITES = 1500
_NEARBY_SITES = 256
_MOST_SITES_TO_COMPLETE = 3000


class LegFinder:
    """Finds the legs between sites, as far as it is asked to.

    `table` is replaced, never changed, as more legs are found.
    """

    def __init__(self, space: FreeSpace, sites: Floats, tangents: list[Floats], turn_cost: float, distance_cost: float):
        self._space, self._count = space, len(sites)
        self.table = open_air_table(len(sites))
        self.is_straight = space.is_open
        if not self.is_straight:
            self._roadmap = build_roadmap(space, sites, tangents, turn_cost, distance_cost)
            self._best = np.full(len(self._roadmap.lane), math.inf)
        self._rows, self._radius = [np.empty((0, 4))] * len(sites), np.zeros(len(sites))
        self._traced: dict[tuple[int, int, str, str], tuple[Ints, float, float, float]] = {}
        self._lock = threading.RLock()

    def explore(self, sites: Ints, labels: float, cores: int, checkpoint: Checkpoint) -> None:
        """Search for legs from each site, until the search has made `labels` labels, which may be infinite."""
        sites = sites[self._radius[sites] < math.inf]
        if self.is_straight or not len(sites):
            return
        roadmap, everyone = self._roadmap, np.arange(self._count)
        wants_all = math.isinf(labels) and len(sites) <= _MOST_SITES_TO_COMPLETE
        tree = None if wants_all or self._count <= _ALL_PAIRS_SITES else KDTree(roadmap.sites)

        def explore_share(share: Ints) -> None:
            newest = np.zeros(len(roadmap.lane), np.int64)
            for site in share:
                checkpoint()
                nearby, radius = everyone, math.inf
                if tree is not None:
                    distances, nearby = tree.query(roadmap.sites[site], _NEARBY_SITES)
                    radius = max(roadmap.distance_cost * distances[-1], 1e-9)
                found = sweep(roadmap, self._space.walls, site, nearby, int(min(labels, sys.maxsize)), radius, newest)
                if found[1] >= self._radius[site]:
                    self._rows[site], self._radius[site] = found[0], max(found[1], 1e-12)

        with ThreadPoolExecutor(cores) as pool:
            shares = [pool.submit(explore_share, sites[share::cores]) for share in range(cores)]
        # A checkpoint that ends the sweeps early still leaves those that were made.
        self._rebuild_table()
        for share in shares:
            share.result()

    def learn(self, pairs: Ints) -> None:
        """Add the cheapest leg of each of these pairs that has none yet."""
        if self.is_straight:
            return
        with self._lock:
            unknown = {(min(pair), max(pair)) for pair in pairs[~are_known(self.table, pairs)].tolist()}
            for site, target in sorted(unknown):
                _, cost, out, back = self._trace(site, target, math.nan, math.nan)
                self._rows[site] = np.vstack([self._rows[site], [target, cost, out, back]])
            if unknown:
                self._rebuild_table()

    def corners(self, site: int, target: int, leave: float, arrive: float, step: float) -> Floats | None:
        """The corners of the cheapest leg between two headings (NaN if free), or None if there is no way."""
        flown, cost, _, _ = self._trace(site, target, leave, arrive)
        if not len(flown):
            return None if math.isinf(cost) else np.empty((0, 2))
        space = self._space
        # With no clearance to speak of, one corner is as good as many, and tiny legs would have no reliable direction.
        step = step if space.walls.radius > 100 * LEAST_RADIUS else 0.9 * math.pi
        return corners_of(self._roadmap, space.walls, space.arcs, flown, step) + space.offset

    def _trace(self, site: int, target: int, leave: float, arrive: float) -> tuple[Ints, float, float, float]:
        key = site, target, repr(leave), repr(arrive)
        with self._lock:
            if key not in self._traced:
                space = self._space
                self._traced[key] = cheapest_leg(
                    self._roadmap, space.walls, space.arcs, site, target, leave, arrive, self._best
                )
            return self._traced[key]

    def _rebuild_table(self) -> None:
        """Make a new table from the legs found so far.

        Where both ends of a pair have swept, the one that got further has every leg that the other has.
        """
        rows = np.concatenate(self._rows)
        source, target = (
            np.repeat(np.arange(self._count), [len(found) for found in self._rows]),
            rows[:, 0].astype(np.int64),
        )
        rank = np.argsort(np.argsort(self._radius, kind="stable"))
        keep = rank[source] > rank[target]
        keep[~keep] = ~np.isin(target[~keep] * self._count + source[~keep], source[keep] * self._count + target[keep])
        self.table = build_table(np.column_stack([source, target])[keep], rows[keep, 1:], self._radius.copy())
