"""What some routes achieve on a mission's areas and lines, measured from their poses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.omissions import shape_warnings
from turncost_planner.model.result import Route, Swept
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.ground import Ground

_ROUNDING = 1e-9


class Tally(NamedTuple):
    """The share of each area and line that the treating `legs` sweep. The legs are in the site's frame."""

    ground: Ground
    legs: Floats
    shares: Floats

    @classmethod
    def of(cls, ground: Ground, routes: Sequence[Route], checkpoint: Checkpoint) -> Tally:
        legs = treating_legs(routes) - ground.space.offset
        return cls(ground, legs, ground.coverage.shares(legs, checkpoint))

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

    def swept(self) -> tuple[Swept, ...]:
        ground = self.ground
        return tuple(
            Swept(*ground.mission.shape_key(index), share, max(float(ground.reachable[index]), share), outlines)
            for index, (share, outlines) in enumerate(zip(self.shares.tolist(), ground.unreachable, strict=True))
        )

    def warnings(self) -> list[str]:
        ground = self.ground
        short = np.flatnonzero(self.shares < ground.needed - _ROUNDING).tolist()
        return shape_warnings(ground.mission, self.swept(), short)
