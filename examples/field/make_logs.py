"""Fly the tutorial's job on ArduCopter's firmware, and write its logs to logs/.

.venv/bin/python examples/field/make_logs.py PATH/TO/arducopter

The first sortie is flown whole, the second is broken off, and the third flight is the rest. Each log keeps only the
messages that an audit reads, and its GPS times are moved so that the flights follow each other on one morning.
"""

import struct
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from pymavlink.DFReader import DFReader_binary

from turncost_planner import load_mission, plan
from turncost_planner.cli import main
from turncost_planner.sim.firmware.logged_flight import breaking_off, fly_and_log

HERE = Path(__file__).parent
FILES = {"areas": "water.geojson", "hotspots": "basins.csv", "obstacles": "buildings.geojson"}
FILES |= {"fence": "site.plan", "no_spray": "hives.csv"}
SITE = {name: HERE / file for name, file in FILES.items()} | {"no_spray_buffer": 10, "drift": 2, "wind_from": 270}
KEPT = ("POS", "GPS", "EV", "ARM", "RELY")
# 1 June 2026 at 05:10 UTC, as the GPS counts, and the milliseconds from one power-up to the next.
WEEK, MILLISECONDS, TURNAROUND = 2421, 105_018_000, 600_000
# Where the week's milliseconds and the week stand in a GPS message.
GPS_TIME = struct.Struct("<IH"), 13


def keep_small(log: Path, number: int) -> None:
    reader, parts = DFReader_binary(str(log)), []
    while message := reader.recv_match(type=["FMT", *KEPT]):
        kind, data = message.get_type(), bytearray(message.get_msgbuf())
        if kind == "GPS":
            layout, place = GPS_TIME
            layout.pack_into(data, place, MILLISECONDS + (number - 1) * TURNAROUND + message.TimeUS // 1000, WEEK)
        if kind != "FMT" or message.Name in ("FMT", *KEPT):
            parts.append(data)
    (HERE / "logs" / f"{number}.bin").write_bytes(b"".join(parts))


def fly_the_job(program: Path, folder: Path) -> None:
    mission = load_mission(HERE / "drone.yaml", **SITE)
    whole = plan(mission, work_limit=3)
    first, second = (replace(whole, routes=(route,)) for route in whole.routes)
    keep_small(fly_and_log(program, mission, first, folder / "1").own_log, 1)
    pilot = breaking_off(mission, 0.5 * second.routes[0].flight_time)
    keep_small(fly_and_log(program, mission, second, folder / "2", pilot).own_log, 2)

    flags = [word for name, value in SITE.items() for word in (f"--{name.replace('_', '-')}", value)]
    flags += ["--log", HERE / "logs" / "1.bin", "--log", HERE / "logs" / "2.bin", "--rest", folder / "rest.json"]
    assert main(["audit", *map(str, (HERE / "drone.yaml", *flags))]) == 0
    rest = load_mission(folder / "rest.json")
    keep_small(fly_and_log(program, rest, plan(rest, work_limit=3), folder / "3").own_log, 3)


if __name__ == "__main__":
    (HERE / "logs").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        fly_the_job(Path(sys.argv[1]), Path(scratch))
