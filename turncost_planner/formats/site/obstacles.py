"""From a layer in metres to obstacles and a fence."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import Feature, Layer, groups_text, rings_of, single_shapes
from turncost_planner.formats.read.mission_file import no_fly_zones
from turncost_planner.formats.site.closed_lines import split_closed
from turncost_planner.formats.site.filters import filter_obstacles, warn_of_ground
from turncost_planner.formats.site.heights import LEVEL_HEIGHT, height_of
from turncost_planner.formats.site.kinds import tally_text, wires_and_masts
from turncost_planner.formats.site.no_fix import NO_FIX
from turncost_planner.formats.site.tags import Tags
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Polygon, Zone
from turncost_planner.model.notes import Notes, counted, located

# How far the polygon that stands for a circle may stray from it, in metres, always on the safe side.
CIRCLE_ERROR = 0.25
# A layer of this many features is cut down to those within so many metres of the fence, which a picture may still show.
_MANY_FEATURES = 2000
_BEYOND_FENCE = 300.0


def obstacles_in(
    layer: Layer, options: ReadOptions, has_headroom: bool, fence: Polygon | None, notes: Notes
) -> list[Polygon]:
    if options.obstacle_filter:
        filter_obstacles(layer, options.obstacle_filter)
    if options.keeps_to_fence and fence:
        _keep_near(layer, fence, _BEYOND_FENCE + (options.line_width or 0.0))
    if not options.obstacle_filter:
        warn_of_ground(layer)
    tally = Counter[str]()
    obstacles = _to_stay_out_of(layer, options.line_width, tally)
    known = sum(obstacle.height < math.inf for obstacle in obstacles)
    _report(
        layer, counted(len(obstacles), "obstacle") + (f", {known:,} of known height" if has_headroom else ""), notes
    )
    if has_headroom and tally["estimated"]:
        estimate = f"{LEVEL_HEIGHT:g} m for each level and for the roof"
        layer.warnings.append(f"{counted(tally['estimated'], 'height')} estimated from building:levels, at {estimate}")
    if has_headroom and tally["unreadable"]:
        layer.warnings.append(f"{counted(tally['unreadable'], 'height')} not understood, and taken as infinite")
    return obstacles


def _keep_near(layer: Layer, fence: Polygon, margin: float) -> None:
    """Leave out a large layer's features that lie beyond this many metres from the box round the fence.

    Making obstacles of a whole town would take longer than planning. A layer with nothing near the fence stays whole.
    """
    if len(layer.features) < _MANY_FEATURES:
        return
    bounds, corners = shapely.bounds([feature.shape for feature in layer.features]), np.array(fence.exterior)
    is_far = ((bounds[:, :2] > corners.max(axis=0) + margin) | (bounds[:, 2:] < corners.min(axis=0) - margin)).any(1)
    near = [feature for feature, far in zip(layer.features, is_far.tolist(), strict=True) if feature.role or not far]
    if any(isinstance(feature.shape, shapely.Polygon) for feature in near) and len(near) < len(layer.features):
        layer.remarks.append(f"left out {counted(len(layer.features) - len(near), 'feature')} far outside the fence")
        layer.features = near


def zones_in(layer: Layer, options: ReadOptions, notes: Notes) -> list[Polygon]:
    """The layer's polygons, closed lines and exclusion zones as no-fly zones."""
    polygons = _to_stay_out_of(layer, options.line_width, None)
    _report(layer, counted(len(polygons), "no-fly zone"), notes)
    return no_fly_zones(polygons, layer.warnings)


def _to_stay_out_of(layer: Layer, line_width: float | None, tally: Counter[str] | None) -> list[Polygon]:
    """The layer's polygons. For obstacles, `tally` counts how their heights were found. For no-fly zones it is None."""
    polygons, too_thin = list[Polygon](), list[Feature]()
    for feature in layer.features:
        if feature.role is None:
            solids = _solids(feature, layer, line_width, tally)
            polygons += solids
            too_thin += [] if solids or line_width else [feature]
        elif feature.role not in ("exclusion", "blocked"):
            layer.ignored["inclusion zone" if feature.role == "inclusion" else feature.role] += 1
    polygons += _exclusion_zones(layer) + raster_walls(layer)
    if not polygons:
        raise InputError(
            f"{layer.name}: " + next(iter(layer.skipped), f"holds no polygons to stay out of{_hint(layer)}")
        )
    if wires := wires_and_masts(too_thin, Tags([])):
        layer.warnings.append(
            f"wires or masts have no width, so the path may hit them: {tally_text(wires)}; "
            "--line-width METRES makes obstacles of them"
        )
    return polygons


def _hint(layer: Layer) -> str:
    has_thin_shapes = layer.ignored["line"] or layer.ignored["point"]
    return "; --line-width makes obstacles of lines and points" if has_thin_shapes else ""


def _report(layer: Layer, found: str, notes: Notes) -> None:
    notes.info.append(f"{layer.name}: {found}{_hint(layer)}")


def raster_walls(layer: Layer) -> list[Polygon]:
    walls = [feature.shape for feature in layer.features if feature.role == "blocked"]
    return [_polygon(part) for wall in walls for part in shapely.get_parts(wall)]


def fence_in(layer: Layer, notes: Notes) -> tuple[Polygon | None, list[Polygon]]:
    """The one area to stay inside, and the no-fly zones that come with it."""
    if layer.unfixed:
        raise InputError(f"{layer.name}: {layer.unfixed[0]} is at {NO_FIX}; a fence needs every corner")
    inclusions, drawn, corners, lines = [], [], [], []
    for feature in layer.features:
        with located(f"{layer.name}: {feature.place}"):
            if feature.role == "inclusion":
                inclusions.append(geofence_zone(feature))
            elif feature.role is None:
                for part in feature.parts:
                    if isinstance(part, shapely.Polygon) or _is_loop(part):
                        drawn.append(_polygon(shapely.Polygon(part)))
                    elif isinstance(part, shapely.Point):
                        corners.append(part.coords[0])
                    else:
                        lines.append(part)
            elif feature.role != "exclusion":
                layer.ignored[feature.role] += 1
    if lines and not (inclusions or drawn) and len(set(corners)) < 3:
        # A walk round the site does not end exactly where it began.
        outlines, lines = split_closed(lines)
        drawn = list(map(_polygon, outlines))
        layer.remarks += ["a line that nearly closes is taken for the fence"] if drawn else []
    layer.ignored["line"] += len(lines)
    zones = _exclusion_zones(layer)
    with located(layer.name):
        if not drawn and len(set(corners)) > 2:
            if layer.skipped:
                raise InputError(f"{layer.skipped[0]}; a fence needs every corner")
            drawn = [_through(corners)]
            layer.remarks.append(f"its {len(corners):,} points are the corners of the fence, in their order")
        else:
            layer.ignored["point"] += len(corners)
        if not (inclusions or drawn or zones):
            raise InputError(next(iter(layer.skipped), "holds no fence: it has no polygon, corners or geofence"))
        fence = _one_area(inclusions or drawn, overlap=bool(inclusions))
    if len(drawn) > 1:
        groups = groups_text(layer.features)
        choice = f", from {groups}; 'FILE#NAME' picks one" if groups else ""
        layer.warnings.append(f"the fence is all {len(drawn):,} of its polygons together{choice}")
    if len(inclusions) > 1:
        layer.warnings.append(f"the fence is where all {len(inclusions)} of its inclusion zones overlap")
    if fence is None:
        layer.warnings.append("has no zone to stay inside, so the flight has no outer fence")
    found = [f"a fence of {valid_shape(fence).area / 1e4:,.2f} ha"] if fence else []
    found += [counted(len(zones), "no-fly zone")] if zones else []
    notes.info.append(f"{layer.name}: {' and '.join(found)}")
    return fence, zones


def _through(corners: list[tuple[float, ...]]) -> Polygon:
    ring = shapely.LinearRing(corners)
    if not ring.is_simple:
        raise InputError("the outline through its points crosses itself; list the fence's corners in order round it")
    return _polygon(shapely.Polygon(ring))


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


def _solids(feature: Feature, layer: Layer, line_width: float | None, tally: Counter[str] | None) -> list[Polygon]:
    # Any line that goes round something is the edge of a no-fly zone, even a walk that does not quite close.
    shapes, parts = split_closed(feature.parts) if tally is None else ([], feature.parts)
    for part in parts:
        # Some OpenStreetMap exports leave a building as the closed line of its walls.
        if isinstance(part, shapely.Polygon):
            shapes.append(part)
        elif _is_loop(part) and (tally is None or not is_blank(feature.properties.get("building"))):
            shapes.append(shapely.Polygon(part))
        elif line_width:
            shapes += single_shapes(part.buffer(line_width / 2, cap_style="square", join_style="mitre"))
        else:
            layer.ignored["point" if isinstance(part, shapely.Point) else "line"] += 1
    solids, height = [], height_of(feature.properties, tally) if shapes and tally is not None else math.inf
    for shape in shapes:
        with layer.skipping(feature.place):
            solids.append(_polygon(shape, height))
    return solids


def _is_loop(shape: shapely.Geometry) -> bool:
    return isinstance(shape, shapely.LineString) and shape.is_closed and len(set(shape.coords)) > 2


def _exclusion_zones(layer: Layer) -> list[Polygon]:
    return [geofence_zone(feature) for feature in layer.features if feature.role == "exclusion"]


def geofence_zone(feature: Feature) -> Polygon:
    """A ground station's polygon or circle as a zone. A circle becomes a polygon that errs on the safe side."""
    if not feature.radius:
        return Zone(feature.shape.exterior.coords[:-1])
    (x, y), radius = feature.shape.coords[0], feature.radius
    sides = min(360, max(16, math.ceil(math.pi / math.acos(radius / (radius + CIRCLE_ERROR)))))
    reach = radius if feature.role == "inclusion" else radius / math.cos(math.pi / sides)
    angles = (math.tau * side / sides for side in range(sides))
    return Zone([(x + reach * math.cos(angle), y + reach * math.sin(angle)) for angle in angles], (), (x, y, radius))


def _polygon(shape: shapely.Polygon, height: float = math.inf) -> Polygon:
    return Polygon(*rings_of(shape), height=height)
