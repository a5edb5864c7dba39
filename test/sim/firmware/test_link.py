"""The ground station's side of MAVLink, against a scripted autopilot on a pair of loopback sockets."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from pymavlink.dialects.v20 import common as mavlink

from turncost_planner.autopilot.items import FRAME_GLOBAL, WAYPOINT, Item
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.link import Link

ACCEPTED, ERROR = mavlink.MAV_MISSION_ACCEPTED, mavlink.MAV_MISSION_ERROR
KINDS = [mavlink.MAV_MISSION_TYPE_MISSION, mavlink.MAV_MISSION_TYPE_FENCE, mavlink.MAV_MISSION_TYPE_RALLY]
ITEMS = [Item(WAYPOINT, FRAME_GLOBAL, (0, 0, 0, 0), 47.4, 8.5 + index / 1000, 10) for index in range(3)]


def serve_uploads(port, verdicts, stored):
    """Asks for each item twice, as PX4 does when an answer is slow, and acknowledges both copies of the last.

    It gives the `verdicts` to the uploads in turn, and then accepts all.
    """
    mav, verdicts = mavlink.MAVLink(SimpleNamespace(write=port.send), srcSystem=1, srcComponent=1), iter(verdicts)
    mav.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 0)
    while data := port.recv(65536):
        message = mav.parse_char(data)
        if message.get_type() == "MISSION_COUNT":
            kind, received, verdict = message.mission_type, [], next(verdicts, ACCEPTED)
        elif message.get_type() != "MISSION_ITEM_INT":
            continue
        elif message.seq == len(received):
            received.append(message.y / 1e7)
        elif len(received) < len(ITEMS):
            continue
        if verdict != ACCEPTED:
            mav.mission_ack_send(255, 0, verdict, kind)
        elif len(received) == len(ITEMS):
            stored[kind] = received
            mav.mission_ack_send(255, 0, ACCEPTED, kind)
        else:
            for _ in range(2):
                mav.mission_request_int_send(255, 0, len(received), kind)


@contextmanager
def link_to_an_impatient_autopilot(stored, verdicts):
    with socket.socket(type=socket.SOCK_DGRAM) as ours, socket.socket(type=socket.SOCK_DGRAM) as theirs:
        ours.bind(("127.0.0.1", 0))
        theirs.connect(ours.getsockname())
        with ThreadPoolExecutor(1) as pool:
            serving = pool.submit(serve_uploads, theirs, verdicts, stored)
            link = Link(SimpleNamespace(link=ours, check_alive=lambda: serving.done() and serving.result()))
            try:
                link.wait_for("HEARTBEAT")
                yield link
            finally:
                ours.sendto(b"", theirs.getsockname())


@pytest.mark.parametrize("verdicts", [[], [ACCEPTED, ACCEPTED, ERROR, ERROR]], ids=["at once", "after errors"])
def test_each_upload_is_stored_whole_when_it_returns(verdicts):
    stored = {}
    with link_to_an_impatient_autopilot(stored, verdicts) as link:
        for kind in KINDS:
            link.upload("items", kind, ITEMS)
            assert stored.get(kind) == pytest.approx([item.longitude for item in ITEMS], abs=1e-7)


@pytest.mark.parametrize(("verdicts", "name"), [([mavlink.MAV_MISSION_NO_SPACE], "NO_SPACE"), ([ERROR] * 3, "ERROR")])
def test_a_refusal_names_the_upload_and_the_reason(verdicts, name):
    with link_to_an_impatient_autopilot({}, [ACCEPTED, *verdicts]) as link:
        link.upload("mission", KINDS[0], ITEMS)
        with pytest.raises(SimulationError, match=f"refused the geofence: MAV_MISSION_{name}"):
            link.upload("geofence", KINDS[1], ITEMS)
