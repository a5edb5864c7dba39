"""Single legs between sites, on the whole roadmap if that is quick to build, and otherwise on windows of it."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.legs import tuning
from turncost_planner.geometry.legs.roadmap import Roadmap, build_roadmap
from turncost_planner.geometry.legs.trace import ANY_HEADING, cheapest_leg, corners_of
from turncost_planner.geometry.legs.windows import roadmap_seconds, window_roadmap
from turncost_planner.geometry.walls import LEAST_RADIUS, clear_legs
from turncost_planner.kernels.compiling import Floats, Ints


class _Traced(NamedTuple):
    """A leg as the states flown on its roadmap. It is straight if there are none, unless its cost is infinite."""

    roadmap: Roadmap | None
    flown: Ints
    cost: float
    out: float
    back: float


class Tracer:
    """Traces legs and remembers them. `checkpoint` must not raise at the deadline, since a first plan needs legs.

    `whole_seconds` is the nominal time to build the whole roadmap, and `window_seconds` that spent on windows so far.
    """

    def __init__(
        self, space: FreeSpace, sites: Floats, weights: tuple[float, float], checkpoint: Checkpoint, cores: int
    ):
        self._cores = cores
        self._space, self._sites, self._weights, self._checkpoint = space, sites, weights, checkpoint
        self.whole_seconds, self.window_seconds = roadmap_seconds(space.arcs, len(sites)), 0.0
        self._whole: Roadmap | None = None
        self._windows: dict[tuple[int, int], Roadmap] = {}
        self._traced: dict[tuple[int, int, str, str], _Traced] = {}
        self._lock = threading.RLock()
        if not space.is_open and self.whole_seconds <= tuning.QUICK_ROADMAP_SECONDS:
            self.whole_roadmap(checkpoint)

    @property
    def has_whole_roadmap(self) -> bool:
        return self._whole is not None

    def whole_roadmap(self, checkpoint: Checkpoint) -> Roadmap:
        with self._lock:
            if self._whole is None:
                space = self._space
                tangents = space.tangents(checkpoint, self._cores)
                self._whole = build_roadmap(space.walls, space.arcs, tangents, self._sites, self._weights, checkpoint)
                self._best = np.full(len(self._whole.orbit), math.inf)
                self._windows.clear()
                self._traced.clear()
            return self._whole

    def leg(self, site: int, target: int) -> tuple[float, float, float]:
        """The cost of the cheapest leg with free headings, and the directions in which it leaves its two ends."""
        return self._trace(site, target, ANY_HEADING, ANY_HEADING)[2:]

    def corners(self, site: int, target: int, leave: float, arrive: float, step: float) -> Floats | None:
        """The corners of the cheapest leg between two headings (or `ANY_HEADING`), or None if there is no way."""
        roadmap, flown, cost, _, _ = self._trace(site, target, leave, arrive)
        if roadmap is None or not len(flown):
            return None if math.isinf(cost) else np.empty((0, 2))
        walls = self._space.walls
        # With no clearance to speak of, one corner is as good as many, and tiny legs would have no reliable direction.
        return corners_of(roadmap, walls, flown, step if walls.radius > 100 * LEAST_RADIUS else 0.9 * math.pi)

    def are_in_sight(self, sites: Ints, targets: Ints) -> list[bool]:
        return list(clear_legs(self._space.walls, self._sites[sites], self._sites[targets]))

    def _trace(self, site: int, target: int, leave: float, arrive: float) -> _Traced:
        key = site, target, repr(leave), repr(arrive)
        with self._lock:
            if key not in self._traced:
                traced = None if self._whole else self._trace_in_window(site, target, leave, arrive)
                if traced is None:
                    whole = self.whole_roadmap(self._checkpoint)
                    found = cheapest_leg(whole, self._space.walls, site, target, leave, arrive, self._best)
                    traced = _Traced(whole, *found)
                self._traced[key] = traced
            return self._traced[key]

    def _trace_in_window(self, site: int, target: int, leave: float, arrive: float) -> _Traced | None:
        """Widen the window until it has a way through. None if the whole roadmap is the better way."""
        space, pair = self._space, (min(site, target), max(site, target))
        ends, arc_count = self._sites[list(pair)], tuning.WINDOW_FIRST_ARCS
        if clear_legs(space.walls, ends[:1], ends[1:])[0]:
            east, north = self._sites[target] - self._sites[site]
            cost = self._weights[1] * math.hypot(east, north)
            return _Traced(None, np.empty(0, np.int64), cost, math.atan2(north, east), math.atan2(-north, -east))
        allowed = self.whole_seconds * min(max(len(self._traced) / len(self._sites), tuning.WINDOWS_ON_TRIAL), 1.0)
        most_arcs = tuning.WINDOW_MOST_SHARE_OF_ARCS * len(space.arcs)
        while pair in self._windows or (arc_count < most_arcs and self.window_seconds < allowed):
            window = self._windows.get(pair)
            if window is None:
                window = window_roadmap(space, ends, arc_count, self._weights, self._checkpoint)
                self.window_seconds += roadmap_seconds(window.arcs, 2)
            best, first = np.full(len(window.orbit), math.inf), pair.index(site)
            traced = _Traced(window, *cheapest_leg(window, space.walls, first, 1 - first, leave, arrive, best))
            if traced.cost < math.inf:
                self._windows[pair] = window
                return traced
            self._windows.pop(pair, None)
            arc_count *= tuning.WINDOW_GROWTH
        return None
