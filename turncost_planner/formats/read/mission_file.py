"""The mission file, in JSON or YAML."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Hotspot, Line, Origin, Point, Polygon, Start
from turncost_planner.model.notes import located
from turncost_planner.model.settings import MISSION_SETTINGS, number

_PLACES: dict[str, Any] = {"home": Point, "start": Start, "origin": Origin}
_KEYS = ("version", "hotspots", "areas", "lines", "obstacles", "fence", "map", *_PLACES, *MISSION_SETTINGS)


def mission_fields(document: Any, folder: Path) -> dict[str, Any]:
    """The arguments of Mission that the document gives, but with `map` still a path."""
    document = as_mapping(document, "a mission")
    check_version(document)
    if "image" in document and "resolution" in document:
        raise InputError("is a map, not a mission: pass it with --map")
    if document.get("type") in ("FeatureCollection", "Feature") or "fileType" in document:
        raise InputError("is not a mission file: pass it with --hotspots, --areas, --obstacles or --fence")
    if "routes" in document and "cost" in document:
        raise InputError("is a finished plan, not a mission")
    as_mapping(document, "the mission", known=_KEYS)

    fields = {name: setting.check(document[name]) for name, setting in MISSION_SETTINGS.items() if name in document}
    if "hotspots" in document:
        hotspots = as_list(document["hotspots"], "hotspots")
        limits.require_at_most(len(hotspots), limits.MAX_HOTSPOTS, "hotspots")
        fields["hotspots"] = [_hotspot(item, f"hotspots[{index}]") for index, item in enumerate(hotspots)]
    for name, read in (("areas", _area), ("lines", _line)):
        items = as_list(document.get(name), name)
        limits.require_at_most(len(items), limits.MAX_SHAPES, name)
        fields[name] = [read(item, f"{name}[{index}]") for index, item in enumerate(items)]
    fields["obstacles"] = _obstacles(as_list(document.get("obstacles"), "obstacles"))
    if document.get("fence") is not None:
        fields["fence"] = _polygon(document["fence"], "fence")
    for name, kind in _PLACES.items():
        if document.get(name) is not None:
            place = as_mapping(document[name], name, kind._fields, kind._fields)
            fields[name] = kind(*(number(place[key], f"{name}.{key}") for key in kind._fields))
    if document.get("map") is not None:
        if not isinstance(document["map"], str):
            raise InputError(f"map must be the name of a map_server YAML file, not {document['map']!r:.60}")
        fields["map"] = folder / document["map"]
    return fields


def _hotspot(item: Any, place: str) -> Hotspot:
    item = as_mapping(item, place, ("x", "y"), ("x", "y", "penalty", "headings", "id"))
    with located(place):
        return Hotspot(**item)


def _area(item: Any, place: str) -> Area:
    item = as_mapping(item, place, ("exterior",), ("exterior", "holes", "penalty", "id"))
    with located(place):
        return Area(**item | {"holes": as_list(item.get("holes"), "holes")})


def _line(item: Any, place: str) -> Line:
    item = as_mapping(item, place, ("points",), ("points", "penalty", "id"))
    with located(place):
        return Line(**item)


def _obstacles(items: list[Any]) -> list[Polygon]:
    obstacles, points = [], 0
    for index, item in enumerate(items):
        obstacles.append(_polygon(item, f"obstacles[{index}]", "height"))
        points += len(obstacles[-1].exterior) + sum(map(len, obstacles[-1].holes))
        limits.require_at_most(points, limits.MAX_FILE_POINTS, "or more polygon points")
    return obstacles


def _polygon(item: Any, place: str, *more_keys: str) -> Polygon:
    item = as_mapping(item, place, ("exterior",), ("exterior", "holes", *more_keys))
    with located(place):
        return Polygon(**item | {"holes": as_list(item.get("holes"), "holes")})
