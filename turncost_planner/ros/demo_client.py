"""One mission through a real planner node, for the demo."""

from __future__ import annotations

import json
import os
import tempfile
from pathlib import Path

from turncost_planner.formats import load_plan
from turncost_planner.model.errors import PlannerError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted
from turncost_planner.model.result import Plan
from turncost_planner.ros.client import NodeProcess, PlannerClient
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages.builders import mission_parameters


def plan_through_node(mission: Mission, time_budget: float) -> Plan:
    # A drone on the same network, or a follower on this machine, must never take up the demo's Path.
    stay_on_this_machine()
    namespace = f"turncost_demo_{os.getpid()}"
    parameters = mission_parameters(mission) | {"time_budget": time_budget}
    print(f"Starting planner_node in the namespace /{namespace}", flush=True)
    with NodeProcess(namespace, parameters) as planner, PlannerClient(namespace, planner) as client:
        client.publish_mission(mission)
        parts = ((mission.hotspots, "hotspot"), (mission.shapes, "area"), (mission.obstacles, "obstacle"))
        counts = [counted(len(items), noun) for items, noun in parts]
        print(f"Published {counts[0]}, {counts[1]} and {counts[2]}", flush=True)
        report = client.wait_for_report()
        if report["status"] == "error":
            raise PlannerError(f"the node reports {report['code']}: {report['message']}")
        path = client.wait_for_path()
    print(f"Received a nav_msgs/Path of {len(path.poses)} poses in the frame '{path.header.frame_id}'")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "report.json"
        file.write_text(json.dumps(report))
        return load_plan(file)
