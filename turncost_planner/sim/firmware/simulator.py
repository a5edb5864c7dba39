"""Starts an ArduCopter or PX4 simulator on stock parameters, in a folder of its own, linked to us on loopback."""

from __future__ import annotations

import ctypes
import fcntl
import os
import resource
import signal
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Origin
from turncost_planner.sim.errors import SimulationError

_AUTOPILOT_OF = {"arducopter": "ardupilot", "px4": "px4"}
_STOCK_PARAMETERS = ("copter.parm", "Tools/autotest/default_params/copter.parm")
# Times real time. Much faster than this, PX4's simulated sensors time out.
_ARDUCOPTER_PACE, _PX4_PACE = 25, 8
# PX4 adds its instance number to these ports: the one that it sends to, and the one that it listens on.
_PX4_PORTS = (14540, 14580)
# Metres above the sea, at a place of our choosing.
_GROUND_HEIGHT = 100
_PX4_LOCK = "/tmp/px4_lock"
_LIBC, _PR_CAPBSET_DROP, _CAP_SYS_NICE = ctypes.CDLL(None), 24, 23


class Simulator(NamedTuple):
    """A running firmware. `link` is the UDP socket that it sends MAVLink to."""

    autopilot: str
    process: subprocess.Popen[bytes]
    link: socket.socket
    log: Path

    def pause_at_each_message(self) -> None:
        """From now on, have the kernel stop the firmware whenever a datagram arrives from it.

        A signal from us would come too late on a busy machine, where the firmware flies on for a second meanwhile.
        """
        fcntl.fcntl(self.link, fcntl.F_SETOWN, self.process.pid)
        fcntl.fcntl(self.link, fcntl.F_SETSIG, signal.SIGSTOP)
        fcntl.fcntl(self.link, fcntl.F_SETFL, fcntl.fcntl(self.link, fcntl.F_GETFL) | os.O_ASYNC)

    def resume(self) -> None:
        self.process.send_signal(signal.SIGCONT)

    def check_alive(self) -> None:
        if self.process.poll() is not None:
            ending = self.log.read_text(errors="replace")[-600:]
            raise SimulationError(f"the simulator exited with status {self.process.returncode}: {ending}")


def autopilot_of(program: Path) -> str:
    """Which autopilot a simulator's program is, by its name."""
    if program.name not in _AUTOPILOT_OF:
        raise InputError(f"{program}: a simulator's program is called arducopter or px4")
    if not (program.is_file() and os.access(program, os.X_OK)):
        raise InputError(f"{program}: there is no such program")
    return _AUTOPILOT_OF[program.name]


@contextmanager
def running_simulator(
    program: Path, companion_port: int | None = None, place: Origin | None = None
) -> Iterator[Simulator]:
    """Start a simulator. Until it ends, it shares one core with the caller, so that it cannot run far ahead of us.

    With `companion_port`, ArduCopter runs in real time instead, and its first telemetry port sends to that UDP port.
    With a `place`, ArduCopter stands there. PX4 always stands in the same place.
    """
    autopilot, program = autopilot_of(program), program.resolve()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="turncost-firmware-")))
        if companion_port is None:
            cores = os.sched_getaffinity(0)
            stack.callback(os.sched_setaffinity, 0, cores)
            os.sched_setaffinity(0, {max(cores)})
        link = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        command, settings = (
            _px4_command(program, link) if autopilot == "px4" else _arducopter_command(program, link, companion_port)
        )
        if place is not None and autopilot == "ardupilot":
            command.append(f"--home={place.latitude:.7f},{place.longitude:.7f},{_GROUND_HEIGHT},0")
        log = folder / "simulator.log"
        output = stack.enter_context(log.open("wb"))
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            preexec_fn=_give_way if companion_port is None else os.setpgrp,
        )
        try:
            yield Simulator(autopilot, process, link, log)
        finally:
            # The whole group, since PX4 starts its modules from a shell.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _give_way() -> None:
    """In the child: take a process group of its own, and run only while we wait."""
    os.setpgrp()
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    # Where it may, PX4 gives its threads real-time priority, and then flies on for a second without an answer.
    resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
    _LIBC.prctl(_PR_CAPBSET_DROP, _CAP_SYS_NICE, 0, 0, 0)


def _arducopter_command(
    program: Path, link: socket.socket, companion_port: int | None
) -> tuple[list[str], dict[str, str]]:
    candidates = (folder / name for folder in program.parents for name in _STOCK_PARAMETERS)
    parameters = next(filter(Path.is_file, candidates), None)
    if parameters is None:
        raise InputError(f"{program}: its stock parameters are missing; put ArduPilot's copter.parm beside it")
    link.bind(("127.0.0.1", 0))
    # Left alone, the other serial ports would listen on every interface.
    ports = [f"--serial0=udpclient:127.0.0.1:{link.getsockname()[1]}"]
    ports += ["--serial1=none" if companion_port is None else f"--serial1=udpclient:127.0.0.1:{companion_port}"]
    ports += [f"--serial{number}=none" for number in (2, 5, 6, 7, 8)]
    pace = _ARDUCOPTER_PACE if companion_port is None else 1
    options = ["--model=+", f"--speedup={pace}", f"--defaults={parameters}", "--rc-in-port=0"]
    return [str(program), *options, *ports], {}


def _px4_command(program: Path, link: socket.socket) -> tuple[list[str], dict[str, str]]:
    scripts = program.parents[1] / "etc"
    if not (scripts / "init.d-posix").is_dir():
        raise InputError(f"{program}: its start-up scripts are not in {scripts}")
    # Never the first instance, which a simulator of the user's own would be.
    instance = next(filter(_is_unused, range(9, 0, -1)), None)
    if instance is None:
        raise SimulationError(f"PX4 needs one of its instances 1 to 9 free, with UDP port {_PX4_PORTS[0]} plus that")
    link.bind(("127.0.0.1", _PX4_PORTS[0] + instance))
    settings = {"PX4_SIM_MODEL": "sihsim_quadx", "PX4_SIMULATOR": "sihsim", "PX4_SIM_SPEED_FACTOR": str(_PX4_PACE)}
    return [str(program), "-d", "-i", str(instance), "-w", ".", str(scripts)], settings


def _is_unused(instance: int) -> bool:
    """Whether a PX4 could start as this instance. One in another network namespace shows only by its lock file."""
    try:
        with suppress(FileNotFoundError), Path(f"{_PX4_LOCK}-{instance}").open("rb") as lock:
            fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return False
    return all(_is_free(port + instance) for port in _PX4_PORTS)


def _is_free(port: int) -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
