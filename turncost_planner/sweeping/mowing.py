"""Joins parallel lanes into runs that go to and fro, as a lawnmower does."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.kernels.compiling import Floats
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.ground import Ground


def to_and_fro(ground: Ground, lanes: Sequence[Floats], angle: float) -> list[Floats]:
    """The lanes, which lie in this direction, as few runs. Each turn between two of them treats too."""
    if not lanes:
        return []
    ends = np.array([lane[[0, -1]] for lane in lanes])
    turned = (ends @ [1, 1j]) * complex(math.cos(angle), -math.sin(angle))
    ends = np.where((turned[:, :1].real > turned[:, 1:].real)[..., None], ends[:, ::-1], ends)
    spans, levels = np.sort(turned.real), turned[:, 0].imag / ground.swath
    is_left, runs = np.ones(len(lanes), bool), []

    def following(lane: int, side: int, is_free: np.ndarray) -> int | None:
        """The lane on the next level that lies beside this one, and whose end on this side is the nearest."""
        is_next = is_free & (levels > levels[lane] + 0.1) & (levels < levels[lane] + 1.45)
        beside = np.flatnonzero(is_next & (spans[:, 0] < spans[lane, 1]) & (spans[:, 1] > spans[lane, 0]))
        steps = np.abs(spans[beside, side] - spans[lane, side])
        is_near = len(beside) and steps.min() < tuning.LONGEST_TURN * ground.swath
        return int(beside[steps.argmin()]) if is_near else None

    for first in np.argsort(levels, kind="stable").tolist():
        lane: int | None = first if is_left[first] else None
        side, points = 1, list[Floats]()
        while lane is not None:
            points += [ends[lane, 1 - side], ends[lane, side]]
            is_left[lane] = False
            lane, side = following(lane, side, is_left), 1 - side
        runs += _allowed_pieces(ground, np.array(points)) if points else []
    return runs


def _allowed_pieces(ground: Ground, points: Floats) -> list[Floats]:
    """The run, parted at each turn on which the drone may not treat. Every other leg of it is a turn."""
    if ground.may_treat_along(points):
        return [points]
    parted = [end for end in range(2, len(points), 2) if not ground.may_treat_along(points[end - 1 : end + 1])]
    return np.split(points, parted)
