"""The payload node on ArduCopter's firmware, through our MAVROS bridge. The valve is the autopilot's real output."""

import json

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("mavros_msgs", reason="mavros_msgs is not installed, and no wheel has it")

from turncost_planner import load_mission
from turncost_planner.ros.client import FOLLOWER_NODE, PAYLOAD_NODE
from turncost_planner.sim.firmware.streamed_flight import fly_streamed

BRAKE_MODE, RUN_OUT = 17, 1.0


class ProofIsDone(Exception):
    pass


def fly(pilot, seconds):
    """For how much of this time the valve is open, and when it last is."""
    began, rows = pilot.bridge.time, len(pilot.track)
    while pilot.bridge.time < began + seconds:
        pilot.step()
    times = [row[0] - began for row in pilot.track[rows:] if row[5]]
    return len(times) / (len(pilot.track) - rows), max(times, default=0.0)


def fly_until_spraying(pilot):
    while fly(pilot, 3)[0] < 0.8 or not pilot.bridge.is_treating:
        assert pilot.bridge.time < 3000, pilot.client.status


@pytest.mark.parametrize("switch", [{"servo": 9}, {"relay": 1}], ids=str)
@pytest.mark.usefixtures("warm_planner")
def test_the_valve_shuts_on_a_change_of_mode_and_by_itself_when_the_nodes_are_killed(arducopter, switch, tmp_path):
    file, seconds = tmp_path / "ditch.json", {}
    ditch = {"points": [[5, 0], [400, 0]]}
    file.write_text(json.dumps({"home": {"x": 0, "y": 0}, "lines": [ditch], "swath": 3, "altitude": 4, **switch}))

    def mishaps(pilot, _):
        if not pilot.bridge.is_treating:
            return
        link = pilot.bridge.link
        fly_until_spraying(pilot)
        link.send_command(*link.mode_command("guided")[:2], BRAKE_MODE)
        seconds["change of mode"] = fly(pilot, 3)[1]
        link.send_command(*link.mode_command("guided"))

        fly_until_spraying(pilot)
        pilot.nodes[FOLLOWER_NODE].process.kill()
        seconds["follower killed"] = fly(pilot, 5)[1]
        follower = pilot.start(FOLLOWER_NODE)

        fly_until_spraying(pilot)
        pilot.nodes[PAYLOAD_NODE].process.kill()
        follower.process.kill()
        seconds["both killed"] = fly(pilot, 5)[1]
        raise ProofIsDone

    with pytest.raises(ProofIsDone):
        fly_streamed(arducopter, load_mission(file), {"mission_file": str(file), "time_budget": 0.5}, mishap=mishaps)
    print(seconds)
    assert seconds["change of mode"] <= 0.3 and seconds["follower killed"] <= 0.5
    assert 0 < seconds["both killed"] <= RUN_OUT + 0.2
