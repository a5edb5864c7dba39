"""Where the rclpy of Humble differs from that of Jazzy and later. No other module asks which one it runs on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter

# By what rclpy has, since ROS_DISTRO is set only in a shell that has sourced ROS.
_IS_HUMBLE = find_spec("rclpy.event_handler") is None

if TYPE_CHECKING or not _IS_HUMBLE:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
else:
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

__all__ = [
    "LOCAL_DISCOVERY",
    "NodeExecutor",
    "PublisherEventCallbacks",
    "SubscriptionEventCallbacks",
    "after_parameters_are_set",
    "with_message_info",
]

# The environment that keeps discovery on this machine. Humble ignores the later variable, and Jazzy warns of Humble's.
LOCAL_DISCOVERY = {"ROS_LOCALHOST_ONLY": "1"} if _IS_HUMBLE else {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}

InformedCallback = Callable[[Any, Mapping[str, Any]], None]


def with_message_info(callback: InformedCallback) -> Any:
    """A subscription's callback that is given each message and its info. Spin its node with a `NodeExecutor`."""
    return _Informed(callback) if _IS_HUMBLE else callback


@dataclass(frozen=True)
class _Informed:
    """Humble passes a callback one argument, so the message and its info come as a pair."""

    callback: InformedCallback

    def __call__(self, taken: tuple[Any, Mapping[str, Any]]) -> None:
        self.callback(*taken)


class NodeExecutor(SingleThreadedExecutor):
    """The executor for our nodes. Humble's own takes a message's info from DDS, and then drops it."""

    def _take_subscription(self, sub: Any) -> Any:
        if not isinstance(sub.callback, _Informed):
            return super()._take_subscription(sub)
        with sub.handle:
            return sub.handle.take_message(sub.msg_type, sub.raw)


def after_parameters_are_set(node: Node, callback: Callable[[Sequence[Parameter]], None]) -> None:
    """Call back once a change of parameters has passed every check and is stored."""
    if not _IS_HUMBLE:
        node.add_post_set_parameters_callback(callback)
        return
    # Humble calls back only beforehand, when another callback may still refuse. Every change goes through this method.
    store = node._set_parameters_atomically

    def store_and_call_back(parameters: list[Parameter], *arguments: Any, **options: Any) -> Any:
        result = store(parameters, *arguments, **options)
        if result.successful:
            callback(parameters)
        return result

    node._set_parameters_atomically = store_and_call_back  # type: ignore[method-assign, assignment]
