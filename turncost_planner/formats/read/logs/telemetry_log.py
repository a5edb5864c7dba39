"""A ground station's log of the telemetry from ArduPilot or PX4, `.tlog`.

| what | message |
|---|---|
| position | `GLOBAL_POSITION_INT`, while `GPS_RAW_INT` or `GPS2_RAW` has a fix |
| UTC | `SYSTEM_TIME`, or else the ground station's clock |
| arming | `HEARTBEAT` |
| servo outputs | `SERVO_OUTPUT_RAW` |
| relays | `RELAY_STATUS` |

Commands are not believed, since a log does not show that they had any effect.
"""

from __future__ import annotations

import math
import struct
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from turncost_planner.auditing.log import LONGEST_GAP, FlightLog, OutputKey, Series
from turncost_planner.formats.parsing.telemetry import Telemetry, mavlink
from turncost_planner.formats.read.logs.collecting import RESTART, Collector, damage_warnings, is_a_date
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import listed

_RECEIVERS = {"GPS_RAW_INT": 0, "GPS2_RAW": 1}
_TIMED = {"GLOBAL_POSITION_INT", "SYSTEM_TIME", "RELAY_STATUS"}
_WANTED = {"HEARTBEAT", "PARAM_VALUE", "SERVO_OUTPUT_RAW", *_RECEIVERS, *_TIMED}
_NO_VEHICLES = (mavlink.MAV_TYPE_GCS, mavlink.MAV_TYPE_ANTENNA_TRACKER)
# The bytes of a frame that was cut short. Since frames have checksums, so little damage hides nothing.
_RAGGED_END = 300
_OUTPUTS_A_PORT, _RELAYS = 16, 16
_PULSE_FIELDS = [f"servo{number}_raw" for number in range(1, _OUTPUTS_A_PORT + 1)]
# The seconds after which the time of SERVO_OUTPUT_RAW starts again.
_WRAP = 2**32 / 1e6
# A vehicle whose clock falls so many seconds behind the ground station's has been switched off meanwhile.
_SWITCHED_OFF = 30.0


def read(path: Path, name: str, system: str | None, warnings: list[str]) -> list[FlightLog]:
    senders: dict[tuple[int, int], _Sender] = defaultdict(_Sender)
    with path.open("rb") as stream:
        messages = Telemetry(stream, _WANTED)
        for received, message in messages:
            senders[message.get_srcSystem(), message.get_srcComponent()].take(received, message)
    if not senders:
        raise InputError("is not a telemetry log, or is cut short before its first message")
    warnings += damage_warnings(messages.damaged, harmless=_RAGGED_END)
    logs = []
    for (number, component), sender in senders.items():
        if sender.is_vehicle or (sender.is_vehicle is None and component == mavlink.MAV_COMP_ID_AUTOPILOT1):
            logs += sender.logs(name, number)
    if system is None or not logs:
        return logs
    if chosen := [log for log in logs if str(log.vehicle) == system]:
        return chosen
    raise InputError(f"has no vehicle {system!r:.40}, only system {listed(sorted({log.vehicle or 0 for log in logs}))}")


class _HeardPowerUp:
    """What was heard of one power-up."""

    def __init__(self, parameters: dict[str, float]):
        self.collector = Collector(parameters)
        self.relays: list[tuple[float, int, int]] = []
        # For each position, what turns the vehicle's time into the ground station's.
        self.offsets: list[float] = []


class _Sender:
    """One component of one system. Whether it `is_vehicle` is unknown until its first heartbeat."""

    def __init__(self) -> None:
        self.is_vehicle: bool | None = None
        self._autopilot, self._power_ups = "ardupilot", [_HeardPowerUp({})]
        # The last time that the vehicle has told, and when that was received.
        self._clock: tuple[float, float] | None = None

    def take(self, received: float, message: Any) -> None:
        kind = message.get_type()
        if kind in _TIMED:
            self._set_clock(message.time_boot_ms / 1e3, received)
        power_up = self._power_ups[-1]
        collector, time = power_up.collector, self._time(received)
        if kind == "GLOBAL_POSITION_INT":
            collector.position(time, message.lon / 1e7, message.lat / 1e7, message.relative_alt / 1e3)
            power_up.offsets.append(received - time)
        elif kind == "SYSTEM_TIME":
            collector.utc(time, message.time_unix_usec / 1e6)
        elif kind == "RELAY_STATUS":
            power_up.relays.append((time, message.on, message.present))
        elif kind == "HEARTBEAT":
            self.is_vehicle = message.autopilot != mavlink.MAV_AUTOPILOT_INVALID and message.type not in _NO_VEHICLES
            self._autopilot = "px4" if message.autopilot == mavlink.MAV_AUTOPILOT_PX4 else "ardupilot"
            collector.arming(time, bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED))
        elif kind == "PARAM_VALUE":
            if math.isfinite(value := self._parameter(message)):
                collector.parameters[str(message.param_id)] = value
        elif kind == "SERVO_OUTPUT_RAW":
            self._take_pulses(collector, time, message)
        else:
            collector.fix(time, _RECEIVERS[kind], message.fix_type)

    def _set_clock(self, time: float, received: float) -> None:
        if self._clock is not None:
            passed, waited = time - self._clock[0], received - self._clock[1]
            if passed < -RESTART or waited - passed > _SWITCHED_OFF:
                self._power_ups.append(_HeardPowerUp(self._power_ups[-1].collector.parameters))
        self._clock = time, received

    def _time(self, received: float) -> float:
        """The vehicle's time when a message was received, or NaN before it has told any."""
        return math.nan if self._clock is None else self._clock[0] + max(received - self._clock[1], 0.0)

    def _parameter(self, message: Any) -> float:
        """PX4 sends an integer's own four bytes in the message's float."""
        if self._autopilot == "px4" and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            return float(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
        return float(message.param_value)

    def _take_pulses(self, collector: Collector, time: float, message: Any) -> None:
        # Its own time is the better one, but old firmware has another clock for it.
        if abs(error := math.remainder(message.time_usec / 1e6 - time, _WRAP)) < LONGEST_GAP:
            time += error
        first = (
            OutputKey(message.port, 1) if self._autopilot == "px4" else OutputKey(0, 1 + message.port * _OUTPUTS_A_PORT)
        )
        collector.pulses(time, first, [getattr(message, field) for field in _PULSE_FIELDS])

    def logs(self, name: str, system: int) -> list[FlightLog]:
        logs = []
        for power_up in self._power_ups:
            if (log := power_up.collector.log(name, self._autopilot)) is None:
                continue
            log.vehicle, log.relays = system, _relays(power_up.relays)
            if log.utc_offset is None and is_a_date(log.span[1] + (offset := float(np.median(power_up.offsets)))):
                log.utc_offset = offset
            logs.append(log)
        return logs


def _relays(readings: list[tuple[float, int, int]]) -> dict[int, Series]:
    times, on, present = np.array(readings, float).reshape(-1, 3).T
    return {
        bit + 1: Series.of_readings(times, on.astype(int) >> bit & 1)
        for bit in range(_RELAYS)
        if (present.astype(int) >> bit & 1).any()
    }
