"""`companion.launch.py` beside the real MAVROS, on ArduCopter's firmware at stock parameters, in real time."""

import json
import math
import socket
import time
from contextlib import ExitStack

import pytest
import shapely

pytest.importorskip("rclpy")

from acceptance.missions import rectangle
from pymavlink.dialects.v20 import common as mavlink
from ros.launching import launched, require_packages

from turncost_planner import Origin
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.ros.client import PlannerClient
from turncost_planner.ros.messages import builders
from turncost_planner.sim.firmware.link import Link
from turncost_planner.sim.firmware.simulator import running_simulator

# The autopilot's (0, 0) is at HOME, and its barometer has drifted by DRIFT metres since it was switched on.
HOME, DRIFT = (100.0, 50.0), 1.7
ALTITUDE, CLEARANCE, SERVO = 4.0, 2.0, 9
DITCH = [(140.0, 50.0), (140.0, 70.0)]
HOTSPOT = (100.0, 70.0)


class Field:
    """The simulator, MAVROS and our nodes. `link` is the pilot's, on another port than MAVROS's."""

    def __init__(self, stack, program):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.link = Link(stack.enter_context(running_simulator(program, companion_port=port)))
        stack.enter_context(launched("apm.launch", f"fcu_url:=udp://127.0.0.1:{port}@", package="mavros"))
        self.client = stack.enter_context(PlannerClient())
        self.link.connect()
        self.link.set_parameter(f"SERVO{SERVO}_TRIM", 1000)
        self.link.watch_payload(Drone.of(Mission(servo=SERVO)).payload)
        self.link.set_parameter("SIM_BARO_GLITCH", DRIFT)
        self.start = self.link.truths[-1]
        here = LocalFrame(Origin(self.start.latitude, self.start.longitude))
        self.origin = Origin(*here.to_degrees([-HOME[0], -HOME[1]])[0][::-1].tolist())
        self._frame = LocalFrame(self.origin)

    def place(self, truth):
        return tuple(self._frame.to_metres([truth.longitude, truth.latitude])[0])

    def wait_until(self, condition, what, timeout=180):
        self.client.wait_until(lambda: self.link.catch_up() or condition(), what, timeout)

    def insist(self, command, condition, what):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, f"the autopilot did not {what}"
            self.link.send_command(*command)
            self.client.spin_for(0.5)
            self.link.catch_up()

    def take_off(self):
        link = self.link
        link.command("enter GUIDED", *link.mode_command("guided"))
        self.insist((mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1), lambda: link.is_armed, "arm")
        link.command("take off", mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, 2.0)


@pytest.mark.usefixtures("warm_planner")
def test_a_mission_with_a_replan_is_flown_and_sprayed_through_the_real_mavros(arducopter, tmp_path):
    require_packages("mavros", "turncost_planner")
    with ExitStack() as stack:
        field = Field(stack, arducopter)
        link, client, file = field.link, field.client, tmp_path / "mission.json"
        mission = {
            "origin": field.origin._asdict(),
            "home": {"x": HOME[0] - 40, "y": HOME[1]},
            "hotspots": [{"x": HOTSPOT[0], "y": HOTSPOT[1]}],
            "lines": [{"points": DITCH}],
        }
        file.write_text(json.dumps(mission | {"swath": 3, "altitude": ALTITUDE, "clearance": CLEARANCE}))
        stack.enter_context(
            launched("companion.launch.py", "autopilot:=ardupilot", f"servo:={SERVO}", f"mission_file:={file}")
        )
        field.wait_until(lambda: "stands 40 m from" in client.status.get("message", ""), "the wrong home's refusal")
        assert not (client.paths and client.paths[-1].poses)

        client.publish("home", builders.home_message(*HOME))
        field.wait_until(lambda: client.status["message"] == "path ready", "a plan, and all streams")
        assert link.latest["LOCAL_POSITION_NED"].z < -DRIFT / 2
        field.take_off()
        field.wait_until(lambda: math.dist(field.place(link.truths[-1]), HOME) > 3, "the drone to set off")

        route = shapely.LineString([(each.pose.position.x, each.pose.position.y) for each in client.paths[-1].poses])
        x, y = route.interpolate(route.length - 12).coords[0]
        lorry, seen = rectangle(x - 1, y - 1, x + 1, y + 1), len(client.paths)
        client.publish("obstacles", builders.obstacles_message([lorry]))
        field.wait_until(lambda: any(path.poses for path in client.paths[seen:]), "the replan")
        field.wait_until(lambda: not link.is_armed, "the landing", timeout=400)

    track = shapely.LineString([field.place(truth) for truth in link.truths])
    sprayed = shapely.MultiPoint([field.place(truth) for truth in link.truths if truth.is_treating])
    heights = [truth.height - field.start.height for truth in link.truths if truth.is_treating]
    work = shapely.union(shapely.LineString(DITCH), shapely.Point(HOTSPOT))
    figures = {
        "clearance": track.distance(shapely.Polygon(lorry.exterior)),
        "miss": track.distance(shapely.Point(HOTSPOT)),
        "landing": math.dist(track.coords[-1], HOME),
        "height error": max(abs(height - ALTITUDE) for height in heights),
        "ditch sprayed": sprayed.buffer(1.5).intersection(shapely.LineString(DITCH)).length / math.dist(*DITCH),
        "furthest spray": max(point.distance(work) for point in sprayed.geoms),
    }
    print(figures)
    assert client.status["state"] == "finished"
    assert figures["clearance"] >= 0.8 * CLEARANCE and figures["miss"] <= 0.5 and figures["landing"] <= 1.0
    assert figures["height error"] <= 0.5 and figures["ditch sprayed"] >= 0.98 and figures["furthest spray"] <= 3.0
