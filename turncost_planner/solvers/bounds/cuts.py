"""Cuts: inequalities that every plan keeps, and that raise the bound when the linear program is held to them too.

All kinds share one form. A cut has sets S of vertices, and says Σ x(δ(S)) + a · z ≥ b. Here x(δ(S)) counts the edges
with just one end in S, and z holds the choices at the nodes: each node's skips, and then each orientation's uses.
Few of those are in use where a cut is tight, so its price can move without all the vertices' prices having to follow.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel
from turncost_planner.solvers.pose_graph import PoseGraph

# Later than any set, for a list that has run out.
_NO_SET = 2**31 - 1


class Cuts(NamedTuple):
    """Each cut has a row of `choices`, its a, and an entry of `least`, its b.

    Each set has a row of `members`, and belongs to the cut that `owner` names, in rising order. `is_of_sites` marks
    the sets that hold all of a site's vertices or none.
    """

    members: sparse.csr_matrix
    owner: Ints
    is_of_sites: Flags
    choices: sparse.csr_matrix
    least: Floats

    def only(self, is_kept: Flags) -> Cuts:
        sets = is_kept[self.owner]
        owner = (np.cumsum(is_kept) - 1)[self.owner[sets]]
        return Cuts(self.members[sets], owner, self.is_of_sites[sets], self.choices[is_kept], self.least[is_kept])

    def left_sides(self, edges: Ints) -> sparse.csc_matrix:
        """Each cut's coefficients of z, and then of these edges."""
        holding = self.members.tocsc()
        start, sets = _crossings(holding.indptr.astype(np.int64), holding.indices.astype(np.int32), edges.ravel())
        crossed = sparse.csc_matrix((np.ones(len(sets)), self.owner[sets], start), shape=(len(self.least), len(edges)))
        crossed.sum_duplicates()
        return sparse.hstack([self.choices.tocsc(), crossed], "csc")

    def are_new(self, known: Cuts) -> Flags:
        """Which cuts are neither among the known ones, nor the same as an earlier one of these."""
        keys = np.append(known._keys(), self._keys())
        is_first = np.zeros(len(keys), bool)
        is_first[np.unique(keys, return_index=True)[1]] = True
        return is_first[len(known.least) :]

    def _keys(self) -> Floats:
        # Whole numbers that add up exactly. A rare clash only loses a cut. The root tells apart two combs that share
        # the same nodes out among their sets in different ways.
        vertices = self.members.shape[1]
        random = np.random.default_rng(0).integers(0, 2**36, vertices + self.choices.shape[1])
        of_sets = np.bincount(
            self.owner, np.floor(np.sqrt(2**36 * (self.members @ random[:vertices]))), len(self.least)
        )
        return np.asarray(of_sets + self.choices @ random[vertices:] + self.least)


def joined(*parts: Cuts) -> Cuts:
    members, owners, is_of_sites, choices, least = zip(*parts, strict=True)
    firsts = np.cumsum([0, *map(len, least[:-1])])
    owner = np.hstack([owner + first for owner, first in zip(owners, firsts, strict=True)])
    return Cuts(
        sparse.vstack(members, "csr"), owner, np.hstack(is_of_sites), sparse.vstack(choices, "csr"), np.hstack(least)
    )


def no_cuts(graph: PoseGraph) -> Cuts:
    members, choices = (sparse.csr_matrix((0, size)) for size in (len(graph.site), _choice_count(graph)))
    return Cuts(members, np.empty(0, np.int64), np.empty(0, bool), choices, np.empty(0))


def entry_cuts(graph: PoseGraph, sets: Sequence[Ints], entries: Floats, witnesses: Sequence[Ints] = ()) -> Cuts:
    """Routes enter each of these sets of hotspots so many times, and once less for each of its witnesses skipped."""
    members = _vertices_of(graph, membership(sets, graph.hotspots + 1))
    skips = membership(witnesses or [[]] * len(sets), _choice_count(graph))
    return Cuts(members, np.arange(len(sets)), np.ones(len(sets), bool), 2 * skips, 2.0 * entries)


def comb_cuts(graph: PoseGraph, sets: sparse.csr_matrix, teeth: Ints) -> Cuts:
    """The cuts for combs with so many teeth. `sets` has the nodes of each one's handle, and then those of its teeth."""
    owner, choices = np.repeat(np.arange(len(teeth)), teeth + 1), sparse.csr_matrix((len(teeth), _choice_count(graph)))
    return Cuts(_vertices_of(graph, sets), owner, np.ones(len(owner), bool), choices, 3.0 * teeth + 1)


def parity_cuts(graph: PoseGraph, members: sparse.csr_matrix, odd: sparse.csr_matrix) -> Cuts:
    """The cuts for sets S of vertices and sets T of nodes: the sum of their equations, modulo 2."""
    uses = (odd @ orientations_at_nodes(graph) + members @ orientations_at_vertices(graph)).tocsr()
    uses.data %= 2
    uses.eliminate_zeros()
    owner = np.arange(members.shape[0])
    return Cuts(members, owner, np.zeros(len(owner), bool), sparse.hstack([odd, uses], "csr"), odd @ graph.most % 2)


def _choice_count(graph: PoseGraph) -> int:
    return len(graph.penalty) + len(graph.site) // 2


def _vertices_of(graph: PoseGraph, sets: sparse.csr_matrix) -> sparse.csr_matrix:
    """The vertices in these sets of nodes. The depot brings the landings with it."""
    return (sets @ incidence(np.minimum(graph.node, graph.hotspots)[:, None], sets.shape[1])).tocsr()


def orientations_at_nodes(graph: PoseGraph) -> sparse.csc_matrix:
    """One column for each orientation, with a 1 at its node."""
    return incidence(graph.node[::2, None], len(graph.penalty))


def orientations_at_vertices(graph: PoseGraph) -> sparse.csc_matrix:
    """One column for each orientation, with a 1 at both its vertices."""
    return incidence(np.arange(len(graph.site)).reshape(-1, 2), len(graph.site))


def membership(sets: Sequence[Sequence[int] | Ints], size: int) -> sparse.csr_matrix:
    """One row for each set, with a 1 at each of its members."""
    starts = np.cumsum([0, *map(len, sets)])
    members = np.concatenate([np.empty(0, np.int64), *(np.asarray(listed, np.int64) for listed in sets)])
    return sparse.csr_matrix((np.ones(len(members)), members, starts), shape=(len(sets), size))


def incidence(members: Ints, size: int) -> sparse.csc_matrix:
    """One column for each row of `members`, with a 1 at each index that the row lists."""
    starts = np.arange(len(members) + 1) * members.shape[1]
    return sparse.csc_matrix((np.ones(members.size), members.ravel(), starts), shape=(size, len(members)))


@kernel
def _crossings(start: Ints, holding: NDArray[np.int32], ends: Ints) -> tuple[Ints, NDArray[np.int32]]:
    """For each edge, the sets that hold just one of its ends. Each vertex's sets are listed in rising order."""
    most = 0
    for vertex in ends:
        most += start[vertex + 1] - start[vertex]
    edge_start, crossed, count = np.zeros(len(ends) // 2 + 1, np.int64), np.empty(most, np.int32), 0
    for edge in range(len(ends) // 2):
        one, one_end = start[ends[2 * edge]], start[ends[2 * edge] + 1]
        two, two_end = start[ends[2 * edge + 1]], start[ends[2 * edge + 1] + 1]
        while one < one_end or two < two_end:
            first = holding[one] if one < one_end else _NO_SET
            second = holding[two] if two < two_end else _NO_SET
            crossed[count], count = min(first, second), count + (first != second)
            one, two = one + (first <= second), two + (second <= first)
        edge_start[edge + 1] = count
    return edge_start, crossed[:count]
