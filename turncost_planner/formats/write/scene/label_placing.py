"""Finds a place for each label at which it covers no other label and no mark.

Labels keep their size while a map is zoomed, so two of them overlap only within one range of scales. Each label gets
the side of its shape that is clear soonest, and the scale from which it stays clear. It is hidden below that scale.
Sizes are in one unit of the screen or the paper, with y upwards, and a scale is that unit for each metre.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.write.scene.layers import Box, Label, Marks, Scene, Stroke

_Floats = NDArray[np.float64]
# The directions in which a label may stand from its shape, the best first.
_SIDES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)
# Labels beyond this many are left out. Marks beyond this many are too dense to avoid.
_MOST_LABELS, _MOST_MARKS = 300, 600
# In points: the least gap between a label and its shape, and between it and anything else.
_GAP, _SPACE = 2.5, 1.0
# Points between a mark and the next, before it is named.
_APART = 25.0
# A map is seldom shown at less than this many times its smallest scale, so any side that is clear by then will do.
_USUAL_SCALE = 1.3
# A side on another named shape, or on a route, counts as if it were clear only at so many times the scale.
_MISLEADING, _HIDING = 2.5, 1.1


class PlacedLabel(NamedTuple):
    """A label whose lower left corner is `offset` from its `anchor` in metres. It shows from `least_scale` on."""

    label: Label
    anchor: _Floats
    offset: _Floats
    size: _Floats
    least_scale: float


def place_labels(
    scene: Scene, view: Box, size_of: Callable[[Label], tuple[float, float]], scales: tuple[float, float], point: float
) -> list[PlacedLabel]:
    """Place those of a scene's labels that fit in the view at some scale between the two `scales`.

    `size_of` gives a label's width and height, and `point` is the size at which one typographic point is drawn.
    """
    taken, placed = _Taken(view, scales), []
    marks = [layer for layer in scene.layers if isinstance(layer, Marks) and layer.symbol != "arrow"]
    for layer in sorted(marks, key=lambda layer: len(layer.places)):
        if len(taken) + len(layer.places) <= _MOST_MARKS:
            halves = np.repeat(layer.sizes[:, None], 2, axis=1) * point / 2
            taken.add(layer.places, -halves, halves, 0.0)
    routes = [part for layer in scene.layers if isinstance(layer, Stroke) and layer.level > 1 for part in layer.parts]
    lines, named = (
        shapely.STRtree(routes),
        shapely.STRtree([label.beside for label in scene.labels if label.style == "name"]),
    )
    for _, (label, corners) in zip(range(_MOST_LABELS), _in_view(scene.labels, view), strict=False):
        size = np.array(size_of(label))
        # A contour's figure stands on its line.
        sides = np.zeros((1, 2)) if label.style == "figure" else _SIDES
        anchors = corners[(corners @ sides.T).argmax(axis=0)]
        gaps = taken.half_of_mark_at(anchors) + _GAP * point
        lows = sides * gaps[:, None] + (sides - 1) * size / 2
        least = taken.clear_from(anchors, lows - _SPACE * point, lows + size + _SPACE * point)
        if scales[0] < scales[1] and label.style == "name" and len(corners) == 1:
            # On a map that can be zoomed, a point's name waits until it is plain which point it names.
            least = np.maximum(least, min(_APART * point / taken.metres_to_next(corners[0]), scales[1]))
        if least.min() > scales[1]:
            continue
        shown_at = np.maximum(least, min(_USUAL_SCALE * scales[0], scales[1]))
        corners_in_metres = np.hstack([anchors + lows / shown_at[:, None], anchors + (lows + size) / shown_at[:, None]])
        boxes = shapely.box(*corners_in_metres.T)
        misleads, hides = (np.isin(range(len(sides)), tree.query(boxes, "intersects")[0]) for tree in (named, lines))
        worse = np.where(misleads, _MISLEADING, 1) * np.where(hides, _HIDING, 1)
        # A tag is never put off for the sake of a better side.
        delays = least * (1 + 1e-6 * worse) if label.style == "tag" else shown_at * worse
        best = np.where(least <= scales[1], delays, np.inf).argmin()
        taken.add(anchors[[best]], lows[[best]], lows[[best]] + size, least[best])
        placed.append(PlacedLabel(label, anchors[best], lows[best], size, float(least[best])))
    return placed


def _in_view(labels: list[Label], view: Box) -> Iterator[tuple[Label, _Floats]]:
    """The labels by rank, each with those corners of its shape that are in the view."""
    for label in sorted(labels, key=lambda label: label.rank):
        corners = shapely.get_coordinates(label.beside)
        corners = corners[((corners >= view[:2]) & (corners <= view[2:])).all(axis=1)]
        if len(corners) and label.text:
            yield label, corners


class _Taken:
    """The boxes that are taken. Each reaches from `lows` to `highs` round its anchor, and shows from some scale on."""

    def __init__(self, view: Box, scales: tuple[float, float]):
        self._view, self._scales = np.array(view), scales
        self._anchors, self._lows, self._highs = np.empty((3, 0, 2))
        self._shown_from = np.empty(0)

    def __len__(self) -> int:
        return len(self._anchors)

    def add(self, anchors: _Floats, lows: _Floats, highs: _Floats, shown_from: float) -> None:
        self._anchors = np.vstack([self._anchors, anchors])
        self._lows, self._highs = np.vstack([self._lows, lows]), np.vstack([self._highs, highs])
        self._shown_from = np.append(self._shown_from, np.full(len(anchors), shown_from))

    def half_of_mark_at(self, anchors: _Floats) -> _Floats:
        """How far from each anchor the marks that stand on it reach."""
        apart = np.abs(anchors[:, None] - self._anchors).max(axis=2) * self._scales[0]
        is_on = (apart < self._highs[:, 0] / 3) & (self._shown_from == 0)
        return np.asarray(np.where(is_on, self._highs[:, 0] + apart, 0).max(axis=1, initial=0))

    def metres_to_next(self, place: _Floats) -> float:
        """The distance from a place to the nearest mark, but for one that stands on it."""
        metres = np.sort(np.hypot(*(self._anchors[self._shown_from == 0] - place).T))
        return max(float(metres[1]), 1e-9) if len(metres) > 1 else np.inf

    def clear_from(self, anchors: _Floats, lows: _Floats, highs: _Floats) -> _Floats:
        """For each box, the least scale from which it is in the view and clear of all that are taken."""
        apart = anchors[:, None] - self._anchors
        apart[apart == 0] = 1e-12
        # Along each axis two boxes overlap between these two scales.
        ends = np.stack([self._lows - highs[:, None], self._highs - lows[:, None]]) / apart
        first, last = ends.min(axis=0).max(axis=2), ends.max(axis=0).min(axis=2)
        overlaps = (last > np.maximum(first, self._shown_from)) & (first < self._scales[1])
        room = np.maximum(np.hstack([anchors - self._view[:2], self._view[2:] - anchors]), 1e-12)
        in_view = (np.hstack([-lows, highs]) / room).max(axis=1)
        return np.asarray(np.maximum(np.where(overlaps, last, 0).max(axis=1, initial=self._scales[0]), in_view))
