"""One raster file of heights: whether it holds heights at all, their unit, and where it lies."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np
import pyproj
from numpy.typing import NDArray

from turncost_planner.formats.options import HEIGHT_UNITS
from turncost_planner.formats.parsing.ascii_grid import check_ascii_grid
from turncost_planner.formats.parsing.gdal_raster import CellWindow, RasterProcess
from turncost_planner.formats.site.terrain.placing import CellPlacing, systems_in
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Origin
from turncost_planner.model.notes import counted, located

# No ground on Earth is lower or higher, in metres. Such a value stands for "no data", or is in another unit.
LOWEST_GROUND, HIGHEST_GROUND = -500.0, 9_000.0
UNIT_NAMES = {"m": "metres", "ft": "feet", "us-ft": "US survey feet"}
# How files spell a unit, in lower case and with letters only.
_SPELLINGS = {
    "m": "m|met(er|re)s?(a?m?sl|above.*)?|ma?m?sl",
    "ft": "(international|intl)?(ft|foot|feet)(international|intl)?",
    "us-ft": "us(survey)?(ft|foot|feet)|(ft|foot|feet)us(survey)?|survey(ft|foot|feet)",
}
_NO_UNIT = ("", "unknown", "none", "unspecified", "undefined")
_PICTURE_BANDS = {"red", "green", "blue", "palette"}


class HeightTile:
    """An opened raster. `given_unit` overrides the file's own, and `given_system` holds if the file states none.

    `warnings` and `impossible`, the number of cells whose height no ground has, grow as it is read.
    """

    def __init__(self, path: Path, gdal: RasterProcess, given_unit: str | None, given_system: pyproj.CRS | None):
        self.path, self._gdal = path, gdal
        self.warnings: list[str] = []
        self.impossible = 0
        with located(path):
            self._header = gdal.header(path)
            self._check_holds_heights(given_unit)
            stated_system, vertical = systems_in(self._header.crs)
            self.system = stated_system or given_system
            self.uses_given_system = stated_system is None and given_system is not None
            stated_unit = self._stated_unit(vertical, given_unit)
        self.unit, self.is_unit_assumed = given_unit or stated_unit or "m", not (given_unit or stated_unit)
        if stated_unit and not math.isclose(HEIGHT_UNITS[stated_unit], HEIGHT_UNITS[self.unit], rel_tol=1e-3):
            self.warnings.append(
                f"says that its heights are in {UNIT_NAMES[stated_unit]}, but terrain_unit makes them "
                f"{UNIT_NAMES[self.unit]}"
            )
        self.whole = CellWindow(0, self._header.rows, 0, self._header.columns)

    def placed_at(self, origin: Origin | None) -> CellPlacing:
        with located(self.path):
            return CellPlacing(self._header, self.system, origin)

    def heights(self, window: CellWindow) -> NDArray[np.float32]:
        """The heights of a window in metres, with NaN where they are unknown."""
        with located(self.path):
            if self._header.driver == "AAIGrid":
                check_ascii_grid(self.path, self.whole.size)
            heights = self._gdal.cells(self.path, window)
        heights *= HEIGHT_UNITS[self.unit]
        is_impossible = heights < LOWEST_GROUND
        is_impossible |= heights > HIGHEST_GROUND
        self.impossible += int(np.count_nonzero(is_impossible))
        heights[is_impossible] = np.nan
        return heights

    def _check_holds_heights(self, given_unit: str | None) -> None:
        header, cure = self._header, "export the elevation model itself, as a GeoTIFF with one band"
        if _PICTURE_BANDS & set(header.colours):
            raise InputError(f"is a picture in colour, not heights: {cure}")
        if "complex" in header.number_type:
            raise InputError(f"holds complex numbers, not heights: {cure}")
        if (
            header.number_type == "uint8"
            and (header.scale, header.offset) == (1, 0)
            and not (header.unit or given_unit)
        ):
            raise InputError(
                f"has only the values 0 to 255, like a grey picture or a hillshade: {cure}, "
                "or say with --terrain-unit that they are heights"
            )
        if not (math.isfinite(header.scale) and math.isfinite(header.offset) and header.scale):
            raise InputError(
                f"has a scale of {header.scale:g} and an offset of {header.offset:g}, which give no heights"
            )
        if (bands := sum(colour != "alpha" for colour in header.colours)) > 1:
            self.warnings.append(f"has {counted(bands, 'band')}, and the first was taken for the heights")

    def _stated_unit(self, vertical: pyproj.CRS | None, given_unit: str | None) -> str | None:
        axis = vertical.axis_info[0] if vertical else None
        if axis and axis.direction == "down":
            raise InputError("holds depths, not heights")
        name = self._header.unit or (axis.unit_name if axis else "")
        letters = re.sub("[^a-z]", "", name.lower())
        unit = next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, letters)), None)
        if unit is None and letters not in _NO_UNIT:
            if given_unit is None:
                raise InputError(
                    f"says that its values are in {name!r:.40}; if they are heights in metres or feet, "
                    "say so with --terrain-unit"
                )
            self.warnings.append(f"says that its values are in {name!r:.40}, but terrain_unit overrides that")
        return unit
