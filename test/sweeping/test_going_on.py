"""Planning what a broken-off flight has left, when a GPS has logged its swaths."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from acceptance.validity import assert_valid, enclosed, treating_legs
from pytest import approx
from sweeping.broken_off import flown_tracks, together
from sweeping.sites import area_from, box, far_away, in_a_wind, jittery, random_site_with_zones
from sweeping.test_spraying import SITES

from turncost_planner import Line, Mission, NoSpray, plan
from turncost_planner.sweeping.rest import what_is_left

pytestmark = pytest.mark.usefixtures("warm_planner")

OVAL = area_from(shapely.affinity.scale(shapely.Point(40, 30).buffer(30, 4), 1, 0.6), id="pond")
DITCH = Line(jittery(np.random.default_rng(0), [(0, 70), (100, 80), (160, 50)], 2, 1.8), id="ditch")
HIVES = NoSpray(rectangle(50, 30, 70, 45).exterior, buffer=2)
MISSIONS = {
    "pond": Mission(areas=[OVAL], swath=3, home=(0, 0), drift=2, wind_from=30),
    "marsh": Mission(areas=[box(0, 0, 120, 90)], no_spray=[HIVES], swath=10, home=(-10, -10)),
    "pond and ditch": Mission(areas=[OVAL], lines=[DITCH], swath=5, home=(0, 0)),
}


@cache
def whole_plan(name):
    return plan(MISSIONS[name], work_limit=0.3)


def broken_off(name, wander, share):
    mission, whole = MISSIONS[name], whole_plan(name)
    return mission, whole, flown_tracks(mission, whole, wander, share, np.random.default_rng(0))


@pytest.mark.parametrize(("name", "wander"), [("pond", 0.2), ("marsh", 0.8), ("pond and ditch", 0.4)])
@pytest.mark.parametrize("share", [0.35, 0.9])
def test_a_flight_and_its_rest_treat_nearly_all_and_little_twice(name, wander, share):
    mission, whole, tracks = broken_off(name, wander, share)
    rest = what_is_left(mission, tracks).mission
    result = plan(rest, work_limit=0.3)
    assert_valid(rest, result)
    treated, twice = together(mission, whole, tracks, result)
    assert treated >= 0.95 and twice < 0.05


@pytest.mark.parametrize("name", MISSIONS)
def test_a_flight_that_was_finished_leaves_nothing_to_fly_and_the_slivers_are_counted(name):
    mission, _, tracks = broken_off(name, 0.06 * MISSIONS[name].swath, 1)
    rest = what_is_left(mission, tracks)
    assert not plan(rest.mission, work_limit=0.01).routes
    (before,), (after,) = mission.areas, rest.mission.areas
    assert (after.id, after.exterior) == (before.id, before.exterior)
    assert 0 < rest.slivers <= enclosed(before).area - enclosed(after).area < 0.05 * enclosed(before).area


def test_a_mission_that_was_not_begun_is_left_as_it_is():
    mission, tracks = MISSIONS["pond and ditch"], [Line([(0, -20), (50, -20)])]
    assert what_is_left(mission, tracks) == (replace(mission, treated=tracks), 0, 0)


def test_a_sliver_that_runs_all_round_a_pond_takes_nothing_else_with_it():
    mission = Mission(areas=[box(0, 0, 40, 40)], swath=4, coverage=0.999)
    rest = what_is_left(mission, [Line([(2.3, 2.3), (37.7, 2.3), (37.7, 37.7), (2.3, 37.7), (2.3, 2.3)])])
    assert enclosed(rest.mission.areas[0]).covers(shapely.box(2, 2, 38, 38)) and rest.slivers == approx(51, abs=1)


def test_a_lane_that_was_missed_is_no_sliver():
    lanes = [Line([(0, y), (100, y)]) for y in range(2, 400, 4) if y != 202]
    rest = what_is_left(Mission(areas=[box(0, 0, 100, 400)], swath=4, coverage=0.995), lanes)
    assert rest.slivers == 0 and plan(rest.mission, work_limit=0.01).swept[0].share > 0.995


@pytest.mark.parametrize("name", MISSIONS)
def test_a_quick_replan_keeps_its_payload_off_what_is_treated_and_states_the_true_share(name):
    mission, whole, tracks = broken_off(name, 0.06 * MISSIONS[name].swath, 0.6)
    begun = replace(mission, treated=tracks)
    result = plan(begun, work_limit=0.001, warm_start=whole.routes, leave_slivers=True)
    assert_valid(replace(begun, coverage=0.93), result)
    treated, twice = together(mission, whole, tracks, result)
    assert treated >= 0.95 and twice < 0.05 and not any("could be swept" in line for line in result.warnings)


def test_the_coverage_holds_otherwise_and_takes_the_widest_slivers():
    # The gaps between these lanes are 0.2 m wide, but for one of 1.4 m. Treating that one is enough.
    levels = 2 + np.cumsum([0, 4.2, 4.2, 5.4, 4.2, 4.2, 4, 4, 4, 4, 4, 4])
    mission = Mission(
        areas=[box(0, 0, 100, levels[-1] + 2)], swath=4, treated=[Line([(0, y), (100, y)]) for y in levels]
    )
    result = plan(mission, work_limit=0.1)
    assert_valid(mission, result)
    assert shapely.box(-2, 10, 102, 16).covers(shapely.union_all(treating_legs(result)))


@pytest.mark.parametrize("seed", range(20_000, 20_000 + SITES // 5))
def test_the_rest_of_a_random_site_gets_a_valid_plan(seed):
    mission, random = random_site_with_zones(seed), np.random.default_rng(seed)
    mission = in_a_wind(mission, seed) if seed % 2 else mission
    mission = far_away(mission) if seed % 7 == 0 else mission
    tracks = flown_tracks(mission, plan(mission, work_limit=0.05), random.uniform(0.1, 1), random.random(), random)
    rest = what_is_left(mission, tracks).mission
    assert_valid(rest, plan(rest, work_limit=0.05))
