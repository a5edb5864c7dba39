"""The supervisor with areas: nothing is treated twice, and nothing is forgotten, whatever happens in flight."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from onboard.supervisor.rehearsal import ALTITUDE, Rehearsal, play_sequence

from turncost_planner import NoSpray, Start
from turncost_planner.onboard.supervisor.health import Level, health_of
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.onboard.tracking.payload_watch import Stretch

pytestmark = pytest.mark.usefixtures("warm_planner")


def sweeping(kind="tour", **settings):
    return Rehearsal(kind, hotspots=4, has_areas=True, **settings)


def length_to_treat(poses):
    return sum(shapely.LineString([(a.x, a.y), (b.x, b.y)]).length for a, b in pairwise(poses) if a.treating)


@pytest.mark.parametrize("event", ["replan", "obstacle", "restart", "pilot"])
def test_a_replan_treats_what_is_left_and_no_more(event):
    flight = sweeping()
    whole = length_to_treat(flight.latched)
    flight.fly(60)
    assert 0.3 < flight.shares()[0] < 0.8
    if event == "replan":
        flight.call("replan")
    elif event == "obstacle":
        # It stands on whichever outer lane is still to fly.
        south = 11.5 if max(y for _, y in flight.ahead) > 12 else 3
        flight.send("obstacles", (rectangle(14, south, 16, south + 1.5),))
    elif event == "restart":
        flight.wait(1.5)
        flight.restart()
    else:
        flight.take_over(3)
        flight.wait(6)
    flight.finish()
    assert (
        min(flight.shares()) >= 0.98 * flight.reports[-1].swept[0].reachable
        and len([path for path in flight.paths if path]) > 1
    )
    assert shapely.length(flight.sprayed).sum() < 1.1 * whole
    assert health_of(flight.supervisor).level is (Level.WARN if event == "obstacle" else Level.OK)


def test_lanes_that_a_pilot_crosses_do_not_count():
    flight = sweeping()
    flight.take_over(2)
    flight.take_over(1)
    flight.take_over(0)
    assert max(flight.shares()) < 0.25 and flight.supervisor.label != "finished"


def test_sorties_go_on_where_the_last_ended():
    flight = sweeping("sorties")
    flight.finish()
    assert flight.supervisor.progress.routes_flown >= 1 and min(flight.shares()) >= 0.98


def unconfirmed(flight):
    return flight.supervisor.progress.treatment.unconfirmed.shares(flight.shapes, flight.settings["swath"])


def test_without_odometry_the_next_route_leaves_out_the_last_but_does_not_call_it_treated():
    flight = sweeping("sorties", has_odometry=False)
    assert unconfirmed(flight) == [0, 0] and flight.call("next_route")[0]
    assert max(unconfirmed(flight)) > 0.2 and flight.shares() == [0, 0]


def test_with_the_payload_unknown_a_mission_ends_with_nothing_reported_as_treated():
    flight = sweeping(tells_payload=False)
    flight.fly(500)
    assert flight.supervisor.label == "finished" and min(unconfirmed(flight)) >= 0.98 and flight.shares() == [0, 0]
    assert "state unknown" in health_of(flight.supervisor).message


@pytest.mark.parametrize("fault", ["valve", "height", "height with the payload unknown"])
def test_legs_flown_shut_or_too_high_are_a_warning_at_once_and_a_replan_treats_them(fault):
    flight = sweeping(tells_payload="unknown" not in fault)
    whole = length_to_treat(flight.latched)
    if fault == "valve":
        flight.switch_valve()
        flight.fly(50)
    else:
        flight.overfly(50)
    assert flight.shares() == unconfirmed(flight) == [0, 0]
    assert "left untreated" in health_of(flight.supervisor).message
    flight.finish()
    assert "left untreated" in health_of(flight.supervisor).message and flight.call("replan")[0]
    flight.finish()
    assert min(flight.shares() if flight.tells_payload else unconfirmed(flight)) >= 0.975
    assert shapely.length(flight.sprayed).sum() < 1.1 * whole


def test_spray_from_the_wrong_height_does_not_count_and_spray_on_a_dry_zone_is_a_warning():
    flight = sweeping()
    flight.move((2, 2), 17.0)
    for x in range(4, 20, 2):
        flight.move((x, 7.5), 17.0, is_on=True)
    assert flight.shares() == [0, 0] and "dry zone" not in health_of(flight.supervisor).message
    flight.send("no_spray", (NoSpray(rectangle(19, 7, 21, 8).exterior),))
    flight.move((20, 7.5), 17.0, is_on=True)
    assert "reached a dry zone" in health_of(flight.supervisor).message


def test_the_drone_flies_on_dry_while_a_new_plan_is_made():
    flight = sweeping()
    flight.fly(30)
    flight.switch_solver()
    flight.call("replan")
    sprayed = len(flight.sprayed)
    flight.fly(8)
    assert flight.latched and len(flight.sprayed) == sprayed
    flight.finish()
    assert min(flight.shares()) >= 0.975


def test_a_replan_waits_for_the_payload_to_go_off_but_not_for_ever():
    flight = sweeping()
    flight.fly(30)
    flight.tell_payload(True)
    flight.call("replan")
    flight.move(flight.place, ALTITUDE, 0.2, is_on=True)
    assert len(flight.reports) == 1
    flight.move(flight.place, ALTITUDE, 0.3, is_on=True)
    assert len(flight.reports) == 2


def test_a_new_zone_withdraws_the_path_at_once_and_the_next_plan_keeps_its_margin():
    flight = sweeping()
    flight.fly(10)
    flight.switch_zone(0)
    assert not flight.latched
    flight.wait(1)
    leeways = [point.leeway for point in flight.points if point.treating and point.leeway is not None]
    assert min(leeways) == pytest.approx(0.5, abs=0.1) and flight.reports[-1].swept[0].dry > 0.05
    flight.finish()
    flight.check_treatment()


def test_a_dry_hotspot_is_visited_with_the_payload_off_and_another_only_with_it_on():
    flight = Rehearsal("tour", hotspots=0)
    flight.switch_zone(2)
    flight.switch_valve()
    flight.wait(1)
    assert [point[:2] for point in flight.points if point.is_dry] == [(2, 13)]
    flight.fly(200)
    assert [flight.supervisor.progress.fate(index) for index in range(3)] == ["missed", "missed", "visited"]


def test_a_replan_names_a_dry_hotspot_by_its_index_in_the_whole_mission():
    flight = Rehearsal("tour", hotspots=1)
    flight.send("no_spray", (NoSpray(rectangle(-11, -7, -9, -5).exterior),))
    flight.wait(1)
    while not flight.supervisor.progress.visited:
        flight.fly(3)
    flight.call("replan")
    flight.step()
    # What is left has been planned with other indices, since an earlier hotspot is done.
    assert 4 not in flight.supervisor.progress.visited
    assert flight.reports[-1].warnings == ("hotspot 4 will be visited with the payload off, to keep a dry zone dry",)


def test_a_visit_within_reach_that_is_too_near_a_zone_is_dry_and_counts():
    flight = Rehearsal("tour", hotspots=3, reach=6.0)
    flight.send("obstacles", (rectangle(11, 7, 30, 30),))
    flight.wait(1)
    ((x, y),) = [point[:2] for point in flight.points if point.hotspot]
    flight.send("no_spray", (NoSpray(rectangle(x - 0.1, y - 0.1, x + 0.1, y + 0.1).exterior),))
    flight.wait(1)
    assert [point.is_dry for point in flight.points if point.hotspot] == [True]
    flight.trusts_caller = True
    flight.fly(100)
    assert flight.supervisor.progress.visited == flight.supervisor.situation.dry_hotspots == {0}


def test_a_follower_that_dies_while_treating_finds_a_path_that_begins_where_it_stopped():
    flight = sweeping()
    flight.fly(30)
    flight.kill_follower()
    flight.wait(2)
    assert [bool(path) for path in flight.paths] == [True, False, True]


def test_the_followers_stretches_fill_in_what_a_dead_planner_has_not_seen_but_not_older_ones():
    def stretch(time, y):
        return Stretch(time, [Reading(Start(x, y, 0), ALTITUDE) for x in (10, 14, 18)])

    flight = sweeping()
    flight.wait(2)
    flight.restart()
    flight.supervisor.situation.payload.hear(stretch(0.0, 4))
    flight.step()
    assert flight.shares() == [0, 0]
    flight.supervisor.situation.payload.hear(stretch(flight.time, 4))
    flight.step()
    assert flight.shares()[0] == pytest.approx((8 * 3 + math.pi * 1.5**2) / (14 * 12), abs=0.002)


def test_a_stretch_that_comes_after_the_restarted_planners_first_plan_starts_another():
    flight = sweeping()
    flight.wait(2)
    died = flight.time
    flight.restart()
    flight.wait(1)
    lane = max((leg for leg in pairwise(flight.latched) if leg[0].treating), key=length_to_treat)
    places = np.linspace(*((pose.x, pose.y) for pose in lane), 9)
    whole, plans = length_to_treat(flight.latched), len(flight.reports)
    flight.supervisor.situation.payload.hear(Stretch(died, [Reading(Start(*place, 0), ALTITUDE) for place in places]))
    flight.step()
    flight.wait(0.5)
    assert len(flight.reports) == plans + 1 and length_to_treat(flight.latched) < whole - length_to_treat(lane) + 1


@pytest.mark.parametrize("kind", ["tour", "sorties"])
def test_a_map_that_opens_more_of_an_area_starts_a_replan(kind):
    flight = sweeping(kind)
    flight.send("obstacles", (rectangle(16, 0, 24, 16),))
    flight.call("replan")
    flight.wait(3)
    flight.fly(10)
    plans = len(flight.reports)
    assert flight.reports[-1].swept[0].reachable < 0.7
    flight.send("obstacles", (rectangle(16, 0, 25, 16),))
    flight.wait(3)
    assert len(flight.reports) == plans
    flight.send("obstacles", ())
    flight.wait(3)
    assert len(flight.reports) == plans + 1 and flight.reports[-1].swept[0].reachable == 1


def test_a_mission_that_ended_short_is_still_a_warning_after_a_restart():
    flight = sweeping("two sorties", max_routes=1)
    flight.finish()
    flight.restart()
    assert flight.supervisor.label == "finished" and "partly untreated" in health_of(flight.supervisor).message


def test_a_short_battery_brings_the_drone_home_from_a_pond():
    flight = sweeping()
    flight.fly(25)
    flight.send_battery(0.1)
    flight.step()
    assert length_to_treat(flight.latched) == 0 and flight.latched


def test_seeded_sequences():
    for seed in range(30):
        play_sequence(seed, has_areas=True)
