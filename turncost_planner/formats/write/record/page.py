"""A record as one HTML page, which opens with no network and prints."""

from __future__ import annotations

from turncost_planner.auditing.record import Spray, TreatmentRecord
from turncost_planner.auditing.visits import MISS_REASONS
from turncost_planner.formats.write.labels import (
    distance_text,
    hotspot_name,
    shape_name,
    square_metres_text,
    time_text,
    wind_text,
)
from turncost_planner.formats.write.pages.maps import SQUARENESS, PageMap
from turncost_planner.formats.write.pages.rendering import Table, render_page
from turncost_planner.formats.write.record.scene import record_scene, record_view
from turncost_planner.formats.write.record.wording import (
    NOT_SHOWN,
    amount_text,
    clock_text,
    results,
    wetted_area_text,
    zone_name,
)
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted

_UNKNOWN = "unknown"


def record_page(record: TreatmentRecord, mission: Mission) -> str:
    view, start, spray = record_view(record, mission, SQUARENESS), record.flights[0].start, record.spray
    title = "Record of treatment" + ("" if start is None else f", {clock_text(start)[:10]}")
    page_map = PageMap(record_scene(record, mission, view), view, "Where the drone flew and what it treated", mission)
    tables = {
        "Dry zones that were wetted": None if spray is None else _wetted_table(spray),
        "Flights": _flight_table(record),
        "Areas and lines": _shape_table(spray, mission),
        "Hotspots": _hotspot_table(record, mission),
    }
    return render_page(
        "record.html",
        title,
        [page_map],
        day=None if start is None else clock_text(start)[:10],
        figures=_figures(record),
        results=results(record, mission),
        warnings=record.warnings,
        tables={heading: table for heading, table in tables.items() if table is not None and table.rows},
        basis=_basis(record, mission),
    )


def _figures(record: TreatmentRecord) -> list[tuple[str, str]]:
    return [
        (time_text(sum(flight.seconds for flight in record.flights)), f"in {counted(len(record.flights), 'flight')}"),
        (distance_text(sum(flight.distance for flight in record.flights)), "flown"),
    ]


def _amount(amount: float | None) -> str:
    return _UNKNOWN if amount is None else amount_text(amount)


def _flight_table(record: TreatmentRecord) -> Table:
    rows = [
        (
            number,
            flight.log,
            clock_text(flight.start),
            time_text(flight.seconds),
            distance_text(flight.distance),
            _UNKNOWN if flight.payload_seconds is None else time_text(flight.payload_seconds),
            _amount(flight.load),
        )
        for number, flight in enumerate(record.flights, 1)
    ]
    return Table(("No.", "Log", "Start, UTC", "Time", "Distance", "Payload on", "Released"), rows, (3, 4, 5, 6))


def _shape_table(spray: Spray | None, mission: Mission) -> Table:
    if spray is None:
        unknown = [(shape_name(index, mission), f"{_UNKNOWN}, as {NOT_SHOWN}") for index in range(len(mission.shapes))]
        return Table(("Name", "Treated"), unknown)
    rows = []
    for index, entry in enumerate(spray.swept):
        size = square_metres_text(entry.size) if entry.kind == "area" else distance_text(entry.size)
        beside = [
            f"{part:.0%} {what}"
            for part, what in ((entry.earlier, "earlier"), (entry.dry, "kept dry"))
            if part >= 0.005
        ]
        share = f"{entry.share:.1%}" + (f" ({', '.join(beside)})" if beside else "")
        dose = _UNKNOWN if entry.dose is None else f"{amount_text(entry.dose)}/ha"
        times = ["" if time is None else clock_text(time) for time in (entry.start, entry.end)]
        rows.append((shape_name(index, mission), size, share, dose, _amount(entry.load), *times))
    return Table(("Name", "Size", "Treated", "Dose", "Released", "From, UTC", "Until, UTC"), rows, range(1, 7))


def _hotspot_table(record: TreatmentRecord, mission: Mission) -> Table:
    """Those that were missed come first, since a long table is cut short."""
    has_loads, rows = any(entry.load is not None for entry in record.hotspots), []
    for entry in sorted(record.hotspots, key=lambda entry: entry.reason is None):
        fate = "visited" if entry.reason is None else f"missed: {MISS_REASONS[entry.reason]}"
        offset = _UNKNOWN if entry.offset is None else f"{entry.offset:,.1f} m"
        load = ["" if entry.load is None else amount_text(entry.load)] if has_loads else []
        rows.append(
            (hotspot_name(entry.hotspot, mission), fate, "" if entry.reason else clock_text(entry.time), offset, *load)
        )
    return Table(("Name", "Fate", "Time, UTC", "Nearest", *(["Released"] if has_loads else [])), rows, (3, 4))


def _wetted_table(spray: Spray) -> Table:
    rows = [(zone_name(zone), wetted_area_text(zone), clock_text(zone.time)) for zone in spray.wetted]
    return Table(("Zone", "Wetted", "From, UTC"), rows, (1, 2))


def _basis(record: TreatmentRecord, mission: Mission) -> list[str]:
    """What the figures rest on that no log measures."""
    lines = ["Places, heights and times are those that the drone itself logged, and have the error of its sensors."]
    if record.spray is not None and mission.swath:
        wind = wind_text(mission) if mission.drift else "no drift"
        lines.append(f"What is wet is worked out for a swath of {mission.swath:g} m and {wind}, as given.")
    if record.flow is not None:
        lines.append(
            f"Amounts are worked out from the payload's switch and a flow of {amount_text(60 * record.flow)} a minute, "
            "as given. No log shows an empty tank or a blocked nozzle. Read kg for L if the dose is in kilograms."
        )
    return lines
