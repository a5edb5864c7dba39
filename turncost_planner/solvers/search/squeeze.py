"""Makes the range soft for a while, so that every required hotspot can be fitted into a limited number of sorties.

Under a hard range, full routes cannot pass hotspots on to one that has room. A price on the square of each route's
overrun lets them, since it falls as the routes even out.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.solvers.pose_graph import PoseGraph
from turncost_planner.solvers.search.exchange import Limits
from turncost_planner.solvers.search.rebuild import link_tour
from turncost_planner.solvers.solution import Rules, left_out

# A route pays for what it uses of this last share of its range, and beyond.
_BAND = 0.1
# The price of a unit at the range itself rises from 1 to the first, until this far into a round.
_DEAREST, _UNTIL = 30.0, 0.7
# It is hopeless if, this far into a round, the routes are on average this share over their range.
_JUDGED_AT, _HOPELESS = 0.25, 0.25
_STEPS_TO_BE_SURE = 100


class Squeeze:
    """Says under which limits each batch of a round's moves is made."""

    def __init__(self) -> None:
        self.is_on = self._is_hopeless = False

    def begin(self, graph: PoseGraph, rules: Rules, tour: Ints, is_fresh: bool) -> None:
        """Squeeze this round, if it starts afresh and the tour has all the routes that are allowed."""
        has_all = math.isfinite(rules.limits[1]) and np.count_nonzero(tour > graph.hotspots) > graph.most[-1]
        self.is_on = is_fresh and bool(has_all) and not self._is_hopeless

    def limits(self, graph: PoseGraph, rules: Rules, tour: Ints, progress: float, steps: int) -> Limits:
        """Soft limits while a required hotspot is out or a route is over its range, and there is hope of mending it."""
        if self.is_on:
            linked = link_tour(graph, tour, rules.skip_price, rules.limits)
            spare = linked.spare[np.unique(linked.route[tour])]
            is_hopeless = progress > _JUDGED_AT and -spare.mean() > _HOPELESS * rules.limits[1]
            self._is_hopeless = bool(is_hopeless and steps > _STEPS_TO_BE_SURE * len(tour))
            is_mended = spare.min() >= 0 and not left_out(graph, rules.required, tour).missed
            self.is_on = progress < _UNTIL and not is_hopeless and not is_mended
        if not self.is_on:
            return (*rules.limits, 0.0)
        band = _BAND * rules.limits[1]
        return rules.limits[0] - band, rules.limits[1] - band, _DEAREST ** (progress / _UNTIL) / (2 * band)
