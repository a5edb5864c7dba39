"""Adding a field team's hotspots, areas, obstacles, fence and home to a mission's fields."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.features import Layer
from turncost_planner.formats.read.layers import read_layer
from turncost_planner.formats.site.attributes import check_penalty_column
from turncost_planner.formats.site.common_frame import Site
from turncost_planner.formats.site.hotspots import build_hotspots
from turncost_planner.formats.site.obstacles import fence_in, obstacles_in, raster_walls
from turncost_planner.formats.site.places import GivenPlace, parse_origin, parse_place
from turncost_planner.formats.site.plausibility import check_strays
from turncost_planner.formats.site.shapes import build_shapes
from turncost_planner.model.notes import Notes, counted

_PLACED = ("hotspots", "areas", "lines", "obstacles", "fence", "home", "start")


def add_field_files(
    fields: dict[str, Any],
    mission_file: str | Path | None,
    hotspot_file: str | Path | None,
    area_files: Sequence[str | Path],
    obstacle_files: Sequence[str | Path],
    fence_file: str | Path | None,
    places: dict[str, GivenPlace],
    options: ReadOptions,
    notes: Notes,
) -> None:
    """Change `fields`, the arguments of Mission, in place."""
    hotspots, fence = (None if name is None else read_layer(Path(name), options) for name in (hotspot_file, fence_file))
    areas, obstacles = (
        [read_layer(path, options) for path in dict.fromkeys(map(Path, names))]
        for names in (area_files, obstacle_files)
    )
    if hotspots is not None and hotspots.cell_size and fields.get("swath"):
        areas.insert(0, hotspots)
        hotspots = None
    goals = [layer for layer in (hotspots, *areas) if layer is not None]
    layers = [layer for layer in (*goals, fence, *obstacles) if layer is not None]
    check_penalty_column(goals, options)
    for name, layer in (("hotspots", hotspots), ("fence", fence)):
        if layer is not None and fields.pop(name, None):
            notes.warnings.append(f"{layer.name} replaces the {name} of {mission_file}")
    if hotspots is not None:
        check_strays(hotspots, options.allow_far, notes)

    typed = {name: parse_place(places[name], name) for name in ("home", "start") if name in places}
    in_metres = ["the map"] if "map" in fields else []
    if any(fields.get(name) and name not in typed for name in _PLACED):
        in_metres.append(str(mission_file))
    in_metres += [name for name, place in typed.items() if place.in_degrees is False]
    origin = parse_origin(places["origin"]) if "origin" in places else fields.get("origin")
    site = Site(layers, in_metres, origin, options.allow_far, notes)
    fields["origin"] = site.origin

    solids = list(fields.get("obstacles", ()))
    if hotspots is not None:
        fields["hotspots"] = build_hotspots(hotspots, options, notes)
    for layer in areas:
        polygons, lines = build_shapes(layer, options, notes)
        fields |= {"areas": [*fields.get("areas", ()), *polygons], "lines": [*fields.get("lines", ()), *lines]}
    for layer in goals:
        solids += raster_walls(layer)
    for layer in obstacles:
        solids += obstacles_in(layer, options.line_width, notes)
    if fence is not None:
        fields["fence"], zones = fence_in(fence, notes)
        solids += zones
    fields["obstacles"] = list(dict.fromkeys(solids))

    # Without a file to treat, degrees are meant only if nothing at all is in metres.
    in_degrees = goals[0].in_degrees if goals else not in_metres and any(layer.in_degrees for layer in layers)
    for name, place in typed.items():
        fields[name] = site.place(name, place, in_degrees)
    if "home" not in fields and fields.get("problem", "tour") == "tour":
        _take_home([*layers[len(goals) :], *goals], fields, site, notes)
    _take_safe_points([*layers[len(goals) :], *goals], fields, site)
    names = [layer.name for layer in layers]
    for layer in layers:
        is_area = any(layer is other for other in areas)
        role = "hotspots" if layer is hotspots else "fence" if layer is fence else "areas" if is_area else "obstacles"
        # What one reading of a file ignores, another may use.
        _report(layer, layer.name + f" as {role}" * (names.count(layer.name) > 1), notes)


def _take_home(layers: list[Layer], fields: dict[str, Any], site: Site, notes: Notes) -> None:
    for layer in layers:
        if layer.home is not None:
            fields["home"] = site.to_metres(f"the home in {layer.name}", layer.home)
            notes.info.append(f"{layer.name}: home at latitude {layer.home[1]:.7f}, longitude {layer.home[0]:.7f}")
            return


def _take_safe_points(layers: list[Layer], fields: dict[str, Any], site: Site) -> None:
    """Keep every rally point and the first breach return point, since uploading a plan replaces the vehicle's."""
    rally_points = []
    for layer in layers:
        for position, altitude in layer.rally_points:
            rally_points.append((*site.to_metres(f"a rally point in {layer.name}", position, near=False), altitude))
        if layer.breach_return is not None and "breach_return" not in fields:
            position, altitude = layer.breach_return
            name = f"the breach return point in {layer.name}"
            fields["breach_return"] = (*site.to_metres(name, position, near=False), altitude)
    fields["rally_points"] = list(dict.fromkeys(rally_points))


def _report(layer: Layer, name: str, notes: Notes) -> None:
    notes.warnings += [f"{name}: {warning}" for warning in layer.warnings]
    if ignored := +layer.ignored:
        notes.warnings.append(f"{name}: ignored {', '.join(counted(n, kind) for kind, n in ignored.items())}")
