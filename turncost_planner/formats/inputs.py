"""From files and settings to a Mission."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from turncost_planner.formats.documents import parse_json, parse_yaml
from turncost_planner.formats.map_file import load_map
from turncost_planner.formats.mission_file import mission_fields
from turncost_planner.formats.notes import Notes, located
from turncost_planner.formats.text import read_text
from turncost_planner.mission import Mission


def read_mission(mission: str | Path, **settings: Any) -> tuple[Mission, Notes]:
    path, notes = Path(mission), Notes()
    with located(path):
        parse = parse_json if path.suffix.lower() == ".json" else parse_yaml
        fields = mission_fields(parse(read_text(path)), path.parent)
        if "map" in fields:
            fields["map"] = load_map(fields["map"], notes)
        return Mission(**fields | {name: value for name, value in settings.items() if value is not None}), notes


def load_mission(path: str | Path, **settings: Any) -> Mission:
    mission, notes = read_mission(path, **settings)
    notes.log()
    return mission
