"""Starting, spinning and stopping nodes."""

from __future__ import annotations

import atexit
import gc
import signal
import sys
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import rclpy
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from turncost_planner.model.errors import InputError
from turncost_planner.ros.distributions import NodeExecutor

Result = TypeVar("Result")
# Those that end a process unless it catches them, and that leave it sound enough to tidy up.
_OTHER_DEADLY_SIGNALS = [
    getattr(signal, f"SIG{name}")
    for name in ("HUP", "QUIT", "ABRT", "USR1", "USR2", "ALRM", "VTALRM", "PROF", "XCPU", "IO", "PWR")
    if hasattr(signal, f"SIG{name}")
]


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
    """Spin a node until a signal or an exception ends it, and return the exit status.

    `destroy_node` runs either way, and can still publish: rclpy's own handlers would close the context first.
    """
    # Collecting numba's objects at exit would take half a second.
    atexit.register(gc.freeze)
    signals: list[int] = []
    # One that is ignored, as `nohup` ignores SIGHUP, would not end the node.
    deadly = [number for number in _OTHER_DEADLY_SIGNALS if signal.getsignal(number) is signal.SIG_DFL]
    for stop in (signal.SIGINT, signal.SIGTERM, *deadly):
        signal.signal(stop, lambda number, _frame: signals.append(number))
    try:
        rclpy.init(args=None if arguments is None else list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    try:
        node = create()
        executor = NodeExecutor()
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
