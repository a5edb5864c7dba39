"""The paper's integer program on a chosen set of edges, with cuts, and the way between its variables and routes.

Columns are each node's visits skipped, each orientation's uses, and the edges. Rows tie each vertex's degree to its
orientation's uses, count each node's visits, and hold the cuts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.cuts import Cuts, incidence
from turncost_planner.solvers.bounds.pricing import Prices, VertexCuts
from turncost_planner.solvers.headings import stops_of
from turncost_planner.solvers.highs.linear import Program
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, cheapest_loops, edge_costs, has_depot
from turncost_planner.solvers.solution import Solution
from turncost_planner.solvers.sums import inner


class Parts(NamedTuple):
    """A number for each column, split by kind."""

    skips: Floats
    uses: Floats
    flow: Floats


def parts_of(graph: PoseGraph, values: Floats) -> Parts:
    return Parts(*np.split(values, np.cumsum([len(graph.penalty), len(graph.site) // 2])))


def values_of(graph: PoseGraph, edges: Ints, flow: Floats) -> Floats:
    """All the columns' values, from those of the edges."""
    uses = np.bincount(edges.ravel() // 2, np.repeat(flow, 2), len(graph.site) // 2) / 2
    return np.concatenate([graph.most - np.bincount(graph.node[::2], uses, len(graph.most)), uses, flow])


def build_program(graph: PoseGraph, edges: Ints, cuts: Cuts) -> Program:
    """A cut's row is its negative, so that every inequality has an upper limit."""
    totals = np.concatenate([np.zeros(len(graph.site)), graph.most])
    return Program(
        np.concatenate([graph.penalty, np.zeros(len(graph.site) // 2), edge_costs(graph, edges)]),
        # The rows already limit the rest. A tight bound would only hide part of a price from the duals.
        np.concatenate([graph.most - graph.least, 2 * graph.most[graph.node[::2]], np.full(len(edges), 2.0)]),
        sparse.vstack([_equations(graph, edges), -cuts.left_sides(edges)], "csc"),
        np.concatenate([totals, np.full(len(cuts.least), -math.inf)]),
        np.concatenate([totals, -cuts.least]),
    )


def _equations(graph: PoseGraph, edges: Ints) -> sparse.csc_matrix:
    """The rows of the degrees, and then of the visits."""
    vertices, nodes = len(graph.site), len(graph.penalty)
    skips = incidence(vertices + np.arange(nodes)[:, None], vertices + nodes)
    ends = np.arange(vertices).reshape(-1, 2)
    uses = incidence(np.column_stack([ends, vertices + graph.node[::2]]), vertices + nodes)
    uses.data[uses.indices < vertices] = -1.0
    return sparse.hstack([skips, uses, incidence(edges, vertices + nodes)], "csc")


def prices_of(graph: PoseGraph, cuts: Cuts, duals: Floats) -> Prices:
    """The program's duals as pricing takes them.

    An edge crosses a set once for each end in it, less twice if both are. A skip is a visit that is not made.
    """
    weight = -duals[len(graph.site) + len(graph.penalty) :]
    cuts, weight = cuts.only(weight > 0), weight[weight > 0]
    (skips, uses, _), set_weight = parts_of(graph, cuts.choices.T @ weight), weight[cuts.owner]
    held = cuts.members.T @ set_weight
    by_site = cuts.is_of_sites & (np.diff(cuts.members.indptr) > tuning.LARGE_SET_SHARE * len(graph.site))
    by_vertex = cuts.members[~by_site].tocsc()
    return Prices(
        duals[: len(graph.site)] + held,
        cuts.members[by_site][:, graph.first_vertex[:-1]].astype(bool).toarray(order="C"),
        2 * set_weight[by_site],
        VertexCuts(by_vertex.indptr.astype(np.int64), by_vertex.indices.astype(np.int64), 2 * set_weight[~by_site]),
        skips[graph.node[::2]] - uses - held[::2] - held[1::2],
        inner(weight, cuts.least) - inner(skips, graph.most),
    )


def with_loops(graph: PoseGraph, checkpoint: Callable[[], None]) -> PoseGraph:
    """The graph of a cover, in which an orientation may close on itself by way of another hotspot."""
    loop_cost = graph.loop_cost.copy()
    for site in range(graph.hotspots):
        checkpoint()
        loop_cost[graph.first_vertex[site] // 2 : graph.first_vertex[site + 1] // 2] = cheapest_loops(graph, site)[0]
    return graph._replace(loop_cost=loop_cost)


def edges_of(graph: PoseGraph, solution: Solution) -> Ints:
    """A solution as edges, each hotspot at the vertex nearest to its heading."""
    depot, edges, seen = graph.first_vertex[graph.hotspots], [], set()
    if has_depot(graph) and not solution.routes:
        edges.append((depot, depot + 1))
    order = sorted(range(len(solution.routes)), key=lambda index: -len(solution.routes[index]))
    for index in order:
        leaving = []
        for site, heading in zip(stops_of(graph, solution.routes[index], True), solution.headings[index], strict=True):
            if site < graph.hotspots and site not in seen:
                seen.add(site)
                first, last = graph.first_vertex[site : site + 2]
                leaving.append(first + int(np.argmax(np.cos(graph.heading[first:last] - heading))))
        if has_depot(graph):
            leaving.append(depot + (2 if index else 0))
        edges += [(leaving[position - 1], vertex ^ 1) for position, vertex in enumerate(leaving)]
    return np.array(edges, np.int64).reshape(-1, 2)


def cycles_of(graph: PoseGraph, edges: Ints) -> Routes:
    """The cycles that these edges make, as nodes. The depot's comes first, and begins with it."""
    mate = dict(np.concatenate([edges, edges[:, ::-1]]).tolist())
    cycles = []
    for begin in sorted(mate, key=lambda vertex: (graph.node[vertex] < graph.hotspots, vertex)):
        cycle, vertex = [], begin
        while vertex in mate:
            cycle.append(int(graph.node[vertex]))
            arrival = mate.pop(vertex)
            del mate[arrival]
            vertex = arrival ^ 1
        if len(cycle) == 1 and cycle[0] < graph.hotspots:
            cycle.append(int(cheapest_loops(graph, cycle[0])[1][(begin - graph.first_vertex[cycle[0]]) // 2]))
        if cycle:
            cycles.append(np.array(cycle))
    return cycles


def tour_routes(graph: PoseGraph, cycle: Ints) -> Routes:
    """One cycle of nodes, beginning with the depot if there is one, as routes."""
    route = cycle[cycle < graph.hotspots]
    return [route] if len(route) or graph.has_start else []
