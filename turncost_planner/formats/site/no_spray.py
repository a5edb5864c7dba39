"""From a layer in metres to no-spray zones. In doubt a feature is kept dry, and the user is told."""

from __future__ import annotations

from collections import Counter

import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.features import Feature, Layer, inside_of, rings_of, single_shapes
from turncost_planner.formats.site.closed_lines import split_closed
from turncost_planner.formats.site.lengths import Lengths
from turncost_planner.formats.site.names import Names
from turncost_planner.formats.site.obstacles import geofence_zone
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import NoSpray
from turncost_planner.model.notes import Notes, counted, listed

# A zone is a polygon, so a point or a line becomes one that reaches this far from it, in metres.
_HAIR = 0.005


def no_spray_zones_in(layer: Layer, options: ReadOptions, notes: Notes) -> list[NoSpray]:
    """Every polygon, line and point of the layer as a zone, with the buffer that its own properties give."""
    buffers, unreadable = Lengths(layer, "buffer", limits.MAX_BUFFER), list[str]()
    names = Names(layer, options, list(buffers.columns))
    zones, kinds, bare = list[NoSpray](), Counter[str](), list[str]()
    for feature in _meant_as_zones(layer):
        shapes, buffer = _shapes(feature), 0.0
        try:
            buffer = max(buffers.of(feature), default=0.0)
        except InputError:
            unreadable.append(feature.place)
        for kind, shape in shapes:
            with layer.skipping(feature.place):
                zones += [NoSpray(*rings_of(part), buffer, names.of(feature)) for part in single_shapes(shape)]
                kinds[kind] += 1
        if not (buffer or options.no_spray_buffer) and any(kind in ("point", "line") for kind, _ in shapes):
            bare.append(feature.place)
    if not zones:
        raise InputError(f"{layer.name}: {next(iter(layer.skipped), 'holds no polygons, lines or points to keep dry')}")
    sources = ", ".join(counted(count, kind) for kind, count in kinds.items())
    named = f"; {names.text(has_other_columns=False)}" if names.used else ""
    notes.info.append(f"{layer.name}: {counted(len(zones), 'no-spray zone')}, from {sources}{named}")
    if bare:
        risk = f"with no buffer, the spray may come right up to its points and lines ({listed(bare)})"
        layer.warnings.append(f"{risk}; --no-spray-buffer METRES keeps it further away")
    if unreadable:
        layer.warnings.append(f"ignored each buffer that is no number of metres: {listed(unreadable)}")
    return zones


def _meant_as_zones(layer: Layer) -> list[Feature]:
    """A ground station's fence would keep the whole site dry, so it is a zone only in a file that has nothing else."""
    drawn = [feature for feature in layer.features if feature.role != "survey waypoint"]
    others = [feature for feature in drawn if feature.role != "inclusion"]
    if others:
        layer.ignored["inclusion zone"] += len(drawn) - len(others)
    return others or drawn


def _shapes(feature: Feature) -> list[tuple[str, shapely.Geometry]]:
    """The polygons that stand for a feature, each with the kind of shape that it was drawn as."""
    if feature.role in ("inclusion", "exclusion"):
        return [("geofence zone", shapely.Polygon(geofence_zone(feature).exterior))]
    parts = []
    for part in feature.widened_parts:
        # A polygon with nothing inside is flat, or has its rings in the wrong order. Its rings still mark the place.
        is_void = isinstance(part, shapely.Polygon) and inside_of(part).area < limits.LEAST_SHAPE_SIZE
        parts += single_shapes(part.boundary) if is_void else [part]
    outlines, others = split_closed(parts)
    # A walk may have loose ends, which enclose nothing and must stay dry all the same.
    shapes = [
        ("closed line", outline if outline.is_valid else inside_of(outline).union(_hair(outline.exterior)))
        for outline in outlines
    ]
    for part in others:
        if isinstance(part, shapely.Polygon):
            shapes.append(("polygon", part))
        else:
            shapes.append(("line" if part.length else "point", _hair(part)))
    return shapes


def _hair(point_or_line: shapely.Geometry) -> shapely.Geometry:
    return point_or_line.buffer(_HAIR, quad_segs=2)
