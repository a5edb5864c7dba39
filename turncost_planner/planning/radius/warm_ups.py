"""Calls each kernel that only a mission with a radius needs, as `preload` does for the others."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.discs.annealing import DiscSearch
from turncost_planner.discs.bound.proof import DiscBound
from turncost_planner.discs.bound.relaxed import relaxed
from turncost_planner.discs.targets import Discs
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.kernels.rng import make_rng
from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.radius.judging import DiscReferee
from turncost_planner.solvers.clock import Clock

_CENTRES = np.array([(0.0, 0.0), (9.0, 0.0), (0.0, 9.0)])
_MISSION = Mission([Hotspot(x, y) for x, y in _CENTRES.tolist()], radius=1.0)
_DISCS = Discs(np.arange(3), _CENTRES, np.ones(3), _CENTRES, np.full(3, math.inf))


def warm_up_search() -> None:
    clock = Clock(math.inf)
    space = FreeSpace((), None, None, 1.0, clock.checkpoint)
    referee = DiscReferee(_MISSION, space, _DISCS, clock, Incumbent())
    DiscSearch(_MISSION, space, _DISCS, np.empty((0, 2)), referee).tighten([], clock, make_rng(0))


def warm_up_bound() -> None:
    DiscBound(relaxed(_MISSION, _DISCS, np.zeros(2), np.arange(3)), math.inf, lambda _: None).run(Clock(0.0))
