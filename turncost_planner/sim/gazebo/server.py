"""What is the same for both Gazebos: where they are kept, how they are run, and how a drone in them is flown."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol

from turncost_planner.sim.errors import SimulationError

# Seconds that Gazebo may take to load a world, or to answer.
PATIENCE = 120.0


class BodyVelocity(NamedTuple):
    """A command to the drone, in m/s along its own axes and in rad/s."""

    forward: float
    left: float
    up: float
    yaw_rate: float = 0.0


class BodyOdometry(NamedTuple):
    """One odometry. `orientation` is a quaternion (x, y, z, w). `velocity` and `rates` are in the drone's frame."""

    position: Sequence[float]
    orientation: Sequence[float]
    velocity: Sequence[float]
    rates: Sequence[float]


class SimulatedDrone(Protocol):
    """The quadrotor in a running Gazebo, whose time moves only when it is flown."""

    def fly(self, command: BodyVelocity | None) -> BodyOdometry:
        """Fly on to the next odometry. The command is None, and the motors are off, until there has been one."""


class Server(NamedTuple):
    """Gazebo's process, and the file that holds what it has printed."""

    process: subprocess.Popen[bytes]
    log: Path

    def error(self, cause: str) -> SimulationError:
        """An error that ends with Gazebo's last words, less its complaints about the lack of a screen and sound."""
        lines = re.sub(r"\x1b\[[\d;]*m", "", self.log.read_text(errors="replace")).splitlines()
        last_words = "\n".join(line for line in lines if not re.search("ALSA|AL lib|[Aa]udio|[Rr]ender", line))
        return SimulationError(f"Gazebo {cause}: {last_words[-1500:]}")

    def silence_error(self) -> SimulationError:
        """The error for a Gazebo that does not answer, whether it has ended or hangs."""
        try:
            return self.error(f"exited with status {self.process.wait(5)}")
        except subprocess.TimeoutExpired:
            return self.error("fell silent")


def gazebo_folder() -> Path:
    """The folder that `make gazebo` fills."""
    return Path(os.environ.get("TURNCOST_GAZEBO") or Path(__file__).parents[3] / ".gazebo").resolve()


@contextmanager
def running_server(
    command: Sequence[str],
    sdf: str,
    settings: Mapping[str, str],
    stdin: int = subprocess.DEVNULL,
    meshes: Mapping[str, str] | None = None,
) -> Iterator[Server]:
    """Run a command with the world's file as its last argument, a temporary home, and these variables set."""
    with tempfile.TemporaryDirectory(prefix="turncost-gazebo-") as folder:
        world, log = Path(folder, "world.sdf"), Path(folder, "gazebo.log")
        for name, text in {world.name: sdf, **(meshes or {})}.items():
            Path(folder, name).write_text(text)
        environment = {**os.environ, **settings, "HOME": folder}
        with log.open("wb") as output:
            process = subprocess.Popen([*command, world], env=environment, stdin=stdin, stdout=output, stderr=output)
        try:
            yield Server(process, log)
        finally:
            # While it waits for a command, Gazebo is slow to honour anything gentler.
            process.kill()
            process.wait()
