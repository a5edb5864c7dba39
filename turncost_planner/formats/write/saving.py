"""From a Plan to files, in the format that each extension names."""

from __future__ import annotations

import glob
import re
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from turncost_planner.autopilot.payload import check_switch
from turncost_planner.formats.options import checked
from turncost_planner.formats.plan_file import plan_to_json
from turncost_planner.formats.site_size import check_large_enough_to_fly
from turncost_planner.formats.write.atomic import check_writable, write_atomically
from turncost_planner.formats.write.flight_advice import Export, Handover, flight_advice
from turncost_planner.formats.write.labels import load_text, time_text
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.limits import MAX_EXTENT
from turncost_planner.model.mission import Mission, Origin, Zone
from turncost_planner.model.notes import Notes, counted, listed, located, suggestion
from turncost_planner.model.result import Plan
from turncost_planner.model.settings import MISSION_SETTINGS

if TYPE_CHECKING:
    from turncost_planner.autopilot.flight import Flight, FlightBuilder
    from turncost_planner.geometry.projection import LocalFrame

# Each with the autopilot that it is written for, unless another is asked for.
_FLIGHTS = {".plan": "px4", ".waypoints": "ardupilot", ".txt": "ardupilot"}
_MAP_LAYERS = (".geojson", ".kml")
_PICTURES = (".png", ".svg")
_BRIEFING = ".html"
PLAN_EXTENSIONS = (".json", ".csv", *_FLIGHTS, *_MAP_LAYERS, *_PICTURES, _BRIEFING)


def usual_autopilot(path: Path) -> str | None:
    """The autopilot that a file is written for unless another is named, or None if it is no flight."""
    return _FLIGHTS.get(path.suffix.lower())


def is_briefing(path: Path) -> bool:
    return path.suffix.lower() == _BRIEFING


def check_output(path: str | Path, mission: Mission | None, origin: Origin | None = None) -> None:
    """Refuse a file that could not be written, so that the user learns of it before planning and not after."""
    suffix = Path(path).suffix.lower()
    if suffix not in PLAN_EXTENSIONS:
        raise InputError(f"cannot write {path}: unknown extension {suffix!r}; {suggestion(suffix, PLAN_EXTENSIONS)}")
    check_writable(path)
    if suffix in _FLIGHTS and mission is not None:
        check_switch(Drone.of(mission).payload, mission.autopilot or _FLIGHTS[suffix])
    if suffix in _FLIGHTS and mission is None:
        raise InputError(f"cannot write {path} without the mission, against which a flight is checked")
    if suffix == _BRIEFING and mission is None:
        raise InputError(f"cannot write {path} without the mission, whose site and drone the briefing shows")
    if suffix in (*_FLIGHTS, *_MAP_LAYERS):
        if not (origin or (mission and mission.origin)):
            raise InputError(
                f"cannot write {path}: it needs latitude and longitude, but the mission is in metres; "
                "--origin LATITUDE,LONGITUDE says where (0, 0) lies"
            )
        if mission and any(max(abs(x), abs(y)) > MAX_EXTENT for x, y in mission.goal_points):
            raise InputError(
                f"cannot write {path}: what is to be treated lies over {MAX_EXTENT / 1000:g} km from the origin; "
                "if the coordinates are projected, --crs names their system"
            )
    if suffix in _FLIGHTS and mission is not None:
        with located(f"cannot write {path}"):
            check_large_enough_to_fly(mission)


def save_plan(
    plan: Plan,
    path: str | Path,
    mission: Mission | None = None,
    *,
    autopilot: str | None = None,
    altitude: float | None = None,
) -> list[Path]:
    """Write the plan and return the files made: a flight of several routes is one numbered file for each.

    The fence and rally lists beside a waypoint list are not among them. Warnings go to the `turncost_planner` logger.
    """
    notes = Notes()
    paths = write_plan(plan, Path(path), mission, autopilot, altitude, notes)
    notes.log()
    return paths


def write_plan(
    plan: Plan,
    path: Path,
    mission: Mission | None,
    autopilot: str | None,
    altitude: float | None,
    notes: Notes,
    handover: Handover | None = None,
) -> list[Path]:
    """A flight file is added to the `handover`, and a briefing shows what is in that."""
    handover = handover or Handover()
    # Each branch imports its own libraries, so that writing JSON stays inside the time budget.
    if mission is not None:
        autopilot, altitude = autopilot or mission.autopilot, mission.altitude if altitude is None else altitude
    autopilot, height = (
        checked(MISSION_SETTINGS["autopilot"], autopilot),
        checked(MISSION_SETTINGS["altitude"], altitude),
    )
    origin, suffix = plan.origin or (mission.origin if mission else None), path.suffix.lower()
    check_output(path, mission and replace(mission, autopilot=autopilot), origin)
    if mission is not None:
        _check_belongs(plan, mission)
    if suffix in _FLIGHTS and mission and origin:
        mission, autopilot = replace(mission, altitude=height), autopilot or _FLIGHTS[suffix]
        handover.exports.append(Export(autopilot))
        handover.exports[-1] = _write_flights(plan, path, mission, origin, autopilot, notes)
        return list(handover.exports[-1].paths)
    if suffix in _MAP_LAYERS and origin:
        from turncost_planner.formats.write.map_layers import geojson_text, kml_text
        from turncost_planner.geometry.projection import LocalFrame

        frame = LocalFrame(origin)
        text = kml_text(plan, mission, frame) if suffix == ".kml" else geojson_text(plan, mission, frame)
        write_atomically(path, text)
    elif suffix == ".csv":
        from turncost_planner.formats.write.visit_list import visits_text

        write_atomically(path, visits_text(plan, mission, origin))
    elif suffix == _BRIEFING and mission:
        from turncost_planner.formats.write.briefing.page import briefing_text

        flown = replace(mission, autopilot=autopilot, altitude=height, origin=origin)
        write_atomically(path, briefing_text(plan, flown, path.stem, handover))
    elif suffix in _PICTURES:
        from turncost_planner.formats.write.picture import draw_plan, save_figure

        save_figure(draw_plan(plan, mission)[0], path)
    else:
        write_atomically(path, plan_to_json(plan, mission) + "\n")
    notes.info.append(f"wrote {path}")
    return [path]


def _check_belongs(plan: Plan, mission: Mission) -> None:
    visited = [pose.hotspot for route in plan.routes for pose in route.poses if pose.hotspot is not None]
    too_many = any(index >= len(mission.hotspots) for index in (*visited, *(skip.hotspot for skip in plan.skipped)))
    shapes = [mission.shape_key(index) for index in range(len(mission.shapes))]
    has_other_shapes = [(swept.kind, swept.index) for swept in plan.swept] != shapes
    if too_many or has_other_shapes or (plan.origin and mission.origin and plan.origin != mission.origin):
        raise InputError("the plan was not made for this mission: their hotspots, areas or origins differ")


def _write_flights(plan: Plan, path: Path, mission: Mission, origin: Origin, autopilot: str, notes: Notes) -> Export:
    from turncost_planner.autopilot.flight import FlightBuilder
    from turncost_planner.autopilot.kinds import AUTOPILOTS
    from turncost_planner.formats.write.flight_file import qgc_plan_text, waypoints_text
    from turncost_planner.geometry.projection import LocalFrame

    frame, is_plan = LocalFrame(origin), path.suffix.lower() == ".plan"
    builder = FlightBuilder(mission, frame, AUTOPILOTS[autopilot], with_geofence=is_plan)
    # With nothing to visit the file is still replaced, so that yesterday's flight is not flown instead.
    flights = builder.flights(plan.routes)
    digits = len(str(len(flights)))
    paths = [path.with_stem(f"{path.stem}-{index + 1:0{digits}}") for index in range(len(flights))]
    paths = paths if len(flights) > 1 else [path]
    for target, flight, route in zip_longest(paths, flights, plan.routes):
        write_atomically(target, qgc_plan_text(flight, mission, frame) if is_plan else waypoints_text(flight))
        items = counted(len(flight.items), "item")
        height = f"{_heights_text(flight, mission)} above home, about {time_text(flight.seconds)}"
        load = f", {load_text(route.load)}" if route and route.load else ""
        notes.info.append(f"wrote {target}: {items} for {flight.autopilot.name}, {height}{load}")
        notes.warnings += [f"{target}: {warning}" for warning in flight.warnings]
    if is_plan and mission.fence and not all(isinstance(obstacle, Zone) for obstacle in mission.obstacles):
        notes.info.append(f"{path}: the geofence holds no obstacles; those of a --no-fly file go into it")
    on_files = Notes()
    lists = [] if is_plan else _write_geofence(builder, flights[0].home, frame, path, on_files)
    if plan.routes:
        advice = flight_advice(plan, mission, autopilot, flights)
        notes.warnings += [f"{path}: {line}" for line in advice.notes.warnings]
        notes.info += [f"{path}: {line}" for line in advice.notes.info]
        notes.info.append(f"{path}: the flight relies on these parameters of the vehicle, so check them")
        notes.info += [f"  {parameter}" for parameter in advice.parameters]
    if stale := sorted(found.name for found in flight_files(path) if found not in (*paths, *lists)):
        on_files.warnings.append(f"not part of this plan, and left as found: {listed(stale)}")
    notes.warnings += on_files.warnings
    return Export(autopilot, paths, flights, on_files.warnings)


def _heights_text(flight: Flight, mission: Mission) -> str:
    if not (flight.items and Altitudes.of(mission).vary):
        return f"{mission.altitude:g} m"
    return f"from {flight.heights[0]:.1f} m to {flight.heights[1]:.1f} m"


def _write_geofence(
    builder: FlightBuilder, home: tuple[float, float], frame: LocalFrame, path: Path, notes: Notes
) -> list[Path]:
    """Write the fence and the rally points as lists beside a waypoint list, which cannot hold them."""
    from turncost_planner.formats.write.flight_file import fence_text, rally_text

    try:
        geofence, warnings = builder.shared_geofence()
    except LimitError as error:
        notes.warnings.append(f"{path}: {error}")
        return []
    notes.warnings += [f"{path}: {warning}" for warning in warnings]
    written = []
    for kind, items, text in (("fence", geofence.boundaries, fence_text), ("rally", geofence.rally_points, rally_text)):
        if items:
            written.append(path.with_stem(f"{path.stem}-{kind}"))
            write_atomically(written[-1], text(home, geofence, frame))
            notes.warnings.append(f"{path}: a waypoint list cannot hold the {kind} items; upload {written[-1]} as well")
    return written


def flight_files(path: Path) -> list[Path]:
    """The existing files that a flight written to `path` may replace, whatever its number of routes."""
    if path.suffix.lower() not in _FLIGHTS:
        return []
    lists = "" if path.suffix.lower() == ".plan" else "|-fence|-rally"
    names = re.compile(rf"{re.escape(path.stem)}(-\d+{lists})?{re.escape(path.suffix)}")
    return [found for found in path.parent.glob(f"{glob.escape(path.stem)}*") if names.fullmatch(found.name)]
