"""Leaving out positions at 0, 0, which is what a GPS without a fix records."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.read.features import Layer, joined, track
from turncost_planner.model.errors import InputError

NO_FIX = "0, 0, which a GPS records when it has no fix"
# A zero that has been through another coordinate system is no longer exact.
_NEARLY_ZERO = 1e-5


def is_zero(points: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray((np.abs(points) <= _NEARLY_ZERO).all(axis=1))


def drop_unfixed(layer: Layer, near: float) -> None:
    """Remove each point and corner at 0, 0, and note its feature as `unfixed`.

    Zero is a true position if another of the layer's lies within `near` of it, as in a simulator's world. A geofence
    is left whole, and is refused later.
    """
    points, owners = shapely.get_coordinates([feature.shape for feature in layer.features], return_index=True)
    zero = is_zero(points)
    if layer.exact or not zero.any() or (np.abs(points[~zero]).max(axis=1) < near).any():
        return
    for index in np.unique(owners[zero]).tolist():
        feature = layer.features[index]
        if feature.role not in ("inclusion", "exclusion"):
            feature.shape = joined([rest for part in feature.parts if (rest := _without_zeros(part)) is not None])
            layer.unfixed.append(feature.place if feature.shape.is_empty else f"part of {feature.place}")
    layer.features = [feature for feature in layer.features if not feature.shape.is_empty]


def check_has_a_fix(layer: Layer) -> None:
    if layer.unfixed and not layer.features:
        raise InputError(f"every position in it is {NO_FIX}")


def _without_zeros(part: shapely.Geometry) -> shapely.Geometry | None:
    """What is left of a point, line or polygon. A polygon with too few corners left is a line or a point."""
    rings = shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part]
    outline, *holes = (
        [(x, y) for x, y in points[~is_zero(points)].tolist()] for points in map(shapely.get_coordinates, rings)
    )
    if isinstance(part, shapely.Polygon) and len(set(outline)) > 2:
        return shapely.Polygon(outline, [hole for hole in holes if len(set(hole)) > 2])
    return track(outline) if outline else None
