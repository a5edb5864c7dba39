"""Finding the rasters that a name stands for: one file, or a folder of tiles."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path

from turncost_planner.formats.parsing.ascii_grid import check_ascii_start
from turncost_planner.formats.parsing.text import check_readable
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most
from turncost_planner.model.notes import located

MAX_TILES = 2_000
_TILE_ENDINGS = (".tif", ".tiff", ".asc", ".flt", ".bil", ".hgt", ".hgt.zip", ".img", ".dt0", ".dt1", ".dt2")
_NOT_TILES = {
    (".vrt",): "a VRT may name any file or address, so it is not read: give its tiles, or their folder",
    (".zip", ".gz", ".7z", ".tar"): "is an archive: unpack it, and give the raster or the folder",
    (".png", ".jpg", ".jpeg", ".webp", ".pdf"): "is a picture, not heights: export the elevation model as a GeoTIFF",
    (".las", ".laz"): "is a point cloud: make a GeoTIFF of it, as with PDAL or QGIS",
}
# The folder of an ESRI binary grid holds this file.
_GRID_HEADER = "hdr.adf"


def raster_files(names: Sequence[Path]) -> list[Path]:
    """The files that these names stand for, in their order, and each only once."""
    files = []
    for name in names:
        with located(name):
            # Path.is_dir raises on a name that is too long.
            files += _in_folder(name) if os.path.isdir(name) else [name]  # noqa: PTH112
    require_at_most(len(files), MAX_TILES, "tiles")
    for file in files:
        with located(file):
            _check_file(file)
    return list(dict.fromkeys(files))


def _check_file(file: Path) -> None:
    """Refuse what people often try in place of a raster, with a better cure than GDAL could give."""
    check_readable(file, math.inf)
    name = file.name.lower()
    if not file.stat().st_size:
        raise InputError("is empty")
    for endings, refusal in _NOT_TILES.items():
        if name.endswith(endings) and not name.endswith(_TILE_ENDINGS):
            raise InputError(refusal)
    if name.endswith(".asc"):
        check_ascii_start(file)


def _in_folder(folder: Path) -> list[Path]:
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    grid = [file for file in files if file.name.lower() == _GRID_HEADER]
    if tiles := grid or [file for file in files if file.name.lower().endswith(_TILE_ENDINGS)]:
        return tiles
    raise InputError(f"is a folder without rasters, whose names end in {', '.join(_TILE_ENDINGS)}")
