"""The visits of a plan in flying order, as CSV for a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import Any

from turncost_planner.formats.write.labels import offset_of, visits_of
from turncost_planner.formats.write.route_heights import ShownHeights, has_heights
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Hotspot, Mission, Origin
from turncost_planner.model.notes import printable
from turncost_planner.model.result import Plan, Pose

# Where a semicolon is the delimiter, a spreadsheet begins a new cell after each.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NUMBER_OR_DATE = re.compile(
    rf"\s*(true|false|(?=.*\d)([\d\s.,:/%$()+-]|e(?=[-+\d])|[ap]m|{_MONTH})+)\s*", re.IGNORECASE
)
_SHOWN_AS_TYPED = re.compile(r"0|[1-9]\d{0,10}|e\d+", re.IGNORECASE)


def visits_text(plan: Plan, mission: Mission | None, origin: Origin | None) -> str:
    """With a byte order mark, without which Excel takes the file for another code page.

    Columns for the heights and the discs come last, and only if the plan has such.
    """
    stream, frame = io.StringIO(), LocalFrame(origin) if origin else None
    heights = ShownHeights(plan, mission) if has_heights(plan) else None
    axes = ("latitude", "longitude") if frame else ("x", "y")
    header = ["route", "order", "hotspot", "id", *axes, "bearing", "penalty", *(heights.names if heights else ())]
    if mission and mission.has_radius:
        header += [*(f"disc_{axis}" for axis in axes), "disc_radius", "offset"]
    writer = csv.writer(stream)
    writer.writerow(header)
    for number, route in enumerate(plan.routes, 1):
        visits = visits_of(route)
        columns = heights.of(list(visits.values())).values() if heights else ()
        for order, (index, pose) in enumerate(visits.items()):
            spot = mission.hotspots[index] if mission else None
            bearing = frame.bearing(pose.x, pose.y, pose.yaw) if frame else round(90 - math.degrees(pose.yaw), 2) % 360
            row = [number, order + 1, index, spot and as_text(spot.id or ""), *_position(pose, frame)]
            row += [f"{bearing:g}", spot and spot.penalty, *(column[order] for column in columns)]
            if mission and spot and mission.has_radius:
                row += [*_position(spot, frame), mission.radius_of(spot), round(offset_of(pose, mission), 3)]
            writer.writerow(row)
    return "\ufeff" + stream.getvalue()


def _position(place: Pose | Hotspot, frame: LocalFrame | None) -> list[Any]:
    return list(frame.to_degrees((place.x, place.y))[0, ::-1].round(8).tolist()) if frame else [place.x, place.y]


def as_text(name: str) -> str:
    """The name, behind an apostrophe wherever a spreadsheet would run it or turn it into a number or a date."""
    text = _FORMULA.sub(r"\1'", printable(name))
    is_changed = len(text) < 40 and _NUMBER_OR_DATE.fullmatch(text) and not _SHOWN_AS_TYPED.fullmatch(text)
    return f"'{text}" if is_changed else text
