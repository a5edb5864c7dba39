"""Sorties fit the tank and the battery together, and each route says what it releases."""

import math
from dataclasses import replace

import numpy as np
import pytest
from acceptance.missions import random_mission
from acceptance.oracle import optimum
from acceptance.validity import assert_brackets, assert_valid, missed
from shapely import LineString

from turncost_planner import (
    Area,
    Hotspot,
    InputError,
    LimitError,
    Line,
    Mission,
    NoSpray,
    Pose,
    Route,
    load_plan,
    plan,
    save_plan,
)
from turncost_planner.cli.summary import summarise
from turncost_planner.model.dosing import route_load, runs_along
from turncost_planner.model.sortie_limits import fits
from turncost_planner.planning.strategies import Strategies

pytestmark = pytest.mark.usefixtures("warm_planner")

POND = Area([(0, 0), (70, 0), (80, 40), (10, 55)])
SPRAYING = {"swath": 5, "dose": 20, "home": (-20, 0)}


def dosed_mission(seed, count=7):
    """The seed also decides on penalties, a start with part of the tank used, a range and a limit on the routes."""
    random = np.random.default_rng(seed)
    mission = random_mission(seed, count=count, home=True, start=seed % 3 == 0, penalties=seed % 4 == 1)
    hotspots = [replace(spot, spot_dose=random.integers(0, 7) / 10) for spot in mission.hotspots]
    return replace(
        mission,
        hotspots=hotspots,
        tank=1,
        load_used=random.integers(0, 12) / 10 if mission.start else 0,
        range=220 * mission.distance_cost + 9 * mission.turn_cost if seed % 2 else None,
        max_routes=2 if seed % 7 < 3 else None,
    )


@pytest.mark.parametrize("seed", range(20))
def test_sorties_match_brute_force(seed):
    mission = dosed_mission(seed)
    result, best = plan(mission, work_limit=1), optimum(mission)
    assert_valid(mission, result)
    assert (missed(mission, result), result.status) == (best.missed, "optimal")
    assert result.cost == pytest.approx(best.cost, rel=2e-4)


@pytest.mark.parametrize("seed", range(20, 32))
def test_the_search_and_the_bound_hold_without_enumeration(monkeypatch, seed):
    monkeypatch.setattr(Strategies, "_solve_sorties_by_subsets", lambda self: None)
    mission = dosed_mission(seed, count=9)
    result, best = plan(mission, work_limit=0.3), optimum(mission)
    assert_valid(mission, result)
    assert missed(mission, result) == best.missed and result.cost <= 1.03 * best.cost
    assert_brackets(result, best.cost)


@pytest.mark.parametrize("radius", [0, 1])
def test_the_bound_counts_the_refills(radius):
    far = [Hotspot(500 + 3 * (index % 6), 3 * (index // 6)) for index in range(30)]
    result = plan(Mission(far, home=(0, 0), spot_dose=0.1, tank=1, radius=radius), work_limit=0.3)
    assert [route.load for route in result.routes] == pytest.approx([1, 1, 1])
    # One tour would cost about 1,100.
    assert result.lower_bound > 2000 and not result.warnings


@pytest.mark.parametrize("more", [{}, {"radius": 3}, {"endurance": 6, "speed": 5, "autopilot": "ardupilot"}])
def test_doses_that_just_fill_the_routes_allowed_are_all_flown(more):
    doses = [0.5, 0.3, 0.2, 0.4, 0.4, 0.2, 0.6, 0.1, 0.3, 0.2, 0.2, 0.2, 0.1, 0.3, 0.7, 0.1, 0.1, 0.1]
    mission = random_mission(0, count=len(doses), home=True, walls=0)
    hotspots = [replace(spot, spot_dose=dose) for spot, dose in zip(mission.hotspots, doses, strict=True)]
    mission = replace(mission, hotspots=hotspots, tank=1, max_routes=5, **more)
    result = plan(mission, work_limit=0.6)
    assert not result.skipped and [route.load for route in result.routes] == pytest.approx([1] * 5)


def test_hotspots_at_one_place_may_take_a_tank_each():
    mission = Mission([Hotspot(30, 0)] * 2, home=(0, 0), spot_dose=0.6, tank=1)
    assert [route.load for route in plan(mission, work_limit=0.2).routes] == [0.6, 0.6]


def test_a_radius_shortens_sorties_that_still_fit_the_tank():
    mission = replace(random_mission(5, count=30, home=True), spot_dose=0.25, tank=2)
    through, near = plan(mission, work_limit=0.3), plan(discs := replace(mission, radius=5), work_limit=0.5)
    assert_valid(discs, near)
    assert not near.skipped and len(near.routes) == 4 and near.cost < 0.9 * through.cost


@pytest.mark.parametrize(
    "job",
    [
        {"areas": [POND], "tank": 2},
        {"areas": [POND], "tank": 2.5, "range": 520, "hotspots": [Hotspot(90, 9), Hotspot(40, 70)], "spot_dose": 1},
        {"areas": [POND], "tank": 3, "hotspots": [Hotspot(90, 9), Hotspot(40, 70)], "spot_dose": 1, "radius": 4},
        {"areas": [POND], "tank": 3, "start": (30, 70, 0), "load_used": 2.2},
        {"lines": [Line([(0, 0), (400, 0), (400, 590)])], "tank": 2},
        {"lines": [Line([(0, 0), (300, 0), (300, 60), (0, 60), (0, 120), (270, 120)])], "tank": 0.7},
    ],
)
def test_sweeps_take_at_most_one_sortie_more_than_their_load_needs(job):
    mission = Mission(**SPRAYING, **job)
    result = plan(mission, work_limit=0.6)
    assert_valid(mission, result)
    needed = math.ceil((sum(route.load for route in result.routes) + mission.load_used) / mission.tank)
    assert result.swept[0].share >= 0.98 and not result.skipped and len(result.routes) <= needed + 1


def test_a_single_sortie_treats_until_its_tank_is_empty_and_says_so():
    result = plan(Mission(**SPRAYING, lines=[Line([(0, 0), (730, 0)])], tank=3, max_routes=1), work_limit=0.4)
    assert 2.85 < result.routes[0].load <= 3
    assert any("could be swept within the tank" in warning for warning in result.warnings)


def test_a_site_that_needs_too_many_tanks_is_refused():
    with pytest.raises(LimitError, match=r"need about 1,49\d tanks"):
        plan(Mission(**SPRAYING, areas=[Area([(0, 0), (500, 0), (500, 450), (0, 450)])], tank=0.3), work_limit=0.1)


def test_puddles_get_like_runs():
    sizes = [0.4, 1, 2, 3, 0.6, 1.5]
    corners = [(25 * index, 18 * (index % 2)) for index in range(len(sizes))]
    puddles = [Area([(x, y), (x + s, y), (x + s, y + s), (x, y + s)]) for (x, y), s in zip(corners, sizes, strict=True)]
    mission = Mission(**SPRAYING, areas=puddles, tank=0.4)
    result = plan(mission, work_limit=0.6)
    assert_valid(mission, result)
    runs = [LineString(run) for route in result.routes for run in runs_along(route.poses)]
    assert len(runs) == len(sizes) and max(run.length for run in runs) < 5.1
    assert min(run.length for run in runs) > 3.2
    wet_hectares = sum(run.buffer(2.5).area for run in runs) / 1e4
    assert sum(route.load for route in result.routes) / wet_hectares == pytest.approx(20, rel=0.1)


def test_a_short_run_of_a_valve_pays_for_its_round_ends():
    def load(metres, **more):
        return route_load([Pose(0, 0, 0, treating=True), Pose(metres, 0, 0)], Mission(**SPRAYING, **more))

    assert load(100) == pytest.approx(1) and load(5, sprayer=True) == pytest.approx(0.05)
    wet_hectares = (5 * 5 + math.pi * 2.5**2) / 1e4
    assert load(5, tank=0.2, hotspots=[]) == load(5) and load(19, tank=0.2) == pytest.approx(0.2)
    assert load(5) / wet_hectares == pytest.approx(20, rel=0.1)


def test_a_release_takes_time_from_the_battery():
    mission = Mission([Hotspot(40, 0)], home=(0, 0), spot_dose=1, flow=2, speed=5, endurance=1, reserve=0)
    poses = Pose(0, 0, 0), Pose(40, 0, 0, 0), Pose(0, 0, 0)
    # Of the 60 s, the release takes 30 and standing still round it 1.2.
    assert fits(Route(poses, 143.9, 80, 0), mission, True) and not fits(Route(poses, 144.1, 80, 0), mission, True)


def test_the_load_is_stored_and_summarised(tmp_path):
    hives = NoSpray([(55, -5), (65, -5), (65, 5)], buffer=4)
    spots = [Hotspot(30, 30), Hotspot(62, 0, spot_dose=0.25)]
    mission = Mission(spots, **SPRAYING, lines=[Line([(0, -40), (100, -40)])], spot_dose=0.5, no_spray=[hives])
    result = plan(mission, work_limit=0.2)
    save_plan(result, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").routes[0].load == result.routes[0].load == pytest.approx(1.75, abs=0.03)
    assert "calibrate to 3.00 L/min, for 20 L/ha with a swath of 5 m at 5 m/s" in summarise(result, mission)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"areas": [POND], "swath": 5, "tank": 10, "spot_dose": 1}, "tank needs a dose"),
        ({"hotspots": [Hotspot(9, 9)], "tank": 10}, "tank needs a spot_dose"),
        ({"hotspots": [Hotspot(9, 9, id="B7", spot_dose=11)], "tank": 10}, r"11 at hotspot 0 \('B7'\) is more than"),
        ({"areas": [POND], "swath": 5, "dose": 20000, "tank": 10}, "lasts for only 1 m"),
        ({"swath": 5, "dose": 20, "flow": 3}, "either flow or dose"),
        ({"hotspots": [Hotspot(9, 9)], "spot_dose": 1, "sprayer": True}, "needs a relay or a servo"),
        ({"sprayer": True, "autopilot": "px4"}, "PX4 has none"),
        ({"hotspots": [Hotspot(9, 9)], "spot_dose": 1e-3, "flow": 3}, "would take 0.02 s"),
        ({"load_used": 1}, "needs a start"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Mission(home=(0, 0), **settings)
