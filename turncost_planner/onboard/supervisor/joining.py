"""Making a planned route begin where the drone is, with figures that are still true."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from turncost_planner.model.cost import estimated_seconds, measure_route
from turncost_planner.model.mission import Hotspot, Mission, Start
from turncost_planner.model.result import Plan, Pose, Route, first_work
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.route_check import RouteCheck, checker_for

# A Path may begin this far from the drone. From further than the second distance, a new plan is better than a patch.
NEAR_ENOUGH, LONGEST_SPLICE = 0.75, 10.0


@dataclass(frozen=True)
class Draft:
    """A plan with the indices of `hotspots`, the index of its route to fly, and the `mission` that was solved for it.

    `is_makeshift` says that its later routes were not planned for the real battery.
    """

    plan: Plan
    route: int
    mission: Mission
    hotspots: Sequence[Hotspot]
    check: RouteCheck
    setbacks: int = 0
    is_makeshift: bool = False

    @property
    def flown(self) -> Route:
        return self.plan.routes[self.route]

    @property
    def is_last(self) -> bool:
        return self.route + 1 >= len(self.plan.routes)


def begins_at(route: Route, pose: Start, world: World) -> bool:
    first = route.poses[0].x, route.poses[0].y
    return math.dist(pose[:2], first) <= NEAR_ENOUGH and bool(checker_for(world).clear(pose[:2], first, 0.0)[0])


def spliced(draft: Draft, pose: Start, used: float, world: World) -> Draft | None:
    """The plan with a straight leg from a drone that flew on while it was made, if one is clear and fits the range."""
    mission, poses, here = draft.mission, draft.flown.poses, Pose(*pose)
    if draft.route > 0 or math.dist(pose[:2], (poses[0].x, poses[0].y)) > LONGEST_SPLICE:
        return None
    last = min(first_work(poses), len(poses) - 1)
    targets = [(each.x, each.y) for each in poses[: last + 1]]
    is_clear = checker_for(world).clear([pose[:2]] * len(targets), targets, draft.check.clearance)
    choices = [index for index in range(last + 1) if is_clear[index]]
    if not choices:
        return None
    best = min(choices, key=lambda index: measure_route((here, *poses[index : last + 1]), mission).cost)
    result = _with_route(draft, (here, *poses[best:]))
    if not _fits(result.flown, draft.flown, mission, used):
        return None
    # Any plan from here, after a leg from the old start, is a plan from there. Under a range it may not be.
    is_reachable = checker_for(world).clear(targets[0], pose[:2], mission.clearance)[0] and mission.route_limit is None
    bound = draft.plan.lower_bound - measure_route((poses[0], here), mission).cost if is_reachable else 0.0
    return replace(result, plan=replace(result.plan, lower_bound=min(max(bound, 0.0), result.plan.cost)))


def turned_towards(draft: Draft, pose: Start) -> Draft:
    """The plan with its cycle beginning at the hotspot or treating leg that is nearest to the drone."""
    poses = draft.flown.poses
    visits = [index for index, each in enumerate(poses[:-1]) if each.hotspot is not None or each.treating] or [0]
    first = min(visits, key=lambda index: math.dist(pose[:2], (poses[index].x, poses[index].y)))
    return (
        _with_route(draft, (*poses[first:-1], *poses[:first], replace(poses[first], treating=False)))
        if first
        else draft
    )


def led_in(draft: Draft, way: Route, check: RouteCheck) -> Draft:
    """The plan with the way to its cycle in front. That only adds to the cost, so the bound holds."""
    return replace(_with_route(draft, (*way.poses[:-1], *draft.flown.poses)), check=check)


def _with_route(draft: Draft, poses: Sequence[Pose]) -> Draft:
    plan, old, new = draft.plan, draft.flown, measure_route(poses, draft.mission)
    extra_seconds = estimated_seconds(new, draft.mission) - estimated_seconds(old, draft.mission)
    new = replace(new, flight_time=old.flight_time and old.flight_time + extra_seconds)
    routes = (*plan.routes[: draft.route], new, *plan.routes[draft.route + 1 :])
    totals: dict[str, Any] = {
        name: sum(getattr(route, name) for route in routes) for name in ("cost", "length", "turn")
    }
    totals["cost"] += plan.penalty
    if not math.isclose(new.cost, old.cost):
        plan = replace(plan, status="feasible", factor=None)
    return replace(draft, plan=replace(plan, routes=routes, **totals))


def _fits(new: Route, old: Route, mission: Mission, used: float) -> bool:
    """Whether the battery covers the new route, or at least as much of it as of the old."""
    total = new.cost + used
    if mission.route_limit is None or total <= old.cost + mission.range_used:
        return True
    if mission.allowance is not None and new.flight_time is not None:
        return new.flight_time * total <= mission.allowance * new.cost
    return total <= mission.route_limit
