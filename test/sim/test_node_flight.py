"""The pilot of a simulated flight records what happened when it happened."""

import os
from types import SimpleNamespace

import pytest

pytest.importorskip("rclpy")

from rclpy.duration import Duration
from std_msgs.msg import Bool

from turncost_planner.ros.client import PlannerClient
from turncost_planner.ros.loopback import stay_on_this_machine
from turncost_planner.ros.messages import qos
from turncost_planner.sim.node_flight import Pilot


def test_the_track_has_the_newest_word_on_the_payload_however_many_wait():
    stay_on_this_machine()
    with PlannerClient(f"pilot_{os.getpid()}") as client:
        client.reports.append({"status": "feasible"})
        bridge = SimpleNamespace(time=0.0, pose=(0, 0, 0, 0), is_treating=None, tick=lambda: None)
        pilot = Pilot(client, bridge, {}, None, None)
        # As in a flight, a step ends before a queue could be emptied.
        bridge.ready = lambda: pilot._payload
        payload = client.publisher("payload", Bool, qos.reliable(10))
        client.wait_until(payload.get_subscription_count, "the pilot")
        for is_on in [False] * 8 + [True]:
            payload.publish(Bool(data=is_on))
        assert payload.wait_for_all_acked(Duration(seconds=30))
        pilot.step()
    assert pilot.track[-1][5]
