"""The launch files under the real `ros2 launch`, where that and this package are installed."""

import json
import re
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from ros.launching import launched, require_packages
from std_msgs.msg import Header

from turncost_planner import Pose
from turncost_planner.ros.client import PlannerClient
from turncost_planner.ros.messages import mavros, qos
from turncost_planner.ros.messages.builders import odometry_message, path_message
from turncost_planner.ros.nodes.subscriptions import INPUTS


def test_a_mission_file_is_planned_in_a_namespace(warm_planner, new_namespace, tmp_path):
    namespace, mission, parameters = new_namespace(), tmp_path / "mission.json", tmp_path / "params.yaml"
    mission.write_text(json.dumps({"hotspots": [{"x": 9, "y": 0}, {"x": 9, "y": 9}], "home": {"x": 0, "y": 0}}))
    parameters.write_text(f"/**:\n  ros__parameters: {{altitude: 4, mission_file: {mission}}}\n")
    arguments = [f"namespace:={namespace}", f"params_file:={parameters}"]
    with launched("planner.launch.py", *arguments) as launch, PlannerClient(namespace) as client:
        client.wait_until(lambda: client.paths or launch.poll() is not None, "a path", timeout=600)
        assert [stamped.pose.position.z for path in client.paths for stamped in path.poses] == [4] * 4


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_the_companion_answers_odometry_on_the_topics_of_mavros(warm_planner, new_namespace, tmp_path, autopilot):
    namespace, mission = new_namespace(), tmp_path / "mission.json"
    mission.write_text(json.dumps({"hotspots": [{"x": 30, "y": 0}], "home": {"x": 0, "y": 0}}))
    arguments = [f"autopilot:={autopilot}", f"namespace:={namespace}", f"mavros:={namespace}/mavros"]
    with launched("companion.launch.py", *arguments, f"mission_file:={mission}"), PlannerClient(namespace) as client:
        commands = client.collect(TwistStamped, "mavros/setpoint_velocity/cmd_vel", qos.best_effort(100))
        odometry = client.publisher("mavros/local_position/odom", Odometry, qos.best_effort())
        if mavros.State is not None:
            client.publish("mavros/state", mavros.State(connected=True, armed=True))
            client.publish("mavros/home_position/home", mavros.HomePosition())

        def sets_off_eastwards():
            message = odometry_message(0, 0, 0, 2.0, "map")
            message.header.stamp = client.node.get_clock().now().to_msg()
            odometry.publish(message)
            return commands and commands[-1].twist.linear.x > 0.1

        client.wait_until(sets_off_eastwards, "a command to fly", timeout=600)
        assert client.wait_for_report()["routes"][0]["flight_time"] > 20


def test_the_follower_flies_a_path_from_elsewhere(new_namespace):
    namespace = new_namespace()
    with launched("follower.launch.py", f"namespace:={namespace}"), PlannerClient(namespace) as client:
        commands = client.collect(Twist, "cmd_vel", qos.best_effort(100))
        client.publish("path", path_message([Pose(0, 0, 0), Pose(30, 0, 0)], 2.0, Header(frame_id="map")))

        def sets_off():
            client.publish("odom", odometry_message(0, 0, 0, 2.0))
            return commands and commands[-1].linear.x > 0.1

        client.wait_until(sets_off, "a command to fly")


def test_the_replay_plays_every_input_of_the_planner():
    text = (Path(__file__).parents[2] / "launch" / "replay.launch.py").read_text()
    assert set(re.findall(r'"(\w+)"', text)) >= INPUTS.keys()


def test_ros2_bag_plays_the_example_and_the_planner_goes_round_the_lorry(warm_planner):
    require_packages("ros2bag")
    with launched("replay.launch.py"), PlannerClient() as client:
        client.wait_until(lambda: len([path for path in client.paths if path.poses]) == 2, "two paths", timeout=180)
        assert [bool(path.poses) for path in client.paths] == [True, False, True]
        assert all(report["status"] != "error" for report in client.reports)
