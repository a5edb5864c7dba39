"""The first thing that a new user runs."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from PIL import Image

pytestmark = pytest.mark.usefixtures("warm_planner")

VILLAGE = Path(__file__).parents[2] / "examples" / "village_pond.json"


def run_demo(folder, prelude=""):
    picture = folder / "new" / "village.png"
    script = f"import sys\n{prelude}\nfrom turncost_planner.cli.demo import main\nsys.exit(main())"
    command = [sys.executable, "-c", script, VILLAGE, picture, "--time-budget", "1"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    with Image.open(picture) as image:
        assert image.format == "PNG"
    assert "unreachable" not in done.stdout and re.search(r"ha of 1 area \((9[89]|100)", done.stdout)
    return done.stdout


@pytest.mark.skipif(find_spec("rclpy") is None, reason="rclpy is not installed")
def test_demo_receives_a_path_from_the_node(tmp_path):
    assert "Received a nav_msgs/Path" in run_demo(tmp_path)


def test_demo_says_so_when_it_runs_without_ros(tmp_path):
    assert "library alone" in run_demo(tmp_path, prelude="sys.modules['rclpy'] = None")
