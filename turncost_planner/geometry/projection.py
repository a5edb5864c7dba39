"""Between latitude and longitude and local metres."""

from __future__ import annotations

import math

import numpy as np
import pyproj
from numpy.typing import ArrayLike, NDArray

from turncost_planner.model.mission import Origin

_ELLIPSOID = pyproj.Geod(ellps="WGS84")


class LocalFrame:
    """The azimuthal equidistant projection about the origin: x east, y north, true to 0.005% within 100 km.

    Positions on the globe are (longitude, latitude) in degrees.
    """

    def __init__(self, origin: Origin):
        self.origin = origin
        self._projection = pyproj.Proj(proj="aeqd", lat_0=origin.latitude, lon_0=origin.longitude, ellps="WGS84")

    def to_metres(self, positions: ArrayLike) -> NDArray[np.float64]:
        return self._project(positions, inverse=False)

    def to_degrees(self, points: ArrayLike) -> NDArray[np.float64]:
        return self._project(points, inverse=True)

    def bearing(self, x: float, y: float, yaw: float) -> float:
        """A yaw in degrees clockwise from true north, which leans from the y axis away from the origin."""
        here, ahead = self.to_degrees([(x, y), (x + math.cos(yaw), y + math.sin(yaw))]).tolist()
        return float(round(_ELLIPSOID.inv(*here, *ahead)[0], 2) % 360)

    def _project(self, points: ArrayLike, inverse: bool) -> NDArray[np.float64]:
        first, second = np.asarray(points, dtype=float).reshape(-1, 2).T.tolist()
        return np.column_stack(self._projection(first, second, inverse=inverse))


def distances(positions: ArrayLike, centre: ArrayLike) -> NDArray[np.float64]:
    """Metres over the globe from each position to the centre; infinite from one past a pole."""
    first = np.asarray(positions, dtype=float).reshape(-1, 2)
    second = np.broadcast_to(np.asarray(centre, dtype=float), first.shape)
    return np.nan_to_num(np.array(_ELLIPSOID.inv(*first.T.tolist(), *second.T.tolist())[2]), nan=np.inf)


def middle(positions: ArrayLike) -> Origin:
    """A central position that a few stray ones do not move, on either side of the 180th meridian too."""
    longitudes, latitudes = np.asarray(positions, dtype=float).reshape(-1, 2).T
    if np.ptp(longitudes % 360) < np.ptp(longitudes) - 180:
        longitudes = longitudes % 360
    latitude, longitude = (float(np.sort(values)[len(values) // 2]) for values in (latitudes, longitudes))
    return Origin(round(latitude, 6), round(math.remainder(longitude, 360), 6))
