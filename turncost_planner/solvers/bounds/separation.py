"""Separation: finds cuts that a solution of the linear program breaks, and chooses which of them to add."""

from __future__ import annotations

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.kernels.rng import make_rng
from turncost_planner.solvers.bounds import tuning
from turncost_planner.solvers.bounds.capacity import Capacity, broken_capacity_cuts
from turncost_planner.solvers.bounds.cuts import Cuts, joined
from turncost_planner.solvers.bounds.parity import broken_parity_cuts
from turncost_planner.solvers.bounds.program import parts_of
from turncost_planner.solvers.bounds.subtours import broken_subtour_cuts
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.pose_graph import PoseGraph


class Separator:
    """Finds parity cuts, for tours subtour cuts, and with a `capacity` its cuts. `scale` is a typical edge."""

    def __init__(
        self, graph: PoseGraph, is_tour: bool, scale: float, effort: tuning.Effort, capacity: Capacity | None = None
    ):
        self._effort, self._capacity = effort, capacity
        self._graph, self._is_tour, self._scale, self._rng = graph, is_tour, scale, make_rng(0)

    def new_cuts(self, edges: Ints, values: Floats, reduced: Floats, known: Cuts, clock: Clock) -> Cuts:
        """The most broken cuts that are not known. `reduced` is the edges' reduced costs."""
        graph, flow = self._graph, parts_of(self._graph, values).flow
        likely = flow + np.exp(-np.maximum(reduced, 0) / (tuning.LIKELY_WITHIN * self._scale))
        windows, most = self._windows(), tuning.EXTRA_PARITY_CUTS + int(self._effort.cuts * len(graph.penalty))
        parity = broken_parity_cuts(graph, edges, values, likely, windows, self._rng).without(known)
        rows = parity.left_sides(edges)
        violation = rows @ values[len(graph.penalty) :] - parity.most
        deepest = np.argsort(-violation / np.sqrt(rows.getnnz(axis=1) + 1), kind="stable")
        cuts = parity.only(deepest[violation[deepest] > tuning.LEAST_VIOLATION][:most])
        clock.spend(tuning.SECONDS_PER_SEPARATION + tuning.SECONDS_PER_WINDOW_NODE * int(windows[:, 1].sum()))
        more = [broken_subtour_cuts(graph, edges, values, tuning.LEAST_VIOLATION, self._rng)] if self._is_tour else []
        if self._capacity is not None:
            random = np.random.default_rng(self._rng)
            more.append(broken_capacity_cuts(graph, self._capacity, edges, values, tuning.LEAST_VIOLATION, random))
        return joined(cuts, joined(*more).without(known)) if more else cuts

    def _windows(self) -> Ints:
        """Rows of a node to grow a window from, and its size."""
        random, nodes, rows = np.random.default_rng(self._rng), len(self._graph.penalty), []
        for size in np.minimum(self._effort.sizes, nodes).tolist():
            seeds = random.permutation(nodes)[: 1 + nodes * self._effort.depth // size]
            rows.append(np.column_stack([seeds, np.full(len(seeds), size)]))
        return np.concatenate(rows)
