"""A node with a client and a pretend drone, and the sites that the tests fly over."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import rclpy
import shapely
from acceptance.missions import rectangle
from builtin_interfaces.msg import Time
from rclpy.context import Context
from rosgraph_msgs.msg import Clock

from turncost_planner import Grid, Hotspot, Mission
from turncost_planner.onboard.tracking.odometry import JUMP
from turncost_planner.ros.client import PlannerClient, ros_arguments
from turncost_planner.ros.distributions import NodeExecutor
from turncost_planner.ros.messages import builders, qos
from turncost_planner.ros.nodes.planner_node import PlannerNode

# The pretend drone speaks only when it moves.
QUICK = {"require_map": False, "time_budget": 0.5, "max_odom_age": 3600}
# A busy machine gets less done in a time budget, so a test that names none has its plans made by work.
BY_WORK = {"work_limit": 0.3}
# Longer than any wait in a test: a result in time shows that the solve was cut short.
ENDLESS = 3600
HOME = (5.0, 5.0)
RING = [Hotspot(x, y) for x, y in [(30, 5), (55, 10), (55, 35), (30, 45), (5, 35)]]
SHED = rectangle(22, 18, 38, 28)
YARD = Mission(hotspots=RING, obstacles=[SHED], home=HOME)


def quick(parameters):
    return QUICK | ({} if "time_budget" in parameters else BY_WORK) | parameters


def crowd(count=400, seed=0):
    """Too many hotspots to prove a tour optimal, so that the solve lasts for its whole budget."""
    return [Hotspot(x, y) for x, y in np.random.default_rng(seed).uniform(3, 47, (count, 2))]


def grid_with(*boxes):
    """60 m by 50 m in half-metre cells, blocked in each (left, bottom, right, top)."""
    blocked = np.zeros((100, 120), bool)
    for left, bottom, right, top in boxes:
        blocked[int(2 * bottom) : math.ceil(2 * top), int(2 * left) : math.ceil(2 * right)] = True
    return Grid(blocked, 0.5)


def points_of(path):
    return [(stamped.pose.position.x, stamped.pose.position.y) for stamped in path.poses]


def passes(path, hotspots):
    """The indices of the hotspots that are poses of the path, in flying order."""
    return [i for point in points_of(path) for i, h in enumerate(hotspots) if math.dist(point, (h.x, h.y)) < 1e-5]


def distance(path, obstacle):
    shape = obstacle if isinstance(obstacle, shapely.Geometry) else shapely.Polygon(obstacle.exterior)
    return shapely.LineString(points_of(path)).distance(shape)


def box_on(first, second, half=1.5):
    x, y = np.mean([first, second], axis=0)
    return x - half, y - half, x + half, y + half


class Rig(PlannerClient):
    """It looks into the node only to know when a message has been dealt with. Results come over DDS."""

    def __init__(self, namespace, parameters):
        super().__init__(namespace)
        self._node_context = Context()
        rclpy.init(args=[*ros_arguments(namespace, parameters), "-r", "/clock:=clock"], context=self._node_context)
        self.planner = PlannerNode(context=self._node_context)
        self._stopped = False
        self._thread = ThreadPoolExecutor(1)
        self._spinning = self._thread.submit(self._spin)
        self.wait_until(lambda: self.node.count_publishers("path") and self.status, "discovery")

    def _spin(self):
        executor = NodeExecutor(context=self._node_context)
        executor.add_node(self.planner)
        while not self._stopped:
            executor.spin_once(timeout_sec=0.02)
        executor.shutdown()

    def __exit__(self, *_):
        self._stopped = True
        self._thread.shutdown()
        self.planner.destroy_node()
        rclpy.try_shutdown(context=self._node_context)
        super().__exit__()
        self._spinning.result()

    def _received(self, topic):
        return self.planner.input_topics.received[topic]

    def wait_until(self, condition, what, timeout=60):
        return super().wait_until(
            lambda: self._spinning.result() if self._spinning.done() else condition(), what, timeout
        )

    def settle(self):
        """Wait until nothing is being planned and all output has arrived."""
        supervisor, sent = self.planner.supervisor, self.planner.publications.sent
        for _ in range(2):
            self.wait_until(lambda: supervisor.label != "planning", "the end of planning")
            # The answer comes after whatever callback the node is in.
            assert self.set_parameters().successful
        self.wait_until(lambda: (len(self.paths), len(self.reports)) == (sent["path"], sent["report"]), "all output")

    def plan(self, mission):
        self.publish_mission(mission)
        self.settle()
        assert self.reports[-1]["status"] != "error", self.reports[-1]
        return self.paths[-1]

    def refusal(self, topic, message):
        """The error on `report`, once /diagnostics tells the same."""
        seen = len(self.reports)
        self.deliver(topic, message)
        report = self.wait_for_report(seen)
        assert report["status"] == "error"
        self.wait_until(lambda: self.status["message"] == report["message"], "the error on /diagnostics")
        assert self.status["code"] == report["code"]
        return report

    def set_clock(self, seconds):
        def has_arrived():
            self.publisher("clock", Clock, qos.reliable()).publish(Clock(clock=Time(sec=seconds)))
            return self.planner.get_clock().now().nanoseconds == seconds * 10**9

        self.wait_until(has_arrived, "the clock")

    def fly(self, points, step=JUMP, z=0.0):
        """The pretend drone takes no time, so a longer `step` than this is doubted after a run of short ones."""
        for here, there in pairwise(points):
            yaw = math.atan2(there[1] - here[1], there[0] - here[0])
            for x, y in np.linspace(here, there, 2 + int(math.dist(here, there) / step)):
                self.deliver("odom", builders.odometry_message(x, y, yaw, z))

    def fly_past(self, path, hotspots, count):
        """Fly to the `count`th hotspot and 3 m on. Returns the hotspots passed and where the drone is."""
        passed, points = passes(path, hotspots)[:count], points_of(path)
        last = points.index((hotspots[passed[-1]].x, hotspots[passed[-1]].y))
        here = shapely.LineString(points[last:]).interpolate(3).coords[0]
        self.fly([*points[: last + 1], here])
        return passed, here
