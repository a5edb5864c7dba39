"""One function says whether a route fits, and the search and the final check both follow it."""

import math
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from acceptance.missions import random_mission

from turncost_planner import Area, HeightMap, Hotspot, Line, Mission, Pose, Route, VerificationError, plan
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model import sortie_limits
from turncost_planner.model.sortie_limits import TOLERANCE, Use, fits
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.planning.verification import verified_plan

pytestmark = pytest.mark.usefixtures("warm_planner")

ONE_VISIT = Mission([Hotspot(40, 0)], home=(0, 0), start=(0, 0, 0))
OUT_AND_BACK = (Pose(0, 0, 0), Pose(40, 0, 0, 0), Pose(0, 0, 0))


def costing(cost, seconds=0.0, poses=OUT_AND_BACK):
    return Route(poses, cost, 80.0, 0.0, seconds)


@pytest.mark.parametrize(
    ("battery", "is_first", "most"),
    [
        ({"range": 100}, True, 100),
        ({"range": 100, "hold": 9}, True, 100),
        ({"range": 100, "range_used": 30}, True, 70),
        ({"range": 100, "range_used": 30}, False, 100),
        # 48 s at 5 m/s, less the hold.
        ({"endurance": 1, "speed": 5, "hold": 8}, True, 200),
    ],
)
def test_a_route_fits_up_to_its_range(battery, is_first, most):
    mission = replace(ONE_VISIT, **battery)
    assert fits(costing(most * (1 + TOLERANCE / 2)), mission, is_first)
    assert not fits(costing(most * (1 + 2 * TOLERANCE)), mission, is_first)


def test_with_an_autopilot_the_time_counts_and_not_the_cost():
    mission = replace(ONE_VISIT, endurance=2, speed=5, autopilot="ardupilot", range_used=100)
    assert fits(costing(1e6, 96), mission, False) and not fits(costing(1, 96.001), mission, False)
    # Take-off and landing take 27.5 s. As much has been flown as is left, so the rest of the time counts twice.
    assert fits(costing(100, 61.7), mission, True) and not fits(costing(100, 61.8), mission, True)


def test_the_final_check_withholds_a_route_that_does_not_fit_unless_it_only_flies_home():
    mission, checker = replace(ONE_VISIT, range=50), CollisionChecker()
    with pytest.raises(VerificationError, match="over the limit of one sortie"):
        verified_plan(mission, checker, [costing(80)], [])
    home = verified_plan(replace(mission, hotspots=()), checker, [costing(80, poses=OUT_AND_BACK[::2])], [])
    assert home.warnings == ("even the direct way home costs 80, more than the range that is left",)


def visits(route):
    return len({pose.hotspot for pose in route.poses} - {None})


def treating_length(route):
    legs = zip(route.poses, route.poses[1:], strict=False)
    return sum(abs(complex(to.x - at.x, to.y - at.y)) for at, to in legs if at.treating)


@pytest.mark.parametrize("battery", [{}, {"range": 400}, {"endurance": 4, "speed": 5, "autopilot": "ardupilot"}])
def test_a_second_limit_takes_one_function(monkeypatch, battery):
    def visit_use(route, mission, is_first):
        return Use("visits", visits(route), 6)

    monkeypatch.setattr(sortie_limits, "LIMITS", [*sortie_limits.LIMITS, visit_use])
    mission = replace(random_mission(0, count=20, home=True), **battery)
    result = plan(mission, work_limit=0.3)
    assert not result.skipped and max(map(visits, result.routes)) <= 6
    assert all(fits(route, mission, is_first=False) for route in result.routes)


def test_a_second_limit_splits_an_area_too(monkeypatch):
    def tank_use(route, mission, is_first):
        return Use("tank", treating_length(route), 300)

    monkeypatch.setattr(sortie_limits, "LIMITS", [*sortie_limits.LIMITS, tank_use])
    result = plan(Mission(areas=[Area([(0, 0), (60, 0), (60, 50), (0, 50)])], swath=4, home=(0, -10)), work_limit=0.3)
    assert result.swept[0].share >= 0.98 and len(result.routes) in (3, 4)
    assert max(map(treating_length, result.routes)) <= 300


def test_ruling_sites_out_makes_a_new_problem():
    mission = replace(random_mission(0, home=True, walls=0), range=1000)
    problem = make_problem(mission, free_space_of(mission, lambda: None), False, lambda: None)
    smaller = problem.keeping(problem.graph.points[:6, 0] != mission.hotspots[2].x, lambda: None)
    assert (problem.graph.hotspots, problem.ruled_out) == (6, ())
    assert (smaller.graph.hotspots, [skip.hotspot for skip in smaller.ruled_out]) == (5, [2])
    with pytest.raises(FrozenInstanceError):
        problem.ruled_out = ()


def test_steep_passes_do_not_shorten_the_sorties_over_level_ground():
    hillside = HeightMap(np.tile(np.clip(np.arange(0, 300, 2.0) - 130, 0, None) * 0.9, (130, 1)), 2)
    up_and_down = Line([(x, 160 + 15 * row) for row in range(5) for x in (135, 270)[:: 1 - 2 * (row % 2)]])
    field = Area([(10, 40), (120, 40), (120, 160), (10, 160)])
    terms = {"swath": 5, "home": (120, 20), "altitude": 5, "endurance": 7, "speed": 5}
    mission = Mission(areas=[field], lines=[up_and_down], terrain=hillside, **terms)
    result = plan(mission, work_limit=0.6)
    batteries = sum(route.flight_time for route in result.routes) / mission.allowance
    assert min(swept.share for swept in result.swept) >= 0.98 and len(result.routes) <= math.ceil(batteries) + 1
