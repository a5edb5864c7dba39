"""Catching positions that have lost their digits, so that many rows fall on a few places."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.read.features import Layer
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted

# Each step in degrees, with its name and the metres that it is along a meridian.
_STEPS = ((0.1, "0.1°", "11 km"), (1 / 60, "whole minutes", "1.9 km"), (0.01, "0.01°", "1.1 km"))
# A few rows may have been typed in round numbers on purpose.
_LEAST_ROUNDED_ROWS, _LEAST_WHOLE_ROWS = 4, 3
_MOST = 0.8
_SPLIT_HINT = "if its minutes and seconds have columns of their own, --columns LAT,MIN,SEC,LON,MIN,SEC names them"


def check_precision(layer: Layer, allow_far: bool) -> None:
    """Refuse rows in degrees that are heaped on whole degrees, and warn of points rounded to a kilometre or more."""
    shapes = [feature.shape for feature in layer.features if isinstance(feature.shape, shapely.Point)]
    if layer.exact or not layer.in_degrees or not shapes:
        return
    points = shapely.get_coordinates(shapes)
    is_whole = _are_multiples(points, 1)
    if is_whole.all(axis=1).mean() >= _MOST:
        whole = points[is_whole.all(axis=1)]
        places = len(np.unique(whole, axis=0))
        fault = f"whole degrees give {counted(places, 'place')} for {counted(len(whole), layer.noun)}"
        fault += ", and may be 100 km off" + (f"; {_SPLIT_HINT}" if layer.header else "")
        if len(whole) >= _LEAST_WHOLE_ROWS and not allow_far:
            raise InputError(f"{layer.name}: {fault}. If they are meant, pass --allow-far")
        layer.warnings.append(fault)
    elif len(points) >= _LEAST_ROUNDED_ROWS:
        _warn_of_rounding(layer, points, is_whole)


def _warn_of_rounding(layer: Layer, points: NDArray[np.float64], is_whole: NDArray[np.bool_]) -> None:
    for axis, name in enumerate(("longitude", "latitude")):
        # Zero is left alone, since made-up sites lie along the equator.
        if (is_whole[:, axis] & (points[:, axis] != 0)).mean() >= _MOST:
            layer.warnings.append(f"its {name}s are whole degrees, and may be 100 km off")
            return
    for step, name, distance in _STEPS:
        if _are_multiples(points, step).all(axis=1).mean() >= _MOST:
            layer.warnings.append(f"its positions are rounded to {name}, and may be up to {distance} off")
            return


def _are_multiples(points: NDArray[np.float64], step: float) -> NDArray[np.bool_]:
    return np.asarray(np.abs(points - step * np.rint(points / step)) < 1e-9)
