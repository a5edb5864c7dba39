"""A false cut would be a false proof, so each kind is held against every solution of small graphs."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from acceptance.missions import random_mission
from scipy import sparse
from solvers.test_parts import go_on, graph_of

from turncost_planner import Hotspot, Mission, plan
from turncost_planner.kernels.rng import make_rng
from turncost_planner.solvers.bounds.cuts import joined, parity_cuts
from turncost_planner.solvers.bounds.parity import broken_parity_cuts
from turncost_planner.solvers.bounds.pricing import all_edges, cheapest_edges, edges_below, feasible_prices, lower_bound
from turncost_planner.solvers.bounds.program import build_program, cycles_of, prices_of, values_of, with_loops
from turncost_planner.solvers.bounds.subtours import broken_subtour_cuts, cluster_cuts

pytestmark = pytest.mark.usefixtures("warm_planner")
KINDS = [{}, {"penalties": True}, {"start": True, "penalties": True}, {"problem": "cycle_cover", "penalties": True}]


def matchings(vertices, column):
    if not vertices:
        yield []
    for index, other in enumerate(vertices[1:], 1):
        if (vertices[0], other) in column:
            for rest in matchings(vertices[1:index] + vertices[index + 1 :], column):
                yield [column[vertices[0], other], *rest]


class Enumerated:
    """Every solution of a small mission's integer program, as rows of `covers`. `tours` are those of one cycle."""

    def __init__(self, seed, kind):
        self.is_tour = "problem" not in kind
        graph = graph_of(random_mission(seed, count=4 - ("start" in kind), walls=0, orientations=2, **kind))
        self.graph = graph = graph if self.is_tour else with_loops(graph, go_on)
        self.edges = edges = all_edges(graph, go_on)
        column = {pair: index for index, pair in enumerate(map(tuple, edges.tolist()))}
        choices = [
            [(2 * use, 2 * use + 1) for use in np.flatnonzero(graph.node[::2] == node).tolist()] * int(most)
            + ([] if least else [()])
            for node, (least, most) in enumerate(zip(graph.least, graph.most, strict=True))
        ]
        found = [used for chosen in itertools.product(*choices) for used in matchings(sum(chosen, ()), column)]
        self.covers = np.array([values_of(graph, edges, np.isin(range(len(edges)), used) * 1.0) for used in found])
        self.tours = self.covers[[len(cycles_of(graph, edges[used])) <= 1 for used in found]]

    def excess(self, cuts, values):
        return cuts.least - values @ cuts.left_sides(self.edges).T

    def random_parity_cuts(self, random, count):
        members, odd = (random.integers(0, 2, (count, len(size))) for size in (self.graph.site, self.graph.most))
        return parity_cuts(self.graph, sparse.csr_matrix(members * 1.0), sparse.csr_matrix(odd * 1.0))


@pytest.fixture(scope="module", params=itertools.product(range(2), KINDS), ids=str)
def small(request):
    return Enumerated(*request.param)


def test_any_parity_cut_holds_for_every_cover_and_tour(small):
    excess = small.excess(small.random_parity_cuts(np.random.default_rng(0), 2000), small.covers)
    assert len(small.covers) > 100 and excess.max() == 0


def test_the_subtour_cuts_hold_for_every_tour_and_part_each_cover_from_them(small):
    if not small.is_tour:
        return
    graph, tours = small.graph, set(map(tuple, small.tours))
    for values in small.covers[:: len(small.covers) // 60]:
        cuts = broken_subtour_cuts(graph, small.edges, values, 0.05, make_rng(0))
        assert bool(len(cuts.least)) == (tuple(values) not in tours)
        assert (small.excess(cuts, values) > 1.9).all()
        cuts = joined(cuts, cluster_cuts(graph, graph.most - values[: len(graph.most)], 1e-3))
        assert (small.excess(cuts, small.tours) <= 0).all()


def test_the_subtour_cuts_of_fractional_solutions_hold_for_every_tour(small):
    if not small.is_tour:
        return
    random, rng, found = np.random.default_rng(0), make_rng(0), 0
    for _ in range(60):
        values = random.dirichlet(np.ones(3)) @ random.choice(small.covers, 3)
        cuts = broken_subtour_cuts(small.graph, small.edges, values, 0.05, rng)
        assert (small.excess(cuts, values) > 0).all() and (small.excess(cuts, small.tours) <= 0).all()
        found += len(cuts.least)
    assert found


def test_the_search_finds_the_cut_of_a_triangle_whose_sides_are_each_half_used():
    graph = graph_of(Mission([Hotspot(x, y) for x, y in [(0, 0), (9, 0), (4, 7)]], orientations=2))
    # Vertices 4p to 4p + 3 are hotspot p's. The vertex that leaves each corner never meets one that arrives.
    edges = np.array([(0, 4), (4, 8), (0, 8), (1, 5), (5, 9), (1, 9)])
    values = values_of(graph, edges, np.full(6, 0.5))
    cuts = broken_parity_cuts(graph, edges, values, np.ones(6), np.array([[0, 3]]), make_rng(0))
    assert cuts.least - cuts.left_sides(edges) @ values == pytest.approx([1.0])


def test_prices_with_cuts_are_priced_exactly_and_bound_every_solution(small):
    graph, edges, random = small.graph, small.edges, np.random.default_rng(1)
    cuts, solutions = small.random_parity_cuts(random, 6), small.tours if small.is_tour else small.covers
    if small.is_tour:
        cuts = joined(cuts, cluster_cuts(graph, graph.most, 1e-3))
    program = build_program(graph, edges, cuts)
    costs = solutions @ program.costs
    for _ in range(10):
        duals = np.append(
            random.normal(10, 10, len(graph.site) + len(graph.most)), -random.exponential(5, len(cuts.least))
        )
        prices, reduced = prices_of(graph, cuts, duals), (program.costs - program.matrix.T @ duals)[-len(edges) :]
        cheapest, least = cheapest_edges(graph, prices, 2, go_on), np.full(len(graph.site), math.inf)
        np.minimum.at(least, edges.ravel(), np.repeat(reduced, 2))
        assert cheapest.reduced[:, 0] == pytest.approx(least, abs=1e-6)
        bound, limit = lower_bound(graph, prices, cheapest), np.quantile(costs, 0.05)
        assert bound <= costs.min() + 1e-6
        kept = edges_below(graph, feasible_prices(graph, prices, cheapest), limit - bound + 1e-6, math.inf, go_on)
        needed = edges[solutions[costs <= limit, -len(edges) :].any(axis=0)]
        assert set(map(tuple, needed)) <= set(map(tuple, kept))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_branch_and_cut_alone_finds_and_proves_what_the_reference_does(monkeypatch, kind, seed):
    """With no search to find the optimum first, a cut or a fixed column that lost it would show."""
    monkeypatch.setattr("turncost_planner.solvers.search.annealing.Annealer.anneal", lambda *_, **__: None)
    mission = replace(random_mission(seed, count=12, walls=0, orientations=3, **kind), turn_cost=40)
    ours, theirs = (plan(mission, solver=solver, work_limit=1000) for solver in ("exact", "reference"))
    assert ours.status == theirs.status == "optimal"
    assert ours.cost == pytest.approx(theirs.cost, rel=2e-5)
    assert ours.lower_bound <= theirs.cost * (1 + 1e-7)
