"""What the payload's real output does when the firmware flies our files, and when the flight is broken off."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from formats.samples import box, plan_along
from pymavlink.dialects.v20 import common as mavlink

from turncost_planner import Area, Hotspot, Line, Mission, NoSpray, Polygon, plan
from turncost_planner.autopilot.payload import switch
from turncost_planner.model.drone import Drone
from turncost_planner.sim.firmware.simulator import autopilot_of
from turncost_planner.sim.firmware.waypoint_flight import fly_route, take_off
from turncost_planner.sim.score import FIRMWARE, swept_shares
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import legs_where
from turncost_planner.sweeping.footprint import footprint

pytestmark = pytest.mark.usefixtures("warm_planner")
switches = pytest.mark.parametrize("output", ["relay", "servo"])
TIME, X, Y, HEIGHT, IS_ON = 0, 1, 2, 3, 5
AUTO, GUIDED, RTL, BRAKE = 3, 4, 6, 17
PX4_HOLD = (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, 4, 3)
# One run of 80 s, which is longer than any lease.
DITCH = Mission(lines=[Line([(20, 0), (420, 0)])], swath=4, home=(0, 0), altitude=4, autopilot="ardupilot")


def with_switch(mission, output):
    return replace(mission, **{"relay": {"relay": 2}, "servo": {"servo": 9}}[output])


@cache
def ditch(output):
    mission = with_switch(DITCH, output)
    return mission, plan(mission, work_limit=0.1)


@cache
def undisturbed(arducopter, output):
    return fly_route(arducopter, *ditch(output))


def along(mission, poses):
    planned = plan_along(mission, poses)
    return replace(planned, routes=(replace(planned.routes[0], flight_time=100.0),))


def seconds_on(track):
    """From when the payload first came on until it was last on."""
    return np.ptp(track[track[:, IS_ON] > 0, TIME])


def wait(link, seconds):
    until = link.time + seconds
    link.wait_until(lambda: link.time >= until, "go on", seconds + 1)


def spray_for(link, seconds):
    take_off(link)
    link.wait_until(lambda: link.truths[-1].is_treating, "switch on")
    wait(link, seconds)
    assert any(truth.is_treating for truth in link.truths[-2:])


def set_mode(link, mode):
    link.command("change its mode", mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)


def return_to_launch(link):
    set_mode(link, RTL)


def lose_the_radio(link):
    link.set_parameter("SIM_RC_FAIL", 1)
    link.wait_until(lambda: link.latest["HEARTBEAT"].custom_mode == RTL, "go into its failsafe", 5)


def brake(link):
    set_mode(link, BRAKE)
    wait(link, 80)
    set_mode(link, RTL)


@switches
def test_a_run_longer_than_any_lease_is_treated_whole(arducopter, output):
    track = undisturbed(arducopter, output)
    assert swept_shares(track, *ditch(output))[0] > 0.995
    assert 79 < seconds_on(track) < 83 and not track[track[:, X] < 19, IS_ON].any()


@switches
@pytest.mark.parametrize(
    "weather", [{"SIM_WIND_SPD": 7, "SIM_WIND_DIR": 90, "SIM_WIND_T": 1}, {"WPNAV_ACCEL": 100}], ids=["wind", "slow"]
)
def test_a_slower_flight_treats_as_much(arducopter, output, weather):
    pond = with_switch(replace(DITCH, lines=(), areas=[Area(box(20, 0, 90, 16))]), output)
    planned = plan(pond, work_limit=0.2)

    def pilot(link):
        for name, value in weather.items():
            link.set_parameter(name, value)
        spray_for(link, 1)
        # A drone that leans into the wind does not notice that it has landed.
        cruising = link.truths[-1].height
        link.wait_until(lambda: link.truths[-1].height < cruising - 1.5, "descend")
        link.set_parameter("SIM_WIND_SPD", 0)

    track = fly_route(arducopter, pond, planned, pilot)
    assert swept_shares(track, pond, planned)[0] > 0.95
    assert np.diff(track[track[:, IS_ON] > 0, TIME]).max() < 0.3


@switches
@pytest.mark.parametrize("mishap", [return_to_launch, lose_the_radio, brake])
@pytest.mark.parametrize("seconds", [3, 60, 76])
def test_after_a_mishap_the_payload_stops_within_4_s_of_the_end_of_its_run(arducopter, output, mishap, seconds):
    def pilot(link):
        spray_for(link, seconds)
        mishap(link)

    track = fly_route(arducopter, *ditch(output), pilot)
    assert track[:, X].max() < 418
    assert seconds_on(track) <= seconds_on(undisturbed(arducopter, output)) + 4
    assert seconds_on(track) <= seconds + {"relay": 48, "servo": 32}[output]


@switches
@pytest.mark.parametrize("away", [2, 70], ids=["before the lease runs out", "after it"])
def test_a_resumed_flight_treats_again_on_its_lane_and_at_its_speed(arducopter, output, away):
    def pilot(link):
        # As if the pilot had not set the speed that the export lists.
        link.set_parameter("WPNAV_SPEED", 1000)
        spray_for(link, 10)
        set_mode(link, GUIDED)
        if away > 2:
            wait(link, away)
            only_position = 0b110111111000
            aside = (0, *link.target, mavlink.MAV_FRAME_LOCAL_OFFSET_NED, only_position, 60, *[0] * 10)
            link.mav.set_position_target_local_ned_send(*aside)
            wait(link, 20)
        wait(link, 2)
        set_mode(link, AUTO)

    track = fly_route(arducopter, *ditch(output), pilot)
    wet, end = track[track[:, IS_ON] > 0], track[(track[:, IS_ON] > 0) & (track[:, X] > 330) & (track[:, X] < 400)]
    assert away == 2 or track[:, Y].max() > 50
    assert np.abs(wet[:, Y]).max() < 1.5 and wet[-1, X] > 419 and not track[-200:, IS_ON].any()
    assert np.ptp(end[:, X]) / np.ptp(end[:, TIME]) == pytest.approx(5, abs=0.3)


@switches
def test_a_payload_that_was_left_on_is_off_before_the_drone_lifts(program, output):
    short = replace(DITCH, lines=[Line([(20, 0), (50, 0)])], autopilot=autopilot_of(program))
    mission = replace(short, servo=3) if (program.name, output) == ("px4", "servo") else with_switch(short, output)
    planned = plan(mission, work_limit=0.1)

    def pilot(link):
        command = switch(Drone.of(mission).payload, mission.autopilot, is_on=True)
        link.send_command(command.number, *command.parameters)
        # PX4 drives an actuator only while it is armed.
        link.command("change its mode", *{"px4": PX4_HOLD, "ardupilot": link.mode_command("guided")}[mission.autopilot])
        link.command("arm", mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        link.wait_until(lambda: link.truths[-1].is_treating, "switch on", 5)
        take_off(link)

    track = fly_route(program, mission, planned, pilot)
    assert not track[(track[:, HEIGHT] > 0.1) & (track[:, X] < 17), IS_ON].any()
    assert swept_shares(track, mission, planned)[0] > 0.95
    assert track[track[:, X] > 2, HEIGHT].min() > 2.5


def test_the_payload_is_off_while_the_drone_holds(program):
    mission = replace(DITCH, lines=[Line([(20, 0), (80, 0)])], hotspots=[Hotspot(50, 0)], hold=10, relay=1)
    mission = replace(mission, autopilot=autopilot_of(program))
    poses = [(0, 0), (20, 0, 0, None, True), (50, 0, 1.5, 0, True), (80, 0), (0, 0)]
    track = fly_route(program, mission, along(mission, poses))
    there = track[np.hypot(track[:, X] - 50, track[:, Y]) < 2]
    assert np.ptp(there[there[:, IS_ON] == 0, TIME]) > 9.8
    assert not there[np.abs(there[:, TIME] - np.median(there[there[:, IS_ON] == 0, TIME])) < 4.5, IS_ON].any()
    assert track[(track[:, IS_ON] > 0), X].max() > 77


def test_a_zone_that_the_planned_swath_just_misses_stays_dry(program):
    zones = [NoSpray(box(40, 2.001, 50, 12)), NoSpray(box(82.001, -9, 95, 30)), NoSpray(box(5, -5, 17.999, 5))]
    mission = replace(DITCH, lines=[Line([(20, 0), (80, 0), (80, 20)])], no_spray=zones, relay=1)
    mission = replace(mission, autopilot=autopilot_of(program))
    poses = [(0, 0), (20, 0, 0, None, True), (80, 0, 0, None, True), (80, 20), (0, 0)]
    planned = along(mission, poses)
    track = fly_route(program, mission, planned)
    wet = footprint(legs_where(track[:, [X, Y]], track[:-1, IS_ON] > 0), 4)
    assert wet.intersection(DryZones(mission).shape).area == 0
    assert swept_shares(track, mission, planned)[0] > FIRMWARE[mission.autopilot, "waypoints"].swept_share


def test_the_listed_parameters_make_the_uploaded_fence_work_and_no_other(arducopter):
    mission = replace(ditch("relay")[0], fence=Polygon(box(-20, -20, 440, 20)))

    def pilot(link):
        # Well past the stock fence's circle.
        spray_for(link, 70)
        set_mode(link, GUIDED)
        link.set_parameter("AVOID_ENABLE", 0)

        def has_turned_back():
            north = (0, *link.target, mavlink.MAV_FRAME_LOCAL_NED, 0b110111000111, 0, 0, 0, 3, *[0] * 7)
            link.mav.set_position_target_local_ned_send(*north)
            return link.wait_for("HEARTBEAT").custom_mode == RTL

        link.wait_until(has_turned_back, "turn back at the fence", 20)

    track = fly_route(arducopter, mission, ditch("relay")[1], pilot)
    assert track[:, X].max() > 350 and 20 < track[:, Y].max() < 30


def test_px4_leaves_the_payload_on_as_the_export_warns(px4):
    mission = replace(DITCH, lines=[Line([(20, 0), (120, 0)])], relay=1, autopilot="px4")

    def pilot(link):
        spray_for(link, 10)
        link.command("return", mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH)

    track = fly_route(px4, mission, plan(mission, work_limit=0.1), pilot)
    assert track[:, X].max() < 100 and track[(track[:, TIME] > 30) & (track[:, X] < 2), IS_ON].any()
