"""The first valid plan of a solve, from a space-filling curve or from the caller's warm start."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.geometry.placement import Pass
from turncost_planner.kernels.compiling import Ints
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import Problem
from turncost_planner.solvers.pose_graph import Routes, has_depot
from turncost_planner.solvers.search.construction import completed, first_order, split_by_range
from turncost_planner.solvers.tour_cost import with_whole_passes

_SPLIT_TRIES = 6


def offer_first_routes(problem: Problem, incumbent: Incumbent, warm: Routes) -> Routes:
    """Give the incumbent a valid plan. Returns routes that leave out as few hotspots as the range allows."""
    no_visits = [np.empty(0, np.int64)] if problem.graph.has_start else []
    if problem.graph.hotspots == 0:
        incumbent.offer(no_visits)
        return no_visits
    order = first_order(problem.graph)
    if problem.is_tour and any(map(len, warm)):
        _offer_warm_start(problem, incumbent, warm, order)
        routes = with_whole_passes(problem.graph, completed(problem.graph, warm, order))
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


def as_sites(problem: Problem, warm_start: Sequence[Sequence[int]], passes: Sequence[Pass] = ()) -> Routes:
    """Routes of hotspot indices as routes of sites: each site once, and no more routes than are allowed.

    The two ends of each of `passes` are numbered on from the last hotspot.
    """
    site_of = {index: site for site, members in enumerate(problem.placement.members) for index in members}
    first_end = {id(own): len(problem.mission.hotspots) + 2 * index for index, own in enumerate(passes)}
    for index, own in enumerate(problem.placement.passes if passes else ()):
        site_of |= {first_end[id(own)] + end: problem.placement.first_pass_site + 2 * index + end for end in (0, 1)}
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
        order = np.concatenate([np.empty(0, np.int64), *routes])
        routes = split_by_range(problem.graph, order, problem.limits)
        comes_first = (order < problem.placement.first_pass_site) & (problem.required[order] > 0)
        if problem.hotspot_weight > 1 and not np.isin(order[comes_first], np.concatenate([[-1], *routes])).all():
            # The search cannot make room for a hotspot by dropping passes that lie far from it.
            routes = split_by_range(problem.graph, np.append(order[comes_first], order[~comes_first]), problem.limits)
        incumbent.offer(routes)
        if incumbent.has_plan:
            break
    return routes
