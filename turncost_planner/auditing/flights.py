"""The flights in a log, placed in the mission's frame and above its ground."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turncost_planner.auditing.log import FlightLog, Numbers, Series
from turncost_planner.auditing.payload_level import NotShownError, payload_level
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission

# Metres a second. A position that moves faster than this has jumped.
FASTEST = 100.0
# A wait on the ground of more seconds than this, as for a battery or a refill, ends a flight and belongs to none.
_LONGEST_WAIT = 30.0
# Metres. Without a word on arming, a drone is on the ground within this height of it, if it moves no further than the
# second in two seconds. ArduPilot opens its log only after it has armed, so one that is cut short has no such word.
_ON_THE_GROUND, _STANDING = 0.5, 1.0
# Metres. A drone that is this far above the ground has taken off, whatever its barometer has drifted.
_TAKEN_OFF = 2.0


@dataclass(frozen=True)
class LoggedFlight:
    """One flight from `start` to `end` on its log's clock. `heights` are above the ground, and NaN off the terrain.

    `level` is the payload's. Where the log does not show that, it is None and `why_not_shown` says why.
    """

    log: FlightLog
    start: float
    end: float
    times: Numbers
    points: Numbers
    heights: Numbers
    level: Series | None
    why_not_shown: str = ""

    def during(self, start: float, end: float) -> LoggedFlight:
        kept = (self.times >= start) & (self.times <= end)
        times, points, heights = self.times[kept], self.points[kept], self.heights[kept]
        return replace(self, start=start, end=end, times=times, points=points, heights=heights)

    def points_at(self, times: ArrayLike) -> Numbers:
        return np.column_stack([np.interp(times, self.times, axis) for axis in self.points.T])  # type: ignore[arg-type]

    def is_armed_at(self, times: ArrayLike) -> NDArray[np.bool_]:
        """A log that says nothing of arming counts as armed."""
        return np.ones(np.shape(times), bool) if self.log.armed is None else self.log.armed.at(times) != 0

    def utc(self, time: float) -> float | None:
        """A time of the log's clock as Unix time, if the log tells that."""
        return None if self.log.utc_offset is None else float(time + self.log.utc_offset)

    @property
    def is_cut_short(self) -> bool:
        """Whether the log ends before this flight does."""
        if self.end < self.log.span[1]:
            return False
        return bool(abs(self.heights[-1]) > _TAKEN_OFF if self.log.armed is None else self.is_armed_at(self.end))

    @property
    def has_released(self) -> bool:
        return self.level is not None and bool((self.level.values > 0).any())


def whole_log(log: FlightLog, mission: Mission) -> LoggedFlight:
    """All of a log as if it were one flight, without the positions that only a glitch or damage can explain."""
    points = log.places
    if log.autopilot is not None:
        if mission.origin is None:
            raise InputError(
                f"{log.name}: is in latitude and longitude, and the mission has no place on the globe: "
                "give the --origin LAT,LON with which its flight files were written"
            )
        points = LocalFrame(mission.origin).to_metres(points)
    kept = ~_are_spikes(log.times, points)
    times, points, heights = log.times[kept], points[kept], log.heights[kept]
    if mission.terrain is not None and not log.are_above_ground:
        heights = heights + _datums(log, times, points, heights, mission) - mission.terrain.heights_at(points)
    try:
        return LoggedFlight(log, *log.span, times, points, heights, payload_level(log, mission))
    except NotShownError as reason:
        return LoggedFlight(log, *log.span, times, points, heights, None, str(reason))


def flights_in(whole: LoggedFlight) -> list[LoggedFlight]:
    """The parts of a log that lie between long waits on the ground, and in which the drone was armed."""
    running = whole.log.armed
    if running is None:
        moved = np.hypot(*(whole.points_at(whole.times + 1) - whole.points_at(whole.times - 1)).T)
        is_up = ~(np.abs(whole.heights) < _ON_THE_GROUND) | (moved > _STANDING)
        running = Series.of_changes(whole.times, is_up if is_up.any() else ~is_up).backdated()
    edges = np.clip(np.append(running.times, np.inf), whole.start, whole.end)
    is_wait = (running.values == 0) & (np.diff(edges) > _LONGEST_WAIT)
    starts, ends = np.append(whole.start, edges[1:][is_wait]), np.append(edges[:-1][is_wait], whole.end)
    flights = [whole.during(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
    return [flight for flight in flights if len(flight.times) > 1 and running.at(flight.times).any()]


def _are_spikes(times: Numbers, points: Numbers) -> NDArray[np.bool_]:
    """Which positions the drone could have reached from neither of their neighbours."""
    if len(times) < 3:
        return np.zeros(len(times), bool)
    is_jump = np.hypot(*np.diff(points, axis=0).T) > FASTEST * np.diff(times)
    return np.asarray(np.append(True, is_jump) & np.append(is_jump, True))


def _datums(log: FlightLog, times: Numbers, points: Numbers, heights: Numbers, mission: Mission) -> Numbers:
    """For each position, the terrain's height where the drone last took off, from which the log's heights count."""
    assert mission.terrain is not None
    armings = [] if log.armed is None else log.armed.times[log.armed.values == 1]
    stands = np.unique(np.append(0, np.searchsorted(times, armings)).clip(max=len(times) - 1))
    stands = stands[np.abs(heights[stands]) < _TAKEN_OFF]
    grounds = mission.terrain.heights_at(points[stands])
    at_home = np.nan if mission.home is None else mission.terrain.heights_at(mission.home)[0]
    datums = Series(times[stands], grounds).at(times)
    return np.where(np.isnan(datums), at_home, datums)
