"""From files and settings to a Mission."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from turncost_planner.autopilot.turn_costs import fitted_turn_cost
from turncost_planner.formats.options import CRS_UNUSED, READ_SETTINGS, ReadOptions, checked
from turncost_planner.formats.parsing.documents import parse_json, parse_yaml
from turncost_planner.formats.parsing.text import NOT_UTF8, decode, read_bytes
from turncost_planner.formats.read.map_file import load_map
from turncost_planner.formats.read.mission_file import mission_fields
from turncost_planner.formats.site_size import speck_warnings
from turncost_planner.model.drone import ASSUMED_SPEED
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import Notes, located, suggestion
from turncost_planner.model.settings import AUTOPILOT_NAMES, MISSION_SETTINGS

if TYPE_CHECKING:
    from turncost_planner.formats.site.places import GivenPlace
    from turncost_planner.formats.site.terrain.reader import HeightReader

FileName = str | Path
_MISSION_PARSERS = {".json": parse_json, ".yaml": parse_yaml, ".yml": parse_yaml}


def read_mission(mission: FileName | None = None, **files_and_settings: Any) -> tuple[Mission, Notes]:
    """The mission that these files and settings make, and notes on what was read. See `read_inputs` for them."""
    made, heights, notes = read_inputs(mission, **files_and_settings)
    return made if heights is None else heights.with_heights(made, notes), notes


def read_inputs(
    mission: FileName | None = None,
    *,
    hotspots: FileName | None = None,
    obstacles: FileName | Sequence[FileName] = (),
    fence: FileName | None = None,
    map: FileName | None = None,
    home: GivenPlace | None = None,
    start: GivenPlace | None = None,
    origin: GivenPlace | None = None,
    usual_altitude: float = MISSION_SETTINGS["altitude"].default,
    areas: FileName | Sequence[FileName] = (),
    no_fly: FileName | Sequence[FileName] = (),
    no_spray: FileName | Sequence[FileName] = (),
    terrain: FileName | Sequence[FileName] = (),
    surface: FileName | Sequence[FileName] = (),
    keeps_to_fence: bool = False,
    **settings: Any,
) -> tuple[Mission, HeightReader | None, Notes]:
    """The mission that these files and settings make, as on the command line, but still without its heights.

    Which part of a terrain is needed depends on the places, and a node learns those later. So this also returns the
    reader of the terrain and the surface, if there are any, and notes on what was read.

    Arguments replace what the mission file says, except that obstacles, zones and areas add to it. None means "not
    given". `usual_altitude` holds if neither gives an altitude. `keeps_to_fence` is as in `ReadOptions`.
    """
    known = MISSION_SETTINGS | READ_SETTINGS
    for name in settings.keys() - known.keys():
        raise InputError(f"unknown setting {name!r}; {suggestion(name, known)}")
    given = {name: checked(known[name], value) for name, value in settings.items() if value is not None}
    reading = {name: given.pop(name, setting.default) for name, setting in READ_SETTINGS.items()}
    options = ReadOptions(**reading, keeps_to_fence=keeps_to_fence)
    if mission is not None and Path(mission).suffix.lower() not in _MISSION_PARSERS:
        if hotspots is not None:
            raise InputError(f"{mission}: a mission file ends in {', '.join(_MISSION_PARSERS)}")
        mission, hotspots = None, mission
    by_role = {
        "hotspots": hotspots,
        "areas": areas,
        "fence": fence,
        "obstacles": obstacles,
        "no-fly zones": no_fly,
        "no-spray zones": no_spray,
    }
    files = {role: _file_names(names, role) for role, names in by_role.items()}
    if not (files["hotspots"] or files["areas"]) and (options.penalty_column or options.penalty_scale is not None):
        raise InputError("penalty_column and penalty_scale apply to a --hotspots or --areas file, and none is given")

    notes = Notes()
    fields = _read_mission_file(Path(mission), options, notes) if mission is not None else {}
    for name, other in (("range", "endurance"), ("endurance", "range")):
        if name in given:
            fields.pop(other, None)
    fields = {"altitude": usual_altitude} | fields | given
    heights = _take_height_files(fields, {"terrain": terrain, "surface": surface}, options, notes)
    if "autopilot" in given and "turn_cost" not in fields:
        _fit_turn_cost(fields, notes)
    if map is not None or "map" in fields:
        fields["map"] = load_map(fields["map"] if map is None else map, notes)

    places = {
        name: place for name, place in {"home": home, "start": start, "origin": origin}.items() if place is not None
    }
    if any(files.values()) or places:
        # Imported here so that a plain mission file does not wait for pyproj.
        from turncost_planner.formats.site.field_files import add_field_files

        add_field_files(fields, mission, files, places, options, notes)
    if heights is not None and CRS_UNUSED in notes.warnings:
        notes.warnings.remove(CRS_UNUSED)
        heights.is_crs_unused = True
    if options.no_spray_buffer:
        _widen_no_spray_zones(fields, options.no_spray_buffer, notes)
    if options.area_filter and not files["areas"]:
        notes.warnings.append("--area-filter was not used: it chooses among the features of --areas files")
    if options.id_column and not (files["hotspots"] or files["areas"] or files["no-spray zones"]):
        notes.warnings.append("--id-column was not used: it names a column of --hotspots, --areas or --no-spray files")
    return Mission(**fields), heights, notes


def load_mission(path: FileName | None = None, **files_and_settings: Any) -> Mission:
    """Read a mission from a mission file, from field files, or from both.

    The keywords are the flags of `turncost plan` with underscores, such as `areas="ponds.kml", swath=4`. What was
    read and what was ignored goes to the `turncost_planner` logger.
    """
    mission, notes = read_mission(path, **files_and_settings)
    notes.log()
    return mission


def stated_in(mission: FileName | None, encoding: str | None = None) -> dict[str, Any]:
    """What a mission file itself says, as `mission_fields` gives it. A field file, or no file, says nothing."""
    if mission is None or (parser := _MISSION_PARSERS.get(Path(mission).suffix.lower())) is None:
        return {}
    with located(mission):
        return mission_fields(parser(decode(read_bytes(Path(mission)), encoding)[0]), Path(mission).parent, [])


def _file_names(names: FileName | Sequence[FileName] | None, role: str) -> list[FileName]:
    if isinstance(names, (str, Path)):
        return [names]
    listed = list(names) if isinstance(names, Iterable) else [names] if names else []
    if not all(isinstance(name, (str, Path)) for name in listed):
        raise InputError(f"{role} must be the name of a file, or a list of them, not {names!r:.60}")
    return listed


def _take_height_files(
    fields: dict[str, Any], given: dict[str, FileName | Sequence[FileName]], options: ReadOptions, notes: Notes
) -> HeightReader | None:
    """Take the rasters and their unit out of the mission file's fields. Those `given` replace them."""
    in_file = {name: fields.pop(name, []) for name in given}
    files = {name: list(map(Path, _file_names(given[name], name))) or in_file[name] for name in given}
    unit_in_file, crs_in_file = fields.pop("terrain_unit", None), fields.pop("terrain_crs", None)
    unit = options.terrain_unit or unit_in_file
    if not any(files.values()):
        if unit:
            notes.warnings.append("terrain_unit was not used, since there is no terrain")
        return None
    if unit_in_file and not options.terrain_unit and in_file["terrain"] not in ([], files["terrain"]):
        notes.warnings.append(
            f"the mission file's terrain_unit of {unit} also holds for the terrain that replaces its own"
        )
    # Imported here so that a mission over level ground does not wait for it.
    from turncost_planner.formats.site.terrain.reader import HeightReader

    crs = crs_in_file if crs_in_file and files["terrain"] == in_file["terrain"] else options.crs
    return HeightReader(files["terrain"], files["surface"], unit, crs)


def _fit_turn_cost(fields: dict[str, Any], notes: Notes) -> None:
    speed, distance_cost = fields.get("speed") or ASSUMED_SPEED, fields.get("distance_cost", Mission.distance_cost)
    if distance_cost > 0:
        fields["turn_cost"] = distance_cost * fitted_turn_cost(fields["autopilot"], speed)
        name = AUTOPILOT_NAMES[fields["autopilot"]]
        notes.info.append(f"turn_cost is {fields['turn_cost']:g}, which fits {name}'s waypoints at {speed:g} m/s")


def _widen_no_spray_zones(fields: dict[str, Any], buffer: float, notes: Notes) -> None:
    """Give every no-spray zone at least this buffer, whether it came from the mission file or from a field file."""
    fields["no_spray"] = [replace(zone, buffer=max(zone.buffer, buffer)) for zone in fields.get("no_spray", ())]
    if not fields["no_spray"]:
        cure = "for a buffer round a no-fly zone, give its file to --no-spray as well"
        notes.warnings.append(f"--no-spray-buffer was not used, since there are no no-spray zones; {cure}")


def _read_mission_file(path: Path, options: ReadOptions, notes: Notes) -> dict[str, Any]:
    with located(path):
        text, guessed = decode(read_bytes(path), options.encoding)
        warnings = [NOT_UTF8] if guessed else []
        fields = mission_fields(_MISSION_PARSERS[path.suffix.lower()](text), path.parent, warnings)
    notes.warnings += [f"{path}: {warning}" for warning in (*warnings, *speck_warnings(fields.get("hotspots", ())))]
    if fields["lines"]:
        # Imported here so that a mission of hotspots does not wait for shapely.
        from turncost_planner.formats.site.closed_lines import ClosedLines

        closed_lines = ClosedLines(options.fill_closed_lines)
        areas, fields["lines"] = closed_lines.take_from_mission(fields["lines"])
        fields["areas"] += areas
        closed_lines.report(path, notes)
    return fields
