"""The rule by which everybody reads the topics `payload` and `payload_state`: "on" holds only while it is repeated."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum

from turncost_planner.model.lease import LEASE


class PayloadState(Enum):
    ON = "on"
    OFF = "off"
    # Its messages have ceased, so it counts as off.
    SILENT = "silent"
    # Nobody has ever told.
    UNKNOWN = "unknown"


class PayloadLease:
    """What the messages on one of those topics say of the payload now."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._heard_at: float | None = None
        self._on_since: float | None = None

    def hear(self, is_on: bool) -> None:
        if not (is_on and self.is_on):
            self._on_since = self._clock() if is_on else None
        self._heard_at = self._clock()

    @property
    def state(self) -> PayloadState:
        if self._heard_at is None:
            return PayloadState.UNKNOWN
        if self.is_silent_for(LEASE):
            return PayloadState.SILENT
        return PayloadState.OFF if self._on_since is None else PayloadState.ON

    @property
    def is_on(self) -> bool:
        return self.state is PayloadState.ON

    def is_silent_for(self, seconds: float) -> bool:
        """Whether messages have come, and the last is older than this. Simulated time may also jump back."""
        return self._heard_at is not None and abs(self._clock() - self._heard_at) > seconds

    def share_on(self, seconds: float) -> float:
        """For what share of the last so many seconds the payload has been on, without a break and up to now."""
        if self._on_since is None or not self.is_on:
            return 0.0
        return min(abs(self._clock() - self._on_since) / seconds, 1.0) if seconds > 0 else 1.0
