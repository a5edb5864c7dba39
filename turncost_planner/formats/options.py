"""The settings for reading and writing files. Light to import, since `turncost --help` lists them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_BUFFER
from turncost_planner.model.settings import Setting

# Metres in each unit that a raster's heights may have.
HEIGHT_UNITS = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}
CRS_UNUSED = "--crs was not used: each file states its own system, or is plainly in another"
READ_SETTINGS = {
    setting.name: setting
    for setting in (
        Setting("penalty_column", str, None, "the column or property of counts that become penalties"),
        Setting("penalty_scale", float, None, "the penalty for each count; 1 unless given", high=1e12),
        Setting("cell_size", float, None, "metres across one cell of a density raster; 10 unless given", 1e-3, 1e4),
        Setting("line_width", float, None, "make obstacles this many metres wide of lines and points", 1e-3, 1e4),
        Setting("encoding", str, None, "the code page of files that do not state theirs, such as cp1251"),
        Setting("allow_far", bool, False, "accept a hotspot, home or obstacle file far from all the rest"),
        Setting("columns", str, None, "a table's columns of latitude and longitude, or of x and y, as A,B"),
        Setting("crs", str, None, "the coordinate system of files that state none, such as EPSG:32610"),
        Setting("merge_within", float, None, "rows this many metres apart, or less, are one hotspot", 0, 1e4),
        Setting("obstacle_filter", list, None, "KEY or KEY=VALUE: only features that have one of these are obstacles"),
        Setting("area_filter", list, None, "KEY or KEY=VALUE: only features that have one of these are areas or lines"),
        Setting("fill_closed_lines", bool, False, "a closed line to sweep is the edge of an area, such as a pond"),
        Setting("no_spray_buffer", float, None, "the least metres kept dry round each no-spray zone", high=MAX_BUFFER),
        Setting("id_column", str, None, "the column or property that names hotspots, areas and lines"),
        Setting(
            "terrain_unit",
            str,
            None,
            "the unit of the terrain's and the surface's heights; the file's own, or else metres",
            choices=tuple(HEIGHT_UNITS),
        ),
    )
}


def checked(setting: Setting, value: Any) -> Any:
    """As Setting.check, for free text, lists of it and switches too. None means the default."""
    if value is None:
        return setting.default
    if setting.kind is list:
        texts = [value] if isinstance(value, str) else value
        if not isinstance(texts, (list, tuple)) or not all(isinstance(text, str) for text in texts):
            raise InputError(f"{setting.name} must be a text or a list of them, not {value!r:.60}")
        return [text for text in texts if text]
    if setting.choices or setting.kind not in (str, bool):
        return setting.check(value)
    if not isinstance(value, setting.kind):
        raise InputError(f"{setting.name} must be a {setting.kind.__name__}, not {value!r:.60}")
    return value


@dataclass(frozen=True)
class ReadOptions:
    """The checked value of each of READ_SETTINGS, which all the files of one command share.

    `keeps_to_fence` says that the fence will not change, so that obstacles far outside it need not be kept.
    """

    penalty_column: str | None
    penalty_scale: float | None
    cell_size: float | None
    line_width: float | None
    encoding: str | None
    allow_far: bool
    columns: str | None
    crs: str | None
    merge_within: float | None
    obstacle_filter: list[str] | None
    area_filter: list[str] | None
    fill_closed_lines: bool
    no_spray_buffer: float | None
    id_column: str | None
    terrain_unit: str | None
    keeps_to_fence: bool = False
