"""The paper's integer program on a chosen set of edges, and the way between its variables and routes.

Columns are each node's visits skipped, then the edges. Rows balance each orientation, then count each node's
visits, then hold the subtour cuts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.pricing import Prices
from turncost_planner.solvers.headings import stops_of
from turncost_planner.solvers.highs.linear import Program
from turncost_planner.solvers.pose_graph import PoseGraph, Routes, cheapest_loops, edge_costs, has_depot
from turncost_planner.solvers.solution import Solution


class Cut(NamedTuple):
    """A subtour cut.

    If the nodes `inside` and `outside` are both visited, two edges leave `sites`. Written on the edges within: x(E(S))
    + s(S) − s(inside) − s(outside) ≤ |S| − 1, where s counts skips.
    """

    sites: tuple[int, ...]
    inside: int
    outside: int


def membership(sets: Sequence[Collection[int]], size: int) -> sparse.csr_matrix:
    starts = np.cumsum([0, *map(len, sets)])
    members = np.fromiter((member for members in sets for member in members), np.int64, starts[-1])
    return sparse.csr_matrix((np.ones(len(members)), members, starts), shape=(len(sets), size))


def incidence(members: Ints, size: int) -> sparse.csc_matrix:
    """One column for each row of `members`, with a 1 at each index that the row lists."""
    starts = np.arange(len(members) + 1) * members.shape[1]
    return sparse.csc_matrix((np.ones(members.size), members.ravel(), starts), shape=(size, len(members)))


def edges_within(members: sparse.csr_matrix, ends: Ints) -> sparse.csr_matrix:
    by_column = members.tocsc()
    return by_column[:, ends[:, 0]].multiply(by_column[:, ends[:, 1]]).tocsr()


def _cut_terms(graph: PoseGraph, cuts: Sequence[Cut]) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Floats]:
    members = membership([cut.sites for cut in cuts], len(graph.points))
    witnesses = membership([(cut.inside, cut.outside) for cut in cuts], len(graph.points))
    return members, members - witnesses, members @ graph.most - 1


def build_program(graph: PoseGraph, edges: Ints, cuts: Sequence[Cut]) -> Program:
    orientations, nodes = len(graph.site) // 2, len(graph.penalty)
    vertex, column = edges.ravel(), np.repeat(np.arange(len(edges)), 2)
    even = vertex % 2 == 0
    balance = sparse.csr_matrix((np.where(even, 1.0, -1.0), (vertex // 2, column)), shape=(orientations, len(edges)))
    visits = sparse.csr_matrix(
        (np.ones(even.sum()), (graph.node[vertex[even]], column[even])), shape=(nodes, len(edges))
    )
    members, skips, most_within = _cut_terms(graph, cuts)
    blocks = [[sparse.csr_matrix((orientations, nodes)), balance], [sparse.identity(nodes), visits]]
    matrix = sparse.bmat([*blocks, [skips, edges_within(members, graph.site[edges])]], "csr")
    matrix.eliminate_zeros()
    totals = np.concatenate([np.zeros(orientations), graph.most])
    return Program(
        np.concatenate([graph.penalty, edge_costs(graph, edges)]),
        # The rows already keep an edge below 1. A bound would only hide part of its price from the duals.
        np.concatenate([graph.most - graph.least, np.full(len(edges), math.inf)]),
        matrix,
        np.concatenate([totals, np.full(len(cuts), -math.inf)]),
        np.concatenate([totals, most_within]),
    )


def with_orientation_columns(graph: PoseGraph, edges: Ints, program: Program, start: Floats) -> tuple[Program, Floats]:
    """The same program and solution with one more binary for each orientation, equal to both its vertices' degrees.

    HiGHS proves this form several times faster, since it can branch on orientations.
    """
    orientations, nodes = len(graph.site) // 2, len(graph.penalty)
    degrees = sparse.hstack([sparse.csr_matrix((len(graph.site), nodes)), incidence(edges, len(graph.site))])
    both_vertices = incidence(np.arange(len(graph.site)).reshape(-1, 2), len(graph.site))
    blocks = [
        [degrees, -both_vertices],
        [sparse.eye(nodes, nodes + len(edges)), incidence(graph.node[::2, None], nodes)],
        [program.matrix[orientations + nodes :], None],
    ]
    wider = Program(
        np.append(program.costs, np.zeros(orientations)),
        np.append(np.minimum(program.upper, 1), np.ones(orientations)),
        sparse.bmat(blocks, "csr"),
        np.append(np.zeros(orientations), program.row_lower),
        np.append(np.zeros(orientations), program.row_upper),
    )
    return wider, np.append(start, (degrees @ start)[::2])


def prices_of(graph: PoseGraph, cuts: Sequence[Cut], duals: Floats) -> Prices:
    balance, visit, cut_duals = np.split(duals, np.cumsum([len(graph.site) // 2, len(graph.penalty)]))
    binding = np.flatnonzero(cut_duals < 0)
    members, skips, most_within = _cut_terms(graph, [cuts[index] for index in binding.tolist()])
    weight = -cut_duals[binding]
    vertex = np.column_stack([visit[graph.node[::2]] + balance, -balance]).ravel()
    return Prices(vertex, members.astype(bool).toarray(), weight, skips.T @ weight, -float(weight @ most_within))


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
