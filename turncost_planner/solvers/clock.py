"""The budget of a solve: wall-clock time, or counted work when the result must be repeatable."""

from __future__ import annotations

import math
import threading
import time

from turncost_planner.solvers import tuning


class Stopped(Exception):
    """Unwinds a solver whose time is up. It never leaves the library."""


class Clock:
    """A deadline, in wall-clock time or in counted work.

    With a `work_limit` the time of day plays no part, so the solve is repeatable. Each step then reports its work
    with `spend`, in nominal seconds: a fixed estimate of how long such a step takes.
    """

    def __init__(self, deadline: float, work_limit: float | None = None, parent: Clock | None = None):
        self.counts_work = work_limit is not None
        self._deadline = deadline if work_limit is None else work_limit
        self._parent = parent
        self._work = 0.0
        self._stopped = threading.Event()

    def share(self, fraction: float, most: float = math.inf) -> Clock:
        """A clock for a part of the time left. It stops when this one does."""
        seconds = min(fraction * self.left(), most)
        return Clock(time.monotonic() + seconds, seconds if self.counts_work else None, self)

    def left(self) -> float:
        return self._deadline - (self._work if self.counts_work else time.monotonic())

    def solver_seconds(self) -> float:
        """A time limit for HiGHS, short enough that its answer usually arrives."""
        return (
            math.inf
            if self.counts_work
            else max(tuning.HIGHS_TIME_SHARE * self.left() - tuning.HIGHS_SPARE_SECONDS, 0.01)
        )

    def spend(self, work: float) -> None:
        self._work += work
        if self._parent is not None:
            self._parent.spend(work)

    def affords(self, work: float) -> bool:
        """Spend this work, and say whether there is time for more."""
        self.spend(work)
        return self.left() > 0 and not self.is_stopped()

    def stop(self) -> None:
        self._stopped.set()

    def is_stopped(self) -> bool:
        return self._stopped.is_set() or (self._parent is not None and self._parent.is_stopped())

    def checkpoint(self) -> None:
        """Raise `Stopped` if the time is up or the solve was cancelled."""
        if self.is_stopped() or self.left() <= 0:
            raise Stopped

    def cancel_point(self) -> None:
        """Stop if the solve was cancelled, but not for the deadline: for work that a first plan needs."""
        if self.is_stopped():
            raise Stopped
