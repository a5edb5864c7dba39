"""What a log says of one vehicle, whatever the log's format."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Numbers = NDArray[np.float64]

# Seconds. Nothing is claimed of the time between two readings that lie further apart than this.
LONGEST_GAP = 2.5


class Series(NamedTuple):
    """A value that holds from each of the `times` until the next. It is NaN where unknown, as before the first."""

    times: Numbers
    values: Numbers

    @classmethod
    def of_changes(cls, times: ArrayLike, values: ArrayLike) -> Series:
        """From the times at which a value was set, in any order. Repeats of a value are dropped."""
        order = np.argsort(np.asarray(times, float), kind="stable")
        times, values = np.asarray(times, float)[order], np.asarray(values, float)[order]
        is_repeat = np.zeros(len(values), bool)
        is_repeat[1:] = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
        return cls(times[~is_repeat], values[~is_repeat])

    @classmethod
    def of_readings(cls, times: ArrayLike, values: ArrayLike) -> Series:
        """From readings at intervals. A change is put half-way between two, and a gap between them is unknown."""
        times, first = np.unique(np.asarray(times, float), return_index=True)
        values = np.asarray(values, float)[first]
        is_before_gap = np.diff(times, append=np.inf) > LONGEST_GAP
        begins = times.copy()
        begins[1:] -= np.where(is_before_gap[:-1], 0.0, np.diff(times) / 2)
        ends = times[is_before_gap]
        return cls.of_changes(np.append(begins, ends), np.append(values, np.full(len(ends), np.nan)))

    def at(self, times: ArrayLike) -> Numbers:
        return np.asarray(np.append(np.nan, self.values)[np.searchsorted(self.times, times, side="right")])

    def with_values(self, values: ArrayLike) -> Series:
        return Series.of_changes(self.times, values)

    def backdated(self) -> Series:
        """The same, with its first value holding since ever."""
        return Series(np.append(-np.inf, self.times[1:])[: len(self.times)], self.values)


class OutputKey(NamedTuple):
    """One servo output, from 1. PX4 numbers those of each driver apart, as a `bank`. ArduPilot has only bank 0."""

    bank: int
    number: int


@dataclass
class FlightLog:
    """One vehicle's part of a log, from one power-up. Times are seconds on the vehicle's own clock.

    `places` are the longitude and latitude at each of the `times`. A bag has no `autopilot`, and its places are in the
    mission's metres. `heights` count from the place of arming, unless they `are_above_ground`. `span` is when the log
    begins and ends, which may be without a position. `utc_offset` is what turns a time into Unix time, if any is known.

    The rest is what may show a payload: the `pulses` of servo outputs in microseconds, the states of `relays`, the
    levels commanded for PX4's `actuator_sets`, and what our nodes said of the `payload`. All count from 1.
    """

    name: str
    autopilot: str | None
    times: Numbers
    places: Numbers
    heights: Numbers
    span: tuple[float, float]
    are_above_ground: bool = False
    utc_offset: float | None = None
    has_gps_time: bool = False
    armed: Series | None = None
    vehicle: int | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    pulses: dict[OutputKey, Series] = field(default_factory=dict)
    relays: dict[int, Series] = field(default_factory=dict)
    actuator_sets: dict[int, Series] = field(default_factory=dict)
    payload: Series | None = None
