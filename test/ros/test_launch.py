"""The launch files under the real `ros2 launch`, where that and this package are installed."""

import json
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from turncost_planner.ros.client import PlannerClient
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import odometry_message


@pytest.fixture
def ros2():
    command = shutil.which("ros2")
    if not command or subprocess.run([command, "pkg", "prefix", "turncost_planner"], capture_output=True).returncode:
        pytest.skip("needs `ros2 launch` and a sourced colcon workspace with this package")
    return command


@contextmanager
def launched(ros2, name, *arguments):
    launch = subprocess.Popen([ros2, "launch", "--noninteractive", "turncost_planner", f"{name}.launch.py", *arguments])
    try:
        yield launch
    finally:
        launch.send_signal(signal.SIGINT)
        assert launch.wait(60) == 0


def test_a_mission_file_is_planned_in_a_namespace(ros2, warm_planner, new_namespace, tmp_path):
    namespace, mission, parameters = new_namespace(), tmp_path / "mission.json", tmp_path / "params.yaml"
    mission.write_text(json.dumps({"hotspots": [{"x": 9, "y": 0}, {"x": 9, "y": 9}], "home": {"x": 0, "y": 0}}))
    parameters.write_text(f"/**:\n  ros__parameters: {{altitude: 4, mission_file: {mission}}}\n")
    arguments = [f"namespace:={namespace}", f"params_file:={parameters}"]
    with launched(ros2, "planner", *arguments) as launch, PlannerClient(namespace) as client:
        client.wait_until(lambda: client.paths or launch.poll() is not None, "a path", timeout=600)
        assert [stamped.pose.position.z for path in client.paths for stamped in path.poses] == [4] * 4


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_the_companion_answers_odometry_on_the_topics_of_mavros(ros2, warm_planner, new_namespace, tmp_path, autopilot):
    namespace, mission = new_namespace(), tmp_path / "mission.json"
    mission.write_text(json.dumps({"hotspots": [{"x": 30, "y": 0}], "home": {"x": 0, "y": 0}}))
    arguments = [f"autopilot:={autopilot}", f"namespace:={namespace}", f"mavros:={namespace}/mavros"]
    with launched(ros2, "companion", *arguments, f"mission_file:={mission}"), PlannerClient(namespace) as client:
        commands = client.collect(TwistStamped, "mavros/setpoint_velocity/cmd_vel", qos.best_effort(100))
        odometry = client.publisher("mavros/local_position/odom", Odometry, qos.best_effort())

        def sets_off_eastwards():
            message = odometry_message(0, 0, 0, 2.0, "map")
            message.header.stamp = client.node.get_clock().now().to_msg()
            odometry.publish(message)
            return commands and commands[-1].twist.linear.x > 0.1

        client.wait_until(sets_off_eastwards, "a command to fly", timeout=600)
        assert client.wait_for_report()["routes"][0]["flight_time"] > 20
