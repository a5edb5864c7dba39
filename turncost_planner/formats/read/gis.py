"""Shapefiles, alone or zipped, and GeoPackages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely

from turncost_planner.formats.parsing.archives import unzip
from turncost_planner.formats.parsing.gdal import GdalLayer, read_with_gdal
from turncost_planner.formats.parsing.text import MAX_FILE_BYTES, NOT_UTF8, decode, read_bytes
from turncost_planner.formats.read.contents import offering_parts
from turncost_planner.formats.read.features import (
    Axes,
    Feature,
    Layer,
    is_named,
    joined,
    no_such_part,
    single_shapes,
    with_holes,
)
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most
from turncost_planner.model.notes import listed, located

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# Indexes and descriptions that come with a shapefile, and hold none of its data.
_BESIDE_A_SHAPEFILE = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".xml", ".ds_store")
# The byte of a .dbf that names its code page, and the values of it that say nothing.
_CODE_PAGE_BYTE, _NO_CODE_PAGE = slice(29, 30), (b"", b"\0", b"\x57")
MAX_SHAPEFILES = 20


def companions(path: Path, suffixes: tuple[str, ...]) -> dict[str, bytes]:
    """The files beside this one that share its name, by their extension."""
    found = {}
    for suffix in suffixes:
        for other in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if suffix not in found and other.exists():
                with located(other.name):
                    found[suffix] = read_bytes(other)
    require_at_most(sum(map(len, found.values())), MAX_FILE_BYTES, "bytes with the files that belong to it")
    return found


def read_shapefile(path: Path, encoding: str | None) -> Layer:
    return _shapefile(companions(path, (path.suffix, *_SHAPEFILE[1:])), path.suffix, encoding)


def read_zipped_shapefiles(data: bytes, part: str | None, encoding: str | None) -> list[Layer]:
    members, others = unzip(data, "zip archive", lambda name: name.endswith(_SHAPEFILE))
    sets: dict[PurePosixPath, dict[str, bytes]] = {}
    for member, content in members.items():
        sets.setdefault(PurePosixPath(member).with_suffix(""), {})[PurePosixPath(member).suffix.lower()] = content
    others += [f"{name}{suffix}" for name, files in sets.items() if ".shp" not in files for suffix in files]
    names = [name for name, files in sets.items() if ".shp" in files]
    if not names:
        raise InputError(f"holds no shapefile, but {listed(others) or 'nothing'}; unpack it")
    chosen = [name for name in names if is_named(part, name.name, f"{name.name}.shp", str(name))]
    if part is not None and not chosen:
        raise no_such_part(part, (name.name for name in names))
    require_at_most(len(chosen), MAX_SHAPEFILES, "shapefiles in one archive")
    layers = []
    for name in chosen:
        with located(f"{name}.shp"):
            layers.append(_shapefile(sets[name], ".shp", encoding))
            layers[-1].name = name.name
    if unread := [name for name in others if not name.lower().endswith(_BESIDE_A_SHAPEFILE)]:
        layers[0].warnings.append(f"ignored what is no shapefile: {listed(unread)}")
    return layers


def read_geopackage(path: Path, data: bytes, part: str | None) -> list[Layer]:
    # A program that has the file open keeps its latest changes in the second one.
    files = dict(
        zip(("file.gpkg", "file.gpkg-wal"), (data, *companions(path, (f"{path.suffix}-wal",)).values()), strict=False)
    )
    only = {} if part is None else {"layers": [part.strip().casefold()]}
    found, warnings = read_with_gdal("GPKG", files, {}, **only)
    chosen = [table for table in found if is_named(part, table.name)]
    if part is not None and not chosen:
        raise no_such_part(part, (table.name for table in found))
    tables, layers = [table.name for table in chosen if table.shapes is None], []
    with offering_parts([repr(table.name) for table in chosen if table.shapes is not None]):
        for table in (table for table in chosen if table.shapes is not None):
            with located(f"layer {table.name!r}"):
                layers.append(layer_of(table))
    if not layers:
        others = [repr(table.name) for table in found if table.name not in tables]
        cure = f"its other layers are {listed(others, 60)}" if others else "save a table of positions as CSV"
        raise InputError(f"has no points, lines or polygons in {listed(list(map(repr, tables))) or 'it'}; {cure}")
    # QGIS keeps its colours and symbols in this one.
    if tables := [name for name in tables if name != "layer_styles"]:
        warnings.append(f"ignored the layers without geometry: {listed(tables)}")
    layers[0].warnings += warnings
    return layers


def _shapefile(files: Mapping[str, bytes], main: str, encoding: str | None) -> Layer:
    states_code_page = ".cpg" in files or files.get(".dbf", b"")[_CODE_PAGE_BYTE] not in _NO_CODE_PAGE
    copies = {"file.shp": files[main]} | {
        f"file{suffix}": files[suffix] for suffix in _SHAPEFILE[1:] if suffix in files
    }
    config = {} if ".shx" in files else {"SHAPE_RESTORE_SHX": "YES"}
    # Latin-1 keeps every byte, so that the text can be decoded here as that of any other file is.
    (found,), warnings = read_with_gdal(
        "ESRI Shapefile", copies, config, encoding=None if states_code_page else "latin1"
    )

    def recoded(value: Any) -> Any:
        if states_code_page or not isinstance(value, str) or value.isascii():
            return value
        text, is_guess = decode(value.encode("latin1") + b" .", encoding)
        if is_guess and NOT_UTF8 not in warnings:
            warnings.append(NOT_UTF8)
        return text[:-2]

    layer = layer_of(
        found._replace(name=""), lambda row: dict(zip(map(recoded, found.fields), map(recoded, row), strict=True))
    )
    for feature in layer.features:
        if len(feature.parts) > 1 and all(isinstance(part, shapely.Polygon) for part in feature.parts):
            # A shapefile's holes run anticlockwise. GDAL makes a polygon of one that crosses the edge of its part.
            feature.shape = joined(with_holes(feature.parts, [part.exterior.is_ccw for part in feature.parts]))
    layer.warnings += warnings
    if ".dbf" not in files:
        layer.warnings.append("has no .dbf beside it, and so no names, counts or heights")
    if ".prj" in files and layer.crs is None:
        layer.warnings.append("its .prj names no known coordinate system")
    return layer


def layer_of(found: GdalLayer, properties: Callable[[list[Any]], dict[str, Any]] | None = None) -> Layer:
    """A layer that GDAL has read. `properties` makes them from a row, in place of one for each field."""
    # A GeoPackage must name a system, and has two for "none".
    layer = Layer(Axes.UNNAMED, name=found.name, crs=None if "Undefined" in (found.crs or "")[:40] else found.crs)
    layer.records = len(found.ids)
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(np.array(found.shapes, object), on_invalid="ignore")
    for number, row, text, shape in zip(found.ids, found.rows, found.shapes or (), shapes, strict=True):
        place, parts = f"feature {number}", single_shapes(shape)
        if parts:
            values = properties(row) if properties else dict(zip(found.fields, row, strict=True))
            layer.add(Feature(joined(parts), place, values))
        elif text and shape is None:
            layer.skipped.append(f"{place}: its shape is not valid, such as a ring that is not closed")
        else:
            layer.ignored["empty feature"] += 1
    return layer
