"""Catching longitudes and latitudes in columns called x and y, which would be flown as metres."""

from __future__ import annotations

import re
from enum import Enum, auto

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.read.features import Axes, Layer, Position, plain_name
from turncost_planner.formats.site.no_fix import is_zero
from turncost_planner.formats.site_size import LEAST_SITE

_ARCGIS_COLUMN = re.compile(r"point[xy]|objectid|globalid")
_METRIC_COLUMN = re.compile(r".*(?:x|y|easting|northing)(?:m|metres|meters)")
# In degrees: the width of a large state, and of a continent.
_STATE, _CONTINENT = 10, 60


class Suspicion(Enum):
    """How much a layer's x and y look like degrees."""

    NONE = auto()
    POSSIBLE = auto()
    LIKELY = auto()


def suspicion_of_degrees(layer: Layer, site: Position | None = None) -> Suspicion:
    """Judge x and y by their size, their spread and their decimals. `site` is a nearby longitude and latitude.

    A site in metres begins near its zero and is at least some metres wide. One in degrees is a speck far from zero,
    and needs many decimals. The unit square is neither, and is left alone.
    """
    columns = list(map(plain_name, layer.header))
    if layer.axes is Axes.LOCAL or sum(bool(_METRIC_COLUMN.fullmatch(name)) for name in columns) >= 2:
        return Suspicion.NONE
    points = _without_strays(shapely.get_coordinates([feature.shape for feature in layer.features]))
    if not len(points) or np.abs(points).max(axis=0).min() > 90 or not 1 < np.abs(points).max() <= 360:
        return Suspicion.NONE
    if site is not None and np.abs(site).max() > 2 and any(np.abs(points - site[::way]).max() < 1 for way in (1, -1)):
        return Suspicion.LIKELY
    width, away = np.ptp(points, axis=0).max(), np.abs(points).max(axis=1).min()
    is_fine, is_from_arcgis = _needs_decimals(points, 4), any(map(_ARCGIS_COLUMN.fullmatch, columns))
    has_decimals = _needs_decimals(points, 1 if is_from_arcgis or away > 10 * width else 2)
    if away < 2 * width or not has_decimals:
        return Suspicion.NONE
    is_speck = (is_fine and away > 4 * width > 0) or (_needs_decimals(points, 2) and away > 20 * width > 0)
    if 0 < width < LEAST_SITE or (width < _STATE and (is_from_arcgis or is_speck)):
        return Suspicion.LIKELY
    is_possible = (is_fine or is_from_arcgis) and width < _CONTINENT
    return Suspicion.POSSIBLE if is_possible or 0 < 10 * width < away else Suspicion.NONE


def _without_strays(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The points but for those at 0, 0 and a few far from the rest, such as -9999, which would hide a speck."""
    points = points[~is_zero(points)]
    if len(points) < 4:
        return points
    away = np.abs(points - np.median(points, axis=0)).max(axis=1)
    usual = np.sort(away)[int(0.75 * len(away)) - 1]
    return points[away <= 20 * usual] if usual else points


def _needs_decimals(points: NDArray[np.float64], count: int) -> bool:
    """Whether many of the numbers have at least this many decimals."""
    scaled = points * 10 ** (count - 1)
    return bool(np.mean(np.abs(scaled - np.rint(scaled)) > 1e-6) >= 0.5)
