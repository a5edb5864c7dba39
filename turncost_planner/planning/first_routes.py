"""The first valid plan of a solve, from a space-filling curve or from the caller's warm start."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.placement import Pass
from turncost_planner.kernels.compiling import Ints
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route
from turncost_planner.planning import tuning
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.referee import Referee
from turncost_planner.solvers.pose_graph import Routes, has_depot
from turncost_planner.solvers.search.construction import completed, first_order, split_by_range
from turncost_planner.solvers.tour_cost import with_whole_passes


class WarmStart(NamedTuple):
    """What the caller gives to begin from: each route's hotspots, and the `sweeping` routes if any of them treats.

    `places` says where the routes of an earlier plan passed each hotspot.
    """

    orders: Sequence[Sequence[int]] = ()
    sweeping: Sequence[Route] = ()
    places: Mapping[int, tuple[float, float]] = MappingProxyType({})

    @classmethod
    def checked(cls, mission: Mission, routes: Sequence[Sequence[int] | Route] | None) -> WarmStart:
        try:
            given = list(() if routes is None else routes)
            orders = [_hotspots_of(route) for route in given]
        except TypeError:
            raise InputError("warm_start must be a list of routes, each a list of hotspot indices or a Route") from None
        for index in (index for order in orders for index in order):
            if not isinstance(index, Integral) or not 0 <= index < len(mission.hotspots):
                raise InputError(f"warm_start names hotspot {index!r}, but the mission has {len(mission.hotspots)}")
        flown = [route for route in given if isinstance(route, Route)]
        poses = [pose for route in flown for pose in route.poses]
        places = {pose.hotspot: (pose.x, pose.y) for pose in poses if pose.hotspot is not None}
        return cls(orders, flown if any(pose.treating for pose in poses) else [], places)


def _hotspots_of(route: Sequence[int] | Route) -> list[int]:
    if isinstance(route, Route):
        return [pose.hotspot for pose in route.poses if pose.hotspot is not None]
    return list(route)


def offer_first_routes(problem: Problem, referee: Referee, warm: Routes) -> Routes:
    """Give the referee a valid plan. Returns routes that leave out as few hotspots as the range allows."""
    no_visits = [np.empty(0, np.int64)] if problem.graph.has_start else []
    if problem.graph.hotspots == 0:
        referee.offer(no_visits)
        return no_visits
    order = first_order(problem.graph)
    if problem.is_tour and any(map(len, warm)):
        _offer_warm_start(problem, referee, warm, order)
        routes = with_whole_passes(problem.graph, completed(problem.graph, warm, order))
    else:
        routes = _by_region(order, problem.placement.region)
    if not problem.has_sortie_limit:
        referee.offer(routes)
    elif referee.has_plan and not np.setdiff1d(order, np.concatenate(referee.best.routes)).size:
        routes = referee.best.routes
    else:
        routes = _offer_as_sorties(problem, referee, routes)
    if not referee.has_plan or not problem.required.any():
        referee.offer(no_visits)
    return routes


def _in_one(routes: Routes) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *routes])


def _by_region(order: Ints, region: Ints) -> Routes:
    """One route for each part of free space. Only a cover has more than one."""
    return [order[region[order] == label] for label in np.unique(region)]


def as_sites(problem: Problem, warm_start: Sequence[Sequence[int]], passes: Sequence[Pass] = ()) -> Routes:
    """Routes of hotspot indices as routes of sites: each site once, and no more routes than are allowed.

    The two ends of each of `passes` are numbered on from the last hotspot.
    """
    site_of = {index: site for site, members in enumerate(problem.placement.members) for index in members}
    first_end = {id(each): len(problem.mission.hotspots) + 2 * index for index, each in enumerate(passes)}
    for index, each in enumerate(problem.placement.passes if passes else ()):
        site_of |= {first_end[id(each)] + end: problem.placement.first_pass_site + 2 * index + end for end in (0, 1)}
    unused, routes = set(site_of.values()), Routes()
    for route in warm_start:
        sites = [site for site in dict.fromkeys(site_of.get(index) for index in route) if site in unused]
        unused.difference_update(sites)
        if sites or (not routes and problem.graph.has_start):
            routes.append(np.array(sites, np.int64))
    most = int(problem.graph.most[-1]) + 1 if has_depot(problem.graph) else 1
    return routes if len(routes) <= most else [*routes[: most - 1], np.concatenate(routes[most - 1 :])]


def _offer_warm_start(problem: Problem, referee: Referee, warm: Routes, order: Ints) -> None:
    """Offer the warm routes with the required sites that they lack, but without more optional ones."""
    routes = completed(problem.graph, warm, order[problem.required[order] > 0])
    if has_depot(problem.graph) or len(routes[0]) > 1:
        referee.offer(routes)


def _offer_as_sorties(problem: Problem, referee: Referee, routes: Routes) -> Routes:
    """Split the routes where the range runs out, and offer the result."""
    # A split may use legs whose cost was a guess. Offering it makes them known and corrects the limits.
    for _ in range(tuning.SPLIT_TRIES):
        problem.learn(routes)
        order = _in_one(routes)
        routes = split_by_range(problem.graph, order, referee.limits)
        comes_first = (order < problem.placement.first_pass_site) & (problem.required[order] > 0)
        if problem.hotspot_weight > 1 and not np.isin(order[comes_first], _in_one(routes)).all():
            # The search cannot make room for a hotspot by dropping passes that lie far from it.
            routes = split_by_range(problem.graph, np.append(order[comes_first], order[~comes_first]), referee.limits)
        referee.offer(routes)
        if referee.has_plan:
            break
    return routes
