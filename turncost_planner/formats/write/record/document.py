"""A record as JSON. The table and the map layers give the same values under the same names."""

from __future__ import annotations

import json
from datetime import datetime, timezone
from typing import Any

from turncost_planner.auditing.record import FlightEntry, HotspotEntry, ShapeEntry, TreatmentRecord, WettedZone
from turncost_planner.model.mission import Area, Line, Mission

# The settings that the figures rest on, as they were given and not measured.
_ASSUMED = ("swath", "dose", "spot_dose", "drift", "wind_from")

Values = dict[str, Any]


def record_json(record: TreatmentRecord, mission: Mission) -> str:
    spray = record.spray
    given = {name: getattr(mission, name) for name in _ASSUMED}
    document = {
        "version": 1,
        "flights": [flight_values(entry) for entry in record.flights],
        "hotspots": [hotspot_values(entry, mission) for entry in record.hotspots],
        "swept": None if spray is None else [shape_values(entry, mission) for entry in spray.swept],
        "overspray": None if spray is None or spray.overspray is None else round(spray.overspray.area, 1),
        "wetted": None if spray is None else [zone_values(zone, mission) for zone in spray.wetted],
        "given": given | {"flow": _rounded(record.flow and 60 * record.flow, 6)},
        "warnings": record.warnings,
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def utc_text(time: float | None) -> str | None:
    """A Unix time such as `2026-06-01T05:12:00Z`."""
    return None if time is None else datetime.fromtimestamp(int(time), timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")


def flight_values(entry: FlightEntry) -> Values:
    return {
        "log": entry.log,
        "start": utc_text(entry.start),
        "seconds": round(entry.seconds, 1),
        "distance": round(entry.distance, 1),
        "load": _rounded(entry.load, 4),
        "payload_seconds": _rounded(entry.payload_seconds, 1),
        "unlogged_seconds": round(entry.unlogged_seconds, 1),
    }


def hotspot_values(entry: HotspotEntry, mission: Mission) -> Values:
    return {
        "hotspot": entry.hotspot,
        "id": mission.hotspots[entry.hotspot].id,
        "fate": entry.fate,
        "time": utc_text(entry.time),
        "reason": entry.reason,
        "flight": entry.flight,
        "offset": _rounded(entry.offset, 2),
        "height": _rounded(entry.height, 1),
        "seconds": _rounded(entry.seconds, 1),
        "load": _rounded(entry.load, 4),
    }


def shape_of_entry(entry: ShapeEntry, mission: Mission) -> Area | Line:
    return mission.areas[entry.number] if entry.kind == "area" else mission.lines[entry.number]


def shape_values(entry: ShapeEntry, mission: Mission) -> Values:
    return {
        "kind": entry.kind,
        "index": entry.number,
        "id": shape_of_entry(entry, mission).id,
        "share": round(entry.share, 4),
        "dose": None if entry.dose is None else float(f"{entry.dose:.4g}"),
        "load": _rounded(entry.load, 4),
        "size": round(entry.size, 1),
        "dry": round(entry.dry, 4),
        "earlier": round(entry.earlier, 4),
        "start": utc_text(entry.start),
        "end": utc_text(entry.end),
    }


def zone_values(zone: WettedZone, mission: Mission) -> Values:
    area = round(zone.part.area, 2) if mission.swath else None
    return {"id": zone.id, "area": area, "kind": zone.kind, "index": zone.number, "time": utc_text(zone.time)}


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(float(value), decimals)
