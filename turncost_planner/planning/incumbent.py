"""The holder of a solve's best plan, which the solve's threads write and the caller's thread reads."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

from turncost_planner.model.result import Plan


class Rank(NamedTuple):
    """How good a plan is. The least is the best, so no saving in cost makes up for required work that is left out.

    `missed` counts the required hotspots left out. `lacking` is the metres of pass that required areas and lines lack.
    """

    missed: int
    lacking: float
    cost: float


class Incumbent:
    """The best plan so far, its rank, and when the first plan came. Each is None until then.

    `plan` is always whole, and reading it never waits, so the caller's deadline does not depend on the solvers.
    """

    def __init__(self, on_change: Callable[[Plan], None] | None = None):
        self.plan: Plan | None = None
        self.rank: Rank | None = None
        self.first_found_at: float | None = None
        self._on_change = on_change

    def is_beaten_by(self, rank: Rank) -> bool:
        return self.rank is None or rank < self.rank

    def offer(self, plan: Plan, rank: Rank) -> bool:
        """Keep a plan unless it is worse, and say whether it was kept. An equal one may bring a better bound."""
        if rank != self.rank and not self.is_beaten_by(rank):
            return False
        if self.first_found_at is None:
            self.first_found_at = time.monotonic()
        self.rank, self.plan = rank, plan
        if self._on_change is not None:
            self._on_change(plan)
        return True
