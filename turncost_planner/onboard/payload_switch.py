"""Which commands keep the autopilot's relay or servo as the follower wants it, and what their answers tell of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from turncost_planner.autopilot.payload import Command, lease, longest_lease, switch
from turncost_planner.model.drone import Payload

# Seconds before a refused command is tried again.
_RETRY = 0.25
# MAVROS itself gives up on an answer after 5 s. Until then, another command would only queue behind this one.
ANSWER_PATIENCE = 6.0


@dataclass(eq=False)
class Sent:
    """A command that is on its way. `following` are those that wait for it to be accepted."""

    command: Command
    time: float
    is_for_on: bool
    following: tuple[Command, ...]
    is_accepted: bool | None = None


class PayloadSwitch:
    """On ArduPilot, "on" is only ever asked for `run_out` seconds, so the payload goes off by itself if we die.

    "Off" is sent until it is accepted and then no more, so that the pilot's own switch keeps working.
    """

    def __init__(self, payload: Payload, autopilot: str, run_out: float, clock: Callable[[], float]) -> None:
        self.off = switch(payload, autopilot, is_on=False)
        self.runs_out = longest_lease(payload, autopilot) is not None
        self._on = lease(payload, run_out) if self.runs_out else [switch(payload, autopilot, is_on=True)]
        self._run_out, self._clock = run_out, clock
        self._last: Sent | None = None
        self._on_at: float | None = None

    @property
    def is_on(self) -> bool:
        """Whether the autopilot has accepted an "on" that still holds."""
        return self._on_at is not None and abs(self._clock() - self._on_at) < self._run_out

    def next_command(self, is_wanted: bool) -> Sent | None:
        """The command to send now, if any. Give its answer to `answer`."""
        last = self._last
        if last is None or (last.is_for_on and not is_wanted):
            self._on_at = None
            return self._send([self.off], is_for_on=False)
        age = abs(self._clock() - last.time)
        if not last.is_accepted:
            is_due = age > (ANSWER_PATIENCE if last.is_accepted is None else _RETRY)
        elif last.following:
            return self._send(list(last.following), is_for_on=True)
        else:
            is_due = is_wanted and (not last.is_for_on or age >= self._run_out / 2)
        return self._send(self._on if is_wanted else [self.off], is_wanted) if is_due else None

    def answer(self, sent: Sent, is_accepted: bool) -> None:
        sent.is_accepted = is_accepted
        if sent is self._last and sent.is_for_on and not (is_accepted and sent.following):
            self._on_at = sent.time if is_accepted else None

    def _send(self, commands: list[Command], is_for_on: bool) -> Sent:
        self._last = Sent(commands[0], self._clock(), is_for_on, tuple(commands[1:]))
        return self._last
