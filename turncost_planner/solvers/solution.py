"""What a solution is, the rules that it must keep, and where a solver reports the ones it finds."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.solvers.pose_graph import PoseGraph, Routes
from turncost_planner.solvers.sums import inner

# A solve ends when the bound is within this share of the cost: well inside what the status `optimal` allows.
CLOSED_GAP = 1e-5


class Solution(NamedTuple):
    """Routes and their headings, which go with `stops_of` each route.

    Solutions rank by the required hotspots `missed` for lack of range, and then by cost.
    """

    missed: int
    cost: float
    routes: Routes
    headings: list[Floats]


class Rules(NamedTuple):
    """What routes must keep to, beyond the pose graph.

    `required` counts the required hotspots at each site. `skip_price` is what the search pays for leaving a site out:
    its penalty, or more than any detour if it is required. `limits` is the range of the first route and of the others.
    """

    required: Floats
    skip_price: Floats
    limits: tuple[float, float]


class LeftOut(NamedTuple):
    """The sites that routes do not visit, how many required hotspots those hold, and their penalties."""

    sites: Flags
    missed: int
    penalty: float


def left_out(graph: PoseGraph, required: Floats, stops: Ints) -> LeftOut:
    """What a plan leaves out if it makes just these stops. The start, home and landings may be among them."""
    sites = np.ones(graph.hotspots, bool)
    sites[stops[stops < graph.hotspots]] = False
    return LeftOut(sites, int(inner(required, sites)), inner(graph.penalty[: graph.hotspots], sites))


class BestSoFar(Protocol):
    """Where a solver reports as it goes, since the deadline may come before it returns."""

    @property
    def best(self) -> Solution: ...

    @property
    def offer_seconds(self) -> float:
        """How long the last accepted offer took to verify."""

    def offer(self, routes: Routes) -> None:
        """Make these routes the best, if they are valid and better."""

    def raise_bound(self, bound: float) -> None:
        """Record that no solution costs less."""
