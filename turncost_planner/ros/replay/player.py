"""Plays messages into a real planner node in lockstep, so that no machine load can change the result."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.ros.distributions import NodeExecutor
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.frames import TF_TOPICS
from turncost_planner.ros.nodes.planner_node import PlannerNode
from turncost_planner.ros.nodes.publications import RESULTS
from turncost_planner.ros.nodes.running import spin_until
from turncost_planner.ros.nodes.subscriptions import INPUTS
from turncost_planner.ros.replay.bags import Entry

PLAYED = {name: topic.kind for name, topic in INPUTS.items()} | TF_TOPICS


def play(entries: Iterable[Entry], ros_arguments: Sequence[str]) -> list[Entry]:
    """What the node publishes on `path` and `report`. Bag time stands still while it plans."""
    # A replayed Path must never reach a drone: stay on this machine, in a namespace that nobody listens to.
    stay_on_this_machine()
    namespace = f"/replay_{secrets.token_hex(6)}"
    rules = [f"__ns:={namespace}", *(f"/{name}:={name}" for name in ("clock", "tf", "tf_static", "diagnostics"))]
    isolation = [word for rule in rules for word in ("-r", rule)]
    with ExitStack() as cleanup:
        context = Context()
        try:
            rclpy.init(
                args=["--ros-args", *isolation, *ros_arguments, "-p", "use_sim_time:=true", "-p", 'state_file:=""'],
                context=context,
            )
        except RuntimeError as error:
            raise InputError(f"bad parameters: {error}") from None
        cleanup.callback(rclpy.try_shutdown, context=context)
        try:
            return _Player(context, cleanup).run(entries)
        except TimeoutError as error:
            raise PlannerError(f"the replay {error}") from None


class _Player:
    def __init__(self, context: Context, cleanup: ExitStack) -> None:
        self._time = self._start = 0
        self._heard: list[Entry] = []
        self._planner = PlannerNode(clock=lambda: self._seconds(self._time), context=context)
        cleanup.callback(self._planner.destroy_node)
        node = rclpy.create_node("turncost_replay", context=context)
        cleanup.callback(node.destroy_node)
        self._executor = NodeExecutor(context=context)
        cleanup.callback(self._executor.shutdown)
        for member in (self._planner, node):
            self._executor.add_node(member)
        self._wait_until = partial(spin_until, self._executor)
        self._clock = node.create_publisher(Clock, "clock", qos.reliable())
        self._publishers = {name: node.create_publisher(kind, name, qos.latched()) for name, kind in PLAYED.items()}
        for name, kind in RESULTS.items():
            node.create_subscription(kind, name, partial(self._hear, name), qos.latched(100))

    def run(self, entries: Iterable[Entry]) -> list[Entry]:
        supervisor = self._planner.supervisor
        self._wait_until(lambda: supervisor.label != "starting", "the planner to start", timeout=None)
        for index, entry in enumerate(entries):
            if index == 0:
                self._time = self._start = entry.time
            self._plan_until(entry.time)
            self._set_time(entry.time)
            supervisor.tick()
            self._deliver(entry)
        self._plan_until(None)
        if not any(entry.topic == "path" for entry in self._heard):
            reason = supervisor.failure or next(iter(supervisor.inputs.faults.values()), None)
            raise InputError(
                f"no path came out: {reason or 'the bag has no ' + ' or '.join(supervisor.situation.missing())}"
            )
        return self._heard

    def _seconds(self, time: float) -> float:
        return (time - self._start) / 1e9

    def _hear(self, topic: str, message: Any) -> None:
        self._heard.append(Entry(self._time, topic, message))

    def _plan_until(self, limit: int | None) -> None:
        """Let the planner do all work that is due by this time of the bag, or with None all that there is."""
        supervisor = self._planner.supervisor
        self._wait_until(
            lambda: not supervisor.inputs.awaits_terrain or supervisor.inputs.faults, "the terrain", timeout=None
        )
        supervisor.tick()
        while (due := supervisor.due) is not None and (limit is None or due <= self._seconds(max(limit, self._time))):
            if due > self._seconds(self._time):
                # A microsecond over, so that rounding cannot leave the clock just short.
                time = self._start + round(due * 1e9) + 1000
                self._set_time(time if limit is None else min(time, limit))
            self._wait_until(self._is_idle, "a plan", timeout=None)
        self._wait_until(lambda: len(self._heard) >= self._planner.publications.sent.total(), "the planner's output")

    def _is_idle(self) -> bool:
        due = self._planner.supervisor.due
        return due is None or due > self._seconds(self._time)

    def _set_time(self, time: int) -> None:
        """Move the planner's clock forward.

        The node's stamps change first: once its own clock moves, it may plan and publish.
        """
        time = max(time, self._time)

        def has_arrived() -> bool:
            if self._planner.get_clock().now().nanoseconds == time:
                return True
            self._clock.publish(Clock(clock=Time(nanoseconds=time).to_msg()))
            return False

        self._wait_until(has_arrived, "the clock")
        self._time = time

    def _deliver(self, entry: Entry) -> None:
        received = self._planner.input_topics.received
        before = received[entry.topic]
        self._publishers[entry.topic].publish(entry.message)
        self._wait_until(lambda: received[entry.topic] > before, f"the planner to read {entry.topic}")
