"""Adding a field team's hotspots, areas, obstacles, zones, fence and home to a mission's fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.read.contents import with_choice
from turncost_planner.formats.read.features import Axes, Layer
from turncost_planner.formats.site.attributes import check_penalty_column
from turncost_planner.formats.site.common_frame import CommonFrame
from turncost_planner.formats.site.coordinate_systems import coordinates
from turncost_planner.formats.site.filters import filter_areas
from turncost_planner.formats.site.hotspots import build_hotspots
from turncost_planner.formats.site.names import check_id_column
from turncost_planner.formats.site.no_fix import NO_FIX
from turncost_planner.formats.site.no_spray import no_spray_zones_in
from turncost_planner.formats.site.obstacles import fence_in, obstacles_in, raster_walls, zones_in
from turncost_planner.formats.site.places import GivenPlace, parse_origin, parse_place
from turncost_planner.formats.site.plausibility import check_strays
from turncost_planner.formats.site.precision import check_precision
from turncost_planner.formats.site.shapes import build_shapes
from turncost_planner.formats.site.sources import Sources
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Polygon
from turncost_planner.model.notes import Notes, counted, listed

_PLACED = ("hotspots", "areas", "lines", "treated", "obstacles", "no_spray", "fence", "home", "start")
_MOST_FAULTS_SHOWN = 3
# What it means for the flight that a faulty feature was skipped.
_RISKS = dict.fromkeys(("fence", "obstacles", "no-fly zones"), ", which the path may cross") | {
    "no-spray zones": ", which may be sprayed"
}
# By what they are read as: hotspots, areas, fence, obstacles, no-fly zones and no-spray zones.
FieldFiles = Mapping[str, Sequence[str | Path]]
_Layers = dict[str, list[Layer]]


def add_field_files(
    fields: dict[str, Any],
    mission_file: str | Path | None,
    files: FieldFiles,
    places: dict[str, GivenPlace],
    options: ReadOptions,
    notes: Notes,
) -> None:
    """Read the files and typed places, bring them into one frame of metres, and add them to `fields`.

    `fields` are the arguments of Mission, and are changed in place.
    """
    by_role = _read(files, options, bool(fields.get("swath")), notes)
    try:
        _add_layers(fields, mission_file, by_role, places, options, notes)
    except InputError as error:
        for layer in (layer for layers in by_role.values() for layer in layers):
            if len(layer.contents) > 1 and layer.name in str(error):
                raise with_choice(error, layer.contents, layer.name) from None
        raise


def _add_layers(
    fields: dict[str, Any],
    mission_file: str | Path | None,
    by_role: _Layers,
    places: dict[str, GivenPlace],
    options: ReadOptions,
    notes: Notes,
) -> None:
    goals = [*by_role["hotspots"], *by_role["areas"]]
    surroundings = [*by_role["fence"], *by_role["obstacles"], *by_role["no-fly zones"], *by_role["no-spray zones"]]
    layers = [*goals, *surroundings]
    check_penalty_column(goals, options)
    check_id_column([*goals, *by_role["no-spray zones"]], options)
    for name in ("hotspots", "fence"):
        if by_role[name] and fields.pop(name, None):
            notes.warnings.append(f"{by_role[name][0].name} replaces the {name} of {mission_file}")
    for layer in by_role["hotspots"]:
        check_precision(layer, options.allow_far)
        check_strays(layer, options.allow_far, notes)

    typed = {name: parse_place(places[name], name) for name in ("home", "start") if name in places}
    in_metres = ["the map"] if "map" in fields else []
    if any(fields.get(name) and name not in typed for name in _PLACED):
        in_metres.append(str(mission_file))
    in_metres += [name for name, place in typed.items() if place.in_degrees is False]
    origin = parse_origin(places["origin"]) if "origin" in places else fields.get("origin")
    frame = CommonFrame(layers, in_metres, origin, options.allow_far, notes)
    fields["origin"] = frame.origin
    _take_features(by_role, fields, options, notes)

    # Without a file to treat, degrees are meant only if nothing at all is in metres.
    in_degrees = goals[0].in_degrees if goals else not in_metres and any(layer.in_degrees for layer in layers)
    for name, place in typed.items():
        fields[name] = frame.place(name, place, in_degrees)
    if "home" not in fields and fields.get("problem", "tour") == "tour":
        _take_home([*surroundings, *goals], fields, frame, notes)
    _take_safe_points([*surroundings, *goals], fields, frame)
    names = [layer.name for layer in layers]
    for role, role_layers in by_role.items():
        for layer in role_layers:
            # What one reading of a file ignores, another may use.
            _report(layer, f"{layer.name} as {role}" if names.count(layer.name) > 1 else layer.name, role, notes)


def _read(files: FieldFiles, options: ReadOptions, has_swath: bool, notes: Notes) -> _Layers:
    """The layers by role. With a swath, a raster or a survey that was given as hotspots is swept."""
    sources = Sources(options)

    def read(name: Path, role: str) -> Layer:
        cells_are_areas = role in ("areas", "no-spray zones") or (role == "hotspots" and has_swath)
        layer = sources.read(name, cells_are_areas=cells_are_areas, reads_tracks=role not in ("hotspots", "fence"))
        # A track is a fence only in a file that has no corners or polygon for one.
        if role == "fence" and layer.ignored["track"] and len(coordinates(layer)) < 3:
            return sources.read(name, cells_are_areas=False, reads_tracks=True)
        return layer

    by_role = {role: [read(name, role) for name in dict.fromkeys(map(Path, names))] for role, names in files.items()}
    sources.check_options_used(notes)
    for layer in by_role["hotspots"] if has_swath else ():
        roles = {feature.role for feature in layer.features}
        if "survey" in roles and "waypoint" in roles:
            surveys = [feature for feature in layer.features if feature.role == "survey"]
            layer.features = [feature for feature in layer.features if not str(feature.role).startswith("survey")]
            by_role["areas"].insert(0, Layer(Axes.WGS84, surveys, layer.name))
        elif "survey" in roles or layer.cell_size:
            by_role["areas"].insert(0, by_role["hotspots"].pop())
    return by_role


def _take_features(by_role: _Layers, fields: dict[str, Any], options: ReadOptions, notes: Notes) -> None:
    solids = list(fields.get("obstacles", ()))
    for layer in by_role["hotspots"]:
        fields["hotspots"] = build_hotspots(layer, options, notes)
    for layer in filter_areas(by_role["areas"], options.area_filter):
        polygons, lines = build_shapes(layer, options, notes)
        fields |= {"areas": [*fields.get("areas", ()), *polygons], "lines": [*fields.get("lines", ()), *lines]}
    for layer in (*by_role["hotspots"], *by_role["areas"]):
        solids += raster_walls(layer)
    zones: list[Polygon] = []
    for layer in by_role["fence"]:
        fields["fence"], zones = fence_in(layer, notes)
    for layer in by_role["obstacles"]:
        solids += obstacles_in(layer, options, fields.get("headroom") is not None, fields.get("fence"), notes)
    for layer in by_role["no-fly zones"]:
        solids += zones_in(layer, options, notes)
    fields["obstacles"] = list(dict.fromkeys([*solids, *zones]))
    for layer in by_role["no-spray zones"]:
        fields["no_spray"] = [*fields.get("no_spray", ()), *no_spray_zones_in(layer, options, notes)]


def _take_home(layers: list[Layer], fields: dict[str, Any], frame: CommonFrame, notes: Notes) -> None:
    for layer in layers:
        if layer.home is not None:
            fields["home"] = frame.to_metres(f"the home in {layer.name}", layer.home)
            notes.info.append(f"{layer.name}: home at latitude {layer.home[1]:.7f}, longitude {layer.home[0]:.7f}")
            return


def _take_safe_points(layers: list[Layer], fields: dict[str, Any], frame: CommonFrame) -> None:
    """Keep every rally point and the first breach return point, since uploading a plan replaces the vehicle's."""
    rally_points = list(fields.get("rally_points", ()))
    for layer in layers:
        for position, altitude in layer.rally_points:
            rally_points.append((*frame.to_metres(f"a rally point in {layer.name}", position, near=False), altitude))
        if layer.breach_return is not None and "breach_return" not in fields:
            position, altitude = layer.breach_return
            altitude = fields["altitude"] if altitude is None else altitude
            name = f"the breach return point in {layer.name}"
            fields["breach_return"] = (*frame.to_metres(name, position, near=False), altitude)
    fields["rally_points"] = list(dict.fromkeys(rally_points))


def _report(layer: Layer, name: str, role: str, notes: Notes) -> None:
    notes.info += [f"{name}: {remark}" for remark in layer.remarks]
    if ignored := +layer.ignored:
        notes.warnings.append(f"{name}: ignored {', '.join(counted(n, kind) for kind, n in ignored.items())}")
    risk = _RISKS.get(role, "")
    if layer.unfixed:
        lost = f"; what stands there is missing from the {role}" if risk else ""
        notes.warnings.append(f"{name}: left out what lies at {NO_FIX}: {listed(layer.unfixed)}{lost}")
    if layer.skipped:
        faults = "; ".join(layer.skipped[:_MOST_FAULTS_SHOWN])
        if len(layer.skipped) > _MOST_FAULTS_SHOWN:
            faults += "; and more"
        notes.warnings.append(f"{name}: skipped {counted(len(layer.skipped), 'faulty feature')}{risk}: {faults}")
    notes.warnings += [f"{name}: {warning}" for warning in layer.warnings]
