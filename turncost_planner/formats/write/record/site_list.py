"""A record as CSV for a spreadsheet, with a row for each hotspot, area and line."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence

from turncost_planner.auditing.record import TreatmentRecord
from turncost_planner.formats.write.record.document import Values, hotspot_values, shape_values
from turncost_planner.formats.write.visit_list import as_text
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.coverage import shape_of

_COLUMNS = ("fate", "reason", "start", "end", "size", "share", "dry", "dose", "load", "offset", "height", "seconds")


def sites_text(record: TreatmentRecord, mission: Mission) -> str:
    """With a byte order mark, without which Excel takes the file for another code page. What is unknown is empty."""
    stream, frame = io.StringIO(), LocalFrame(mission.origin) if mission.origin else None
    writer = csv.writer(stream)
    writer.writerow(["kind", "index", "id", *(("latitude", "longitude") if frame else ("x", "y")), *_COLUMNS])
    for point, values in _sites(record, mission):
        place = frame.to_degrees(point)[0, ::-1].round(8).tolist() if frame else [round(axis, 3) for axis in point]
        name = as_text(values["id"] or "")
        writer.writerow([values["kind"], values["index"], name, *place, *map(values.get, _COLUMNS)])
    return "\ufeff" + stream.getvalue()


def _sites(record: TreatmentRecord, mission: Mission) -> Iterator[tuple[Sequence[float], Values]]:
    """A point of each, and its values."""
    for spot, visit in zip(mission.hotspots, record.hotspots, strict=True):
        values = hotspot_values(visit, mission)
        yield (spot.x, spot.y), values | {"kind": "hotspot", "index": visit.hotspot, "start": values["time"]}
    for index, item in enumerate(mission.shapes):
        point = shape_of(item).representative_point().coords[0]
        if record.spray is None:
            kind, number = mission.shape_key(index)
            yield (
                point,
                {"kind": kind, "index": number, "id": item.id, "fate": "unknown", "reason": "payload_not_shown"},
            )
        else:
            entry = record.spray.swept[index]
            yield point, shape_values(entry, mission) | {"fate": entry.fate}
