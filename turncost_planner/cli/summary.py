"""The few lines that say what a plan is."""

from __future__ import annotations

import math

from turncost_planner.formats.write.labels import (
    SKIP_REASONS,
    cost_text,
    distance_text,
    hotspot_name,
    idle_length,
    route_name,
    route_noun,
    square_metres_text,
    time_text,
    treated_text,
    visited,
)
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted, listed
from turncost_planner.model.result import Plan
from turncost_planner.model.settings import AUTOPILOT_NAMES
from turncost_planner.model.sortie_limits import uses

MOST_ROUTES_LISTED = 12


def summarise(plan: Plan, mission: Mission, seconds: float | None = None) -> str:
    """The plan as a table of a few lines.

    `seconds` is the time to report, where more than the call to plan() counts.
    """
    routes = f" in {counted(len(plan.routes), route_noun(mission))}" if len(plan.routes) > 1 else ""
    penalties = f", of which {cost_text(plan.penalty)} is penalties" if plan.penalty else ""
    proof = "proven optimal" if plan.status == "optimal" else f"gap {plan.gap:.1%}"
    factor = f"; approximation factor {plan.factor:g}" if plan.factor else ""
    late = "; the first valid plan came after the budget" if plan.late else ""
    scope = " for these passes; others may cost less" if plan.bound_scope == "passes" else ""
    idle = f", of which {distance_text(idle_length(*plan.routes))} without treating" if plan.swept else ""
    has_visits = bool(mission.hotspots or not plan.swept)
    rows = [("treated", treated_text(plan, mission) + ("" if has_visits else routes))] if plan.swept else []
    if plan.overspray is not None:
        rows.append(("overspray", f"{square_metres_text(plan.overspray)} treated beside the areas and lines"))
    if has_visits:
        rows.append(
            ("visited", f"{len(visited(*plan.routes)):,} of {counted(len(mission.hotspots), 'hotspot')}{routes}")
        )
    rows += [
        ("distance", distance_text(plan.length) + idle),
        ("turns", f"{math.degrees(plan.turn):,.0f}° ({plan.turn:,.1f} rad)"),
        ("flight time", _flight_time(plan, mission)),
        ("cost", cost_text(plan.cost) + penalties),
        ("lower bound", f"{cost_text(plan.lower_bound)} ({proof}{scope}{factor})"),
        ("planned in", f"{plan.seconds if seconds is None else seconds:.1f} s by {plan.solver}{late}"),
    ]
    for index, route in enumerate(plan.routes if 1 < len(plan.routes) <= MOST_ROUTES_LISTED else ()):
        parts = [counted(len(visited(route)), "hotspot")] if has_visits else []
        parts.append(distance_text(route.length))
        parts += [f"{distance_text(route.length - idle_length(route))} treating"] if plan.swept else []
        parts.append(time_text(route.flight_time or 0))
        parts += [f"{use.used / use.allowed:.0%} of the {use.name}" for use in uses(route, mission, index == 0)]
        rows.append((route_name(index, plan, mission), ", ".join(parts)))
    for reason, meaning in SKIP_REASONS.items():
        if names := [hotspot_name(skip.hotspot, mission) for skip in plan.skipped if skip.reason == reason]:
            rows.append(("skipped", f"{len(names):,} {meaning}: {listed(names, 8)}"))
    reasons = {skip.reason for skip in plan.skipped}
    if "unreachable" in reasons and not mission.reach:
        rows.append(("hint", "--reach METRES visits a hotspot that stands against a wall from the nearest free point"))
    if ("penalty" in reasons or any(item.penalty is not None for item in mission.shapes)) and not plan.routes:
        rows.append(("hint", "no flight found costs less than the penalties; --penalty-scale raises a file's"))
    if saving := plan.free_heading_saving:
        rows.append(("hint", f"free headings (--orientations 0) would save {saving:.1%} of the cost on the same order"))
    return "\n".join(f"{label:<12} {text}" for label, text in rows)


def _flight_time(plan: Plan, mission: Mission) -> str:
    drone = Drone.of(mission)
    total = f"about {time_text(sum(route.flight_time or 0 for route in plan.routes))} at {drone.speed:g} m/s"
    if drone.autopilot is None:
        return f"{total}, without take-off and landing"
    return f"{total} on {AUTOPILOT_NAMES[drone.autopilot]}, with take-off and landing"
