"""Each part of the solvers against a slow and obvious method."""

import itertools
import math
from dataclasses import replace

import highspy
import networkx as nx
import numpy as np
import pytest
from acceptance.missions import random_mission
from acceptance.oracle import optimum
from acceptance.validity import assert_valid

from turncost_planner import Hotspot, LimitError, Mission, export_program, plan
from turncost_planner.planning import strategies
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.solvers.approximation import matching
from turncost_planner.solvers.approximation.steiner import prize_collecting_tree
from turncost_planner.solvers.bounds.pricing import all_edges, cheapest_edges, edges_below, lower_bound, plain_prices
from turncost_planner.solvers.bounds.program import with_loops
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import edge_costs
from turncost_planner.solvers.tour_cost import route_costs, tour_of

pytestmark = pytest.mark.usefixtures("warm_planner")


def go_on():
    pass


def graph_of(mission):
    problem = make_problem(mission, free_space_of(mission, go_on), False, go_on)
    problem.explore(math.inf, go_on)
    return problem.graph


@pytest.mark.parametrize("count", [12, 130])
@pytest.mark.parametrize("seed", range(6))
def test_pricing_finds_what_listing_every_edge_finds(seed, count):
    graph = graph_of(random_mission(seed, count=count, start=True))
    price = np.random.default_rng(seed).normal(0, 5, len(graph.site))
    edges = all_edges(graph, go_on)
    reduced = edge_costs(graph, edges) - price[edges].sum(axis=1)
    least = np.full(len(price), math.inf)
    np.minimum.at(least, edges.ravel(), np.repeat(reduced, 2))
    prices = plain_prices(graph, price)
    assert cheapest_edges(graph, prices, 2, go_on).reduced[:, 0] == pytest.approx(least, abs=1e-6)
    limit = np.quantile(reduced, 0.2) + 1e-4
    assert edges_below(graph, prices, limit, len(edges), go_on).tolist() == edges[reduced <= limit].tolist()


@pytest.mark.parametrize("seed", range(6))
def test_any_prices_give_a_true_bound(seed):
    mission = random_mission(seed, penalties=True, home=seed % 2)
    graph, best = graph_of(mission), optimum(mission).cost
    for price in np.random.default_rng(seed).normal(best / 14, best / 30, (20, len(graph.site))):
        prices = plain_prices(graph, price)
        assert lower_bound(graph, prices, cheapest_edges(graph, prices, 1, go_on)) <= best + 1e-6


def test_smoothed_prices_settle_where_loops_are_the_cheapest_edges():
    places = [(0, 0), (0, 0), (0, 0), (40, 0), (41, 0), (0, 70), (5, 70)]
    mission = Mission([Hotspot(*place) for place in places], problem="cycle_cover", turn_cost=0, orientations=1)
    graph = with_loops(graph_of(mission), go_on)
    price, cheapest = smoothed_prices(graph, 10, go_on)
    assert lower_bound(graph, plain_prices(graph, price), cheapest) == pytest.approx(12, rel=0.1)


@pytest.mark.parametrize("orientations", [0, 1, 2, 5])
def test_the_closed_formula_for_headings_agrees_with_dynamic_programming(orientations):
    graph = graph_of(random_mission(0, count=25, walls=0, start=True, orientations=orientations))
    route = np.random.default_rng(orientations).permutation(25)
    assert route_costs(graph, tour_of(graph, [route])).sum() == pytest.approx(
        best_headings(graph, stops_of(graph, route, True))[1]
    )


@pytest.mark.parametrize("cut_rounds", [0, 25])
@pytest.mark.parametrize("seed", range(5))
def test_the_sparse_matching_is_as_cheap_as_the_dense_one(monkeypatch, seed, cut_rounds):
    """Without cuts the LP stays fractional, which leaves the proof to the blossom algorithm."""
    monkeypatch.setattr("turncost_planner.solvers.approximation.tuning.CUT_ROUNDS", cut_rounds)
    graph = with_loops(graph_of(random_mission(seed, count=30, problem="cycle_cover")), go_on)
    vertices = (graph.first_vertex[:-1, None] + [0, 1]).ravel()
    pairs = np.array(list(itertools.combinations(vertices, 2)))
    dense = nx.Graph(
        (*pair, {"weight": cost}) for pair, cost in zip(pairs.tolist(), edge_costs(graph, pairs), strict=True)
    )
    process = SolverProcess()
    found = matching.cheapest_matching(graph, vertices, np.zeros(len(graph.site)), process, Clock(math.inf))
    process.release()
    assert sorted(found.ravel()) == vertices.tolist()
    assert edge_costs(graph, found).sum() == pytest.approx(
        sum(dense.edges[pair]["weight"] for pair in nx.min_weight_matching(dense))
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_steiner_tree_is_within_twice_the_optimum(seed):
    random = np.random.default_rng(seed)
    points, prizes = random.random((7, 2)), random.exponential(0.25, 7)
    prizes[: seed % 3] = math.inf
    costs = np.linalg.norm(points[:, None] - points, axis=2)

    def value(vertices, edges):
        return sum(costs[edge] for edge in edges) + np.delete(prizes, list(vertices)).sum()

    complete = nx.from_numpy_array(costs)
    subsets = [subset for size in range(1, 8) for subset in itertools.combinations(range(7), size)]
    best = min(value(subset, nx.minimum_spanning_tree(complete.subgraph(subset)).edges) for subset in subsets)
    root, tree = prize_collecting_tree(costs, prizes, go_on)
    assert best - 1e-9 <= value({root, *itertools.chain(*tree)}, tree) <= 2 * best


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"penalties": True},
        {"start": True, "penalties": True},
        {"home": True, "share": 0.7},
        {"start": True, "share": 0.6, "max_routes": 2},
    ],
    ids=str,
)
def test_the_search_alone_reaches_the_optimum(monkeypatch, kind, seed):
    """Large missions have nothing else, so here the exact methods are switched off."""
    monkeypatch.setattr(strategies.Prover, "try_to_prove", lambda *_: None)
    monkeypatch.setattr("turncost_planner.solvers.exact.tuning.SUBSETS_MOST_HOTSPOTS", 0)
    settings = {name: value for name, value in kind.items() if name not in ("share", "max_routes")}
    mission = random_mission(seed, count=7, walls=0, **settings)
    if "share" in kind:
        mission = replace(mission, range=kind["share"] * optimum(mission).cost, max_routes=kind.get("max_routes"))
    result, best = plan(mission, work_limit=0.05), optimum(mission)
    assert_valid(mission, result)
    assert sum(mission.hotspots[skip.hotspot].penalty is None for skip in result.skipped) == best.missed
    assert result.lower_bound <= best.cost + 1e-6
    assert result.cost == pytest.approx(best.cost, rel=1e-5)


def test_a_far_cluster_is_flown_only_if_it_pays_as_a_whole():
    """No hotspot of either cluster pays for the trip by itself."""
    random = np.random.default_rng(0)
    rich = [Hotspot(*place, penalty=45) for place in random.normal([1000, 0], 5, (60, 2)).tolist()]
    poor = [Hotspot(*place, penalty=25) for place in random.normal([-1000, 0], 5, (60, 2)).tolist()]
    result = plan(Mission(rich + poor, home=(0, 0), turn_cost=1), work_limit=0.3)
    assert [skip.hotspot for skip in result.skipped] == list(range(60, 120))


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("kind", [{"home": True}, {"penalties": True}, {"problem": "cycle_cover"}], ids=str)
def test_an_exported_program_has_the_missions_optimum(tmp_path, kind, suffix):
    mission, path = random_mission(4, **kind), tmp_path / f"program{suffix}"
    export_program(mission, path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(mission).cost, rel=1e-4)


def test_the_reference_refuses_what_it_cannot_hold():
    with pytest.raises(LimitError, match="edges for the reference program"):
        plan(Mission([Hotspot(index, 0) for index in range(500)]), solver="reference")
