"""Catching positions that are valid but cannot be meant: swapped, mistyped, or from another site."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.read.features import Layer
from turncost_planner.formats.site.coordinate_systems import coordinates
from turncost_planner.geometry.projection import distances, middle
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_EXTENT
from turncost_planner.model.notes import Notes

# A stray lies this many times further from the middle than the hotspots before it.
STRAY_FACTOR = 10
STRAY_SHARE = 0.2
WARNING_DISTANCE = 1_000.0
ERROR_DISTANCE = 5_000.0
POLAR_LATITUDE = 80.0
SWAPPED = "latitude and longitude look swapped"
_OTHER_SIGNS = np.array([(-1, 1), (1, -1), (-1, -1)])
_OVERRIDE = "correct it, or pass --allow-far if it is meant"


def check_strays(layer: Layer, allow_far: bool, notes: Notes) -> None:
    """Refuse, or warn of, hotspots far from all the rest."""
    features = [feature for feature in layer.features if feature.role in (None, "waypoint", "survey waypoint")]
    if layer.exact or len(features) < 2:
        return
    points, owners = shapely.get_coordinates([feature.shape for feature in features], return_index=True)
    points, first = np.unique(points, axis=0, return_index=True)
    if layer.in_degrees:
        # The middle's two coordinates may come from different points, so take the point nearest to it.
        centre = points[distances(points, middle(points)[::-1]).argmin()]
        away = distances(points, centre)
    else:
        centre = np.median(points, axis=0)
        away = np.hypot(*(points - centre).T)
    order = np.argsort(away)
    for rank in range(max(1, len(order) - max(1, int(STRAY_SHARE * len(order)))), len(order)):
        stray, distance = order[rank], away[order[rank]]
        outside = layer.in_degrees and distance > MAX_EXTENT
        if not outside and (rank < 2 or distance < max(WARNING_DISTANCE, STRAY_FACTOR * away[order[rank - 1]])):
            continue
        place = features[owners[first[stray]]].place
        message = f"{layer.name}: {place} is {distance / 1000:,.1f} km from the other hotspots"
        if layer.in_degrees and distances(points[stray, ::-1], centre)[0] < distance / STRAY_FACTOR:
            raise InputError(f"{message}: its {SWAPPED}")
        if layer.in_degrees and distances(points[stray] * _OTHER_SIGNS, centre).min() < distance / STRAY_FACTOR:
            message += ", as if a minus sign or a hemisphere were wrong in one of them"
        if outside or (distance > ERROR_DISTANCE and not allow_far):
            raise InputError(f"{message}; {'correct it' if outside else _OVERRIDE}")
        notes.warnings.append(message)
        return


def check_not_polar(layer: Layer, allow_far: bool) -> None:
    """Refuse a site near a pole. With nothing to compare a file with, a swap still shows where it leads to a pole."""
    latitude = middle(coordinates(layer)).latitude
    if abs(latitude) > POLAR_LATITUDE and not allow_far:
        raise InputError(f"{layer.name}: latitude {latitude:g} is near a pole, so {SWAPPED}; {_OVERRIDE}")


def check_same_site(name: str, points: NDArray[np.float64], other: str, site: NDArray[np.float64], most: float) -> None:
    """Refuse positions in degrees that lie more than `most` metres from the site, and beyond its own size."""
    # Their middles are seldom further apart, and then a town's many points need not be measured.
    if np.abs(points[:, 1]).max() <= 90 and distances(middle(points)[::-1], middle(site)[::-1])[0] <= most:
        return
    gap = _gap(points, site)
    if gap <= most:
        return
    message = f"{name} is {gap / 1000:,.0f} km from {other}"
    if _gap(points[:, ::-1], site) <= min(most, gap / STRAY_FACTOR):
        raise InputError(f"{message}: in one of them {SWAPPED}")
    raise InputError(f"{message}; {_OVERRIDE if gap < MAX_EXTENT else 'they are not of one site'}")


def _gap(first: NDArray[np.float64], second: NDArray[np.float64]) -> float:
    """The distance between two circles, one around each set of positions."""
    if np.abs(first[:, 1]).max() > 90:
        return np.inf
    centres = [middle(points)[::-1] for points in (first, second)]
    radii = [distances(points, centre).max() for points, centre in zip((first, second), centres, strict=True)]
    return float(distances(*centres)[0] - sum(radii))


def keep_within_frame(layer: Layer) -> None:
    """Skip each feature, already in metres, that lies where the projection is no longer true. All may not."""
    points, owners = shapely.get_coordinates([feature.shape for feature in layer.features], return_index=True)
    away = np.hypot(*points.T)
    far = dict(zip(owners[~(away <= MAX_EXTENT)].tolist(), away[~(away <= MAX_EXTENT)].tolist(), strict=True))
    for index, distance in far.items():
        feature = layer.features[index]
        fault = f"{feature.place} is {distance / 1000:,.0f} km from the site; the limit is {MAX_EXTENT / 1000:g} km"
        # A geofence is taken whole or not at all.
        if len(far) == len(layer.features) or feature.role in ("inclusion", "exclusion"):
            raise InputError(f"{layer.name}: {fault}")
        layer.skipped.append(fault)
    layer.features = [feature for index, feature in enumerate(layer.features) if index not in far]
