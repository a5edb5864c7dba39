"""Missions full of coincidences get valid plans, true bounds and the same answer anywhere on a map."""

from dataclasses import replace

import pytest
import shapely
from pytest import approx

from acceptance.awkward_missions import awkward_mission, moved, roomy_parts
from acceptance.missions import rectangle
from acceptance.oracle import optimum
from acceptance.validity import assert_valid, missed
from turncost_planner import Hotspot, Mission, Polygon, UnreachableError, plan

pytestmark = pytest.mark.usefixtures("warm_planner")

FAR_ORIGINS = [(500_000, 5_400_000), (-19_000_000.25, 9_246_000.5), (40_000, 0)]


def checked_plan(mission, **options):
    result = plan(mission, work_limit=0.03, cores=1, **options)
    assert_valid(mission, result)
    assert result.solver_error is None and not any("withdrawn" in warning for warning in result.warnings)
    return result


def unreachable(result):
    return {skip.hotspot for skip in result.skipped if skip.reason == "unreachable"}


def surely_reachable(mission):
    """For each roomy part of free space that a tour could use, the hotspots that it serves."""
    ends = [shapely.Point(end[:2]) for end in (mission.home, mission.start) if end]
    spots = shapely.points([(spot.x, spot.y) for spot in mission.hotspots])
    return [
        {index for index, gap in enumerate(part.distance(spots)) if gap <= 0.99 * mission.reach}
        for part in roomy_parts(mission)
        if all(map(part.contains, ends))
    ]


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.usefixtures("by_either_method")
def test_an_awkward_mission_gets_the_same_true_answer_anywhere(seed):
    mission = awkward_mission(seed)
    far = moved(mission, *FAR_ORIGINS[seed % 3])
    try:
        here = checked_plan(mission)
    except UnreachableError:
        assert not surely_reachable(mission)
        with pytest.raises(UnreachableError):
            plan(far, 0)
        return
    most = max(map(len, surely_reachable(mission)), default=0)
    if mission.home or most > 1:
        assert len(mission.hotspots) - len(unreachable(here)) >= most
    there = checked_plan(far, solver="auto" if mission.range else ("exact", "approx")[seed % 2])
    assert len(unreachable(there)) == len(unreachable(here))
    # With `reach`, or from a tight home, rounding may choose between two points that are equally near.
    if not mission.reach and not mission.home and unreachable(there) == unreachable(here):
        assert missed(mission, here) == missed(far, there)
        assert max(here.lower_bound, there.lower_bound) <= min(here.cost, there.cost) * (1 + 1e-6) + 1e-4


@pytest.mark.parametrize("origin", FAR_ORIGINS)
@pytest.mark.parametrize("settings", [{"reach": 3, "home": (30, 4)}, {"reach": 3, "home": (10.1, 7.2)}])
@pytest.mark.usefixtures("by_either_method")
def test_points_chosen_by_a_slanted_wall_do_not_depend_on_the_origin(origin, settings):
    slanted = Polygon([(0, 0), (17, 11), (12, 19), (-5, 8)])
    mission = Mission([Hotspot(6.5, 5.1), Hotspot(3, 12), Hotspot(-9, 30)], [slanted], **settings)
    mission = replace(mission, home=(mission.home.x + 0.5, mission.home.y - 0.9))
    here, there = checked_plan(mission), checked_plan(moved(mission, *origin))
    assert not here.skipped and here.status == "optimal"
    assert (there.skipped, there.status, there.cost) == ((), "optimal", approx(here.cost, rel=1e-6))


@pytest.mark.parametrize("other", [(25, 18), (-9, -7), (-8, 14), (4, -30)])
@pytest.mark.parametrize("obstacle", [rectangle(0, 0, 10, 10), Polygon([(10, 0), (3, 9), (-2, 1)])])
@pytest.mark.usefixtures("by_either_method")
def test_a_hotspot_on_a_corner_without_clearance_costs_what_brute_force_says(obstacle, other):
    mission = Mission([Hotspot(10, 0), Hotspot(*other)], [obstacle], clearance=0)
    result = checked_plan(mission)
    assert (result.status, result.cost) == ("optimal", approx(optimum(mission).cost, rel=1e-4))


@pytest.mark.parametrize("solver", ["auto", "exact", "approx", "reference"])
@pytest.mark.parametrize("orientations", [0, 4])
@pytest.mark.parametrize("others", [[(30, 4), (25, -9)], [(-5, 9), (30, -2)], [(12, 9), (3, -8)]])
@pytest.mark.usefixtures("without_tour_subsets")
def test_a_hotspot_on_a_sharp_tip_never_gets_a_false_bound(others, orientations, solver):
    """No point within rounding of so sharp a tip sees all that the tip does."""
    spots = [Hotspot(*place) for place in [(0, 0), *others]]
    mission = Mission(spots, [Polygon([(0, 0), (20, 0), (20, 1)])], clearance=0, orientations=orientations)
    assert checked_plan(mission, solver=solver).lower_bound <= optimum(mission).cost * (1 + 1e-6)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.usefixtures("by_either_method")
def test_a_hotspot_that_has_two_sides_is_not_called_optimal_on_the_wrong_one(side):
    chequers = [rectangle(-10, -10, 0, 0), rectangle(0, 0, 10, 10)]
    mission = Mission([Hotspot(0, 0)], chequers, home=(5 * side, -5 * side), clearance=0)
    assert checked_plan(mission).lower_bound <= optimum(mission).cost * (1 + 1e-6)
