"""Finding out in flight, without disturbing it, whether a new map lets the drone reach more hotspots."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from turncost_planner.model.result import Plan
from turncost_planner.onboard.supervisor.attempt import Job, Solver
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.situation import Situation

# A map may change many times a second, and each look builds its geometry.
PERIOD = 2.0


class SecondLook:
    def __init__(self, situation: Situation, solver: Solver, clock: Callable[[], float]) -> None:
        self._situation, self._solver, self._clock = situation, solver, clock
        self._job: Job | None = None
        self._seen: World | None = None
        self._began = self._next_look = clock()

    @property
    def due(self) -> float | None:
        """When the look that is wanted begins or began."""
        if self._job is not None:
            return self._began
        is_wanted = self._seen is not None and self._unreachable() and self._seen != self._situation.inputs.world
        return self._next_look if is_wanted else None

    def watch(self, world: World | None) -> None:
        """Look at each world that follows this one. None ends the watch."""
        if self._job is not None:
            self._job.cancelled = True
        self._job, self._seen = None, world

    def finds_more(self) -> bool:
        job = self._job
        if job is not None and job.outcome is not None:
            self._job = None
            if isinstance(job.outcome, Plan):
                return sum(skip.reason == "unreachable" for skip in job.outcome.skipped) < len(self._unreachable())
        elif job is None and (due := self.due) is not None and self._clock() >= due:
            self._look()
        return False

    def _look(self) -> None:
        inputs, progress = self._situation.inputs, self._situation.progress
        whole, self._seen, self._began = inputs.mission(), inputs.world, self._clock()
        self._next_look = self._began + PERIOD
        hotspots = [whole.hotspots[index] for index in self._unreachable()]
        unlimited: dict[str, Any] = dict.fromkeys(("range", "endurance", "max_routes", "autopilot", "start"))
        home = whole.home or progress.end
        mission = replace(whole, hotspots=hotspots, areas=(), lines=(), problem="tour", home=home, **unlimited)
        self._job = Job(mission, {"time_budget": 0.0})
        self._solver.submit(self._job)

    def _unreachable(self) -> list[int]:
        return [index for index, reason in self._situation.progress.left_out.items() if reason == "unreachable"]
