"""The planner's paths, reports and heartbeat."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Sequence

from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Float64, Header, String

from turncost_planner.formats import plan_to_json
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import CancelledError, PlannerError
from turncost_planner.model.result import Plan, Route
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.onboard.supervisor.progress import MissionProgress
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import path_message
from turncost_planner.ros.messages.heartbeat import NO_PATH, path_name
from turncost_planner.ros.messages.marked_path import marked_path

RESULTS = {"path": Path, "report": String}
# The follower hears of a change of the ground once it has grown to this many metres.
_NOTICEABLE = 0.05


class Publications:
    def __init__(self, node: Node, inputs: PlannerInputs) -> None:
        self.sent: Counter[str] = Counter()
        self._node, self._inputs = node, inputs
        # A depth of one, so that a late subscriber never gets a path that has been withdrawn.
        self._results = {name: node.create_publisher(kind, name, qos.latched()) for name, kind in RESULTS.items()}
        self._preview = node.create_publisher(Path, "path_preview", qos.reliable())
        self._ground = node.create_publisher(Float64, "ground_z", qos.latched())
        self._told_ground: float | None = None
        self._heartbeat, self._vouched_for = node.create_publisher(Header, "heartbeat", qos.reliable()), NO_PATH

    def header(self) -> Header:
        frame = self._inputs.settings["frame_id"].lstrip("/")
        return Header(stamp=self._node.get_clock().now().to_msg(), frame_id=frame)

    def path(self, points: Sequence[PathPoint]) -> None:
        message = marked_path(points, self.header())
        self._vouched_for = path_name(message)
        # The beat goes first, so that no Path is out that a follower does not know to be watched.
        self.beat()
        self._send("path", message)
        if not points:
            self._node.get_logger().info("published an empty path: hold")

    def beat(self) -> None:
        self._heartbeat.publish(Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._vouched_for))

    def ground(self, reading: Reading | None) -> None:
        """Tell the z of the ground beneath the drone, where that is known, or NaN if there is no terrain."""
        told = self._told_ground
        if self._inputs.terrain_files is None:
            z, is_news = math.nan, told is None or not math.isnan(told)
        else:
            z = math.nan if reading is None else reading.ground
            is_news = not math.isnan(z) and (told is None or math.isnan(told) or abs(z - told) >= _NOTICEABLE)
        if is_news:
            self._told_ground = z
            self._ground.publish(Float64(data=z))

    def preview(self, route: Route) -> None:
        if self._preview.get_subscription_count():
            self._preview.publish(path_message(route.poses, self._inputs.settings["altitude"], self.header()))

    def report(self, plan: Plan, route: int, progress: MissionProgress) -> None:
        document = json.loads(plan_to_json(plan, progress))
        flown = {"route": route if plan.routes else None, "visited": sorted(progress.visited)}
        terms = {name: self._inputs.settings[name] for name in ("clearance", "hold", "radius_margin")}
        datum = self._inputs.ground.datum
        terms["datum"] = None if self._inputs.terrain_files is None or math.isnan(datum) else datum
        terms["has_home"] = self._inputs.home is not None
        terms["has_dry_zones"] = bool(self._inputs.dry_ground.zones)
        drone = Drone.of(self._inputs.dosing)
        terms["flow"] = 60 * drone.payload.flow or None
        if self._inputs.pulses_valve:
            terms |= {"dose_speed": drone.speed, "swath": drone.payload.swath}
        used = {"range_used": progress.range_used, "load_used": progress.tank.used}
        self._send("report", String(data=json.dumps(document | flown | terms | used)))
        self._node.get_logger().info(
            f"route {min(route + 1, len(plan.routes))} of {len(plan.routes)}: {plan.status} plan, "
            f"cost {plan.cost:.6g}, gap {plan.gap:.1%}, {len(plan.skipped)} skipped, planned in {plan.seconds:.2f} s"
        )

    def error(self, error: PlannerError) -> None:
        document = {"version": 1, "status": "error", "code": error.code, "message": str(error)}
        self._send("report", String(data=json.dumps(document)))
        if isinstance(error, CancelledError):
            self._node.get_logger().info(str(error))
        else:
            self._node.get_logger().error(f"{error.code}: {error}")

    def _send(self, topic: str, message: Path | String) -> None:
        self._results[topic].publish(message)
        self.sent[topic] += 1
