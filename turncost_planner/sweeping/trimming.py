"""Finds where a treating leg's swath touches no area or line, so that the payload can be switched off there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import edges_of

# Metres. A stretch whose swath misses the shapes by less than this is not worth two switches of the payload.
_NEAR_MISS = 0.01


class Stretches(NamedTuple):
    """Parts of legs. Each runs from the share `begin` of its `leg` to the share `end`."""

    leg: Ints
    begin: Floats
    end: Floats


class Trimmer:
    """Measures legs against the outlines of some areas and lines, exactly and without drawing a swath."""

    def __init__(self, shapes: Sequence[shapely.Geometry] | np.ndarray, swath: float):
        self._swath, self._edges = swath, edges_of(shapes)
        self._edge_tree, self._shape_tree = shapely.STRtree(shapely.linestrings(self._edges)), shapely.STRtree(shapes)

    def idle(self, legs: Floats) -> Stretches:
        """The stretches of these legs that need not treat, in order: those whose swath touches no shape.

        Each is drawn out as far as that leaves nothing more unswept, so that the payload is off from bank to bank.
        """
        half = self._swath / 2
        missing = self._beyond(legs, half + _NEAR_MISS)
        chosen = np.unique(missing.leg)
        leg, begin, end = self._beyond(legs[chosen], half)
        leg = chosen[leg]
        # With a leg's number added, twice over so that legs do not touch, all stretches lie along one axis.
        middles = 2 * missing.leg + (missing.begin + missing.end) / 2
        is_idle = np.searchsorted(middles, 2 * leg + end) > np.searchsorted(middles, 2 * leg + begin)
        idle = Stretches(leg[is_idle], begin[is_idle], end[is_idle])
        return self._without_crumbs(self._back_to_the_banks(idle, legs), legs)

    def trimmed(self, points: Floats) -> list[Floats]:
        """A pass as the pieces of it that are not idle."""
        pieces, piece, taken = [], points[:0], 0
        for leg, begin, end in zip(*self.idle(np.stack([points[:-1], points[1:]], axis=1)), strict=True):
            stops, resumes = (points[leg] + share * (points[leg + 1] - points[leg]) for share in (begin, end))
            pieces.append(np.vstack([piece, points[taken : leg + 1], *([stops] if begin > 0 else [])]))
            piece, taken = np.array([resumes] if end < 1 else []).reshape(-1, 2), leg + 1
        pieces.append(np.vstack([piece, points[taken:]]) if taken else points)
        return [piece for piece in pieces if len(piece) > 1]

    def _beyond(self, legs: Floats, distance: float) -> Stretches:
        """The stretches that lie further than this from every shape."""
        leg, edge = self._edge_tree.query(shapely.linestrings(legs), "dwithin", distance)
        enter, leave = _spans_near(legs[leg] @ [1, 1j], self._edges[edge] @ [1, 1j], distance)
        # Each leg also has an empty span at either end, so that every stretch lies between two spans.
        numbers = 2.0 * np.arange(len(legs))
        enter = np.concatenate([2 * leg + np.clip(enter, 0, 1), numbers, numbers + 1])
        leave = np.concatenate([2 * leg + np.clip(leave, 0, 1), numbers, numbers + 1])
        order = np.argsort(enter, kind="stable")
        begin, end = np.maximum.accumulate(leave[order])[:-1], enter[order][1:]
        is_gap = (end > begin + 1e-9) & (begin // 2 == end // 2)
        leg = (begin[is_gap] // 2).astype(np.int64)
        begin, end = begin[is_gap] - 2 * leg, end[is_gap] - 2 * leg
        # A stretch that is far from every outline lies wholly inside an area, or wholly outside all.
        middles = legs[leg, 0] + (begin + end)[:, None] / 2 * (legs[leg, 1] - legs[leg, 0])
        is_outside = np.ones(len(leg), bool)
        point, shape = self._shape_tree.query(shapely.points(middles))
        is_outside[point[shapely.intersects_xy(self._shape_tree.geometries[shape], *middles[point].T)]] = False
        return Stretches(leg[is_outside], begin[is_outside], end[is_outside])

    def _back_to_the_banks(self, idle: Stretches, legs: Floats) -> Stretches:
        """The stretches, drawn out to where a shape lies abeam within half a swath, but for a little overlap."""
        stretch, edge = self._edge_tree.query(shapely.linestrings(legs[idle.leg]), "dwithin", self._swath / 2)
        start, end = (legs[idle.leg] @ [1, 1j]).T
        length = np.maximum(np.abs(end - start), 1e-12)
        # The edges as the leg sees them: the real part is the share along it, and the imaginary part is abeam.
        first, last = ((self._edges[edge] @ [1, 1j]).T - start[stretch]) / np.where(end == start, 1e-12, end - start)[
            stretch
        ]
        half = self._swath / 2 / length[stretch]
        shares = _between(first.imag, (last - first).imag, -half, half)
        low, high = np.sort(first.real + np.clip(shares, 0, 1) * (last - first).real, axis=0)
        middle = (idle.begin + idle.end)[stretch] / 2
        before, after = np.full(len(length), -np.inf), np.full(len(length), np.inf)
        np.maximum.at(before, stretch[high < middle], high[high < middle])
        np.minimum.at(after, stretch[low > middle], low[low > middle])
        # With nothing abeam, the leg treats only what lies beyond its end, and that is left as it is.
        overlap = tuning.BANK_OVERLAP * self._swath / length
        begin = np.where(before >= 0, np.minimum(before + overlap, idle.begin), idle.begin)
        return Stretches(idle.leg, begin, np.where(after <= 1, np.maximum(after - overlap, idle.end), idle.end))

    def _without_crumbs(self, idle: Stretches, legs: Floats) -> Stretches:
        """The stretches, each drawn out over any bit of treating beside it that is too short to be a pass."""
        leg, begin, end = idle
        crumb = tuning.SHORTEST * self._swath / np.maximum(np.hypot(*(legs[leg, 1] - legs[leg, 0]).T), 1e-12)
        begin, end = np.where(begin < crumb, 0.0, begin), np.where(end > 1 - crumb, 1.0, end)
        is_first = np.ones(len(leg), bool)
        is_first[1:] = (leg[1:] != leg[:-1]) | (begin[1:] - end[:-1] >= crumb[1:])
        return Stretches(leg[is_first], begin[is_first], end[np.roll(is_first, -1)])


def _spans_near(legs: np.ndarray, edges: np.ndarray, distance: float) -> tuple[Floats, Floats]:
    """For pairs of a leg and an edge, as complex ends, the shares of the leg between which it is near the edge.

    What is near an edge is a disc round each end and the band between them. That is convex, so it is one span.
    """
    start, span = legs[:, 0], np.where(legs[:, 1] == legs[:, 0], 1e-12, legs[:, 1] - legs[:, 0])
    enters, leaves = [], []
    for centre in edges.T:
        seen = (centre - start) / span
        room = (distance / np.abs(span)) ** 2 - seen.imag**2
        half_chord = np.where(room >= 0, np.sqrt(np.abs(room)), -np.inf)
        enters.append(seen.real - half_chord)
        leaves.append(seen.real + half_chord)
    length = np.abs(edges[:, 1] - edges[:, 0])
    turn = np.exp(-1j * np.angle(edges[:, 1] - edges[:, 0]))
    place, step = (start - edges[:, 0]) * turn, span * turn
    lengthwise, sideways = (
        _between(place.real, step.real, 0, length),
        _between(place.imag, step.imag, -distance, distance),
    )
    enter, leave = np.maximum(lengthwise[0], sideways[0]), np.minimum(lengthwise[1], sideways[1])
    enters.append(np.where(enter <= leave, enter, np.inf))
    leaves.append(np.where(enter <= leave, leave, -np.inf))
    return np.min(enters, axis=0), np.max(leaves, axis=0)


def _between(value: Floats, rate: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """The first and the last t at which `value + t * rate` lies between the bounds."""
    rate = np.where(np.abs(rate) < 1e-200, 1e-200, rate)
    return np.sort([(low - value) / rate, (high - value) / rate], axis=0)
