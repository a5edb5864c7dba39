"""A raster of heights, such as the ground's or the treetops', placed in the mission's frame."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turncost_planner.model import limits
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.settings import number

_Floats = NDArray[np.float64]
# A projection is followed by a polynomial of this degree, which is fitted to a lattice of this many points a side.
_DEGREE, _LATTICE = 4, 9
# The share of a cell by which that polynomial may be off.
_MOST_MISFIT = 0.01


class _Warp(NamedTuple):
    """A smooth mapping of the plane, as a polynomial about `centre`."""

    centre: _Floats
    scale: float
    degree: int
    coefficients: _Floats

    @classmethod
    def fitted(cls, points: _Floats, images: _Floats, degree: int) -> _Warp:
        unfitted = cls(points.mean(axis=0), float(np.ptp(points, axis=0).max()), degree, np.empty(0))
        coefficients = np.linalg.lstsq(unfitted._terms(points).T, images, rcond=None)[0]
        return unfitted._replace(coefficients=np.asarray(coefficients, float))

    def __call__(self, points: ArrayLike) -> _Floats:
        return np.asarray(np.einsum("tp,ta->pa", self._terms(points), self.coefficients))

    def _terms(self, points: ArrayLike) -> _Floats:
        x, y = ((np.asarray(points, dtype=float).reshape(-1, 2) - self.centre) / self.scale).T
        terms = [np.ones_like(x)]
        for degree in range(1, self.degree + 1):
            terms += [*(term * x for term in terms[-degree:]), terms[-1] * y]
        return np.array(terms)


@dataclass(frozen=True, eq=False)
class HeightMap:
    """Heights in metres as `heights[row, column]`, bottom row first. NaN is unknown, and so is all outside.

    `origin` is the x, y and yaw of the lower-left corner of cell (0, 0), and `resolution` the metres across a cell.
    A height is that of its cell's centre, and is read bilinearly between the centres.
    """

    heights: NDArray[np.float32] = field(repr=False)
    resolution: float
    origin: Sequence[float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        given = np.asarray(self.heights)
        if given.ndim != 2 or min(given.shape) < 2 or given.dtype.kind not in "fiu":
            raise InputError("a height map must be a two-dimensional array of numbers with at least 2 by 2 cells")
        limits.require_at_most(given.size, limits.MAX_HEIGHT_CELLS, "cells of a height map")
        if np.shape(self.origin) != (3,):
            raise InputError(f"a height map's origin must be (x, y, yaw), not {self.origin!r:.60}")
        # A private copy: a later change by the caller must not outdate what has been worked out from it.
        heights = np.array(np.ma.filled(np.ma.asarray(self.heights, np.float32), np.nan), order="C")
        heights[np.isinf(heights)] = np.nan
        heights.flags.writeable = False
        object.__setattr__(self, "heights", heights)
        object.__setattr__(self, "resolution", number(self.resolution, "a height map's resolution", 1e-3, 1e4))
        object.__setattr__(self, "origin", tuple(number(value, "a height map's origin") for value in self.origin))

    def heights_at(self, points: ArrayLike) -> _Floats:
        """The height at each (x, y). It is NaN unless all four cells round the point are known."""
        rows, columns = self.heights.shape
        u, v = self._to_cells(points).T
        is_inside = (u >= 0) & (u <= columns - 1) & (v >= 0) & (v <= rows - 1)
        u, v = np.where(is_inside, u, 0.0), np.where(is_inside, v, 0.0)
        column, row = np.minimum(u.astype(np.int64), columns - 2), np.minimum(v.astype(np.int64), rows - 2)
        u, v, cells = u - column, v - row, self.heights
        lower = (1 - u) * cells[row, column] + u * cells[row, column + 1]
        upper = (1 - u) * cells[row + 1, column] + u * cells[row + 1, column + 1]
        return np.where(is_inside, (1 - v) * lower + v * upper, np.nan)

    @cached_property
    def _warps(self) -> tuple[_Warp, _Warp]:
        """From metres to cells, and back. `projected_height_map` sets others."""
        x, y, yaw = self.origin
        east, north = self.resolution * math.cos(yaw), self.resolution * math.sin(yaw)
        cells = _lattice(self.heights.shape)
        points = (cells + 0.5) @ np.array([[east, north], [-north, east]]) + (x, y)
        return _Warp.fitted(points, cells, 1), _Warp.fitted(cells, points, 1)

    def _to_cells(self, points: ArrayLike) -> _Floats:
        return self._warps[0](points)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        return self.heights.shape, _placing(self), hashlib.sha256(self.heights.data).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeightMap) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


def projected_height_map(heights: ArrayLike, metres_of: Callable[[_Floats], _Floats]) -> HeightMap:
    """A height map that keeps the cells of a raster in another coordinate system, so that no height is resampled.

    `metres_of` gives the (x, y) of each (column, row), where whole numbers are the centres of cells. The rows may
    run either way. The map's `resolution` is a cell's shorter side, and its `origin` has no meaning.
    """
    cells = _lattice(np.shape(heights))
    points, middle = metres_of(cells), cells[len(cells) // 2]
    if not np.isfinite(points).all():
        raise InputError("the raster cannot be placed at the mission's origin")
    sides = metres_of(middle + np.eye(2)) - metres_of(middle[None])
    made = HeightMap(np.asanyarray(heights), float(np.hypot(*sides.T).min()))
    warps = _Warp.fitted(points, cells, _DEGREE), _Warp.fitted(cells, points, _DEGREE)
    if np.abs(warps[0](points) - cells).max() > _MOST_MISFIT:
        raise LimitError("the raster's coordinate system bends too much across the site: reproject it, as to UTM")
    vars(made)["_warps"] = warps
    return made


def with_heights(height_map: HeightMap, heights: ArrayLike) -> HeightMap:
    """A map of other heights for the same cells."""
    made = HeightMap(np.asarray(heights), height_map.resolution, height_map.origin)
    vars(made)["_warps"] = height_map._warps
    return made


def cells_at(height_map: HeightMap, points: ArrayLike) -> _Floats:
    """The (column, row) of each (x, y). Whole numbers are the centres of cells."""
    return height_map._to_cells(points)


def places_of(height_map: HeightMap, cells: ArrayLike) -> _Floats:
    """The (x, y) of each (column, row)."""
    return height_map._warps[1](cells)


def share_cells(first: HeightMap, second: HeightMap) -> bool:
    """Whether two maps have the same cells at the same places."""
    return first.heights.shape == second.heights.shape and _placing(first) == _placing(second)


def _placing(height_map: HeightMap) -> bytes:
    return height_map._warps[1].coefficients.tobytes()


def _lattice(shape: tuple[int, ...]) -> _Floats:
    columns, rows = (np.linspace(-0.5, count - 0.5, _LATTICE) for count in shape[::-1])
    return np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
