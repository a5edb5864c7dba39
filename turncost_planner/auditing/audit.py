"""The audit: from a mission and the logs of its flights to the record."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.auditing.flights import LoggedFlight
from turncost_planner.auditing.log import LONGEST_GAP, FlightLog
from turncost_planner.auditing.record import FlightEntry, TreatmentRecord
from turncost_planner.auditing.selection import flights_to_audit
from turncost_planner.auditing.steps import Steps
from turncost_planner.auditing.visits import Visits
from turncost_planner.auditing.wetting import Wetting
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission

# A pass may be above its working height by this many metres, or by this share of the altitude if that is more. A
# barometer drifts by a metre or two in a flight.
_LEAST_EXCESS, _EXCESS_SHARE = 2.0, 0.5
# Metres by which the track that is shown may differ from the one that is measured.
_SHOWN_TO = 0.05


def audit(
    mission: Mission, logs: Sequence[FlightLog], warnings: Sequence[str] = (), *, judges_heights: bool = True
) -> TreatmentRecord:
    """What these logs show of a mission. `warnings` are those from reading them, which belong in the record.

    Unless it `judges_heights`, a pass counts at any height. That is for a mission whose altitude nobody has given.
    """
    warnings = list(warnings)
    flights = flights_to_audit(logs, mission, warnings)
    steps, flow = Steps.of(flights), Drone.of(mission).payload.flow or None
    is_too_high = steps.heights > highest_pass(mission)
    at_work = steps.is_placed & steps.is_armed & ~(is_too_high & judges_heights)
    entries = [_entry(flight, _of_flight(steps, index), flow) for index, flight in enumerate(flights)]
    for index, (flight, entry) in enumerate(zip(flights, entries, strict=True)):
        name = f"flight {index + 1}, {entry.log}" if len(flights) > 1 else entry.log
        doubts = _doubts(flight, entry, _of_flight(steps, index), mission, judges_heights)
        warnings += [f"{name}: {doubt}" for doubt in doubts]
    is_shown = any(flight.level is not None for flight in flights)
    if is_shown and flow is None and mission.shapes:
        warnings.append("no --dose is given, so the flow is unknown, and the record has no loads and no doses")
    hotspots = Visits(mission, flights, steps, at_work, flow).entries()
    spray = Wetting(mission, flights, steps, at_work, flow).spray() if is_shown else None
    return TreatmentRecord(entries, hotspots, spray, flow if is_shown else None, list(dict.fromkeys(warnings)))


def highest_pass(mission: Mission) -> float:
    """The height above the ground beyond which a flight visits and treats nothing."""
    return Altitudes.of(mission).highest_at_work + max(_LEAST_EXCESS, _EXCESS_SHARE * mission.altitude)


def _of_flight(steps: Steps, index: int) -> Steps:
    start, end = np.searchsorted(steps.flight, [index, index + 1])
    return Steps(*(column[start:end] for column in steps))  # type: ignore[arg-type]


def _entry(flight: LoggedFlight, steps: Steps, flow: float | None) -> FlightEntry:
    is_shown = flight.level is not None
    is_unlogged = steps.is_armed & (~steps.is_placed | (np.isnan(steps.level) & is_shown))
    lines = (
        shapely.LineString(run).simplify(_SHOWN_TO, preserve_topology=False) for run in steps.runs(steps.is_placed)
    )
    return FlightEntry(
        flight.log.name,
        flight.utc(flight.start),
        flight.end - flight.start,
        float(steps.lengths.sum()),
        flow * float(steps.open_seconds.sum()) if is_shown and flow is not None else None,
        _seconds(steps, steps.is_on) if is_shown else None,
        _seconds(steps, is_unlogged),
        shapely.MultiLineString([line for line in lines if line.length]),
    )


def _seconds(steps: Steps, chosen: NDArray[np.bool_]) -> float:
    return float(steps.seconds[chosen].sum())


def _doubts(
    flight: LoggedFlight, entry: FlightEntry, steps: Steps, mission: Mission, judges_heights: bool
) -> Iterator[str]:
    """What a reader of the record must know about one flight, in order not to take it for more than it is."""
    if flight.level is None:
        yield f"does not show the payload: {flight.why_not_shown}. It tells only where the drone flew"
    elif not entry.payload_seconds:
        yield "the payload was never on"
    if flight.is_cut_short:
        still_on = ", with the payload on" if steps.is_on[steps.times > flight.end - 1].any() else ""
        yield f"ends before the flight does{still_on}, as after a power loss; it was read as far as it goes"
    if entry.unlogged_seconds > LONGEST_GAP:
        yield (
            f"for {entry.unlogged_seconds:,.0f} s the drone's place or the payload's state is unknown, for a gap in "
            "the log or for want of a GPS fix. Nothing counts as visited, treated or wetted in that time"
        )
    if flight.log.utc_offset is None:
        yield "has no date, so the record has no times for it"
    elif not flight.log.has_gps_time:
        yield "has no time from the GPS, so its times are those of the computer that wrote it"
    yield from _height_doubts(steps, mission, judges_heights)
    is_part_open = (steps.level > 0) & (steps.level < 0.9)
    if not mission.sprayer and (seconds := _seconds(steps, is_part_open)) >= 1:
        yield (
            f"the payload's output stood between off and on for {seconds:,.0f} s, as at a wrong trim. That counts as "
            "treating, with a flow in proportion"
        )
    if mission.tank is not None and entry.load is not None and entry.load > 1.02 * mission.tank:
        yield (
            f"its load of {entry.load:.3g} is more than the tank of {mission.tank:g}: if the tank ran dry, "
            "the end of the flight treated nothing, which no log shows"
        )


def _height_doubts(steps: Steps, mission: Mission, judges_heights: bool) -> Iterator[str]:
    flown, highest = steps.is_placed & steps.is_armed, highest_pass(mission)
    is_too_high = flown & (steps.heights > highest)
    if not judges_heights:
        if is_too_high.any():
            top = steps.heights[is_too_high].max()
            yield f"flew at up to {top:,.0f} m. No --altitude is given, so a pass counts at any height"
    elif (seconds := _seconds(steps, is_too_high & steps.is_on)) >= 1:
        yield (
            f"the payload was on for {seconds:,.0f} s at over {highest:g} m, which is too high to treat anything. "
            "That spray counts as wetting the ground beneath it, but may have gone further"
        )
    if (seconds := _seconds(steps, flown & np.isnan(steps.heights))) >= 1:
        yield f"for {seconds:,.0f} s its height above the terrain is unknown, and a pass counts at any height"
