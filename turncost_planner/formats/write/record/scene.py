"""The map of a record, which the picture and the page both show."""

from __future__ import annotations

import shapely

from turncost_planner.auditing.record import Spray, TreatmentRecord
from turncost_planner.auditing.visits import MISS_REASONS
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.labels import square_metres_text
from turncost_planner.formats.write.record.wording import flight_text
from turncost_planner.formats.write.scene.discs import disc_layer
from turncost_planner.formats.write.scene.framing import mark_scale, site_view
from turncost_planner.formats.write.scene.layers import Box, Fill, Marks, Scene, Stroke
from turncost_planner.formats.write.scene.site import hotspot_labels, site_scene
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.figures import only

_MOST_FLIGHTS_IN_LEGEND = 12
# Metres by which the outline of a swath may be off.
_SHOWN_TO = 0.03


def record_view(record: TreatmentRecord, mission: Mission, squareness: float = 0.4) -> Box:
    boxes = [flight.track.bounds for flight in record.flights if not flight.track.is_empty]
    return site_view(mission, [corner for box in boxes for corner in (box[:2], box[2:])], squareness)


def record_scene(record: TreatmentRecord, mission: Mission, view: Box) -> Scene:
    flown = Scene()
    for index, flight in enumerate(record.flights):
        key = f"flight {index + 1}, {flight_text(flight)}" if len(record.flights) <= _MOST_FLIGHTS_IN_LEGEND else None
        flown.add(Stroke([flight.track], 0.8, level=3, colour=colours.route_colour(index), key=key))
    spray = [] if record.spray is None else [_spray_scene(record.spray)]
    return Scene.joined([site_scene(mission, view), *spray, flown, _hotspot_scene(record, mission)])


def _spray_scene(spray: Spray) -> Scene:
    scene = Scene()
    scene.add(Fill([spray.wet.simplify(_SHOWN_TO)], level=1.2, colour=colours.SWEPT, opacity=0.7, key="wet"))
    if spray.overspray is not None:
        key, overspray = f"overspray, {square_metres_text(spray.overspray.area)}", spray.overspray.simplify(_SHOWN_TO)
        scene.add(Fill([overspray], level=1.3, colour=colours.OVERSPRAY, opacity=0.75, key=key))
    for key, colour, hatch, shapes in (
        ("{} left untreated", colours.ALERT, "///", [entry.left for entry in spray.swept]),
        ("{} kept dry", colours.DRY, "\\" * 6, [entry.kept_dry for entry in spray.swept]),
    ):
        areas, lines = ([only(shape, dimensions).simplify(_SHOWN_TO) for shape in shapes] for dimensions in (2, 1))
        scene.add(
            Fill(areas, 0.3, level=2, colour=colour, opacity=0, edge=colour, hatch=hatch, key=key.format("area")),
            Stroke(lines, 2.5, level=2, colour=colour, key=key.format("line")),
        )
    wetted, red = [zone.part for zone in spray.wetted], colours.ALERT
    # A dot, since a small part of a zone would not be seen.
    dots = shapely.get_coordinates(shapely.point_on_surface(wetted)) if wetted else []
    scene.add(
        Fill(wetted, level=2.1, colour=colours.OUT_OF_RANGE),
        Marks(dots, "dot", 14, colours.OUT_OF_RANGE, 1.6, level=6, colour=red, opacity=0.2, key="dry zone wetted"),
    )
    return scene


def _hotspot_scene(record: TreatmentRecord, mission: Mission) -> Scene:
    scene, scale = Scene(), mark_scale(len(mission.hotspots))
    for reason in (None, *MISS_REASONS):
        indices = [entry.hotspot for entry in record.hotspots if entry.reason == reason]
        points = [(mission.hotspots[index].x, mission.hotspots[index].y) for index in indices]
        if reason is None:
            marks = Marks(points, "dot", 8 * scale, "#ffffff", level=5, colour=colours.TREATED, key="visited")
        else:
            colour = colours.ALERT if reason == "too_far" else colours.OUT_OF_RANGE
            key = f"missed: {MISS_REASONS[reason]}"
            marks = Marks(points, "cross", 9 * max(scale, 0.7), "#ffffff", 0.5, level=6, colour=colour, key=key)
        scene.add(disc_layer(indices, mission, marks.colour), marks)
    scene.labels = hotspot_labels(mission, range(len(mission.hotspots)))
    return scene
