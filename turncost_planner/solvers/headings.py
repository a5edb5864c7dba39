"""The best headings and legs for a given visiting order, by dynamic programming."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.angles import apart, opposite
from turncost_planner.kernels.compiling import Floats, Ints, helper, inlined, kernel, leaf
from turncost_planner.kernels.leg_table import leg_rows
from turncost_planner.solvers.pose_graph import (
    FREE,
    PoseGraph,
    has_depot,
    has_no_direction,
    is_grounded,
    leg_option,
    widest_slack,
)


def stops_of(graph: PoseGraph, route: Ints, is_first: bool) -> Ints:
    """Every site of a route from end to end. A cycle ends where it began."""
    if not has_depot(graph):
        return np.append(route, route[0])
    return np.concatenate([[graph.hotspots + (not is_first)], route, [graph.hotspots + 1]]).astype(np.int64)


@inlined
def _rows(graph: PoseGraph, site: int, other: int) -> tuple[int, int, int]:
    """The known legs, or the stand-in if there are none: first row, stop row, and the table's end."""
    begin, end = leg_rows(graph.table, site, other)
    return begin, max(end, begin + 1), end


@helper
def _choices(graph: PoseGraph, stops: Ints) -> tuple[Ints, Floats]:
    """The headings worth trying at each stop.

    A free heading may as well follow a leg that leads in or out, or that of a hotspot at the same place.
    """
    first, choices, legs = np.zeros(len(stops) + 1, np.int64), [0.0], len(stops) - 1
    choices.pop()
    for index, site in enumerate(stops):
        vertex = graph.first_vertex[site]
        if site >= graph.hotspots:
            choices.append(graph.heading[vertex] if index == 0 else opposite(graph.heading[vertex]))
        elif graph.spacing[site] != FREE:
            for each in range(vertex, graph.first_vertex[site + 1]):
                choices.append(graph.heading[each])
        else:
            for step in (1, -1):
                other = index
                for _ in range(legs):
                    other = (other + step) % legs if stops[0] < graph.hotspots else min(max(other + step, 0), legs)
                    if not has_no_direction(graph, site, stops[other]):
                        begin, stop, end = _rows(graph, site, stops[other])
                        for row in range(begin, stop):
                            out = leg_option(graph, site, stops[other], row, end)[1]
                            out = 0.0 if math.isnan(out) else out
                            choices.append(out if step > 0 else opposite(out))
                        break
                    if stops[other] < graph.hotspots and graph.spacing[stops[other]] != FREE:
                        for each in range(graph.first_vertex[stops[other]], graph.first_vertex[stops[other] + 1]):
                            choices.append(graph.heading[each])
            if len(choices) == first[index]:
                choices.append(0.0)
        first[index + 1] = len(choices)
    return first, np.array(choices)


@inlined
def _turn(weight: float, heading: float, direction: float, slack: float) -> float:
    turn = apart(heading, direction) - slack
    return weight * turn if turn > 0 else 0.0


@leaf
def _advance(
    graph: PoseGraph, stops: Ints, index: int, first: Ints, choices: Floats, cost: Floats, came_from: Ints
) -> None:
    """Extend the cheapest flights to each heading at stop `index` to the next stop."""
    site, other = stops[index], stops[index + 1]
    here, there = graph.first_vertex[site], graph.first_vertex[other]
    slack_here, slack_there = widest_slack(graph, here), widest_slack(graph, there)
    access_cost = 0.0 if is_grounded(graph, site, other) else graph.access_cost[here] + graph.access_cost[there]
    # When turning is free, a trace of a cost still picks the headings that turn least.
    weight = max(graph.turn_cost, 1e-10 * graph.distance_cost)
    cost[first[index + 1] : first[index + 2]] = math.inf
    # A cycle of nothing but a pass comes back by an ordinary leg.
    if graph.mate[site] == other and not (index and stops[index - 1] == other):
        cost[first[index + 1]], came_from[first[index + 1]] = cost[first[index] + 1], first[index] + 1
        return
    if has_no_direction(graph, site, other):
        slack = math.pi if is_grounded(graph, site, other) else slack_here + slack_there
        for arrive in range(first[index + 1], first[index + 2]):
            for leave in range(first[index], first[index + 1]):
                total = cost[leave] + access_cost + _turn(weight, choices[leave], choices[arrive], slack)
                if total < cost[arrive]:
                    cost[arrive], came_from[arrive] = total, leave
        return
    begin, stop, end = _rows(graph, site, other)
    for row in range(begin, stop):
        flight, out, back = leg_option(graph, site, other, row, end)
        least, best = math.inf, first[index]
        for leave in range(first[index], first[index + 1]):
            total = cost[leave] + _turn(weight, choices[leave], out, slack_here)
            if total < least:
                least, best = total, leave
        for arrive in range(first[index + 1], first[index + 2]):
            total = least + access_cost + flight + _turn(weight, choices[arrive], opposite(back), slack_there)
            if total < cost[arrive]:
                cost[arrive], came_from[arrive] = total, best


@kernel
def best_headings(graph: PoseGraph, stops: Ints) -> tuple[Floats, float]:
    """The heading at each of `stops_of` a route, and the route's cost. A cycle is tried from each first heading."""
    first, choices = _choices(graph, stops)
    cost, came_from = np.empty(len(choices)), np.zeros(len(choices), np.int64)
    headings, least = np.zeros(len(stops)), math.inf
    for begin in range(first[1]):
        cost[: first[1]] = math.inf
        cost[begin] = 0.0
        for index in range(len(stops) - 1):
            _advance(graph, stops, index, first, choices, cost, came_from)
        choice = first[-2] + begin
        if cost[choice] < least:
            least = cost[choice]
            for index in range(len(stops) - 1, -1, -1):
                headings[index], choice = choices[choice], came_from[choice]
    return headings, least
