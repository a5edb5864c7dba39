"""When progress goes into the `state_file`, and when it is taken up from there."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from turncost_planner.model.mission import Hotspot
from turncost_planner.onboard.supervisor.saved_progress import SavedProgress, StateFile
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.onboard.supervisor.states import State

# The range used changes with every reading, so alone it is saved only this often. So is a write that failed.
PERIOD = 1.0


class Memory:
    """Without a file it does nothing."""

    def __init__(self, file: StateFile | None, situation: Situation, clock: Callable[[], float]) -> None:
        self._file, self._situation, self._clock = file, situation, clock
        self._found = file.load() if file else None
        self._saved: SavedProgress | None = None
        self._saved_at = -math.inf
        self.has_resumed = False
        self.was_flying = self._found is not None and self._found.state is State.PLANNING

    @property
    def warnings(self) -> list[str]:
        return [self._file.warning, self._file.error] if self._file else []

    def resume(self, hotspots: Sequence[Hotspot]) -> State | None:
        """Restore what was saved, if it is of the first hotspots to come. Returns the state to go on in."""
        found = self._found
        if found is None or self._file is None or not hotspots:
            return None
        self._found = None
        if not found.is_for(hotspots):
            self._file.set_aside("is from another mission")
            return None
        found.restore(self._situation.progress)
        self._situation.odometry.is_expected |= found.has_odom
        self.has_resumed = True
        return found.state

    def keep(self, state: State, *, has_planned: bool) -> None:
        """Save what has changed. Before the first plan there is nothing to save, and perhaps a file to resume."""
        if self._file is None or self._found is not None or not (has_planned or self.has_resumed):
            return
        now = SavedProgress.of(state, self._situation.progress, self._situation.odometry.is_expected)
        is_news = self._saved is None or now != replace(self._saved, range_used=now.range_used)
        if is_news or ((now != self._saved or self._file.error) and self._clock() >= self._saved_at + PERIOD):
            self._saved, self._saved_at = now, self._clock()
            self._file.save(now)

    def close(self, state: State, *, has_planned: bool) -> None:
        self._saved_at = -math.inf
        self.keep(state, has_planned=has_planned)
        if self._file is not None:
            self._file.close()
