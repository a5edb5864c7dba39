"""How fast the planner node reacts, seen over DDS from another process, and its memory over many replans.

    python benchmarks/node_latency.py MISSION [--repeats 10] [--replans 500]

The mission needs a home. Memory is read from /proc, so this runs on Linux.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from nav_msgs.msg import Path as PathMessage

from turncost_planner import Mission, Polygon, load_mission
from turncost_planner.ros.client import NodeProcess, PlannerClient
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages import builders, qos

NAMESPACE = f"latency_{os.getpid()}"


@contextmanager
def flying_planner(mission: Mission, budget: float) -> Iterator[tuple[NodeProcess, PlannerClient]]:
    # The pretend drone speaks only when it moves.
    parameters = builders.mission_parameters(mission) | {"time_budget": budget, "max_odom_age": 3600}
    with (
        NodeProcess(NAMESPACE, parameters, log=subprocess.DEVNULL) as planner,
        PlannerClient(NAMESPACE, planner) as client,
    ):
        client.wait_until_ready()
        *site, (topic, hotspots) = builders.mission_messages(mission).items()
        for name, message in site:
            client.deliver(name, message)
        began = time.monotonic()
        client.publish(topic, hotspots)
        client.wait_for_path(timeout=600)
        print(f"hotspots to first path, budget {budget:g} s: {time.monotonic() - began:.2f} s")
        yield planner, client


def line_of(path: PathMessage) -> shapely.LineString:
    return shapely.LineString([(stamped.pose.position.x, stamped.pose.position.y) for stamped in path.poses])


def fly_on(client: PlannerClient, metres: float) -> None:
    line = line_of(client.paths[-1])
    # In steps too short to be taken for jumps of the estimator, which the node would wait to see confirmed.
    for flown in np.arange(0, metres, 1.0):
        client.publish("odom", builders.odometry_message(*line.interpolate(flown).coords[0]))
        time.sleep(0.005)
    client.deliver("odom", builders.odometry_message(*line.interpolate(metres).coords[0]))


def show(what: str, seconds: list[float]) -> None:
    print(f"{what}: median {statistics.median(seconds):.3f} s, worst {max(seconds):.3f} s ({len(seconds)} runs)")


def timed(action: Callable[[], object]) -> float:
    began = time.monotonic()
    action()
    return time.monotonic() - began


def replan(client: PlannerClient) -> None:
    client.paths.clear()
    client.reports.clear()
    client.call("replan")
    client.wait_for_path()


def measure_replans(client: PlannerClient, repeats: int) -> None:
    seconds = []
    for _ in range(repeats):
        fly_on(client, line_of(client.paths[-1]).length / 200)
        seconds.append(timed(lambda: replan(client)))
    show("replan to path", seconds)


def measure_blockages(client: PlannerClient, mission: Mission, repeats: int) -> None:
    holds, paths = [], []
    for run in range(repeats):
        line = line_of(client.paths[-1])
        x, y = line.interpolate(0.1 + 0.8 * run / repeats, normalized=True).coords[0]
        post = Polygon(shapely.Point(x, y).buffer(max(mission.clearance, 0.1) / 2, quad_segs=1).exterior.coords)
        message = builders.obstacles_message([*mission.obstacles, post])
        # A path that is lost within moments of going out counts as a flickering map, which is another case.
        rest_until = time.monotonic() + 2
        client.wait_until(lambda until=rest_until: time.monotonic() > until, "a pause")
        client.paths.clear()
        began = time.monotonic()
        client.publish("obstacles", message)
        client.wait_until(lambda: client.paths, "a hold")
        holds.append(time.monotonic() - began)
        client.wait_for_path()
        paths.append(time.monotonic() - began)
    show("new obstacle to hold", holds)
    show("new obstacle to new path", paths)


def measure_memory(planner: NodeProcess, client: PlannerClient, replans: int) -> None:
    def megabytes() -> str:
        node = Path(f"/proc/{planner.process.pid}")
        children = [pid for listing in node.glob("task/*/children") for pid in listing.read_text().split()]
        pages = [int((node.parent / pid / "statm").read_text().split()[1]) for pid in (node.name, *children)]
        itself, others = (count * os.sysconf("SC_PAGE_SIZE") / 1e6 for count in (pages[0], sum(pages[1:])))
        return f"node {itself:.0f} MB, solver process {others:.0f} MB"

    for count in range(1, replans + 1):
        replan(client)
        if count % max(1, replans // 10) == 0:
            print(f"after {count} replans: {megabytes()}")


def measure_interruptions(mission: Mission, repeats: int) -> None:
    """Each interruption comes at another stage of a long solve. A tiny mission then shows that the solver is free."""
    with flying_planner(mission, 1) as (_, client):
        client.set_parameters(time_budget=600)
        previews = client.collect(PathMessage, "path_preview", qos.reliable(10))
        few = replace(mission, hotspots=mission.hotspots[:2])
        cancels, supersessions = [], []

        def solve_for(seconds: float) -> None:
            previews.clear()
            client.call("replan")
            client.wait_until(lambda: previews, "a preview")
            until = time.monotonic() + seconds
            client.wait_until(lambda: time.monotonic() > until, "the solve to go on")
            client.reports.clear()

        def cancel() -> None:
            client.call("cancel")
            client.wait_for_report()

        def supersede() -> None:
            previews.clear()
            client.paths.clear()
            client.publish("hotspots", builders.hotspots_message(few.hotspots))
            is_new = lambda path: 0 < len(path.poses) < len(mission.hotspots)  # noqa: E731
            client.wait_until(lambda: any(map(is_new, previews + client.paths)), "a tour of the new hotspots")

        for stage in np.linspace(0, 3, repeats):
            solve_for(stage)
            cancels.append(timed(cancel))
            solve_for(stage)
            supersessions.append(timed(supersede))
            client.deliver("hotspots", builders.hotspots_message(mission.hotspots))
        show("cancel to report", cancels)
        show("new hotspots to their first tour", supersessions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mission", type=Path)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--replans", type=int, default=500)
    options = parser.parse_args()
    stay_on_this_machine()
    mission = load_mission(options.mission)
    if mission.home is None:
        parser.error("the mission needs a home")
    with flying_planner(mission, 10) as (planner, client):
        measure_replans(client, options.repeats)
        measure_blockages(client, mission, options.repeats)
        measure_memory(planner, client, options.replans)
    measure_interruptions(mission, options.repeats)


if __name__ == "__main__":
    main()
