"""Plans of several routes go out one route at a time."""

import pytest
from acceptance.missions import rectangle
from ros.rig import box_on, distance, passes, points_of

from turncost_planner import Hotspot, Mission
from turncost_planner.ros.messages import builders

RANGE = 220
# Each pair fills most of a battery, and no battery reaches two pairs.
PAIRS = [Hotspot(x, y) for x, y in [(70, 8), (70, -8), (-70, 8), (-70, -8), (8, 70), (-8, 70)]]
SITE = Mission(hotspots=PAIRS, home=(0, 0))


def test_a_cycle_cover_is_never_joined_into_one_path(start):
    rig = start(problem="cycle_cover")
    hotspots = [Hotspot(x + shift, y) for shift in (0, 1000) for x, y in [(0, 0), (10, 0), (5, 9)]]
    rig.plan(Mission(hotspots=hotspots))
    assert rig.call("next_route").success
    assert not rig.call("next_route").success
    rig.settle()
    assert sorted(sorted(set(passes(path, hotspots))) for path in rig.paths) == [[0, 1, 2], [3, 4, 5]]
    assert all(points_of(path)[0] == points_of(path)[-1] for path in rig.paths)
    assert [(report["route"], len(report["routes"])) for report in rig.reports] == [(0, 2), (1, 2)]


def test_next_route_without_a_plan_is_refused(start):
    assert not start().call("next_route").success


def test_sorties_wait_for_next_route_and_the_drone_must_be_home(start):
    rig = start(range=RANGE)
    rig.plan(SITE)
    for sortie in range(3):
        rig.settle()
        assert len(rig.paths) == sortie + 1
        points = points_of(rig.paths[-1])
        assert points[0] == points[-1] == (0, 0)
        rig.fly(points[:2], step=20)
        answer = rig.call("next_route")
        assert not answer.success and "from home" in answer.message
        rig.fly(points[1:], step=20)
        assert not rig.call("replan").success
        assert rig.call("next_route").success == (sortie < 2)
    rig.settle()
    assert sorted(index for path in rig.paths for index in passes(path, PAIRS)) == list(range(6))


def test_a_flown_sortie_stays_out_for_the_landing_and_is_then_withdrawn(start):
    rig = start(range=RANGE, use_sim_time=True)
    rig.fly(points_of(rig.plan(SITE)), step=20)
    for second, height in enumerate([4, 3.5, 3, 2.5, 2, 1.5, 1, 0.5, 0, 0, 0, 0, 0, 0], 1):
        assert rig.planner.publications.sent["path"] == 1
        rig.set_clock(second)
        rig.deliver("odom", builders.odometry_message(0, 0, z=height))
    assert rig.call("next_route").message == "route 2 of 3"
    rig.settle()
    assert len(rig.paths[0].poses) and not rig.paths[1].poses and len(rig.paths[2].poses)


def test_a_replan_counts_the_range_used_and_keeps_the_way_home(start):
    rig = start(range=RANGE)
    path = rig.plan(SITE)
    (passed,), here = rig.fly_past(path, PAIRS, 1)
    assert rig.call("replan").success
    rig.settle()
    report = rig.reports[-1]
    assert 73 < report["range_used"] < 100
    assert report["range_used"] + report["routes"][0]["cost"] <= RANGE
    assert passes(rig.paths[-1], PAIRS) == [passed ^ 1]
    assert (len(report["routes"]), report["skipped"]) == (3, [])

    # A detour uses up what the second hotspot needed, so that one waits for another sortie.
    outward = (here[0] * 1.8, here[1] * 1.8)
    rig.fly(
        [here, (0.2 * here[0], 0.2 * here[1]), (0.7 * here[0], 0.7 * here[1]), (0.2 * here[0], 0.2 * here[1])], step=20
    )
    assert rig.call("replan").success
    rig.settle()
    report = rig.reports[-1]
    assert points_of(rig.paths[-1])[-1] == (0, 0) and passes(rig.paths[-1], PAIRS) == []
    assert (len(report["routes"]), report["skipped"]) == (4, [])

    rig.fly([(0.2 * here[0], 0.2 * here[1]), outward], step=20)
    assert rig.call("replan").success
    rig.settle()
    assert points_of(rig.paths[-1])[-1] == (0, 0), "even past the range, there is a way home"
    assert any("range" in warning for warning in rig.reports[-1]["warnings"])


def test_nothing_goes_out_during_the_battery_swap_and_a_blocked_sortie_is_replanned(start):
    rig = start(range=RANGE)
    first = rig.plan(SITE)
    upcoming = [(pose["x"], pose["y"]) for pose in rig.reports[-1]["routes"][1]["poses"]]
    rig.fly(points_of(first), step=20)
    lorry = rectangle(*box_on(*upcoming[:2]))
    rig.deliver("obstacles", builders.obstacles_message([lorry]))
    assert rig.set_parameters(altitude=3).successful
    rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False]
    for _ in range(2):
        assert rig.call("next_route").success
        rig.settle()
        assert distance(rig.paths[-1], lorry) >= 1 - 1e-6
        assert rig.reports[-1]["range_used"] == 0
    assert sorted(index for path in rig.paths for index in passes(path, PAIRS)) == list(range(6))


def test_next_route_checks_the_sortie_against_the_newest_obstacles(start):
    rig = start(range=RANGE)
    first = rig.plan(SITE)
    upcoming = [(pose["x"], pose["y"]) for pose in rig.reports[-1]["routes"][1]["poses"]]
    lorry = rectangle(*box_on(*upcoming[:2]))
    rig.deliver("obstacles", builders.obstacles_message([lorry]))
    rig.settle()
    assert len(rig.paths) == 1, "the sortie in the air is not blocked"
    assert rig.call("next_route").success
    rig.settle()
    assert [bool(path.poses) for path in rig.paths] == [True, False, True]
    assert distance(rig.paths[-1], lorry) >= 1 - 1e-6
    assert rig.reports[-1]["visited"] == sorted(passes(first, PAIRS))


@pytest.mark.parametrize("battery", [{"range": RANGE}, {"endurance": 1, "speed": RANGE / 48}])
def test_a_replan_counts_the_sorties_flown(start, battery):
    rig = start(max_routes=2, **battery)
    rig.plan(SITE)
    assert rig.call("next_route").success and rig.call("replan").success
    rig.settle()
    report = rig.reports[-1]
    assert len(report["routes"]) == 1
    assert [skip["reason"] for skip in report["skipped"]] == ["range", "range"]
