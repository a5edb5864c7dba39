"""Starting, spinning and stopping nodes."""

from __future__ import annotations

import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from turncost_planner.model.errors import InputError

Result = TypeVar("Result")


def spin_until(
    executor: Executor, condition: Callable[[], Result | None], what: str, timeout: float | None = 60.0
) -> Result:
    """Spin until the condition has a true value, and return that. A timeout of None waits for ever."""
    began = time.monotonic()
    while not (value := condition()):
        if timeout is not None and time.monotonic() > began + timeout:
            raise TimeoutError(f"waited {timeout:g} s for {what}")
        executor.spin_once(timeout_sec=0.02)
    return value


def run_node(create: Callable[[], Node], arguments: Sequence[str] | None = None) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the exit status.

    rclpy's own handlers would close the context first. With ours, `destroy_node` can still publish.
    """
    signals: list[int] = []
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _frame: signals.append(number))
    try:
        rclpy.init(args=None if arguments is None else list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    try:
        node = create()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not signals:
                executor.spin_once(timeout_sec=0.1)
        finally:
            node.destroy_node()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0
