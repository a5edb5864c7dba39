"""Fit the turn cost of each autopilot's waypoint missions to its model, for `autopilot/turn_costs.py`.

    python -m benchmarks.turn_costs

Tours of uniform hotspots, planned at several turn costs, are timed by the model. Least squares then gives
time = fixed + a · length + b · turn + c · hotspots, and a radian costs as much as b / a metres.
"""

from dataclasses import replace

import numpy as np

from turncost_planner import Hotspot, Mission, plan
from turncost_planner.autopilot.timing import RouteTimer
from turncost_planner.autopilot.turn_costs import SPEEDS, TURN_COSTS
from turncost_planner.geometry.collision import CollisionChecker


def main() -> None:
    tours = []
    for seed, (count, side) in enumerate([(20, 100), (40, 100), (20, 200), (40, 200), (60, 200), (30, 300)]):
        hotspots = [Hotspot(*place) for place in np.random.default_rng(seed).uniform(0, side, (count, 2)).tolist()]
        for turn_cost in (0.1, 2, 5, 10, 20):
            mission = Mission(hotspots, home=(0, 0), turn_cost=turn_cost, orientations=0)
            tours.append((mission, plan(mission, work_limit=0.3).routes[0]))
    terms = np.array([(1, route.length, route.turn, len(mission.hotspots)) for mission, route in tours])
    for autopilot in TURN_COSTS:
        for speed in SPEEDS:
            timed = [(replace(mission, autopilot=autopilot, speed=speed), route) for mission, route in tours]
            times = np.array([RouteTimer(mission, CollisionChecker()).seconds(route) for mission, route in timed])
            _, a, b, c = fit = np.linalg.lstsq(terms, times, rcond=None)[0]
            print(
                f"{autopilot} at {speed:g} m/s: turn_cost {b / a:.1f}; {a:.3f} s/m, {b:.2f} s/rad, "
                f"{c:.2f} s a hotspot, within {np.abs(terms @ fit / times - 1).max():.1%}"
            )


if __name__ == "__main__":
    main()
