"""The discs of a mission: where each hotspot that can be reached may be passed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.placement import Placement
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.mission import Hotspot, Mission


class Discs(NamedTuple):
    """A disc for each of these `hotspots`, in the site's frame. Its anchor is a point of it that a tour can reach.

    A required hotspot has an infinite penalty.
    """

    hotspots: Ints
    centres: Floats
    radii: Floats
    anchors: Floats
    penalties: Floats


def discs_of(mission: Mission, placement: Placement, offset: Floats) -> Discs:
    """The discs as the mission gives them. One that only `reach` serves is the point from which that is done."""
    site_of = {index: site for site, members in enumerate(placement.members) for index in members}
    indices = sorted(site_of)
    hotspots = [mission.hotspots[index] for index in indices]
    centres = np.array([(hotspot.x, hotspot.y) for hotspot in hotspots]).reshape(-1, 2) - offset
    radii = np.array([mission.radius_of(hotspot) for hotspot in hotspots], float)
    anchors = placement.points[np.array([site_of[index] for index in indices], np.int64)]
    is_beyond = np.hypot(*(anchors - centres).T) > radii
    centres[is_beyond], radii[is_beyond] = anchors[is_beyond], 0.0
    penalties = np.array([math.inf if hotspot.penalty is None else hotspot.penalty for hotspot in hotspots], float)
    return Discs(np.array(indices, np.int64), centres, radii, anchors, penalties)


def orientations_at(mission: Mission, hotspot: Hotspot) -> Sequence[float]:
    """The orientations in which a hotspot may be passed, or none if any will do."""
    if hotspot.headings or mission.radius_of(hotspot) > 0:
        return hotspot.headings
    return [index * math.pi / mission.orientations for index in range(mission.orientations)]
