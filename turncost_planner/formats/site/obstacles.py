"""From a layer in metres to obstacles and a fence."""

from __future__ import annotations

import math

import shapely

from turncost_planner.formats.read.features import Feature, Layer
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Polygon, Ring, Zone
from turncost_planner.model.notes import Notes, counted, located

# How far the polygon that stands for a circle may stray from it, in metres, always on the safe side.
CIRCLE_ERROR = 0.25


def obstacles_in(layer: Layer, line_width: float | None, notes: Notes) -> list[Polygon]:
    obstacles: list[Polygon] = []
    for feature in layer.features:
        with located(f"{layer.name}: {feature.place}"):
            if feature.role is None:
                obstacles += _solids(feature, layer, line_width)
            elif feature.role in ("inclusion", "waypoint"):
                layer.ignored["inclusion zone" if feature.role == "inclusion" else "waypoint"] += 1
    obstacles += _no_fly_zones(layer) + raster_walls(layer)
    hint = "; --line-width makes obstacles of lines and points" * bool(layer.ignored["line"] + layer.ignored["point"])
    if not obstacles:
        raise InputError(f"{layer.name}: holds no polygons to stay out of{hint}")
    notes.info.append(f"{layer.name}: {counted(len(obstacles), 'obstacle')}{hint}")
    return obstacles


def raster_walls(layer: Layer) -> list[Polygon]:
    walls = [feature.shape for feature in layer.features if feature.role == "blocked"]
    return [_polygon(part) for wall in walls for part in shapely.get_parts(wall)]


def fence_in(layer: Layer, notes: Notes) -> tuple[Polygon | None, list[Polygon]]:
    """The one area to stay inside, and the no-fly zones that come with it."""
    inclusions, drawn = [], []
    for feature in layer.features:
        with located(f"{layer.name}: {feature.place}"):
            if feature.role == "inclusion":
                inclusions.append(_zone(feature))
            elif feature.role is None:
                for part in shapely.get_parts(feature.shape):
                    if isinstance(part, shapely.Polygon) or _is_loop(part):
                        drawn.append(_polygon(shapely.Polygon(part)))
                    else:
                        layer.ignored[_thin_kind(part)] += 1
            elif feature.role == "waypoint":
                layer.ignored["waypoint"] += 1
    zones = _no_fly_zones(layer)
    with located(layer.name):
        if not (inclusions or drawn or zones):
            raise InputError("holds no fence: it has no polygon or geofence")
        fence = _one_area(inclusions or drawn, overlap=bool(inclusions))
    if len(inclusions) > 1:
        layer.warnings.append(f"the fence is where all {len(inclusions)} of its inclusion zones overlap")
    if fence is None:
        layer.warnings.append("has no zone to stay inside, so the flight has no outer fence")
    found = [f"a fence of {valid_shape(fence).area / 1e4:,.2f} ha"] if fence else []
    found += [counted(len(zones), "no-fly zone")] if zones else []
    notes.info.append(f"{layer.name}: {' and '.join(found)}")
    return fence, zones


def _one_area(polygons: list[Polygon], overlap: bool) -> Polygon | None:
    """Join a file's polygons into one fence, by their overlap or their union.

    Autopilots differ on several inclusion zones, and only their overlap satisfies all of them.
    """
    if len(polygons) < 2:
        return next(iter(polygons), None)
    shapes = [valid_shape(polygon) for polygon in polygons]
    joined = shapely.intersection_all(shapes) if overlap else shapely.union_all(shapes)
    parts = [part for part in shapely.get_parts(joined) if isinstance(part, shapely.Polygon) and not part.is_empty]
    if not parts:
        raise InputError("has zones to stay inside that do not overlap; a fence is one area")
    if len(parts) > 1:
        raise InputError(f"holds {len(parts)} separate areas, but a fence is one; are they --obstacles?")
    return _polygon(parts[0])


def _solids(feature: Feature, layer: Layer, line_width: float | None) -> list[Polygon]:
    solids = []
    for part in getattr(feature.shape, "geoms", [feature.shape]):
        # Some OpenStreetMap exports leave a building as the closed line of its walls.
        if isinstance(part, shapely.Polygon):
            solids.append(_polygon(part))
        elif _is_loop(part) and feature.properties.get("building"):
            solids.append(_polygon(shapely.Polygon(part)))
        elif line_width:
            band = part.buffer(line_width / 2, cap_style="square", join_style="mitre")
            solids += [_polygon(piece) for piece in shapely.get_parts(band)]
        else:
            layer.ignored[_thin_kind(part)] += 1
    return solids


def _thin_kind(shape: shapely.Geometry) -> str:
    return "point" if isinstance(shape, shapely.Point) else "line"


def _is_loop(shape: shapely.Geometry) -> bool:
    return isinstance(shape, shapely.LineString) and shape.is_closed and len(set(shape.coords)) > 2


def _no_fly_zones(layer: Layer) -> list[Polygon]:
    return [_zone(feature) for feature in layer.features if feature.role == "exclusion"]


def _zone(feature: Feature) -> Polygon:
    if not feature.radius:
        return Zone(feature.shape.exterior.coords[:-1])
    (x, y), radius = feature.shape.coords[0], feature.radius
    sides = min(360, max(16, math.ceil(math.pi / math.acos(radius / (radius + CIRCLE_ERROR)))))
    reach = radius if feature.role == "inclusion" else radius / math.cos(math.pi / sides)
    angles = (math.tau * side / sides for side in range(sides))
    return Zone([(x + reach * math.cos(angle), y + reach * math.sin(angle)) for angle in angles], (), (x, y, radius))


def _polygon(shape: shapely.Polygon) -> Polygon:
    return Polygon(*rings_of(shape))


def rings_of(shape: shapely.Polygon) -> tuple[Ring, list[Ring]]:
    """The exterior and the holes."""
    rings = shapely.get_rings(shape) if shapely.get_num_interior_rings(shape) else [shape]
    exterior, *holes = (shapely.get_coordinates(ring)[:-1].tolist() for ring in rings)
    return exterior, holes
