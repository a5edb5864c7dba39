"""PX4's own log, `.ulg`.

| what | topic |
|---|---|
| position | `vehicle_global_position`, above `home_position`, while the GPS has a fix |
| UTC | `vehicle_gps_position`, or else `sensor_gps` |
| arming | `actuator_armed`, or else `vehicle_status` |
| outputs | `actuator_outputs`, with one instance for each driver |
| actuator sets | the commands `DO_SET_ACTUATOR` in `vehicle_command` |
"""

from __future__ import annotations

import io
import math
import os
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from turncost_planner.auditing.log import FlightLog, Numbers, OutputKey, Series
from turncost_planner.autopilot.payload import SET_ACTUATOR
from turncost_planner.formats.read.logs.collecting import GOOD_FIX, Collector
from turncost_planner.model.errors import InputError

_GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
_TOPICS = ["vehicle_global_position", "home_position", "actuator_armed", "vehicle_status", "actuator_outputs"]
# pyulog searches past damage byte by byte, and a message has up to 65,535 of them.
_MOST_STEPS_BACK = 200_000
_ARMED_STATE, _ACTUATOR_SETS = 2, 6

_Fields = dict[str, Any]


class _GuardedFile(io.BufferedReader):
    """On some damage pyulog steps back to the same place for ever. This file ends that with an error."""

    def __init__(self, file: io.FileIO):
        super().__init__(file)
        self._steps_back, self._furthest = 0, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if self.tell() > self._furthest:
            self._furthest, self._steps_back = self.tell(), 0
        self._steps_back += 1
        if self._steps_back > _MOST_STEPS_BACK:
            raise EOFError("its reader makes no progress")
        return super().seek(offset, whence)


def read(path: Path, name: str, _: str | None, warnings: list[str]) -> list[FlightLog]:
    try:
        # pyulog prints what it finds wrong.
        with redirect_stdout(io.StringIO()), _GuardedFile(io.FileIO(path)) as stream:
            ulog = ULog(stream, [*_TOPICS, *_GPS_TOPICS, "vehicle_command"])
    except PermissionError:
        raise
    except Exception as error:
        # Damage makes pyulog fail in many ways.
        raise InputError(f"is not a PX4 log, or is damaged or cut short before its data: {error!s:.100}") from None
    if ulog.file_corruption:
        warnings.append("some of it is damaged, and was passed over")
    try:
        with np.errstate(invalid="ignore"):
            log = _log(ulog, name)
    except KeyError as error:
        raise InputError(f"is damaged, or from unknown firmware: it lacks the field {error}") from None
    return [] if log is None else [log]


def _log(ulog: ULog, name: str) -> FlightLog | None:
    topics = {(topic.name, topic.multi_id): topic.data for topic in ulog.data_list}
    if ("vehicle_global_position", 0) not in topics:
        return None
    parameters = ulog.initial_parameters | {key: value for _, key, value in ulog.changed_parameters}
    collector = Collector({key: value for key, value in parameters.items() if _is_a_number(value)})
    _take_positions(collector, topics["vehicle_global_position", 0], topics.get(("home_position", 0)))
    if gps := next((topics[topic, 0] for topic in _GPS_TOPICS if (topic, 0) in topics), None):
        for time, status, microseconds in _rows(gps, gps["fix_type"], gps["time_utc_usec"]):
            collector.fix(time, 0, int(status))
            if status >= GOOD_FIX:
                collector.utc(time, microseconds / 1e6)
    if fields := topics.get(("actuator_armed", 0)) or topics.get(("vehicle_status", 0)):
        for time, is_armed in _rows(
            fields, fields["armed"] if "armed" in fields else fields["arming_state"] == _ARMED_STATE
        ):
            collector.arming(time, bool(is_armed))
    for (topic, bank), fields in topics.items():
        if topic == "actuator_outputs":
            for time, *pulses in _rows(fields, *(fields[key] for key in fields if key.startswith("output["))):
                collector.pulses(time, OutputKey(bank, 1), [0.0 if math.isnan(pulse) else pulse for pulse in pulses])
    log = collector.log(name, "px4")
    if log is not None and ("vehicle_command", 0) in topics:
        log.actuator_sets = _actuator_sets(topics["vehicle_command", 0])
    return log


def _is_a_number(value: object) -> bool:
    return isinstance(value, (int, float)) and math.isfinite(value)


def _times(fields: _Fields) -> Numbers:
    return np.asarray(fields["timestamp"] / 1e6)


def _rows(fields: _Fields, *columns: Any) -> Iterator[list[float]]:
    """The time of each message, and its values in these columns."""
    return (row.tolist() for row in np.column_stack([_times(fields), *columns]))


def _take_positions(collector: Collector, fields: _Fields, home: _Fields | None) -> None:
    ground = fields["alt"][:1]
    if home is not None:
        ground = Series.of_changes(_times(home), home["alt"]).backdated().at(_times(fields))
    is_valid = fields.get("lat_lon_valid", np.ones(len(fields["alt"])))
    for *position, is_believed in _rows(fields, fields["lon"], fields["lat"], fields["alt"] - ground, is_valid):
        if is_believed:
            collector.position(*position)


def _actuator_sets(commands: _Fields) -> dict[int, Series]:
    """The level of each set that was commanded. A command leaves a set alone with NaN, and its last value picks six."""
    is_for_sets, sets = (commands["command"] == SET_ACTUATOR) & (np.abs(commands["param7"]) < 0.5), {}
    for number in range(1, _ACTUATOR_SETS + 1):
        levels = commands[f"param{number}"]
        if (is_set := is_for_sets & np.isfinite(levels)).any():
            sets[number] = Series.of_changes(_times(commands)[is_set], levels[is_set])
    return sets
