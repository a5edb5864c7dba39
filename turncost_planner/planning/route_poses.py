"""Turns a solution's sites and headings into the poses that a drone flies."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.geometry.approaches import NUDGE
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.cost import SAME_PLACE, measure_route
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.mission import Hotspot, Point, Start
from turncost_planner.model.result import Pose, Route
from turncost_planner.planning.problem import Problem
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.pose_graph import has_depot

# The most that one corner turns on an arc, coarsest first. Finer ones are for when a proof or the range needs them.
ARC_STEPS = (0.8, 0.4, 0.2, 0.1, 0.05, 0.0125)
_SHORTEST_LEG, _FRAME_ROUNDING = 1e-7, 1e-10

# A yaw of None is taken from the leg that leaves the point.
Waypoint = tuple[float, float, float | None, int | None]


def fly_route(problem: Problem, stops: Ints, headings: Floats, arc_step: float) -> Route:
    graph, tracer, offset = problem.graph, problem.legs.tracer, problem.space.offset
    sites, yaws, points = stops.tolist(), headings.tolist(), (problem.placement.points[stops] + offset).tolist()
    in_sight = tracer.are_in_sight(stops[:-1], stops[1:])
    for end in (0, -1) if has_depot(graph) else ():
        if graph.slack[graph.first_vertex[sites[end]]]:
            yaws[end] = math.nan
    waypoints: list[Waypoint] = []
    for index, site in enumerate(sites):
        x, y = points[index]
        if site < graph.hotspots:
            x, y = _unrounded(problem.mission.hotspots[problem.placement.members[site][0]], x, y)
        if index and not in_sight[index - 1]:
            corners = tracer.corners(sites[index - 1], site, yaws[index - 1], yaws[index], arc_step)
            if corners is None:
                raise VerificationError(f"no leg was found from {tuple(points[index - 1])} to {(x, y)}")
            for corner in (corners + offset).tolist():
                if min(math.dist(corner, waypoints[-1][:2]), math.dist(corner, (x, y))) > _SHORTEST_LEG:
                    waypoints.append((corner[0], corner[1], None, None))
        if site >= graph.hotspots:
            waypoints += _at_depot(problem, x, y, site, is_leaving=index == 0)
        else:
            members = problem.placement.members[site]
            waypoints += [
                (x, y, yaws[index], member) for member in (members if index < len(sites) - 1 else members[:1])
            ]
    if len(problem.mission.hotspots) == 1 and not has_depot(graph):
        waypoints = waypoints[:1]
    return measure_route(_poses(waypoints), problem.mission)


def fly_alone(problem: Problem, site: int, is_first: bool, arc_step: float = ARC_STEPS[0]) -> Route:
    """The route to one site and back."""
    stops = stops_of(problem.graph, np.array([site]), is_first)
    return fly_route(problem, stops, best_headings(problem.graph, stops)[0], arc_step)


def _unrounded(place: Hotspot | Point | Start, x: float, y: float) -> tuple[float, float]:
    """The place itself, if only the way through the site's frame has moved it to (x, y)."""
    return (place.x, place.y) if math.hypot(x - place.x, y - place.y) < _FRAME_ROUNDING else (x, y)


def _at_depot(problem: Problem, x: float, y: float, site: int, is_leaving: bool) -> list[Waypoint]:
    """The start or home, with its gate at (x, y) if it lies within the clearance."""
    mission = problem.mission
    start = mission.start if site == problem.graph.hotspots else None
    place = start or mission.home
    assert place is not None
    yaw = start.yaw if start else None
    if math.dist(place[:2], (x, y)) <= NUDGE:
        return [(*_unrounded(place, x, y), yaw, None)]
    escape: list[Waypoint] = [(place.x, place.y, yaw, None), (x, y, None, None)]
    return escape if is_leaving else escape[::-1]


def _poses(waypoints: list[Waypoint]) -> list[Pose]:
    yaws = [yaw for _, _, yaw, _ in waypoints]
    arrival = 0.0
    for index, (x, y, yaw, _) in enumerate(waypoints):
        east, north = (
            (waypoints[index + 1][0] - x, waypoints[index + 1][1] - y) if index + 1 < len(waypoints) else (0, 0)
        )
        moves = math.hypot(east, north) > SAME_PLACE
        if yaw is None and not moves:
            following = waypoints[index + 1][2] if index + 1 < len(waypoints) else None
            yaws[index] = arrival if following is None else following
        arrival = math.atan2(north, east) if moves else yaws[index] or 0.0
        if yaws[index] is None:
            yaws[index] = arrival
    return [Pose(x, y, yaw or 0.0, hotspot) for (x, y, _, hotspot), yaw in zip(waypoints, yaws, strict=True)]
