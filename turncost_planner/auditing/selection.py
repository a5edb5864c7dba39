"""Which flights of the logs count: those at this site, by the drone that treated it, and each only once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import shapely

from turncost_planner.auditing.flights import LoggedFlight, flights_in, whole_log
from turncost_planner.auditing.log import LONGEST_GAP, FlightLog, Numbers
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted, listed
from turncost_planner.sweeping.coverage import shape_of

# Metres. A flight that never comes this near to home, or to anything that is to be treated, is from another site.
_AT_THE_SITE = 500.0
# Metres within which two logs of one flight agree. Without UTC, only copies of a log count as such.
_SAME_PLACE, _SAME_COPY = 2.0, 1e-3
# Metres above its first height at which a drone has surely left the ground.
_LIFT_OFF = 1.5


def flights_to_audit(logs: Sequence[FlightLog], mission: Mission, warnings: list[str]) -> list[LoggedFlight]:
    """The flights that count, in the order in which they were flown if that is known. It adds to `warnings`."""
    places = [*((spot.x, spot.y) for spot in mission.hotspots), *([mission.home] if mission.home else [])]
    site = shapely.STRtree([*map(shapely.Point, places), *map(shape_of, mission.shapes)])
    flights = []
    for name, parts in groupby(logs, lambda log: log.name):
        flown = [flight for log in parts for flight in _flights_of(log, mission, warnings)]
        if not flown:
            raise InputError(f"{name}: has no flight, since the drone was never armed while it knew its position")
        flights += _of_one_vehicle(_at_the_site(flown, site, mission, warnings), warnings)
    flights = _each_once(flights, warnings)
    if all(flight.log.utc_offset is not None for flight in flights):
        flights.sort(key=lambda flight: flight.utc(flight.start) or 0.0)
    return flights


def _flights_of(log: FlightLog, mission: Mission, warnings: list[str]) -> list[LoggedFlight]:
    whole = whole_log(log, mission)
    flights = flights_in(whole) if len(whole.times) else []
    if whole.level is not None:
        seconds = _seconds_on(whole) - sum(map(_seconds_on, flights))
        if flights and seconds >= 1:
            warnings.append(
                f"{log.name}: the payload was on for {seconds:,.0f} s between flights, with the drone on the ground; "
                "that is not counted"
            )
    return flights


def _seconds_on(flight: LoggedFlight) -> float:
    assert flight.level is not None
    edges = np.clip(np.append(flight.level.times, np.inf), flight.start, flight.end)
    return float(np.diff(edges)[flight.level.values > 0].sum())


def _at_the_site(
    flights: list[LoggedFlight], site: shapely.STRtree, mission: Mission, warnings: list[str]
) -> list[LoggedFlight]:
    """Those of one log's flights that came near the site. Raises an InputError if none did."""
    if not len(site):
        return flights
    distances = []
    for flight in flights:
        probes = shapely.points(flight.points[:: 1 + len(flight.points) // 1000])
        distances.append(site.query_nearest(probes, return_distance=True, all_matches=False)[1].min())
    near = [flight for flight, distance in zip(flights, distances, strict=True) if distance <= _AT_THE_SITE]
    name, nearest = flights[0].log.name, flights[int(np.argmin(distances))]
    if not near:
        where = "x {:.0f}, y {:.0f}".format(*nearest.points[0])
        if mission.origin is not None and nearest.log.autopilot is not None:
            longitude, latitude = LocalFrame(mission.origin).to_degrees(nearest.points[0])[0]
            where = f"latitude {latitude:.5f}, longitude {longitude:.5f}"
        raise InputError(
            f"{name}: is from another site: its flight begins at {where}, and comes no nearer to this mission than "
            f"{min(distances) / 1000:,.1f} km. Check the log, and the mission's origin"
        )
    if len(near) < len(flights):
        warnings.append(f"{name}: left out {counted(len(flights) - len(near), 'flight')} at another site")
    return near


def _of_one_vehicle(flights: list[LoggedFlight], warnings: list[str]) -> list[LoggedFlight]:
    """Of several vehicles in one log, those whose payload was on. Failing that, the one that was heard the most."""
    heard: dict[int | None, int] = {}
    for flight in flights:
        heard[flight.log.vehicle] = heard.get(flight.log.vehicle, 0) + len(flight.times)
    chosen = {flight.log.vehicle for flight in flights if flight.has_released} or {max(heard, key=heard.__getitem__)}
    if others := [vehicle for vehicle in heard if vehicle not in chosen]:
        name = flights[0].log.name
        warnings.append(
            f"{name}: holds several vehicles; audited system {listed([each for each in heard if each in chosen])} and "
            f"left out system {listed(others)}. To audit that one, give '{name}#{others[0]}'"
        )
    return [flight for flight in flights if flight.log.vehicle in chosen]


def _each_once(flights: list[LoggedFlight], warnings: list[str]) -> list[LoggedFlight]:
    """Where two logs hold one flight, the better one counts. The other adds only what lies before or after that."""

    def worth(flight: LoggedFlight) -> tuple[bool, float]:
        return flight.level is not None, len(flight.times) / max(flight.end - flight.start, 1.0)

    kept: dict[int, list[LoggedFlight]] = {}
    for index in sorted(range(len(flights)), key=lambda index: worth(flights[index]), reverse=True):
        pieces = [flights[index]]
        for other in kept:
            if (shift := _clock_shift(flights[index], flights[other])) is not None:
                start, end = flights[other].start - shift, flights[other].end - shift
                pieces = [part for piece in pieces for part in _outside(piece, start, end)]
                one, better = flights[index].log.name, flights[other].log.name
                warnings.append(f"{one}: holds the same flight as {better}, which is counted once")
        kept[index] = pieces
    return [piece for index in sorted(kept) for piece in kept[index]]


def _outside(flight: LoggedFlight, start: float, end: float) -> list[LoggedFlight]:
    """The parts of a flight before and after a time, if the drone was in the air in them."""
    parts = flight.during(flight.start, min(start, flight.end)), flight.during(max(end, flight.start), flight.end)
    return [part for part in parts if part.end - part.start > LONGEST_GAP and _moves(part)]


def _moves(flight: LoggedFlight) -> bool:
    is_armed = flight.is_armed_at(flight.times)
    places = np.column_stack([flight.points, np.nan_to_num(flight.heights)])[is_armed]
    return len(places) > 1 and bool(np.ptp(places, axis=0).max() > _LIFT_OFF)


def _clock_shift(one: LoggedFlight, other: LoggedFlight) -> float | None:
    """What turns one flight's times into the other's, if they are the same flight."""
    if one.log is other.log:
        return None
    if one.log.utc_offset is None or other.log.utc_offset is None:
        # Two logs of one autopilot both count from its power-up.
        is_one_kind = (one.log.utc_offset is None) == (other.log.utc_offset is None)
        return 0.0 if _agree(one, other, 0.0, _SAME_COPY if is_one_kind else _SAME_PLACE / 10) else None
    shifts = [one.log.utc_offset - other.log.utc_offset]
    # A clock may be wrong by seconds, and no drone flies one track twice within the time that it takes.
    by_lift_off = _lift_off(other) - _lift_off(one)
    if not (one.log.has_gps_time and other.log.has_gps_time) and abs(by_lift_off - shifts[0]) < _seconds(one, other):
        shifts.append(by_lift_off)
    elif abs(shifts[0]) < LONGEST_GAP:
        shifts.append(0.0)
    return next((shift for shift in reversed(shifts) if _agree(one, other, shift, _SAME_PLACE)), None)


def _seconds(*flights: LoggedFlight) -> float:
    return min(flight.end - flight.start for flight in flights)


def _lift_off(flight: LoggedFlight) -> float:
    return float(flight.times[np.argmax(flight.heights > flight.heights[0] + _LIFT_OFF)])


def _agree(one: LoggedFlight, other: LoggedFlight, shift: float, metres: float) -> bool:
    """Whether the two were mostly in the same place, for as long as both were logged."""
    times: Numbers = one.times + shift
    is_shared = (times >= other.times[0]) & (times <= other.times[-1])
    after = np.searchsorted(other.times, times).clip(1, len(other.times) - 1)
    is_shared &= other.times[after] - other.times[after - 1] <= LONGEST_GAP
    if is_shared.sum() < 3:
        return False
    apart = np.hypot(*(one.points[is_shared] - other.points_at(times[is_shared])).T)
    return bool(np.quantile(apart, 0.9) <= metres)
