"""What a user without Gazebo is told."""

import shutil
import subprocess
from pathlib import Path

import pytest

from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo import harmonic


def test_a_flight_without_gazebo_says_how_to_set_it_up(tmp_path, monkeypatch):
    monkeypatch.setenv("TURNCOST_GAZEBO", str(tmp_path))
    with pytest.raises(SimulationError, match="make gazebo"), harmonic.running_harmonic(""):
        pass


def test_the_installer_says_in_one_line_what_it_needs(tmp_path):
    for tool in ("dirname", "mkdir", "grep"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    command = ["/bin/sh", Path(harmonic.__file__).with_name("stepper") / "install.sh", tmp_path / "gazebo"]
    done = subprocess.run(command, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "install micromamba" in line
