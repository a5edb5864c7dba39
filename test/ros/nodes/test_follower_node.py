"""The follower node over real DDS, on simulated time that the test moves."""

import json
import math
import signal
from contextlib import ExitStack

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64, Header, String

from turncost_planner import Pose
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.ros.client import FOLLOWER_NODE, NodeProcess, PlannerClient
from turncost_planner.ros.distributions import SubscriptionEventCallbacks
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import odometry_message, path_message
from turncost_planner.ros.messages.marked_path import marked_path

EAST = [Pose(0, 0, 0), Pose(30, 0, 0)]


class Rig:
    """Stands in for a drone that is at the path's altitude, and held still unless it `is_free` to fly east."""

    def __init__(self, stack, namespace, log, **parameters):
        parameters |= {"use_sim_time": True}
        output = stack.enter_context(log.open("w"))
        self.node = stack.enter_context(NodeProcess(namespace, parameters, module=FOLLOWER_NODE, log=output))
        self.client = stack.enter_context(PlannerClient(namespace))
        kind, topic = {
            None: (Twist, "cmd_vel"),
            "setpoint": (PoseStamped, "setpoint_position/local"),
            "velocity": (TwistStamped, "setpoint_velocity/cmd_vel"),
        }[parameters.get("output")]
        self.commands = self.client.collect(kind, topic, qos.best_effort(100))
        self.client.publisher("odom", Odometry, qos.best_effort())
        self.time, self.yaw, self.log = 1.0, 0.0, log
        self.x, self.is_free = 0.0, False

    def send_path(self, poses, frame="map"):
        self.client.publish("path", path_message(poses, 2.0, Header(frame_id=frame)))

    def run_until(self, condition, what, *, odometry=True, age=0.0, frame="map"):
        def step():
            self.time += 0.02
            self.client.publish("/clock", Clock(clock=Time(seconds=self.time).to_msg()))
            if odometry:
                if self.is_free and self.commands:
                    self.x += 0.02 * self.commands[-1].linear.x
                message = odometry_message(self.x, 0, self.yaw, 2.0, frame)
                message.header.stamp = Time(seconds=self.time - age).to_msg()
                self.client.publish("odom", message)
            return self.commands and condition(self.commands[-1])

        self.client.wait_until(step, what)
        return self.commands[-1]

    def logged(self, text):
        return lambda _: text in self.log.read_text()


@pytest.fixture
def start(request, tmp_path):
    with ExitStack() as stack:
        yield lambda **parameters: Rig(stack, request.node.originalname, tmp_path / "log", **parameters)


def moving(twist):
    return math.hypot(twist.linear.x, twist.linear.y) > 0.3


def stopped(twist):
    return twist == Twist()


def test_velocity_is_in_the_body_frame_and_stops_without_good_odometry(start):
    rig = start()
    rig.yaw = math.pi / 2
    rig.run_until(stopped, "a hold before any path")
    rig.send_path(EAST)
    twist = rig.run_until(lambda twist: moving(twist) and twist.angular.z < 0, "a turn to the east")
    assert twist.linear.y < -0.3 and twist.linear.x == pytest.approx(0, abs=1e-6)

    for fault, message in (
        ({"odometry": False}, "no odometry"),
        ({"age": 0.9}, "s old"),
        ({"frame": "elsewhere"}, "'elsewhere'"),
    ):
        rig.run_until(stopped, "a stop", **fault)
        rig.run_until(rig.logged(message), "the reason", **fault)
        rig.run_until(moving, "the flight to go on")

    assert rig.node.stop() == 0
    rig.client.wait_until(lambda: stopped(rig.commands[-1]), "a last, zero command")


def test_setpoints_are_in_the_map_frame(start):
    rig = start(output="setpoint", max_speed=2)
    rig.yaw = 2.0
    hold = rig.run_until(bool, "a setpoint before any path, which PX4 needs")
    assert hold.header.frame_id == "map" and hold.pose.position.z == 2
    assert hold.pose.orientation.z == pytest.approx(math.sin(1.0))
    rig.send_path(EAST)
    ahead = rig.run_until(lambda setpoint: setpoint.pose.position.x > 0.3, "a setpoint to the east")
    assert ahead.pose.position.y == pytest.approx(0, abs=1e-6)


def test_velocities_for_mavros_are_east_north_up_whatever_the_yaw(start):
    rig = start(output="velocity")
    rig.yaw = 2.0
    rig.send_path(EAST)
    command = rig.run_until(lambda command: moving(command.twist) and command.twist.angular.z < 0, "a turn to the east")
    assert command.header.frame_id == "map" and command.header.stamp.sec >= 1
    assert command.twist.linear.x > 0.3 and command.twist.linear.y == pytest.approx(0, abs=1e-6)


def test_a_bad_path_is_refused_with_its_reason_and_the_next_is_flown(start):
    rig = start()
    rig.client.publish("report", String(data='{"routes": [7]}'))
    rig.send_path([Pose(0, 0, 0), Pose(math.nan, 0, 0)])
    assert stopped(rig.run_until(rig.logged("not finite"), "a refusal"))
    rig.send_path(EAST)
    rig.run_until(moving, "the flight")


def test_the_report_tells_a_hotspot_from_a_corner(start):
    """The hotspot's heading is that of the short leg that leaves it, so the path alone makes it look like a corner."""
    rig = start()
    poses = [Pose(0, 0, 0), Pose(0.4, 0, -2.0, 0), Pose(0.4 + 0.01 * math.cos(-2), 0.01 * math.sin(-2), 0)]
    poses.append(Pose(poses[-1].x + 30, poses[-1].y, 0))
    plan = {"routes": [{"poses": [vars(pose) for pose in poses]}]}
    rig.send_path(poses)
    rig.client.publish("report", String(data=json.dumps(plan)))
    assert rig.run_until(lambda twist: abs(twist.angular.z) > 1, "a turn to the heading").angular.z < 0


def test_a_bad_parameter_ends_the_node_with_its_name(tmp_path):
    log = tmp_path / "log"
    with log.open("w") as output, NodeProcess("bad", {"max_speed": -1.0}, module=FOLLOWER_NODE, log=output) as node:
        assert node.process.wait(60) == 2
    assert "max_speed" in log.read_text() and "Traceback" not in log.read_text()


def test_it_holds_when_the_heartbeat_stops_until_one_vouches_for_its_path_again(start):
    rig = start(heartbeat_timeout=0.5)

    def beating(name, condition):
        def check(twist):
            rig.client.publish("heartbeat", Header(frame_id=name))
            return condition(twist)

        return check

    rig.send_path(EAST)
    rig.run_until(moving, "a flight without any heartbeat")
    for name in ("path 0.000000000", ""):
        beats = iter(range(30, -1, -1))
        rig.run_until(beating(name, lambda twist, beats=beats: not next(beats, 0) and moving(twist)), "the flight")
        holds = rig.log.read_text().count("heartbeat has stopped")
        has_held = lambda _, holds=holds: rig.log.read_text().count("heartbeat has stopped") > holds  # noqa: E731
        rig.run_until(beating("path none", has_held), "a hold, although a restarted planner beats")
        rig.run_until(lambda _: rig.log.read_text().rstrip().endswith("holding"), "the end of braking")


@pytest.mark.parametrize("has_report", [True, False])
def test_a_path_without_marks_is_treated_only_where_a_report_says_so(start, has_report):
    rig = start()
    rig.is_free, payload = True, rig.client.collect(Bool, "payload", qos.reliable(1000))
    poses = [{"x": pose.x + 1e-9, "y": pose.y, "hotspot": None, "treating": pose.x == 0} for pose in EAST]
    rig.client.publish("report", String(data=json.dumps({"routes": [{"poses": poses}] if has_report else []})))
    rig.run_until(lambda _: len(payload) > 20, "the payload's state")
    rig.send_path(EAST)
    rig.run_until(lambda _: rig.x > 5, "the flight")
    rig.run_until(lambda twist: stopped(twist) and not payload[-1].data, "the payload to stop", odometry=False)
    assert not payload[0].data and any(message.data for message in payload) == has_report


@pytest.mark.parametrize("way_out", [signal.SIGHUP, signal.SIGUSR1, signal.SIGKILL], ids=lambda number: number.name)
def test_a_marked_path_needs_no_report_and_the_payload_ends_off_or_misses_its_deadline(start, way_out):
    rig = start()
    rig.is_free, payload, missed = True, [], []
    events = SubscriptionEventCallbacks(deadline=missed.append)
    rig.client.node.create_subscription(
        Bool, "payload", lambda word: payload.append(word.data), qos.leased(), event_callbacks=events
    )
    rig.client.wait_until(lambda: payload, "the lease, which needs no odometry")
    rig.client.publish("report", String(data='{"status": "error"}'))
    rig.client.publish("path", marked_path([PathPoint(0, 0, 2, treating=True), PathPoint(900, 0, 2)], Header()))
    rig.run_until(lambda _: rig.x > 5 and payload[-1], "the payload")
    missed.clear()
    if way_out is signal.SIGKILL:
        rig.node.stop(way_out)
        rig.client.wait_until(lambda: missed, "the deadline")
    else:
        assert rig.node.stop(way_out) == 0
        rig.client.wait_until(lambda: not payload[-1], "the last word")


def test_a_drone_that_stands_on_a_hill_is_left_to_take_off(start):
    rig = start(start_height=1.0)
    rig.run_until(stopped, "a hold")
    rig.client.publish("ground_z", Float64(data=2.0))
    rig.run_until(rig.logged("waiting for the autopilot to take off"), "the follower to let go")
    rig.client.publish("ground_z", Float64(data=0.5))
    rig.send_path(EAST)
    rig.run_until(moving, "the flight")
