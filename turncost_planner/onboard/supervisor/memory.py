"""When progress goes into the `state_file`, and when it is taken up from there."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from turncost_planner.onboard.supervisor.saved_progress import SavedProgress, StateFile
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.onboard.supervisor.states import State

# The range used and the tracks treated change with every reading, so alone they are saved only this often.
# So is a write that failed.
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

    def resume(self, has_planned: bool = False) -> State | None:
        """Restore what was saved, if it is of the first hotspots and areas to come. Returns the state to go on in."""
        found, progress = self._found, self._situation.progress
        if found is None or self._file is None or not (progress.hotspots or progress.shapes):
            return None
        # They come on two topics, so the other may still follow.
        if not has_planned and ((found.hotspots and not progress.hotspots) or (found.anchors and not progress.shapes)):
            return None
        self._found = None
        if not found.is_for(progress.hotspots, progress.shapes):
            self._file.set_aside("is from another mission")
            return None
        found.restore(self._situation.progress)
        self._situation.odometry.is_expected |= found.has_odom
        self.has_resumed = True
        return found.state

    def keep(self, state: State, *, has_planned: bool) -> None:
        """Save what has changed. Before the first plan there is nothing to save, and perhaps a file to resume."""
        if has_planned:
            self.resume(has_planned)
        if self._file is None or self._found is not None or not (has_planned or self.has_resumed):
            return
        now = SavedProgress.of(state, self._situation.progress, self._situation.odometry.is_expected)
        is_news = self._saved is None or now != replace(self._saved, range_used=now.range_used, treated=now.treated)
        if is_news or ((now != self._saved or self._file.error) and self._clock() >= self._saved_at + PERIOD):
            self._saved, self._saved_at = now, self._clock()
            self._file.save(now)

    def close(self, state: State, *, has_planned: bool) -> None:
        self._saved_at = -math.inf
        self.keep(state, has_planned=has_planned)
        if self._file is not None:
            self._file.close()
