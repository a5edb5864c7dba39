"""Sites near the edge of a battery's reach, where the search's loads are too rough to judge them."""

from __future__ import annotations

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.route_poses import ARC_STEPS, fly_alone
from turncost_planner.solvers.pose_graph import Routes
from turncost_planner.solvers.tour_cost import route_costs, tour_of

# A site is timed if a route to it alone has this share of the limit.
_FAR = 0.6


def settle_far_sites(problem: Problem, checkpoint: Checkpoint) -> list[int]:
    """Rule out the sites that no route can visit in time. Returns the far ones that a route of their own can."""
    if problem.mission.route_limit is None or problem.graph.hotspots == 0:
        return []
    if not problem.timer.limits_time:
        return _fit_only_by_two_legs(problem, checkpoint)
    has_later_routes = bool(problem.graph.most[-1])
    is_far = problem.lone_loads(is_first=not has_later_routes) > _FAR * problem.limits[has_later_routes]
    fits_later, fits = np.zeros_like(is_far), ~is_far
    for site in np.flatnonzero(is_far).tolist():
        checkpoint()
        fits_later[site] = has_later_routes and _fits_alone(problem, site, is_first=False)
        fits[site] = fits_later[site] or _fits_alone(problem, site, is_first=True)
    problem.keep_only(fits, checkpoint)
    return [int(site) for site in np.flatnonzero(fits_later[fits]) if problem.graph.mate[site] < site]


def with_far_sites(problem: Problem, routes: Routes, far_sites: list[int]) -> Routes:
    """The routes, and while more are allowed, one for each of the required far sites that they leave out."""
    visited = {site for route in routes for site in route.tolist()} if far_sites else set()
    lacking = [problem.visit_to(site) for site in far_sites if problem.required[site] and site not in visited]
    return [*routes, *lacking[: int(problem.graph.most[-1]) + 1 - len(routes)]] if lacking else routes


def _fit_only_by_two_legs(problem: Problem, checkpoint: Checkpoint) -> list[int]:
    """The sites in range only if the way back is not the way out. The search sees one leg for each pair."""
    graph, limit, sites = problem.graph, problem.limits[1], list[int]()
    if problem.legs.is_straight or not problem.legs.has_roadmap:
        return sites
    loads = problem.lone_loads(is_first=False)
    is_required_hotspot = (problem.required > 0) & (graph.mate[: graph.hotspots] < 0)
    for site in np.flatnonzero((loads > _FAR * limit) & (loads <= limit) & is_required_hotspot).tolist():
        checkpoint()
        room, alone = limit - graph.stop_load[site], tour_of(graph, [np.empty(0, np.int64), np.array([site])])
        if route_costs(graph, alone)[1] > room >= fly_alone(problem, site, False, ARC_STEPS[-1]).cost:
            sites.append(site)
    return sites


def _fits_alone(problem: Problem, site: int, is_first: bool) -> bool:
    return problem.timer.fits(fly_alone(problem, site, is_first), is_first)
