"""What a Path carries from the planner to the follower: its points, and what the payload does at each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model.cost import angle_between
from turncost_planner.model.result import Pose

Vector = NDArray[np.float64]
# The payload may be on, and counts as treating, only this many metres above or below the Path.
HEIGHT_TOLERANCE = 1.0
# A dry zone that is further than this from the swath is no concern of the follower's.
LONGEST_LEEWAY = 9.0
# Seconds. A Path that asks for a longer spot dose than any mission may have is not believed.
LONGEST_RELEASE = 600.0
_SHORT_LEG = 1.0
_GAP_IN_SWATHS, _LONGEST_GAP = 0.3, 1.5


class PathPoint(NamedTuple):
    """A point of a Path. The yaw counts only at a hotspot.

    `treating` is of the leg that leaves it. At the end of a Path the drone lands, unless that is a hotspot or `hovers`.
    `leeway` is how many metres the drone may be from this hotspot or treating leg before its swath reaches a dry zone.
    It is None where no dry zone is near, and 0 where the payload must stay off. A hotspot with `any_heading` is passed
    with the nose along the way, whatever its yaw. With a `release`, the drone stops at the hotspot and the payload
    is on for just so many seconds. Without one it is on while the drone passes.
    """

    x: float
    y: float
    z: float
    yaw: float = 0.0
    hotspot: bool = False
    treating: bool = False
    hovers: bool = False
    leeway: float | None = None
    any_heading: bool = False
    release: float | None = None

    @property
    def has_work(self) -> bool:
        return self.hotspot or self.treating

    @property
    def is_dry(self) -> bool:
        return self.leeway == 0


def pulse_gap(swath: float) -> float:
    """The metres that the follower flies between two pulses of a plain valve. The swath's round ends cover them."""
    return min(_GAP_IN_SWATHS * swath, _LONGEST_GAP)


def guess_hotspots(path: Sequence[PathPoint]) -> list[PathPoint]:
    """Mark the likely hotspots of a path that came with no plan: each inner pose that is not plainly in a bend.

    A corner's yaw is that of the leg that leaves it. Taking one for a hotspot costs time at most.
    """
    if len(path) < 2:
        return [pose._replace(hotspot=True) for pose in path]
    marked = [path[0]]
    for here, there in pairwise(path[1:]):
        along_leg = angle_between(here.yaw, math.atan2(there.y - here.y, there.x - here.x)) < 1e-3
        marked.append(here._replace(hotspot=not along_leg or math.dist(here[:2], there[:2]) > _SHORT_LEG))
    return [*marked, path[-1]]


def z_between(start: Pose, end: Pose, share: float) -> float | None:
    """The z at a share of the way along a leg, if its poses have any."""
    return None if start.z is None or end.z is None else start.z + share * (end.z - start.z)


def nearest_on_legs(place: Sequence[float] | Vector, legs: Vector) -> tuple[Vector, Vector]:
    """For each leg, given as its two ends: the share of the way along it that is nearest to the place, and how near.

    Only x and y count. A leg may be a point.
    """
    offsets, steps = np.subtract(place[:2], legs[:, 0, :2]), legs[:, 1, :2] - legs[:, 0, :2]
    shares = np.clip((offsets * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-18), 0, 1)
    return shares, np.hypot(*(offsets - shares[:, None] * steps).T)
