"""Start a headless Gazebo Harmonic and step it, through the small program in `stepper/`."""

from __future__ import annotations

import socket
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo import airframe
from turncost_planner.sim.gazebo.server import (
    PATIENCE,
    BodyOdometry,
    BodyVelocity,
    Server,
    gazebo_folder,
    running_server,
)

NOT_FOUND = "Gazebo Harmonic is not set up: run `make gazebo`, or set TURNCOST_GAZEBO to the folder that it has filled"


def find_stepper() -> Path | None:
    program = gazebo_folder() / "stepper"
    return program if program.is_file() else None


class Harmonic:
    """The `SimulatedDrone` of Gazebo Harmonic, flown by Gazebo's own velocity controller."""

    def __init__(self, server: Server, link: socket.socket, answers: TextIO):
        self.server, self._link, self._answers = server, link, answers

    def fly(self, command: BodyVelocity | None) -> BodyOdometry:
        try:
            self._link.sendall(f"{' '.join(map(str, command or ()))}\n".encode())
            values = [float(word) for word in self._answers.readline().split()]
        except OSError:
            values = []
        if not values:
            raise self.server.silence_error()
        return BodyOdometry(values[:3], values[3:7], values[7:10], values[10:])


@contextmanager
def running_harmonic(sdf: str, meshes: Mapping[str, str] | None = None) -> Iterator[Harmonic]:
    stepper = find_stepper()
    if stepper is None:
        raise SimulationError(NOT_FOUND)
    command = [str(stepper), airframe.COMMAND_TOPIC, airframe.ODOMETRY_TOPIC, str(airframe.STEPS_PER_TICK)]
    # Gazebo's topics stay on loopback, and apart from those of any other Gazebo on this machine.
    settings = {"GZ_IP": "127.0.0.1", "GZ_RELAY": "", "GZ_PARTITION": f"turncost_{uuid.uuid4().hex}"}
    link, far_end = socket.socketpair()
    link.settimeout(PATIENCE)
    with link, link.makefile() as answers, ExitStack() as stack:
        # Once only the stepper holds the far end, its death is seen at once.
        with far_end:
            server = stack.enter_context(running_server(command, sdf, settings, far_end.fileno(), meshes))
        yield Harmonic(server, link, answers)
