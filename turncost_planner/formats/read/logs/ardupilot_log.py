"""ArduPilot's own log, `.bin`.

| what | message |
|---|---|
| position | `POS`, which is the estimator's, or else `GPS` |
| UTC | the week and the milliseconds in `GPS` |
| arming | `EV` and `ARM` |
| servo outputs, also the sprayer's pump | `RCOU`, `RCO2` and `RCO3` |
| relays | `RELY`, which is written when a relay's pin changes |
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from turncost_planner.auditing.log import FlightLog, OutputKey, Series
from turncost_planner.formats.parsing.dataflash import Dataflash, text_of
from turncost_planner.formats.read.logs.collecting import GOOD_FIX, RESTART, Collector, damage_warnings
from turncost_planner.model.errors import InputError

_FIRST_OUTPUTS = {"RCOU": 1, "RCO2": 15, "RCO3": 19}
_WANTED = {"POS", "GPS", "GPS2", "EV", "ARM", "RELY", "PARM", *_FIRST_OUTPUTS}
_ARMED, _DISARMED = 10, 11
_GPS_EPOCH, _WEEK = 315_964_800, 604_800
# The Unix times from which GPS time has been so many seconds ahead of UTC.
_LEAP_SECONDS = ((1_483_228_800, 18), (1_435_708_800, 17), (1_341_100_800, 16), (0, 15))

_Timed = tuple[float, str, dict[str, Any]]


def read(path: Path, name: str, _: str | None, warnings: list[str]) -> list[FlightLog]:
    power_ups, last, damaged = [_PowerUp({})], None, 0
    with path.open("rb") as stream:
        messages = Dataflash(stream, _WANTED)
        for time, kind, message in _believable(_timed(messages)):
            if last is not None and time < last - RESTART:
                power_ups.append(_PowerUp(power_ups[-1].collector.parameters))
            last = None if math.isnan(time) else time
            if messages.damaged > damaged and last is not None:
                power_ups[-1].damage_times.append(last)
            damaged = messages.damaged
            try:
                power_ups[-1].take(time, kind, message)
            except (KeyError, TypeError, AttributeError, ValueError):
                raise InputError(
                    f"is damaged, or from unknown firmware: its {kind} messages lack their fields"
                ) from None
    if last is None and messages.damaged > path.stat().st_size / 2:
        raise InputError("is not an ArduPilot log")
    warnings += damage_warnings(messages.damaged, harmless=0)
    return [log for power_up in power_ups if (log := power_up.log(name))]


def _timed(messages: Dataflash) -> Iterator[_Timed]:
    """Each message behind its time. Before Copter 3.3 some have none, and the GPS's `TimeMS` is that of its week."""
    time = math.nan
    for kind, message in messages:
        stamp, unit = message.get("TimeUS"), 1e6
        if stamp is None:
            stamp, unit = message.get("T" if kind.startswith("GPS") else "TimeMS"), 1e3
        if isinstance(stamp, int):
            time = stamp / unit
        yield time, kind, message


def _believable(messages: Iterable[_Timed]) -> Iterator[_Timed]:
    """All but those messages whose time is far from those of both their neighbours, which agree."""
    before = held = None
    for message in messages:
        if held is not None:
            is_between = before is not None and abs(message[0] - before) < RESTART
            if not (is_between and abs(held[0] - message[0]) > RESTART):
                before = held[0]
                yield held
        held = message
    if held is not None:
        yield held


class _PowerUp:
    """What a log says from one power-up."""

    def __init__(self, parameters: dict[str, float]):
        self.collector = Collector(parameters)
        self.damage_times: list[float] = []
        self._gps_positions: list[tuple[float, float, float, float]] = []
        self._pins: dict[int, list[tuple[float, int]]] = defaultdict(list)
        self._is_armed: bool | None = None
        # The heights above the sea at which the estimator and the GPS last had the drone on the ground.
        self._grounds: dict[str, float] = {}

    def take(self, time: float, kind: str, message: dict[str, Any]) -> None:
        if kind == "PARM":
            if math.isfinite(message["Value"]):
                self.collector.parameters[text_of(message["Name"])] = message["Value"]
        elif kind == "POS":
            self.collector.position(time, message["Lng"], message["Lat"], self._height(kind, message))
        elif kind in ("GPS", "GPS2"):
            self._take_gps(time, message.get("I", int(kind == "GPS2")), message)
        elif kind == "RELY":
            self._pins[int(message["Instance"]) + 1].append((time, int(message["State"])))
        elif kind in _FIRST_OUTPUTS:
            pulses = [value for column, value in message.items() if column.startswith("C")]
            self.collector.pulses(time, OutputKey(0, _FIRST_OUTPUTS[kind]), pulses)
        elif kind == "ARM":
            self._take_arming(time, bool(message["ArmState"]))
        elif message["Id"] in (_ARMED, _DISARMED):
            self._take_arming(time, message["Id"] == _ARMED)

    def _take_arming(self, time: float, is_armed: bool) -> None:
        time = 0.0 if math.isnan(time) else time
        # Only changes are logged, so the first tells what the state was until then.
        if self._is_armed is None:
            self.collector.arming(time, not is_armed)
        self.collector.arming(time, is_armed)
        self._is_armed = is_armed

    def _take_gps(self, time: float, receiver: int, message: dict[str, Any]) -> None:
        self.collector.fix(time, receiver, message["Status"])
        if message["Status"] < GOOD_FIX:
            return
        week, milliseconds = message.get("GWk", message.get("Week")), message.get("GMS", message.get("TimeMS"))
        if week and milliseconds is not None:
            gps_time = _GPS_EPOCH + week * _WEEK + milliseconds / 1e3
            self.collector.utc(time, gps_time - next((leap for since, leap in _LEAP_SECONDS if gps_time >= since), 0))
        if receiver == 0 and not self.collector.has_position:
            self._gps_positions.append(
                (time, float(message["Lng"]), float(message["Lat"]), self._height("GPS", message))
            )

    def _height(self, source: str, message: dict[str, Any]) -> float:
        """The height above home, or above the place of arming in a message that has only that above the sea."""
        for column in ("RelHomeAlt", "RelAlt", "RAlt"):
            if column in message:
                return float(message[column])
        if self._is_armed is False or source not in self._grounds:
            self._grounds[source] = message["Alt"]
        return float(message["Alt"] - self._grounds[source])

    def log(self, name: str) -> FlightLog | None:
        if not self.collector.has_position:
            for position in self._gps_positions:
                self.collector.position(*position)
        if (log := self.collector.log(name, "ardupilot")) is not None:
            for relay, changes in self._pins.items():
                is_inverted = bool(log.parameters.get(f"RELAY{relay}_INVERTED"))
                log.relays[relay] = _relay_states(changes, is_inverted, self.damage_times)
        return log


def _relay_states(changes: list[tuple[float, int]], is_inverted: bool, damage_times: list[float]) -> Series:
    """A relay's state from the changes of its pin.

    Two changes to one state mean that one between them was lost. No such check shows the loss of the first change or
    of the last, so an "on" at either end of the log counts only as far as the nearest damage.
    """
    times, pins = np.array(changes, float).T
    states = ((pins > 0) != is_inverted).astype(float)
    since, before = -np.inf, 1 - states[0]
    states[:-1][states[:-1] == states[1:]] = np.nan
    if before:
        since = max((time for time in damage_times if time < times[0]), default=since)
    if states[-1] and (later := [time for time in damage_times if time > times[-1]]):
        times, states = np.append(times, later[0]), np.append(states, np.nan)
    return Series.of_changes(np.append(since, times), np.append(before, states))
