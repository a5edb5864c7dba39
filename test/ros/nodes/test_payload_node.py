"""The payload node's refusals, which need no MAVROS. test/sim/firmware has it switch a real autopilot's output."""

import pytest

from turncost_planner.ros.client import PAYLOAD_NODE, NodeProcess


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"autopilot": "px4"}, "either relay or servo"), ({"autopilot": "ardupilot", "servo": 2}, "drives a motor")],
)
def test_a_switch_that_cannot_work_ends_the_node_with_the_reason(tmp_path, parameters, message):
    log = tmp_path / "log"
    with log.open("w") as output, NodeProcess("bad", parameters, module=PAYLOAD_NODE, log=output) as node:
        assert node.process.wait(60) == 2
    assert message in log.read_text() and "Traceback" not in log.read_text()
