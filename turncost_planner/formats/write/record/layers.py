"""A record as GeoJSON or KML, for viewing over a map."""

from __future__ import annotations

from collections.abc import Iterator

import shapely

from turncost_planner.auditing.record import Spray, TreatmentRecord
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.labels import hotspot_name, shape_name
from turncost_planner.formats.write.map_files import Shown, geojson_of, kml_of, shown_parts
from turncost_planner.formats.write.map_layers import shown_no_spray, shown_site
from turncost_planner.formats.write.record.document import flight_values, hotspot_values, shape_values, zone_values
from turncost_planner.formats.write.record.wording import zone_name
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.coverage import shape_of
from turncost_planner.sweeping.footprint import treated_earlier

# Metres by which the outline of a swath may be off. Its arcs would otherwise be most of the file.
_SHOWN_TO = 0.02


def record_layers(record: TreatmentRecord, mission: Mission, *, as_kml: bool) -> str:
    assert mission.origin is not None
    return (kml_of if as_kml else geojson_of)(_shown(record, mission), LocalFrame(mission.origin))


def _shown(record: TreatmentRecord, mission: Mission) -> Iterator[Shown]:
    for index, flight in enumerate(record.flights):
        values = {"flight": index} | flight_values(flight)
        yield from shown_parts("track", f"flight {index + 1}", flight.track, colours.route_colour(index), values)
    for spot, visit in zip(mission.hotspots, record.hotspots, strict=True):
        name, colour = hotspot_name(visit.hotspot, mission), colours.ALERT if visit.reason else colours.TREATED
        yield Shown("hotspot", name, shapely.Point(spot.x, spot.y), colour, hotspot_values(visit, mission))
    for index, item in enumerate(mission.shapes):
        name, (kind, number) = shape_name(index, mission), mission.shape_key(index)
        values = {"index": number, "id": item.id, "share": None, "dose": None}
        if record.spray is not None:
            entry = record.spray.swept[index]
            values = {key: value for key, value in shape_values(entry, mission).items() if key != "kind"}
            yield from shown_parts("untreated", name, entry.left.simplify(_SHOWN_TO), colours.ALERT, {"id": item.id})
            yield from shown_parts("kept_dry", name, entry.kept_dry.simplify(_SHOWN_TO), colours.DRY, {"id": item.id})
        yield from shown_parts(kind, name, shape_of(item), colours.BANK, values)
    earlier = treated_earlier(mission).simplify(_SHOWN_TO)
    yield from shown_parts("treated_earlier", "treated earlier", earlier, colours.EARLIER, {})
    if record.spray is not None:
        yield from _shown_spray(record.spray, mission)
    yield from shown_no_spray(mission)
    yield from shown_site(mission)


def _shown_spray(spray: Spray, mission: Mission) -> Iterator[Shown]:
    yield from shown_parts("footprint", "wet", spray.wet.simplify(_SHOWN_TO), colours.SWEPT, {})
    if spray.overspray is not None:
        yield from shown_parts("overspray", "overspray", spray.overspray.simplify(_SHOWN_TO), colours.OVERSPRAY, {})
    for zone in spray.wetted:
        values = zone_values(zone, mission)
        values["zone"] = values.pop("kind")
        yield from shown_parts("wetted", zone_name(zone), zone.part, colours.OUT_OF_RANGE, values)
