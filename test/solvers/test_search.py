"""What local moves alone get wrong: the order of far clusters, and sorties that only just fit."""

import math
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
from acceptance.missions import random_mission, rectangle
from acceptance.validity import assert_valid

from turncost_planner import Hotspot, Mission, load_plan, plan, save_plan
from turncost_planner.cli.summary import summarise
from turncost_planner.kernels.rng import make_rng
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.planning.referee import Referee
from turncost_planner.solvers.bounds.smoothing import smoothed_prices
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.search.annealing import Annealer
from turncost_planner.solvers.search.candidates import make_candidates
from turncost_planner.solvers.tour_cost import route_costs

pytestmark = pytest.mark.usefixtures("warm_planner")


def mission_at(places, **settings):
    return Mission([Hotspot(*place) for place in np.reshape(places, (-1, 2)).tolist()], **settings)


@pytest.mark.parametrize("seed", range(6))
def test_far_clusters_are_ordered_as_by_brute_force(seed):
    random = np.random.default_rng(seed)
    centres = random.uniform(0, 5000, (9, 2))
    home, *others = map(tuple, centres.tolist())
    shortest = min(sum(math.dist(*leg) for leg in pairwise([home, *order, home])) for order in permutations(others))
    mission = mission_at(centres[seed % 2 :, None] + random.normal(0, 1, (1, 20, 2)), home=home if seed % 2 else None)
    poses = plan(mission, work_limit=0.2).routes[0].poses
    clusters = [0 if pose.hotspot is None else pose.hotspot // 20 + seed % 2 for pose in poses]
    assert sum(math.dist(*centres[list(leg)]) for leg in pairwise(clusters)) <= shortest + 20


@pytest.mark.parametrize(("routes", "columns", "home"), [(3, 12, (-80, -80)), (5, 10, (45, -150)), (6, 12, (0, -30))])
def test_sorties_that_fit_with_five_percent_to_spare_keep_every_hotspot(routes, columns, home):
    """Each route of the known plan flies up one column of a grid and down the next, for as many as it has."""
    grid = 10.0 * np.array(list(np.ndindex(2 * routes * 2, columns)))
    mission = mission_at(grid, home=home)
    strips = np.split(np.arange(len(grid)), routes)
    dearest = max(plan(mission_at(grid[strip], home=home), work_limit=0.05).cost for strip in strips)
    mission = replace(mission, range=1.05 * dearest, max_routes=routes)
    result = plan(mission, work_limit=0.5)
    assert_valid(mission, result)
    assert not result.skipped


@pytest.mark.parametrize("seed", range(3))
def test_sorties_as_even_as_a_long_search_makes_them_fit_again_with_five_percent_to_spare(seed):
    mission = mission_at(np.random.default_rng(seed).uniform(0, 150, (120, 2)), home=(-60, -60))
    roomy = plan(replace(mission, range=750), work_limit=0.4)
    mean = roomy.cost / len(roomy.routes)
    even = replace(mission, range=min(1.05 * max(route.cost for route in roomy.routes), 1.15 * mean))
    assert not plan(replace(even, max_routes=len(roomy.routes)), work_limit=0.4, seed=1).skipped


def turned_grid(angle, **settings):
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return mission_at(5.0 * np.array(list(np.ndindex(4, 12))) @ turn, **settings)


def test_a_plan_says_what_free_headings_would_save(tmp_path):
    mission = turned_grid(math.pi / 8)
    result = plan(mission, work_limit=0.1)
    order = list(dict.fromkeys(pose.hotspot for pose in result.routes[0].poses))
    places = np.array([complex(mission.hotspots[index].x, mission.hotspots[index].y) for index in order])
    legs = np.roll(places, -1) - places
    free = np.abs(legs).sum() + mission.turn_cost * np.abs(np.angle(legs / np.roll(legs, 1))).sum()
    assert result.free_heading_saving == pytest.approx(1 - free / result.cost) and free < 0.9 * result.cost
    assert f"(--orientations 0) would save {result.free_heading_saving:.1%}" in summarise(result, mission)
    assert load_plan(save_plan(result, tmp_path / "plan.json")[0]) == result


@pytest.mark.parametrize(
    "mission", [turned_grid(0), turned_grid(0.4, orientations=0), turned_grid(0.4, problem="cycle_cover")]
)
def test_free_headings_are_not_advised_where_they_save_little_or_are_not_allowed(mission):
    result = plan(replace(mission, hotspots=mission.hotspots[:24]), work_limit=0.05)
    assert result.free_heading_saving is None and "free headings" not in summarise(result, mission)


def test_a_hotspot_that_fits_only_by_flying_round_a_building_gets_its_sortie():
    """Out and back on one side would turn right round at the hotspot. The others put it beyond enumeration."""
    far, hall = Hotspot(60, 0), [rectangle(40, -12, 56, 12)]
    alone = plan(Mission([far], hall, home=(0, 0), turn_cost=20), work_limit=0.1)
    assert min(pose.y for pose in alone.routes[0].poses) < -12 < 12 < max(pose.y for pose in alone.routes[0].poses)
    near = [Hotspot(-5 - index, index % 3) for index in range(14)]
    mission = Mission([far, *near], hall, home=(0, 0), turn_cost=20, range=1.002 * alone.cost)
    result = plan(mission, work_limit=0.02)
    assert_valid(mission, result)
    assert not result.skipped


@pytest.mark.parametrize("batch_seconds", [0.3, 0.7, 1.1, 2.0])
def test_a_round_of_slow_batches_makes_its_last_offer_in_time(monkeypatch, batch_seconds):
    """On thousands of hotspots a batch takes a second, and a round that ends late is lost whole."""
    seconds_left, offered_at, move = [10.0], [], Annealer._move
    clock = Clock(math.inf)
    monkeypatch.setattr(clock, "left", lambda: seconds_left[0])

    def slow_move(*arguments):
        seconds_left[0] -= batch_seconds
        return move(*arguments)

    monkeypatch.setattr(Annealer, "_move", slow_move)
    mission, go_on = random_mission(0, count=20, walls=0), clock.cancel_point
    problem = make_problem(mission, free_space_of(mission, go_on), False, go_on)
    graph, referee = problem.graph, Referee(problem, clock, Incumbent())
    referee.offer([np.arange(20)])
    monkeypatch.setattr(referee, "offer", lambda _: offered_at.append(clock.left()))
    candidates = make_candidates(graph, *smoothed_prices(graph, 1, go_on))
    annealer = Annealer(graph, candidates, lambda: referee.rules, referee, lambda: graph.table, make_rng(0))
    annealer.anneal([np.arange(20)], clock, 1.0, 1e9)
    assert 0 <= offered_at[-1] <= batch_seconds + 0.1


@pytest.mark.parametrize(("work_limit", "steps_per_hotspot"), [(6, 40), (2, 20), (100, 152)])
def test_on_one_core_the_descent_outlasts_its_share_but_not_the_budget(monkeypatch, work_limit, steps_per_hotspot):
    """As on thousands of hotspots, a batch has four steps for each and takes 0.4 s. The share is 15%."""
    warm_steps, move = [], Annealer._move

    def counted_move(annealer, tour, temperature, steps, *others):
        warm_steps.append(steps * (temperature > 0))
        return move(annealer, tour, temperature, steps, *others)

    monkeypatch.setattr(Annealer, "_move", counted_move)
    monkeypatch.setattr("turncost_planner.solvers.search.tuning.BATCH_MOST_STEPS", 200)
    monkeypatch.setattr("turncost_planner.solvers.search.tuning.SECONDS_PER_STEP", 0.002)
    monkeypatch.setattr("turncost_planner.planning.proving.Prover.try_to_prove", lambda *_: None)
    monkeypatch.setattr(Annealer, "search", lambda *_, **__: None)
    plan(random_mission(0, count=50, walls=0), work_limit=work_limit)
    assert sum(warm_steps) == 50 * steps_per_hotspot


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_is_no_dearer_than_any_tour_that_the_search_has_passed(monkeypatch, seed):
    passed, move = [], Annealer._move

    def noted_move(annealer, *arguments):
        tour = move(annealer, *arguments)
        passed.append(route_costs(annealer._graph, tour).sum())
        return tour

    monkeypatch.setattr(Annealer, "_move", noted_move)
    monkeypatch.setattr("turncost_planner.planning.proving.Prover.try_to_prove", lambda *_: None)
    mission = mission_at(np.random.default_rng(seed).random((40, 2)), distance_cost=0, orientations=0)
    assert plan(mission, work_limit=0.05).cost <= min(passed) * (1 + 1e-6)
