"""What is known of the payload: what the follower commands, what its driver reports, and where it has been on."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from turncost_planner.onboard.payload_lease import PayloadLease, PayloadState
from turncost_planner.onboard.tracking.odometry import Reading

# So many of the follower's last stretches are latched. Each lasts up to two seconds.
STRETCHES_KEPT = 10


class Stretch(NamedTuple):
    """The follower's record of a short flight with the payload on, which ended at `time`."""

    time: float
    readings: Sequence[Reading]


class PayloadWatch:
    """`commanded` hears the topic `payload`, and `reported` the topic `payload_state`.

    The follower's stretches tell what the planner has not seen for itself, because it was busy or dead. Those from
    before this mission must not count, so they wait until `count_from` has said from when on they do.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self.commanded, self.reported = PayloadLease(clock), PayloadLease(clock)
        self._stretches: deque[Stretch] = deque(maxlen=STRETCHES_KEPT)
        self._counts_from: float | None = None

    @property
    def best(self) -> PayloadLease:
        """The driver's word if there has ever been one, and else the follower's."""
        return self.commanded if self.reported.state is PayloadState.UNKNOWN else self.reported

    def count_from(self, time: float) -> None:
        self._counts_from = time if self._counts_from is None else min(time, self._counts_from)

    def hear(self, stretch: Stretch) -> None:
        self._stretches.append(stretch)

    def take_stretches(self) -> list[Stretch]:
        """The stretches that count, each only once."""
        if self._counts_from is None:
            return []
        taken = [stretch for stretch in self._stretches if stretch.time >= self._counts_from]
        self._stretches.clear()
        return taken
