"""Finds the guide of a jittery line: a line with few corners whose swath covers it.

A ditch that is traced from a raster or walked with a GPS zigzags about its true course. Dropping points does not cure
that, since those that are kept lie on the zigzag too. So a guide's corners are fitted by least squares. Each belongs
to one point of the line, its *knot*, and each leg answers for the points between its two knots.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.linalg import solveh_banded

from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.cost import lengths_and_turns
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import Places, distances_to_legs, nearest_shares

# Where a point lies along its leg changes as the corners move, so a fit is made this often.
_FIT_ROUNDS = 3
# Each corner is drawn to where it was by this share of the weight on it, so that the equations can always be solved.
_ANCHOR = 1e-6
_MOST_THINNINGS = 12


def guide_of(line: shapely.Geometry, swath: float, coverage: float) -> shapely.Geometry | None:
    """The lines to fly in place of this one, or None if it is as well flown as it is."""
    plain, coarse = (
        _effort(line.simplify(share * swath, preserve_topology=False), swath) for share in (tuning.OFF_LINE, 1.0)
    )
    if coarse > (1 - tuning.GUIDE_SAVING) * plain:
        return None
    places = shapely.get_coordinates(shapely.segmentize(shapely.remove_repeated_points(line), swath / 2)) @ [1, 1j]
    near, wide = (swath * tolerance for tolerance in tuning.GUIDE_TOLERANCES)
    guide = _Fitter(places, near, 0.0).guide()
    if shapely.get_num_coordinates(guide) > 2:
        wider = _Fitter(places, wide, tuning.GUIDE_OUTLIERS * (1 - coverage)).guide()
        if _effort(wider, swath) < (1 - tuning.WIDER_GUIDE_SAVING) * _effort(guide, swath):
            guide = wider
    return guide if _effort(guide, swath) < (1 - tuning.GUIDE_SAVING) * plain else None


def _effort(lines: shapely.Geometry, swath: float) -> float:
    """What flying these lines takes, in metres, whatever the mission's costs and autopilot are."""
    effort = 0.0
    for line in shapely.get_parts(lines):
        lengths, turns = lengths_and_turns(shapely.get_coordinates(line))
        effort += lengths.sum() + swath * (tuning.EFFORT_A_RADIAN * turns.sum() + tuning.EFFORT_A_CORNER * len(lengths))
    return float(effort)


class _GuideFit(NamedTuple):
    """The corners that go with some knots, and for each leg whether too much of the line lies too far from it."""

    knots: Ints
    corners: Places
    is_bad: Flags


class _Fitter:
    """Fits guides from which no more than the share `outliers` of a line lies further than `tolerance`."""

    def __init__(self, places: Places, tolerance: float, outliers: float):
        self._origin, self._places = places[0], places - places[0]
        self._tolerance, self._outliers, self._steps = tolerance, outliers, np.abs(np.diff(places))

    def guide(self) -> shapely.Geometry:
        best, stalled = self._good_fit(np.array([0, len(self._steps)])), 0
        for turn in range(_MOST_THINNINGS):
            if len(best.knots) == 2 or stalled == 3:
                break
            thinner = self._thinned(best.knots, turn % 3)
            best, stalled = (thinner, 0) if len(thinner.knots) < len(best.knots) else (best, stalled + 1)
        corners = best.corners + self._origin
        points = np.column_stack([corners.real, corners.imag])
        legs = np.stack([points[:-1], points[1:]], axis=1)[self._are_needed(best)]
        return shapely.line_merge(shapely.multilinestrings(legs))

    def _good_fit(self, knots: Ints) -> _GuideFit:
        """Add knots to these until every leg is near enough to its points."""
        while (fit := self._fit(knots)).is_bad.any():
            # A leg of one step cannot be split. Its corners come to its points once the legs beside it are as short.
            is_short = np.diff(knots) == 1
            is_split = (fit.is_bad | np.convolve(fit.is_bad & is_short, [1, 1, 1])[1:-1].astype(bool)) & ~is_short
            if not is_split.any():
                return fit._replace(corners=self._pinned(fit))
            knots = np.union1d(knots, [self._pivot(knots[leg], knots[leg + 1]) for leg in np.flatnonzero(is_split)])
        return fit

    def _pinned(self, fit: _GuideFit) -> Places:
        """The corners, with those of the bad legs moved onto their knots."""
        is_pinned = np.append(fit.is_bad, False) | np.append(False, fit.is_bad)
        return np.where(is_pinned, self._places[fit.knots], fit.corners)

    def _thinned(self, knots: Ints, first: int) -> _GuideFit:
        """A good fit without every third knot from `first` on, wherever the legs can do without it."""
        dropped = knots[1 + first : -1 : 3]
        trial = self._fit(np.setdiff1d(knots, dropped))
        is_missed = np.convolve(trial.is_bad, [1, 1, 1])[1:-1] > 0
        return self._good_fit(np.union1d(trial.knots, dropped[is_missed[np.searchsorted(trial.knots, dropped) - 1]]))

    def _pivot(self, begin: int, end: int) -> int:
        """The point between two knots that lies furthest from their chord. It is kept off the very ends."""
        margin = max((end - begin) // 16, 1)
        between = self._places[begin + margin : end - margin + 1]
        return begin + margin + int(np.argmax(distances_to_legs(between, self._places[begin], self._places[end])))

    def _fit(self, knots: Ints) -> _GuideFit:
        places, count = self._places, len(knots)
        leg = np.repeat(np.arange(count - 1), np.diff(knots))
        # Both ends of each step count for the step's leg, by its length.
        ends, legs, weights = np.append(places[:-1], places[1:]), np.tile(leg, 2), np.tile(self._steps, 2)
        corners = places[knots]
        for _ in range(_FIT_ROUNDS):
            corners = _least_squares(
                ends, weights, legs, nearest_shares(ends, corners[legs], corners[legs + 1]), corners
            )
        beyond = self._beyond(distances_to_legs(ends, corners[legs], corners[legs + 1]).reshape(2, -1), self._steps)
        return _GuideFit(knots, corners, np.bincount(leg, beyond - self._outliers * self._steps, count - 1) > 0)

    def _beyond(self, distances: Floats, steps: Floats) -> Floats:
        """The length of each step that may lie beyond the tolerance, from the distances of its two ends."""
        excess, change = distances.max(axis=0) - self._tolerance, np.ptp(distances, axis=0)
        return np.asarray(steps * np.clip(excess / np.maximum(change, 1e-12), 0, 1))

    def _are_needed(self, fit: _GuideFit) -> Flags:
        """For each leg, whether its points lie beyond the earlier legs. Those of a ditch walked back along do not."""
        starts, ends = fit.corners[:-1], fit.corners[1:]
        lines = shapely.linestrings(np.column_stack([starts, ends]).view(float).reshape(-1, 2, 2))
        tree, is_needed = shapely.STRtree(lines), np.ones(len(lines), bool)
        for leg in range(1, len(lines)):
            near = tree.query(lines[leg], "dwithin", self._tolerance)
            near = near[(near < leg) & is_needed[near]]
            begin, end = fit.knots[leg : leg + 2]
            distances = distances_to_legs(self._places[begin : end + 1, None], starts[near], ends[near])
            nearest, steps = distances.min(axis=1, initial=2 * self._tolerance), self._steps[begin:end]
            is_needed[leg] = (
                self._beyond(np.array([nearest[:-1], nearest[1:]]), steps).sum() > self._outliers * steps.sum()
            )
        return is_needed


def _least_squares(places: Places, weights: Floats, legs: Ints, along: Floats, corners: Places) -> Places:
    """The corners that bring the point at `along` on each place's leg nearest to that place."""
    count = len(corners)

    def summed(at_start: Floats, at_end: Floats) -> Floats:
        sums = np.bincount(legs, weights * at_start, count) + np.bincount(legs + 1, weights * at_end, count)
        return sums.astype(float)

    before, anchor = 1 - along, _ANCHOR * summed(np.ones(1), np.ones(1))
    bands = np.array([np.bincount(legs + 1, weights * before * along, count), summed(before**2, along**2) + anchor])
    pull = summed(before * places.real, along * places.real) + 1j * summed(before * places.imag, along * places.imag)
    return np.asarray(solveh_banded(bands, pull + anchor * corners))
