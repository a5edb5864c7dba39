"""Separation: finds cuts that a solution of the linear program breaks, and chooses which of them to add."""

from __future__ import annotations

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.rng import make_rng
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.capacity import Capacity, broken_capacity_cuts
from turncost_planner.solvers.bounds.combs import broken_comb_cuts
from turncost_planner.solvers.bounds.cuts import Cuts, joined
from turncost_planner.solvers.bounds.parity import broken_parity_cuts
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.subtours import broken_subtour_cuts
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.pose_graph import PoseGraph


class Separator:
    """Finds parity cuts, for tours subtour and comb cuts, and those of its `capacities`. `scale` is a typical edge."""

    def __init__(self, graph: PoseGraph, is_tour: bool, scale: float):
        self._graph, self.is_tour, self._scale, self._rng = graph, is_tour, scale, make_rng(0)
        # They may be added later, since the best ones come from the prices of earlier rounds.
        self.capacities: list[Capacity] = []

    def new_cuts(
        self, edges: Ints, values: Floats, reduced: Floats, known: Cuts, effort: tuning.Effort, clock: Clock
    ) -> Cuts:
        """The most broken cuts that are not known. `reduced` is the edges' reduced costs."""
        graph, flow, nodes = self._graph, parts_of(self._graph, values).flow, len(self._graph.penalty)
        likely = flow + np.exp(-np.maximum(reduced, 0) / (tuning.LIKELY_WITHIN * self._scale))
        windows, most = self._windows(effort), tuning.EXTRA_CUTS + int(effort.cuts * nodes)
        plenty, few = [broken_parity_cuts(graph, edges, values, likely, windows, self._rng)], []
        clock.spend(tuning.SECONDS_PER_SEPARATION + tuning.SECONDS_PER_WINDOW_NODE * int(windows[:, 1].sum()))
        clock.cancel_point()
        if self.is_tour:
            few.append(broken_subtour_cuts(graph, edges, values, tuning.LEAST_VIOLATION, self._rng))
        if self.is_tour and effort.shrinkings:
            plenty.append(broken_comb_cuts(graph, edges, values, effort.shrinkings, self._rng))
            clock.spend(tuning.SECONDS_PER_SHRUNK_NODE * effort.shrinkings * nodes)
        if self.capacities:
            random = np.random.default_rng(self._rng)
            few.append(broken_capacity_cuts(graph, self.capacities, edges, values, tuning.LEAST_VIOLATION, random))
        deepest = (_deepest(cuts, graph, edges, values, known, most) for cuts in plenty)
        return joined(*deepest, *(cuts.only(cuts.are_new(known)) for cuts in few))

    def _windows(self, effort: tuning.Effort) -> Ints:
        """Rows of a node to grow a window from, and its size."""
        random, nodes, rows = np.random.default_rng(self._rng), len(self._graph.penalty), []
        for size in np.minimum(effort.sizes, nodes).tolist():
            seeds = random.permutation(nodes)[: 1 + nodes * effort.depth // size]
            rows.append(np.column_stack([seeds, np.full(len(seeds), size)]))
        return np.concatenate(rows)


def _deepest(cuts: Cuts, graph: PoseGraph, edges: Ints, values: Floats, known: Cuts, most: int) -> Cuts:
    """The new cuts that are most broken for their size."""
    skips, uses, flow = parts_of(graph, values)
    violation = cuts.least - cuts.left_sides(edges[flow > 0]) @ np.concatenate([skips, uses, flow[flow > 0]])
    size = np.bincount(cuts.owner, np.diff(cuts.members.indptr), len(violation))
    is_useful = (violation > tuning.LEAST_VIOLATION) & cuts.are_new(known)
    is_useful[np.argsort(-violation * is_useful / np.sqrt(size + 1), kind="stable")[most:]] = False
    return cuts.only(is_useful)
