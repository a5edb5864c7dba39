"""From a layer in metres to hotspots: counts become penalties, and rows at one place merge."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.features import Feature, Layer, Position, groups_text, inside_of
from turncost_planner.formats.site.attributes import Attributes, found_text
from turncost_planner.formats.site.lengths import Radii
from turncost_planner.formats.site.names import Names
from turncost_planner.formats.site.spot_doses import SpotDoses
from turncost_planner.formats.site_size import LEAST_SITE, extent_of
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Hotspot
from turncost_planner.model.notes import Notes, counted, listed, located

# In metres: readings of one place by GPS are likely this close, and those of one named trap this close.
_JITTER, _JITTER_OF_ONE_NAME = 2.0, 15.0
# More rows than this at the only place of a file, or at each of its places, are suspect.
_MANY_ROWS_IN_ALL, _MANY_ROWS_EACH = 20, 200
_HINTS = {
    "line": "--areas sweeps its lines",
    "track": "--areas sweeps its tracks",
    "survey": "--swath sweeps its survey",
}


@dataclass
class _Place:
    """The rows at one place. A penalty of None makes the hotspot required."""

    rows: list[Feature] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)
    penalties: list[float | None] = field(default_factory=list)
    radii: list[float] = field(default_factory=list)
    spot_doses: list[float] = field(default_factory=list)

    @property
    def first(self) -> Feature:
        return self.rows[0]

    @property
    def middle(self) -> Position:
        xs, ys = zip(*dict.fromkeys(self.positions), strict=True)
        return math.fsum(xs) / len(xs), math.fsum(ys) / len(ys)


class _Neighbours:
    """Places by their first position, for finding those within a distance."""

    def __init__(self, distance: float):
        self._distance, self._cells = distance, defaultdict[tuple[int, int], list[_Place]](list)

    def add(self, place: _Place) -> None:
        self._cells[self._cell(place.positions[0])].append(place)

    def nearest(self, position: Position) -> _Place | None:
        column, row = self._cell(position)
        cells = product((column - 1, column, column + 1), (row - 1, row, row + 1))

        def distance(place: _Place) -> float:
            return math.dist(place.positions[0], position)

        near = (place for cell in cells for place in self._cells.get(cell, ()) if distance(place) <= self._distance)
        return min(near, key=distance, default=None)

    def _cell(self, position: Position) -> tuple[int, int]:
        return math.floor(position[0] / self._distance), math.floor(position[1] / self._distance)


def build_hotspots(layer: Layer, options: ReadOptions, notes: Notes) -> list[Hotspot]:
    with located(layer.name):
        radii, spot_doses = Radii(layer), SpotDoses(layer)
        attributes = Attributes(layer, options, notes, [*radii.columns, *spot_doses.columns])
        places = _gather(layer, attributes, radii, spot_doses, options.merge_within)
        has_lines = layer.ignored["line"] > 0
        if not places:
            hints = [hint for kind, hint in _HINTS.items() if layer.ignored[kind]]
            raise InputError("; ".join(["holds no points or polygons to visit", *hints]))
        hotspots = [_hotspot(place, attributes) for place in places]
    rows, points = len({id(row) for place in places for row in place.rows}), [(spot.x, spot.y) for spot in hotspots]
    found = found_text(counted(len(places), "hotspot"), layer, rows, points, is_merged=rows > len(places))
    blank = [place.first.place for place in places if any(map(attributes.lacks_count, place.rows))]
    attributes.report(found, "hotspot", blank)
    radii.report()
    spot_doses.report()
    if options.merge_within is None and not layer.exact:
        _warn_of_heaps(layer, places, rows, attributes.names)
    if layer.in_degrees and len(places) > 2 and max(extent_of(points)) < LEAST_SITE:
        layer.warnings.append(f"all its hotspots lie within {LEAST_SITE:g} m; are its coordinates truly degrees?")
    polygons = [place.first for place in places if _is_only_polygons(place.first)]
    if has_lines or polygons:
        notes.info.append(f"{layer.name}: a polygon is one point here; --areas with --swath sweeps polygons and lines")
    if 0 < len(polygons) < len(places):
        _warn_of_mixture(layer, [place.first for place in places if not _is_only_polygons(place.first)], polygons)
    if layer.in_degrees and options.merge_within is None and not layer.exact:
        _warn_of_jitter(layer, places, attributes)
    return hotspots


def _is_only_polygons(feature: Feature) -> bool:
    return not any(isinstance(part, shapely.Point) for part in feature.parts)


def _visits(feature: Feature, layer: Layer) -> Iterator[tuple[Position, float]]:
    """Each point, and a point inside each polygon, with the share of the feature's penalty that it carries."""
    if isinstance(feature.shape, shapely.Point):
        yield feature.shape.coords[0], 1.0
        return
    points = [part for part in feature.parts if isinstance(part, shapely.Point)]
    areas = [_inside(part) for part in feature.parts if isinstance(part, shapely.Polygon)]
    layer.ignored["line"] += len(feature.parts) - len(points) - len(areas)
    if len(points) == 1 and len(areas) > 1:
        # The point is only where the name is shown.
        points = []
    yield from ((point.coords[0], 1.0) for point in points)
    is_labelled = len(points) == len(areas) == 1
    unmarked = [area for area in areas if not (is_labelled or any(map(area.intersects, points)))]
    whole = sum(area.area for area in unmarked)
    for area in unmarked:
        inside = area.centroid if area.contains(area.centroid) else area.point_on_surface()
        yield inside.coords[0], area.area / whole if whole else 1 / len(unmarked)


def _inside(polygon: shapely.Polygon) -> shapely.Geometry:
    """What a polygon encloses, or its outline if that is nothing, so that it is visited all the same."""
    inside = inside_of(polygon)
    return shapely.make_valid(polygon) if inside.is_empty else inside


def _gather(
    layer: Layer, attributes: Attributes, radii: Radii, spot_doses: SpotDoses, merge_within: float | None
) -> list[_Place]:
    """Group the rows into places: those at one position, or within `merge_within` metres of a place's first row.

    Measuring from the first row keeps a line of drains, each near the next, from becoming one hotspot.
    """
    by_position: dict[object, _Place] = {}
    places, neighbours = list[_Place](), _Neighbours(max(merge_within or 0, 1e-6))
    for index, feature in enumerate(layer.features):
        if feature.role not in (None, "waypoint", "survey waypoint"):
            layer.ignored["survey" if feature.role == "survey" else "geofence zone"] += feature.role != "blocked"
            continue
        penalty, radius, spot_dose = attributes.penalty(feature), radii.of(feature), spot_doses.of(feature)
        for position, share in _visits(feature, layer):
            # A benchmark instance keeps its numbering, even where two of its nodes coincide.
            key = index if layer.exact else (round(position[0], 6), round(position[1], 6))
            place = by_position.get(key)
            if place is None:
                place = by_position[key] = (merge_within and neighbours.nearest(position)) or _Place()
                place.positions.append(position)
                if len(place.positions) == 1:
                    places.append(place)
                    neighbours.add(place)
            place.rows.append(feature)
            place.penalties.append(penalty and penalty * share)
            place.radii += [] if radius is None else [radius]
            place.spot_doses += [] if spot_dose is None else [spot_dose]
        limits.require_at_most(len(places), limits.MAX_HOTSPOTS, "or more hotspots")
    return places


def _hotspot(place: _Place, attributes: Attributes) -> Hotspot:
    penalty = None if None in place.penalties else math.fsum(filter(None, place.penalties))
    with located(place.first.place):
        name = next(filter(None, map(attributes.names.of, place.rows)), None)
        # Rows at one place are one hotspot, which gets one release.
        radius, spot_dose = min(place.radii, default=None), max(place.spot_doses, default=None)
        return Hotspot(*place.middle, penalty, id=name, radius=radius, spot_dose=spot_dose)


def _warn_of_heaps(layer: Layer, places: list[_Place], rows: int, names: Names) -> None:
    """Warn if far more rows share a place than a trap's weekly counts explain. The positions may be a village's."""
    if rows <= len(places):
        return
    named = {names.of(row) for place in places for row in place.rows} - {None} if names.are_of_places else set()
    if len(named) > 2 * len(places):
        heap = f"{counted(len(named), 'name')} share"
    elif rows >= (_MANY_ROWS_IN_ALL if len(places) == 1 else _MANY_ROWS_EACH * len(places)):
        heap = f"{counted(rows, layer.noun)} share"
    else:
        return
    layer.warnings.append(f"{heap} only {counted(len(places), 'position')}; check that these are the true places")


def _warn_of_mixture(layer: Layer, points: list[Feature], polygons: list[Feature]) -> None:
    kinds = [
        counted(len(features), noun) + (f" in {groups}" if (groups := groups_text(features)) else "")
        for noun, features in (("point", points), ("polygon", polygons))
    ]
    cure = "--hotspots 'FILE#NAME' picks one" if groups_text(polygons) else "zones belong in a file of their own"
    layer.warnings.append(f"holds {' and '.join(kinds)}, and the drone will fly into each polygon; {cure}")


def _warn_of_jitter(layer: Layer, places: list[_Place], attributes: Attributes) -> None:
    apart, named, repeats = _Neighbours(_JITTER), dict[object, _Place](), []
    for place in places:
        name, position = attributes.names.of(place.first), place.positions[0]
        namesake = named.setdefault(name, place) if name else place
        is_again = (
            namesake.first is not place.first and math.dist(namesake.positions[0], position) <= _JITTER_OF_ONE_NAME
        )
        if is_again or apart.nearest(position):
            repeats.append(place.first.place)
        else:
            apart.add(place)
    if repeats:
        layer.warnings.append(
            f"{counted(len(repeats), 'hotspot')} may be an earlier one measured again: {listed(repeats)}; "
            "--merge-within METRES joins them"
        )
