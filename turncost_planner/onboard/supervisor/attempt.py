"""One try at serving a request: what is solved, for how long, and whether the result still holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from turncost_planner.model.mission import Hotspot
from turncost_planner.model.result import Plan, Route
from turncost_planner.model.settings import SOLVE_SETTINGS
from turncost_planner.onboard.supervisor.inputs import PlannerInputs, World
from turncost_planner.onboard.supervisor.progress import MissionProgress, renumbered, warm_start
from turncost_planner.onboard.supervisor.route_check import RouteCheck, checker_for, is_free
from turncost_planner.onboard.supervisor.solver_thread import Job

# Paths hug the clearance, so walls that flicker by a cell would block every one. After two setbacks in a row
# we keep further off. The cycle returns to 0 in case the margin itself is the trouble.
MARGIN_STEPS = (0, 0, 1, 2)


@dataclass
class Request:
    """A wish for a new plan. An urgent one comes from a blocked path or from `~/replan`.

    `since` is when nothing was missing any more, and the budget runs from there. `setbacks` counts the plans
    lost in a row to a changing map. `warm_routes` is routes to start from, with the hotspots that they index.
    """

    urgent: bool = False
    since: float | None = None
    setbacks: int = 0
    retried: bool = False
    warm_routes: tuple[Sequence[Route], Sequence[Hotspot]] | None = None


class Attempt:
    def __init__(self, request: Request, inputs: PlannerInputs, progress: MissionProgress, now: float) -> None:
        settings, whole, tracker = inputs.settings, inputs.mission(), progress.tracker
        self.request = request
        self.hotspots = whole.hotspots
        self.midair = bool(progress.pose and tracker and not tracker.arrived and (request.urgent or tracker.departed))
        mission, self._indices = progress.remainder(whole, self.midair or request.urgent)
        if mission.home and not whole.home and not is_free(mission.home, inputs.world, whole.clearance):
            mission = replace(mission, home=progress.position)
        self.route_check = RouteCheck(mission, whole.clearance)
        self._warnings = inputs.warnings
        step = max(1.5 * mission.map.resolution if mission.map else 0.0, 0.1 * mission.clearance)
        self._margin = step * MARGIN_STEPS[request.setbacks % len(MARGIN_STEPS)]
        if self._margin:
            mission = replace(mission, clearance=mission.clearance + self._margin)
            self._warnings.append(f"the map keeps changing, so this plan has a clearance of {mission.clearance:g} m")

        options = {name: settings[name] for name in SOLVE_SETTINGS}
        short = min(settings["time_budget"], settings["replan_budget"])
        if self.midair:
            work_limit = options["work_limit"] and min(options["work_limit"], settings["replan_budget"])
            options |= {"solver": "auto", "time_budget": short, "work_limit": work_limit}
        self.deadline = (now if request.since is None else request.since) + options["time_budget"]
        options["time_budget"] = max(self.deadline - now, short if request.retried else 0.0)
        # A first plan must not depend on the order in which its inputs came.
        if request.warm_routes and (self.midair or request.urgent or request.retried):
            options["warm_start"] = warm_start(*request.warm_routes, mission.hotspots) or None
        self.job = Job(mission, options)

    def is_blocked(self, plan: Plan, world: World) -> bool:
        return (self._margin > 0 or world != self.route_check.world) and self.route_check.blocks(plan.routes, world)

    def is_out_of_reach(self, position: Sequence[float] | None, world: World, radius: float) -> bool:
        """Whether the drone flew on while we planned, to where it cannot safely return to the start."""
        start, clearance = self.job.mission.start, self.job.mission.clearance
        if start is None or position is None or math.dist(position, start[:2]) <= radius:
            return False
        return not checker_for(world).clear(position, start[:2], clearance / 2)[0]

    def finished(self, plan: Plan, world: World) -> Plan:
        """The plan as the node's users see it."""
        warnings = [*plan.warnings, *self._warnings]
        if world != self.route_check.world:
            warnings.append("the map changed while planning: the path is clear of the newest, the bound is for the old")
        return replace(renumbered(plan, self._indices), warnings=tuple(warnings))
