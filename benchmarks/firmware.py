"""Fly the farm's traps, the examples and ten random missions among buildings on an autopilot's firmware, both ways.

python -m benchmarks.firmware path/to/arducopter [--only NAME]... [--way waypoints|streamed]

`--set radius` flies `meadow` without a radius and with one of 2 m. `--set terrain` flies three real sites of the
reference data in ../shared.
"""

import argparse
import json
import math
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

from benchmarks.instances import SHARED
from turncost_planner.cli.arguments import Parser, add_mission_arguments, mission_from
from turncost_planner.cli.fly import WORK_LIMIT, node_parameters
from turncost_planner.sim.firmware.simulator import autopilot_of
from turncost_planner.sim.firmware.streamed_flight import fly_streamed
from turncost_planner.sim.firmware.waypoint_flight import fly_waypoints, timing_faults
from turncost_planner.sim.simulated_flight import SimulatedFlight

ROOT = Path(__file__).resolve().parents[1]
OUT, FIELD, FLIGHT = ROOT / "out/firmware", ROOT / "examples/field", ROOT / "examples/flight"
FARM = ["--hotspots", FIELD / "traps.csv", "--obstacles", FIELD / "buildings.geojson", "--fence", FIELD / "site.plan"]
FITTED_FARM = [*FARM, "--clearance", "4", "--reach", "6", "--altitude", "5", "--speed", "5"]


def random_mission(seed: int) -> dict:
    """Twelve hotspots among eight turned buildings on 80 m by 80 m, with a clearance of 1, 1.5 or 2 m."""
    random, clearance = np.random.default_rng(seed), (1.0, 1.5, 2.0)[seed % 3]
    buildings = []
    while len(buildings) < 8:
        box = affinity.rotate(shapely.box(0, 0, *random.uniform(6, 22, 2)), random.uniform(0, 180))
        box = affinity.translate(box, *random.uniform(0, 70, 2))
        if box.distance(shapely.Point(0, 0)) > 5 and not any(box.intersects(other) for other in buildings):
            buildings.append(box)
    blocked = shapely.union_all(buildings).buffer(1.01 * clearance)
    places = [place for place in random.uniform(0, 80, (200, 2)).tolist() if not shapely.contains_xy(blocked, *place)]
    return {
        "home": {"x": 0, "y": 0},
        "clearance": clearance,
        "hotspots": [{"x": x, "y": y} for x, y in places[:12]],
        "obstacles": [{"exterior": box.exterior.coords[:-1]} for box in buildings],
    }


def radius_missions() -> dict[str, list]:
    return {"meadow": [FLIGHT / "meadow.json"], "meadow-2m": [FLIGHT / "meadow.json", "--radius", "2"]}


def terrain_missions() -> dict[str, list]:
    if not SHARED.is_dir():
        print("terrain: skipped, since the reference data is not in ../shared")
        return {}
    return {name: [SHARED / f"cases/terrain/{name}.json"] for name in ("minnesota", "kentucky", "davos")}


def level_missions() -> dict[str, list]:
    flags = {
        "tutorial-2": FARM,
        "tutorial-3": [*FITTED_FARM, "--penalty-column", "Mosquitoes", "--penalty-scale", "10"],
        "tutorial-4": [*FITTED_FARM, "--endurance", "4"],
        "village": [ROOT / "examples/village.json"],
        "meadow": [FLIGHT / "meadow.json"],
        "hamlet": [FLIGHT / "hamlet.json"],
    }
    for seed in range(10):
        file = OUT / f"random-{seed}.json"
        file.write_text(json.dumps(random_mission(seed)))
        flags[file.stem] = [file]
    return flags


# Each gives the flags of its missions, by name.
SETS = {"level": level_missions, "radius": radius_missions, "terrain": terrain_missions}


def cruise_seconds(flight: SimulatedFlight) -> float:
    """From first leaving home by a metre to last coming within a metre of it."""
    away = flight.track[np.hypot(*(flight.track[:, 1:3] - flight.mission.home).T) > 1, 0]
    return away[-1] - away[0] if len(away) else math.nan


def row(flight: SimulatedFlight, way: str) -> str:
    """Only planned visits count here, so a hotspot that the plan reports as unreachable is no miss."""
    score, mission = flight.score, flight.mission
    planned = len({pose.hotspot for route in flight.plans[0].routes for pose in route.poses} - {None})
    misses, angles = np.array(sorted(score.passes)[:planned]).T
    gap = f"{score.least_clearance / mission.clearance:.0%}" if mission.obstacles else "-"
    pairs = zip(flight.route_seconds, flight.plans[0].routes, strict=False)
    times = ", ".join(f"{flown:.0f} s ({route.flight_time / flown - 1:+.1%})" for flown, route in pairs)
    faults = [fault for fault in score.faults if "hotspot" not in fault or score.passed < planned]
    faults += flight.battery_faults + (timing_faults(flight) if way == "waypoints" else [])
    more = [str(score.heights)] if score.heights else []
    more += [f"swept {min(score.swept):.1%}"] if score.swept else []
    more += [f"{len(flight.plans)} plans"] if len(flight.plans) > 1 else []
    more += [
        f"clearance {gap}, miss {misses.max():.2f} m, heading {math.degrees(np.median(angles)):.0f}° to "
        f"{math.degrees(angles.max()):.0f}°, cruise {cruise_seconds(flight):.0f} s, flown {times}  {'; '.join(faults)}"
    ]
    return ", ".join(more)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("simulator", type=Path)
    parser.add_argument("--set", choices=SETS, default="level")
    parser.add_argument("--only", action="append")
    parser.add_argument("--way", choices=("waypoints", "streamed"))
    options, more_flags = parser.parse_known_args()
    OUT.mkdir(parents=True, exist_ok=True)
    reader, autopilot = Parser(), autopilot_of(options.simulator)
    add_mission_arguments(reader)
    for name, flags in SETS[options.set]().items():
        if options.only and name not in options.only:
            continue
        given = reader.parse_args([*map(str, flags), *more_flags])
        mission = mission_from(given)
        for way in [options.way] if options.way else ("waypoints", "streamed"):
            if way == "waypoints":
                flight = fly_waypoints(options.simulator, mission, WORK_LIMIT)
            else:
                with (OUT / f"{autopilot}-{name}-{way}.log").open("w") as log:
                    flight = fly_streamed(options.simulator, mission, node_parameters(given, mission), log)
            flight.draw(OUT / f"{autopilot}-{name}-{way}.png")
            np.save(OUT / f"{autopilot}-{name}-{way}.npy", flight.track)
            print(f"{name:11} {way:9} {row(flight, way)}", flush=True)


if __name__ == "__main__":
    main()
