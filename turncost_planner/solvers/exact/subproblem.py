"""The linear program of one node of the search tree: the columns that are left, with its cuts and its branches."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel
from turncost_planner.solvers.bounds.cuts import Cuts, no_cuts
from turncost_planner.solvers.bounds.first_order import Iterate
from turncost_planner.solvers.bounds.program import build_program
from turncost_planner.solvers.bounds.tightening import Tightened
from turncost_planner.solvers.exact import tuning
from turncost_planner.solvers.highs.linear import Program
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.sums import inner


class Pool:
    """The program on all the edges that a search tree may use, without cuts."""

    def __init__(self, graph: PoseGraph, edges: Ints):
        self.graph, self.edges, self.program = graph, edges, build_program(graph, edges, no_cuts(graph))
        self.matrix = self.program.matrix.tocsc()
        self.equations, self.first_edge = self.matrix.shape[0], self.matrix.shape[1] - len(edges)


class Rows(NamedTuple):
    """The rows beyond the equations: matrix · x ≤ most. A branch is never dropped."""

    matrix: sparse.csr_matrix
    most: Floats
    is_branch: Flags


@dataclass(frozen=True)
class Subproblem:
    """One node's program, and how far it has been solved.

    `columns` are indices into the pool's columns. They begin with every skip and use, and go on with the edges that are
    left. A column that is not `allowed` is held at 0.
    """

    pool: Pool
    columns: Ints
    allowed: Flags
    rows: Rows
    iterate: Iterate

    @classmethod
    def root(cls, pool: Pool, tightened: Tightened) -> Subproblem:
        key, first, (values, duals) = np.array([len(pool.graph.site), 1]), pool.first_edge, tightened.iterate
        _, ours, theirs = np.intersect1d(pool.edges @ key, tightened.edges @ key, return_indices=True)
        start = np.append(values[:first], np.zeros(len(pool.edges)))
        start[first + ours] = values[first + theirs]
        rows = _rows_of(pool.edges, tightened.cuts)
        return cls(pool, np.arange(len(start)), pool.program.upper > 0, rows, Iterate(start, duals))

    @property
    def edges(self) -> Ints:
        return self.pool.edges[self.columns[self.pool.first_edge :] - self.pool.first_edge]

    @property
    def has_light_cuts(self) -> bool:
        """Whether HiGHS would solve it in about the time that a few more nodes take."""
        return bool(self.rows.matrix.nnz <= tuning.MOST_ENTRIES_FOR_HIGHS)

    @property
    def size(self) -> int:
        """Roughly its bytes."""
        return 12 * int(self.rows.matrix.nnz) + 17 * len(self.columns)

    def program(self) -> Program:
        whole = self.pool.program
        return Program(
            whole.costs[self.columns],
            whole.upper[self.columns] * self.allowed,
            sparse.vstack([self.pool.matrix[:, self.columns], self.rows.matrix.tocsc()], "csc"),
            np.append(whole.row_lower, np.full(len(self.rows.most), -math.inf)),
            np.append(whole.row_upper, self.rows.most),
        )

    def bound(self, reduced: Floats) -> tuple[float, Floats]:
        """A bound from the iterate's duals and their reduced costs, and what each column adds to it at least."""
        graph = self.pool.graph
        total, extra = _settle(np.where(self.allowed, reduced, math.inf), self.edges, graph.node, graph.most)
        return total + inner(self.iterate.duals, np.append(self.pool.program.row_upper, self.rows.most)), extra

    def only(self, useful: Flags) -> Subproblem:
        """The same without the other columns."""
        allowed = self.allowed & useful
        kept = np.flatnonzero(allowed | (self.columns < self.pool.first_edge))
        rows = self.rows._replace(matrix=self.rows.matrix[:, kept])
        iterate = self.iterate._replace(values=(self.iterate.values * allowed)[kept])
        return Subproblem(self.pool, self.columns[kept], allowed[kept], rows, iterate)

    def without_idle_cuts(self) -> Subproblem:
        fixed, duals = np.split(self.iterate.duals, [self.pool.equations])
        kept = self.rows.is_branch | (duals < 0)
        rows = Rows._make(part[kept] for part in self.rows)
        return replace(self, rows=rows, iterate=self.iterate._replace(duals=np.append(fixed, duals[kept])))

    def with_cuts(self, cuts: Cuts) -> Subproblem:
        return self._with_rows(_rows_of(self.edges, cuts))

    def using(self, sets: sparse.csr_matrix) -> Subproblem:
        """The branch in which each of these sets of columns adds up to at least 1."""
        count = sets.shape[0]
        return self._with_rows(Rows(-sets, np.full(count, -1.0), np.ones(count, bool)))

    def avoiding(self, columns: Ints) -> Subproblem:
        allowed = self.allowed.copy()
        allowed[columns] = False
        return replace(self, allowed=allowed)

    def _with_rows(self, more: Rows) -> Subproblem:
        matrix = sparse.vstack([self.rows.matrix, more.matrix], "csr")
        rows = Rows._make([matrix, *map(np.append, self.rows[1:], more[1:])])
        duals = np.append(self.iterate.duals, np.zeros(len(more.most)))
        return replace(self, rows=rows, iterate=self.iterate._replace(duals=duals))


def _rows_of(edges: Ints, cuts: Cuts) -> Rows:
    return Rows(-cuts.left_sides(edges).tocsr(), -cuts.least, np.zeros(len(cuts.least), bool))


@kernel
def _settle(reduced: Floats, edges: Ints, node: Ints, most: Floats) -> tuple[float, Floats]:
    """Shift reduced costs along the equations until none is negative. Returns what that adds to the bound, and them.

    Each vertex takes half of its cheapest edge, each node pays for its cheapest choice, and what another choice costs
    more goes back to its edges. No node may be visited twice.
    """
    nodes = len(most)
    skips, uses, flow = reduced[:nodes], reduced[nodes : nodes + len(node) // 2], reduced[nodes + len(node) // 2 :]
    shift, total = np.empty(len(node)), 0.0
    for _ in range(tuning.SETTLING_ROUNDS):
        shift[:], least = math.inf, skips.copy()
        for edge in range(len(edges)):
            for vertex in edges[edge]:
                shift[vertex] = min(shift[vertex], flow[edge] / 2)
        for use in range(len(uses)):
            uses[use] += shift[2 * use] + shift[2 * use + 1]
            least[node[2 * use]] = min(least[node[2 * use]], uses[use])
        for index in range(nodes):
            # The landings of a mission with one route: never visited, so they pay nothing.
            least[index] = least[index] if most[index] else 0.0
            total += least[index]
            skips[index] -= least[index]
        if total == math.inf:
            break
        for use in range(len(uses)):
            extra = uses[use] - least[node[2 * use]]
            uses[use] = 0.0 if extra < math.inf else math.inf
            for vertex in (2 * use, 2 * use + 1):
                shift[vertex] = shift[vertex] - extra / 2 if extra < math.inf else -math.inf
        for edge in range(len(edges)):
            flow[edge] -= shift[edges[edge, 0]] + shift[edges[edge, 1]]
    return total, reduced
