"""The pose graph, on which every solver works: a vertex is a place with a heading, and an edge is a leg between two.

There are too many edges to store, so each is priced when it is needed.

The *sites* are the hotspots, followed by the start and home if there is a home. Vertex v leaves its site with
`heading[v]`. It and its opposite, v ^ 1, make one *orientation*: a flight comes in through one and leaves by the other.
A *node* is what must be visited: a hotspot, the depot (whose one orientation joins the start to home), or the landings
at home between sorties.

A *pass* over an area or line is two sites that are each other's `mate`, and they count as hotspots here. Each has one
orientation: its first vertex leaves the pass, and its second has just one edge, along the pass. That edge is free,
since every tour pays it alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turncost_planner.kernels.angles import apart, bearing, opposite
from turncost_planner.kernels.compiling import Flags, Floats, Ints, inlined, kernel, leaf
from turncost_planner.kernels.leg_table import DOUBTED, LegTable, leg_rows

# Values of `spacing` for a hotspot whose orientations are not evenly spaced.
FREE, LISTED = 0.0, -1.0
# The `mate` of a site that is no end of a pass.
NO_MATE = -1
# Hotspot sites in flying order. With a depot a route leaves out the start and home; without one it is a cycle.
Routes = list[Ints]


class Terminal(NamedTuple):
    """Where routes from the start or home join free space, at a cost of `access_cost`. A heading of None is free."""

    x: float
    y: float
    heading: float | None = None
    access_cost: float = 0.0


class PoseGraph(NamedTuple):
    """The sites, vertices and nodes of a mission, as arrays.

    A vertex's row of `slack` is how far it turns for free, clockwise and anticlockwise. A node is visited `least` to
    `most` times, and pays its penalty for each visit short of `most`. `loop_cost` closes an orientation on itself, in
    covers. A visit to a hotspot drains its route's battery by `stop_drain`, beyond its cost and in the same unit.
    It takes `stop_load` from the tank, which holds `first_tank` on the first route and `tank` on the others. Loads are
    scaled to the unit of cost too, so that the search can weigh a full tank against a full battery.
    """

    points: Floats
    hotspots: int
    has_start: bool
    turn_cost: float
    distance_cost: float
    spacing: Floats
    first_vertex: Ints
    site: Ints
    node: Ints
    heading: Floats
    slack: Floats
    access_cost: Floats
    loop_cost: Floats
    penalty: Floats
    least: Floats
    most: Floats
    table: LegTable
    stop_drain: Floats
    mate: Ints
    stop_load: Floats
    first_tank: float
    tank: float


def build_graph(
    points: Floats,
    headings: Sequence[Sequence[float]],
    orientations: int,
    penalty: Floats,
    required: Flags,
    weights: tuple[float, float],
    table: LegTable,
    start: Terminal | None = None,
    home: Terminal | None = None,
    most_routes: int = 1,
) -> PoseGraph:
    """Make the pose graph of some sites. `headings[h]` is empty for a hotspot with the default orientations."""
    count = len(points)
    default_spacing = math.pi / orientations if orientations else FREE
    spacing = np.array([LISTED if len(listed) else default_spacing for listed in headings])
    least, most = required.astype(float), np.ones(count)
    ends = [] if home is None else [start or home, home, home, home]
    if home is not None:
        points = np.vstack([points, ends[0][:2], home[:2]])
        penalty, least, most = (
            np.append(penalty, [0, 0]),
            np.append(least, [1, 0]),
            np.append(most, [1, most_routes - 1]),
        )
    depot = PoseGraph(
        np.ascontiguousarray(points, dtype=float),
        count,
        start is not None,
        *weights,
        spacing,
        first_vertex=np.array([0, 1, 4] if ends else [0]),
        site=count + np.array([0, 1, 1, 1][: len(ends)], np.int64),
        node=count + np.array([0, 0, 1, 1][: len(ends)], np.int64),
        heading=np.array([math.remainder(end.heading or 0.0, math.tau) for end in ends]),
        slack=np.outer([end.heading is None for end in ends], [math.pi, math.pi]),
        access_cost=np.array([end.access_cost for end in ends]),
        loop_cost=np.empty(0),
        penalty=penalty,
        least=least,
        most=most,
        table=table,
        stop_drain=np.zeros(count),
        mate=np.full(len(points), NO_MATE),
        stop_load=np.zeros(count),
        first_tank=math.inf,
        tank=math.inf,
    )
    default = np.arange(max(orientations, 1)) * math.pi / max(orientations, 1)
    return with_orientations(
        depot, [np.unique(np.mod(listed, math.pi)) if len(listed) else default for listed in headings]
    )


def with_passes(graph: PoseGraph, outward: Floats) -> PoseGraph:
    """The graph with its last hotspots paired as the ends of passes, which they leave with these headings."""
    first = graph.hotspots - len(outward)
    mate, spacing = graph.mate.copy(), graph.spacing.copy()
    mate[first : graph.hotspots], spacing[first:] = first + (np.arange(len(outward)) ^ 1), LISTED
    paired = graph._replace(mate=mate, spacing=spacing)
    return with_orientations(paired, [*orientations_of(graph)[:first], *outward[:, None]])


def with_orientations(graph: PoseGraph, orientations: Sequence[Floats], slack: Floats | None = None) -> PoseGraph:
    """The same sites with other orientations, within [−π, π], and optionally a row of slack for each of them."""
    counts = 2 * np.array([len(at_site) for at_site in orientations], np.int64)
    site, depot = np.repeat(np.arange(graph.hotspots), counts), graph.site >= graph.hotspots
    angles = np.concatenate([np.empty(0), *orientations])
    first_vertex = np.concatenate([[0], np.cumsum(counts), counts.sum() + np.array([1, 4])])
    is_inward = (graph.mate[site] != NO_MATE) & (np.arange(len(site)) % 2 == 1)
    return graph._replace(
        first_vertex=first_vertex[: len(graph.points) + 1],
        site=np.append(site, graph.site[depot]),
        node=np.append(site, graph.node[depot]),
        heading=np.append(np.column_stack([angles, angles - np.copysign(math.pi, angles)]), graph.heading[depot]),
        slack=np.vstack([np.zeros((len(site), 2)) if slack is None else slack.repeat(2, axis=0), graph.slack[depot]]),
        access_cost=np.append(np.where(is_inward, math.inf, 0.0), graph.access_cost[depot]),
        loop_cost=np.full((len(site) + depot.sum()) // 2, math.inf),
    )


def orientations_of(graph: PoseGraph) -> list[Floats]:
    return [
        graph.heading[graph.first_vertex[site] : graph.first_vertex[site + 1] : 2] for site in range(graph.hotspots)
    ]


def has_depot(graph: PoseGraph) -> bool:
    return len(graph.points) > graph.hotspots


def has_tank(graph: PoseGraph) -> bool:
    return math.isfinite(graph.tank)


def fewest_refills(graph: PoseGraph) -> int:
    """How often the tank must be filled again for all the required hotspots."""
    if not has_tank(graph):
        return 0
    beyond_first = float(graph.stop_load @ graph.least[: graph.hotspots]) - graph.first_tank
    return max(math.ceil(beyond_first / graph.tank - 1e-6), 0)


def has_passes(graph: PoseGraph) -> bool:
    return bool((graph.mate != NO_MATE).any())


@inlined
def mate_of(graph: PoseGraph, stop: int) -> int:
    """The other end of a stop's pass, or `NO_MATE`."""
    return graph.mate[stop] if stop < graph.hotspots else NO_MATE


@inlined
def is_inward(graph: PoseGraph, vertex: int) -> bool:
    """Whether a vertex leads into a pass."""
    return graph.access_cost[vertex] == math.inf


@inlined
def inward_heading(graph: PoseGraph, site: int) -> float:
    return graph.heading[graph.first_vertex[site] + 1]


@inlined
def drain_at(graph: PoseGraph, stop: int) -> float:
    return graph.stop_drain[stop] if stop < graph.hotspots else 0.0


@inlined
def load_at(graph: PoseGraph, stop: int) -> float:
    return graph.stop_load[stop] if stop < graph.hotspots else 0.0


@inlined
def widest_slack(graph: PoseGraph, vertex: int) -> float:
    return max(graph.slack[vertex, 0], graph.slack[vertex, 1])


@inlined
def end_cost(graph: PoseGraph, vertex: int, direction: float) -> float:
    """What a vertex adds to a leg that leaves it in this direction, which is NaN if unknown.

    A turn is free within the slack, and whole again from twice the slack on.
    """
    heading = graph.heading[vertex]
    turn = apart(heading, direction)
    is_anticlockwise = (direction > heading) != (abs(direction - heading) > math.pi)
    beyond = turn - (graph.slack[vertex, 1] if is_anticlockwise else graph.slack[vertex, 0])
    return graph.access_cost[vertex] + (graph.turn_cost * min(turn, 2 * beyond) if beyond > 0 else 0.0)


@inlined
def distance_between(graph: PoseGraph, site: int, other: int) -> float:
    dx, dy = graph.points[other, 0] - graph.points[site, 0], graph.points[other, 1] - graph.points[site, 1]
    return math.sqrt(dx * dx + dy * dy)


@inlined
def straight_leg(graph: PoseGraph, site: int, other: int) -> tuple[float, float, float]:
    course = bearing(graph.points[other, 0] - graph.points[site, 0], graph.points[other, 1] - graph.points[site, 1])
    return graph.distance_cost * distance_between(graph, site, other), course, opposite(course)


@inlined
def leg_option(graph: PoseGraph, site: int, other: int, row: int, end: int) -> tuple[float, float, float]:
    """Row `row` of the leg table, or at `end` a stand-in that is no dearer than any leg the table lacks.

    In the open air the table is empty and the stand-in is the straight leg, which is exact.
    """
    legs = graph.table.legs
    if row < end:
        return legs[row, 0], legs[row, 1], legs[row, 2]
    radius = max(graph.table.radius[site], graph.table.radius[other])
    if min(graph.table.radius[site], graph.table.radius[other]) == DOUBTED:
        radius = 0.0
    if radius == math.inf:
        return math.inf, 0.0, 0.0
    straight = straight_leg(graph, site, other)
    return straight if radius <= straight[0] else (radius, math.nan, math.nan)


@inlined
def is_grounded(graph: PoseGraph, site: int, other: int) -> bool:
    """Whether this is the leg of an empty sortie, which is never flown."""
    return min(site, other) >= graph.hotspots + graph.has_start


@inlined
def has_no_direction(graph: PoseGraph, site: int, other: int) -> bool:
    return distance_between(graph, site, other) <= 1e-9 or is_grounded(graph, site, other)


@leaf
def edge_cost(graph: PoseGraph, vertex: int, other: int) -> float:
    site, other_site = graph.site[vertex], graph.site[other]
    if site == other_site:
        return graph.loop_cost[vertex >> 1] if vertex == other ^ 1 else math.inf
    if graph.mate[site] == other_site and vertex & other & 1:
        return 0.0
    if is_grounded(graph, site, other_site):
        # The plan may be empty, but an empty sortie is not a landing.
        return 0.0 if graph.node[vertex] == graph.node[other] else math.inf
    if has_no_direction(graph, site, other_site):
        slack = widest_slack(graph, vertex) + widest_slack(graph, other)
        turn = math.pi - apart(graph.heading[vertex], graph.heading[other]) - slack
        return graph.access_cost[vertex] + graph.access_cost[other] + graph.turn_cost * max(turn, 0.0)
    least = math.inf
    begin, end = leg_rows(graph.table, site, other_site)
    for row in range(begin, end + 1):
        cost, out, back = leg_option(graph, site, other_site, row, end)
        least = min(least, cost + end_cost(graph, vertex, out) + end_cost(graph, other, back))
    return least


@kernel
def edge_costs(graph: PoseGraph, edges: Ints) -> Floats:
    costs = np.empty(len(edges))
    for edge in range(len(edges)):
        costs[edge] = edge_cost(graph, edges[edge, 0], edges[edge, 1])
    return costs


@inlined
def cheapest_into(graph: PoseGraph, site: int, other: int, price: Floats, value: Floats, partner: Ints) -> None:
    """For the i-th vertex of `site`: the least edge cost to `other` less the far vertex's price, and that vertex.

    A leg's two ends are independent, so this is linear in the number of orientations.
    """
    first, count = graph.first_vertex[site], graph.first_vertex[site + 1] - graph.first_vertex[site]
    for index in range(count):
        value[index] = math.inf
    if has_no_direction(graph, site, other) or graph.mate[site] == other:
        for index in range(count):
            for far in range(graph.first_vertex[other], graph.first_vertex[other + 1]):
                cost = edge_cost(graph, first + index, far) - price[far]
                if cost < value[index]:
                    value[index], partner[index] = cost, far
        return
    begin, end = leg_rows(graph.table, site, other)
    for row in range(begin, end + 1):
        cost, out, back = leg_option(graph, site, other, row, end)
        if cost == math.inf:
            continue
        least, best = math.inf, 0
        for far in range(graph.first_vertex[other], graph.first_vertex[other + 1]):
            arrival = end_cost(graph, far, back) - price[far]
            best = far if arrival < least else best
            least = min(least, arrival)
        for index in range(count):
            total = cost + least + end_cost(graph, first + index, out)
            if total < value[index]:
                value[index], partner[index] = total, best


@kernel
def cheapest_loops(graph: PoseGraph, site: int) -> tuple[Floats, Ints]:
    """For each orientation of a site: the cheapest cycle through it and one other hotspot, and that hotspot."""
    first, count = graph.first_vertex[site], (graph.first_vertex[site + 1] - graph.first_vertex[site]) // 2
    costs, through = np.full(count, math.inf), np.zeros(count, np.int64)
    for other in range(graph.hotspots):
        floor = 2 * graph.distance_cost * distance_between(graph, site, other)
        # A full turn, with room for rounding, so that ties are not looked at.
        least_turn = 0.0 if has_no_direction(graph, site, other) else (math.tau + 1e-9) * graph.turn_cost
        for index in range(count):
            if other == site or floor + least_turn >= costs[index]:
                continue
            for far in range(graph.first_vertex[other], graph.first_vertex[other + 1]):
                cost = edge_cost(graph, first + 2 * index, far) + edge_cost(graph, first + 2 * index + 1, far ^ 1)
                if cost < costs[index]:
                    costs[index], through[index] = cost, other
    return costs, through
