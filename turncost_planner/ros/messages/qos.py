"""Quality of service: what we offer, and how to hear a publisher whatever it offers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from turncost_planner.model.lease import LEASE
from turncost_planner.ros.distributions import PublisherEventCallbacks, SubscriptionEventCallbacks, with_message_info


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reliable(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.VOLATILE)


def best_effort(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.VOLATILE)


def leased() -> QoSProfile:
    """For a payload's state. With the deadline, DDS itself can tell a subscriber that the lease has run out."""
    profile = reliable()
    profile.deadline = Duration(seconds=LEASE)
    return profile


def quiet_publisher(node: Node, kind: type, topic: str, profile: QoSProfile) -> Publisher:
    """A publisher that does not warn of the latched subscription of `subscribe_to_any`, which it cannot serve."""
    no_mismatch_warning = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, profile, event_callbacks=no_mismatch_warning)


def subscribe_to_any(node: Node, kind: type, topic: str, callback: Callable[[Any], None], depth: int = 1) -> None:
    """Hear latched, volatile and best-effort publishers alike.

    No single profile can: a latched subscription refuses the other two, and a best-effort one misses
    what was latched and may lose a large map. So there are three, and copies are dropped undecoded.
    """
    heard: deque[tuple[int, int]] = deque(maxlen=4 * depth + 16)

    def receive(data: bytes, info: Mapping[str, Any]) -> None:
        sent = info["source_timestamp"]
        identity = sent, hash(data)
        if identity in heard:
            return
        # If a later message overtook this one, its other copies must get through to have the last word.
        for later in [other for other in heard if other[0] > sent]:
            heard.remove(later)
        heard.append(identity)
        callback(deserialize_message(data, kind))

    for profile in (latched(depth), reliable(depth), best_effort(depth)):
        no_mismatch_warning = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(
            kind, topic, with_message_info(receive), profile, event_callbacks=no_mismatch_warning, raw=True
        )
