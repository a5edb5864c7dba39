"""The cost of a visiting order, with each hotspot at its best heading. The searches work on this.

A tour lists stops. Hotspots, the start and home are the stops numbered like their sites, and any higher stop is a
landing at home between sorties. With a depot, the tour begins at the start and ends at home.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.angles import apart
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.leg_table import NO_LEG, first_leg
from turncost_planner.solvers.pose_graph import (
    FREE,
    NO_MATE,
    PoseGraph,
    Routes,
    end_cost,
    has_depot,
    has_passes,
    inward_heading,
    is_grounded,
    straight_leg,
)


@inlined
def link(graph: PoseGraph, stop: int, other: int) -> tuple[float, float, float]:
    """Cost of the cheapest leg between two stops, and the directions in which it leaves each."""
    site, other_site = min(stop, graph.hotspots + 1), min(other, graph.hotspots + 1)
    if graph.mate[site] == other_site:
        return 0.0, inward_heading(graph, site), inward_heading(graph, other_site)
    row = first_leg(graph.table, site, other_site) if len(graph.table.target) else NO_LEG
    if row != NO_LEG:
        cost, out, back = graph.table.legs[row, 0], graph.table.legs[row, 1], graph.table.legs[row, 2]
    else:
        cost, out, back = straight_leg(graph, site, other_site)
        radius = max(graph.table.radius[site], graph.table.radius[other_site])
        if radius > 0 and site != other_site:
            cost = graph.table.guess[0] * max(cost, radius) + graph.table.guess[1]
    if max(site, other_site) >= graph.hotspots:
        if is_grounded(graph, site, other_site):
            return 0.0, out, back
        if site >= graph.hotspots:
            cost += end_cost(graph, graph.first_vertex[site], out)
        if other_site >= graph.hotspots:
            cost += end_cost(graph, graph.first_vertex[other_site], back)
    return cost, out, back


@inlined
def forward_link(graph: PoseGraph, stop: int, following: int) -> tuple[float, float, float]:
    """As `link`, but the step from home back to the start, which only closes the list, is free."""
    return (0.0, 0.0, 0.0) if following == graph.hotspots else link(graph, stop, following)


@inlined
def turn_at(graph: PoseGraph, stop: int, one: float, other: float) -> float:
    """Cost of turning at a stop whose two legs leave it in these directions.

    The best heading is the allowed one nearest to the middle of the turn. If it lies outside the turn,
    the drone turns there and back, which is twice its distance from the middle.
    """
    if stop >= graph.hotspots:
        return 0.0
    turn, spacing = math.pi - apart(one, other), graph.spacing[stop]
    if spacing == FREE:
        return graph.turn_cost * turn
    middle = (one + other + math.pi) / 2
    if spacing > 0:
        nearest = abs(middle - spacing * np.rint(middle / spacing))
    else:
        nearest = math.pi
        for vertex in range(graph.first_vertex[stop], graph.first_vertex[stop + 1], 2):
            offset = middle - graph.heading[vertex]
            nearest = min(nearest, abs(offset - math.pi * np.rint(offset / math.pi)))
    return graph.turn_cost * max(turn, 2 * nearest)


@leaf
def flown_costs(graph: PoseGraph, tour: Ints, costs: Floats) -> None:
    """`costs[i]` becomes the cost of turning at the i-th stop and flying on to the next."""
    back = forward_link(graph, tour[-1], tour[0])[2]
    for index in range(len(tour)):
        cost, out, next_back = forward_link(graph, tour[index], tour[(index + 1) % len(tour)])
        costs[index], back = cost + turn_at(graph, tour[index], back, out), next_back


@kernel
def route_costs(graph: PoseGraph, tour: Ints) -> Floats:
    """The cost of each route of a tour."""
    costs, totals, route = np.empty(len(tour)), np.zeros(len(tour)), 0
    flown_costs(graph, tour, costs)
    for index in range(len(tour)):
        route += tour[index] > graph.hotspots + 1
        totals[route] += costs[index]
    return totals[: route + 1]


def with_whole_passes(graph: PoseGraph, routes: Routes) -> Routes:
    """The routes with each pass flown in one go, from the end that they come to first."""
    if not has_passes(graph):
        return routes
    mate, whole, seen = graph.mate.tolist(), Routes(), {NO_MATE}
    for route in routes:
        stops, sites = list[int](), route.tolist()
        if not has_depot(graph) and len(sites) > 2 and mate[sites[-1]] == sites[0]:
            # The cycle is listed from the middle of a pass, so begin with that pass.
            sites.insert(0, sites[-1])
        for site in sites:
            stops += [end for end in (site, mate[site]) if end not in seen]
            seen.update(stops[-2:])
        if stops or not whole:
            whole.append(np.array(stops, np.int64))
    return whole


def tour_of(graph: PoseGraph, routes: Routes) -> Ints:
    """Join routes into one tour, with a landing between each two."""
    if not has_depot(graph):
        return np.concatenate([np.empty(0, np.int64), *routes])
    parts = [np.array([graph.hotspots]), *routes[:1]]
    for landing, route in enumerate(routes[1:], graph.hotspots + 2):
        parts += [np.array([landing]), route]
    return np.concatenate([*parts, [graph.hotspots + 1]]).astype(np.int64)


def routes_of(graph: PoseGraph, tour: Ints) -> Routes:
    """Split a tour into routes at its landings.

    Empty routes are left out, except a first one that must still fly from the start to home.
    """
    if not has_depot(graph):
        return [tour.copy()] if len(tour) else []
    routes = [part[1:] for part in np.split(tour[:-1].copy(), np.flatnonzero(tour[:-1] > graph.hotspots))]
    return [route for index, route in enumerate(routes) if len(route) or (index == 0 and graph.has_start)]
