"""Driving a planner node from Python: for the demo, the benchmarks and the tests."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import IO, Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.context import Context
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger

from turncost_planner.model.mission import Mission
from turncost_planner.ros.distributions import NodeExecutor
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import mission_messages
from turncost_planner.ros.nodes.running import Result, spin_until
from turncost_planner.ros.parameter_file import NODE_NAME, parameter_arguments

# The first start ever compiles the kernels.
START_TIMEOUT = 600.0
PLANNER_NODE = "turncost_planner.ros.nodes.planner_node"
FOLLOWER_NODE = "turncost_planner.ros.nodes.follower_node"
PAYLOAD_NODE = "turncost_planner.ros.nodes.payload_node"


def ros_arguments(namespace: str, parameters: Mapping[str, Any]) -> list[str]:
    return ["--ros-args", "-r", f"__ns:=/{namespace.strip('/')}", *parameter_arguments(parameters)]


class NodeProcess(AbstractContextManager["NodeProcess"]):
    """One of our nodes in a process of its own, which ends with the `with` block."""

    def __init__(
        self,
        namespace: str = "",
        parameters: Mapping[str, Any] | None = None,
        *,
        module: str = PLANNER_NODE,
        arguments: Sequence[str] = (),
        log: IO[Any] | int | None = None,
    ) -> None:
        command = [sys.executable, "-m", module, *ros_arguments(namespace, parameters or {}), *arguments]
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self, how: int = signal.SIGINT) -> int:
        self.process.send_signal(how)
        try:
            return self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


class PlannerClient(AbstractContextManager["PlannerClient"]):
    """Publishes a planner's inputs and collects its outputs. It spins only inside its own `wait` methods."""

    def __init__(self, namespace: str = "", planner: NodeProcess | None = None) -> None:
        self.planner_process = planner
        self._context = Context()
        rclpy.init(args=[], context=self._context)
        name = f"turncost_client_{os.getpid()}_{id(self):x}"
        self.node = rclpy.create_node(name, namespace=namespace, context=self._context, start_parameter_services=False)
        self._executor = NodeExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers: dict[str, Publisher] = {}
        self._services: dict[str, Any] = {}
        self.paths: list[Path] = self.collect(Path, "path", qos.latched(100))
        self.reports: list[dict[str, Any]] = []
        self.node.create_subscription(String, "report", self._note_report, qos.latched(100))
        # The newest diagnostics of this planner: its values, with `level` and `message`.
        self.status: dict[str, Any] = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._note_status, qos.reliable(100))

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.try_shutdown(context=self._context)

    def collect(self, kind: type, topic: str, profile: QoSProfile) -> list[Any]:
        """A list that grows with each message on the topic."""
        messages: list[Any] = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), profile)
        return messages

    def publisher(self, topic: str, kind: type, profile: QoSProfile | None = None) -> Publisher:
        """The topic's publisher, latched unless its first use says otherwise."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, profile or qos.latched())
        return self._publishers[topic]

    def publish(self, topic: str, message: Any) -> None:
        self.publisher(topic, type(message)).publish(message)

    def deliver(self, topic: str, message: Any, timeout: float = 60.0) -> None:
        """Publish, and wait until the planner has read the message."""
        self.wait_until(lambda: self.status, "diagnostics", timeout)
        before = self._received(topic)
        self.publish(topic, message)
        self.wait_until(lambda: self._received(topic) > before, f"the planner to read {topic}", timeout)

    def publish_mission(self, mission: Mission, frame: str = "map") -> None:
        """Send a mission to a running planner, which must have `builders.mission_parameters` set."""
        self.wait_until_ready()
        for topic, message in mission_messages(mission, frame).items():
            self.deliver(topic, message)

    def wait_until(self, condition: Callable[[], Result | None], what: str, timeout: float = 60.0) -> Result:
        def check() -> Result | None:
            if self.planner_process is not None and self.planner_process.process.poll() is not None:
                raise ChildProcessError(f"the planner ended with status {self.planner_process.process.returncode}")
            return condition()

        try:
            return spin_until(self._executor, check, what, timeout)
        except TimeoutError as error:
            raise TimeoutError(f"{error}; the planner's status is {self.status}") from None

    def spin_for(self, seconds: float) -> None:
        """Take messages for this long, and at least one that is waiting."""
        end = time.monotonic() + seconds
        self._executor.spin_once(timeout_sec=0.0)
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def wait_until_ready(self, timeout: float = START_TIMEOUT) -> None:
        self.wait_until(lambda: self.status.get("state", "starting") != "starting", "the planner to start", timeout)

    def wait_for_path(self, after: int = 0, timeout: float = 60.0) -> Path:
        """The first Path with poses, leaving out the first `after` of `paths`."""
        return self.wait_until(lambda: next((p for p in self.paths[after:] if p.poses), None), "a path", timeout)

    def wait_for_report(self, after: int = 0, timeout: float = 60.0) -> dict[str, Any]:
        return self.wait_until(lambda: self.reports[after:], "a report", timeout)[0]

    def call(self, service: str, request: Any = None, kind: Any = Trigger, timeout: float = 60.0) -> Any:
        """Call one of the planner's services, such as `replan`."""
        if service not in self._services:
            self._services[service] = self.node.create_client(kind, f"{NODE_NAME}/{service}")
        self.wait_until(self._services[service].service_is_ready, f"the service {service}", timeout)
        future = self._services[service].call_async(request or kind.Request())
        self.wait_until(future.done, f"an answer from {service}", timeout)
        return future.result()

    def set_parameters(self, **values: Any) -> Any:
        """Set all or none; the result has `successful` and `reason`."""
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        return self.call("set_parameters_atomically", request, SetParametersAtomically).result

    def _received(self, topic: str) -> int:
        return int(self.status.get(f"received {topic}", 0))

    def _note_report(self, message: String) -> None:
        self.reports.append(json.loads(message.data))

    def _note_status(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id == f"{self.node.get_namespace().rstrip('/')}/{NODE_NAME}":
                values = {pair.key: pair.value for pair in status.values}
                self.status = values | {"level": status.level, "message": status.message}
