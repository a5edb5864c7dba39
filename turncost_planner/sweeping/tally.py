"""What some routes achieve on a mission's areas and lines, measured from their poses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.omissions import shape_warnings
from turncost_planner.model.result import Route, Swept
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.ground import Ground

_ROUNDING = 1e-9


class Tally(NamedTuple):
    """What the treating `legs` leave `unswept` of each area and line, in the site's frame, and the shares swept."""

    ground: Ground
    legs: Floats
    unswept: list[shapely.Geometry]
    shares: Floats

    @classmethod
    def of(cls, ground: Ground, routes: Sequence[Route], checkpoint: Checkpoint) -> Tally:
        legs = treating_legs(routes) - ground.space.offset
        unswept = ground.coverage.unswept(legs, checkpoint)
        return cls(ground, legs, unswept, ground.coverage.shares_without(unswept))

    @property
    def penalty(self) -> float:
        """What is paid for the unswept parts of optional areas and lines."""
        return float(self.ground.penalties @ (1 - self.shares))

    @property
    def lacking(self) -> float:
        """The metres of pass that required areas and lines lack of their coverage."""
        coverage = self.ground.coverage
        return float(np.maximum(self.ground.needed - self.shares - _ROUNDING, 0) @ (coverage.sizes / coverage.widths))

    @property
    def treating_length(self) -> float:
        return float(np.hypot(*(self.legs[:, 1] - self.legs[:, 0]).T).sum())

    @property
    def double_dosed(self) -> float:
        """The square metres that were treated earlier, and that the legs treat again."""
        treated, swath = self.ground.treated, self.ground.swath
        if treated.is_empty:
            return 0.0
        near = self.legs[shapely.dwithin(treated, shapely.linestrings(self.legs), swath / 2)]
        return float(footprint(near, swath).intersection(treated).area)

    @property
    def overspray(self) -> float:
        return self.ground.overspray.area(self.legs, self.ground.coverage.footprints())

    def swept(self) -> tuple[Swept, ...]:
        ground, swept = self.ground, []
        for index, (share, rest) in enumerate(zip(self.shares.tolist(), ground.untreatable, strict=True)):
            kind, number = ground.mission.shape_key(index)
            reachable = max(float(ground.reachable[index]), share)
            swept.append(Swept(kind, number, share, reachable, rest.outlines, rest.dry, rest.dry_outlines))
        return tuple(swept)

    def warnings(self) -> list[str]:
        ground = self.ground
        promised = ground.mission.coverage * ground.reachable - ground.given_up / ground.coverage.sizes
        short = np.flatnonzero(ground.is_required & (self.shares < promised - _ROUNDING)).tolist()
        return shape_warnings(ground.mission, self.swept(), short)
