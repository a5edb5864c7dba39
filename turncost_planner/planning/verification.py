"""Makes a plan of some routes, after the final check that every plan passes before it leaves the library."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.terrain.height_check import HeightChecker
from turncost_planner.geometry.terrain.remarks import height_warnings
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.dosing import route_load
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.mission import Mission
from turncost_planner.model.omissions import skip_penalty, skip_warnings
from turncost_planner.model.result import Plan, Route, Skipped, has_work
from turncost_planner.model.sortie_limits import fits
from turncost_planner.solvers.solution import CLOSED_GAP
from turncost_planner.sweeping.spray_check import SprayChecker
from turncost_planner.sweeping.tally import Tally

_ROUNDING = 1e-6


def verified_plan(
    mission: Mission,
    checker: CollisionChecker,
    routes: Sequence[Route],
    skipped: Sequence[Skipped],
    unswept_penalty: float = 0.0,
    spray_checker: SprayChecker | None = None,
    tally: Tally | None = None,
) -> Plan:
    """The plan that flies these routes, with no lower bound yet. Raises VerificationError if they break a promise.

    The routes must have their flight times. `unswept_penalty` is paid for what they leave of areas and lines, and
    `tally` says what that is. Only passes that are being ordered, and go to no user, may do without `spray_checker`,
    and they have no heights yet.
    """
    _check_clearance(mission, checker, routes)
    _check_visits(mission, routes, skipped)
    warnings = [*skip_warnings(mission.hotspots, skipped, mission.tank), *_check_limits(mission, routes)]
    if spray_checker is not None:
        _check_heights(mission, routes)
        spray_checker.check_payload(routes)
        warnings += [*height_warnings(mission, skipped), *spray_checker.warnings(routes)]
        if tally is not None:
            spray_checker.check_treated(routes, tally.unswept, tally.ground.landing)
            warnings += tally.warnings()
    penalty = skip_penalty(mission, skipped) + unswept_penalty
    return Plan(
        status="feasible",
        cost=sum(route.cost for route in routes) + penalty,
        lower_bound=0.0,
        length=sum((route.length for route in routes), 0.0),
        turn=sum((route.turn for route in routes), 0.0),
        penalty=penalty,
        seconds=0.0,
        routes=tuple(
            replace(each, load=route_load(each.poses, mission, not index)) for index, each in enumerate(routes)
        ),
        skipped=tuple(skipped),
        warnings=tuple(warnings),
        origin=mission.origin,
        swept=() if tally is None else tally.swept(),
        bound_scope="mission" if tally is None else "passes",
        overspray=None if tally is None else tally.overspray,
    )


def with_bound(plan: Plan, bound: float) -> Plan:
    """The plan with this lower bound. A bound above the plan's own cost is false, and is withdrawn with a warning."""
    if bound <= plan.cost * (1 + CLOSED_GAP) + 1e-5:
        return replace(plan, lower_bound=float(min(bound, plan.cost)))
    return with_warnings(replace(plan, lower_bound=0.0), "the lower bound failed its check and was withdrawn")


def with_warnings(plan: Plan, *warnings: str) -> Plan:
    return replace(plan, warnings=(*plan.warnings, *warnings))


def is_flyable(mission: Mission, routes: Sequence[Route]) -> bool:
    """Whether the routes would pass the final check of the sortie limits."""
    return not any(map(has_work, _over_a_limit(mission, routes)))


def _over_a_limit(mission: Mission, routes: Sequence[Route]) -> list[Route]:
    return [route for index, route in enumerate(routes) if not fits(route, mission, is_first=index == 0)]


def _check_limits(mission: Mission, routes: Sequence[Route]) -> list[str]:
    """Refuse a route that does not fit. The direct way home is flown whatever it costs, and gets a warning."""
    if not is_flyable(mission, routes):
        raise VerificationError("a route is over the limit of one sortie, so the plan was withheld")
    return [
        f"even the direct way home costs {route.cost:.6g}, more than the range that is left"
        for route in _over_a_limit(mission, routes[:1])
    ]


def _check_clearance(mission: Mission, checker: CollisionChecker, routes: Sequence[Route]) -> None:
    exits = [place for place in (mission.home, mission.start) if place is not None]
    for route in routes:
        points = [(pose.x, pose.y) for pose in route.poses]
        for leg in checker.blocked_legs(points, mission.clearance, exits):
            raise VerificationError(f"the leg from {points[leg]} breaks the clearance, so the plan was withheld")


def _check_heights(mission: Mission, routes: Sequence[Route]) -> None:
    if routes and Altitudes.of(mission).vary:
        checker = HeightChecker(mission)
        for route in routes:
            if breach := checker.breach_of(route.poses, checker.datum(routes[0].poses[0])):
                raise VerificationError(f"the flight is {breach}, so the plan was withheld")


def _check_visits(mission: Mission, routes: Sequence[Route], skipped: Sequence[Skipped]) -> None:
    visited = set()
    for pose in (pose for route in routes for pose in route.poses):
        if pose.hotspot is not None:
            hotspot = mission.hotspots[pose.hotspot]
            radius = mission.radius_of(hotspot)
            if not math.hypot(pose.x - hotspot.x, pose.y - hotspot.y) <= max(radius, mission.reach) + _ROUNDING:
                raise VerificationError(f"the plan misses hotspot {pose.hotspot}, so it was withheld")
            if mission.has_radius and not _is_allowed(
                pose.yaw, hotspot.headings, 0 if radius else mission.orientations
            ):
                raise VerificationError(
                    f"hotspot {pose.hotspot} is passed at a wrong heading, so the plan was withheld"
                )
            visited.add(pose.hotspot)
    if sorted([*visited, *(skip.hotspot for skip in skipped)]) != list(range(len(mission.hotspots))):
        raise VerificationError("the plan does not account for each hotspot once, so it was withheld")


def _is_allowed(yaw: float, headings: Sequence[float], orientations: int) -> bool:
    """Whether a yaw lies along one of the headings, or without any along one of so many even orientations."""
    if headings:
        return any(abs(math.remainder(yaw - heading, math.pi)) <= _ROUNDING for heading in headings)
    return not orientations or abs(math.remainder(yaw, math.pi / orientations)) <= _ROUNDING
