"""The plan file: JSON that holds the whole Plan."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version, parse_json
from turncost_planner.formats.parsing.text import read_text
from turncost_planner.model.cost import measure_route
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Hotspot, Line, Mission, Origin
from turncost_planner.model.notes import located
from turncost_planner.model.result import Outlines, Plan, Pose, Route, Skipped, Stage, Swept
from turncost_planner.model.settings import number

_FIGURES = ("cost", "lower_bound", "length", "turn", "penalty", "seconds")
_ROUTE_FIGURES = ("cost", "length", "turn", "flight_time", "load")
_EXTRAS = {
    "solver": (str,),
    "late": (bool,),
    "factor": (float, int),
    "solver_error": (str,),
    "free_heading_saving": (float,),
}


class Goals(Protocol):
    """What a plan's indices point into, as a Mission has it."""

    @property
    def hotspots(self) -> Sequence[Hotspot]: ...

    @property
    def shapes(self) -> Sequence[Area | Line]: ...


def plan_to_json(plan: Plan, mission: Goals | None = None) -> str:
    """The plan as the text of a plan file.

    With the mission, each hotspot, area and line that has an `id` shows it beside its index.
    """

    def hotspot(index: int | None) -> dict[str, Any]:
        name = None if mission is None or index is None else mission.hotspots[index].id
        return {"hotspot": index} if name is None else {"hotspot": index, "id": name}

    def pose_item(pose: Pose) -> dict[str, Any]:
        treating = {"treating": pose.treating} if plan.swept else {}
        return {"x": pose.x, "y": pose.y, "z": pose.z, "yaw": pose.yaw, **hotspot(pose.hotspot), **treating}

    def swept_item(index: int, swept: Swept) -> dict[str, Any]:
        name = mission.shapes[index].id if mission else None
        return vars(swept) | ({"id": name} if name else {})

    document = {
        "version": 1,
        "status": plan.status,
        **{key: getattr(plan, key) for key in (*_FIGURES, *_EXTRAS, "warnings")},
        "origin": plan.origin._asdict() if plan.origin else None,
        "routes": [
            {
                **{key: getattr(route, key) for key in _ROUTE_FIGURES if getattr(route, key) is not None},
                "poses": [pose_item(pose) for pose in route.poses],
            }
            for route in plan.routes
        ],
        "skipped": [{**hotspot(skip.hotspot), "reason": skip.reason} for skip in plan.skipped],
        "swept": [swept_item(*each) for each in enumerate(plan.swept)],
        "bound_scope": plan.bound_scope,
        **({} if plan.overspray is None else {"overspray": plan.overspray}),
        "stages": [vars(stage) for stage in plan.stages],
    }
    return json.dumps(document, allow_nan=False, default=lambda numpy_scalar: numpy_scalar.item())


def load_plan(path: str | Path) -> Plan:
    with located(path):
        return plan_from_json(read_text(Path(path)))


def plan_from_json(text: str) -> Plan:
    """Read the text of a plan file. Unknown keys are passed over, since later releases may add some."""
    document = as_mapping(parse_json(text), "a plan")
    check_version(document)
    as_mapping(document, "the plan", ("status", *_FIGURES, "routes", "skipped"))
    extras = {key: document[key] for key in _EXTRAS if document.get(key) is not None}
    for key, value in extras.items():
        if not isinstance(value, _EXTRAS[key]):
            raise InputError(f"{key} must be a {_EXTRAS[key][0].__name__}, not {value!r:.60}")
    figures: dict[str, Any] = {key: number(document[key], key) for key in _FIGURES}
    return Plan(
        status=_choice(document["status"], "status", ("optimal", "feasible")),
        routes=_routes(as_list(document["routes"], "routes"), figures),
        skipped=tuple(_skipped(item) for item in as_list(document["skipped"], "skipped")),
        warnings=tuple(map(str, as_list(document.get("warnings"), "warnings"))),
        origin=_origin(document.get("origin")),
        swept=tuple(_swept(item) for item in as_list(document.get("swept"), "swept")),
        bound_scope=_choice(document.get("bound_scope", "mission"), "bound_scope", ("mission", "passes", "margin")),
        stages=tuple(_stage(item) for item in as_list(document.get("stages"), "stages")),
        overspray=_optional_number(document, "overspray"),
        **figures,
        **extras,
    )


def _routes(items: list[Any], totals: dict[str, float]) -> tuple[Route, ...]:
    routes = []
    for index, item in enumerate(items):
        with located(f"routes[{index}]"):
            poses = as_list(as_mapping(item, "a route", ("poses",))["poses"], "poses")
            if not poses:
                raise InputError("has no poses")
            route = measure_route([_pose(pose, f"poses[{place}]") for place, pose in enumerate(poses)], Mission())
            if len({pose.z is None for pose in route.poses}) > 1:
                raise InputError("has a z for some poses, but not for all")
            # A route's own figures are optional. Without the weights, its cost is its share by length.
            share = route.length / totals["length"] if totals["length"] else 1 / len(items)
            route = replace(route, cost=(totals["cost"] - totals["penalty"]) * share)
            given: dict[str, Any] = {key: number(item[key], key) for key in _ROUTE_FIGURES if item.get(key) is not None}
            routes.append(replace(route, **given))
    return tuple(routes)


def _pose(item: Any, place: str) -> Pose:
    item = as_mapping(item, place, ("x", "y", "yaw"))
    x, y, yaw = (number(item[key], f"{place}.{key}") for key in ("x", "y", "yaw"))
    hotspot = None if item.get("hotspot") is None else _index(item["hotspot"], f"{place}.hotspot")
    if not isinstance(treating := item.get("treating", False), bool):
        raise InputError(f"{place}.treating must be true or false, not {treating!r:.60}")
    z = None if item.get("z") is None else number(item["z"], f"{place}.z")
    return Pose(x, y, yaw, hotspot, treating, z)


def _swept(item: Any) -> Swept:
    with located("swept"):
        item = as_mapping(item, "an entry", ("kind", "index", "share"))
        share, reachable = (number(item.get(key, 1), key, 0, 1) for key in ("share", "reachable"))
        unreachable, dry_outlines = (_outlines(item, key) for key in ("unreachable", "dry_outlines"))
        dry = number(item.get("dry", 0), "dry", 0, 1)
        kind = _choice(item["kind"], "kind", ("area", "line"))
        return Swept(kind, _index(item["index"], "index"), share, reachable, unreachable, dry, dry_outlines)


def _outlines(item: dict[str, Any], key: str) -> Outlines:
    return tuple(tuple((x, y) for x, y in Line(outline).points) for outline in as_list(item.get(key), key))


def _stage(item: Any) -> Stage:
    with located("stages"):
        item = as_mapping(item, "a stage", ("name", "seconds", "lower_bound"))
        seconds, bound = (number(item[key], key) for key in ("seconds", "lower_bound"))
        return Stage(str(item["name"]), seconds, _optional_number(item, "cost"), bound)


def _optional_number(item: dict[str, Any], key: str) -> float | None:
    return None if item.get(key) is None else number(item[key], key)


def _skipped(item: Any) -> Skipped:
    item = as_mapping(item, "a skipped hotspot", ("hotspot", "reason"))
    reason = _choice(item["reason"], "reason", ("penalty", "unreachable", "range"))
    return Skipped(_index(item["hotspot"], "a skipped hotspot"), reason)


def _origin(item: Any) -> Origin | None:
    if item is None:
        return None
    item = as_mapping(item, "origin", Origin._fields)
    return Origin(number(item["latitude"], "latitude", -90, 90), number(item["longitude"], "longitude", -180, 180))


def _index(value: Any, place: str) -> int:
    if not number(value, place, 0).is_integer():
        raise InputError(f"{place} must be a whole number, not {value}")
    return int(value)


def _choice(value: Any, place: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{place} must be one of {', '.join(choices)}, not {value!r:.60}")
    return str(value)
