"""Chooses what to branch on: a set of columns whose sum is 0 in one branch, and at least 1 in the other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats
from turncost_planner.solvers.bounds.cuts import incidence, membership
from turncost_planner.solvers.bounds.first_order import FirstOrder
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.exact import tuning
from turncost_planner.solvers.exact.subproblem import Pool, Subproblem
from turncost_planner.solvers.pose_graph import PoseGraph


class Branch(NamedTuple):
    """A subproblem, and how far its optimum is likely to lie above its parent's."""

    rise: float
    subproblem: Subproblem


class Branching:
    """Splits a node of the tree in two, by the set of columns that is likely to raise the bound most in both.

    A set is the skipping of a hotspot, half of a hotspot's orientations, the edges of one leg, or as a last resort one
    edge. The sets that have raised the bound most before are tried on the node's program, and the best is chosen.
    `scale` is a typical edge.
    """

    def __init__(self, pool: Pool, scale: float):
        graph, self._scale = pool.graph, scale
        leg = np.unique(np.sort(graph.node[pool.edges]) @ [len(graph.penalty), 1], return_inverse=True)[1]
        legs = incidence(leg.reshape(-1, 1), leg.max(initial=0) + 1)
        self._sets = sparse.block_diag([sparse.identity(len(graph.penalty)), _halves(graph), legs], "csc")
        # For each set: how often it was tried, and for each branch the summed rises for a unit of change.
        self._tries, self._rises = np.zeros(self._sets.shape[0]), np.zeros((self._sets.shape[0], 2))

    def branches(
        self, node: Subproblem, reduced: Floats, noise: float, depth: int, gap: float, clock: Clock
    ) -> list[Branch]:
        """The two branches, the more promising last, for a node with a value further than `noise` from whole."""
        values, sets = node.iterate.values, self._sets[:, node.columns]
        sums = sets @ values
        split = np.flatnonzero(np.abs(sums - 0.5) < 0.5 - noise)
        if len(split):
            changes, tries = np.column_stack([sums, 1 - sums])[split], self._tries[split, None]
            usual = (self._rises.sum(axis=0) + 1e-9) / (self._tries.sum() + 1e-9)
            expected = changes * (self._rises[split] + tuning.PRIOR_TRIALS * usual) / (tries + tuning.PRIOR_TRIALS)
            trials = max(tuning.TRIALS, tuning.TRIALS_AT_THE_ROOT >> depth)
            tried = np.argsort(-expected.prod(axis=1), kind="stable")[:trials]
            sets = sets.tocsr()[split[tried]]
            rises = np.maximum(self._try(node, sets, reduced, clock), 1e-6 * self._scale)
            self._rises[split[tried]] += rises / np.maximum(changes[tried], tuning.LEAST_CHANGE)
            self._tries[split[tried]] += 1
            rises = np.minimum(rises, tuning.MOST_GAPS_IN_A_RISE * gap)
            best = np.argmax((rises + tuning.RISE_FLOOR_SHARE * rises.max()).prod(axis=1))
            chosen, (down, up) = sets[best], rises[best]
        else:
            chosen, down, up = membership([[int(np.argmin(np.abs(values - 0.5)))]], len(values)), 0.0, 0.0
        both = [Branch(down, node.avoiding(chosen.indices)), Branch(up, node.using(chosen))]
        return both if down > up else both[::-1]

    def _try(self, node: Subproblem, sets: sparse.csr_matrix, reduced: Floats, clock: Clock) -> Floats:
        """Roughly how far the optimum rises if each set is avoided, and if it is used."""
        count = sets.shape[0]
        trial = node.using(sets).only((reduced < tuning.TRIAL_WITHIN * self._scale) | (node.iterate.values > 0))
        program, sets = trial.program(), trial.rows.matrix[-count:]
        solver, slack = FirstOrder(program, self._scale), program.row_upper.copy()
        slack[-count:] = 1.0
        rises = np.empty((count, 2))
        for index, columns in enumerate(np.split(sets.indices, sets.indptr[1:-1])):
            upper, limits = program.upper.copy(), slack.copy()
            upper[columns], limits[index - count] = 0.0, -1.0
            rises[index, 0] = solver.improve(trial.iterate, tuning.TRIAL_RESTARTS, clock, upper, slack).optimum
            rises[index, 1] = solver.improve(trial.iterate, tuning.TRIAL_RESTARTS, clock, None, limits).optimum
        return rises - solver.improve(trial.iterate, tuning.TRIAL_RESTARTS, clock, None, slack).optimum


def _halves(graph: PoseGraph) -> sparse.csr_matrix:
    """Runs of half of each hotspot's orientations, from a few places round the circle."""
    sets = []
    for first, last in zip(graph.first_vertex[: graph.hotspots] // 2, graph.first_vertex[1:] // 2, strict=False):
        count = int(last - first)
        if count < 2:
            continue
        span = count if count & 1 else count // 2
        for begin in {step * span // tuning.HALVING_PLACES for step in range(tuning.HALVING_PLACES)}:
            sets.append(first + (begin + np.arange(count // 2)) % count)
    return membership(sets, len(graph.site) // 2)
