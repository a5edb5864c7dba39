"""Puts the briefing together: a sheet for the whole plan, one of checks, and one for each route."""

from __future__ import annotations

from dataclasses import replace

from turncost_planner.formats.write.briefing.checks import checks_before_flight
from turncost_planner.formats.write.briefing.maps import BriefingMaps
from turncost_planner.formats.write.briefing.sheets import plan_figures, route_sheets, shape_table
from turncost_planner.formats.write.briefing.untreated import left_untreated
from turncost_planner.formats.write.briefing.vehicles import all_warnings, take_offs, vehicles_for
from turncost_planner.formats.write.flight_advice import Handover
from turncost_planner.formats.write.labels import route_noun
from turncost_planner.formats.write.pages.rendering import MOST_ROWS, render_page
from turncost_planner.formats.write.route_work import chores_of
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan


def briefing_text(plan: Plan, mission: Mission, name: str, handover: Handover) -> str:
    """The page. `name` is what the plan is called."""
    name = "" if name.lower() == "briefing" else name
    vehicles = vehicles_for(plan, mission, handover.exports)
    if mission.autopilot and vehicles and vehicles[0].flights:
        # The plan may have been timed for no autopilot, or for another.
        pairs = zip(plan.routes, vehicles[0].flights, strict=True)
        plan = replace(plan, routes=tuple(replace(route, flight_time=flight.seconds) for route, flight in pairs))
    chores = chores_of(plan, mission)
    sheets = route_sheets(plan, mission, chores[:MOST_ROWS], vehicles)
    maps = BriefingMaps(plan, mission, take_offs(plan, mission, vehicles))
    return render_page(
        "briefing.html",
        f"Briefing: {name}" if name else "Briefing",
        [maps.whole(), *(maps.of_route(index) for index in range(len(sheets)) if len(sheets) > 1)],
        name=name,
        noun=route_noun(mission),
        route_count=len(plan.routes),
        figures=plan_figures(plan, mission),
        has_earlier=bool(mission.treated and plan.swept),
        sheets=sheets,
        warnings=all_warnings(plan, mission, vehicles, handover.warnings),
        checks=checks_before_flight(plan, mission, vehicles),
        vehicles=vehicles,
        untreated=left_untreated(plan, mission),
        shapes=shape_table(plan, mission, chores),
    )
