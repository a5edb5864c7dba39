"""Telling a solver process that has frozen from one that is only slow. It needs Linux's /proc."""

from __future__ import annotations

from pathlib import Path

# Looks in a row without a sign of life. They are counted, not timed, so that a suspended machine freezes nothing.
LOOK_SECONDS, LOOKS = 0.5, 10


class FreezeDetector:
    """Watches one process. It has frozen if it should be working, yet uses no processor time and waits for nothing."""

    def __init__(self, pid: int) -> None:
        self._folder = Path(f"/proc/{pid}")
        self._ticks: int | None = None
        self._idle_looks = 0

    def has_frozen(self, should_work: bool) -> bool:
        """Look once more. Only a process that should be working can have frozen."""
        ticks = self._idle_ticks() if should_work else None
        self._idle_looks = self._idle_looks + 1 if ticks is not None and ticks == self._ticks else 0
        self._ticks = ticks
        return self._idle_looks >= LOOKS

    def _idle_ticks(self) -> int | None:
        """The processor time used so far, or None if it is waiting for a core, the disk or a solver of Pyomo's."""
        try:
            fields = (self._folder / "stat").read_text().rpartition(")")[2].split()
            has_child = any(listing.read_text() for listing in self._folder.glob("task/*/children"))
        except OSError:
            return None
        is_waiting = fields[0] in "RD" or (has_child and fields[0] == "S")
        return None if is_waiting else int(fields[11]) + int(fields[12])
