"""Rounds a fractional solution of the linear program to a tour, which gives the search a good start."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.solvers.bounds.program import parts_of, tour_routes
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.search import tuning


def rounded_tour(graph: PoseGraph, edges: Ints, values: Floats, random: np.random.Generator) -> Routes:
    """Take the most used legs that make paths, judged with some noise, and join each to the nearest end of another."""
    (skips, _, flow), nodes = parts_of(graph, values), len(graph.penalty)
    is_visited = graph.most - skips > 0.5
    used = (flow > tuning.ROUNDING_LEAST_FLOW) & is_visited[graph.node[edges]].all(axis=1)
    legs = sparse.csr_matrix((flow[used], tuple(np.sort(graph.node[edges[used]]).T)), shape=(nodes, nodes)).tocoo()
    neighbours: dict[int, list[int]] = {node: [] for node in np.flatnonzero(is_visited).tolist()}
    paths = DisjointSet(neighbours)
    use = legs.data * random.lognormal(0.0, tuning.ROUNDING_NOISE, legs.nnz)
    for one, other in np.column_stack([legs.row, legs.col])[np.argsort(-use)].tolist():
        if max(len(neighbours[one]), len(neighbours[other])) < 2 and paths.merge(one, other):
            neighbours[one].append(other)
            neighbours[other].append(one)
    ends, cycle = np.array([node for node in neighbours if len(neighbours[node]) < 2], np.int64), list[int]()
    while len(ends):
        nearest = np.argmin(np.hypot(*(graph.points[ends] - graph.points[cycle[-1] if cycle else 0]).T))
        path = _path_from(int(ends[nearest]), neighbours)
        ends, cycle = ends[(ends != path[0]) & (ends != path[-1])], cycle + path
    depot = cycle.index(graph.hotspots) if graph.hotspots in cycle else 0
    return tour_routes(graph, np.roll(np.array(cycle, np.int64), -depot))


def _path_from(end: int, neighbours: dict[int, list[int]]) -> list[int]:
    path = [end]
    while onward := [node for node in neighbours[path[-1]] if node not in path[-2:]]:
        path.append(onward[0])
    return path
