"""Find, start and step a headless Gazebo Classic 11."""

from __future__ import annotations

import os
import re
import shutil
import socket
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.errors import InputError
from turncost_planner.sim.errors import SimulationError

# Both are fixed in Gazebo's ArduCopterPlugin.
MOTOR_ADDRESS, STATE_ADDRESS = ("127.0.0.1", 9002), ("127.0.0.1", 9003)
NOT_FOUND = "Gazebo Classic 11 is not installed: run `make gazebo`"
_PATIENCE = 120.0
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


def gazebo_command(program: str = "gzserver") -> tuple[list[str], dict[str, str]] | None:
    """A Gazebo program and the environment it needs: the machine's, or else the copy that `make gazebo` unpacks."""
    if shutil.which("gzserver"):
        return [program], dict(_OFFLINE)
    root = Path(os.environ.get("TURNCOST_GAZEBO", Path(__file__).parents[3] / ".gazebo")).resolve() / "root"
    loader = next(root.glob("lib/*/ld-linux*"), None)
    if loader is None:
        return None
    libraries = root / "usr/lib" / loader.parent.name
    plugins = libraries / "gazebo-11/plugins"
    search = [loader.parent, libraries, libraries / "blas", libraries / "lapack", libraries / "pulseaudio", plugins]
    search.append(root / "usr/lib")
    # Its own loader keeps the machine's C library out of the process.
    command = [str(loader), "--library-path", os.pathsep.join(map(str, search)), str(root / "usr/bin" / program)]
    return command, _OFFLINE | {
        "GAZEBO_PLUGIN_PATH": str(plugins),
        "GAZEBO_RESOURCE_PATH": str(root / "usr/share/gazebo-11"),
        "SDF_PATH": str(root / "usr/share/sdformat9/1.7"),
    }


class Classic:
    """A running Gazebo, which takes one physics step for each motor command."""

    def __init__(self, server: subprocess.Popen[bytes], link: socket.socket, log: Path):
        self._server, self._link, self._log = server, link, log

    def step(self, throttles: Sequence[float]) -> BodyState:
        packet = struct.pack("4f", *throttles)
        deadline = time.monotonic() + _PATIENCE
        self._link.send(packet)
        while self._server.poll() is None and time.monotonic() < deadline:
            try:
                return _decode(self._link.recv(1024))
            except ConnectionRefusedError:
                if "Falling back on" in self._log.read_text(errors="replace"):
                    raise SimulationError(f"Gazebo could not load the world: {self._errors()}") from None
                # Still loading. Sending again only now keeps exactly one command under way.
                time.sleep(0.05)
                self._link.send(packet)
            except TimeoutError:
                pass
        cause = "fell silent" if self._server.poll() is None else f"exited with status {self._server.returncode}"
        raise SimulationError(f"Gazebo {cause}: {self._errors()}")

    def _errors(self) -> str:
        """The end of its log, without colours and without the lack of a screen and a sound card."""
        lines = re.sub(r"\x1b\[[\d;]*m", "", self._log.read_text(errors="replace")).splitlines()
        return "\n".join(line for line in lines if not re.search("ALSA|AL lib|[Aa]udio|[Rr]ender", line))[-1500:]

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
def running_gazebo(sdf: str) -> Iterator[Classic]:
    if "libArduCopterPlugin.so" not in sdf:
        raise InputError("the world has no drone for Gazebo Classic: write it with `turncost world --gazebo classic`")
    found = gazebo_command()
    if found is None:
        raise SimulationError(NOT_FOUND)
    command, settings = found
    with ExitStack() as stack:
        link = _motor_link(stack)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="turncost-gazebo-")))
        world, log = folder / "world.sdf", folder / "gazebo.log"
        world.write_text(sdf)
        private = {"HOME": str(folder), "GAZEBO_MASTER_URI": f"http://127.0.0.1:{_free_port()}"}
        environment = os.environ | settings | private
        output = stack.enter_context(log.open("wb"))
        server = subprocess.Popen([*command, "--verbose", str(world)], env=environment, stdout=output, stderr=output)
        try:
            yield Classic(server, link, log)
        finally:
            # Blocked on its motor socket, Gazebo is slow to honour anything gentler.
            server.kill()
            server.wait()
