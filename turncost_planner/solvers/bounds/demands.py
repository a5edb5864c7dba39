"""Demands: what any sorties must spend on a set of hotspots, as some prices prove it.

Cut the sorties down to the set's required hotspots, which makes them no dearer. What is left is a plan for those
hotspots alone, and it keeps every cut that involves no other required hotspot. So the prices bound its cost.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.cuts import Cuts, incidence, orientations_at_nodes
from turncost_planner.solvers.bounds.pricing import cheapest_edges, cheapest_visits
from turncost_planner.solvers.bounds.program import prices_of
from turncost_planner.solvers.pose_graph import NO_MATE, PoseGraph, edge_costs

# A price this far below 0 keeps the depot's edges from being any hotspot's cheapest.
_OUT_OF_REACH = 1e30


class Demands(NamedTuple):
    """Sorties spend at least the `amount` of each row of `hotspots` that lies wholly in the set.

    A row is one hotspot, or those of a cut. No row is empty. A sortie also spends the `access` of the hotspot by
    which it comes, and that of the one by which it leaves.
    """

    hotspots: sparse.csr_matrix
    amount: Floats
    access: Floats

    def of_first(self, rank: Ints) -> Floats:
        """The demand of the hotspot of rank 0, of the first two, and so on."""
        complete_at = np.maximum.reduceat(rank[self.hotspots.indices], self.hotspots.indptr[:-1])
        return np.cumsum(np.bincount(complete_at, self.amount, len(rank)), dtype=float)


def demands_of(graph: PoseGraph, cuts: Cuts, duals: Floats, checkpoint: Callable[[], None]) -> Demands:
    """The demands that a program's duals prove. An optional hotspot has none, since a sortie could leave it out."""
    count, depot = graph.hotspots, graph.first_vertex[graph.hotspots]
    involved, first_cut = _involved_nodes(graph, cuts), len(duals) - len(cuts.least)
    # A cut at the depot may not hold for another number of sorties.
    weight = -duals[first_cut:] * (involved[:, count:].getnnz(axis=1) == 0)
    prices = prices_of(graph, cuts, np.append(duals[:first_cut], -weight))
    price = np.append(prices.vertex[:depot], np.full(len(prices.vertex) - depot, -_OUT_OF_REACH))
    reduced = cheapest_edges(graph, prices._replace(vertex=price), 1, checkpoint).reduced[:depot, 0]
    # Any price suits a vertex with no edge to a hotspot, and a huge one would drown the others in rounding.
    price[:depot] += np.where(reduced < _OUT_OF_REACH / 2, reduced / 2, 0.0)
    skips, is_required = cuts.choices[:, :count], graph.least[:count] > 0
    visit = cheapest_visits(graph, price, prices.use)[:count] - skips.T @ weight
    amount = np.append(visit + graph.stop_drain, weight * np.maximum(cuts.least - skips @ ~is_required, 0))
    rows = sparse.vstack([sparse.identity(count, format="csr"), involved[:, :count]], "csr") @ _needs(graph)
    rows.eliminate_zeros()
    is_kept = (rows.getnnz(axis=1) > 0) & (amount != 0)
    to_depot = np.column_stack([np.repeat(np.arange(depot), 4), depot + np.tile(np.arange(4), depot)])
    access = edge_costs(graph, to_depot).reshape(-1, 4).min(axis=1) - price[:depot]
    return Demands(rows[is_kept], amount[is_kept], np.minimum.reduceat(access, graph.first_vertex[:count]))


def loads_of(graph: PoseGraph) -> Demands:
    """What the required hotspots take from the tank."""
    is_required = graph.least[: graph.hotspots] > 0
    return Demands(_needs(graph)[is_required], graph.stop_load[is_required], np.zeros(graph.hotspots))


def _involved_nodes(graph: PoseGraph, cuts: Cuts) -> sparse.csr_matrix:
    """A row for each cut, with an entry at each node that has a vertex in its sets, or an orientation in its sum."""
    nodes = len(graph.penalty)
    in_sets = incidence(cuts.owner[:, None], len(cuts.least)) @ cuts.members @ incidence(graph.node[:, None], nodes).T
    return (in_sets + cuts.choices[:, nodes:] @ orientations_at_nodes(graph).T).tocsr()


def _needs(graph: PoseGraph) -> sparse.csr_matrix:
    """A row for each hotspot, empty if it is optional. Otherwise it has the hotspot, and the other end of its pass."""
    hotspots, mate = np.arange(graph.hotspots), graph.mate[: graph.hotspots]
    both = incidence(np.column_stack([hotspots, np.where(mate == NO_MATE, hotspots, mate)]), graph.hotspots).T
    return (sparse.diags(graph.least[: graph.hotspots]) @ both).tocsr()
