"""What the summary, the picture and the page of a record say alike."""

from __future__ import annotations

from turncost_planner.auditing.record import FlightEntry, TreatmentRecord, WettedZone
from turncost_planner.formats.write.labels import distance_text, share_text, square_metres_text, time_text
from turncost_planner.formats.write.record.document import utc_text
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted, listed, printable
from turncost_planner.sweeping.rest import Rest

NOT_SHOWN = "no log shows the payload"


def clock_text(time: float | None) -> str:
    """Such as `2026-06-01 05:12:00`, in UTC."""
    return (utc_text(time) or "unknown").replace("T", " ").removesuffix("Z")


def amount_text(amount: float) -> str:
    """What was released, to three digits."""
    return f"{amount:,.0f} L" if amount >= 100 else f"{amount:.3g} L"


def zone_name(zone: WettedZone) -> str:
    return printable(zone.id) if zone.id else f"{zone.kind.replace('_', '-')} #{zone.number}"


def wetted_area_text(zone: WettedZone) -> str:
    area = zone.part.area
    return "crossed" if not area else square_metres_text(area) if area >= 10 else f"{area:.2g} m²"


def flight_text(flight: FlightEntry) -> str:
    """A flight's time, distance and load."""
    load = [] if flight.load is None else [amount_text(flight.load)]
    return ", ".join([time_text(flight.seconds), distance_text(flight.distance), *load])


def left_text(record: TreatmentRecord, rest: Rest) -> str:
    """What the mission that is left still asks for, such as `620 m² of the areas, 2 hotspots`."""
    mission, parts = rest.mission, []
    if record.spray is None:
        parts = [
            counted(len(items), kind) for kind, items in (("area", mission.areas), ("line", mission.lines)) if items
        ]
    else:
        for kind, given_up, text in (("area", rest.slivers, square_metres_text), ("line", rest.gaps, distance_text)):
            entries = [entry for entry in record.spray.swept if entry.kind == kind]
            short = [each for each in entries if each.share < mission.coverage * (1 - each.dry)]
            if (size := sum(each.size * (1 - each.share - each.dry) for each in short) - given_up) >= 1:
                parts.append(f"{text(size)} of the {kind}s")
    parts += [counted(len(mission.hotspots), "hotspot")] if mission.hotspots else []
    return ", ".join(parts) or "nothing"


def results(record: TreatmentRecord, mission: Mission) -> list[tuple[str, str]]:
    """What came of the flights, as pairs of a word and a finding."""
    rows, spray = [], record.spray
    if record.hotspots:
        visits = sum(entry.fate == "visited" for entry in record.hotspots)
        rows.append(("visited", f"{visits:,} of {counted(len(record.hotspots), 'hotspot')}"))
    if spray is None:
        return [*rows, ("treated", f"unknown, as {NOT_SHOWN}")]
    if spray.swept:
        rows.append(("treated", share_text((entry.kind, entry.size, entry.share) for entry in spray.swept)))
    if record.load is not None:
        rows.append(("released", amount_text(record.load)))
    if spray.overspray is not None:
        rows.append(("overspray", square_metres_text(spray.overspray.area)))
    wetted = [f"{zone_name(zone):.40} ({wetted_area_text(zone)})" for zone in spray.wetted]
    return [*rows, ("wetted", listed(wetted) or "no dry zone")]
