"""The real planner and follower processes with a point for a drone, to see what the payload does in a mishap.

It needs no simulator. The tests and `benchmarks/spraying.py` use it.
"""

from __future__ import annotations

import json
import os
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scipy.spatial import KDTree
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from turncost_planner.kernels.compiling import Floats
from turncost_planner.onboard.payload_lease import PayloadLease
from turncost_planner.ros.client import FOLLOWER_NODE, NodeProcess, PlannerClient
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import odometry_message
from turncost_planner.ros.parameter_file import NODE_NAME
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sweeping.figures import legs_where

STEP = 1 / 30
# Seconds by which the drone lags its velocity commands, as the follower assumes by default.
_LAG = 0.25
_CALM_PACE = 4.0


class Moment(NamedTuple):
    time: float
    x: float
    y: float
    z: float
    is_spraying: bool


class SprayTrial(ExitStack):
    """A drone that starts on the ground at (0, 0), with a valve that obeys the lease on `payload`.

    It flies at the pace of the wall clock. With `lockstep`, time is simulated and waits for the follower too, so that a
    busy machine changes little. While `pilot` is a velocity, the drone flies that and ignores the follower.
    """

    def __init__(self, planning: Mapping[str, Any], *, lockstep: bool = True, log: Any = None) -> None:
        super().__init__()
        stay_on_this_machine()
        self.time, self.position, self.velocity = 1.0, np.zeros(3), np.zeros(3)
        self.pilot: tuple[float, float, float] | None = None
        self.track: list[Moment] = []
        self.last_word: bool | None = None
        self._planning, self._lockstep, self._log = planning, lockstep, log
        self._namespace = f"turncost_trial_{os.getpid()}_{id(self):x}"
        self._arguments = ["-r", "/clock:=clock", "-p", f"use_sim_time:={str(lockstep).lower()}"]
        self._yaw, self._stepped_at = 0.0, time.monotonic()
        self._valve = PayloadLease(lambda: self.time if lockstep else time.monotonic())

    def __enter__(self) -> SprayTrial:
        self.client = client = self.enter_context(PlannerClient(self._namespace))
        client.node.create_subscription(Bool, "payload", self._on_payload, qos.reliable(100))
        self._commands = client.collect(TwistStamped, "setpoint_velocity/cmd_vel", qos.reliable(10))
        self._progress = client.collect(String, "progress", qos.latched())
        client.publisher("odom", Odometry, qos.latched(10))
        self.start_planner()
        self.start_follower()
        return self

    def start_planner(self) -> None:
        self.planner, self.client.status = self._start(self._planning), {}

    def start_follower(self) -> None:
        self._commands.clear()
        self.follower = self._start({"output": "velocity"}, module=FOLLOWER_NODE)

    def _start(self, parameters: Mapping[str, Any], **options: Any) -> NodeProcess:
        node = NodeProcess(self._namespace, parameters, arguments=self._arguments, log=self._log, **options)
        self.callback(node.stop, signal.SIGKILL)
        return node

    @property
    def is_spraying(self) -> bool:
        return self._valve.is_on

    @property
    def progress(self) -> dict[str, Any]:
        return json.loads(self._progress[-1].data) if self._progress else {}

    def call(self, service: str) -> None:
        """Call one of the planner's services while the drone flies on."""
        client = self.client.node.create_client(Trigger, f"{NODE_NAME}/{service}")
        self.fly_until(client.service_is_ready, f"the service {service}")
        self.fly_until(client.call_async(Trigger.Request()).done, f"an answer from {service}")

    def fly(self, seconds: float) -> None:
        end = self.time + seconds
        self.fly_until(lambda: self.time >= end, "the time to pass", seconds + 1)

    def fly_until(self, condition: Callable[[], object], what: str, seconds: float = 180.0) -> None:
        give_up = self.time + seconds
        while not condition():
            if self.time > give_up:
                raise SimulationError(f"waited {seconds:g} s for {what} at {self.position}: {self.client.status}")
            self._step()

    def sprayed(self, since: float = 0.0) -> Floats:
        """The legs of the true track that were flown from this time on with the valve open."""
        rows = np.array([moment for moment in self.track if moment.time >= since])
        return legs_where(rows[:, 1:3], rows[1:, 4] > 0)

    def seconds_sprayed(self, since: float) -> float:
        """How long after this time the valve was last open."""
        return max([0.0, *(moment.time - since for moment in self.track if moment.is_spraying)])

    def metres_sprayed_twice(self, mishap: float, swath: float) -> float:
        """How far later runs come within a quarter of a swath of what was sprayed until a mishap shut the valve."""
        rows = np.array(self.track)
        steps = np.hypot(*np.diff(rows[:, 1:3], axis=0, prepend=rows[:1, 1:3]).T)
        is_open = rows[:, 4] > 0
        is_later = rows[:, 0] > rows[(rows[:, 0] > mishap) & ~is_open, 0][0]
        distances, _ = KDTree(rows[is_open & ~is_later, 1:3]).query(rows[:, 1:3])
        return float(steps[is_open & is_later & (distances <= swath / 4)].sum())

    def _on_payload(self, message: Bool) -> None:
        self.last_word = message.data
        self._valve.hear(message.data)

    def _step(self) -> None:
        client, answers = self.client, len(self._commands)
        x, y, z = self.position.tolist()
        message = odometry_message(x, y, self._yaw, z)
        # The follower reads only the speed, which is the same in the body's frame.
        message.twist.twist.linear.x = float(np.linalg.norm(self.velocity))
        message.header.stamp = (Time(seconds=self.time) if self._lockstep else client.node.get_clock().now()).to_msg()
        if self._lockstep:
            client.publisher("clock", Clock, qos.reliable()).publish(Clock(clock=message.header.stamp))
        client.publish("odom", message)
        # A solve and the heartbeat go by the wall clock, so only a calm flight may run ahead of it.
        is_calm = client.status.get("state") == "path_ready" and self.planner.process.poll() is None
        pace = _CALM_PACE if self._lockstep and is_calm else 1.0
        client.spin_for(self._stepped_at + STEP / pace - time.monotonic())
        is_following = self.follower.process.poll() is None and answers > 0
        if self._lockstep and is_following:
            give_up = time.monotonic() + 1.0
            client.wait_until(lambda: len(self._commands) > answers or time.monotonic() > give_up, "the follower")
        seconds = STEP if self._lockstep else time.monotonic() - self._stepped_at
        self._stepped_at = time.monotonic()
        # As an autopilot does, it stops when its commands cease.
        twist = (self._commands[-1] if is_following else TwistStamped()).twist
        wanted = self.pilot or (twist.linear.x, twist.linear.y, twist.linear.z)
        self.velocity += (np.array(wanted) - self.velocity) * min(seconds / _LAG, 1.0)
        if self.position[2] <= 0 and self.velocity[2] <= 0:
            self.velocity[:] = 0.0
        self.position += self.velocity * seconds
        self._yaw += twist.angular.z * seconds
        is_spraying = self.is_spraying
        self.time += seconds
        x, y, z = self.position.tolist()
        self.track.append(Moment(self.time, x, y, z, is_spraying))
