"""A mission made ready to solve: its sites, the legs between them, and its pose graph."""

from __future__ import annotations

import math
import threading
from itertools import pairwise

import numpy as np

from turncost_planner.geometry.approaches import NUDGE
from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.heights import blocking
from turncost_planner.geometry.legs.finder import LegFinder
from turncost_planner.geometry.placement import Placement, place_sites
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.cost import angle_between, lengths_and_turns, path_cost
from turncost_planner.model.errors import LimitError, UnreachableError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Skipped
from turncost_planner.planning.skip_warnings import name_hotspots
from turncost_planner.planning.timing import RouteTimer
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.discretise import exact_graph
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, Terminal, build_graph, has_depot, with_passes
from turncost_planner.solvers.solution import Rules

# Straight legs round an arc are a little longer than the arc, so the search keeps this share of the range back.
_ARC_ALLOWANCE = 2e-5
_WEIGHT_OF_LONGEST_PASS = 20

_last_space: dict[object, FreeSpace] = {}
_last_space_lock = threading.Lock()


def free_space_of(mission: Mission, checkpoint: Checkpoint, cores: int = 1) -> FreeSpace:
    """The mission's free space. The last one is kept, so that a replan on an unchanged map skips the geometry."""
    key = blocking(mission), mission.fence, mission.map, mission.clearance
    space = _last_space.get(key) or FreeSpace(*key, checkpoint, cores)
    with _last_space_lock:
        _last_space.clear()
        _last_space[key] = space
    return space


class Problem:
    """A mission as solvers see it. A site is a place where one or more hotspots are visited.

    `ruled_out` are the hotspots that no plan can visit, and `fixed_penalty` is their penalties. `true_limits` is the
    range of the first route and of the others; `limits` is what the search keeps to, which leaves a little for flying
    arcs as corners. Where the battery limits time, `true_limits` is infinite and `timer` has the last word.

    A `placement` may bring passes. Their own costs are `pass_costs`, which the graph counts only as load.
    `extra_load` is the load of each site that is no part of a route's cost.
    """

    def __init__(
        self,
        mission: Mission,
        space: FreeSpace,
        strict: bool,
        checkpoint: Checkpoint,
        placement: Placement | None = None,
        cores: int = 1,
    ):
        self.mission, self.space, self._cores = mission, space, cores
        self.placement = placement or place_sites(mission, self.space, checkpoint)
        self.ruled_out = [Skipped(index, "unreachable") for index in self.placement.unreachable]
        required = [index for index in self.placement.unreachable if mission.hotspots[index].penalty is None]
        if strict and required:
            raise UnreachableError(f"required {name_hotspots(mission.hotspots, required)} cannot be reached")
        self.is_tour, self.timer = mission.problem == "tour", RouteTimer(mission, space.checker)
        limit = self.timer.first_limit() * (1 + 1e-7)
        self.true_limits = (math.inf, math.inf) if self.timer.limits_time else (limit - mission.range_used, limit)
        self.set_limit(limit if self.space.is_open else limit * (1 - _ARC_ALLOWANCE))
        self._build(checkpoint)
        if mission.route_limit is not None:
            self._explore_depot(checkpoint)
            fits = self.lone_loads(is_first=True) <= self.true_limits[0]
            if self.graph.most[-1]:
                fits |= self.lone_loads(is_first=False) <= self.true_limits[1]
            self.keep_only(fits, checkpoint)

    @property
    def fixed_penalty(self) -> float:
        return sum(self.mission.hotspots[skip.hotspot].penalty or 0.0 for skip in self.ruled_out)

    @property
    def has_sorties(self) -> bool:
        """Whether a range or landings make it more than one tour."""
        return has_depot(self.graph) and bool(self.graph.most[-1] > 0 or math.isfinite(self.limits[0]))

    @property
    def rules(self) -> Rules:
        return Rules(self.required, self._skip_price, self.limits)

    def set_limit(self, limit: float) -> None:
        """Set the load that the search may give a route on a fresh battery."""
        self.limits = limit - self.mission.range_used, limit

    def lone_loads(self, is_first: bool) -> Floats:
        """For each site, the load of a route to it alone: the first route, or a later one from home."""
        graph, visits = self.graph, map(self.visit_to, range(self.graph.hotspots))
        loads = [best_headings(graph, stops_of(graph, own, is_first))[1] + graph.stop_load[own].sum() for own in visits]
        return np.array(loads)

    def visit_to(self, site: int) -> Ints:
        """The sites of a route to this one alone: itself, and the other end of its pass."""
        mate = self._graph.mate[site]
        return np.array([site] if mate < 0 else [site, mate], np.int64)

    def keep_only(self, sites: Flags, checkpoint: Checkpoint) -> None:
        """Rule out the other sites, as out of range. A pass stays if either end does."""
        first = self.placement.first_pass_site
        sites[first:] = np.repeat(sites[first:].reshape(-1, 2).any(axis=1), 2)
        if not sites.all():
            self.ruled_out += [
                Skipped(index, "range") for site in np.flatnonzero(~sites) for index in self.placement.members[site]
            ]
            self.placement = self.placement.keeping(sites)
            self._build(checkpoint)
            self._explore_depot(checkpoint)

    @property
    def graph(self) -> PoseGraph:
        """The pose graph, with the legs found so far."""
        return self._graph._replace(table=self.legs.table)

    def explore(self, labels: float, checkpoint: Checkpoint) -> None:
        self.legs.explore(np.arange(len(self.graph.points)), labels, checkpoint)

    def learn(self, routes: Routes) -> None:
        """Make sure that the table has a real leg for every step of these routes."""
        if not self.legs.is_straight:
            stops = [stops_of(self.graph, route, index == 0).tolist() for index, route in enumerate(routes)]
            pairs = [pair for sites in stops for pair in pairwise(sites) if pair[0] != pair[1]]
            self.legs.learn(np.array(pairs, np.int64).reshape(-1, 2))

    def integer_graph(self, checkpoint: Checkpoint) -> PoseGraph:
        """The graph whose integer program has the mission's optimum, once every leg is known."""
        exact = exact_graph(self.graph)
        if exact is None:
            raise LimitError(
                "too many hotspots with free headings for an integer program: set orientations, or use auto"
            )
        return exact if self.is_tour else with_loops(exact, checkpoint)

    def _skip_prices(self) -> Floats:
        """Each site's penalty. A required hotspot adds more than all penalties and any detour together."""
        graph = self.graph
        extent = graph.distance_cost * float(np.ptp(graph.points, axis=0).sum()) if len(graph.points) else 0.0
        dearest_detour = min(self.limits[1], 1e4 * (extent + graph.turn_cost))
        return graph.penalty[: graph.hotspots] + self.required * (np.abs(graph.penalty).sum() + 10 * dearest_detour + 1)

    def _build(self, checkpoint: Checkpoint) -> None:
        mission, placement = self.mission, self.placement
        groups = [[mission.hotspots[index] for index in members] for members in placement.members]
        self.required = np.array([sum(hotspot.penalty is None for hotspot in group) for group in groups], float)
        weights = mission.turn_cost, mission.distance_cost
        self.legs = LegFinder(self.space, placement, weights, checkpoint, self._cores)
        gates, most_routes = (
            placement.points[len(groups) :],
            mission.max_routes or (len(groups) + 1 if mission.route_limit else 1),
        )
        self._graph = build_graph(
            placement.points[: len(groups)],
            [group[0].headings if group else () for group in groups],
            mission.orientations,
            np.array([sum(hotspot.penalty or 0.0 for hotspot in group) for group in groups], float),
            self.required > 0,
            weights,
            self.legs.table,
            mission.start and self._terminal(mission.start[:2], mission.start.yaw, gates[0]),
            mission.home and self._terminal(mission.home, None, gates[1]),
            min(most_routes, len(groups) + 1),
        )._replace(stop_load=self.timer.stop_load() * np.array([len(group) for group in groups], float))
        self.hotspot_weight, self.pass_costs = 1, np.array([path_cost(own.points, mission) for own in placement.passes])
        self.extra_load = self._graph.stop_load.copy()
        if placement.passes:
            self._add_passes()
        self._skip_price = self._skip_prices()

    def _add_passes(self) -> None:
        """Pair the last sites, and give each end half of its pass's load and of what leaving it out loses."""
        passes, first, graph = self.placement.passes, self.placement.first_pass_site, self._graph
        outward = np.array([own.points[[0, -1]] - own.points[[1, -2]] for own in passes]).reshape(-1, 2)
        is_required = np.array([own.value is None for own in passes])
        weights = is_required.astype(float)
        if self.mission.max_routes and self.mission.route_limit:
            # Where not all may fit, long passes count for more than short ones, and a hotspot for more than all.
            lengths = np.array([lengths_and_turns(own.points)[0].sum() for own in passes])
            weights *= np.ceil(_WEIGHT_OF_LONGEST_PASS * lengths / lengths.max())
            self.hotspot_weight += 2 * int(weights.sum())
        self.required = np.append(self.required[:first] * self.hotspot_weight, np.repeat(weights, 2))
        gains = np.where(is_required, 0.0, [own.value or 0.0 for own in passes] - self.pass_costs)
        ends = slice(first, graph.hotspots)
        graph.penalty[ends], graph.least[ends] = np.repeat(gains / 2, 2), np.repeat(is_required, 2)
        self.extra_load[ends] = np.repeat([len(own.points) / 2 for own in passes], 2) * self.timer.corner_load()
        graph.stop_load[ends] = self.extra_load[ends] + np.repeat(self.pass_costs / 2, 2)
        self._graph = with_passes(graph, np.arctan2(outward[:, 1], outward[:, 0]))

    def _terminal(self, place: tuple[float, float], yaw: float | None, gate: Floats) -> Terminal:
        east, north = gate - (place - self.space.offset)
        if math.hypot(east, north) <= NUDGE:
            return Terminal(gate[0], gate[1], yaw)
        course = math.atan2(north, east)
        turn = 0.0 if yaw is None else angle_between(yaw, course)
        return Terminal(
            gate[0],
            gate[1],
            course,
            self.mission.distance_cost * math.hypot(east, north) + self.mission.turn_cost * turn,
        )

    def _explore_depot(self, checkpoint: Checkpoint) -> None:
        """Without the whole roadmap, what is out of range is judged by the open air, which rules out too little."""
        if self.legs.has_roadmap:
            self.legs.explore(self.graph.hotspots + np.arange(2), math.inf, checkpoint)
