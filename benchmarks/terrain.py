"""What following the ground adds to a plan, on the missions in `../shared/cases/terrain`.

    python -m benchmarks.terrain [--seconds 10] [--repeats 5] [CASE ...]

It counts the poses beside the fewest that a far finer search finds in the same corridor, and times the first plan with
and without the terrain, in turn.
"""

from __future__ import annotations

import argparse
import logging
import statistics
import time
from dataclasses import replace

import numba
import numpy as np

from benchmarks.instances import SHARED
from turncost_planner import Mission, Pose, load_mission, plan, warm_up
from turncost_planner.geometry.terrain import canopy, tuning, unflyable
from turncost_planner.geometry.terrain.corridor import Corridor

CASES = SHARED / "cases" / "terrain"
# The fine search may bend this often along a leg, at this many heights from the floor to the ceiling.
FINE_STEP, FINE_LEVELS = 0.5, 41


def corners_of(poses: tuple[Pose, ...]) -> list[Pose]:
    """The poses without those that only change the height."""
    kept = [poses[0]]
    for before, pose, after in zip(poses, poses[1:], poses[2:], strict=False):
        turn = np.angle(complex(after.x - pose.x, after.y - pose.y) * complex(pose.x - before.x, before.y - pose.y))
        if pose.hotspot is not None or pose.treating != before.treating or abs(turn) > 1e-6:
            kept.append(pose)
    return [*kept, poses[-1]]


def fewest_added(mission: Mission, corners: list[Pose]) -> int:
    """The fewest poses that must be added between the corners, however steep or high that makes the legs."""
    usual, tuning.SAMPLE_STEP = tuning.SAMPLE_STEP, FINE_STEP
    section = Corridor(mission).along(corners)
    tuning.SAMPLE_STEP = usual
    room, shares = (section.ceiling - section.floor)[:, None], np.linspace(0, 1, FINE_LEVELS)
    # Under a high ceiling the levels lie closer together near the floor.
    levels = section.floor[:, None] + room * shares ** np.where(room > 10, 3, 1)
    is_corner = np.isin(np.arange(len(levels)), section.of_pose)
    return _fewest_bends(section.distances, levels, is_corner)


@numba.njit
def _fewest_bends(distances: np.ndarray, levels: np.ndarray, is_corner: np.ndarray) -> int:
    bends = np.full(levels.shape, len(levels))
    bends[0] = 0
    for first in range(len(levels) - 1):
        for level, height in enumerate(levels[first]):
            least, most = -np.inf, np.inf
            for last in range(first + 1, len(levels)):
                length, count = distances[last] - distances[first], bends[first, level] + (not is_corner[last])
                least = max(least, (levels[last, 0] - 1e-9 - height) / length)
                most = min(most, (levels[last, -1] + 1e-9 - height) / length)
                if least > most:
                    break
                for other in range(levels.shape[1]):
                    if count < bends[last, other] and least * length <= levels[last, other] - height <= most * length:
                        bends[last, other] = count
                if is_corner[last]:
                    break
    return bends[-1].min()


def first_plan_seconds(mission: Mission) -> float:
    """From the call to the first plan, with nothing remembered of the rasters."""
    canopy._canopy.cache_clear()
    unflyable._flyable.cache_clear()
    began = time.monotonic()
    plan(mission, 60, cancel=lambda: bool(found), on_progress=(found := []).append)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=sorted(path.stem for path in CASES.glob("*.json")))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    logging.getLogger("turncost_planner").setLevel(logging.ERROR)
    warm_up()
    print(
        "| mission | corners | added poses | fewest | flight time | on level ground | reading | first plan, later by |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in arguments.cases:
        began = time.monotonic()
        mission = load_mission(CASES / f"{name}.json")
        reading, level = time.monotonic() - began, replace(mission, terrain=None, surface=None)
        delays = [first_plan_seconds(mission) - first_plan_seconds(level) for _ in range(arguments.repeats)]
        (route,), (level_route,) = (plan(each, arguments.seconds).routes for each in (mission, level))
        corners = corners_of(route.poses)
        counts = f"{len(corners)} | {len(route.poses) - len(corners)} | {fewest_added(mission, corners)}"
        times = f"{route.flight_time:.0f} s | {level_route.flight_time:.0f} s | {reading:.2f} s"
        print(f"| `{name}` | {counts} | {times} | {statistics.median(delays):.2f} s |", flush=True)


if __name__ == "__main__":
    main()
