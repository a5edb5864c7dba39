"""Choosing the reader for a field file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path, PurePosixPath

from turncost_planner.formats.file_names import split_name
from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.archives import unzip
from turncost_planner.formats.parsing.documents import parse_json
from turncost_planner.formats.parsing.text import NOT_UTF8, check_readable, decode, read_bytes
from turncost_planner.formats.read import corner_list, gis, raster
from turncost_planner.formats.read.features import Layer, is_named, no_such_part
from turncost_planner.formats.read.geojson import read_geojson
from turncost_planner.formats.read.gpx import read_gpx
from turncost_planner.formats.read.ground_station import read_qgc_plan
from turncost_planner.formats.read.header import find_header, missing_header, text_candidates
from turncost_planner.formats.read.kml import read_kml
from turncost_planner.formats.read.mission_items import read_waypoints
from turncost_planner.formats.read.osm import read_osm
from turncost_planner.formats.read.table import read_delimited
from turncost_planner.formats.read.tsplib import read_tsplib
from turncost_planner.formats.read.workbook import read_workbook
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located

_TABLES = (".csv", ".tsv", ".txt", ".asc")
_JSON = (".geojson", ".json", ".plan")
_WITH_PARTS = (".kml", ".kmz", ".xlsx", ".ods", ".gpkg", ".zip")
_READERS = {
    ".osm": read_osm,
    ".tsp": read_tsplib,
    ".waypoints": read_waypoints,
    ".poly": corner_list.read_poly,
    ".fen": corner_list.read_fen,
}
FIELD_EXTENSIONS = (*_TABLES, *_JSON, *_WITH_PARTS, ".shp", ".gpx", *_READERS)
_ADVICE = {
    ".xls": "save it as .xlsx or CSV",
    ".pbf": "export the site as .osm or GeoJSON",
    **dict.fromkeys((".dbf", ".shx", ".prj"), "name the .shp that it belongs to"),
    **dict.fromkeys((".yaml", ".yml"), "a mission comes first on the command line, and a map after --map"),
}


def read_layers(name: str | Path, options: ReadOptions, reads_tracks: bool) -> list[Layer]:
    """The file's documents, layers or sheets, each in its own coordinates; or the part that `FILE#NAME` picks.

    With `reads_tracks`, the GPS tracks of GPX and KML are lines. Without it they are counted as ignored.
    """
    path, part = split_name(name)
    suffix = path.suffix.lower()
    with located(path):
        check_readable(path)
        if suffix not in FIELD_EXTENSIONS:
            advice = _ADVICE.get(suffix, f"use one of {', '.join(FIELD_EXTENSIONS)}")
            raise InputError(f"cannot read {suffix or 'extensionless'} files here; {advice}")
        if part is not None and suffix not in _WITH_PARTS:
            raise no_such_part(part, ())
        data = read_bytes(path)
        if suffix in (".kml", ".kmz"):
            return _read_documents(data, suffix, part, options, reads_tracks)
        if suffix == ".gpx":
            return [_read_text(data, options, lambda text: read_gpx(text, reads_tracks))]
        if suffix in (".xlsx", ".ods"):
            return read_workbook(data, suffix, part, options)
        if suffix == ".gpkg":
            return gis.read_geopackage(path, data, part)
        if suffix == ".zip":
            return gis.read_zipped_shapefiles(data, part, options.encoding)
        if suffix == ".shp":
            return [gis.read_shapefile(path, options.encoding)]
        if suffix in _TABLES:
            return [_read_text(data, options, lambda text: _read_lines(text, path, options))]
        return [_read_text(data, options, _READERS.get(suffix) or (lambda text: _read_json(text, suffix)))]


def _read_text(data: bytes, options: ReadOptions, read: Callable[[str], Layer]) -> Layer:
    text, guessed = decode(data, options.encoding)
    try:
        layer = read(text)
    except InputError as error:
        raise type(error)(f"{error}. The file {NOT_UTF8}" if guessed else error) from None
    if guessed:
        layer.warnings.append(NOT_UTF8)
    return layer


def _read_documents(
    data: bytes, suffix: str, part: str | None, options: ReadOptions, reads_tracks: bool
) -> list[Layer]:
    documents = unzip(data, "KMZ archive", lambda name: name.endswith(".kml"))[0] if suffix == ".kmz" else {"": data}
    if not documents:
        raise InputError("holds no KML file")
    layers, folders, faults = list[Layer](), list[str](), list[str]()
    for name, content in documents.items():
        title = PurePosixPath(name).stem if len(documents) > 1 else None

        def read(text: str, title: str | None = title) -> Layer:
            layer, names = read_kml(text, part, title, reads_tracks)
            folders.extend(names)
            return layer

        try:
            layers.append(_read_text(content, options, read))
        except InputError as error:
            if title is None or type(error) is not InputError:
                raise
            faults.append(f"{name}: {error}")
    if not layers:
        raise InputError(faults[0])
    if part is not None and not is_named(part, *folders):
        raise no_such_part(part, folders)
    layers[0].skipped += faults
    return layers


def _read_json(text: str, suffix: str) -> Layer:
    document = parse_json(text)
    keys = document if isinstance(document, dict) else {}
    if suffix == ".plan" or "fileType" in keys:
        return read_qgc_plan(document)
    if "type" not in keys and keys.keys() & {"hotspots", "obstacles", "areas", "lines", "no_spray", "no_fly"}:
        raise InputError("is a mission file: it comes first on the command line, with no flag")
    return read_geojson(document)


def _read_lines(text: str, path: Path, options: ReadOptions) -> Layer:
    if text.lstrip().startswith("QGC WPL"):
        return read_waypoints(text)
    if raster.is_esri_grid(text):
        layer = raster.read_esri_grid(text, options.cell_size)
        layer.crs = next((decode(data)[0] for data in gis.companions(path, (".prj",)).values()), None)
        return layer
    candidates = text_candidates(text)
    if header := find_header(candidates, options.columns):
        return read_delimited(text, header, options)
    if start := raster.find_raster(text, options.cell_size):
        return raster.read_raster(text, *start, options.cell_size)
    if corner_list.is_fen(text):
        return corner_list.read_fen(text)
    raise missing_header(candidates, options.columns)
