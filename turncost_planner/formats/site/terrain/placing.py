"""Where the cells of a raster lie in the mission's metres."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from turncost_planner.formats.parsing.gdal_raster import RasterHeader
from turncost_planner.formats.site.coordinate_systems import parse_crs
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Origin

_Floats = NDArray[np.float64]
# What GDAL gives a file that does not say where it lies.
_NOWHERE = [1, 0, 0, 0, 1, 0]


@lru_cache(maxsize=16)
def systems_in(wkt: str | None) -> tuple[pyproj.CRS | None, pyproj.CRS | None]:
    """The horizontal and the vertical part of a raster's coordinate system. A local one counts as none."""
    try:
        whole = pyproj.CRS.from_wkt(wkt) if wkt else None
    except pyproj.exceptions.CRSError:
        raise InputError("its coordinate system cannot be understood") from None
    parts = [] if whole is None else whole.sub_crs_list or [whole]
    if not parts or parts[0].is_engineering:
        return None, None
    return parse_crs(parts[0].to_wkt()), next((part for part in parts[1:] if part.is_vertical), None)


@lru_cache(maxsize=16)
def _from_globe(wkt: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(4326, wkt, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError("its coordinate system cannot be converted to WGS 84") from None


class CellPlacing:
    """Converts between (x, y) in the mission's metres and a raster's (column, row), which is whole at a cell's centre.

    A raster without a `system` is in the mission's metres already.
    """

    def __init__(self, header: RasterHeader, system: pyproj.CRS | None, origin: Origin | None):
        matrix = np.reshape(header.transform, (2, 3))
        if header.transform == _NOWHERE or not np.isfinite(matrix).all() or not np.linalg.det(matrix[:, :2]):
            raise InputError("does not say where its cells lie: export it with its position, as a GeoTIFF")
        self._steps, self._first = matrix[:, :2].T, matrix @ (0.5, 0.5, 1)
        self._middle = self._first + np.array([header.columns - 1, header.rows - 1]) / 2 @ self._steps
        self._projections = None
        # A whole turn in the raster's unit of longitude, if it has one.
        self._turn = None
        if system is None:
            return
        if origin is None:
            raise InputError(
                f"is in {system.name:.60}, but the mission is in metres from nowhere; --origin LATITUDE,LONGITUDE "
                "says where (0, 0) lies, or --crs names the system of the other files"
            )
        self._projections = LocalFrame(origin), _from_globe(system.to_wkt())
        if system.is_geographic:
            self._turn = math.tau / system.axis_info[0].unit_conversion_factor

    def to_cells(self, points: ArrayLike) -> _Floats:
        """The (column, row) of each point. It is not finite where the raster's system does not reach."""
        places = np.asarray(points, dtype=float).reshape(-1, 2)
        with np.errstate(invalid="ignore"):
            if self._projections:
                frame, projection = self._projections
                places = np.column_stack(projection.transform(*frame.to_degrees(places).T.tolist()))
            if self._turn:
                # A raster may count longitudes from 0 to 360, or reach across the 180th meridian.
                places[:, 0] -= self._turn * np.round((places[:, 0] - self._middle[0]) / self._turn)
            return np.asarray((places - self._first) @ np.linalg.inv(self._steps))

    def to_metres(self, cells: ArrayLike) -> _Floats:
        places = np.asarray(cells, dtype=float).reshape(-1, 2) @ self._steps + self._first
        if not self._projections:
            return np.asarray(places)
        frame, projection = self._projections
        xs, ys = places.T.tolist()
        return frame.to_metres(np.column_stack(projection.transform(xs, ys, direction="INVERSE")))

    def cell_sides(self, point: ArrayLike) -> _Floats:
        """The width and the height of the cell at this point, in metres."""
        corners = self.to_metres(self.to_cells(point) + np.array([(0, 0), (1, 0), (0, 1)]))
        return np.asarray(np.hypot(*(corners[1:] - corners[0]).T))
