"""One try at serving a request: what is solved, for how long, and whether the result still holds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from turncost_planner.autopilot.low_flight import low_flight_warnings
from turncost_planner.model.errors import PlannerError
from turncost_planner.model.mission import Hotspot, Mission, Point
from turncost_planner.model.omissions import name_hotspots, skip_warnings
from turncost_planner.model.result import Plan, Pose, Route, Skipped, Stage
from turncost_planner.model.settings import SOLVE_SETTINGS
from turncost_planner.onboard.ground import datum_of, on_datum
from turncost_planner.onboard.radius_margin import NarrowedMission, with_radius_margin
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.joining import Proposal
from turncost_planner.onboard.supervisor.route_check import RouteCheck, checker_for, is_free
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.spray_check import dry_warnings

# Paths hug the clearance, so walls that flicker by a cell would block every one. After two setbacks in a row
# we keep further off. The cycle returns to 0 in case the margin itself is the trouble.
MARGIN_STEPS = (0, 0, 1, 2)


@dataclass(eq=False)
class Job:
    """One call of `plan`, which runs on another thread.

    That thread writes `best` and then `outcome`, and the supervisor writes `cancelled`. Nothing else is shared.
    """

    mission: Mission
    options: dict[str, Any]
    cancelled: bool = False
    best: Plan | None = None
    outcome: Plan | PlannerError | None = None


class Solver(Protocol):
    @property
    def ready(self) -> bool: ...
    def submit(self, job: Job) -> None: ...
    def close(self) -> None: ...


@dataclass
class Request:
    """A wish for a new plan. An urgent one comes from a blocked path or from `~/replan`.

    `since` is when nothing was missing any more, and the budget runs from there. `setbacks` counts the plans
    lost in a row to a changing map. `warm_routes` is routes to start from, with the hotspots that they index.
    `kept` is a route that is planned already, and only needs joining. `cut_off` are hotspots that the drone cannot get
    to, and `as_tour` asks for a tour from the drone where no cycle can be made.
    """

    urgent: bool = False
    since: float | None = None
    setbacks: int = 0
    retried: bool = False
    warm_routes: tuple[Sequence[Route], Sequence[Hotspot]] | None = None
    kept: Proposal | None = None
    cut_off: frozenset[int] = frozenset()
    as_tour: bool = False


class Attempt:
    def __init__(self, request: Request, situation: Situation, now: float) -> None:
        inputs, progress = situation.inputs, situation.progress
        settings, self._whole = inputs.settings, inputs.mission()
        situation.check_datum()
        self.request, self.had_pose = request, progress.pose is not None
        self._is_makeshift = situation.gauge.is_short
        midair = situation.wants_quick_plan(request.urgent)
        mission, self._indices = progress.remainder(
            self._whole, midair or request.urgent or self._is_makeshift, request.cut_off
        )
        if mission.home and not self._whole.home and not is_free(mission.home, inputs.world, mission.clearance):
            mission = replace(mission, home=progress.position)
        if request.as_tour and progress.pose:
            mission = replace(mission, problem="tour", home=progress.position, start=progress.pose)
        options = {name: settings[name] for name in SOLVE_SETTINGS} | {"leave_slivers": True}
        if self._is_makeshift and mission.start:
            mission, options["solver"] = situation.gauge.limited(mission, progress.range_used), "auto"
        self.route_check = RouteCheck(mission, inputs.world, inputs.ground.datum)
        self._warnings = [*inputs.warnings, *low_flight_warnings(mission, mission.autopilot)]
        mission = self._with_margin(mission)
        self._radius_margin = settings["radius_margin"]
        self._aim = with_radius_margin(mission, self._radius_margin, checker_for(inputs.world))
        mission = self._aim.mission

        short = min(settings["time_budget"], settings["replan_budget"])
        if midair:
            work_limit = options["work_limit"] and min(options["work_limit"], settings["replan_budget"])
            options |= {"solver": "auto", "time_budget": short, "work_limit": work_limit}
        self.budget = options["work_limit"] or options["time_budget"]
        self.deadline = (now if request.since is None else request.since) + options["time_budget"]
        options["time_budget"] = max(self.deadline - now, short if request.retried else 0.0)
        # A first plan must not depend on the order in which its inputs came.
        if request.warm_routes and (midair or request.urgent or request.retried or mission.treated):
            options["warm_start"] = _warm_start(*request.warm_routes, mission.hotspots) or None
        self.job = Job(mission, options)

    def is_blocked(self, plan: Plan, world: World) -> bool:
        if not self._margin and world == self.route_check.world:
            return False
        return self.route_check.on_datum(datum_of(plan, self.job.mission)).blocks(plan.routes, world)

    def in_frame(self, plan: Plan) -> Plan:
        """A plan from the solver, with the z of the planning frame."""
        return on_datum(plan, self.job.mission, self._datum(plan))

    def _datum(self, plan: Plan) -> float:
        """With no home and no drone, the first plan chooses it."""
        return datum_of(plan, self.job.mission) if math.isnan(self.route_check.datum) else self.route_check.datum

    def proposal(self, plan: Plan, world: World) -> Proposal:
        """The plan as the node's users see it, with the hotspot indices of the whole mission."""
        check = self.route_check.on_datum(self._datum(plan))
        plan = self.in_frame(plan)
        skipped = [Skipped(self._indices[skip.hotspot], skip.reason) for skip in plan.skipped]
        skipped += [Skipped(index, "unreachable") for index in self.request.cut_off]
        skipped.sort(key=lambda skip: skip.hotspot)
        dry = DryZones(self.job.mission).dry_visits(plan.routes)
        solved = self.job.mission.hotspots
        misnumbered = [*skip_warnings(solved, plan.skipped, self._whole.tank), *dry_warnings(solved, dry)]
        warnings = [
            *skip_warnings(self._whole.hotspots, skipped, self._whole.tank),
            *dry_warnings(self._whole.hotspots, [self._indices[index] for index in dry]),
            *(each for each in plan.warnings if each not in misnumbered),
        ]
        warnings += [*self._warnings, *self._radius_warnings(self._aim, {skip.hotspot for skip in plan.skipped})]
        if self._radius_margin and self.job.mission.has_radius:
            # A plan that used the whole of each radius could cost less than this bound.
            scope = "margin" if plan.bound_scope == "mission" else plan.bound_scope
            plan = replace(plan, status="feasible", bound_scope=scope, factor=None)
        if world != self.route_check.world:
            warnings.append("the map changed while planning: the path is clear of the newest, the bound is for the old")
        if self._is_makeshift:
            warnings.append("the battery is short, so this route comes home sooner")
        lost = sum(self._whole.hotspots[index].penalty or 0.0 for index in self.request.cut_off)
        plan = replace(
            plan,
            routes=tuple(map(self._renumbered, plan.routes)),
            skipped=tuple(skipped),
            warnings=tuple(warnings),
            stages=tuple(_with_penalty(stage, lost) for stage in plan.stages),
            **{name: getattr(plan, name) + lost for name in ("cost", "lower_bound", "penalty")},
        )
        setbacks = self.request.setbacks
        return Proposal(plan, 0, self.job.mission, self._whole.hotspots, check, setbacks, self._is_makeshift)

    def _radius_warnings(self, aim: NarrowedMission, skipped: set[int]) -> Iterator[str]:
        margin = f"the radius_margin of {self._radius_margin:g} m"
        for indices, reason in (
            (aim.too_small, f"the radius is less than {margin}, so it aims at the centre"),
            (aim.hemmed_in, f"obstacles leave less than {margin} of the disc free"),
        ):
            if planned := [self._indices[index] for index in indices if index not in skipped]:
                yield f"the drone may miss {name_hotspots(self._whole.hotspots, planned)}: {reason}"

    def _with_margin(self, mission: Mission) -> Mission:
        step = max(1.5 * mission.map.resolution if mission.map else 0.0, 0.1 * mission.clearance)
        self._margin = step * MARGIN_STEPS[self.request.setbacks % len(MARGIN_STEPS)]
        if not self._margin:
            return mission
        clearance = mission.clearance + self._margin
        self._warnings.append(f"the map keeps changing, so this plan has a clearance of {clearance:g} m")
        return replace(mission, clearance=clearance)

    def _renumbered(self, route: Route) -> Route:
        poses = (p if p.hotspot is None else replace(p, hotspot=self._indices[p.hotspot]) for p in route.poses)
        return replace(route, poses=tuple(poses))


class LeadIn:
    """The planning of the way from the drone to a cycle."""

    def __init__(self, request: Request, proposal: Proposal, situation: Situation) -> None:
        self.request, self.proposal, self.budget = request, proposal, 0.0
        first, world = proposal.flown.poses[0], situation.inputs.world
        ends: dict[str, Any] = {"home": Point(first.x, first.y), "start": situation.progress.pose}
        ends |= {"hotspots": (), "areas": (), "lines": ()}
        mission = replace(
            proposal.mission, problem="tour", clearance=proposal.check.clearance, **ends, **world.mission_fields
        )
        self.route_check = RouteCheck(mission, world, proposal.check.datum)
        self.job = Job(mission, {"work_limit": 0.1})


def _with_penalty(stage: Stage, penalty: float) -> Stage:
    cost = None if stage.cost is None else stage.cost + penalty
    return replace(stage, cost=cost, lower_bound=stage.lower_bound + penalty)


def _warm_start(routes: Sequence[Route], old: Sequence[Hotspot], new: Sequence[Hotspot]) -> list[Route]:
    """Routes over the `old` hotspots, with the indices that those have among the `new` ones."""
    unused: dict[object, list[int]] = {}
    for index, hotspot in enumerate(new):
        unused.setdefault(_but_for_radius(hotspot), []).append(index)

    def renumbered(pose: Pose) -> Pose:
        indices = None if pose.hotspot is None else unused.get(_but_for_radius(old[pose.hotspot]))
        return replace(pose, hotspot=indices.pop() if indices else None)

    return [replace(route, poses=tuple(map(renumbered, route.poses))) for route in routes]


def _but_for_radius(hotspot: Hotspot) -> object:
    """What a hotspot is known again by. Its radius differs between the mission that is told and the one solved."""
    return hotspot.x, hotspot.y, hotspot.penalty, hotspot.headings, hotspot.id
