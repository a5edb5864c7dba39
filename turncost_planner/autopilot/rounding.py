"""Rounding waypoints to the ten-millionths of a degree that MAVLink carries, without losing clearance.

That step is about a centimetre, and a planned leg may touch its clearance, so the nearest value will not always do.
"""

from __future__ import annotations

import math
from itertools import pairwise, product

import numpy as np

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import SAME_PLACE
from turncost_planner.model.errors import VerificationError

DECIMALS = 7
_STEPS = np.array(sorted(product(range(-2, 3), repeat=2), key=lambda step: math.hypot(*step))) * 10.0**-DECIMALS
# Metres by which a point may draw back from the tip of a narrow wedge, where `reach` often puts a visit.
_RETREATS = (0.03, 0.08, 0.25)
# Prices beside a displacement in metres. An unrounded position is the last resort, in a gap with no room to spare.
_UNROUNDED = 1e3
_BLOCKED = 1e9


def round_safely(points: Floats, frame: LocalFrame, checker: CollisionChecker, clearance: float) -> Floats:
    """(longitude, latitude) for each point of a safe path, such that the path is safe when projected back."""
    # The leg that leaves a home within the clearance need only miss the obstacles.
    keeps_clearance = checker.clear(points[:-1], points[1:], clearance)
    needs = np.where(keeps_clearance, clearance, 0.0)
    positions = _candidates(points, frame)
    candidates = frame.to_metres(positions).reshape(positions.shape)
    prices = np.hypot(*(candidates - points[:, None]).transpose(2, 0, 1))
    prices[:, -1] += _UNROUNDED

    # Each round gives more choices to the points near a blocked leg, and leaves all others at the nearest value.
    choices = np.ones(len(points), dtype=int)
    every = positions.shape[1]
    for spread, count in ((0, 5), (1, 9), (2, every - 1), (4, every), (len(points), every), (0, 0)):
        picks, blocked = _cheapest(candidates, prices, choices, needs, checker)
        if not blocked:
            return np.asarray(positions[np.arange(len(points)), picks])
        for leg in blocked:
            choices[max(0, leg - spread) : leg + 2 + spread] = count
    raise VerificationError(
        "the route does not keep its clearance in latitude and longitude, so no flight was written; "
        "plan with a larger --clearance"
    )


def _candidates(points: Floats, frame: LocalFrame) -> Floats:
    """For each point: the rounded positions around it, some further back along its legs, and last its exact one."""
    legs = np.diff(points, axis=0)
    legs /= np.maximum(np.hypot(*legs.T), SAME_PLACE)[:, None]
    inward = (np.vstack([legs, legs[-1:] * 0]) - np.vstack([legs[:1] * 0, legs])) / 2
    exact = frame.to_degrees(points)[:, None]
    around = [exact.round(DECIMALS) + _STEPS]
    around += [frame.to_degrees(points + back * inward).round(DECIMALS)[:, None] + _STEPS[:5] for back in _RETREATS]
    return np.concatenate([np.concatenate(around, axis=1).round(DECIMALS), exact], axis=1)


def _cheapest(
    candidates: Floats, prices: Floats, choices: np.ndarray, needs: Floats, checker: CollisionChecker
) -> tuple[list[int], list[int]]:
    """By dynamic programming, the best candidate for each point, and the legs that are blocked even so."""
    options = [candidates[point, :count] for point, count in enumerate(choices)]
    sizes = choices[:-1] * choices[1:]
    starts = np.concatenate([np.repeat(here, len(there), axis=0) for here, there in pairwise(options)])
    ends = np.concatenate([np.tile(there, (len(here), 1)) for here, there in pairwise(options)])
    clear = np.zeros(len(starts), dtype=bool)
    for need in np.unique(needs):
        legs = np.repeat(needs == need, sizes)
        clear[legs] = checker.clear(starts[legs], ends[legs], float(need))
    tables = [flags.reshape(choices[leg], -1) for leg, flags in enumerate(np.split(clear, np.cumsum(sizes)[:-1]))]

    totals, parents = prices[0, : choices[0]], []
    for point, table in enumerate(tables, 1):
        through = totals[:, None] + _BLOCKED * ~table
        parents.append(through.argmin(axis=0))
        totals = through.min(axis=0) + prices[point, : choices[point]]
    picks = [int(totals.argmin())]
    for parent in reversed(parents):
        picks.append(int(parent[picks[-1]]))
    picks.reverse()
    return picks, [leg for leg, table in enumerate(tables) if not table[picks[leg], picks[leg + 1]]]
