"""Cuts: inequalities that every plan keeps, and that raise the bound when the linear program is held to them too.

All kinds share one form. A cut has a set S of vertices, and says x(E(S)) + a · y ≤ b. Here x(E(S)) counts the edges
with both ends in S, and y is how often each orientation is used.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.solvers.pose_graph import PoseGraph


class Cuts(NamedTuple):
    """One row for each cut: its S in `members`, its a in `uses`, and its b in `most`.

    `is_of_sites` marks those whose S holds all of a site's vertices or none.
    """

    members: sparse.csr_matrix
    uses: sparse.csr_matrix
    most: Floats
    is_of_sites: Flags

    def only(self, rows: Flags | Ints) -> Cuts:
        return Cuts(self.members[rows], self.uses[rows], self.most[rows], self.is_of_sites[rows])

    def left_sides(self, edges: Ints) -> sparse.csr_matrix:
        """Each cut's coefficients of y, and then of these edges."""
        return sparse.hstack([self.uses, edges_within(self.members, edges)], "csr")

    def without(self, known: Cuts) -> Cuts:
        """The distinct cuts that are not among the known ones."""
        keys, firsts = np.unique(self._keys(), return_index=True)
        return self.only(np.sort(firsts[~np.isin(keys, known._keys())]))

    def _keys(self) -> Floats:
        # Whole numbers that add up exactly. A rare clash only loses a cut.
        random = np.random.default_rng(0).integers(0, 2**36, self.members.shape[1])
        return np.asarray(self.members @ random + self.uses @ (random[::2] // 3) + self.most)


def joined(*parts: Cuts) -> Cuts:
    members, uses, most, is_of_sites = zip(*parts, strict=True)
    return Cuts(sparse.vstack(members, "csr"), sparse.vstack(uses, "csr"), np.hstack(most), np.hstack(is_of_sites))


def no_cuts(graph: PoseGraph) -> Cuts:
    members, uses = (sparse.csr_matrix((0, size)) for size in (len(graph.site), len(graph.site) // 2))
    return Cuts(members, uses, np.empty(0), np.empty(0, bool))


def crossing_cuts(graph: PoseGraph, sets: Sequence[Ints], least: Floats, witnesses: Sequence[Ints] = ()) -> Cuts:
    """Routes enter each of these sets of hotspots `least` times, and once more for each visit to its witnesses."""
    nodes = len(graph.penalty)
    inside = membership(sets, nodes)
    uses = (membership(witnesses, nodes) - inside if witnesses else -inside) @ orientations_at_nodes(graph)
    members = inside @ incidence(graph.node[:, None], nodes)
    return Cuts(members.tocsr(), uses.tocsr(), -least, np.ones(len(sets), bool))


def parity_cuts(graph: PoseGraph, members: sparse.csr_matrix, odd: sparse.csr_matrix) -> Cuts:
    """The cuts for sets S of vertices and sets T of nodes: half the sum of their equations, rounded down."""
    uses = (odd @ orientations_at_nodes(graph) - members @ orientations_at_vertices(graph)).tocsr()
    uses.data = np.floor(uses.data / 2)
    uses.eliminate_zeros()
    return Cuts(members, uses, np.floor(odd @ graph.most / 2), np.zeros(members.shape[0], bool))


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


def edges_within(members: sparse.csr_matrix, ends: Ints) -> sparse.csr_matrix:
    by_column = members.tocsc()
    return by_column[:, ends[:, 0]].multiply(by_column[:, ends[:, 1]]).tocsr()
