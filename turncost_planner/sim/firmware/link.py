"""MAVLink to a simulated autopilot: what a ground station does, and the drone's true place."""

from __future__ import annotations

import math
import select
import struct
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from turncost_planner.autopilot.items import Item
from turncost_planner.autopilot.parameters import ACTUATOR_FUNCTIONS
from turncost_planner.autopilot.payload import output_number
from turncost_planner.model.drone import ASSUMED_SPEED, Payload
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.firmware.simulator import Simulator

ODOMETRY_RATE = 30
# Seconds: of the wall clock without a message, and of simulated time without the answer awaited.
_SILENCE, _PATIENCE = 60.0, 180.0
_FIT_SECONDS = 5.0
# Seconds of the wall clock between two looks at a silent simulator.
_GLANCE = 0.5
# Now and then a write to PX4's storage times out, and it answers with the general MAV_MISSION_ERROR.
_UPLOAD_ATTEMPTS = 3
# The numbers of each autopilot's modes for flying a mission and for taking setpoints.
_MODES = {"ardupilot": {"mission": (3, 0), "guided": (4, 0)}, "px4": {"mission": (4, 4), "guided": (6, 0)}}
_TRUTH = {"ardupilot": mavlink.MAVLINK_MSG_ID_SIM_STATE, "px4": mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION}

# On PX4 the payload is wired to the first output that the motors leave.
_PX4_OUTPUT = 5
_OUTPUTS_A_PORT = 16
# A pulse this many microseconds from that for "off" counts as on, as a pump would run at it.
_DEAD_BAND = 100
# The sprayer's pump: its output, the function and the pulses of that, and the share of its full flow when cruising.
_PUMP_OUTPUT, _PUMP_FUNCTION, _PUMP_PULSES, _PUMP_AT_CRUISE = 9, 22, (1000, 2000), 0.8


class Truth(NamedTuple):
    """Where the simulator has the drone: in degrees and metres above the sea, with its yaw anticlockwise from east.

    `opening` is the flow of the payload that `Link.watch_payload` was given, as a share of that at the cruise speed.
    """

    time: float
    latitude: float
    longitude: float
    height: float
    yaw: float
    opening: float

    @property
    def is_treating(self) -> bool:
        return self.opening > 0


class Link:
    """A ground station's link to one simulator.

    `latest` holds the newest message of each type, and `truths` the whole true track. `time` is the simulator's.
    """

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
        self._payload: Payload | None = None
        self._opening, self._is_in_lockstep = 0.0, False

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

    def set_parameter(self, name: str, value: float) -> None:
        """Set one of the vehicle's parameters. For PX4, `value` must be an int just where the parameter is one."""
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        if self.simulator.autopilot == "px4" and isinstance(value, int):
            # PX4 wants an integer's own four bytes in the message's float.
            kind, (value,) = mavlink.MAV_PARAM_TYPE_INT32, struct.unpack("f", struct.pack("i", value))

        def is_set() -> bool:
            answer = self.latest.get("PARAM_VALUE")
            return bool(answer and answer.param_id == name and math.isclose(answer.param_value, value, rel_tol=1e-6))

        self._insist(lambda: self.mav.param_set_send(*self.target, name.encode(), value, kind), is_set, f"set {name}")

    def raise_home(self, metres: float) -> None:
        """Tell the autopilot that its home is this far above where it stands. It keeps such a home when it is armed."""
        home = self.wait_for("HOME_POSITION")
        place, height = (home.latitude, home.longitude), home.altitude / 1000 + metres
        fields = mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_CMD_DO_SET_HOME, 0, 0, 0, 0, 0, 0, *place, height
        self._insist(
            lambda: self.mav.command_int_send(*self.target, *fields),
            lambda: abs(self.latest["HOME_POSITION"].altitude / 1000 - height) < 0.02,
            "raise its home",
        )

    def watch_payload(self, payload: Payload, speed: float = ASSUMED_SPEED) -> None:
        """Wire the payload to the simulator, and from now on note in each truth how far it is open.

        A sprayer is calibrated for cruising at `speed`.
        """
        self._payload, message = payload, mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW
        if self.simulator.autopilot == "px4":
            self.set_parameter(f"PWM_MAIN_FUNC{_PX4_OUTPUT}", ACTUATOR_FUNCTIONS + output_number(payload))
        elif payload.is_sprayer:
            for name, value in zip(("FUNCTION", "MIN", "MAX"), (_PUMP_FUNCTION, *_PUMP_PULSES), strict=True):
                self.set_parameter(f"SERVO{_PUMP_OUTPUT}_{name}", value)
            self.set_parameter("SPRAY_PUMP_RATE", 100 * _PUMP_AT_CRUISE / speed)
        elif payload.relay is not None:
            # Any pin will do that no other relay has.
            self.set_parameter(f"RELAY{payload.relay}_PIN", payload.relay)
            message = mavlink.MAVLINK_MSG_ID_RELAY_STATUS
        self.command("stream its outputs", mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, 1e6 / ODOMETRY_RATE)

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

    def keep_in_step(self) -> None:
        """From now on the simulator runs only while we wait for a message."""
        self.simulator.pause_at_each_message()
        self._is_in_lockstep = True

    def catch_up(self) -> None:
        """Read all that has arrived."""
        while select.select([self.simulator.link], [], [], 0)[0]:
            self._receive()

    def command(self, what: str, command: int, *values: float) -> None:
        """Send a command again and again until it is accepted."""
        self.latest.pop("COMMAND_ACK", None)

        def is_accepted() -> bool:
            answer = self.latest.get("COMMAND_ACK")
            return bool(answer and (answer.command, answer.result) == (command, mavlink.MAV_RESULT_ACCEPTED))

        self._insist(lambda: self.send_command(command, *values), is_accepted, what)

    def _insist(self, send: Callable[[], object], is_done: Callable[[], bool], what: str) -> None:
        """Send a message, and again every tenth of a second until it has had its effect."""
        next_try = time.monotonic()

        def has_worked() -> bool:
            nonlocal next_try
            if not is_done() and time.monotonic() >= next_try:
                next_try = time.monotonic() + 0.1
                send()
            return is_done()

        self.wait_until(has_worked, what)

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
        patience = 0.0 if self._is_in_lockstep else _GLANCE
        while not select.select([self.simulator.link], [], [], patience)[0]:
            self.simulator.check_alive()
            if self._is_in_lockstep:
                self.simulator.resume()
            patience = _GLANCE
            if time.monotonic() > give_up:
                raise SimulationError("the simulator fell silent")
        data, self._peer = self.simulator.link.recvfrom(65536)
        for message in self.mav.parse_buffer(data) or ():
            # The autopilot passes on what others broadcast, such as the heartbeat of a MAVROS.
            if message.get_srcComponent() == self.target[1]:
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
        elif kind in ("RELAY_STATUS", "SERVO_OUTPUT_RAW") and self._payload is not None:
            self._note_outputs(message, self._payload)

    def _note_outputs(self, message: Any, payload: Payload) -> None:
        output = (
            _PX4_OUTPUT if self.simulator.autopilot == "px4" else _PUMP_OUTPUT if payload.is_sprayer else payload.servo
        )
        if message.get_type() == "RELAY_STATUS":
            if payload.relay is not None:
                self._opening = float(message.on >> (payload.relay - 1) & 1)
        elif output is not None and message.port == (output - 1) // _OUTPUTS_A_PORT:
            pulse = getattr(message, f"servo{(output - 1) % _OUTPUTS_A_PORT + 1}_raw")
            # An output that sends no pulse reads 0.
            self._opening = float(pulse > 0 and abs(pulse - payload.servo_off) > _DEAD_BAND)
            if payload.is_sprayer:
                self._opening = max(pulse - _PUMP_PULSES[0], 0) / (_PUMP_PULSES[1] - _PUMP_PULSES[0]) / _PUMP_AT_CRUISE

    def _note_truth(self, latitude: int, longitude: int, height: float, heading: float) -> None:
        place = latitude / 1e7, longitude / 1e7, height
        self.truths.append(Truth(self.time, *place, math.pi / 2 - heading, self._opening))
