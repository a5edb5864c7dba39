"""Rounds a fractional solution of the linear program to a tour, which gives the search a good start."""

from __future__ import annotations

import networkx as nx
import numpy as np
from scipy import sparse

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.program import parts_of, tour_routes
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.search import tuning


def rounded_tour(graph: PoseGraph, edges: Ints, values: Floats) -> Routes:
    """Take the most used legs that make paths, and join each path to the nearest end of another."""
    (skips, _, flow), nodes = parts_of(graph, values), len(graph.penalty)
    is_visited = graph.most - skips > 0.5
    used = (flow > tuning.ROUNDING_LEAST_FLOW) & is_visited[graph.node[edges]].all(axis=1)
    legs = sparse.csr_matrix((flow[used], tuple(np.sort(graph.node[edges[used]]).T)), shape=(nodes, nodes)).tocoo()
    paths, sets = nx.empty_graph(np.flatnonzero(is_visited).tolist()), nx.utils.UnionFind()
    for one, other in np.column_stack([legs.row, legs.col])[np.argsort(-legs.data, kind="stable")].tolist():
        if max(paths.degree[one], paths.degree[other]) < 2 and sets[one] != sets[other]:
            sets.union(one, other)
            paths.add_edge(one, other)
    ends, cycle = np.array([node for node, degree in paths.degree if degree < 2], np.int64), list[int]()
    while len(ends):
        nearest = np.argmin(np.hypot(*(graph.points[ends] - graph.points[cycle[-1] if cycle else 0]).T))
        path = list(nx.dfs_preorder_nodes(paths, int(ends[nearest])))
        ends, cycle = ends[(ends != path[0]) & (ends != path[-1])], cycle + path
    depot = cycle.index(graph.hotspots) if graph.hotspots in cycle else 0
    return tour_routes(graph, np.roll(np.array(cycle, np.int64), -depot))
