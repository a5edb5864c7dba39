"""Collecting what an autopilot's log says, message by message, into a FlightLog."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from turncost_planner.auditing.log import FlightLog, Numbers, OutputKey, Series

# A GPS has a position in three dimensions from this status up, in all the formats.
GOOD_FIX = 3
# A vehicle whose clock goes back by more seconds than this has been switched on again.
RESTART = 10.0
# Unix times from the year 2005 until 2100. A clock that says anything else has not been set.
_EARLIEST, _LATEST = 1.1e9, 4.1e9
# Metres above or below home.
_HIGHEST = 1e4


def is_a_date(unix_time: float) -> bool:
    return _EARLIEST < unix_time < _LATEST


def damage_warnings(damaged: int, harmless: int) -> list[str]:
    return [f"{damaged:,} of its bytes are damaged, and were passed over"] if damaged > harmless else []


class Collector:
    """Takes in one vehicle's messages from one power-up. All times are seconds since then.

    Rows of numbers are kept flat in arrays, which take a tenth of the memory of lists.
    """

    def __init__(self, parameters: dict[str, float] | None = None):
        self.parameters = dict(parameters or {})
        self._positions, self._fixes, self._armed, self._offsets = (array("d") for _ in range(4))
        self._pulses: dict[tuple[OutputKey, int], array[float]] = defaultdict(lambda: array("d"))
        self._receivers: dict[int, bool] = {}

    @property
    def has_position(self) -> bool:
        return bool(self._positions)

    def position(self, time: float, longitude: float, latitude: float, height: float) -> None:
        """`height` is above home. Without a position, an autopilot sends 0 and 0."""
        if abs(longitude) <= 180 and abs(latitude) <= 90 and abs(height) < _HIGHEST and (longitude or latitude):
            self._positions.extend((time, longitude, latitude, height))

    def fix(self, time: float, receiver: int, status: int) -> None:
        self._receivers[receiver] = status >= GOOD_FIX
        self._fixes.extend((time, any(self._receivers.values())))

    def utc(self, time: float, unix_time: float) -> None:
        """What the GPS said of the time."""
        if is_a_date(unix_time):
            self._offsets.append(unix_time - time)

    def arming(self, time: float, is_armed: bool) -> None:
        self._armed.extend((time, is_armed))

    def pulses(self, time: float, first: OutputKey, pulses: Sequence[float]) -> None:
        """The microseconds of some outputs in a row."""
        self._pulses[first, len(pulses)].extend((time, *pulses))

    def log(self, name: str, autopilot: str) -> FlightLog | None:
        """What has been collected, or None if that has no position. One is believed only while a GPS has a fix."""
        positions, fixes, armed = _rows(self._positions, 4), _rows(self._fixes, 2), _rows(self._armed, 2)
        positions = positions[np.unique(positions[:, 0], return_index=True)[1]]
        positions = positions[have_neighbours(positions[:, 0])]
        times = [positions[:, 0]]
        if len(fixes):
            positions = positions[Series.of_changes(*fixes.T).backdated().at(positions[:, 0]) > 0]
        if not len(positions):
            return None
        pulses = {}
        for (first, count), flat in self._pulses.items():
            rows = _rows(flat, 1 + count)
            rows = rows[have_neighbours(rows[:, 0])]
            times.append(rows[:, 0])
            for column in np.flatnonzero((rows[:, 1:] > 0).any(axis=0)).tolist():
                key = OutputKey(first.bank, first.number + column)
                pulses[key] = Series.of_readings(rows[:, 0], rows[:, 1 + column])
        every_time = np.concatenate(times)
        start, end = float(every_time.min()), float(every_time.max())
        # The word that the drone has disarmed may be the very last.
        end = float(armed[armed[:, 0] < end + RESTART, 0].max(initial=end))
        log = FlightLog(name, autopilot, positions[:, 0], positions[:, 1:3], positions[:, 3], (start, end))
        log.parameters, log.pulses = self.parameters, pulses
        log.armed = Series.of_changes(*armed.T).backdated() if len(armed) else None
        if self._offsets and is_a_date(end + (offset := float(np.median(self._offsets)))):
            log.utc_offset, log.has_gps_time = offset, True
        return log


def have_neighbours(times: Numbers) -> NDArray[np.bool_]:
    """Which readings have another soon before or after them. The time of a lone one may be damaged."""
    return np.asarray(
        (np.abs(np.diff(times, prepend=np.inf)) < RESTART) | (np.abs(np.diff(times, append=np.inf)) < RESTART)
    )


def _rows(flat: array[float], width: int) -> Numbers:
    rows = np.array(flat).reshape(-1, width)
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])
