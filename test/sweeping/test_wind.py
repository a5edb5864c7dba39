"""Where spray lands in a wind, and what that does to passes, dry zones and hotspots."""

import math
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from acceptance.missions import rectangle
from acceptance.validity import assert_valid, treating_legs
from pytest import approx
from sweeping.sites import box, random_site_with_zones

from turncost_planner import Hotspot, Line, Mission, NoSpray, Origin, Pose, Route, VerificationError, plan
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Zone
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.spray_check import SprayChecker
from turncost_planner.sweeping.wind import Wind

pytestmark = pytest.mark.usefixtures("warm_planner")

HIVES = rectangle(30, 20, 45, 32).exterior
DITCH = Line([(0, 0), (60, 0)])


def planned(**fields):
    mission = Mission(**{"swath": 4, "home": (-10, -10), "drift": 3} | fields)
    result = plan(mission, work_limit=0.1)
    assert_valid(mission, result)
    return result


@pytest.mark.parametrize(("wind_from", "shift"), [(0, (0, -3)), (90, (-3, 0)), (270, (3, 0)), (360, (0, -3))])
def test_spray_lands_away_from_where_the_wind_comes_from(wind_from, shift):
    assert Wind.of(Mission(drift=3, wind_from=wind_from)).shift == approx(shift, abs=1e-9)


@pytest.mark.parametrize("east", [-90_000, 500, 90_000])
def test_north_is_true_north_far_from_the_origin_too(east):
    origin = Origin(68.0, 20.0)
    shift = Wind.of(Mission([Hotspot(east, 0)], origin=origin, drift=10, wind_from=180)).shift
    drone, spray = LocalFrame(origin).to_degrees([(east, 0), shift + np.array([east, 0])])
    assert pyproj.Geod(ellps="WGS84").inv(*drone, *spray)[0] == approx(0, abs=0.06)


@pytest.mark.parametrize("seed", range(10))
def test_the_two_ways_to_judge_a_leg_agree_with_trying_each_drift(seed):
    random = np.random.default_rng(seed)
    mission = replace(random_site_with_zones(seed), drift=random.uniform(0, 15), wind_from=random.choice([0, 33, 270]))
    zones = DryZones(mission)
    starts = random.choice(shapely.get_coordinates(zones.outlines), 100) + random.normal(0, 15, (100, 2))
    legs = np.stack([starts, starts + random.normal(0, 5, (100, 2))], axis=1)
    drifted = shapely.linestrings(legs + np.linspace(0, 2, 300)[:, None, None, None] * zones.wind.shift)
    gaps = shapely.distance(drifted[..., None], zones.outlines).min(axis=0)
    upwind_gaps = shapely.distance(shapely.linestrings(legs)[:, None], zones.upwind_outlines)
    assert upwind_gaps == approx(gaps, abs=0.051)
    wets = (upwind_gaps < zones.buffers + mission.swath / 2).any(axis=1)
    assert 0 < wets.sum() < 100 and (zones.are_wetted_by(legs) == wets).all()


@pytest.mark.parametrize(("y", "fault"), [(3, None), (5, None), (5.1, "by no area"), (0.9, "by no area")])
def test_the_final_check_wants_the_swath_to_land_on_a_target(y, fault):
    checker = SprayChecker(Mission(lines=[DITCH], swath=4, drift=3))
    routes = [Route((Pose(0, y, 0, treating=True), Pose(60, y, 0)), 0, 0, 0)]
    if fault is None:
        assert checker.check_payload(routes) is None
    else:
        with pytest.raises(VerificationError, match=fault):
            checker.check_payload(routes)


def test_a_planner_that_forgets_the_gusts_gives_no_plan(monkeypatch):
    monkeypatch.setattr(Wind, "upwind_of", lambda _, shape: shape)
    with pytest.raises(VerificationError, match="wets a dry zone"):
        planned(areas=[box(0, 0, 80, 60)], no_spray=[NoSpray(HIVES)])


def test_a_ditch_is_flown_upwind_and_what_was_treated_is_not_moved():
    result = planned(lines=[DITCH], treated=[Line([(0, 0), (30, 0)])])
    assert shapely.total_bounds(treating_legs(result)) == approx((32, 3, 60, 3), abs=0.05)
    assert result.swept[0].share > 0.99 and result.overspray == approx(0, abs=0.01)


def test_a_strip_as_wide_as_the_drift_is_left_on_either_side_of_a_zone():
    (marsh,) = planned(areas=[box(0, 0, 80, 60)], obstacles=[Zone(HIVES)], wind_from=270).swept
    assert shapely.Polygon(*marsh.dry_outlines).bounds == approx((27, 20, 48, 32), abs=0.15)


def test_what_lies_downwind_of_a_building_is_unreachable_and_what_lies_under_it_is_not():
    building = rectangle(-20, -1, 80, 30)
    assert planned(lines=[DITCH], obstacles=[building], wind_from=180).swept[0].share > 0.98
    assert planned(lines=[Line([(0, -3), (60, -3)])], obstacles=[building]).swept[0].reachable == 0


def test_a_hotspot_upwind_of_a_zone_stays_dry_and_one_downwind_does_not():
    hotspots = [Hotspot(22.1, 25), Hotspot(21.9, 25), Hotspot(47.1, 25)]
    result = planned(hotspots=hotspots, no_spray=[NoSpray(HIVES)], wind_from=270)
    assert result.warnings == ("hotspot 0 will be visited with the payload off, to keep a dry zone dry",)


def test_a_radius_is_not_used_to_pass_where_the_wind_would_wet_a_zone():
    result = planned(hotspots=[Hotspot(20, 26, radius=8)], no_spray=[NoSpray(HIVES)], wind_from=270, home=(80, 26))
    assert not result.warnings


def test_passes_keep_their_height_over_the_ground_beneath_the_drone():
    rows = np.arange(-40.0, 41.0, 2.0)
    slope = HeightMap(np.repeat(rows[:, None] / 5, 70, axis=1), 2.0, (-41.0, -41.0, 0.0))
    result = planned(lines=[DITCH], terrain=slope, altitude=4, terrain_tolerance=0.2, drift=20, home=(0, 0))
    heights = [pose.z for pose in result.routes[0].poses if pose.treating]
    assert heights and all(math.isclose(z, 8, abs_tol=0.201) for z in heights)
