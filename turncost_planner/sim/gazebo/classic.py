"""Find, start and step a headless Gazebo Classic 11."""

from __future__ import annotations

import os
import shutil
import socket
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.errors import InputError
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo.server import PATIENCE, Server, gazebo_folder, running_server

# Both are fixed in Gazebo's ArduCopterPlugin.
MOTOR_ADDRESS, STATE_ADDRESS = ("127.0.0.1", 9002), ("127.0.0.1", 9003)
NOT_FOUND = "Gazebo Classic 11 is not installed: there is no gzserver on PATH"
_OFFLINE = {
    "DISPLAY": "",
    "GAZEBO_MODEL_DATABASE_URI": "",
    "GAZEBO_IP": "127.0.0.1",
    "GAZEBO_IP_WHITE_LIST": "127.0.0.1",
    "IGN_IP": "127.0.0.1",
}


class BodyState(NamedTuple):
    """The drone in the world's frame. `orientation` is a quaternion (x, y, z, w), and `rotation` its matrix."""

    time: float
    position: NDArray[np.float64]
    velocity: NDArray[np.float64]
    orientation: tuple[float, float, float, float]
    rotation: NDArray[np.float64]


def classic_command() -> tuple[list[str], dict[str, str]] | None:
    """The command and the variables that run the machine's Classic, or else the copy that release 0.1 unpacked."""
    if shutil.which("gzserver"):
        return ["gzserver"], dict(_OFFLINE)
    root = gazebo_folder() / "root"
    loader = next(root.glob("lib/*/ld-linux*"), None)
    if loader is None:
        return None
    libraries = root / "usr/lib" / loader.parent.name
    plugins = libraries / "gazebo-11/plugins"
    search = [loader.parent, libraries, libraries / "blas", libraries / "lapack", libraries / "pulseaudio", plugins]
    search.append(root / "usr/lib")
    # Its own loader keeps the machine's C library out of the process.
    command = [str(loader), "--library-path", os.pathsep.join(map(str, search)), str(root / "usr/bin/gzserver")]
    return command, _OFFLINE | {
        "GAZEBO_PLUGIN_PATH": str(plugins),
        "GAZEBO_RESOURCE_PATH": str(root / "usr/share/gazebo-11"),
        "SDF_PATH": str(root / "usr/share/sdformat9/1.7"),
    }


class Classic:
    """A running Gazebo Classic, which takes one physics step for each motor command."""

    def __init__(self, server: Server, link: socket.socket):
        self._server, self._link = server, link

    def step(self, throttles: Sequence[float]) -> BodyState:
        packet = struct.pack("4f", *throttles)
        deadline = time.monotonic() + PATIENCE
        self._link.send(packet)
        while self._server.process.poll() is None and time.monotonic() < deadline:
            try:
                return _decode(self._link.recv(1024))
            except ConnectionRefusedError:
                if "Falling back on" in self._server.log.read_text(errors="replace"):
                    raise self._server.error("could not load the world") from None
                # Still loading. Sending again only now keeps exactly one command under way.
                time.sleep(0.05)
                self._link.send(packet)
            except TimeoutError:
                pass
        raise self._server.silence_error()

    def catch_up(self) -> None:
        """Drop the states that Gazebo sent unasked, as it does when it is left waiting for a second."""
        self._link.settimeout(0)
        with suppress(BlockingIOError):
            while True:
                self._link.recv(1024)
        self._link.settimeout(0.5)


def _decode(packet: bytes) -> BodyState:
    """The state in a packet from Gazebo. The plugin reports in a frame whose y and z are reversed."""
    seconds, *_, w, x, y, z, vx, vy, vz, px, py, pz = struct.unpack("17d", packet)
    orientation = (x, -y, -z, w)
    return BodyState(seconds, np.array([px, -py, -pz]), np.array([vx, -vy, -vz]), orientation, _rotation(orientation))


def _rotation(quaternion: tuple[float, float, float, float]) -> NDArray[np.float64]:
    """A quaternion as a matrix. Written out because it runs at every physics step, too often for scipy's Rotation."""
    x, y, z, w = quaternion
    scale = 2 / (x * x + y * y + z * z + w * w)
    return np.array(
        [
            [1 - scale * (y * y + z * z), scale * (x * y - z * w), scale * (x * z + y * w)],
            [scale * (x * y + z * w), 1 - scale * (x * x + z * z), scale * (y * z - x * w)],
            [scale * (x * z - y * w), scale * (y * z + x * w), 1 - scale * (x * x + y * y)],
        ]
    )


def _motor_link(stack: ExitStack) -> socket.socket:
    link = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    try:
        # Never send throttles to a port that another program holds.
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(MOTOR_ADDRESS)
        link.bind(STATE_ADDRESS)
    except OSError as error:
        raise SimulationError(f"UDP ports 9002 and 9003 must be free; is another flight running? {error}") from error
    link.connect(MOTOR_ADDRESS)
    link.settimeout(0.5)
    return link


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def running_classic(sdf: str) -> Iterator[Classic]:
    if "libArduCopterPlugin.so" not in sdf:
        raise InputError("the world has no drone for Gazebo Classic: write it with `turncost world --gazebo classic`")
    found = classic_command()
    if found is None:
        raise SimulationError(NOT_FOUND)
    command, settings = found
    with ExitStack() as stack:
        link = _motor_link(stack)
        settings["GAZEBO_MASTER_URI"] = f"http://127.0.0.1:{_free_port()}"
        yield Classic(stack.enter_context(running_server([*command, "--verbose"], sdf, settings)), link)
