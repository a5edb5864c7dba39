"""The part of a map that shows where the payload is on, and where it must not be.

Water lies lowest and the zones on it. The swath is drawn over every zone and obstacle, so nothing can hide what is wet.
"""

from __future__ import annotations

import shapely

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.labels import square_metres_text
from turncost_planner.formats.write.scene.layers import Box, Fill, Label, Marks, Scene, Stroke, short_name
from turncost_planner.formats.write.spray_shapes import no_spray_shapes, untreatable
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route
from turncost_planner.sweeping.coverage import shape_of, treating_legs
from turncost_planner.sweeping.figures import only
from turncost_planner.sweeping.footprint import treated_earlier, wetted_by
from turncost_planner.sweeping.overspray import Overspray

# A zone that is smaller than this share of the map gets a dot, or it would not be seen.
_SPECK = 0.005


def water_scene(mission: Mission, view: Box) -> Scene:
    """The no-spray zones, the areas and lines, and what was treated before this mission."""
    scene, shapes = _no_spray_scene(mission, view), [shape_of(item) for item in mission.shapes]
    scene.add(
        Fill(shapes[: len(mission.areas)], level=0.7, colour=colours.WATER, edge=colours.BANK, key="area"),
        Stroke(shapes[len(mission.areas) :], 2.5, level=1.6, colour=colours.BANK, key="line"),
    )
    if mission.shapes:
        earlier, edge = treated_earlier(mission), colours.EARLIER_EDGE
        scene.add(
            Fill(
                [earlier],
                level=1.1,
                colour=colours.EARLIER,
                opacity=0.8,
                edge=edge,
                hatch="....",
                key="treated earlier",
            )
        )
    for index, (item, shape) in enumerate(zip(mission.shapes, shapes, strict=True)):
        if item.id:
            scene.labels.append(Label(short_name(item.id), shape, number="{} #{}".format(*mission.shape_key(index))))
    return scene


def _no_spray_scene(mission: Mission, view: Box) -> Scene:
    scene, frame = Scene(), shapely.box(*view)
    shown = [item for item in no_spray_shapes(mission) if frame.intersects([item.inside, item.with_buffer]).any()]
    insides = [item.inside for item in shown]
    buffers = shapely.union_all([item.with_buffer for item in shown if item.zone.buffer])
    specks = [inside.centroid.coords[0] for inside in insides if inside.length < _SPECK * frame.length]
    scene.add(
        Fill(insides, level=0.85, colour=colours.NO_SPRAY, edge=colours.DRY, width=0.9, key="no-spray zone"),
        Fill([buffers], 0.6, True, colours.DRY, level=0.8, colour=colours.NO_SPRAY, opacity=0.4, key="no-spray buffer"),
        Marks(specks, size=3, level=0.85, colour=colours.DRY),
    )
    # A name stands outside the buffer, where no hatching lies under it.
    scene.labels = [
        Label(short_name(zone.id), with_buffer or inside, colours.DRY, rank=1, number="no-spray zone")
        for zone, inside, with_buffer in shown
        if zone.id
    ]
    return scene


def swath_layer(mission: Mission, *routes: Route) -> Fill:
    """Where the spray of these routes lands."""
    wet = wetted_by(treating_legs(routes), mission)
    return Fill([wet], level=1.2, colour=colours.SWEPT, opacity=0.7, key="swept")


def swath_scene(plan: Plan, mission: Mission) -> Scene:
    """What a plan with areas or lines wets, and which of that is overspray."""
    scene, swath = Scene(), swath_layer(mission, *plan.routes)
    overspray = Overspray(mission.shapes, Drone.of(mission).payload.swath or 0.0).shape(swath.shapes[0])
    key = f"overspray, {square_metres_text(overspray.area if plan.overspray is None else plan.overspray)}"
    scene.add(swath, Fill([overspray], level=1.3, colour=colours.OVERSPRAY, opacity=0.75, key=key))
    return scene


def untreatable_scene(plan: Plan) -> Scene:
    """What no flight can treat of the areas and lines, by its cause."""
    scene, by_cause = Scene(), zip(*map(untreatable, plan.swept), strict=True)
    styles = (("unreachable {}", colours.ALERT, "//////"), ("{} kept dry", colours.DRY, "\\" * 6))
    for shapes, (key, colour, hatch) in zip(by_cause, styles, strict=True):
        areas, lines = ([only(shape, dimensions) for shape in shapes] for dimensions in (2, 1))
        scene.add(
            Fill(areas, level=2, colour=colour, opacity=0, edge=colour, hatch=hatch, key=key.format("area")),
            Stroke(lines, 2.5, level=2, colour=colour, key=key.format("line")),
        )
    return scene
