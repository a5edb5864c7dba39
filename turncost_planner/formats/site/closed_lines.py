"""Lines that go all the way round something, such as a pond drawn as a path or walked with a GPS."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.read.features import Feature, inside_of, joined, rings_of, with_holes
from turncost_planner.model import limits
from turncost_planner.model.mission import Area, Line
from turncost_planner.model.notes import Notes, counted, listed

# A walk counts as closed if it stops this many metres short of its beginning, or this share of its length if more.
WALKING_GAP = 15.0
WALKING_GAP_SHARE = 0.05


def _outline_of(line: shapely.LineString) -> shapely.Polygon | None:
    """The polygon that a closed or nearly closed line goes round, or None for an open line.

    A walk may stop short of its beginning or pass it, so each end is measured against the other half of the line.
    The gap must be small beside the shape's own width too, which a ditch that bends like a U is not.
    """
    points = shapely.get_coordinates(line)
    if len(points) < 4 or len(np.unique(points, axis=0)) < 3:
        return None
    along = np.cumsum([0, *np.hypot(*np.diff(points, axis=0).T)])
    split, middle = np.searchsorted(along, along[-1] / 2), line.interpolate(0.5, normalized=True).coords
    first, second = shapely.LineString([*points[:split], *middle]), shapely.LineString([*middle, *points[split:]])
    gap = max(first.distance(shapely.Point(points[-1])), second.distance(shapely.Point(points[0])))
    if gap > max(WALKING_GAP, WALKING_GAP_SHARE * along[-1]):
        return None
    # The ring returns to its beginning along the walk itself: a straight way back could cut across a bay.
    rejoined = np.hypot(*(points[:split] - points[-1]).T).argmin()
    outline = shapely.Polygon(np.vstack([points, points[rejoined:0:-1]]))
    inside = inside_of(outline)
    return outline if inside.area >= limits.LEAST_SHAPE_SIZE and gap <= 2 * inside.area / inside.length else None


def split_closed(parts: Sequence[shapely.Geometry]) -> tuple[list[shapely.Polygon], list[shapely.Geometry]]:
    """The outlines that the lines among one feature's parts go round, and all its other parts.

    Its open lines may also make one outline together, as the segments of a GPS track do.
    """
    found = [_outline_of(part) if isinstance(part, shapely.LineString) else None for part in parts]
    outlines = [outline for outline in found if outline is not None]
    others = [part for part, outline in zip(parts, found, strict=True) if outline is None]
    lines = [part for part in others if isinstance(part, shapely.LineString)]
    whole = _as_one_line(lines) if len(lines) > 1 else None
    if whole is not None and (outline := _outline_of(whole)) is not None:
        return [*outlines, outline], [part for part in others if not isinstance(part, shapely.LineString)]
    return outlines, others


def _as_one_line(lines: Sequence[shapely.LineString]) -> shapely.LineString | None:
    """The line that these make if their ends meet, or if each begins near the end of the one before."""
    merged = shapely.line_merge(shapely.MultiLineString(list(lines)))
    if isinstance(merged, shapely.LineString):
        return merged
    gaps = (np.hypot(*np.subtract(line.coords[-1], following.coords[0])) for line, following in pairwise(lines))
    return shapely.LineString(shapely.get_coordinates(lines)) if max(gaps) <= WALKING_GAP else None


class ClosedLines:
    """Finds the closed lines among one file's lines to sweep, and with `fills` makes areas of them.

    Only the user can say whether such a line is a pond's edge or a ditch round a garden, so they are always told.
    """

    def __init__(self, fills: bool):
        self._fills = fills
        self._places, self._insides = list[str](), list[shapely.Geometry]()

    def take(self, feature: Feature) -> None:
        """Fill the feature's closed lines in place. One that lies within another of the same feature is an island."""
        outlines, others = split_closed(feature.parts) if not feature.radius else ([], [])
        if not outlines:
            return
        outlines = list(map(_untangled, outlines))
        insides = list(map(inside_of, outlines))
        depths = np.bincount(_nested(insides), minlength=len(outlines))
        polygons = with_holes(outlines, (depths % 2 == 1).tolist())
        self._places.append(feature.place)
        self._insides.append(shapely.union_all(list(map(inside_of, polygons))))
        if self._fills:
            feature.shape = joined([*polygons, *others])

    def take_from_mission(self, lines: Sequence[Line]) -> tuple[list[Area], list[Line]]:
        """The areas that filling makes of a mission file's lines, and the lines that stay."""
        areas, open_lines = [], []
        for index, line in enumerate(lines):
            feature = Feature(shapely.LineString(line.points), f"lines[{index}]")
            self.take(feature)
            if isinstance(feature.shape, shapely.Polygon):
                areas.append(Area(*rings_of(feature.shape), line.penalty, line.id))
            else:
                open_lines.append(line)
        return areas, open_lines

    def report(self, file_name: object, notes: Notes) -> None:
        if not self._places:
            return
        hectares = shapely.area(self._insides).sum() / 1e4
        found = f"{counted(len(self._places), 'closed line')} round {hectares:,.2f} ha ({listed(self._places)})"
        if not self._fills:
            cure = "if it is a pond, --fill-closed-lines sweeps all that is inside"
            notes.warnings.append(f"{file_name}: only the edge is swept of {found}; {cure}")
            return
        notes.info.append(f"{file_name}: filled {found}")
        if inner := [self._places[index] for index in np.unique(_nested(self._insides))]:
            cure = "an island must be a hole in a polygon, or a --no-spray zone"
            notes.warnings.append(f"{file_name}: {listed(inner)} lies within another line, and is swept too; {cure}")


def _untangled(outline: shapely.Polygon) -> shapely.Polygon:
    """The outer edge of a walk that crosses itself, so that the planner need not work it out again and again."""
    inside = inside_of(outline)
    # The little loops of a GPS track touch the rest only at a point. A millimetre joins them to it.
    whole = inside if isinstance(inside, shapely.Polygon) else inside.buffer(1e-3, quad_segs=1)
    return shapely.Polygon(whole.exterior) if isinstance(whole, shapely.Polygon) else outline


def _nested(shapes: Sequence[shapely.Geometry]) -> NDArray[np.intp]:
    """The index of each shape that lies within another, once for each that it lies within."""
    return np.asarray(shapely.STRtree(shapes).query(shapes, "contains_properly")[1])
