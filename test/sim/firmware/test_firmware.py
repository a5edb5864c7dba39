"""Whole missions on the firmware, and programs that are refused as simulators."""

import json
import math
import os
import socket
import subprocess
import sys

import pytest
from formats.samples import lon_lat, qgc_plan

from turncost_planner import InputError
from turncost_planner.sim.firmware import simulator
from turncost_planner.sim.firmware.simulator import Simulator, running_simulator


@pytest.mark.usefixtures("warm_planner")
def test_sorties_round_a_building_within_a_large_fence_are_flown_both_ways(program, tmp_path, capsys):
    pytest.importorskip("rclpy")
    from turncost_planner.cli.fly import main

    mission, site = tmp_path / "mission.json", tmp_path / "site.plan"
    hotspots = [{"x": 40, "y": 0}, {"x": -35, "y": 10}]
    shed = {"exterior": [[20, 3], [15, -15], [25, -15]]}
    battery = {"speed": 5, "endurance": 1.2, "altitude": 4, "hold": 2, "clearance": 2}
    mission.write_text(json.dumps({"home": {"x": 0, "y": 0}, "hotspots": hotspots, "obstacles": [shed], **battery}))
    zones = qgc_plan([(True, [(70 * math.cos(turn / 32), 70 * math.sin(turn / 32)) for turn in range(200)])])
    zones["rallyPoints"] = {"points": [[*lon_lat(5, 20)[::-1], 15]]}
    zones["geoFence"]["breachReturn"] = [*lon_lat(0, 9)[::-1], 15]
    site.write_text(json.dumps(zones))
    flags = [
        "--fence",
        str(site),
        "--origin",
        "47.4,8.5",
        "--simulator",
        str(program),
        "--picture",
        str(tmp_path / "f.png"),
    ]
    assert main([str(mission), *flags]) == 0
    printed = capsys.readouterr().out
    assert printed.count("2/2 hotspots passed") == 2 and printed.count("a route took") == 2
    assert {path.name for path in tmp_path.glob("*.png")} == {"f-waypoints.png", "f-streamed.png"}


@pytest.mark.usefixtures("warm_planner")
def test_hills_and_a_radius_are_flown_both_ways(program, hilly_mission, tmp_path, capsys):
    pytest.importorskip("rclpy")
    from turncost_planner.cli.fly import main

    # At the mission's 3 m the export warns that PX4 may not keep half the altitude, and advises 4.8 m.
    flags = ["--altitude", "5"] if program.name == "px4" else []
    status = main([str(hilly_mission), "--simulator", str(program), "--picture", str(tmp_path / "f.png"), *flags])
    printed = capsys.readouterr().out
    assert status == 0 and printed.count("7/7 hotspots passed") == printed.count("below the floor") == 2, printed


@pytest.mark.parametrize(
    ("name", "message"),
    [("gazebo", "called arducopter or px4"), ("px4", "start-up scripts"), ("arducopter", "copter.parm")],
)
def test_a_program_that_is_no_whole_simulator_is_refused_before_it_runs(tmp_path, name, message):
    program = tmp_path / "bin" / name
    program.parent.mkdir()
    program.touch(0o755)
    with pytest.raises(InputError, match=message), running_simulator(program):
        pass


def test_px4_is_started_as_an_instance_that_no_other_has_locked(tmp_path, monkeypatch):
    program = tmp_path / "bin" / "px4"
    program.parent.mkdir()
    (tmp_path / "etc/init.d-posix").mkdir(parents=True)
    program.write_text("#!/bin/sh\n")
    program.chmod(0o755)
    monkeypatch.setattr(simulator, "_PX4_LOCK", str(tmp_path / "lock"))
    holding = "import fcntl, sys; fcntl.lockf(f := open(sys.argv[1], 'w'), fcntl.LOCK_EX); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holding, tmp_path / "lock-9"], **pipes) as other:
        other.stdout.readline()
        with running_simulator(program) as started:
            assert started.process.args[2] == "-i" and 0 < int(started.process.args[3]) < 9
        other.communicate(b"\n")


def test_a_simulator_in_lockstep_stops_at_each_message_however_late_we_are(tmp_path):
    chatter = (
        "import socket, sys; input(); port = socket.socket(type=socket.SOCK_DGRAM)\n"
        "for count in range(200): port.sendto(bytes([count]), ('127.0.0.1', int(sys.argv[1])))"
    )
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        with subprocess.Popen(
            [sys.executable, "-c", chatter, str(link.getsockname()[1])], stdin=subprocess.PIPE
        ) as process:
            firmware, heard = Simulator("ardupilot", process, link, tmp_path), []
            firmware.pause_at_each_message()
            try:
                os.write(process.stdin.fileno(), b"\n")
                for _ in range(3):
                    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
                    heard.append(link.recv(1)[0])
                    with pytest.raises(BlockingIOError):
                        link.recv(1, socket.MSG_DONTWAIT)
                    firmware.resume()
            finally:
                process.kill()
    assert heard == [0, 1, 2]
