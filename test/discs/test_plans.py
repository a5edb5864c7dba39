"""Plans for missions with a radius, judged by the validity check that shares no code with the planner."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from acceptance.missions import random_mission, rectangle
from acceptance.validity import assert_valid, missed

from turncost_planner import Area, Hotspot, Line, Mission, NoSpray, Point, Start, plan

pytestmark = pytest.mark.usefixtures("warm_planner")


def planned(mission, work=0.03, **options):
    result = plan(mission, work_limit=work, **options)
    assert_valid(mission, result)
    assert not any("withdrawn" in warning for warning in result.warnings)
    assert result.factor is None and result.free_heading_saving is None
    return result


def field(count, seed=0, size=60, **settings):
    places = np.random.default_rng(seed).uniform(0, size, (count, 2)).tolist()
    return Mission([Hotspot(*place) for place in places], **({"home": Point(0, 0), "radius": 3} | settings))


def varied_mission(seed):
    """Any mix of radii, penalties, headings, walls, a start and limits."""
    random = np.random.default_rng([seed, 1])
    has_home, has_start, has_penalties, has_limit = random.random(4) < (0.75, 0.3, 0.4, 0.5)
    mission = random_mission(
        seed,
        count=int(random.integers(1, 14)),
        penalties=has_penalties,
        home=has_home,
        start=has_home and has_start,
        walls=int(random.choice([0, 3])),
        clearance=float(random.choice([0, 1.5])),
        radius=float(random.choice([1e-3, 3, 12, 70])),
    )
    radii = random.choice([None, None, None, 0.0, 6.0], len(mission.hotspots))
    hotspots = [replace(hotspot, radius=radius) for hotspot, radius in zip(mission.hotspots, radii, strict=True)]
    twins = [replace(hotspot, radius=None) for hotspot in hotspots[: random.integers(2)]]
    mission = replace(mission, hotspots=[*hotspots, *twins, Hotspot(27, 30, penalty=50.0, radius=15)])
    if has_home and has_limit:
        limit = random.uniform(0.5, 2) * (150 * mission.distance_cost + 5 * mission.turn_cost)
        used = random.uniform(0, limit) if mission.start else 0.0
        mission = replace(mission, range=limit, range_used=used, max_routes=random.choice([None, 1, 2]))
    return mission


@pytest.mark.parametrize("seed", range(40))
def test_varied_missions_get_valid_plans(seed):
    planned(varied_mission(seed))


def test_one_straight_leg_serves_a_staggered_row():
    row = [Hotspot(10 * step, 1.5 * (-1) ** step) for step in range(1, 9)]
    result = planned(Mission([*row, Hotspot(90, 0)], home=Point(0, 0), radius=2))
    assert result.length == pytest.approx(176, abs=1e-3) and result.turn == pytest.approx(math.pi, abs=1e-3)


@pytest.mark.parametrize("solver", ["auto", "exact", "approx", "reference"])
def test_every_solver_gains_from_the_radius_and_claims_no_proof(solver):
    mission = field(7, orientations=2)
    result = planned(mission, 0.3, solver=solver)
    assert result.status == "feasible" and result.solver == solver
    assert result.cost < plan(replace(mission, radius=0), work_limit=1).lower_bound


def test_a_work_limit_repeats():
    first, second = (replace(planned(field(30), 0.1, seed=3), seconds=0) for _ in range(2))
    assert first == second


def test_a_hotspot_in_a_building_is_visited_if_its_disc_reaches_free_space():
    inside = [Hotspot(22, 0, radius=3.5), Hotspot(25, 0, radius=3.5), Hotspot(22.5, 3, radius=1)]
    mission = Mission(inside, [rectangle(20, -10, 40, 10)], home=Point(0, 0))
    assert [(skip.hotspot, skip.reason) for skip in planned(mission).skipped] == [
        (1, "unreachable"),
        (2, "unreachable"),
    ]
    within_reach = planned(replace(mission, reach=7))
    assert not within_reach.skipped
    assert all(pose.x <= 19 + 1e-6 for pose in within_reach.routes[0].poses)


def test_reach_does_not_widen_a_disc_that_is_free():
    result = planned(Mission([Hotspot(30, 0)], home=Point(0, 0), radius=2, reach=10))
    assert result.length == pytest.approx(56)


def test_a_wall_between_the_drone_and_a_hotspot_does_not_count():
    result = planned(Mission([Hotspot(23, 0)], [rectangle(20, -30, 21, 30)], home=Point(0, 0), radius=5), 0.1)
    assert result.length == pytest.approx(36, abs=1e-3)


def test_a_disc_in_range_is_visited_though_its_centre_is_not():
    mission = Mission([Hotspot(50, 0), Hotspot(0, 50)], home=Point(0, 0), radius=5, range=120)
    result = planned(mission)
    assert not result.skipped and len(result.routes) == 2


@pytest.mark.parametrize("autopilot", [None, "ardupilot"])
def test_sorties_keep_to_the_endurance_with_their_holds(autopilot):
    mission = field(20, endurance=2.0, speed=5, hold=2, altitude=3, autopilot=autopilot)
    result = planned(mission, 0.1)
    assert len(result.routes) > 1 and not missed(mission, result)
    assert max(route.flight_time for route in result.routes) <= mission.allowance * (1 + 1e-6)


def test_a_replan_keeps_what_the_earlier_plan_had_found():
    mission = field(60, range=330)
    earlier = planned(mission, 0.3)
    again = planned(mission, 1e-3, warm_start=earlier.routes)
    assert again.cost <= earlier.cost * (1 + 1e-6) < planned(mission, 1e-3).cost


def test_a_start_within_the_clearance_is_left_by_its_gate():
    wall = rectangle(-20, -5, 80, -0.4)
    planned(field(10, obstacles=[wall], start=Start(30, 0, 2.0), range=220), 0.1)


def test_far_coordinates_cost_no_more():
    near = field(25)
    moved = [replace(hotspot, x=hotspot.x + 5e5, y=hotspot.y + 5e6) for hotspot in near.hotspots]
    far = replace(near, hotspots=moved, home=Point(5e5, 5e6))
    assert planned(far, 0.2).cost == pytest.approx(planned(near, 0.2).cost, rel=0.02)


def test_discs_that_all_hold_home_need_no_flight():
    result = planned(field(5, radius=200, range=50))
    assert result.cost == 0 and result.status == "optimal" and len(result.routes) == 1 and not result.skipped


def test_passes_over_areas_and_lines_serve_the_hotspots_beside_them():
    pond, ditch = Area([(10, 10), (40, 10), (40, 22), (10, 22)]), Line([(10, 40), (50, 40)])
    sweep = Mission(areas=[pond], lines=[ditch], swath=4, home=Point(0, 0))
    beside = [Hotspot(20, 42), Hotspot(30, 38), Hotspot(25, 15)]
    result = planned(replace(sweep, hotspots=beside, radius=3), 0.3)
    assert not result.skipped and result.cost < plan(replace(sweep, hotspots=beside), work_limit=0.3).cost
    poses = result.routes[0].poses
    assert all(here.treating for here, _ in pairwise(poses) if here.hotspot in (0, 1))


def test_a_hotspot_that_may_be_sprayed_is_not_passed_in_a_dry_zone():
    garden = NoSpray([(10, -9), (28, -9), (28, 9), (10, 9)], buffer=0.5)
    result = planned(Mission([Hotspot(30, 0)], home=Point(0, 0), radius=5, no_spray=[garden], swath=1))
    (visit,) = (pose for pose in result.routes[0].poses if pose.hotspot == 0)
    assert 29 <= visit.x < 29.5 and not result.warnings
