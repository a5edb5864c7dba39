"""The settings for reading and writing files. Light to import, since `turncost --help` lists them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from turncost_planner.model.errors import InputError
from turncost_planner.model.settings import Setting

READ_SETTINGS = {
    setting.name: setting
    for setting in (
        Setting("penalty_column", str, None, "the column or property of counts that become penalties"),
        Setting("penalty_scale", float, None, "the penalty for each count; 1 unless given", high=1e12),
        Setting("cell_size", float, None, "metres across one cell of a density raster; 10 unless given", 1e-3, 1e4),
        Setting("line_width", float, None, "make obstacles this many metres wide of lines and points", 1e-3, 1e4),
        Setting("encoding", str, None, "the code page of field files that do not state theirs, such as cp1251"),
        Setting("allow_far", bool, False, "accept a hotspot, home or obstacle file far from all the rest"),
    )
}


def checked(setting: Setting, value: Any) -> Any:
    """As Setting.check, for free text and switches too. None means the default."""
    if value is None:
        return setting.default
    if setting.choices or setting.kind not in (str, bool):
        return setting.check(value)
    if not isinstance(value, setting.kind):
        raise InputError(f"{setting.name} must be a {setting.kind.__name__}, not {value!r:.60}")
    return value


@dataclass(frozen=True)
class ReadOptions:
    penalty_column: str | None
    penalty_scale: float | None
    cell_size: float | None
    line_width: float | None
    encoding: str | None
    allow_far: bool
