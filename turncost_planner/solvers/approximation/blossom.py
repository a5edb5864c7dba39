"""Minimum-weight perfect matching on a sparse graph. It runs in the solver process, since it cannot be interrupted."""

from __future__ import annotations

import numpy as np
import rustworkx


def perfect_matching(count: int, edges: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Indices of the edges chosen. The graph must have a perfect matching."""
    # Weights must be integers. This keeps 15 digits of each cost.
    weights = np.rint((costs.max() - costs) * (1e15 / max(np.ptp(costs), 1e-12))).astype(np.int64) + 1
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from([(one, other, index) for index, (one, other) in enumerate(edges.tolist())])
    matched = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=lambda index: int(weights[index]))
    return np.array(sorted(graph.get_edge_data(*pair) for pair in matched), np.int64)
