"""Turns a solution's sites and headings into the poses that a drone flies."""

from __future__ import annotations

import math

from turncost_planner.geometry.approaches import NUDGE
from turncost_planner.geometry.legs.trace import ANY_HEADING
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.cost import OpenPose, measure_route, poses_of
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.mission import Hotspot, Point, Start
from turncost_planner.model.result import Route
from turncost_planner.planning.problem import Problem
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import has_depot

_SHORTEST_LEG, _FRAME_ROUNDING = 1e-7, 1e-10


def fly_route(problem: Problem, stops: Ints, headings: Floats, arc_step: float) -> Route:
    """The route through these stops at these headings. No corner on an arc turns by more than `arc_step`."""
    graph, tracer, offset = problem.graph, problem.legs.tracer, problem.space.offset
    sites, yaws, points = stops.tolist(), headings.tolist(), (problem.placement.points[stops] + offset).tolist()
    in_sight = tracer.are_in_sight(stops[:-1], stops[1:])
    for end in (0, -1):
        if has_depot(graph) and graph.slack[graph.first_vertex[sites[end]]].any():
            yaws[end] = ANY_HEADING
    poses: list[OpenPose] = []
    for index, site in enumerate(sites):
        x, y = points[index]
        if site < problem.placement.first_pass_site:
            x, y = _unrounded(problem.mission.hotspots[problem.placement.members[site][0]], x, y)
        if index and graph.mate[site] == sites[index - 1] and not (index > 1 and sites[index - 2] == site):
            poses[-1:] = _along_pass(problem, sites[index - 1])
        elif index and not in_sight[index - 1]:
            corners = tracer.corners(sites[index - 1], site, yaws[index - 1], yaws[index], arc_step)
            if corners is None:
                raise VerificationError(f"no leg was found from {tuple(points[index - 1])} to {(x, y)}")
            for corner in (corners + offset).tolist():
                if min(math.dist(corner, poses[-1][:2]), math.dist(corner, (x, y))) > _SHORTEST_LEG:
                    poses.append(OpenPose(*corner))
        if site >= graph.hotspots:
            poses += _at_depot(problem, x, y, site, is_leaving=index == 0)
        elif members := problem.placement.members[site]:
            poses += [
                OpenPose(x, y, yaws[index], member) for member in (members if index < len(sites) - 1 else members[:1])
            ]
        else:
            poses.append(OpenPose(x, y, yaws[index]))
    if graph.hotspots == len(problem.mission.hotspots) == 1 and not has_depot(graph):
        poses = poses[:1]
    return measure_route(poses_of(poses), problem.mission)


def _along_pass(problem: Problem, entry: int) -> list[OpenPose]:
    """All points but the last of the pass that is entered at this site."""
    index, is_reversed = divmod(entry - problem.placement.first_pass_site, 2)
    points = problem.placement.passes[index].points[:: -1 if is_reversed else 1] + problem.space.offset
    return [OpenPose(x, y, treating=True) for x, y in points[:-1].tolist()]


def fly_alone(problem: Problem, site: int, is_first: bool, arc_step: float) -> Route:
    """The route to one site and back."""
    stops = stops_of(problem.graph, problem.visit_to(site), is_first)
    return fly_route(problem, stops, best_headings(problem.graph, stops)[0], arc_step)


def _unrounded(place: Hotspot | Point | Start, x: float, y: float) -> tuple[float, float]:
    """The place itself, if only the way through the site's frame has moved it to (x, y)."""
    return (place.x, place.y) if math.hypot(x - place.x, y - place.y) < _FRAME_ROUNDING else (x, y)


def _at_depot(problem: Problem, x: float, y: float, site: int, is_leaving: bool) -> list[OpenPose]:
    """The start or home, with its gate at (x, y) if it lies within the clearance."""
    mission = problem.mission
    start = mission.start if site == problem.graph.hotspots else None
    place = start or mission.home
    assert place is not None
    yaw = start.yaw if start else None
    if math.dist(place[:2], (x, y)) <= NUDGE:
        return [OpenPose(*_unrounded(place, x, y), yaw)]
    escape = [OpenPose(place.x, place.y, yaw), OpenPose(x, y)]
    return escape if is_leaving else escape[::-1]
