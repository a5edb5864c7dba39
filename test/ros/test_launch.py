"""The launch file under the real `ros2 launch`, where that and this package are installed."""

import json
import shutil
import signal
import subprocess

import pytest

from turncost_planner.ros.client import PlannerClient


@pytest.fixture
def ros2():
    command = shutil.which("ros2")
    if not command or subprocess.run([command, "pkg", "prefix", "turncost_planner"], capture_output=True).returncode:
        pytest.skip("needs `ros2 launch` and a sourced colcon workspace with this package")
    return command


def test_a_mission_file_is_planned_in_a_namespace(ros2, warm_planner, new_namespace, tmp_path):
    namespace, mission, parameters = new_namespace(), tmp_path / "mission.json", tmp_path / "params.yaml"
    mission.write_text(json.dumps({"hotspots": [{"x": 9, "y": 0}, {"x": 9, "y": 9}], "home": {"x": 0, "y": 0}}))
    parameters.write_text(f"/**:\n  ros__parameters: {{altitude: 4, mission_file: {mission}}}\n")
    arguments = [f"namespace:={namespace}", f"params_file:={parameters}"]
    launch = subprocess.Popen([ros2, "launch", "--noninteractive", "turncost_planner", "planner.launch.py", *arguments])
    try:
        with PlannerClient(namespace) as client:
            client.wait_until(lambda: client.paths or launch.poll() is not None, "a path", timeout=600)
            assert [stamped.pose.position.z for path in client.paths for stamped in path.poses] == [4] * 4
    finally:
        launch.send_signal(signal.SIGINT)
        assert launch.wait(60) == 0
