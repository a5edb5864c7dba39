"""Demands and capacity cuts are held against every sortie through six hotspots."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from solvers.test_parts import go_on, graph_of

from turncost_planner import Hotspot, Mission
from turncost_planner.solvers.bounds.capacity import Capacity, broken_capacity_cuts
from turncost_planner.solvers.bounds.cuts import no_cuts
from turncost_planner.solvers.bounds.demands import Demands, demands_of
from turncost_planner.solvers.bounds.pricing import all_edges
from turncost_planner.solvers.bounds.program import values_of
from turncost_planner.solvers.bounds.separation import Separator
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.bounds.tightening import Tightening
from turncost_planner.solvers.bounds.tuning import LEAST_ACCESSES
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.headings import best_headings, stops_of
from turncost_planner.solvers.scale import typical_edge

pytestmark = pytest.mark.usefixtures("warm_planner")
COUNT = 6


def on_an_arc(random):
    return 60 * np.exp(1j * (0.7 * np.arange(COUNT) + random.uniform(0, 0.3, COUNT)))


def in_two_yards(random):
    return np.repeat([90, 70j], COUNT // 2) + random.normal(0, 8, (COUNT, 2)) @ [1, 1j]


class Site:
    """`cost` is that of the cheapest sortie through each set of hotspots. The demands are without cuts and with."""

    def __init__(self, layout, seed):
        places = layout(np.random.default_rng(seed))
        hotspots = [Hotspot(at.real, at.imag, 90 if index < seed % 3 else None) for index, at in enumerate(places)]
        self.graph = graph = graph_of(Mission(hotspots, home=(0, 0), orientations=2, range=1e4))
        self.cost = {}
        for size in range(1, COUNT + 1):
            for order in itertools.permutations(range(COUNT), size):
                cost = best_headings(graph, stops_of(graph, np.array(order), True))[1]
                self.cost[frozenset(order)] = min(cost, self.cost.get(frozenset(order), math.inf))
        smoothed = smoothed_prices(graph, 6, go_on)
        separator = Separator(graph, True, typical_edge(graph, smoothed[0]))
        tightening = Tightening(graph, separator, *smoothed, all_edges(graph, go_on), no_cuts(graph))
        best = tightening.run(Clock(math.inf), lambda _: None, lambda: self.cost[frozenset(range(COUNT))])
        self.plain = demands_of(graph, no_cuts(graph), smoothed[0], go_on)
        self.with_cuts = demands_of(graph, best.cuts, best.iterate.duals, go_on)

    def required(self, hotspots):
        return frozenset(hotspot for hotspot in hotspots if self.graph.least[hotspot])

    def least_cost(self, demands, hotspots, sorties=1):
        rank = np.argsort([*hotspots, *(set(range(COUNT)) - hotspots)])
        return demands.of_first(rank)[len(hotspots) - 1] + 2 * sorties * demands.access[list(hotspots)].min()


@pytest.fixture(scope="module", params=itertools.product([on_an_arc, in_two_yards], range(6)))
def site(request):
    return Site(*request.param)


def test_one_sortie_or_two_spend_at_least_the_demand_of_what_they_serve(site):
    for demands, hotspots in itertools.product([site.plain, site.with_cuts], site.cost):
        required = site.required(hotspots)
        if required:
            assert site.least_cost(demands, hotspots) <= site.cost[required] + 1e-6
        for part in (part for part in site.cost if part < required):
            assert site.least_cost(demands, hotspots, 2) <= site.cost[part] + site.cost[required - part] + 1e-6


def test_cuts_raise_the_demand_of_hotspots_in_far_yards():
    site, everyone = Site(in_two_yards, 0), frozenset(range(COUNT))
    assert site.least_cost(site.with_cuts, everyone) > 1.1 * site.least_cost(site.plain, everyone)


@pytest.mark.parametrize("seed", range(6))
def test_no_sorties_within_the_range_break_a_capacity_cut(seed):
    site = Site(on_an_arc, seed)
    graph, limit = site.graph, 1.05 * max(site.cost[frozenset([hotspot])] for hotspot in range(COUNT))
    flyable = [hotspots for hotspots in site.cost if site.cost[hotspots] <= limit]
    edges = np.column_stack([graph.first_vertex[:COUNT], np.roll(graph.first_vertex[:COUNT], 1) + 1])
    capacities = [Capacity(site.plain, limit), Capacity(site.with_cuts, limit)]
    values, random = values_of(graph, edges, np.ones(COUNT)), np.random.default_rng(seed)
    cuts = broken_capacity_cuts(graph, capacities, edges, values, 0.05, random)
    assert len(cuts.least)
    for members, sorties in zip(cuts.members, cuts.least / 2, strict=True):
        required = site.required(graph.site[members.indices].tolist())
        fewer = itertools.combinations_with_replacement(flyable, int(sorties) - 1)
        assert not any(required <= frozenset().union(*chosen) for chosen in fewer)


@pytest.mark.parametrize("seed", range(20))
def test_the_sorties_needed_can_pay_for_the_demand_and_for_the_least_accesses(seed):
    random, count, limit = np.random.default_rng(seed), 12, 100.0
    amount, access, order = random.uniform(0, 25, count), random.uniform(-5, 35, count), random.permutation(count)
    capacity = Capacity(Demands(sparse.identity(count, format="csr"), amount, access), limit)
    for size, needed in enumerate(capacity.sorties_needed(order, np.argsort(order)), 1):
        spent = amount[order[:size]].sum() + 2 * np.cumsum(np.sort(access[order[:size]]))
        fewest = 1 + np.argmax(spent <= limit * np.arange(1, size + 1))
        assert needed <= fewest and (needed == fewest or fewest > LEAST_ACCESSES or spent[0] <= limit)


def test_a_hotspot_with_no_leg_to_another_gets_an_ordinary_demand():
    graph = graph_of(Mission([Hotspot(30, 40)], home=(0, 0), range=1e4))
    demands = demands_of(graph, no_cuts(graph), smoothed_prices(graph, 6, go_on)[0], go_on)
    cost = best_headings(graph, stops_of(graph, np.array([0]), True))[1]
    assert 100 <= demands.amount.sum() + 2 * demands.access[0] <= cost + 1e-6
