"""The hotspots, areas and lines of a plan in flying order, as CSV for a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
import re
from itertools import count
from typing import Any

from turncost_planner.formats.write.labels import offset_of
from turncost_planner.formats.write.route_heights import ShownHeights, has_heights
from turncost_planner.formats.write.route_work import chores_of, has_loads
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

    Columns for the heights, the discs, the areas and the loads come last, and only if the plan has such.
    """
    stream, frame = io.StringIO(), LocalFrame(origin) if origin else None
    heights = ShownHeights(plan, mission) if has_heights(plan) else None
    axes = ("latitude", "longitude") if frame else ("x", "y")
    discs = [*(f"disc_{axis}" for axis in axes), "disc_radius", "offset"] if mission and mission.has_radius else []
    header = ["route", "order", "hotspot", "id", *axes, "bearing", "penalty", *(heights.names if heights else ())]
    header += [*discs, *(["kind", "index", "share", "treating_length"] if plan.swept else [])]
    header += ["load"] if has_loads(plan) else []
    writer = csv.DictWriter(stream, header, extrasaction="ignore")
    writer.writeheader()
    unlisted = set(range(len(plan.swept)))
    for number, chores in enumerate(chores_of(plan, mission), 1):
        columns, orders = heights.of([chore.pose for chore in chores]) if heights else {}, count(1)
        for place, (pose, shape, length, load) in enumerate(chores):
            bearing = frame.bearing(pose.x, pose.y, pose.yaw) if frame else round(90 - math.degrees(pose.yaw), 2) % 360
            row: dict[str, Any] = {"route": number, "bearing": f"{bearing:g}", "load": load and round(load, 4)}
            row |= zip(axes, _position(pose, frame), strict=True)
            row |= {name: column[place] for name, column in columns.items()}
            if shape is not None:
                row |= _shape_cells(shape, plan, mission) | {"treating_length": round(length, 1)}
                unlisted.discard(shape)
            elif pose.hotspot is not None:
                row |= {"order": next(orders), "hotspot": pose.hotspot, "kind": "hotspot", "index": pose.hotspot}
                row |= _hotspot_cells(pose, mission, frame, discs) if mission else {}
            writer.writerow(row)
    writer.writerows(_shape_cells(shape, plan, mission) for shape in sorted(unlisted))
    return "\ufeff" + stream.getvalue()


def _hotspot_cells(pose: Pose, mission: Mission, frame: LocalFrame | None, discs: list[str]) -> dict[str, Any]:
    assert pose.hotspot is not None
    spot = mission.hotspots[pose.hotspot]
    disc = [*_position(spot, frame), mission.radius_of(spot), round(offset_of(pose, mission), 3)] if discs else []
    return {"id": as_text(spot.id or ""), "penalty": spot.penalty, **dict(zip(discs, disc, strict=True))}


def _shape_cells(index: int, plan: Plan, mission: Mission | None) -> dict[str, Any]:
    swept, item = plan.swept[index], mission.shapes[index] if mission else None
    cells = {"kind": swept.kind, "index": swept.index, "share": round(swept.share, 4)}
    return cells | ({"id": as_text(item.id or ""), "penalty": item.penalty} if item else {})


def _position(place: Pose | Hotspot, frame: LocalFrame | None) -> list[Any]:
    return list(frame.to_degrees((place.x, place.y))[0, ::-1].round(8).tolist()) if frame else [place.x, place.y]


def as_text(name: str) -> str:
    """The name, behind an apostrophe wherever a spreadsheet would run it or turn it into a number or a date."""
    text = _FORMULA.sub(r"\1'", printable(name))
    is_changed = len(text) < 40 and _NUMBER_OR_DATE.fullmatch(text) and not _SHOWN_AS_TYPED.fullmatch(text)
    return f"'{text}" if is_changed else text
