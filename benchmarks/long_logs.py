"""The time and the memory that `turncost audit` takes for an hour's log of each format.

The flight is invented: it sprays 20 ponds and passes 200 hotspots, with noise on every position. The logs are made
once, by the tests' own writers, and take about 700 MB.
"""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

# For each log: the positions a second, and the messages of no interest that go with each.
LOGS = {"hour.bin": (10, 100), "hour.tlog": (10, 40), "hour.ulg": (10, 150), "hour": (50, 0)}
OUTPUTS = {
    "JSON and the rest": ["json"],
    "all six files and the rest": ["json", "csv", "geojson", "kml", "png", "html"],
}
SECONDS, NOISE = 3600, 0.1


def make(folder: Path, name: str) -> None:
    import numpy as np

    sys.path.append(str(Path(__file__).parents[1] / "test"))
    from auditing.jobs import POND
    from auditing.made_logs import fly, write_log

    from turncost_planner import Area, Hotspot, NoSpray
    from turncost_planner.formats.write.mission_file import RasterSources, write_mission

    random, (rate, others) = np.random.default_rng(0), LOGS[name]
    corners = [(20 + 110 * column, 60 * row) for row in range(4) for column in range(5)]
    areas = [Area([(x, y), (x + 90, y), (x + 90, y + 40), (x, y + 40)]) for x, y in corners]
    zones = [NoSpray([(x, y - 9), (x + 9, y - 9), (x, y - 3)], buffer=2) for x, y in corners]
    hotspots = [Hotspot(*point) for point in random.uniform((0, 0), (550, 220), (200, 2)).tolist()]
    mission = replace(POND, areas=areas, no_spray=zones, hotspots=hotspots, radius=2)
    write_mission(mission, folder / "hour.json", RasterSources())
    legs = []
    for x, y in corners:
        for lane in range(8):
            start, end = (x, x + 90) if lane % 2 == 0 else (x + 90, x)
            legs += [(start, y + 2.5 + 5 * lane), (end, y + 2.5 + 5 * lane, 1)]
    flown = fly(*legs, rate=rate)
    flown = fly(*legs, rate=rate, speed=5 * np.ptp(flown.times) / SECONDS)
    noisy = replace(flown, places=flown.places + random.normal(0, NOISE, flown.places.shape))
    write_log(folder / name, noisy, **({"others": others} if others else {}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"), help="folder for the logs")
    parser.add_argument("--make", help=argparse.SUPPRESS)
    options = parser.parse_args()
    folder = options.out
    # Each step has a process of its own, since a child's peak memory counts from its parent's.
    if options.make:
        return make(folder, options.make)
    folder.mkdir(parents=True, exist_ok=True)
    print("| log | size | writing | seconds | processor seconds | MB |\n|---|---|---|---|---|---|")
    for name in LOGS:
        if not (log := folder / name).exists():
            subprocess.run([sys.executable, "-m", "benchmarks.long_logs", "--out", folder, "--make", name], check=True)
        size = sum(file.stat().st_size for file in (log.iterdir() if log.is_dir() else [log]))
        for title, suffixes in OUTPUTS.items():
            words = ["audit", folder / "hour.json", "--log", log, "--rest", folder / "hour_rest.json"]
            words += [word for suffix in suffixes for word in ("--out", folder / f"hour_record.{suffix}")]
            started, quiet = time.monotonic(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            _, status, usage = os.wait4(
                subprocess.Popen([sys.executable, "-m", "turncost_planner.cli", *words], **quiet).pid, 0
            )
            assert status == 0, f"the audit of {log} failed"
            figures = time.monotonic() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
            row = f"| {log.suffix or 'bag'} | {size / 1e6:.0f} MB | {title} | "
            print(row + "{:.1f} | {:.1f} | {:.0f} |".format(*figures), flush=True)


if __name__ == "__main__":
    main()
