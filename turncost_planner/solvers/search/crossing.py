"""Crossing two tours: takes the cheaper one's way in each region where they differ.

Two good tours share most of their legs, and each is better than the other in some places. The legs that only one of
them has fall into separate regions. A stop's cost depends only on its own two legs, so the regions' savings add up,
and all that needs checking is that the legs still make one cycle.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.tour_cost import forward_link, turn_at

# Both neighbours of a stop that a tour leaves out.
_LEFT_OUT = -1


def crossed(graph: PoseGraph, skip_price: Floats, one: Ints, other: Ints) -> Ints:
    """A tour that is made of the legs of these two, and is no dearer than either. It may begin at any stop."""
    stops = max(int(one.max()) + 1, int(other.max()) + 1, graph.hotspots)
    neighbours = np.stack([_neighbours(tour, stops) for tour in (one, other)])
    costs = np.zeros((2, stops))
    costs[:, : graph.hotspots] = skip_price[: graph.hotspots]
    for tour, row in zip((one, other), costs, strict=True):
        _find_stop_costs(graph, tour, row)
    region = _regions(neighbours)
    saving = np.bincount(region, costs[0] - costs[1]).astype(float)
    if saving.sum() > 0:
        neighbours, saving = neighbours[::-1].copy(), -saving
    differing = np.unique(region[(neighbours[0] != neighbours[1]).any(axis=1)])
    return _with_best_regions(neighbours, region, saving, differing[np.argsort(-saving[differing], kind="stable")])


def _neighbours(tour: Ints, stops: int) -> Ints:
    neighbours = np.full((stops, 2), _LEFT_OUT)
    neighbours[tour] = np.sort(np.column_stack([np.roll(tour, 1), np.roll(tour, -1)]))
    return neighbours


def _regions(neighbours: Ints) -> Ints:
    """A label for each stop. Stops that are joined by a leg of only one tour have the same."""
    is_shared = (neighbours[..., None] == neighbours[::-1, :, None, :]).any(axis=-1)
    tour, stop, side = np.nonzero(~is_shared & (neighbours != _LEFT_OUT))
    legs = sparse.csr_matrix((np.ones(len(stop)), (stop, neighbours[tour, stop, side])), (neighbours.shape[1],) * 2)
    return np.asarray(connected_components(legs, directed=False)[1], np.int64)


@kernel
def _find_stop_costs(graph: PoseGraph, tour: Ints, costs: Floats) -> None:
    """Each of the tour's stops gets the cost of its turn, and half that of each of its legs."""
    before, _, back = forward_link(graph, tour[-1], tour[0])
    for index in range(len(tour)):
        after, out, next_back = forward_link(graph, tour[index], tour[(index + 1) % len(tour)])
        costs[tour[index]] = turn_at(graph, tour[index], back, out) + (before + after) / 2
        before, back = after, next_back


@leaf
def _follow(neighbours: Ints, region: Ints, is_taken: Flags, tour: Ints) -> int:
    """List the cycle that takes the second tour's legs in these regions. Returns its length, or 0 if it splits."""
    count, first = 0, 0
    for stop in range(len(region)):
        if neighbours[int(is_taken[region[stop]]), stop, 0] != _LEFT_OUT:
            count, first = count + 1, stop
    stop, previous = first, _LEFT_OUT
    for index in range(count):
        if index and stop == first:
            return 0
        tour[index], which = stop, int(is_taken[region[stop]])
        stop, previous = neighbours[which, stop, int(neighbours[which, stop, 0] == previous)], stop
    return count


@kernel
def _with_best_regions(neighbours: Ints, region: Ints, saving: Floats, best_first: Ints) -> Ints:
    """Take each region that saves something. One that would split the tour is tried with a second that may join it."""
    is_taken, tour = np.zeros(len(saving), np.bool_), np.empty(len(region), np.int64)
    spare_tries = tuning.CROSSING_STEPS // len(region)
    for one in best_first:
        if saving[one] <= 1e-9 or is_taken[one]:
            continue
        is_taken[one] = True
        is_whole = _follow(neighbours, region, is_taken, tour) > 0
        for other in best_first:
            if is_whole or saving[one] + saving[other] <= 1e-9 or spare_tries <= 0:
                break
            if not is_taken[other]:
                is_taken[other], spare_tries = True, spare_tries - 1
                is_taken[other] = is_whole = _follow(neighbours, region, is_taken, tour) > 0
        is_taken[one] = is_whole
    return tour[: _follow(neighbours, region, is_taken, tour)]
