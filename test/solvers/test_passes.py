"""Every solver on passes and hotspots together, against the enumeration of all orders and directions."""

import cmath
import math
from dataclasses import replace
from itertools import chain, pairwise, permutations, product

import numpy as np
import pytest

from turncost_planner import Hotspot, Line, Mission
from turncost_planner.geometry.placement import Pass, place_sites
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.planning.strategies import Options, Strategies
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.highs.process import SolverProcess

pytestmark = pytest.mark.usefixtures("warm_planner")


def cost_through(points, turn_cost, is_cycle):
    legs = [after - before for before, after in pairwise([*points, points[0]])]
    turns = [abs(cmath.phase(after / before)) for before, after in pairwise(legs + legs[:1] if is_cycle else legs)]
    return sum(map(abs, legs)) + turn_cost * sum(turns)


def least_cost(mission, passes):
    """With free headings a hotspot is just a corner. One route at most, or two if there is a range."""
    items = [([complex(hotspot.x, hotspot.y)], None) for hotspot in mission.hotspots]
    items += [(list(flown.points @ [1, 1j]), flown.value) for flown in passes]
    home, least = [complex(*mission.home)] if mission.home else [], math.inf
    for order in (order for size in range(2, len(items) + 1) for order in permutations(items, size)):
        penalty = sum(math.inf if item[1] is None else item[1] for item in items if item not in order)
        for steps in product((1, -1), repeat=len(order)) if penalty < least else ():
            parts = [points[::step] for (points, _), step in zip(order, steps, strict=True)]
            for cut in range(len(parts) if mission.range else 1):
                routes = [[*home, *chain(*sortie)] for sortie in (parts[:cut], parts[cut:]) if sortie]
                costs = [cost_through(points, mission.turn_cost, not home) for points in routes]
                least = min(least, sum(costs) + penalty if max(costs) <= (mission.range or math.inf) else math.inf)
    return least


def solved(mission, passes, solver):
    # A pass treats, so there must be something under it.
    mission = replace(mission, lines=[Line(flown.points) for flown in passes], swath=1)
    space, clock, process = free_space_of(mission, lambda: None), Clock(math.inf, 3.0), SolverProcess()
    placement = place_sites(mission, space, lambda: None).with_passes(passes)
    problem = make_problem(mission, space, False, lambda: None, placement)
    incumbent = Incumbent()
    strategies = Strategies(problem, Options(solver), process, clock, incumbent)
    strategies.begin([])
    try:
        strategies.solve()
    except Stopped:
        pass
    finally:
        process.release()
    return incumbent.plan


def instance(seed, values=(None, None, None), **fields):
    random = np.random.default_rng(seed)
    hotspots = [Hotspot(*place) for place in random.uniform(0, 100, (2, 2))]
    passes = [Pass(random.uniform(0, 100, (2 + index % 2, 2)), value) for index, value in enumerate(values)]
    return Mission(hotspots, orientations=0, turn_cost=(1, 10, 40)[seed % 3], **fields), passes


@pytest.mark.parametrize("solver", ["auto", "exact", "reference", "approx"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("without_tour_subsets")
def test_solvers_fly_each_pass_whole_and_bound_the_optimum(solver, seed):
    mission, passes = instance(seed, home=(50, -10) if seed % 2 else None)
    result, best = solved(mission, passes, solver), least_cost(mission, passes)
    assert sum(pose.treating for pose in result.routes[0].poses) == 4
    assert result.lower_bound <= best + 1e-6 <= result.cost + 2e-6
    assert solver == "approx" or (result.cost, result.lower_bound) == pytest.approx((best, best), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_subsets_prove_the_best_order_of_passes(seed):
    mission, passes = instance(seed, home=(50, -10) if seed % 2 else None)
    result, best = solved(mission, passes, "auto"), least_cost(mission, passes)
    assert (result.lower_bound, result.cost) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("by_either_method")
def test_optional_passes_are_flown_where_they_pay(seed):
    mission, passes = instance(seed, (40.0, 150.0, 400.0), home=(50, -10))
    assert solved(mission, passes, "auto").cost == pytest.approx(least_cost(mission, passes))


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_passes_count_towards_the_range(seed):
    unlimited = least_cost(*instance(seed, home=(50, 50)))
    mission, passes = instance(seed, home=(50, 50), range=0.85 * unlimited, max_routes=2)
    result = solved(mission, passes, "auto")
    assert result.cost == pytest.approx(least_cost(mission, passes)) and len(result.routes) == 2
