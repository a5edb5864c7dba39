"""Making a planned route begin where the drone is, with figures that are still true.

No leg that is added here treats, and none that treats is dropped, so the shares and the overspray stay as they are.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.cost import estimated_seconds, measure_route
from turncost_planner.model.dosing import route_load
from turncost_planner.model.mission import Hotspot, Mission, Start
from turncost_planner.model.result import Plan, Pose, Route, Stage, first_work
from turncost_planner.model.sortie_limits import fits, has_sortie_limit
from turncost_planner.onboard.ground import refitted
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.route_check import RouteCheck, checker_for
from turncost_planner.onboard.tracking.charge_gauge import battery_cost
from turncost_planner.sweeping.wind import Wind

# A Path may begin this far from the drone. From further than the second distance, a new plan is better than a patch.
NEAR_ENOUGH, LONGEST_SPLICE = 0.75, 10.0
# A route is fitted anew to a drone that is further than this above or below its beginning.
_SAME_HEIGHT = 0.25
# A smaller share of an area or line than this is not worth a new plan.
WORTH_REACHING = 0.005


@dataclass(frozen=True)
class Proposal:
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

    def routes_in(self, wind: Wind) -> list[Route]:
        """The routes that are left, for a new plan to begin from. Their passes are moved to suit this wind."""
        east, north = (Wind.of(self.mission).shift - wind.shift).tolist()

        def moved(poses: Sequence[Pose]) -> Iterator[Pose]:
            for before, pose in pairwise((poses[0], *poses)):
                yield replace(pose, x=pose.x + east, y=pose.y + north) if before.treating or pose.treating else pose

        routes = self.plan.routes[self.route :]
        return [replace(route, poses=tuple(moved(route.poses))) if east or north else route for route in routes]

    @property
    def falls_short(self) -> bool:
        """Whether it treats less of a required area or line than the coverage asks."""
        pairs = zip(self.mission.shapes, self.plan.swept, strict=True)
        least = self.mission.coverage - WORTH_REACHING
        return any(shape.penalty is None and swept.share < least * swept.reachable for shape, swept in pairs)

    @property
    def numbered(self) -> Mission:
        """The mission that was solved, but with all hotspots, since the plan's poses have their indices."""
        return replace(self.mission, hotspots=self.hotspots)

    @property
    def blocked_shapes(self) -> dict[int, float]:
        """The share that can be reached of each area and line, by its index, of which obstacles hide a part."""
        swept = enumerate(self.plan.swept)
        return {index: each.reachable for index, each in swept if each.reachable + each.dry < 1 - WORTH_REACHING}


def begins_at(route: Route, pose: Start, world: World) -> bool:
    first = route.poses[0].x, route.poses[0].y
    return math.dist(pose[:2], first) <= NEAR_ENOUGH and bool(checker_for(world).clear(pose[:2], first, 0.0)[0])


def from_height(proposal: Proposal, z: float, world: World) -> Proposal:
    """The plan with its route beginning at the drone's z, or as near to it as the corridor allows.

    Where that cannot be done, the plan stays as it is, and the follower climbs or descends on the spot.
    """
    began, poses = time.monotonic(), proposal.flown.poses
    if poses[0].z is None or abs(poses[0].z - z) <= _SAME_HEIGHT:
        return proposal
    if (fitted := _with_heights(poses, proposal, world, z)) is None:
        return proposal
    result = _with_route(proposal, fitted)
    is_first = proposal.route == 0
    return _staged(result, time.monotonic() - began) if fits(result.flown, proposal.numbered, is_first) else proposal


def spliced(proposal: Proposal, pose: Start, used: float, world: World, z: float | None = None) -> Proposal | None:
    """The plan with a straight leg from a drone that flew on while it was made, if one is clear and fits the range.

    `z` is the drone's, if it is in the air.
    """
    began = time.monotonic()
    mission, poses, here = proposal.numbered, proposal.flown.poses, Pose(*pose)
    if proposal.route > 0 or math.dist(pose[:2], (poses[0].x, poses[0].y)) > LONGEST_SPLICE:
        return None
    last = min(first_work(poses), len(poses) - 1)
    targets = [(each.x, each.y) for each in poses[: last + 1]]
    is_clear = checker_for(world).clear([pose[:2]] * len(targets), targets, proposal.check.clearance)
    choices = [index for index in range(last + 1) if is_clear[index]]
    if not choices:
        return None
    best = min(choices, key=lambda index: measure_route((here, *poses[index : last + 1]), mission).cost)
    if (fitted := _with_heights((here, *poses[best:]), proposal, world, z)) is None:
        return None
    result = _with_route(proposal, fitted)
    is_limited = has_sortie_limit(mission)
    # The way home is planned even if it is over the limit, and then a splice must only not make it worse.
    is_worse = battery_cost(result.flown, mission) + used > battery_cost(proposal.flown, mission) + mission.range_used
    if is_limited and is_worse and not fits(result.flown, replace(mission, start=pose, range_used=used), is_first=True):
        return None
    # Any plan from here, after a leg from the old start, is a plan from there. Under a range it may not be.
    is_reachable = checker_for(world).clear(targets[0], pose[:2], mission.clearance)[0] and not is_limited
    bound = proposal.plan.lower_bound - measure_route((poses[0], here), mission).cost if is_reachable else 0.0
    plan = replace(result.plan, lower_bound=min(max(bound, 0.0), result.plan.cost))
    return _staged(replace(result, plan=plan), time.monotonic() - began)


def turned_towards(proposal: Proposal, pose: Start) -> Proposal:
    """The plan with its cycle beginning at the hotspot or treating leg that is nearest to the drone."""
    poses = proposal.flown.poses
    visits = [index for index, each in enumerate(poses[:-1]) if each.hotspot is not None or each.treating] or [0]
    first = min(visits, key=lambda index: math.dist(pose[:2], (poses[index].x, poses[index].y)))
    return (
        _with_route(proposal, (*poses[first:-1], *poses[:first], replace(poses[first], treating=False)))
        if first
        else proposal
    )


def led_in(proposal: Proposal, way: Plan, check: RouteCheck) -> Proposal | None:
    """The plan with the way to its cycle in front, if heights fit. That only adds to the cost, so the bound holds."""
    poses = _with_heights((*way.routes[0].poses[:-1], *proposal.flown.poses), proposal, check.world, None)
    return None if poses is None else _staged(replace(_with_route(proposal, poses), check=check), way.seconds)


def _with_heights(poses: Sequence[Pose], proposal: Proposal, world: World, z: float | None) -> Sequence[Pose] | None:
    """A changed route with heights that have been checked, or None if there are none. A level one stays as it is."""
    if not Altitudes.of(proposal.mission).vary:
        return poses
    # The poses have the indices of all hotspots, and not of those that were left to plan.
    mission = replace(proposal.mission, hotspots=proposal.hotspots, **world.mission_fields)
    return refitted(poses, mission, checker_for(world), proposal.check.datum, z)


def _staged(proposal: Proposal, seconds: float) -> Proposal:
    """Add the joining to the plan's stages, so that the last of them still has the plan's cost and bound."""
    plan = proposal.plan
    stages = (*plan.stages, Stage("joining", seconds, plan.cost, plan.lower_bound))
    return replace(proposal, plan=replace(plan, stages=stages, seconds=plan.seconds + seconds))


def _with_route(proposal: Proposal, poses: Sequence[Pose]) -> Proposal:
    mission = proposal.numbered
    plan, old, new = proposal.plan, proposal.flown, measure_route(poses, mission)
    extra_seconds = estimated_seconds(new, mission) - estimated_seconds(old, mission)
    new = replace(
        new,
        flight_time=old.flight_time and old.flight_time + extra_seconds,
        load=route_load(poses, mission, proposal.route == 0),
    )
    routes = (*plan.routes[: proposal.route], new, *plan.routes[proposal.route + 1 :])
    totals: dict[str, Any] = {
        name: sum(getattr(route, name) for route in routes) for name in ("cost", "length", "turn")
    }
    totals["cost"] += plan.penalty
    if not math.isclose(new.cost, old.cost):
        plan = replace(plan, status="feasible", factor=None)
    return replace(proposal, plan=replace(plan, routes=routes, **totals))
