"""From a layer in metres to the areas and lines that are swept."""

from __future__ import annotations

import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.features import Feature, Layer, inside_of, rings_of
from turncost_planner.formats.site.attributes import Attributes, found_text
from turncost_planner.formats.site.closed_lines import ClosedLines
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Line
from turncost_planner.model.notes import Notes, counted, located


def build_shapes(layer: Layer, options: ReadOptions, notes: Notes) -> tuple[list[Area], list[Line]]:
    """Each polygon as an area and each line as a line. The parts of one feature share its penalty by their size."""
    areas, lines, without_penalty = list[Area](), list[Line](), list[str]()
    closed_lines, used = ClosedLines(options.fill_closed_lines), 0
    with located(layer.name):
        attributes = Attributes(layer, options, notes)
        for feature in layer.features:
            closed_lines.take(feature)
            parts, penalty, name = _parts(feature, layer), attributes.penalty(feature), attributes.names.of(feature)
            used += bool(parts)
            if parts and attributes.lacks_count(feature):
                without_penalty.append(feature.place)
            whole = sum(size for _, size in parts)
            for part, size in parts:
                with layer.skipping(feature.place):
                    share = penalty and penalty * size / whole
                    if isinstance(part, shapely.Polygon):
                        areas.append(Area(*rings_of(part), share, name))
                    else:
                        lines.append(Line(shapely.get_coordinates(part).tolist(), share, name))
            limits.require_at_most(len(areas) + len(lines), limits.MAX_SHAPES, "or more areas and lines")
        if not (areas or lines):
            hint = "; points go with --hotspots" if layer.ignored["point"] else ""
            raise InputError(f"holds no polygons or lines to sweep{hint}")
    found = [counted(len(items), noun) for items, noun in ((areas, "area"), (lines, "line")) if items]
    corners = [
        point for outline in (*(area.exterior for area in areas), *(line.points for line in lines)) for point in outline
    ]
    # A raster's features are groups of its cells.
    attributes.report(
        found_text(" and ".join(found), layer, layer.records if layer.cell_size else used, corners),
        "shape",
        without_penalty,
    )
    closed_lines.report(layer.name, notes)
    return areas, lines


def _parts(feature: Feature, layer: Layer) -> list[tuple[shapely.Geometry, float]]:
    """The feature's polygons and lines, each with its area or length."""
    if feature.role not in (None, "survey"):
        is_implied = feature.role in ("blocked", "survey waypoint")
        layer.ignored["waypoint" if feature.role == "waypoint" else "geofence zone"] += not is_implied
        return []
    parts = []
    for part in feature.widened_parts:
        size = inside_of(part).area if isinstance(part, shapely.Polygon) else part.length
        if size >= limits.LEAST_SHAPE_SIZE:
            parts.append((part, size))
        else:
            layer.ignored["point" if isinstance(part, shapely.Point) else "empty shape"] += 1
    return parts
