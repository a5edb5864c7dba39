"""Makes the first routes, which are poor but take next to no time, so that there is a plan whatever the deadline."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.kernels.compiling import Floats, Ints, kernel
from turncost_planner.solvers.locality import hilbert_order
from turncost_planner.solvers.pose_graph import (
    NO_MATE,
    PoseGraph,
    Routes,
    distance_between,
    has_depot,
    has_passes,
    inward_heading,
)
from turncost_planner.solvers.tour_cost import link, turn_at

_NO_ROUTE = -1


def first_order(graph: PoseGraph) -> Ints:
    """The hotspots along a Hilbert curve, from the depot if there is one. A curve would not do for passes."""
    if has_passes(graph):
        return nearest_first(graph)
    order = hilbert_order(graph.points[: graph.hotspots + has_depot(graph)])
    return np.roll(order, -int(np.argmax(order)))[1:] if has_depot(graph) else order


@kernel
def nearest_first(graph: PoseGraph) -> Ints:
    """The order in which always the nearest hotspot or pass comes next."""
    order, here = np.arange(graph.hotspots), graph.hotspots % len(graph.points)
    for index in range(len(order)):
        least, best = math.inf, index
        is_in_pass = index > 0 and graph.mate[here] != NO_MATE and (index == 1 or order[index - 2] != graph.mate[here])
        for place in range(index, len(order)):
            distance = (order[place] != graph.mate[here]) if is_in_pass else distance_between(graph, here, order[place])
            if distance < least:
                least, best = distance, place
        order[index], order[best] = order[best], order[index]
        here = order[index]
    return order


def completed(graph: PoseGraph, routes: Routes, wanted: Ints) -> Routes:
    """These routes, with each wanted hotspot that they lack put after the nearest one they have."""
    present = np.concatenate(routes)
    lacking = wanted[~np.isin(wanted, present)]
    after: dict[int, list[int]] = {}
    for site, nearest in zip(lacking, KDTree(graph.points[present]).query(graph.points[lacking])[1], strict=True):
        after.setdefault(present[nearest], []).append(site)
    return [np.array([each for site in route for each in (site, *after.get(site, ()))], np.int64) for route in routes]


def split_by_range(graph: PoseGraph, order: Ints, limits: tuple[float, float]) -> Routes:
    """Follow the order, going home whenever the next hotspot would leave too little range, or overdraw the tank."""
    route = _assign_routes(graph, order, np.array(limits))
    routes = [order[route == index] for index in range(max(route.max(initial=0), 0) + 1)]
    return [sites for index, sites in enumerate(routes) if len(sites) or (index == 0 and graph.has_start)]


@kernel
def _assign_routes(graph: PoseGraph, order: Ints, limits: Floats) -> Ints:
    """The route of each hotspot in the order, or `_NO_ROUTE` if it fits none."""
    home, assigned = graph.hotspots + 1, np.full(len(order), _NO_ROUTE)
    route, last, back, left, room = 0, graph.hotspots, 0.0, limits[0], graph.first_tank
    for index, stop in enumerate(order):
        end = stop if graph.mate[stop] == NO_MATE else graph.mate[stop]
        if index and order[index - 1] == end:
            assigned[index] = assigned[index - 1]
            continue
        return_cost, homeward, _ = link(graph, end, home)
        for fresh in range(2 if route < graph.most[-1] else 1):
            origin = home if fresh else last
            cost, out, arrival = link(graph, origin, stop)
            remaining = (
                (limits[1] if fresh else left) - cost - turn_at(graph, origin, back, out) - graph.stop_drain[stop]
            )
            room_left = (graph.tank if fresh else room) - graph.stop_load[stop]
            if end != stop:
                room_left -= graph.stop_load[end]
                remaining -= turn_at(graph, stop, arrival, inward_heading(graph, stop)) + graph.stop_drain[end]
                arrival = inward_heading(graph, end)
            if room_left >= 0 and remaining >= return_cost + turn_at(graph, end, arrival, homeward):
                route, last, back, left, room = route + fresh, end, arrival, remaining, room_left
                assigned[index] = route
                break
    return assigned
