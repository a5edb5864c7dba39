"""The mission file, in JSON or YAML."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from turncost_planner.formats.options import READ_SETTINGS, checked
from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Hotspot, Line, NoSpray, Origin, Point, Polygon, Start, Zone
from turncost_planner.model.notes import counted, located
from turncost_planner.model.settings import MISSION_SETTINGS, number

_PLACES: dict[str, Any] = {"home": Point, "start": Start, "origin": Origin}
# For each list of shapes: the class of its items, the key of their points, and their other keys.
SHAPE_LISTS: dict[str, tuple[type, str, tuple[str, ...]]] = {
    "areas": (Area, "exterior", ("holes", "penalty", "id")),
    "lines": (Line, "points", ("penalty", "id")),
    "treated": (Line, "points", ("penalty", "id")),
    "obstacles": (Polygon, "exterior", ("holes", "height")),
    "no_fly": (Zone, "exterior", ("holes", "circle")),
    "no_spray": (NoSpray, "exterior", ("holes", "buffer", "id")),
}
CIRCLE_KEYS, SAFE_POINT_KEYS = ("x", "y", "radius"), ("x", "y", "altitude")
# The share of a circle's radius by which the polygon that stands for it may be off.
_OFF_CIRCLE = 0.025
_RASTERS = ("terrain", "surface")
_HEIGHT_KEYS = (*_RASTERS, "terrain_unit", "terrain_crs")
_SAFE_POINTS = ("rally_points", "breach_return")
_KEYS = ("version", "hotspots", *SHAPE_LISTS, "fence", "map", *_HEIGHT_KEYS, *_PLACES, *_SAFE_POINTS, *MISSION_SETTINGS)


def mission_fields(document: Any, folder: Path, warnings: list[str]) -> dict[str, Any]:
    """The arguments of Mission that the document gives. It may add to `warnings`.

    `map` is still a path, `terrain` and `surface` are lists of paths, and `terrain_unit` and `terrain_crs` are
    among them.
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
    fields |= {name: _shapes(as_list(document.get(name), name), name) for name in SHAPE_LISTS}
    fields["obstacles"] += no_fly_zones(fields.pop("no_fly"), warnings)
    if document.get("fence") is not None:
        fields["fence"] = _fence(document["fence"])
    if document.get("rally_points") is not None:
        points = as_list(document["rally_points"], "rally_points")
        fields["rally_points"] = [_safe_point(item, f"rally_points[{index}]") for index, item in enumerate(points)]
    if document.get("breach_return") is not None:
        fields["breach_return"] = _safe_point(document["breach_return"], "breach_return")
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
    if document.get("terrain_crs") is not None:
        with located("terrain_crs"):
            fields["terrain_crs"] = checked(READ_SETTINGS["crs"], document["terrain_crs"])
    return fields


def _safe_point(item: Any, place: str) -> tuple[float, ...]:
    item = as_mapping(item, place, SAFE_POINT_KEYS, SAFE_POINT_KEYS)
    return tuple(number(item[key], f"{place}.{key}") for key in SAFE_POINT_KEYS)


def _fence(item: Any) -> Polygon:
    """A fence that stands for a ground station's circle is a Zone, as one from a flight file is."""
    kind = Zone if isinstance(item, dict) and item.get("circle") is not None else Polygon
    fence: Polygon = _shape(item, "fence", kind, "exterior", ("holes", "circle"))
    return fence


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
        shapes.append(shape := _shape(item, f"{name}[{index}]", *SHAPE_LISTS[name]))
        points += sum(map(len, [shape.points] if isinstance(shape, Line) else [shape.exterior, *shape.holes]))
        limits.require_at_most(points, limits.MAX_FILE_POINTS, f"or more points in {name}")
    return shapes


def _shape(item: Any, place: str, kind: type, points_key: str, other_keys: tuple[str, ...]) -> Any:
    item = as_mapping(item, place, (points_key,), (points_key, *other_keys))
    with located(place):
        given = {key: value for key, value in item.items() if key == points_key or value is not None}
        if "circle" in given:
            given["circle"] = _circle(given["circle"], kind(given[points_key]))
        return kind(**given)


def _circle(item: Any, polygon: Polygon) -> tuple[float, float, float]:
    """The plan keeps to the polygon and the geofence holds the circle, so the two must be the same."""
    item = as_mapping(item, "circle", CIRCLE_KEYS, CIRCLE_KEYS)
    x, y, radius = (number(item[key], f"circle.{key}") for key in CIRCLE_KEYS)
    corners = np.array(polygon.exterior)
    rim = np.vstack([corners, (corners + np.roll(corners, 1, axis=0)) / 2])
    if not np.allclose(np.hypot(*(rim - (x, y)).T), radius, rtol=_OFF_CIRCLE, atol=0):
        raise InputError("its exterior does not follow its circle; correct one of them, or delete the circle")
    return x, y, radius


def no_fly_zones(polygons: Sequence[Polygon], warnings: list[str]) -> list[Polygon]:
    """These polygons as no-fly zones. A geofence cannot hold holes, so those are filled, with a warning."""
    if holes := sum(len(polygon.holes) for polygon in polygons):
        warnings.append(f"{counted(holes, 'hole')} in no-fly zones filled, since a geofence cannot hold them")
    return [
        polygon if isinstance(polygon, Zone) and not polygon.holes else Zone(polygon.exterior) for polygon in polygons
    ]
