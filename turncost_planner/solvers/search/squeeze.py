"""Makes the range and the tank soft for a while, so that every required hotspot fits into the sorties allowed.

Under a hard range, full routes cannot pass hotspots on to one that has room. A price on the square of each route's
overrun lets them, since it falls as the routes even out.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Ints
from turncost_planner.solvers.pose_graph import PoseGraph, fewest_refills
from turncost_planner.solvers.search import tuning
from turncost_planner.solvers.search.exchange import Limits
from turncost_planner.solvers.search.rebuild import link_tour
from turncost_planner.solvers.solution import Rules, left_out


class Squeeze:
    """Says under which limits each batch of a round's moves is made."""

    def __init__(self) -> None:
        self.is_on = self._is_hopeless = False

    def begin(self, graph: PoseGraph, rules: Rules, tour: Ints, is_fresh: bool) -> None:
        """Squeeze this round, if it starts afresh and the tour has all the routes that are allowed."""
        is_limited = math.isfinite(min(rules.limits[1], graph.tank))
        has_all = is_limited and np.count_nonzero(tour > graph.hotspots) > graph.most[-1]
        self.is_on = is_fresh and bool(has_all) and not self._is_hopeless and fewest_refills(graph) <= graph.most[-1]

    def limits(self, graph: PoseGraph, rules: Rules, tour: Ints, progress: float, steps: int) -> Limits:
        """Soft limits while a required hotspot is out or a route is over its range, and there is hope of mending it."""
        if self.is_on:
            linked = link_tour(graph, tour, rules.skip_price, rules.limits)
            routes = np.unique(linked.route[tour])
            spare, room = linked.spare[routes], linked.room[routes]
            is_far_over = -spare.mean() > tuning.SQUEEZE_HOPELESS_OVERRUN * rules.limits[1]
            is_hopeless = progress > tuning.SQUEEZE_JUDGED_AT and is_far_over
            self._is_hopeless = bool(is_hopeless and steps > tuning.SQUEEZE_STEPS_TO_BE_SURE * len(tour))
            is_mended = min(spare.min(), room.min()) >= 0 and not left_out(graph, rules.required, tour).missed
            self.is_on = progress < tuning.SQUEEZE_UNTIL and not is_hopeless and not is_mended
        if not self.is_on:
            return (*rules.limits, 0.0)
        band = tuning.SQUEEZE_BAND * (rules.limits[1] if math.isfinite(rules.limits[1]) else graph.tank)
        price = tuning.SQUEEZE_DEAREST ** (progress / tuning.SQUEEZE_UNTIL)
        return rules.limits[0] - band, rules.limits[1] - band, price / (2 * band)
