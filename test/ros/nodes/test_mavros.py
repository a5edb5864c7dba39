"""The planner and the follower beside a pretend MAVROS, which speaks MAVROS's own message types."""

import json

import pytest
from geometry_msgs.msg import TwistStamped

from turncost_planner import Origin
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.ros.client import FOLLOWER_NODE, NodeProcess
from turncost_planner.ros.messages import builders, mavros, qos

OK, WARN, ERROR = (bytes([level]) for level in range(3))
ORIGIN, GROUND = Origin(47.4, 8.5), 1.7
needs_mavros_msgs = pytest.mark.skipif(mavros.State is None, reason="mavros_msgs is not installed, and no wheel has it")


@pytest.fixture
def rig(start, tmp_path):
    mission = {"home": {"x": 100, "y": 50}, "hotspots": [{"x": 130, "y": 50}], "altitude": 2}
    file = tmp_path / "mission.json"
    file.write_text(json.dumps(mission))
    return start(use_mavros=True, mission_file=str(file), origin=f"{ORIGIN.latitude},{ORIGIN.longitude}")


def tell_state(rig, is_armed):
    rig.publish("autopilot_state", mavros.State(connected=True, armed=is_armed, mode="GUIDED"))


def tell_home(rig, east, north):
    """The autopilot was switched on at this place of the mission."""
    home = mavros.HomePosition()
    home.geo.longitude, home.geo.latitude = LocalFrame(ORIGIN).to_degrees([east, north])[0].tolist()
    rig.publish("autopilot_home", home)


def stay_until(rig, z, condition, what):
    def has_happened():
        message = builders.odometry_message(0, 0, 0.01, z)
        message.header.stamp = rig.node.get_clock().now().to_msg()
        rig.publish("odom", message)
        rig.spin_for(0.02)
        return condition()

    rig.wait_until(has_happened, what)


@pytest.mark.skipif(mavros.State is not None, reason="mavros_msgs is installed")
def test_without_mavros_msgs_the_planner_says_what_it_cannot_check(rig):
    stay_until(rig, 0.0, lambda: rig.planner.supervisor.progress.pose, "the drone's place")
    assert rig.status["level"] == WARN and "the ground and the origin are unchecked" in rig.status["message"]


@needs_mavros_msgs
def test_missing_streams_are_named_and_asked_for(rig):
    assert rig.status["level"] == WARN and "MAVROS is not running" in rig.status["message"]
    asked = set()

    def answer(request, response):
        asked.add((request.command, request.param1))
        return response

    rig.node.create_service(mavros.CommandLong, "cmd/command", answer)
    tell_state(rig, is_armed=False)
    rig.wait_until(lambda: asked == {(511, number) for number in (30, 32, 147, 242)}, "the requests")
    names = ("LOCAL_POSITION_NED", "ATTITUDE", "BATTERY_STATUS", "HOME_POSITION")
    rig.wait_until(lambda: all(f"{name} is missing" in rig.status["message"] for name in names), "the warnings")


@needs_mavros_msgs
def test_a_drone_that_stands_far_from_home_has_no_path_until_it_is_brought_there(rig):
    tell_state(rig, is_armed=False)
    tell_home(rig, 100, 90)
    stay_until(rig, 0.0, lambda: rig.status["code"] == "misplaced", "the refusal")
    rig.settle()
    assert rig.status["level"] == ERROR and "stands 40 m from the mission's home" in rig.status["message"]
    assert not rig.call("replan").success and not (rig.paths and rig.paths[-1].poses)
    tell_home(rig, 100, 51)
    stay_until(rig, 0.0, lambda: rig.status["state"] == "path_ready" and rig.paths[-1].poses, "a path")
    assert rig.status["code"] == ""


@needs_mavros_msgs
def test_the_follower_flies_in_the_missions_frame_and_counts_its_height_from_the_ground(rig, cleanup):
    parameters = {"use_mavros": True, "output": "velocity", "start_height": 1.0}
    cleanup.enter_context(NodeProcess(rig.node.get_namespace(), parameters, module=FOLLOWER_NODE))
    commands = rig.collect(TwistStamped, "setpoint_velocity/cmd_vel", qos.best_effort(100))
    tell_state(rig, is_armed=False)
    tell_home(rig, 100, 50)
    stay_until(rig, GROUND, lambda: int(rig.status.get("received payload", 0)) > 50, "the follower")
    assert not commands, "a velocity would cancel ArduCopter's take-off"
    tell_state(rig, is_armed=True)
    rig.settle()
    stay_until(rig, GROUND + 1.2, lambda: commands and commands[-1].twist.linear.z > 0.1, "a climb to 2 m")
