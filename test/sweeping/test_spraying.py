"""The payload is on only over what it should treat. The validity check judges every plan here for that."""

import math
import os
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from acceptance.validity import assert_valid, treating_legs
from pytest import approx
from sweeping.sites import box, far_away, in_a_wind, random_site_with_zones

from turncost_planner import Area, Hotspot, InputError, Line, Mission, NoSpray, Polygon, load_plan, plan, save_plan
from turncost_planner.model.mission import Zone

pytestmark = pytest.mark.usefixtures("warm_planner")

# Raise it for a long run: see CONTRIBUTING.md.
SITES = int(os.environ.get("TURNCOST_SPRAY_SITES", "30"))
KNOWN = {
    1859: pytest.mark.xfail(
        strict=True, reason="the zones stay dry, but the share of a puddle of 0.4 m² at the swath's rim is 0.3% too low"
    )
}
HIVES = rectangle(30, 20, 45, 32).exterior


def planned(work=0.2, **fields):
    mission = Mission(**{"swath": 4, "home": (-10, -10)} | fields)
    result = plan(mission, work_limit=work)
    assert_valid(mission, result)
    return result


def runs_of(result):
    """The length of each run of treating legs."""
    legs = groupby(pairwise(result.routes[0].poses), lambda leg: leg[0].treating)
    return [sum(math.hypot(b.x - a.x, b.y - a.y) for a, b in run) for treats, run in legs if treats]


# On site 133 a line that lies far from the origin, and is partly dry, needs a patch.
@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=KNOWN.get(seed, ())) for seed in sorted({*range(SITES), 133})]
)
def test_no_dry_zone_is_wetted_on_random_sites(seed):
    mission = random_site_with_zones(seed)
    mission = far_away(mission) if seed % 7 == 0 else mission
    assert_valid(mission, plan(mission, work_limit=0.15))


@pytest.mark.parametrize("seed", range(10_000, 10_000 + SITES // 2))
def test_no_dry_zone_is_wetted_on_random_sites_in_a_wind(seed):
    mission = in_a_wind(random_site_with_zones(seed), seed)
    mission = far_away(mission) if seed % 7 == 0 else mission
    mission = replace(mission, radius=3) if seed % 5 == 0 else mission
    assert_valid(mission, plan(mission, work_limit=0.15))


def test_a_no_fly_zone_stays_dry_and_the_cause_is_given():
    result = planned(areas=[box(0, 0, 80, 60, id="marsh")], obstacles=[Zone(HIVES)], swath=10)
    (marsh,) = result.swept
    assert (marsh.dry, marsh.reachable) == approx((180 / 4800, 1 - 180 / 4800), abs=5e-4)
    assert marsh.share >= 0.98 * (1 - 180 / 4800)
    assert shapely.Polygon(*marsh.dry_outlines).bounds == approx((30, 20, 45, 32), abs=0.15)
    assert result.warnings == ("3.8% of area 0 ('marsh') is left untreated, to keep a dry zone dry",)


@pytest.mark.parametrize("buffer", [5, 18])
def test_the_coverage_is_of_all_that_lies_outside_a_buffer(buffer):
    outside = 1 - (180 + 54 * buffer + math.pi * buffer**2) / (100 * 80)
    (marsh,) = planned(areas=[box(-10, -10, 90, 70)], no_spray=[NoSpray(HIVES, buffer=buffer)]).swept
    assert marsh.dry == approx(1 - outside, abs=1e-3) and 0.98 * outside <= marsh.share < outside


def test_each_cause_has_its_own_share_and_both_are_stored(tmp_path):
    result = planned(areas=[box(0, 0, 100, 50)], no_spray=[NoSpray(HIVES)], obstacles=[rectangle(60, 10, 82, 32)])
    assert result.warnings == (
        "8.0% of area 0 cannot be reached",
        "3.6% of area 0 is left untreated, to keep a dry zone dry",
    )
    assert (len(result.swept[0].unreachable), len(result.swept[0].dry_outlines)) == (2, 1)
    save_plan(result, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == result


def test_a_pond_that_a_stream_cuts_in_two_still_gets_lean_passes():
    stream = NoSpray([(-8, -8), (40, 30), (100, 30), (40, 30.01)], buffer=4)
    first, later = (planned(work, areas=[box(0, 0, 80, 60)], no_spray=[stream], swath=10) for work in (0.001, 1))
    assert later.cost < 0.9 * first.cost and later.overspray < first.overspray


def test_a_run_ends_at_the_bank():
    # The patch along the zone's edge is laid half a swath past the bank.
    wall = NoSpray(rectangle(-20, 22, 100, 24).exterior)
    result = planned(0.001, areas=[box(0, 0, 80, 60)], no_spray=[wall], swath=10)
    west, _, east, _ = shapely.total_bounds(treating_legs(result))
    assert west > -1.01 and east < 81.01


def test_a_no_spray_zone_is_flown_over_with_the_payload_off():
    result = planned(lines=[Line([(0, 26), (80, 26)])], no_spray=[NoSpray(HIVES, buffer=3)], home=(-10, 26))
    assert result.length == approx(180, abs=0.1) and runs_of(result) in (
        approx([25, 30], abs=0.1),
        approx([30, 25], abs=0.1),
    )
    assert result.swept[0].dry == approx(21 / 80, abs=0.002)


def test_a_dry_zone_is_no_error_in_a_strict_plan_even_if_it_leaves_nothing_to_treat():
    result = plan(Mission(areas=[box(32, 22, 40, 30)], no_spray=[NoSpray(HIVES)], swath=4), work_limit=0.1, strict=True)
    assert not result.routes and (result.swept[0].dry, result.overspray) == (1, 0)


def test_a_zone_that_is_drawn_flat_stays_dry_too():
    result = planned(areas=[box(0, 0, 40, 40)], no_spray=[NoSpray([(10, 20), (20, 20), (30, 20)])])
    assert shapely.distance(shapely.LineString([(10, 20), (30, 20)]), treating_legs(result)).min() >= 2


@pytest.mark.parametrize(("swath", "names"), [(None, "hotspot 0 ('T1')"), (4, "hotspots 0 ('T1'), 1")])
def test_a_hotspot_in_a_dry_zone_is_visited_with_a_warning(swath, names):
    hotspots = [Hotspot(35, 25, id="T1"), Hotspot(47.5, 25), Hotspot(60, 25)]
    result = planned(hotspots=hotspots, no_spray=[NoSpray(HIVES, buffer=1)], swath=swath)
    assert not result.skipped
    assert result.warnings == (f"{names} will be visited with the payload off, to keep a dry zone dry",)


@pytest.mark.parametrize("buffer", [-1, math.nan, 1e5, "wide"])
def test_a_bad_buffer_is_refused(buffer):
    with pytest.raises(InputError, match="buffer must be"):
        NoSpray(HIVES, buffer=buffer)


@pytest.mark.parametrize("work", [0.001, 0.3])
def test_the_payload_is_off_from_bank_to_bank_of_a_narrow_island(work):
    pond = Area(rectangle(0, 0, 100, 24).exterior, [rectangle(47, 1, 53, 23).exterior])
    over_the_island = shapely.intersects(treating_legs(planned(work, areas=[pond])), shapely.box(48, 5, 52, 19))
    assert not over_the_island.any()


def test_overspray_is_what_is_wet_beside_the_target():
    # One pass along a strip a metre wide wets 3 m more, and a round end at either side.
    result = planned(areas=[box(0, 0, 100, 1)])
    (length,) = runs_of(result)
    assert result.overspray == approx(4 * length + 4 * math.pi - 100 * result.swept[0].share, abs=0.1)
    assert planned(lines=[Line([(0, 0), (100, 0)])]).overspray == approx(0, abs=0.01)


def test_a_hole_over_the_edge_adds_nothing_to_the_target():
    result = planned(areas=[Area(rectangle(0, 0, 60, 40).exterior, [rectangle(45, 10, 85, 30).exterior])])
    assert shapely.total_bounds(treating_legs(result))[2] <= 62.02
    assert shapely.length(treating_legs(result)).sum() < 1.15 * (2400 - 300) / 4


def test_an_outline_that_winds_twice_is_filled():
    twice = [*rectangle(0, 0, 60, 40).exterior, (0, 0), *rectangle(10, 10, 50, 30).exterior, (10, 10)]
    middle = shapely.box(15, 15, 45, 25)
    wet = shapely.union_all(shapely.buffer(treating_legs(planned(areas=[Area(twice)])), 2))
    assert wet.intersection(middle).area > 0.9 * middle.area


@pytest.mark.parametrize("degrees", [0, 90, 33])
def test_a_ditch_under_a_building_is_swept_from_beside_it_however_it_lies(degrees):
    def turned(shape):
        return shapely.get_coordinates(shapely.affinity.rotate(shape, degrees, (0, 0))).round(12)

    ditch = Line(turned(shapely.LineString([(0, 2), (60, 2)])))
    (swept,) = planned(lines=[ditch], obstacles=[Polygon(turned(shapely.box(-5, 0, 40, 20)))], swath=8).swept
    assert swept.reachable == approx(1) and swept.share >= 0.98


@pytest.mark.parametrize(("seed", "side"), [(0, 0.3), (1, 1), (2, 2), (3, 3)])
def test_like_puddles_get_like_runs(seed, side):
    corners = np.random.default_rng(seed).uniform(0, 6, (7, 2)) + [(20 * n, 12 * (n % 2)) for n in range(7)]
    result = planned(0.5, areas=[box(x, y, x + side, y + side) for x, y in corners], swath=5)
    runs = runs_of(result)
    assert len(runs) == 7 and 2 < min(runs) <= max(runs) < 1.5 * min(runs)


@pytest.mark.parametrize("seed", range(4))
def test_a_cycle_over_puddles_has_no_corner_between_its_runs(seed):
    corners = np.random.default_rng(seed).uniform(0, 100, (4, 2))
    poses = (
        planned(areas=[box(x, y, x + 1, y + 1) for x, y in corners], swath=9, distance_cost=0, home=None)
        .routes[0]
        .poses
    )
    assert all(pose.treating or before.treating for before, pose in pairwise([poses[-2], *poses[:-1]]))


def test_a_puddle_by_a_dry_zone_gets_a_run_that_keeps_it_dry():
    result = planned(areas=[box(26, 25, 27, 26)], no_spray=[NoSpray(HIVES)], home=(0, 25))
    assert result.swept[0].share >= 0.98 and runs_of(result)[0] > 0.9


def test_timed_sorties_still_fit_once_the_payload_is_switched_round_zones():
    mission = Mission(areas=[box(0, 0, 80, 60)], no_spray=[NoSpray(HIVES)], swath=6, home=(-10, -10))
    mission = replace(mission, endurance=3, speed=5, autopilot="ardupilot")
    result = plan(mission, work_limit=0.2)
    assert_valid(mission, result)
    assert len(result.routes) > 1 and max(route.flight_time for route in result.routes) <= 0.8 * 180
