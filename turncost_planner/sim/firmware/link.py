"""MAVLink to a simulated autopilot: what a ground station does, and the drone's true place."""

from __future__ import annotations

import math
import select
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from turncost_planner.autopilot.items import Item
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.simulator import Simulator

ODOMETRY_RATE = 30
# Seconds: of the wall clock without a message, and of simulated time without the answer awaited.
_SILENCE, _PATIENCE = 60.0, 180.0
_FIT_SECONDS = 5.0
# Now and then a write to PX4's storage times out, and it answers with the general MAV_MISSION_ERROR.
_UPLOAD_ATTEMPTS = 3
# The numbers of each autopilot's modes for flying a mission and for taking setpoints.
_MODES = {"ardupilot": {"mission": (3, 0), "guided": (4, 0)}, "px4": {"mission": (4, 4), "guided": (6, 0)}}
_TRUTH = {"ardupilot": mavlink.MAVLINK_MSG_ID_SIM_STATE, "px4": mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION}


class Truth(NamedTuple):
    """Where the simulator has the drone: in degrees and metres above the sea, with its yaw anticlockwise from east.

    `item` is the mission item that the autopilot is flying to.
    """

    time: float
    latitude: float
    longitude: float
    height: float
    yaw: float
    item: int


class Link:
    """`latest` holds the newest message of each type, and `truths` the whole true track. `time` is simulated."""

    def __init__(self, simulator: Simulator):
        self.simulator = simulator
        self.latest: dict[str, Any] = {}
        self.truths: list[Truth] = []
        self.time = 0.0
        self.mav = mavlink.MAVLink(self, srcSystem=255, srcComponent=mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self.mav.robust_parsing = True
        self.target = (0, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._peer: Any = None
        self._texts: deque[str] = deque(maxlen=4)
        self._next_heartbeat = 0.0

    def write(self, data: bytes) -> None:
        self.simulator.link.sendto(data, self._peer)

    @property
    def is_armed(self) -> bool:
        return bool(self.latest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def has_landed(self) -> bool:
        """Whether the autopilot itself reckons that it is on the ground."""
        return bool(self.latest["EXTENDED_SYS_STATE"].landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND)

    def connect(self) -> None:
        """Wait until the autopilot knows where it is, and have it stream what a flight needs."""
        self.target = self.wait_for("HEARTBEAT").get_srcSystem(), self.target[1]
        rates = {
            mavlink.MAVLINK_MSG_ID_ATTITUDE: ODOMETRY_RATE,
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: ODOMETRY_RATE,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: 1,
            _TRUTH[self.simulator.autopilot]: 15,
        }
        # PX4 sends this of its own accord, at each change.
        if self.simulator.autopilot == "ardupilot":
            rates[mavlink.MAVLINK_MSG_ID_MISSION_CURRENT] = 15
        for message, rate in rates.items():
            self.command("stream its state", mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, 1e6 / rate)
        needed = {"ATTITUDE", "LOCAL_POSITION_NED", "HOME_POSITION", "EXTENDED_SYS_STATE"}
        self.wait_until(lambda: self.truths and self.latest.keys() >= needed, "find its position")
        if self.simulator.autopilot == "px4":
            self._wait_until_fit_to_fly()

    def _wait_until_fit_to_fly(self) -> None:
        """Wait until the checks before arming have passed for a while. Until then its position may wander by metres."""
        unfit_at = self.time

        def has_stayed_fit() -> bool:
            nonlocal unfit_at
            status = self.latest.get("SYS_STATUS")
            if status is None or not status.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK:
                unfit_at = self.time
            return self.time - unfit_at >= _FIT_SECONDS

        self.command("stream its state", mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SYS_STATUS, 2e5)
        self.wait_until(has_stayed_fit, "pass its checks before arming")

    def wait_until(self, condition: Callable[[], object], what: str, seconds: float = _PATIENCE) -> None:
        deadline = self.time + seconds
        while not condition():
            if self.time > deadline:
                raise SimulationError(f"the autopilot did not {what}. It said: {' / '.join(self._texts) or 'nothing'}")
            self._receive()

    def wait_for(self, kind: str) -> Any:
        """The next message of this type."""
        self.latest.pop(kind, None)
        self.wait_until(lambda: kind in self.latest, f"send {kind}")
        return self.latest[kind]

    def catch_up(self) -> None:
        """Read all that has arrived."""
        while select.select([self.simulator.link], [], [], 0)[0]:
            self._receive()

    def command(self, what: str, command: int, *values: float) -> None:
        """Send a command again and again until it is accepted."""
        sent = -math.inf
        self.latest.pop("COMMAND_ACK", None)

        def is_accepted() -> bool:
            nonlocal sent
            answer = self.latest.get("COMMAND_ACK")
            if answer and (answer.command, answer.result) == (command, mavlink.MAV_RESULT_ACCEPTED):
                return True
            if time.monotonic() > sent + 0.1:
                sent = time.monotonic()
                self.send_command(command, *values)
            return False

        self.wait_until(is_accepted, what)

    def send_command(self, command: int, *values: float) -> None:
        self.mav.command_long_send(*self.target, command, 0, *values, *[0] * (7 - len(values)))

    def mode_command(self, mode: str) -> tuple[int, ...]:
        """The command and its values that choose the mode `mission` or `guided`."""
        numbers = _MODES[self.simulator.autopilot][mode]
        return mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *numbers

    def upload(self, what: str, kind: int, items: Sequence[Item]) -> None:
        """Replace the autopilot's mission, fence or rally points, as `kind` says."""
        for _ in range(_UPLOAD_ATTEMPTS):
            result = self._upload_once(what, kind, items)
            if result == mavlink.MAV_MISSION_ACCEPTED:
                return
            if result != mavlink.MAV_MISSION_ERROR:
                break
        raise SimulationError(f"the autopilot refused the {what}: {mavlink.enums['MAV_MISSION_RESULT'][result].name}")

    def _upload_once(self, what: str, kind: int, items: Sequence[Item]) -> int:
        """The autopilot's verdict, as a MAV_MISSION_RESULT."""
        self.latest.pop("MISSION_ACK", None)
        self.mav.mission_count_send(*self.target, len(items), kind)

        def is_answered() -> bool:
            request = self.latest.pop("MISSION_REQUEST_INT", None) or self.latest.pop("MISSION_REQUEST", None)
            if request is not None:
                item = items[request.seq]
                place = round(item.latitude * 1e7), round(item.longitude * 1e7), item.altitude
                fields = (request.seq, item.frame, item.command, 0, 1, *item.parameters, *place, kind)
                self.mav.mission_item_int_send(*self.target, *fields)
            # An item that was asked for twice is acknowledged twice, the second time during the next upload.
            return "MISSION_ACK" in self.latest and self.latest["MISSION_ACK"].mission_type == kind

        self.wait_until(is_answered, f"take the {what}")
        return int(self.latest["MISSION_ACK"].type)

    def _receive(self) -> None:
        """Read one datagram."""
        give_up = time.monotonic() + _SILENCE
        while not select.select([self.simulator.link], [], [], 0.5)[0]:
            self.simulator.check_alive()
            if time.monotonic() > give_up:
                raise SimulationError("the simulator fell silent")
        data, self._peer = self.simulator.link.recvfrom(65536)
        for message in self.mav.parse_buffer(data) or ():
            self._note(message)
        if self.time >= self._next_heartbeat:
            self._next_heartbeat = self.time + 1.0
            self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)

    def _note(self, message: Any) -> None:
        kind = message.get_type()
        self.latest[kind] = message
        if kind in ("ATTITUDE", "LOCAL_POSITION_NED"):
            self.time = max(self.time, message.time_boot_ms / 1000)
        elif kind == "STATUSTEXT":
            self._texts.append(message.text.strip())
        elif kind == "SIM_STATE":
            self._note_truth(message.lat_int, message.lon_int, message.alt, message.yaw)
        elif kind == "HIL_STATE_QUATERNION":
            w, x, y, z = message.attitude_quaternion
            heading = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
            self._note_truth(message.lat, message.lon, message.alt / 1000, heading)

    def _note_truth(self, latitude: int, longitude: int, height: float, heading: float) -> None:
        item = getattr(self.latest.get("MISSION_CURRENT"), "seq", 0)
        self.truths.append(Truth(self.time, latitude / 1e7, longitude / 1e7, height, math.pi / 2 - heading, item))
