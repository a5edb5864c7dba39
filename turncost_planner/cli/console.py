"""Messages and live progress, on standard error so that standard output holds only the result."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING

from turncost_planner.model.notes import Notes, printable

if TYPE_CHECKING:
    from turncost_planner.model.result import Plan

_CLEAR_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.1


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def tell(notes: Notes) -> None:
    for line in notes.info:
        say(line)
    for line in notes.warnings:
        say(f"warning: {line}")


class Progress:
    """One line of time, cost, bound and gap, redrawn in place. It is silent unless on a terminal."""

    def __init__(self, started: float):
        self._started, self._drawn = started, 0.0
        self._live = sys.stderr.isatty()
        self._state = "looking for a first plan"

    def update(self, plan: Plan) -> None:
        from turncost_planner.formats.write.labels import cost_text

        self._state = f"cost {cost_text(plan.cost)}  bound {cost_text(plan.lower_bound)}  gap {plan.gap:.1%}"
        self._drawn = 0.0
        self.tick()

    def tick(self) -> None:
        now = time.monotonic()
        if self._live and now - self._drawn >= _REDRAW_SECONDS:
            self._drawn = now
            line = f"{now - self._started:5.1f} s  {self._state}  (Ctrl-C stops)"
            print(_CLEAR_LINE + line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
