"""Finding out in flight, without disturbing it, whether a new map lets the drone reach more of its work."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from turncost_planner.model.mission import Area, Line
from turncost_planner.model.result import Plan
from turncost_planner.onboard.radius_margin import with_radius_margin
from turncost_planner.onboard.supervisor.attempt import Job, Solver
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.joining import WORTH_REACHING, Proposal
from turncost_planner.onboard.supervisor.route_check import checker_for
from turncost_planner.onboard.supervisor.situation import Situation

# A map may change many times a second, and each look builds its geometry.
PERIOD = 2.0


class SecondLook:
    """Plans, in no time, for just the hotspots, areas and lines that the plan in flight could not wholly reach."""

    def __init__(self, situation: Situation, solver: Solver, clock: Callable[[], float]) -> None:
        self._situation, self._solver, self._clock = situation, solver, clock
        self._job: Job | None = None
        self._seen: World | None = None
        self._blocked_shapes: dict[int, float] = {}
        self._treated: Sequence[Line] = ()
        self._began = self._next_look = clock()

    @property
    def due(self) -> float | None:
        """When the look that is wanted begins or began."""
        if self._job is not None:
            return self._began
        is_hemmed_in = self._seen is not None and (self._blocked_shapes or self._unreachable())
        is_wanted = is_hemmed_in and self._seen != self._situation.inputs.world
        return self._next_look if is_wanted else None

    def watch(self, proposal: Proposal | None) -> None:
        """Look at each world that follows the one of this plan. None ends the watch."""
        if self._job is not None:
            self._job.cancelled = True
        self._job = self._seen = None
        if proposal is not None:
            self._seen, self._blocked_shapes = proposal.check.world, proposal.blocked_shapes
            self._treated = proposal.mission.treated

    def finds_more(self) -> bool:
        job = self._job
        if job is not None and job.outcome is not None:
            self._job = None
            if isinstance(job.outcome, Plan):
                return self._reaches_more(job.outcome)
        elif job is None and (due := self.due) is not None and self._clock() >= due:
            self._look()
        return False

    def _reaches_more(self, plan: Plan) -> bool:
        shares = zip(plan.swept, self._blocked_shapes.values(), strict=True)
        if any(swept.reachable > before + WORTH_REACHING for swept, before in shares):
            return True
        return sum(skip.reason == "unreachable" for skip in plan.skipped) < len(self._unreachable())

    def _look(self) -> None:
        inputs, progress = self._situation.inputs, self._situation.progress
        whole, self._seen, self._began = inputs.mission(), inputs.world, self._clock()
        self._next_look = self._began + PERIOD
        hotspots = [whole.hotspots[index] for index in self._unreachable()]
        unlimited: dict[str, Any] = dict.fromkeys(("range", "endurance", "max_routes", "autopilot", "start"))
        home = whole.home or progress.end
        shapes = [whole.shapes[index] for index in self._blocked_shapes]
        # What has been treated counts as reachable, so it must be the same as for the plan in flight.
        goals: dict[str, Any] = {
            "hotspots": hotspots,
            "areas": [shape for shape in shapes if isinstance(shape, Area)],
            "lines": [shape for shape in shapes if isinstance(shape, Line)],
            "treated": self._treated,
        }
        mission = replace(whole, problem="tour", home=home, **goals, **unlimited)
        mission = with_radius_margin(mission, inputs.settings["radius_margin"], checker_for(inputs.world)).mission
        self._job = Job(mission, {"time_budget": 0.0})
        self._solver.submit(self._job)

    def _unreachable(self) -> list[int]:
        return [index for index, reason in self._situation.progress.left_out.items() if reason == "unreachable"]
