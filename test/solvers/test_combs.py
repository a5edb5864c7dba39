"""Comb cuts are held against every plan through seven hotspots, whatever solution they were found in."""

import itertools

import numpy as np
import pytest
from solvers.test_parts import go_on, graph_of

from turncost_planner import Hotspot, Mission
from turncost_planner.kernels.rng import make_rng
from turncost_planner.solvers.bounds.combs import broken_comb_cuts
from turncost_planner.solvers.bounds.cuts import joined
from turncost_planner.solvers.bounds.pricing import all_edges, cheapest_edges
from turncost_planner.solvers.bounds.program import build_program, prices_of, values_of

pytestmark = pytest.mark.usefixtures("warm_planner")
COUNT = 7
KINDS = {
    "tour": (0, {}),
    "penalties": (1, {}),
    "home": (1, {"home": (0, 0)}),
    "sorties": (0, {"home": (0, 0), "range": 1e5}),
}


def graph_with(optional, settings):
    places = np.random.default_rng(0).uniform(1, 99, (COUNT, 2)).tolist()
    hotspots = [Hotspot(x, y, 50 if index < optional else None) for index, (x, y) in enumerate(places)]
    return graph_of(Mission(hotspots, orientations=1, **settings))


def legs_of(graph, cycles):
    """The edges of cycles of nodes. A comb's sets hold whole nodes, so any orientation will do."""
    leaving = np.searchsorted(graph.node, np.arange(len(graph.most)))
    return [(leaving[cycle[index - 1]], leaving[node] + 1) for cycle in cycles for index, node in enumerate(cycle)]


def every_plan(graph, optional, settings):
    """Each plan as cycles of nodes. With a range, the order is also split into two sorties at every place."""
    for first in range(optional + 1):
        for order in itertools.permutations(range(first, COUNT)):
            if order[0] < order[-1]:
                yield [[*order, COUNT] if "home" in settings else order]
                for split in range(1, len(order)) if "range" in settings else ():
                    yield [[*order[:split], COUNT], [*order[split:], COUNT + 1]]


def two_triangles(graph, order):
    """Half-used triangles joined by three paths, which break no subtour cut."""
    a, b, c, d, e, f, *rest = order
    halves = legs_of(graph, [[a, b, c], [d, e, f]])
    wholes = [leg for path in ([a, *rest, d], [b, e], [c, f]) for leg in legs_of(graph, [path])[1:]]
    edges = np.array(halves + wholes)
    return edges, values_of(graph, edges, np.array([0.5] * len(halves) + [1.0] * len(wholes)))


def some_combs(graph, settings):
    random, rng, found = np.random.default_rng(0), make_rng(0), []
    for _ in range(20):
        edges, values = two_triangles(graph, random.permutation(COUNT + ("home" in settings)))
        # Noise makes it loose, as the first-order method's solutions are.
        values *= random.uniform(0.8, 1.2, len(values))
        found.append(broken_comb_cuts(graph, edges, values, 10, rng))
    return joined(*found)


@pytest.mark.parametrize("kind", KINDS)
def test_no_plan_breaks_a_comb(kind):
    graph = graph_with(*KINDS[kind])
    cuts, size = some_combs(graph, KINDS[kind][1]), len(graph.site)
    pairs = np.array(list(itertools.product(range(size), repeat=2)))
    crossings = cuts.left_sides(pairs)[:, -len(pairs) :].toarray().reshape(-1, size, size)
    plans = (np.transpose(legs_of(graph, cycles)) for cycles in every_plan(graph, *KINDS[kind]))
    least = np.min([crossings[:, one, other].sum(axis=1) for one, other in plans], axis=0)
    assert len(least) >= 10 and not cuts.choices.nnz
    assert (least >= cuts.least).all() and (least == cuts.least).any()


def test_the_search_finds_the_comb_of_two_triangles():
    graph = graph_with(*KINDS["tour"])
    edges, values = two_triangles(graph, range(COUNT))
    cuts = broken_comb_cuts(graph, edges, values, 10, make_rng(0))
    assert len(cuts.least) and cuts.least - cuts.left_sides(edges) @ values == pytest.approx(1.0)


@pytest.mark.parametrize("large_share", [0.0, 0.3, 1.0])
def test_prices_with_combs_are_priced_exactly_however_the_sets_are_looked_up(monkeypatch, large_share):
    monkeypatch.setattr("turncost_planner.solvers.bounds.tuning.LARGE_SET_SHARE", large_share)
    graph, random = graph_with(*KINDS["tour"]), np.random.default_rng(0)
    edges, cuts = all_edges(graph, go_on), some_combs(graph, {})
    program = build_program(graph, edges, cuts)
    duals = np.append(random.normal(10, 10, len(graph.site) + len(graph.most)), -random.exponential(5, len(cuts.least)))
    least = np.full(len(graph.site), np.inf)
    np.minimum.at(least, edges.ravel(), np.repeat((program.costs - program.matrix.T @ duals)[-len(edges) :], 2))
    assert cheapest_edges(graph, prices_of(graph, cuts, duals), 1, go_on).reduced[:, 0] == pytest.approx(
        least, abs=1e-6
    )
