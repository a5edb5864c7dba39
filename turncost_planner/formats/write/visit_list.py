"""The visits of a plan in flying order, as CSV for a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import Any

from turncost_planner.formats.write.labels import visits_of
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Mission, Origin
from turncost_planner.model.notes import printable
from turncost_planner.model.result import Plan

# Where a semicolon is the delimiter, a spreadsheet begins a new cell after each.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_NUMBER_OR_DATE = re.compile(
    rf"\s*(true|false|(?=.*\d)([\d\s.,:/%$()+-]|e(?=[-+\d])|[ap]m|{_MONTH})+)\s*", re.IGNORECASE
)
_SHOWN_AS_TYPED = re.compile(r"0|[1-9]\d{0,10}|e\d+", re.IGNORECASE)


def visits_text(plan: Plan, mission: Mission | None, origin: Origin | None) -> str:
    """With a byte order mark, without which Excel takes the file for another code page."""
    stream, frame = io.StringIO(), LocalFrame(origin) if origin else None
    writer = csv.writer(stream)
    writer.writerow(
        ["route", "order", "hotspot", "id", *(("latitude", "longitude") if frame else "xy"), "bearing", "penalty"]
    )
    for number, route in enumerate(plan.routes, 1):
        for order, (index, pose) in enumerate(visits_of(route).items(), 1):
            spot = mission.hotspots[index] if mission else None
            place: Any = frame.to_degrees((pose.x, pose.y))[0, ::-1].round(8).tolist() if frame else (pose.x, pose.y)
            bearing = frame.bearing(pose.x, pose.y, pose.yaw) if frame else round(90 - math.degrees(pose.yaw), 2) % 360
            writer.writerow(
                [number, order, index, spot and as_text(spot.id or ""), *place, f"{bearing:g}", spot and spot.penalty]
            )
    return "\ufeff" + stream.getvalue()


def as_text(name: str) -> str:
    """The name, behind an apostrophe wherever a spreadsheet would run it or turn it into a number or a date."""
    text = _FORMULA.sub(r"\1'", printable(name))
    is_changed = len(text) < 40 and _NUMBER_OR_DATE.fullmatch(text) and not _SHOWN_AS_TYPED.fullmatch(text)
    return f"'{text}" if is_changed else text
