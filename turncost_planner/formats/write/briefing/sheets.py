"""The figures of the whole plan and of each route, as the briefing words them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from turncost_planner.formats.write.briefing.profile_chart import Chart, profile_charts
from turncost_planner.formats.write.briefing.vehicles import BriefedVehicle, place_text, take_offs
from turncost_planner.formats.write.colours import route_colour
from turncost_planner.formats.write.labels import (
    distance_text,
    hotspot_name,
    load_text,
    minutes_text,
    route_noun,
    sentence,
    shape_name,
    size_text,
    visited,
)
from turncost_planner.formats.write.pages.rendering import Table
from turncost_planner.formats.write.route_work import Chore, dry_visits, shape_loads
from turncost_planner.formats.write.scene.layers import short_name
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted, listed
from turncost_planner.model.result import Plan, Route
from turncost_planner.model.sortie_limits import uses
from turncost_planner.sweeping.coverage import shape_of
from turncost_planner.sweeping.figures import size_of

# The letters of a route's list of chores that fit on its page, and those of all such lists together.
_MOST_LETTERS, _MOST_LETTERS_IN_ALL = 600, 40_000
# The arrow, the brackets and the spaces of one step take about as much room as this many letters.
_LETTERS_A_STEP = 6

Figures = list[tuple[str, str]]


class RouteSheet(NamedTuple):
    """What the briefing says of one route. `steps` are its first chores, each as a name and a remark."""

    number: int
    colour: str
    minutes: str
    load: str
    work: str
    figures: Figures
    files: list[str]
    take_off: str | None
    warnings: list[str]
    steps: list[tuple[str, str]]
    more_steps: int
    charts: list[Chart]


def plan_figures(plan: Plan, mission: Mission) -> Figures:
    """The large figures at the top, each with the words under it."""
    count = len(plan.routes)
    if count == 1:
        figures = _route_figures(plan.routes[0], mission, is_first=True)
    else:
        figures = [(f"{count:,}", f"{route_noun(mission)}s")]
        if times := [route.flight_time for route in plan.routes if route.flight_time is not None]:
            figures.append((minutes_text(sum(times)), "in all"))
        if loads := [route.load for route in plan.routes if route.load is not None]:
            figures.append((load_text(sum(loads)), "in all"))
    for kind in ("area", "line"):
        pairs = zip(mission.shapes, plan.swept, strict=True)
        if sizes := [(size_of(shape_of(item)), swept.share) for item, swept in pairs if swept.kind == kind]:
            treated = sum(size * share for size, share in sizes)
            share = _share_text(treated / sum(size for size, _ in sizes))
            figures.append((size_text(kind, treated), f"{share} of {counted(len(sizes), kind)}"))
    if mission.hotspots:
        figures.append((f"{len(visited(*plan.routes)):,}", f"of {counted(len(mission.hotspots), 'hotspot')}"))
    return figures


def _share_text(share: float) -> str:
    """Whole percents, rounded down, so that only the whole is called 100%."""
    return f"{int(100 * share + 0.01)}%"


def _route_figures(route: Route, mission: Mission, is_first: bool) -> Figures:
    timed = replace(route, flight_time=route.flight_time or 0.0)
    # Of two limits with one name, such as the time with and without climbs, the tighter is shown.
    shares = dict(sorted((use.name, use.used / use.allowed) for use in uses(timed, mission, is_first)))
    figures = []
    if route.flight_time is not None:
        limit = next((name for name in shares if name != "tank"), None)
        figures.append((minutes_text(route.flight_time), f"{shares[limit]:.0%} of the limit" if limit else "flight"))
    if route.load is not None:
        figures.append((load_text(route.load), f"{shares['tank']:.0%} of the tank" if "tank" in shares else "load"))
    return [*figures, (distance_text(route.length), "distance")]


def route_sheets(
    plan: Plan, mission: Mission, chores: list[list[Chore]], vehicles: list[BriefedVehicle]
) -> list[RouteSheet]:
    """A sheet for each of the first routes: as many as there are lists of `chores`."""
    sheets, dry, charts = [], dry_visits(plan, mission), profile_charts(plan, mission, len(chores))
    places = take_offs(plan, mission, vehicles)
    letters = min(_MOST_LETTERS, _MOST_LETTERS_IN_ALL // max(len(chores), 1))
    for index, (route, work) in enumerate(zip(plan.routes, chores, strict=False)):
        warnings = dict.fromkeys(warning for vehicle in vehicles for warning in vehicle.route_warnings(index))
        steps = _as_many_as_fit((_step(chore, mission, dry) for chore in work), letters)
        sheets.append(
            RouteSheet(
                index + 1,
                route_colour(index),
                "" if route.flight_time is None else minutes_text(route.flight_time),
                "" if route.load is None else load_text(route.load),
                _work_text(work, mission),
                _route_figures(route, mission, is_first=index == 0),
                [name for vehicle in vehicles for name in vehicle.file_names(index)],
                place_text(places[index], mission) if places else None,
                [sentence(f"this {route_noun(mission)}: {warning}") for warning in warnings],
                steps,
                len(work) - len(steps),
                charts[index],
            )
        )
    return sheets


def _work_text(chores: list[Chore], mission: Mission) -> str:
    shapes = [short_name(shape_name(chore.shape, mission)) for chore in chores if chore.shape is not None]
    parts = [listed(shapes, 4)] if shapes else []
    parts += [counted(len(chores) - len(shapes), "hotspot")] if len(chores) > len(shapes) else []
    return "; ".join(parts) or "the way home"


def _as_many_as_fit(steps: Iterable[tuple[str, str]], letters: int) -> list[tuple[str, str]]:
    kept = []
    for name, remark in steps:
        letters -= len(name) + len(remark) + _LETTERS_A_STEP
        if letters < 0:
            break
        kept.append((name, remark))
    return kept


def _step(chore: Chore, mission: Mission, dry: set[int]) -> tuple[str, str]:
    load = load_text(chore.load) if chore.load else ""
    if chore.shape is not None:
        return short_name(shape_name(chore.shape, mission)), load or distance_text(chore.length)
    assert chore.pose.hotspot is not None
    return short_name(hotspot_name(chore.pose.hotspot, mission)), "payload off" if chore.pose.hotspot in dry else load


def shape_table(plan: Plan, mission: Mission, chores: list[list[Chore]]) -> Table | None:
    """A row for each area and line, if there are any."""
    if not plan.swept:
        return None
    routes, loads = defaultdict(list), shape_loads(plan, chores)
    for number, work in enumerate(chores, 1):
        for chore in work:
            if chore.shape is not None:
                routes[chore.shape].append(number)
    columns = {
        "Name": [shape_name(index, mission) for index in range(len(plan.swept))],
        "Size": [
            size_text(swept.kind, size_of(shape_of(item)))
            for item, swept in zip(mission.shapes, plan.swept, strict=True)
        ],
        "Treated": [_share_text(swept.share) for swept in plan.swept],
    }
    if any(loads):
        columns["Load"] = [load_text(loads[index]) if loads[index] else "–" for index in range(len(plan.swept))]
    if len(plan.routes) > 1:
        columns[route_noun(mission).capitalize()] = [
            listed(routes[index], 3) or "–" for index in range(len(plan.swept))
        ]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), range(1, len(columns)))
