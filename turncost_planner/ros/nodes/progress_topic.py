"""`progress`: each hotspot's fate, as JSON."""

from __future__ import annotations

import json
import math
import time

from rclpy.node import Node
from std_msgs.msg import String

from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.ros.messages import qos

# A long list takes a while to write, so changes are gathered for this long for each hotspot.
SECONDS_A_HOTSPOT = 5e-5


class ProgressTopic:
    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._publisher = node.create_publisher(String, "progress", qos.latched())
        self._supervisor = supervisor
        self._shown: object = None
        self._next_look = -math.inf

    def update(self) -> None:
        supervisor, progress = self._supervisor, self._supervisor.progress
        if time.monotonic() < self._next_look or not (supervisor.adopted or supervisor.memory.has_resumed):
            return
        self._next_look = time.monotonic() + SECONDS_A_HOTSPOT * len(progress.hotspots)
        shown = supervisor.label, progress.hotspots, set(progress.visited), dict(progress.left_out)
        if shown == self._shown:
            return
        self._shown = shown
        hotspots = [
            {"hotspot": index, "id": hotspot.id, "fate": progress.fate(index), "reason": progress.left_out.get(index)}
            for index, hotspot in enumerate(progress.hotspots)
        ]
        self._publisher.publish(
            String(data=json.dumps({"version": 1, "state": supervisor.label, "hotspots": hotspots}))
        )
