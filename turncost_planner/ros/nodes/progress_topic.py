"""`progress`: each hotspot's fate and the share treated of each area and line, as JSON."""

from __future__ import annotations

import json
import time
from collections import Counter

from rclpy.node import Node
from std_msgs.msg import String

from turncost_planner.model.mission import Area
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.ros.messages import qos

# A long list takes a while to write, so changes are gathered for this long for each hotspot.
SECONDS_A_HOTSPOT = 5e-5
# Shares are measured at most this often, and take no more than this share of the time.
SHARES_PERIOD, SHARES_DUTY = 0.5, 0.05


class ProgressTopic:
    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._publisher = node.create_publisher(String, "progress", qos.latched())
        self._supervisor = supervisor
        self._shown: object = None
        self._next_look = time.monotonic()

    def update(self) -> None:
        supervisor, progress = self._supervisor, self._supervisor.progress
        if time.monotonic() < self._next_look or not (supervisor.adopted or supervisor.memory.has_resumed):
            return
        self._next_look = time.monotonic() + SECONDS_A_HOTSPOT * len(progress.hotspots)
        shown: tuple[object, ...] = supervisor.label, progress.hotspots, set(progress.visited), dict(progress.left_out)
        payload, dry = supervisor.situation.payload.best.state, supervisor.situation.dry_hotspots
        shown += (progress.treatment.version, supervisor.inputs.settings["swath"], payload, dry)
        if shown == self._shown:
            return
        self._shown = shown
        reasons = dict.fromkeys(dry, "dry") | progress.left_out
        hotspots = [
            {"hotspot": index, "id": hotspot.id, "fate": progress.fate(index), "reason": reasons.get(index)}
            for index, hotspot in enumerate(progress.hotspots)
        ]
        document: dict[str, object] = {"version": 1, "state": supervisor.label, "payload": payload.value}
        document |= {"hotspots": hotspots, "swept": self._swept()}
        self._publisher.publish(String(data=json.dumps(document)))

    def _swept(self) -> list[dict[str, object]]:
        treatment, began, counts = self._supervisor.progress.treatment, time.monotonic(), Counter[str]()
        swath, swept = self._supervisor.inputs.settings["swath"], list[dict[str, object]]()
        shares = (trail.shares(treatment.shapes, swath) for trail in (treatment.wetted, treatment.unconfirmed))
        for item, share, unconfirmed in zip(treatment.shapes, *shares, strict=True):
            kind = "area" if isinstance(item, Area) else "line"
            name = {"kind": kind, "index": counts[kind], "id": item.id}
            swept.append({**name, "share": round(share, 4), "unconfirmed": round(unconfirmed, 4)})
            counts[kind] += 1
        if swept:
            self._next_look = max(self._next_look, began + max(SHARES_PERIOD, (time.monotonic() - began) / SHARES_DUTY))
        return swept
