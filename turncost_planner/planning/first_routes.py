"""The first valid plan of a solve, from a space-filling curve or from the caller's warm start."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.solvers.pose_graph import Routes, has_depot
from turncost_planner.solvers.search.construction import completed, curve_order, split_by_range

_SPLIT_TRIES = 6


def offer_first_routes(problem: Problem, incumbent: Incumbent, warm_start: Sequence[Sequence[int]]) -> Routes:
    """Give the incumbent a valid plan. Returns routes that leave out as few hotspots as the range allows."""
    no_visits = [np.empty(0, np.int64)] if problem.graph.has_start else []
    if problem.graph.hotspots == 0:
        incumbent.offer(no_visits)
        return no_visits
    order = curve_order(problem.graph)
    warm = _as_sites(problem, warm_start) if problem.is_tour else []
    if any(map(len, warm)):
        _offer_warm_start(problem, incumbent, warm, order)
        routes = completed(problem.graph, warm, order)
    else:
        routes = _by_region(order, problem.placement.region)
    if math.isinf(problem.limits[1]):
        incumbent.offer(routes)
    elif incumbent.has_plan and not np.setdiff1d(order, np.concatenate(incumbent.best.routes)).size:
        routes = incumbent.best.routes
    else:
        routes = _offer_as_sorties(problem, incumbent, routes)
    if not incumbent.has_plan or not problem.required.any():
        incumbent.offer(no_visits)
    return routes


def _by_region(order: Ints, region: Ints) -> Routes:
    """One route for each part of free space. Only a cover has more than one."""
    return [order[region[order] == label] for label in np.unique(region)]


def _as_sites(problem: Problem, warm_start: Sequence[Sequence[int]]) -> Routes:
    """Routes of hotspot indices as routes of sites: each site once, and no more routes than are allowed."""
    site_of = {index: site for site, members in enumerate(problem.placement.members) for index in members}
    unused, routes = set(site_of.values()), Routes()
    for route in warm_start:
        sites = [site for site in dict.fromkeys(site_of.get(index, -1) for index in route) if site in unused]
        unused.difference_update(sites)
        if sites or (not routes and problem.graph.has_start):
            routes.append(np.array(sites, np.int64))
    most = int(problem.graph.most[-1]) + 1 if has_depot(problem.graph) else 1
    return routes if len(routes) <= most else [*routes[: most - 1], np.concatenate(routes[most - 1 :])]


def _offer_warm_start(problem: Problem, incumbent: Incumbent, warm: Routes, order: Ints) -> None:
    """Offer the warm routes with the required sites that they lack, but without more optional ones."""
    routes = completed(problem.graph, warm, order[problem.required[order] > 0])
    if has_depot(problem.graph) or len(routes[0]) > 1:
        incumbent.offer(routes)


def _offer_as_sorties(problem: Problem, incumbent: Incumbent, routes: Routes) -> Routes:
    """Split the routes where the range runs out, and offer the result."""
    # A split may use legs whose cost was a guess. Offering it makes them known and corrects the limits.
    for _ in range(_SPLIT_TRIES):
        problem.learn(routes)
        routes = split_by_range(problem.graph, np.concatenate([np.empty(0, np.int64), *routes]), problem.limits)
        incumbent.offer(routes)
        if incumbent.has_plan:
            break
    return routes
