"""The single measurements. `python -m benchmarks.tasks TRIAL FILE` takes one in a process of its own."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import shapely

import turncost_planner
from benchmarks.instances import Instance, build
from benchmarks.peer_models import MODELS
from benchmarks.scoring import score
from turncost_planner import LimitError, Mission, Origin, Plan, Polygon
from turncost_planner.geometry.projection import LocalFrame

Result = dict[str, Any]


def _rounded_length(result: Plan) -> int:
    """The length as TSPLIB counts it."""
    legs = (leg for route in result.routes for leg in pairwise(route.poses))
    return sum(int(math.hypot(a.x - b.x, a.y - b.y) + 0.5) for a, b in legs)


def _share_swept(result: Plan, mission: Mission) -> float | None:
    sizes = [shapely.Polygon(area.exterior, area.holes).area for area in mission.areas]
    return (
        sum(size * swept.share for size, swept in zip(sizes, result.swept, strict=False)) / sum(sizes)
        if sizes
        else None
    )


def plan(instance: Instance, solver: str, budget: float, seed: int, cores: int | None, first_only: bool) -> Result:
    """One call of the planner with warm kernels, timed from outside. `trace` is (seconds, cost) as it improved."""
    mission, trace = build(instance), []
    turncost_planner.warm_up()
    began = time.perf_counter()
    try:
        result = turncost_planner.plan(
            mission,
            budget,
            solver=solver,
            seed=seed,
            cores=cores,
            on_progress=lambda better: trace.append((time.perf_counter() - began, better.cost)),
            cancel=lambda: first_only and bool(trace),
        )
    except LimitError as error:
        return {"refused": str(error)}
    seconds = time.perf_counter() - began
    stated = ("status", "cost", "lower_bound", "gap", "late", "factor", "solver_error")
    return {name: getattr(result, name) for name in stated} | {
        "seconds": seconds,
        "trace": [*trace, (seconds, result.cost)],
        "routes": len(result.routes),
        "skipped": len(result.skipped),
        "rounded_length": _rounded_length(result),
        "swept": _share_swept(result, mission),
    }


def replan(instance: Instance) -> Result:
    """The seconds to a first valid plan from mid-route, after a new obstacle has blocked the route's longest leg."""
    mission, plans = build(instance), []
    turncost_planner.plan(mission, on_progress=plans.append, cancel=lambda: bool(plans))
    places = [(pose.x, pose.y, pose.yaw) for pose in plans[0].routes[0].poses]
    before, after = max(pairwise(places), key=lambda leg: math.dist(leg[0][:2], leg[1][:2]))
    x, y = (before[0] + after[0]) / 2, (before[1] + after[1]) / 2
    block = Polygon([(x - 3, y - 3), (x + 3, y - 3), (x + 3, y + 3), (x - 3, y + 3)])
    changed = replace(mission, obstacles=[*mission.obstacles, block], start=before)
    began, seconds = time.perf_counter(), []
    turncost_planner.plan(
        changed, on_progress=lambda _: seconds.append(time.perf_counter() - began), cancel=lambda: bool(seconds)
    )
    return {"seconds": seconds[0]}


def command(instance: Instance) -> Result:
    """The seconds that `turncost plan` takes from GeoJSON files to a flight file, with Python's start."""
    mission, frame = build(instance), LocalFrame(Origin(53.5, 10))
    layers = {
        "hotspots": shapely.points([(spot.x, spot.y) for spot in mission.hotspots]),
        "obstacles": [shapely.Polygon(polygon.exterior) for polygon in mission.obstacles],
        "fence": [shapely.Polygon(mission.fence.exterior)],
    }
    with tempfile.TemporaryDirectory() as folder:
        words = [Path(sys.executable).with_name("turncost"), "plan", "--out", "flight.plan"]
        for name, shapes in layers.items():
            shapes = shapely.transform(shapes, frame.to_degrees)
            features = [{"type": "Feature", "geometry": shape.__geo_interface__} for shape in shapes]
            Path(folder, f"{name}.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
            words += [f"--{name}", f"{name}.geojson"]
        began = time.perf_counter()
        subprocess.run(words, cwd=folder, check=True, capture_output=True)
        return {"seconds": time.perf_counter() - began}


def peer(instance: Instance, name: str, budget: float, seed: int) -> Result:
    mission, trace = build(instance), []
    history = MODELS[name](mission, budget, seed)
    best = math.inf
    for seconds, routes in history:
        best = min(best, score(mission, routes))
        if math.isfinite(best):
            trace.append((seconds, best))
    return {"cost": best, "seconds": trace[-1][0], "trace": trace} if trace else {"refused": "no valid plan in time"}


def sweep_peer(instance: Instance, name: str) -> Result:
    from benchmarks.sweep_peers import fly_pond_by_pond

    return dict(zip(("cost", "swept"), fly_pond_by_pond(build(instance), name), strict=True))


def cover_lp(instance: Instance, whole: bool) -> Result:
    """The optimum of the cycle cover's LP relaxation, by pricing or with every edge at once."""
    # Imported late: OR-Tools has a HiGHS of its own, and a peer's process must not load ours.
    from benchmarks.cover_lp import cover_lp_bound

    mission = build(instance)
    turncost_planner.warm_up()
    cover_lp_bound(replace(mission, hotspots=mission.hotspots[:10]), whole)
    began = time.perf_counter()
    return {"bound": cover_lp_bound(mission, whole), "seconds": time.perf_counter() - began}


TASKS: dict[str, Callable[..., Result]] = {
    task.__name__: task for task in (plan, replan, command, peer, sweep_peer, cover_lp)
}


def perform(trial: dict[str, Any]) -> Result:
    arguments = dict(trial)
    return TASKS[arguments.pop("task")](**arguments)


if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    if request.get("cores"):
        # The cap is enforced here, so that a one-core figure does not rest on the planner's word.
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: request["cores"]])
    Path(sys.argv[2]).write_text(json.dumps(perform(request)))
