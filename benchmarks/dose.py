"""Fly spraying jobs on an autopilot's firmware, and compare what is released with the dose and with each route's load.

python -m benchmarks.dose path/to/arducopter [--only NAME]... [--payload relay|servo|sprayer]... [--speed 5]

Each sortie is flown from its `.plan` file.
`ponds_calm` and `ponds_windy` are from the reference data in ../shared.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.instances import SHARED
from turncost_planner import Area, Hotspot, Line, Mission, load_mission, plan
from turncost_planner.sim.dose_score import score_doses
from turncost_planner.sim.firmware.simulator import autopilot_of
from turncost_planner.sim.firmware.waypoint_flight import fly_route
from turncost_planner.sim.score import swept_shares

PAYLOADS = {"relay": {"relay": 1}, "servo": {"servo": 9}, "sprayer": {"sprayer": True}}
WORK_LIMIT = 2.0


def pond(x: float, y: float, across: float) -> Area:
    """An oval that is a quarter longer than it is wide."""
    angles = np.arange(14) * math.tau / 14
    outline = np.column_stack([x + across / 2 * np.cos(angles), y + across / 2.5 * np.sin(angles + 0.3)])
    return Area(outline.tolist(), id=f"{across:g} m")


def missions() -> dict[str, Mission]:
    site = Mission(home=(0, 0), altitude=4, swath=5, speed=5)
    ponds = [pond(25, 10, 8), pond(50, 30, 12), pond(85, 15, 18), pond(120, 45, 26), pond(65, 80, 40)]
    ditch = Line([(20, 100), (0, 70), (5, 30)], id="ditch")
    puddles = [pond(20 + 18 * index, 15 * (index % 2), size) for index, size in enumerate((0.5, 1, 2, 3, 4, 1.5))]
    doses = (None, 0.05, 0.4, None, 0, 2.6)
    basins = [Hotspot(15 * index + 15, 12 * (index % 2), spot_dose=dose) for index, dose in enumerate(doses)]
    found = {
        "small_ponds": replace(site, areas=ponds, lines=[ditch], dose=20),
        "puddles": replace(site, areas=puddles, dose=20),
        "basins": replace(site, hotspots=basins, spot_dose=0.1, flow=3),
    }
    return found | {file.stem: load_mission(file) for file in sorted(SHARED.glob("cases/spray/*.json"))}


def report(mission: Mission, planned, tracks: list[np.ndarray]) -> str:
    whole = np.vstack(tracks)
    score, pairs = score_doses(whole, mission), zip(planned.routes, tracks, strict=True)
    loads = [(route.load, score_doses(track, mission).released) for route, track in pairs]
    lines = ["load over released: " + ", ".join(f"{load:.2f}/{real:.2f} = {load / real:.1%}" for load, real in loads)]
    if mission.shapes:
        doses = zip(mission.shapes, score.doses, strict=True)
        lines.append("dose: " + ", ".join(f"{shape.id} {dose / mission.dose:.0%}" for shape, dose in doses))
        lines.append("treated: " + ", ".join(f"{share:.1%}" for share in swept_shares(whole, mission, planned)))
    if mission.hotspots:
        spots = zip(mission.hotspots, score.at_hotspots, strict=True)
        lines.append(
            "spot doses: " + ", ".join(f"{real:.3f} of {mission.spot_dose_of(spot):g}" for spot, real in spots)
        )
    return "\n  ".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("simulator", type=Path)
    parser.add_argument("--only", action="append")
    parser.add_argument("--payload", choices=PAYLOADS, action="append")
    parser.add_argument("--speed", type=float, default=5.0)
    options = parser.parse_args()
    autopilot = autopilot_of(options.simulator)
    for name, job in missions().items():
        for payload in options.payload or PAYLOADS:
            if (options.only and name not in options.only) or (payload == "sprayer" and job.hotspots):
                continue
            mission = replace(job, autopilot=autopilot, speed=options.speed, **({"relay": None} | PAYLOADS[payload]))
            planned = plan(mission, work_limit=WORK_LIMIT)
            tracks = [
                fly_route(options.simulator, mission, replace(planned, routes=(each,))) for each in planned.routes
            ]
            print(f"{name}, {payload}\n  {report(mission, planned, tracks)}", flush=True)


if __name__ == "__main__":
    main()
