"""A mission made ready to solve: its sites, the legs between them, and its pose graph."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from turncost_planner.autopilot.timing import RouteTimer
from turncost_planner.geometry.approaches import NUDGE
from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.heights import blocking
from turncost_planner.geometry.legs.finder import LegFinder
from turncost_planner.geometry.placement import Pass, Placement, place_sites
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model import sortie_limits
from turncost_planner.model.cost import angle_between, lengths_and_turns, path_cost
from turncost_planner.model.errors import LimitError, UnreachableError
from turncost_planner.model.mission import Mission
from turncost_planner.model.omissions import name_hotspots, skip_penalty
from turncost_planner.model.result import Skipped
from turncost_planner.planning import tuning
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.discretise import exact_graph
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import (
    NO_MATE,
    PoseGraph,
    Routes,
    Terminal,
    build_graph,
    has_depot,
    with_passes,
)
from turncost_planner.sweeping.figures import legs_of
from turncost_planner.sweeping.slopes import Slopes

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


@dataclass(frozen=True, eq=False)
class Problem:
    """A mission as solvers see it, in which a site is a place where hotspots are visited or a pass ends.

    Nothing changes it once it is made. Only its `legs`, which are a cache, come to know more of the true costs.
    Solvers limit a route's drain: its cost, plus a fixed amount for each stop that stands for the time spent there.
    """

    mission: Mission
    space: FreeSpace
    timer: RouteTimer
    placement: Placement
    legs: LegFinder
    cores: int
    # The hotspots that no plan can visit.
    ruled_out: tuple[Skipped, ...]
    # For each site, how much leaving it out counts as missed. A required hotspot counts `hotspot_weight`.
    required: Floats
    hotspot_weight: int
    # The cost of flying each pass, which the graph counts only as drain.
    pass_costs: Floats
    # For each site, the drain that is no part of a route's cost.
    extra_drain: Floats
    _graph: PoseGraph
    # The sites that fit a route of their own, although the search's drains may say otherwise.
    far_sites: tuple[int, ...] = ()

    @property
    def graph(self) -> PoseGraph:
        """The pose graph, with the legs found so far."""
        return self._graph._replace(table=self.legs.table)

    @property
    def is_tour(self) -> bool:
        return self.mission.problem == "tour"

    @cached_property
    def has_sortie_limit(self) -> bool:
        return sortie_limits.has_sortie_limit(self.mission)

    @property
    def has_sorties(self) -> bool:
        """Whether a limit or landings make it more than one tour."""
        return has_depot(self._graph) and bool(self._graph.most[-1] > 0 or self.has_sortie_limit)

    @cached_property
    def fixed_penalty(self) -> float:
        """The penalties that every plan pays."""
        return skip_penalty(self.mission, self.ruled_out)

    @property
    def true_limits(self) -> tuple[float, float]:
        """The drains that no first route, and no later one, can exceed and still fit. Bounds may rely on them."""
        return (math.inf, math.inf) if self._drains_are_guesses else self._limits(self._battery_drain)

    @property
    def first_limits(self) -> tuple[float, float]:
        """The drains that the search keeps to, until a solution corrects them."""
        kept_back = 0.0 if self.space.is_open else tuning.RANGE_KEPT_FOR_ARCS
        return self._limits(self._battery_drain * (1 - kept_back))

    def limits_within(self, drain: float) -> tuple[float, float]:
        """The search's limits if a fresh sortie may have this drain. They stay within a range that is exact."""
        return self._limits(drain if self._drains_are_guesses else min(drain, self.first_limits[1]))

    @cached_property
    def skip_price(self) -> Floats:
        """Each site's penalty. A required hotspot adds more than all penalties and any detour together."""
        graph = self._graph
        extent = graph.distance_cost * float(np.ptp(graph.points, axis=0).sum()) if len(graph.points) else 0.0
        dearest_detour = min(self.first_limits[1], 1e4 * (extent + graph.turn_cost))
        return graph.penalty[: graph.hotspots] + self.required * (np.abs(graph.penalty).sum() + 10 * dearest_detour + 1)

    def lone_drains(self, is_first: bool) -> Floats:
        """For each site, the drain of a route to it alone: the first route, or a later one from home."""
        graph, visits = self.graph, map(self.visit_to, range(self.graph.hotspots))
        return np.array(
            [
                best_headings(graph, stops_of(graph, sites, is_first))[1] + graph.stop_drain[sites].sum()
                for sites in visits
            ]
        )

    def fits_tanks(self, routes: Routes) -> bool:
        """Whether each route's tank holds the loads of its sites."""
        graph = self._graph
        tanks = (graph.tank if index else graph.first_tank for index in range(len(routes)))
        return all(graph.stop_load[sites].sum() <= tank for sites, tank in zip(routes, tanks, strict=True))

    def visit_to(self, site: int) -> Ints:
        """The sites of a route to this one alone: itself, and the other end of its pass."""
        mate = self._graph.mate[site]
        return np.array([site] if mate == NO_MATE else [site, mate], np.int64)

    def with_whole_passes(self, sites: Flags) -> Flags:
        """The chosen sites, and the other end of each pass that has one end among them."""
        first = self.placement.first_pass_site
        return np.append(sites[:first], np.repeat(sites[first:].reshape(-1, 2).any(axis=1), 2)).astype(bool)

    def keeping(self, sites: Flags, checkpoint: Checkpoint) -> Problem:
        """The problem with the other sites ruled out, as out of range. A pass stays if either end does."""
        sites = self.with_whole_passes(sites)
        if sites.all():
            return self
        members = self.placement.members
        beyond = [Skipped(index, "range") for site in np.flatnonzero(~sites) for index in members[site]]
        placement, ruled_out = self.placement.keeping(sites), (*self.ruled_out, *beyond)
        return _problem_of(self.mission, self.space, self.timer, placement, ruled_out, checkpoint, self.cores)

    def explore(self, labels: float, checkpoint: Checkpoint) -> None:
        """Search for the legs from every site, with this many labels for each. An infinite number finds them all."""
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

    @property
    def _drains_are_guesses(self) -> bool:
        """Whether a drain may overstate what a route takes: with an autopilot's times, or the slopes of passes."""
        has_sloping_passes = self.timer.counts_climbs and self.mission.terrain is not None and self.placement.passes
        return self.timer.limits_time or bool(has_sloping_passes)

    @property
    def _battery_drain(self) -> float:
        # Solvers get a part of the tolerance, so that their own rounding cannot take a route past the whole of it.
        return self.timer.battery_drain() * (1 + sortie_limits.TOLERANCE / 4)

    def _limits(self, fresh: float) -> tuple[float, float]:
        return fresh - self.mission.range_used, fresh


def make_problem(
    mission: Mission,
    space: FreeSpace,
    strict: bool,
    checkpoint: Checkpoint,
    placement: Placement | None = None,
    cores: int = 1,
) -> Problem:
    """The problem of a mission, without what cannot be reached or is out of range. A `placement` may bring passes."""
    placement = placement or place_sites(mission, space, checkpoint)
    required = [index for index in placement.unreachable if mission.hotspots[index].penalty is None]
    if strict and required:
        raise UnreachableError(f"required {name_hotspots(mission.hotspots, required)} cannot be reached")
    ruled_out = tuple(Skipped(index, "unreachable") for index in placement.unreachable)
    problem = _problem_of(mission, space, RouteTimer(mission, space.checker), placement, ruled_out, checkpoint, cores)
    if not problem.has_sortie_limit:
        return problem
    graph = problem.graph
    loads = graph.stop_load * np.where(graph.mate[: graph.hotspots] == NO_MATE, 1, 2)
    in_range = (problem.lone_drains(is_first=True) <= problem.true_limits[0]) & (loads <= graph.first_tank)
    if graph.most[-1]:
        in_range |= (problem.lone_drains(is_first=False) <= problem.true_limits[1]) & (loads <= graph.tank)
    return problem.keeping(in_range, checkpoint)


def _problem_of(
    mission: Mission,
    space: FreeSpace,
    timer: RouteTimer,
    placement: Placement,
    ruled_out: tuple[Skipped, ...],
    checkpoint: Checkpoint,
    cores: int,
) -> Problem:
    groups = [[mission.hotspots[index] for index in members] for members in placement.members]
    required = np.array([sum(hotspot.penalty is None for hotspot in group) for group in groups], float)
    weights, is_limited = (mission.turn_cost, mission.distance_cost), sortie_limits.has_sortie_limit(mission)
    legs = LegFinder(space, placement, weights, checkpoint, cores)
    gates, most_routes = placement.points[len(groups) :], mission.max_routes or (len(groups) + 1 if is_limited else 1)
    extra_drain = np.array([sum(map(timer.stop_drain, members)) for members in placement.members], float)
    graph = build_graph(
        placement.points[: len(groups)],
        [group[0].headings if group else () for group in groups],
        mission.orientations,
        np.array([sum(hotspot.penalty or 0.0 for hotspot in group) for group in groups], float),
        required > 0,
        weights,
        legs.table,
        mission.start and _terminal(mission, mission.start[:2] - space.offset, mission.start.yaw, gates[0]),
        mission.home and _terminal(mission, mission.home - space.offset, None, gates[1]),
        min(most_routes, len(groups) + 1),
    )._replace(stop_drain=extra_drain.copy())

    passes, first, hotspot_weight = placement.passes, placement.first_pass_site, 1
    pass_costs = np.array([path_cost(each.points, mission) for each in passes])
    if passes:
        hotspot_weight, pass_weights = _weights(passes, may_run_out=is_limited and mission.max_routes is not None)
        required = np.append(required[:first] * hotspot_weight, np.repeat(pass_weights, 2))
        extra_drain[first:] = np.repeat([len(each.points) / 2 for each in passes], 2) * timer.corner_drain()
        if timer.counts_climbs:
            # Otherwise one steep pass would shorten every sortie, since the search has one limit for them all.
            slopes = Slopes(mission, space.offset)
            extra_drain[first:] += np.repeat([slopes.cost(legs_of([each.points])) / 2 for each in passes], 2)
        graph = _with_pass_ends(graph, passes, pass_costs, extra_drain[first:])
    if mission.tank is not None:
        graph = _with_tank(graph, mission, placement, timer.battery_drain())
    if is_limited and legs.has_roadmap:
        # Without the whole roadmap, what is out of range is judged by the open air, which rules out too little.
        legs.explore(graph.hotspots + np.arange(2), math.inf, checkpoint)
    return Problem(
        mission,
        space,
        timer,
        placement,
        legs,
        cores,
        ruled_out,
        required,
        hotspot_weight,
        pass_costs,
        extra_drain,
        graph,
    )


def _weights(passes: Sequence[Pass], may_run_out: bool) -> tuple[int, Floats]:
    """How much a required hotspot counts as missed, and how much each pass does.

    Where the sorties `may_run_out`, long passes count for more than short ones, and a hotspot for more than all.
    """
    weights = np.array([each.value is None for each in passes], float)
    if not may_run_out:
        return 1, weights
    lengths = np.array([lengths_and_turns(each.points)[0].sum() for each in passes])
    weights *= np.ceil(tuning.WEIGHT_OF_LONGEST_PASS * lengths / lengths.max())
    return 1 + 2 * int(weights.sum()), weights


def _with_pass_ends(graph: PoseGraph, passes: Sequence[Pass], costs: Floats, extra_drain: Floats) -> PoseGraph:
    """Pair the graph's last sites, and give each end half of its pass's drain and of what leaving it out loses."""
    is_required = np.array([each.value is None for each in passes])
    gains = np.where(is_required, 0.0, [each.value or 0.0 for each in passes] - costs)
    ends = slice(graph.hotspots - 2 * len(passes), graph.hotspots)
    graph.penalty[ends], graph.least[ends] = np.repeat(gains / 2, 2), np.repeat(is_required, 2)
    graph.stop_drain[ends] = extra_drain + np.repeat(costs / 2, 2)
    outward = np.array([each.points[[0, -1]] - each.points[[1, -2]] for each in passes]).reshape(-1, 2)
    return with_passes(graph, np.arctan2(outward[:, 1], outward[:, 0]))


def _with_tank(graph: PoseGraph, mission: Mission, placement: Placement, battery: float) -> PoseGraph:
    """Give the graph its loads, on a scale on which a tank is worth a battery, or else a sortie across the site."""
    spot_doses = [mission.spot_dose_of(hotspot) for hotspot in mission.hotspots]
    loads = np.array([sum(spot_doses[index] for index in members) for members in placement.members], float)
    loads[placement.first_pass_site :] = np.repeat([each.load for each in placement.passes], 2) / 2
    across = 2 * graph.distance_cost * float(np.ptp(graph.points, axis=0).sum()) + math.tau * graph.turn_cost + 1
    first_tank, tank = sortie_limits.tank_limits(mission)
    scale = (battery if math.isfinite(battery) else across) / tank
    return graph._replace(stop_load=scale * loads, first_tank=scale * first_tank, tank=scale * tank)


def _terminal(mission: Mission, place: Floats, yaw: float | None, gate: Floats) -> Terminal:
    """The start or home as the graph has it: at its gate, with the cost of the way there."""
    east, north = gate - place
    if math.hypot(east, north) <= NUDGE:
        return Terminal(gate[0], gate[1], yaw)
    course = math.atan2(north, east)
    turn = 0.0 if yaw is None else angle_between(yaw, course)
    cost = mission.distance_cost * math.hypot(east, north) + mission.turn_cost * turn
    return Terminal(gate[0], gate[1], course, cost)
