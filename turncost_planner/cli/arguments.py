"""The command line's flags, most of them made from the declared settings."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from turncost_planner import __version__
from turncost_planner.cli.console import tell
from turncost_planner.formats.file_names import split_name
from turncost_planner.formats.options import READ_SETTINGS, checked
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import closest
from turncost_planner.model.settings import MISSION_SETTINGS, SOLVE_SETTINGS, Setting

if TYPE_CHECKING:
    from turncost_planner.formats.site.terrain.reader import HeightReader
    from turncost_planner.model.mission import Mission

# The flags that name input files, by their argument of `read_mission`.
_SINGLE_FILES = {
    "hotspots": "places to visit: a table, a GIS file, a density raster or a ground station's mission",
    "fence": "the area to stay inside: a polygon, its corners, or a ground station's geofence",
    "map": "a map_server YAML file",
}
_REPEATED_FILES = {
    "areas": "polygons and lines to sweep, which need --swath",
    "obstacles": "polygons to stay out of",
    "no_fly": "zones that are never flown over or sprayed, and go into the geofence",
    "no_spray": "polygons, lines and points that may be flown over, but stay dry",
    "terrain": "a raster of the ground's height, or a folder of tiles; the altitude then counts from the ground",
    "surface": "a raster of treetops and roofs on the terrain's datum, or a folder of tiles",
}
_EXAMPLE = """example:
  turncost plan --hotspots traps.csv --obstacles buildings.geojson \\
                --fence site.plan --out flight.plan --out flight.png

exit status: 0 with a plan, 2 for bad input, 1 otherwise"""

_AUDIT_EXAMPLE = """example:
  turncost audit --areas ponds.kml --swath 5 --dose 20 --altitude 4 --relay 1 \\
                 --log 00000042.BIN --out record.html --rest rest.json

exit status: 0 with a record, 2 for bad input, 1 otherwise"""


class Parser(argparse.ArgumentParser):
    """Takes `--home -5,3` as a value, suggests misspelt flags, and refuses abbreviations, which new flags break."""

    def __init__(self, **options: Any):
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, args: Sequence[str] | None = None, namespace: Any = None) -> Any:  # type: ignore[override]
        parsed, unknown = super().parse_known_args(args, namespace)
        for flag in (word.partition("=")[0] for word in unknown if word.startswith("--")):
            if meant := closest(flag, self._option_string_actions, 0.7):
                self.error(f"unknown flag {flag}; did you mean {meant}?")
        return parsed, unknown


class _Once(argparse.Action):
    """Refuses a flag that is given twice. A second file must not silently take the place of the first."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: Any, values: Any, flag: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{flag} takes one file, and is given twice")
        setattr(namespace, self.dest, values)


def build_parser() -> Parser:
    parser = Parser(prog="turncost", description="Plan drone tours that pay for turning.")
    parser.add_argument("--version", action="version", version=f"turncost {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    plan = commands.add_parser(
        "plan",
        help="plan a mission and write it to files",
        usage="turncost plan [MISSION] [--hotspots FILE] [--areas FILE]... [--out FILE]... [options]",
        description="Plan a mission and write it to files.",
        epilog=_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_audit(commands)
    commands.add_parser("replay", help="play a rosbag2 into the planner node")
    commands.add_parser("world", help="write a Gazebo world for a mission")
    commands.add_parser("warm-up", help="compile the planner's kernels now, so that no plan waits for it")

    add_mission_arguments(plan)
    solving = plan.add_argument_group("solving")
    _add_settings(solving, SOLVE_SETTINGS.values())
    solving.add_argument("--strict", action="store_true", help="fail if a required hotspot cannot be reached")
    solving.add_argument(
        "--reference-solver", default="highs", metavar="NAME", help="Pyomo's solver for --solver reference (highs)"
    )
    output = plan.add_argument_group("output")
    output.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help=".json, .csv, .plan, .waypoints, .geojson, .kml, .png, .svg, the briefing (.html), or the program "
        "(.lp, .mps); may be repeated",
    )
    output.add_argument("--verbose", action="store_true", help="also print the time, cost and bound of each stage")
    return parser


def _add_audit(commands: Any) -> None:
    audit = commands.add_parser(
        "audit",
        help="find out from logs what was really treated",
        usage="turncost audit [MISSION] --log FILE [--log FILE]... [--out FILE]... [--rest FILE] [options]",
        description="Find out from the logs of flights what was really treated. Give the mission as it was planned.",
        epilog=_AUDIT_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    record = audit.add_argument_group("logs and record")
    record.add_argument(
        "--log",
        action="append",
        required=True,
        metavar="FILE",
        help="ArduPilot's .bin, a ground station's .tlog, PX4's .ulg, or a rosbag2 of our nodes; may be repeated",
    )
    record.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="the record as .json, .csv, .geojson, .kml, .png, .svg or .html; may be repeated",
    )
    record.add_argument("--rest", action=_Once, metavar="FILE", help="the mission that is left, as .json or .yaml")
    add_mission_arguments(audit)


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("input", "'FILE#NAME' picks one folder, layer or sheet of a file.")
    files.add_argument("mission", nargs="?", metavar="MISSION", help="a mission in JSON or YAML; flags override it")
    for name, meaning in _SINGLE_FILES.items():
        files.add_argument(_flag(name), action=_Once, metavar="FILE", help=meaning)
    for name, meaning in _REPEATED_FILES.items():
        files.add_argument(_flag(name), action="append", metavar="FILE", help=f"{meaning}; may be repeated")
    files.add_argument("--origin", metavar="LAT,LON", help="where (0, 0) lies on the globe")
    _add_settings(files, READ_SETTINGS.values())
    mission = parser.add_argument_group("mission")
    mission.add_argument("--home", metavar="X,Y", help="where routes start and end; LAT,LON if the hotspots are")
    mission.add_argument("--start", metavar="X,Y,YAW", help="where the first route starts instead; yaw in radians")
    _add_settings(mission, MISSION_SETTINGS.values())


def mission_from(arguments: argparse.Namespace, warnings: list[str] | None = None) -> Mission:
    """Read what `add_mission_arguments` asked for, and tell the user what was read and ignored.

    What the user is warned of is also added to `warnings`.
    """
    return mission_and_rasters(arguments, warnings, keeps_to_fence=True)[0]


def mission_and_rasters(
    arguments: argparse.Namespace, warnings: list[str] | None = None, keeps_to_fence: bool = False
) -> tuple[Mission, HeightReader | None]:
    """As `mission_from`, together with what has read the mission's terrain."""
    from turncost_planner.formats.site.loading import read_inputs

    if arguments.mission is None and arguments.hotspots is None and not arguments.areas:
        raise InputError("give a mission file or --hotspots FILE, or --areas FILE; see --help")
    names = (*_SINGLE_FILES, *_REPEATED_FILES, "home", "start", "origin", *READ_SETTINGS, *MISSION_SETTINGS)
    given = {name: getattr(arguments, name) for name in names}
    mission, rasters, notes = read_inputs(arguments.mission, keeps_to_fence=keeps_to_fence, **given)
    if rasters is not None:
        mission = rasters.with_heights(mission, notes)
    tell(notes)
    if warnings is not None:
        warnings += notes.warnings
    return mission, rasters


def input_files(arguments: argparse.Namespace) -> list[Path]:
    names = [getattr(arguments, flag) for flag in ("mission", *_SINGLE_FILES)]
    names += [name for flag in _REPEATED_FILES for name in getattr(arguments, flag) or ()]
    return [split_name(name)[0] for name in names if name is not None]


def values_of(arguments: argparse.Namespace, settings: Iterable[Setting]) -> dict[str, Any]:
    """These settings, checked, with defaults for those not given."""
    return {setting.name: checked(setting, getattr(arguments, setting.name)) for setting in settings}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _add_settings(group: Any, settings: Iterable[Setting]) -> None:
    """Add a flag for each setting.

    No flag has a default, so that a mission file's value holds unless the flag is given.
    """
    for setting in settings:
        flag, meaning = _flag(setting.name), setting.description.replace("%", "%%")
        if setting.kind is bool:
            group.add_argument(flag, action="store_true", default=None, help=meaning)
            continue
        if setting.kind is list:
            group.add_argument(flag, action="append", metavar="KEY[=VALUE]", help=f"{meaning}; may be repeated")
            continue
        if setting.default is not None:
            meaning += f" ({setting.default:g})" if setting.kind is float else f" ({setting.default})"
        name = None if setting.choices else {str: "NAME", int: "N"}.get(setting.kind, "NUMBER")
        group.add_argument(flag, type=setting.kind, choices=setting.choices or None, metavar=name, help=meaning)
