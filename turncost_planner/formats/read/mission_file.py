"""The mission file, in JSON or YAML."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from turncost_planner.formats.options import READ_SETTINGS
from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Hotspot, Line, NoSpray, Origin, Point, Polygon, Start, Zone
from turncost_planner.model.notes import counted, located
from turncost_planner.model.settings import MISSION_SETTINGS, number

_PLACES: dict[str, Any] = {"home": Point, "start": Start, "origin": Origin}
# For each list of shapes: the class of its items, the key of their points, and their other keys.
_SHAPE_LISTS: dict[str, tuple[type, str, tuple[str, ...]]] = {
    "areas": (Area, "exterior", ("holes", "penalty", "id")),
    "lines": (Line, "points", ("penalty", "id")),
    "treated": (Line, "points", ("penalty", "id")),
    "obstacles": (Polygon, "exterior", ("holes", "height")),
    "no_fly": (Polygon, "exterior", ("holes",)),
    "no_spray": (NoSpray, "exterior", ("holes", "buffer", "id")),
}
_RASTERS = ("terrain", "surface")
_KEYS = ("version", "hotspots", *_SHAPE_LISTS, "fence", "map", *_RASTERS, "terrain_unit", *_PLACES, *MISSION_SETTINGS)


def mission_fields(document: Any, folder: Path, warnings: list[str]) -> dict[str, Any]:
    """The arguments of Mission that the document gives. It may add to `warnings`.

    `map` is still a path, `terrain` and `surface` are lists of paths, and `terrain_unit` is among them.
    """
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
    for name in ("areas", "lines"):
        limits.require_at_most(len(as_list(document.get(name), name)), limits.MAX_SHAPES, name)
    fields |= {name: _shapes(as_list(document.get(name), name), name) for name in _SHAPE_LISTS}
    fields["obstacles"] += no_fly_zones(fields.pop("no_fly"), warnings)
    if document.get("fence") is not None:
        fields["fence"] = _shape(document["fence"], "fence", Polygon, "exterior", ("holes",))
    for name, kind in _PLACES.items():
        if document.get(name) is not None:
            place = as_mapping(document[name], name, kind._fields, kind._fields)
            fields[name] = kind(*(number(place[key], f"{name}.{key}") for key in kind._fields))
    if document.get("map") is not None:
        if not isinstance(document["map"], str):
            raise InputError(f"map must be the name of a map_server YAML file, not {document['map']!r:.60}")
        fields["map"] = folder / document["map"]
    fields |= {name: _rasters(document[name], name, folder) for name in _RASTERS if document.get(name) is not None}
    if document.get("terrain_unit") is not None:
        fields["terrain_unit"] = READ_SETTINGS["terrain_unit"].check(document["terrain_unit"])
    return fields


def _rasters(value: Any, place: str, folder: Path) -> list[Path]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"{place} must be the name of a raster or of a folder, or a list of them, not {value!r:.60}")
    return [folder / name for name in names]


def _hotspot(item: Any, place: str) -> Hotspot:
    item = as_mapping(item, place, ("x", "y"), ("x", "y", "penalty", "headings", "id", "radius", "spot_dose"))
    with located(place):
        return Hotspot(**item)


def _shapes(items: list[Any], name: str) -> list[Any]:
    shapes, points = [], 0
    for index, item in enumerate(items):
        shapes.append(shape := _shape(item, f"{name}[{index}]", *_SHAPE_LISTS[name]))
        points += sum(map(len, [shape.points] if isinstance(shape, Line) else [shape.exterior, *shape.holes]))
        limits.require_at_most(points, limits.MAX_FILE_POINTS, f"or more points in {name}")
    return shapes


def _shape(item: Any, place: str, kind: type, points_key: str, other_keys: tuple[str, ...]) -> Any:
    item = as_mapping(item, place, (points_key,), (points_key, *other_keys))
    with located(place):
        return kind(**{key: value for key, value in item.items() if key == points_key or value is not None})


def no_fly_zones(polygons: Sequence[Polygon], warnings: list[str]) -> list[Polygon]:
    """These polygons as no-fly zones. A geofence cannot hold holes, so those are filled, with a warning."""
    if holes := sum(len(polygon.holes) for polygon in polygons):
        warnings.append(f"{counted(holes, 'hole')} in no-fly zones filled, since a geofence cannot hold them")
    return [polygon if isinstance(polygon, Zone) else Zone(polygon.exterior) for polygon in polygons]
