"""What ArduCopter's firmware really releases when it flies our files, by its true track and its outputs."""

from dataclasses import replace

import pytest
from formats.samples import box
from pymavlink.dialects.v20 import common as mavlink

from turncost_planner import Area, Hotspot, Line, Mission, plan
from turncost_planner.sim.dose_score import score_doses
from turncost_planner.sim.firmware.waypoint_flight import fly_route, take_off

pytestmark = pytest.mark.usefixtures("warm_planner")
SITE = Mission(home=(0, 0), swath=5, dose=20, altitude=4, autopilot="ardupilot")
RTL, SPRAYER_SWITCH, MIDDLE, LOW = 6, 15, 1500, 1000


def wait(link, seconds, meanwhile=lambda: None):
    until = link.time + seconds
    link.wait_until(lambda: meanwhile() or link.time >= until, "go on", seconds + 1)


def return_to_launch(link):
    link.command("change its mode", mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, RTL)


@pytest.mark.parametrize("payload", [{"servo": 9}, {"sprayer": True}], ids=["valve", "sprayer"])
def test_a_small_pond_gets_its_dose_and_the_load_is_true(arducopter, payload):
    mission = replace(SITE, areas=[Area(box(12, 0, 30, 15))], **payload)
    planned = plan(mission, work_limit=0.3)
    score = score_doses(fly_route(arducopter, mission, planned), mission)
    assert score.doses[0] == pytest.approx(20, rel=0.2)
    assert planned.routes[0].load == pytest.approx(score.released, rel=0.1)


def test_a_spot_dose_ends_by_itself_when_the_flight_is_broken_off(arducopter):
    mission = replace(SITE, hotspots=[Hotspot(10, 0)], spot_dose=0.2, relay=1)

    def pilot(link):
        take_off(link)
        link.wait_until(lambda: link.truths[-1].is_treating, "switch on")
        return_to_launch(link)

    track = fly_route(arducopter, mission, plan(mission, work_limit=0.1), pilot)
    assert score_doses(track, mission).released == pytest.approx(0.2, rel=0.05)


def test_the_sprayer_pumps_on_the_way_home_until_the_switch_that_the_export_names_stops_it(arducopter):
    mission = replace(SITE, lines=[Line([(10, 0), (150, 0)])], sprayer=True)

    def pilot(link):
        def hold_switch(pulse, seconds):
            wait(link, seconds, lambda: link.mav.rc_channels_override_send(*link.target, *[0] * 6, pulse, 0))

        link.set_parameter("RC7_OPTION", SPRAYER_SWITCH)
        link.set_parameter("RTL_ALT", 400)
        hold_switch(MIDDLE, 1)
        link.set_parameter("RC_OVERRIDE_TIME", -1)
        take_off(link)
        link.wait_until(lambda: link.truths[-1].is_treating, "switch on")
        wait(link, 16)
        return_to_launch(link)
        wait(link, 10)
        assert link.truths[-1].opening > 0.5
        hold_switch(LOW, 1)
        assert not link.truths[-1].is_treating and abs(link.latest["LOCAL_POSITION_NED"].vy) > 2

    fly_route(arducopter, mission, plan(mission, work_limit=0.1), pilot)
