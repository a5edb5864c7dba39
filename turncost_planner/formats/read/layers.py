"""Choosing the reader for a field file."""

from __future__ import annotations

from pathlib import Path

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.documents import parse_json
from turncost_planner.formats.parsing.text import check_readable, decode, read_bytes
from turncost_planner.formats.read.features import Layer
from turncost_planner.formats.read.geojson import read_geojson
from turncost_planner.formats.read.gpx import read_gpx
from turncost_planner.formats.read.ground_station import read_qgc_plan, read_waypoints
from turncost_planner.formats.read.kml import read_kml, unzip_kml
from turncost_planner.formats.read.raster import find_raster, read_raster
from turncost_planner.formats.read.table import find_header, missing_header, read_table
from turncost_planner.formats.read.tsplib import read_tsplib
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located

_TABLES = (".csv", ".tsv", ".txt")
_JSON = (".geojson", ".json", ".plan")
_READERS = {".kml": read_kml, ".kmz": read_kml, ".gpx": read_gpx, ".tsp": read_tsplib, ".waypoints": read_waypoints}
FIELD_EXTENSIONS = (*_TABLES, *_JSON, *_READERS)
_NOT_UTF8 = "is not UTF-8, so its text may be garbled; --encoding names its code page"
_ADVICE = {
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "save the sheet as CSV"),
    **dict.fromkeys((".shp", ".gpkg", ".osm"), "export it as GeoJSON"),
    **dict.fromkeys((".yaml", ".yml"), "a mission comes first on the command line, and a map after --map"),
}


def read_layer(path: Path, options: ReadOptions) -> Layer:
    suffix = path.suffix.lower()
    with located(path):
        check_readable(path)
        if suffix not in FIELD_EXTENSIONS:
            advice = _ADVICE.get(suffix, f"use one of {', '.join(FIELD_EXTENSIONS)}")
            raise InputError(f"cannot read {suffix or 'extensionless'} files here; {advice}")
        data = read_bytes(path)
        text, guessed = decode(unzip_kml(data) if suffix == ".kmz" else data, options.encoding)
        try:
            if suffix in _TABLES:
                layer = _read_delimited(text, options)
            else:
                layer = _read_json(text, suffix) if suffix in _JSON else _READERS[suffix](text)
        except InputError as error:
            raise type(error)(f"{error}. The file {_NOT_UTF8}" if guessed else error) from None
    layer.name = str(path)
    if guessed:
        layer.warnings.append(_NOT_UTF8)
    return layer


def _read_json(text: str, suffix: str) -> Layer:
    document = parse_json(text)
    keys = document if isinstance(document, dict) else {}
    if suffix == ".plan" or "fileType" in keys:
        return read_qgc_plan(document)
    if "type" not in keys and ("hotspots" in keys or "obstacles" in keys):
        raise InputError("is a mission file: it comes first on the command line, with no flag")
    return read_geojson(document)


def _read_delimited(text: str, options: ReadOptions) -> Layer:
    if text.lstrip().startswith("QGC WPL"):
        return read_waypoints(text)
    if header := find_header(text):
        return read_table(text, header)
    if start := find_raster(text, options.cell_size):
        return read_raster(text, *start, options.cell_size)
    raise missing_header(text)
