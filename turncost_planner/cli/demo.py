"""`make demo`: plan a mission through the ROS 2 node, or with the library where there is no rclpy, and draw it."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from turncost_planner.cli.summary import summarise
from turncost_planner.formats import load_mission, save_plan
from turncost_planner.model.errors import PlannerError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan


def _plan(mission: Mission, time_budget: float) -> Plan:
    try:
        from turncost_planner.ros.demo_client import plan_through_node
    except ImportError as error:
        from turncost_planner.planning.planner import plan, warm_up

        print(f"ROS 2 is not available ({error}), so this demo uses the library alone.", flush=True)
        warm_up()
        return plan(mission, time_budget)
    return plan_through_node(mission, time_budget)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--time-budget", type=float, default=5.0)
    options = parser.parse_args(argv)
    try:
        mission = load_mission(options.mission)
        result = _plan(mission, options.time_budget)
        options.picture.parent.mkdir(parents=True, exist_ok=True)
        save_plan(result, options.picture, mission)
    except (PlannerError, OSError) as error:
        print(f"The demo failed: {error}", file=sys.stderr)
        return 1
    print(summarise(result, mission))
    print(f"Picture: {options.picture}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
