"""`turncost audit`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from turncost_planner.auditing.audit import audit
from turncost_planner.auditing.log import LONGEST_GAP
from turncost_planner.auditing.record import TreatmentRecord
from turncost_planner.auditing.rest import rest_of
from turncost_planner.cli.arguments import input_files, mission_and_rasters
from turncost_planner.cli.console import say, tell
from turncost_planner.formats.read.logs.reading import log_path, read_log
from turncost_planner.formats.site.loading import stated_in
from turncost_planner.formats.write.labels import distance_text, square_metres_text
from turncost_planner.formats.write.mission_file import RasterSources, check_mission_output, write_mission
from turncost_planner.formats.write.record.saving import check_record_output, write_record
from turncost_planner.formats.write.record.wording import clock_text, flight_text, left_text, results
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import Notes, located, printable
from turncost_planner.model.settings import MISSION_SETTINGS

if TYPE_CHECKING:
    from turncost_planner.formats.site.terrain.reader import HeightReader


def audit_command(arguments: argparse.Namespace) -> None:
    """Read the mission and the logs, write the record and what is left, and print a summary."""
    mission, heights = mission_and_rasters(arguments)
    stated = stated_in(arguments.mission, arguments.encoding)
    stated |= {name: value for name in (*MISSION_SETTINGS, "map") if (value := getattr(arguments, name)) is not None}
    outputs, rest = list(dict.fromkeys(map(Path, arguments.out))), arguments.rest and Path(arguments.rest)
    _check_destinations(outputs, rest, mission, arguments)

    warnings: list[str] = []
    logs = [log for name in dict.fromkeys(arguments.log) for log in read_log(name, warnings)]
    record = audit(mission, logs, warnings, judges_heights="altitude" in stated or heights is not None)
    tell(Notes(warnings=record.warnings))
    failures, rows = [], _summary(record, mission)
    for path in filter(None, (*outputs, rest)):
        # One file that fails must not cost the user the others.
        try:
            if path == rest:
                rows.append(("left", _write_rest(record, path, mission, heights, stated)))
            else:
                write_record(record, path, mission)
            say(f"wrote {path}")
        except PlannerError as error:
            failures.append(str(error))
    print("\n".join(f"{word:<10} {finding}" for word, finding in rows), flush=True)
    if failures:
        raise PlannerError("; ".join(failures))


def _check_destinations(
    outputs: list[Path], rest: Path | None, mission: Mission, arguments: argparse.Namespace
) -> None:
    for path in outputs:
        check_record_output(path, mission)
    if rest:
        check_mission_output(rest)
        if rest.resolve() in [path.resolve() for path in outputs]:
            raise InputError(f"cannot write {rest}: it is given to both --out and --rest")
    logs = [log_path(name)[0] for name in arguments.log]
    inputs = [
        file for file in (*input_files(arguments), *logs, *(log / "metadata.yaml" for log in logs)) if file.exists()
    ]
    for path in filter(None, (*outputs, rest)):
        if path.exists() and any(path.samefile(file) for file in inputs):
            raise InputError(f"cannot write {path}: it would replace an input")


def _write_rest(
    record: TreatmentRecord, path: Path, mission: Mission, heights: HeightReader | None, stated: dict[str, Any]
) -> str:
    """Write the mission that is left, and return what that is, in a few words."""
    rasters = RasterSources(Path(stated["map"]) if "map" in stated else None)
    if heights is not None:
        rasters = RasterSources(rasters.map, heights.terrain, heights.surface, heights.unit, heights.crs)
    with located(f"cannot write {path}"):
        rest = rest_of(mission, record)
    write_mission(rest.mission, path, rasters, stated)
    if rest.slivers >= 0.5:
        say(
            f"{path}: gives up {square_metres_text(rest.slivers)} of slivers between swaths, which are not worth a pass"
        )
    if rest.gaps >= 0.5:
        say(f"{path}: gives up {distance_text(rest.gaps)} of short gaps in the lines, which are not worth a pass")
    if any(flight.payload_seconds is None or flight.unlogged_seconds > LONGEST_GAP for flight in record.flights):
        if mission.shapes:
            say(f"warning: {path}: what was sprayed without a log showing it is left, to be treated again")
        due = (entry for entry in record.hotspots if mission.spot_dose_of(mission.hotspots[entry.hotspot]))
        if any(entry.fate == "visited" and entry.load is None for entry in due):
            say(f"warning: {path}: leaves out hotspots that were visited, though no log shows that they got a dose")
    return left_text(record, rest)


def _summary(record: TreatmentRecord, mission: Mission) -> list[tuple[str, str]]:
    rows = []
    for number, flight in enumerate(record.flights, 1):
        start = "no date" if flight.start is None else f"{clock_text(flight.start)} UTC"
        rows.append((f"flight {number}", f"{start}, {flight_text(flight)} ({printable(flight.log)})"))
    return rows + results(record, mission)
