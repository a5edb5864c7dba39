"""What the solvers share during one solve."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from turncost_planner.kernels.compiling import Floats
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.solvers.pose_graph import PoseGraph, Routes

# A solve ends when the bound is within this share of the cost: well inside what the status `optimal` allows.
CLOSED_GAP = 1e-5


class Solution(NamedTuple):
    """Ordered by required hotspots missed for lack of range, then by cost. `headings` go with `stops_of` a route."""

    missed: int
    cost: float
    routes: Routes
    headings: list[Floats]


class Run(Protocol):
    """`graph` is replaced as legs become known. `skip_price` prices leaving a hotspot out, a required one above all else.

    `true_limits` is the range of the first route and of the others; `limits` keeps a little back for rounding arcs.
    """

    best: Solution
    clock: Clock
    process: SolverProcess
    is_tour: bool
    seed: int
    required: Floats
    skip_price: Floats
    limits: tuple[float, float]
    true_limits: tuple[float, float]
    offer_seconds: float
    has_approximated: bool
    factor: float | None
    solver_error: str | None

    @property
    def graph(self) -> PoseGraph: ...

    def offer(self, routes: Routes) -> None:
        """Make these routes the best, if they are valid and better."""

    def raise_bound(self, bound: float, missed: int = 0) -> None:
        """No plan that misses at most `missed` required hotspots costs less. Stops the clock if that closes the gap."""

    def bound(self) -> float:
        """The best bound for plans as complete as the best one."""

    def prove_missed(self, missed: int) -> None:
        """Every plan misses at least this many required hotspots."""

    def find_all_legs(self, clock: Clock) -> None:
        """Make every edge cost of the graph exact."""
