"""Straight, parallel lanes over a polygon, and the directions in which the fewest are needed."""

from __future__ import annotations

import math

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from turncost_planner.kernels.compiling import Floats
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import legs_of, parts


def directions(polygon: shapely.Geometry, swath: float) -> list[tuple[float, float]]:
    """Distinct directions with the number of lanes that each needs, the fewest first."""
    sides = np.diff(_sides(polygon, swath), axis=1)[:, 0]
    longest = sides[np.argsort(-np.hypot(*sides.T))[: tuning.LONGEST_SIDES]]
    angles = np.append(
        np.arctan2(longest[:, 1], longest[:, 0]), np.arange(tuning.EVEN_DIRECTIONS) * math.pi / tuning.EVEN_DIRECTIONS
    )
    # A side ends as many lanes as it is swaths high.
    counts = np.abs(sides @ np.array([-np.sin(angles), np.cos(angles)])).sum(axis=0) / (2 * swath)
    apart = np.abs((angles[:, None] - angles + math.pi / 2) % math.pi - math.pi / 2) > tuning.ALIKE_DIRECTIONS
    found, is_distinct = [], np.ones(len(angles), bool)
    for index in np.argsort(counts, kind="stable").tolist():
        if is_distinct[index]:
            found.append((float(angles[index]), float(counts[index])))
            is_distinct &= apart[index]
    return found


def lanes(polygon: shapely.Geometry, angle: float, swath: float, slack: float = 0.0) -> list[Floats]:
    """Lanes in this direction. With no `slack` they cover all; with it, as few as leave that share out."""
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    turned = shapely.transform(polygon, lambda points: points @ turn)
    _, south, _, north = turned.bounds
    low, high, count = _span(turned, swath, slack) if slack else (south, north, math.ceil((north - south) / swath))
    levels = np.linspace(low + swath / 2, high - swath / 2, count) if count > 1 else np.array([(low + high) / 2])
    # A lean lane ends where its middle leaves the polygon, and its round end does the rest.
    half, inset = (swath / 8, swath / 4) if slack else (swath / 2, 0.0)
    found = []
    for level, spans in zip(levels, _strip_spans(turned, levels, half), strict=True):
        for begin, end in _joined(spans, swath):
            cut = min(inset, (end - begin) / 3)
            found.append(np.array([(begin + cut, level), (max(end - cut, begin + swath / 50), level)]) @ turn.T)
    return found


def split_by_direction(polygon: shapely.Geometry, swath: float, depth: int) -> list[shapely.Geometry]:
    """The polygon in pieces that need fewer lanes, each in the direction that suits it, than the whole does."""
    best, fewest = [polygon], directions(polygon, swath)[0][1]
    for half_plane in _half_planes(polygon, swath) if depth else ():
        pieces = [*parts(polygon.intersection(half_plane), 2), *parts(polygon.difference(half_plane), 2)]
        # Each piece rounds its lanes up, and must be flown to.
        count = sum(directions(piece, swath)[0][1] + 0.5 for piece in pieces) - 0.5
        if count < fewest - 0.5:
            best, fewest = pieces, count
    return best if len(best) == 1 else [part for piece in best for part in split_by_direction(piece, swath, depth - 1)]


def _sides(polygon: shapely.Geometry, swath: float) -> Floats:
    """The sides of a smoother polygon, each with the inside on its left."""
    smooth = [orient(part.simplify(swath / 8)) for part in parts(polygon, 2)]
    return legs_of([shapely.get_coordinates(ring) for ring in shapely.get_rings(smooth)])


def _span(polygon: shapely.Geometry, swath: float, slack: float) -> tuple[float, float, int]:
    """The south and north edge of the fewest lanes that lose no more than the slack, at the edges and between them."""
    (x0, y0), (x1, y1) = _sides(polygon, swath).transpose(1, 2, 0)
    edges = np.linspace(polygon.bounds[1], polygon.bounds[3], tuning.LANE_LEVELS + 1)
    levels = (edges[1:, None] + edges[:-1, None]) / 2
    along = (levels - y0) / np.where(y1 == y0, 1e-12, y1 - y0)
    chords = ((x0 + along * (x1 - x0)) * np.sign(y1 - y0) * ((along >= 0) & (along < 1))).sum(axis=1) + 1e-9
    below = np.append(0, np.cumsum(chords)) / chords.sum()
    width, lost = edges[None, :] - edges[:, None], 1 - (below[None, :] - below[:, None])
    counts = np.where(lost <= slack, np.ceil(width * (1 - slack + lost) / swath), np.inf)
    count = max(counts.min(), 1)
    lost = np.where(counts <= count, lost + np.maximum(1 - count * swath / np.maximum(width, 1e-12), 0), np.inf)
    low, high = np.unravel_index(np.argmin(lost), lost.shape)
    return edges[low], edges[high], int(count)


def _strip_spans(polygon: shapely.Geometry, levels: Floats, half: float) -> list[list[tuple[float, float]]]:
    """For each level, the stretches of x in which the polygon comes within `half` of it. They may overlap.

    There a side runs through the strip, or else its middle is inside. This needs no overlay, which can fail on a
    polygon that rounding has folded.
    """
    sides = legs_of([shapely.get_coordinates(ring) for ring in shapely.get_rings(parts(polygon, 2))])
    rising = np.where((sides[:, 0, 1] <= sides[:, 1, 1])[:, None, None], sides, sides[:, ::-1])
    first = np.searchsorted(levels, rising[:, 0, 1] - half * (1 - 1e-9))
    counts = np.searchsorted(levels, rising[:, 1, 1] + half * (1 - 1e-9)) - first
    strip = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    (x0, y0), (x1, y1) = np.repeat(rising, counts, axis=0).transpose(1, 2, 0)
    below, middle, above = (
        x0 + (x1 - x0) * np.clip((levels[strip] + shift - y0) / np.maximum(y1 - y0, 1e-12), 0, 1)
        for shift in (-half, 0, half)
    )
    crosses = (y0 <= levels[strip]) & (levels[strip] < y1)
    order = np.lexsort((middle[crosses], strip[crosses]))
    ends = np.concatenate([np.sort(np.column_stack([below, above])), middle[crosses][order].reshape(-1, 2)])
    spans: list[list[tuple[float, float]]] = [[] for _ in levels]
    for index, (begin, end) in zip(np.append(strip, strip[crosses][order][::2]).tolist(), ends.tolist(), strict=True):
        spans[index].append((begin, end))
    return [sorted(of_level) for of_level in spans]


def _joined(spans: list[tuple[float, float]], gap: float) -> list[tuple[float, float]]:
    joined = spans[:1]
    for begin, end in spans[1:]:
        if begin - joined[-1][1] < gap:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((begin, end))
    return joined


def _half_planes(polygon: shapely.Geometry, swath: float) -> list[shapely.Geometry]:
    """Half-planes that begin at the sharpest inward corners: along either side, and across the corner."""
    planes, far = [], polygon.length
    for ring in shapely.get_rings(orient(polygon.simplify(swath))):
        corners = shapely.get_coordinates(ring)[:-1] @ [1, 1j]
        leaving = np.roll(corners, -1) - corners
        arriving = np.roll(leaving, 1)
        turns = np.angle(leaving * arriving.conj())
        weights = -turns * np.minimum(abs(leaving), abs(arriving))
        for index in np.flatnonzero((turns < -0.3) & (weights > swath)):
            course = np.angle(arriving[index])
            for angle in course + np.array([0, turns[index], (turns[index] + math.pi) / 2]):
                box = corners[index] + far * np.exp(1j * angle) * np.array([-1, 1, 1 + 1j, -1 + 1j])
                planes.append((weights[index], shapely.Polygon(np.column_stack([box.real, box.imag]))))
    return [plane for _, plane in sorted(planes, key=lambda pair: -pair[0])[: 3 * tuning.SPLIT_CORNERS]]
