"""The few lines that say what a plan is."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from turncost_planner.formats.write.labels import (
    SKIP_REASONS,
    cost_text,
    distance_text,
    flow_text,
    hotspot_name,
    idle_length,
    load_text,
    offset_of,
    route_name,
    route_noun,
    square_metres_text,
    time_text,
    treated_text,
    visited,
    visits_of,
)
from turncost_planner.formats.write.route_heights import ShownHeights, has_heights, metres_climbed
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
        count = f"{len(visited(*plan.routes)):,} of {counted(len(mission.hotspots), 'hotspot')}"
        rows.append(("visited", count + routes + _offsets(plan, mission)))
    rows += [
        ("distance", distance_text(plan.length) + idle),
        ("turns", f"{math.degrees(plan.turn):,.0f}° ({plan.turn:,.1f} rad)"),
        *_heights(plan, mission),
        ("flight time", _flight_time(plan, mission)),
        *_dose(plan, mission),
        ("cost", cost_text(plan.cost) + penalties),
        ("lower bound", f"{cost_text(plan.lower_bound)} ({proof}{scope}{factor})"),
        ("planned in", f"{plan.seconds if seconds is None else seconds:.1f} s by {plan.solver}{late}"),
    ]
    for index, route in enumerate(plan.routes if 1 < len(plan.routes) <= MOST_ROUTES_LISTED else ()):
        parts = [counted(len(visited(route)), "hotspot")] if has_visits else []
        parts.append(distance_text(route.length))
        parts += [f"{distance_text(route.length - idle_length(route))} treating"] if plan.swept else []
        parts += [f"{distance_text(metres_climbed(route))} of climb"] if has_heights(plan) else []
        parts.append(time_text(route.flight_time or 0))
        parts += [] if route.load is None else [load_text(route.load)]
        # Of two limits with one name, such as the time with and without climbs, the tighter is shown.
        shares = dict(sorted((use.name, use.used / use.allowed) for use in uses(route, mission, index == 0)))
        parts += [f"{share:.0%} of the {name}" for name, share in shares.items()]
        rows.append((route_name(index, plan, mission), ", ".join(parts)))
    for reason, meaning in SKIP_REASONS.items():
        if names := [hotspot_name(skip.hotspot, mission) for skip in plan.skipped if skip.reason == reason]:
            rows.append(("skipped", f"{len(names):,} {meaning}: {listed(names, 8)}"))
    reasons = {skip.reason for skip in plan.skipped}
    if "unreachable" in reasons and mission.surface is not None:
        rows.append(("hint", "a hotspot under something tall needs a higher --altitude, a --radius or a --reach"))
    elif "unreachable" in reasons and not mission.reach:
        rows.append(("hint", "--reach METRES visits a hotspot that stands against a wall from the nearest free point"))
    if ("penalty" in reasons or any(item.penalty is not None for item in mission.shapes)) and not plan.routes:
        rows.append(("hint", "no flight found costs less than the penalties; --penalty-scale raises a file's"))
    if saving := plan.free_heading_saving:
        rows.append(("hint", f"free headings (--orientations 0) would save {saving:.1%} of the cost on the same order"))
    return "\n".join(f"{label:<12} {text}" for label, text in rows)


def _dose(plan: Plan, mission: Mission) -> list[tuple[str, str]]:
    """Rows on what the plan releases, and on the flow rate that this rests on."""
    loads = [route.load for route in plan.routes if route.load is not None]
    if not loads or (flow := flow_text(mission)) is None:
        return []
    tank = "" if mission.tank is None else f" in all; the tank holds {mission.tank:g} L"
    return [("load", load_text(sum(loads)) + tank), ("flow rate", f"calibrate to {flow}")]


def _offsets(plan: Plan, mission: Mission) -> str:
    poses = [pose for route in plan.routes for pose in visits_of(route).values()] if mission.has_radius else []
    furthest = max((offset_of(pose, mission) for pose in poses), default=0)
    return f", passed up to {distance_text(furthest)} from their centres" if furthest >= 0.01 else ""


def _heights(plan: Plan, mission: Mission) -> list[tuple[str, str]]:
    """Rows on how high the flight is, measured all along its legs. A level flight has none."""
    if not has_heights(plan):
        return []
    heights = ShownHeights(plan, mission)
    zs = [pose.z or 0.0 for route in plan.routes for pose in route.poses]
    datum = "home" if mission.home else "its start"
    climb = f"{_span(zs)} above {datum}, with {distance_text(metres_climbed(*plan.routes))} of climb"
    if not heights.has_ground:
        return [("height", climb)]
    above = [profile.above_ground for profile in heights.profiles]
    at_work = np.concatenate([profile.above_ground[profile.is_work] for profile in heights.profiles])
    text = f"{_span(np.concatenate(above))} above the ground" + (f"; {_span(at_work)} at work" if len(at_work) else "")
    ground = np.concatenate([profile.ground for profile in heights.profiles])
    return [
        ("ground", f"{_span(ground)} under the flight; {heights.datum:,.1f} m at {datum}"),
        ("height", text),
        ("", climb),
    ]


def _span(metres: ArrayLike) -> str:
    low, high = (f"{value:,.1f}" for value in (np.min(metres), np.max(metres)))
    return f"{low} m" if low == high else f"{low} to {high} m"


def _flight_time(plan: Plan, mission: Mission) -> str:
    drone = Drone.of(mission)
    total = f"about {time_text(sum(route.flight_time or 0 for route in plan.routes))} at {drone.speed:g} m/s"
    if drone.autopilot is None:
        return f"{total}, without take-off and landing"
    return f"{total} on {AUTOPILOT_NAMES[drone.autopilot]}, with take-off and landing"
