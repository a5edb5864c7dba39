"""Sites near the edge of a battery's reach, where the search's drains are too rough to say whether they fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.model.sortie_limits import fits
from turncost_planner.planning import tuning
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.route_poses import fly_alone
from turncost_planner.solvers.pose_graph import NO_MATE, Routes
from turncost_planner.solvers.tour_cost import route_costs, tour_of


def with_far_sites_settled(problem: Problem, checkpoint: Checkpoint) -> Problem:
    """The problem without the sites that no route can visit in time, and with its `far_sites`."""
    if not problem.has_sortie_limit or problem.graph.hotspots == 0:
        return problem
    if not (problem.timer.limits_time or problem.timer.counts_climbs):
        return replace(problem, far_sites=_fit_only_by_two_legs(problem, checkpoint))
    has_later_routes = bool(problem.graph.most[-1])
    drains = problem.lone_drains(is_first=not has_later_routes)
    drains += problem.timer.least_climb_drains(problem.placement.points[: len(drains)] + problem.space.offset)
    is_far = drains > tuning.FAR_SHARE * problem.first_limits[has_later_routes]
    fits_later, fits_any = np.zeros_like(is_far), ~is_far
    for site in np.flatnonzero(is_far).tolist():
        checkpoint()
        fits_later[site] = has_later_routes and _fits_alone(problem, site, is_first=False)
        fits_any[site] = fits_later[site] or _fits_alone(problem, site, is_first=True)
    kept = problem.with_whole_passes(fits_any)
    problem = problem.keeping(kept, checkpoint)
    far_sites = (int(site) for site in np.flatnonzero(fits_later[kept]) if problem.graph.mate[site] < site)
    return replace(problem, far_sites=tuple(far_sites))


def with_far_sites(problem: Problem, routes: Routes) -> Routes:
    """The routes, and while more are allowed, one for each of the required far sites that they leave out."""
    visited = {site for route in routes for site in route.tolist()} if problem.far_sites else set()
    lacking = [problem.visit_to(site) for site in problem.far_sites if problem.required[site] and site not in visited]
    return [*routes, *lacking[: int(problem.graph.most[-1]) + 1 - len(routes)]] if lacking else routes


def _fit_only_by_two_legs(problem: Problem, checkpoint: Checkpoint) -> tuple[int, ...]:
    """The sites in range only if the way back is not the way out. The search sees one leg for each pair."""
    graph, limit, sites = problem.graph, problem.first_limits[1], []
    if problem.legs.is_straight or not problem.legs.has_roadmap:
        return ()
    drains = problem.lone_drains(is_first=False)
    is_required_hotspot = (problem.required > 0) & (graph.mate[: graph.hotspots] == NO_MATE)
    for site in np.flatnonzero((drains > tuning.FAR_SHARE * limit) & (drains <= limit) & is_required_hotspot).tolist():
        checkpoint()
        alone = tour_of(graph, [np.empty(0, np.int64), np.array([site])])
        seems_too_far = route_costs(graph, alone)[1] > limit - graph.stop_drain[site]
        if seems_too_far and _fits_alone(problem, site, False, tuning.ARC_STEPS[-1]):
            sites.append(site)
    return tuple(sites)


def _fits_alone(problem: Problem, site: int, is_first: bool, arc_step: float = tuning.ARC_STEPS[0]) -> bool:
    return fits(problem.timer.timed(fly_alone(problem, site, is_first, arc_step)), problem.mission, is_first)
