"""Finds the stretches of treating legs that treat no area or line, so that the payload can be switched off there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import edges_of, legs_of, parts, pieces_of, union

# Metres. A stretch whose swath misses the shapes by less than this is not worth two switches of the payload.
_NEAR_MISS = 0.01
# Among more edges than this, those near a leg are looked for piece by piece, each of at most so many swaths.
_MANY_EDGES, _LONGEST_QUERY = 10_000, 4.0


class Stretches(NamedTuple):
    """Parts of legs. Each runs from the share `begin` of its `leg` to the share `end`."""

    leg: Ints
    begin: Floats
    end: Floats

    def where(self, chosen: Flags | Ints) -> Stretches:
        return Stretches(self.leg[chosen], self.begin[chosen], self.end[chosen])


class Trimmer:
    """Measures legs against the outlines of some areas and lines, exactly and without drawing a swath."""

    def __init__(self, shapes: Sequence[shapely.Geometry] | np.ndarray, swath: float):
        # Where areas overlap, only the edges of their union matter.
        is_area = shapely.get_dimensions(shapes) == 2
        shapes = [*parts(union(np.asarray(shapes, object)[is_area], 2), 2), *np.asarray(shapes, object)[~is_area]]
        shapely.prepare(shapes)
        self._swath, self._edges = swath, edges_of(shapes)
        self._edge_tree, self._shape_tree = shapely.STRtree(shapely.linestrings(self._edges)), shapely.STRtree(shapes)

    def idle(self, legs: Floats, begins_run: Flags, ends_run: Flags) -> Stretches:
        """The stretches of these legs that need not treat, in order. Without them, as much is swept.

        They are those whose swath touches no shape, each drawn out from bank to bank, and the ends of runs that reach
        well past a bank.
        """
        between = self._to_the_banks(self._touching_nothing(legs), legs)
        at_ends = self._past_the_banks(legs, begins_run, ends_run)
        idle = Stretches(*(np.append(one, other) for one, other in zip(between, at_ends, strict=True)))
        return self._joined(idle.where(np.lexsort((idle.begin, idle.leg))), legs)

    def trimmed(self, passes: Sequence[Floats]) -> list[list[Floats]]:
        """For each pass, the pieces of it that are not idle."""
        legs, first_legs = legs_of(passes), np.cumsum([0, *(len(points) - 1 for points in passes)])
        numbers = np.arange(len(legs))
        idle = self.idle(legs, np.isin(numbers, first_legs), np.isin(numbers + 1, first_legs))
        firsts = np.searchsorted(idle.leg, first_legs)
        return [
            _without(points, idle.where(np.arange(first, last)), first_leg) if last > first else [points]
            for points, first_leg, first, last in zip(passes, first_legs, firsts, firsts[1:], strict=False)
        ]

    def _touching_nothing(self, legs: Floats) -> Stretches:
        missing = self._beyond(legs, self._swath / 2 + _NEAR_MISS)
        chosen = np.unique(missing.leg)
        idle = self._beyond(legs[chosen], self._swath / 2)
        idle = idle._replace(leg=chosen[idle.leg])
        # With a leg's number added, twice over so that legs do not touch, all stretches lie along one axis.
        middles = 2 * missing.leg + (missing.begin + missing.end) / 2
        first, last = (np.searchsorted(middles, 2 * idle.leg + shares) for shares in (idle.begin, idle.end))
        return idle.where(last > first)

    def _beyond(self, legs: Floats, distance: float) -> Stretches:
        """The stretches that lie further than this from every shape."""
        leg, edge = self._edges_near(legs, distance)
        enter, leave = _spans_near(legs[leg] @ [1, 1j], self._edges[edge] @ [1, 1j], distance)
        # Each leg also has an empty span at either end, so that every stretch lies between two spans.
        numbers = 2.0 * np.arange(len(legs))
        enter = np.concatenate([2 * leg + np.clip(enter, 0, 1), numbers, numbers + 1])
        leave = np.concatenate([2 * leg + np.clip(leave, 0, 1), numbers, numbers + 1])
        order = np.argsort(enter, kind="stable")
        begin, end = np.maximum.accumulate(leave[order])[:-1], enter[order][1:]
        is_gap = (end > begin + 1e-9) & (begin // 2 == end // 2)
        leg = (begin[is_gap] // 2).astype(np.int64)
        # A stretch that is far from every outline lies wholly inside an area, or wholly outside all.
        return self._outside(Stretches(leg, begin[is_gap] - 2 * leg, end[is_gap] - 2 * leg), legs)

    def _edges_near(self, legs: Floats, distance: float) -> tuple[Ints, Ints]:
        """The pairs of a leg and an edge that come within this distance of each other."""
        if len(self._edges) < _MANY_EDGES:
            leg, edge = self._edge_tree.query(shapely.linestrings(legs), "dwithin", distance)
            return leg, edge
        # The box round a long, slanting leg would hold most edges.
        owners, pieces = pieces_of(legs, _LONGEST_QUERY * self._swath)
        piece, edge = self._edge_tree.query(shapely.linestrings(pieces), "dwithin", distance)
        return np.divmod(np.unique(owners[piece] * len(self._edges) + edge), len(self._edges))

    def _outside(self, stretches: Stretches, legs: Floats) -> Stretches:
        """Those whose middle lies in no shape."""
        start, end = legs[stretches.leg].transpose(1, 0, 2)
        middles = start + (stretches.begin + stretches.end)[:, None] / 2 * (end - start)
        is_outside = np.ones(len(middles), bool)
        point, shape = self._shape_tree.query(shapely.points(middles))
        is_outside[point[shapely.intersects_xy(self._shape_tree.geometries[shape], *middles[point].T)]] = False
        return stretches.where(is_outside)

    def _abeam(self, legs: Floats) -> tuple[Ints, Floats, Floats]:
        """For each edge that a leg's swath touches: the leg, and the shares of it between which the edge lies abeam."""
        leg, edge = self._edges_near(legs, self._swath / 2)
        start, end = (legs[leg] @ [1, 1j]).T
        span = np.where(end == start, 1e-12, end - start)
        # The edge as the leg sees it: the real part is the share along the leg, and the imaginary part is abeam.
        first, last = ((self._edges[edge] @ [1, 1j]).T - start) / span
        half = self._swath / 2 / np.abs(span)
        shares = np.clip(_between(first.imag, (last - first).imag, -half, half), 0, 1)
        low, high = np.sort(first.real + shares * (last - first).real, axis=0)
        return leg, low, high

    def _to_the_banks(self, idle: Stretches, legs: Floats) -> Stretches:
        """The stretches, drawn out to where a shape lies abeam within half a swath, but for a little overlap."""
        stretch, low, high = self._abeam(legs[idle.leg])
        middle = (idle.begin + idle.end)[stretch] / 2
        before, after = np.full(len(idle.leg), -np.inf), np.full(len(idle.leg), np.inf)
        np.maximum.at(before, stretch[high < middle], high[high < middle])
        np.minimum.at(after, stretch[low > middle], low[low > middle])
        # With nothing abeam, the leg treats only what lies beyond its end, and that is left as it is.
        overlap = tuning.BANK_OVERLAP * self._swath_shares(idle, legs)
        begin = np.where(before >= 0, np.minimum(before + overlap, idle.begin), idle.begin)
        return Stretches(idle.leg, begin, np.where(after <= 1, np.maximum(after - overlap, idle.end), idle.end))

    def _past_the_banks(self, legs: Floats, begins_run: Flags, ends_run: Flags) -> Stretches:
        """The stretches by which runs begin before the first bank, or go on after the last."""
        leg = np.append(np.flatnonzero(begins_run), np.flatnonzero(ends_run))
        shares = np.repeat([0.0, 1.0], [begins_run.sum(), ends_run.sum()])
        ends = self._outside(Stretches(leg, shares, shares), legs)
        end, low, high = self._abeam(legs[ends.leg])
        is_needed = np.isin(np.arange(len(ends.leg)), end[np.where(ends.end[end] == 1, high >= 1, low <= 0)])
        idle = self._to_the_banks(ends.where(~is_needed), legs)
        return idle.where(idle.end - idle.begin > tuning.LEAST_OVERSHOOT * self._swath_shares(idle, legs))

    def _joined(self, idle: Stretches, legs: Floats) -> Stretches:
        """The stretches, each drawn out over any bit of treating beside it that is too short to be a pass."""
        crumb = tuning.SHORTEST * self._swath_shares(idle, legs)
        begin, end = np.where(idle.begin < crumb, 0.0, idle.begin), np.where(idle.end > 1 - crumb, 1.0, idle.end)
        reached = np.where(end == 1, 1.0, np.maximum.accumulate(end + 2.0 * idle.leg) - 2.0 * idle.leg)
        is_first = np.ones(len(begin), bool)
        is_first[1:] = (idle.leg[1:] != idle.leg[:-1]) | (begin[1:] - reached[:-1] >= crumb[1:])
        return Stretches(idle.leg[is_first], begin[is_first], reached[np.roll(is_first, -1)])

    def _swath_shares(self, stretches: Stretches, legs: Floats) -> Floats:
        """For each stretch, the swath as a share of its leg's length."""
        start, end = legs[stretches.leg].transpose(1, 0, 2)
        return np.asarray(self._swath / np.maximum(np.hypot(*(end - start).T), 1e-12))


def _without(points: Floats, idle: Stretches, first_leg: int) -> list[Floats]:
    """The pieces that these stretches leave of a polyline, whose legs are numbered from `first_leg`."""
    pieces, piece, taken = [], points[:0], 0
    for leg, begin, end in zip(idle.leg - first_leg, idle.begin, idle.end, strict=True):
        stops, resumes = (points[leg] + share * (points[leg + 1] - points[leg]) for share in (begin, end))
        pieces.append(np.vstack([piece, points[taken : leg + 1], *([stops] if begin > 0 else [])]))
        piece, taken = np.array([resumes] if end < 1 else []).reshape(-1, 2), leg + 1
    pieces.append(np.vstack([piece, points[taken:]]))
    return [piece for piece in pieces if len(piece) > 1]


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
