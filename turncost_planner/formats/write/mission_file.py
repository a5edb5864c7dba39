"""A mission as a mission file, in JSON or YAML, from which the same mission is read again."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from turncost_planner.formats.read.mission_file import CIRCLE_KEYS, SAFE_POINT_KEYS
from turncost_planner.formats.write.atomic import check_writable, write_atomically
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission, Zone
from turncost_planner.model.settings import MISSION_SETTINGS

_SUFFIXES = (".json", ".yaml", ".yml")


class RasterSources(NamedTuple):
    """Where a mission's map, terrain and surface were read from, and how. A mission file only names them."""

    map: Path | None = None
    terrain: Sequence[Path] = ()
    surface: Sequence[Path] = ()
    terrain_unit: str | None = None
    terrain_crs: str | None = None


def check_mission_output(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write {path}: a mission file ends in {', '.join(_SUFFIXES)}")
    check_writable(path)


def write_mission(mission: Mission, path: Path, rasters: RasterSources, stated: Collection[str] = ()) -> None:
    """Write the mission. A setting that has its default is left out, unless it is among those `stated`."""
    check_mission_output(path)
    document: dict[str, Any] = {"version": 1}
    document |= {name: place._asdict() for name in ("origin", "home", "start") if (place := getattr(mission, name))}
    for name, setting in MISSION_SETTINGS.items():
        if (value := getattr(mission, name)) is not None and (value != setting.default or name in stated):
            document[name] = value
    document |= {
        name: value for name, value in (_rasters(mission, rasters, path.parent) | _places(mission)).items() if value
    }
    if path.suffix.lower() == ".json":
        text = _json_text(document)
    else:
        # Through JSON, since YAML would keep tuples apart from lists.
        text = yaml.safe_dump(json.loads(json.dumps(document)), sort_keys=False, default_flow_style=None, width=120)
    write_atomically(path, text)


def _rasters(mission: Mission, rasters: RasterSources, folder: Path) -> dict[str, Any]:
    """The keys that name rasters. They do so from the mission file's folder, so that a job's folder can be moved."""

    def names(files: Sequence[Path]) -> str | list[str]:
        relative = [os.path.relpath(file.parent.resolve() / file.name, folder.resolve()) for file in files]
        return relative[0] if len(relative) == 1 else relative

    for name in ("map", "terrain", "surface"):
        assert (getattr(mission, name) is None) == (not getattr(rasters, name)), f"the {name} needs its file"
    files = {"map": [rasters.map] if rasters.map else [], "terrain": rasters.terrain, "surface": rasters.surface}
    return rasters._asdict() | {name: names(paths) for name, paths in files.items()}


def _places(mission: Mission) -> dict[str, Any]:
    lists = {name: getattr(mission, name) for name in ("hotspots", "areas", "lines", "no_spray")}
    lists["obstacles"] = [polygon for polygon in mission.obstacles if not isinstance(polygon, Zone)]
    lists["no_fly"] = [polygon for polygon in mission.obstacles if isinstance(polygon, Zone)]
    lists["treated"] = mission.treated
    safe_points = {
        "rally_points": [dict(zip(SAFE_POINT_KEYS, point, strict=True)) for point in mission.rally_points],
        "breach_return": dict(zip(SAFE_POINT_KEYS, mission.breach_return or (), strict=False)),
    }
    fence = {"fence": mission.fence and _keys(mission.fence)}
    return fence | safe_points | {name: [_keys(item) for item in items] for name, items in lists.items()}


def _keys(item: Any) -> dict[str, Any]:
    """The fields of a hotspot or a shape that do not have their defaults."""
    values = ((field, getattr(item, field.name)) for field in dataclasses.fields(item))
    keys = {field.name: value for field, value in values if value != field.default}
    if "circle" in keys:
        keys["circle"] = dict(zip(CIRCLE_KEYS, keys["circle"], strict=True))
    return keys


def _json_text(document: dict[str, Any]) -> str:
    """With each key on a line of its own, and each hotspot and shape too."""
    lines = []
    for key, value in document.items():
        if isinstance(value, list):
            lines.append(f' "{key}": [\n' + ",\n".join(f"  {json.dumps(item)}" for item in value) + "\n ]")
        else:
            lines.append(f' "{key}": {json.dumps(value)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"
