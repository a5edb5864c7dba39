"""Passes that follow a polygon's bank: rings a swath apart, and the centre line of what is too narrow for one."""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import QhullError, Voronoi
from shapely.geometry.polygon import orient
from shapely.ops import substring

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import lengths_and_turns
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import parts, thickness
from turncost_planner.sweeping.lanes import directions, lanes


def rings(
    polygon: shapely.Geometry, swath: float, most: float, start: Floats
) -> tuple[list[Floats], list[shapely.Geometry]]:
    """Up to `most` rounds of rings from the bank inwards, and the polygons that they leave.

    Each ring opens near `start` and stops a swath short, so that one leads on to the next as in a spiral.
    """
    found, left, pending = list[Floats](), list[shapely.Geometry](), [(polygon, 0)]
    while pending:
        piece, depth = pending.pop()
        inner = parts(_grown(piece, -swath / 2).simplify(tuning.CONTOUR_TOLERANCE * swath), 2) if depth < most else []
        inner = [part for part in inner if part.length > 2 * swath]
        if not inner:
            left.append(piece)
            continue
        loops = [ring for part in inner for ring in shapely.get_rings(orient(part))]
        found += [_opened(ring, start, swath) for ring in loops]
        rest = piece.difference(_grown(shapely.multilinestrings(loops), swath / 2))
        rest = _grown(_grown(rest, -tuning.RING_SLIVER * swath / 2), tuning.RING_SLIVER * swath / 2)
        pending += [
            (part, depth + 1) for part in parts(rest, 2) if swath**2 / 2 < part.area < piece.area - swath**2 / 4
        ]
    return found, left


def centre_lines(polygon: shapely.Geometry, swath: float) -> list[Floats]:
    """Lines along the middle of a narrow polygon: the longest first, and then its branches."""
    found, pending = [], [polygon]
    while pending:
        piece = pending.pop()
        line = _longest_middle(piece, swath)
        if line is None:
            found += lanes(piece, directions(piece, swath)[0][0], swath)
            continue
        found.append(shapely.get_coordinates(line))
        near = line.buffer(swath)
        shapely.prepare(near)
        pending += [part for part in parts(piece.difference(line.buffer(swath / 2)), 2) if not near.covers(part)]
    return found


def _grown(shape: shapely.Geometry, distance: float) -> shapely.Geometry:
    return shape.buffer(distance, join_style="mitre", mitre_limit=2.0)


def _opened(ring: shapely.Geometry, start: Floats, swath: float) -> Floats:
    corners = shapely.get_coordinates(ring)[:-1]
    turns = lengths_and_turns(np.vstack([corners[-1], corners, corners[0]]))[1]
    first = int(np.argmin(np.hypot(*(corners - start).T) - swath * turns))
    loop = shapely.LineString(np.vstack([corners[first:], corners[: first + 1]]))
    return shapely.get_coordinates(substring(loop, 0, max(loop.length - swath, loop.length / 2)))


def _longest_middle(polygon: shapely.Geometry, swath: float) -> shapely.Geometry | None:
    """The longest path among the points that are as far from one bank as from another, if that is long at all."""
    # The points of the bank lie as far apart as the ditch is wide. A wider one has the same middle, and needs fewer.
    width = max(tuning.LEAST_DITCH_WIDTH * swath, polygon.length / tuning.MOST_BANK_POINTS)
    if thickness(polygon) < width:
        polygon = polygon.buffer((width - thickness(polygon)) / 2, quad_segs=2)
    step = max(min(swath / 2, thickness(polygon)), polygon.length / tuning.MOST_BANK_POINTS)
    bank = np.unique(shapely.get_coordinates(shapely.segmentize(polygon.boundary, step)), axis=0)
    # Qhull takes quadratic time over points that lie on one line or circle, as those of a straight bank do.
    shake = np.random.default_rng(0).uniform(-1e-3 * step, 1e-3 * step, bank.shape)
    try:
        diagram = Voronoi(bank - bank[0] + shake)
    except QhullError:
        return None
    points, ridges = diagram.vertices + bank[0], np.array(diagram.ridge_vertices)
    is_inside = np.append(shapely.intersects_xy(polygon.buffer(step / 2), *points.T), False)
    ridges = ridges[is_inside[ridges].all(axis=1)]
    if not len(ridges):
        return None
    lengths = np.hypot(*(points[ridges[:, 0]] - points[ridges[:, 1]]).T) + 1e-9
    graph = sparse.csr_matrix((lengths, tuple(ridges.T)), (len(points),) * 2)
    labels = sparse.csgraph.connected_components(graph, False)[1]
    end = int(np.argmax(labels == np.argmax(np.bincount(labels))))
    for _ in range(2):
        distances, previous = dijkstra(graph, False, end, return_predecessors=True)
        end = int(np.argmax(np.where(distances < math.inf, distances, -1)))
    if distances[end] < 2 * swath:
        return None
    path = [end]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return shapely.LineString(points[path]).simplify(tuning.CONTOUR_TOLERANCE * swath)
