"""A program may end as soon as `plan` has returned, while the solve is still in its last step."""

import subprocess
import sys

import pytest

# The step stays in C++ without the GIL. A thread that Python ends there aborts the whole process.
PROGRAM = """
import time
import numpy as np
from scipy.spatial.distance import cdist
from turncost_planner import Hotspot, Mission, plan
from turncost_planner.planning.strategies import Strategies

def long_step(*_):
    points, end = np.zeros((200, 2)), time.monotonic() + 1
    begun.append(True)
    while time.monotonic() < end:
        cdist(points, points)
    print("the step ended")

begun, Strategies.auto = [], long_step
plan(Mission([Hotspot(0, 0), Hotspot(9, 0), Hotspot(0, 9)]), 600, cancel=lambda: bool(begun))
"""


@pytest.mark.usefixtures("warm_planner")
def test_a_program_that_ends_right_after_planning_does_not_abort():
    ended = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "the step ended\n", "")
