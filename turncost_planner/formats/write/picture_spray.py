"""The part of the picture that shows where the payload is on, and where it must not be.

Water lies lowest and the zones on it. The swath is drawn over every zone and obstacle, so nothing can hide what is wet.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.drawing import MOST_LABELS, Box, annotate, fill, stroke
from turncost_planner.formats.write.glyphs import legible
from turncost_planner.formats.write.labels import shape_name, square_metres_text
from turncost_planner.formats.write.spray_shapes import no_spray_shapes, untreatable
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import printable
from turncost_planner.model.result import Plan
from turncost_planner.sweeping.coverage import shape_of, treating_legs
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import legs_of, only
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.overspray import Overspray

# A zone that is smaller than this share of the picture gets a dot, or it would not be seen.
_SPECK = 0.005


def draw_spraying(axes: Axes, plan: Plan, mission: Mission, view: Box, size: float) -> None:
    """`size` scales the marks at hotspots."""
    _draw_no_spray_zones(axes, mission, view)
    if plan.swept:
        _draw_areas_and_lines(axes, mission)
        _draw_swath(axes, plan, mission)
        _draw_untreatable(axes, plan)
    _draw_dry_hotspots(axes, plan, mission, size)


def _draw_no_spray_zones(axes: Axes, mission: Mission, view: Box) -> None:
    frame = shapely.box(*view)
    shown = [item for item in no_spray_shapes(mission) if frame.intersects([item.inside, item.with_buffer]).any()]
    insides = [item.inside for item in shown]
    fill(axes, insides, zorder=0.85, fc=colours.NO_SPRAY, ec=colours.DRY, lw=0.9, label="no-spray zone")
    buffers = shapely.union_all([item.with_buffer for item in shown if item.zone.buffer])
    tint = to_rgba(colours.NO_SPRAY, 0.4)
    fill(axes, [buffers], zorder=0.8, fc=tint, ec=colours.DRY, lw=0.6, ls=(0, (3, 2)), label="no-spray buffer")
    if specks := [inside.centroid.coords[0] for inside in insides if inside.length < _SPECK * frame.length]:
        axes.plot(*np.transpose(specks), ls="", marker="o", ms=3, color=colours.DRY, zorder=0.85)
    for item in shown if len(shown) <= MOST_LABELS else ():
        if item.zone.id and (in_view := item.inside.intersection(frame)):
            annotate(axes, legible(printable(item.zone.id), "no-spray zone"), in_view, colours.DRY)


def _draw_areas_and_lines(axes: Axes, mission: Mission) -> None:
    fill(axes, map(shape_of, mission.areas), zorder=0.7, fc=colours.WATER, ec=colours.BANK, lw=0.6, label="area")
    stroke(axes, map(shape_of, mission.lines), color=colours.BANK, lw=2.5, zorder=1.6, label="line")
    for index, item in enumerate(mission.shapes if len(mission.shapes) <= MOST_LABELS else ()):
        if item.id:
            number = "{} #{}".format(*mission.shape_key(index))
            annotate(axes, legible(shape_name(index, mission), number), shape_of(item))


def _draw_swath(axes: Axes, plan: Plan, mission: Mission) -> None:
    swath = Drone.of(mission).payload.swath
    assert swath is not None
    earlier = footprint(legs_of([np.array(track.points) for track in mission.treated]), swath)
    fill(axes, [earlier], zorder=1.1, fc=to_rgba(colours.TREATED, 0.45), ec="none", label="treated earlier")
    wet = footprint(treating_legs(plan.routes), swath)
    fill(axes, [wet], zorder=1.2, fc=to_rgba(colours.SWEPT, 0.7), ec="none", label="swept")
    overspray = only(Overspray(mission.shapes, swath).shape(wet), 2)
    label = f"overspray, {square_metres_text(overspray.area if plan.overspray is None else plan.overspray)}"
    fill(axes, [overspray], zorder=1.3, fc=to_rgba(colours.OVERSPRAY, 0.75), ec="none", label=label)


def _draw_untreatable(axes: Axes, plan: Plan) -> None:
    by_cause = zip(*map(untreatable, plan.swept), strict=True)
    styles = (("unreachable {}", colours.ALERT, "//////"), ("{} kept dry", colours.DRY, "\\" * 6))
    for shapes, (label, colour, hatch) in zip(by_cause, styles, strict=True):
        areas, lines = ([only(shape, dimensions) for shape in shapes] for dimensions in (2, 1))
        fill(axes, areas, zorder=2, fc="none", ec=colour, hatch=hatch, lw=0.6, label=label.format("area"))
        stroke(axes, lines, color=colour, lw=2.5, zorder=2, label=label.format("line"))


def _draw_dry_hotspots(axes: Axes, plan: Plan, mission: Mission, size: float) -> None:
    dry = set(DryZones(mission).dry_visits(plan.routes))
    if places := [(pose.x, pose.y) for route in plan.routes for pose in route.poses if pose.hotspot in dry]:
        style: dict[str, Any] = {"marker": "o", "ms": 15 * size, "mfc": "white", "mec": colours.DRY, "mew": 1.4 * size}
        axes.plot(*np.transpose(places), ls="", zorder=4, label="visited, payload off", **style)
