"""Rasters of an invented slope, written by rasterio and placed without any of the product's code."""

import warnings

import numpy as np
import pyproj
import pytest

from formats.samples import GLOBE, ORIGIN, lon_lat

rasterio = pytest.importorskip("rasterio")
UTM = "EPSG:32632"
POINTS = np.random.default_rng(0).uniform(-60, 60, (200, 2))
SITE = {
    "origin": ORIGIN._asdict(),
    "home": {"x": 0, "y": 0},
    "hotspots": [{"x": -60, "y": -60}, {"x": 60, "y": 60}],
    "altitude": 30,
}


def slope(x, y):
    """A plane, which bilinear reading gives exactly. Half a cell's error in its place would show."""
    return 400 + 0.2 * x - 0.1 * y


def grid(crs=UTM, cell=4.0, cells=(50, 50), shift=(0, 0), origin=ORIGIN, ground=slope, turn=0):
    """The heights and the transform of a raster whose middle is `shift` cells from the origin."""
    rows, columns = cells
    to_raster = crs and pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    middle = to_raster.transform(*lon_lat(0, 0, origin)) if crs else (0, 0)
    cos, sin = cell * np.cos(turn), cell * np.sin(turn)
    steps = np.array([[cos, sin], [sin, -cos]])
    corner = middle + steps @ (shift[0] - columns / 2, -shift[1] - rows / 2)
    x, y = corner[:, None] + steps @ (np.indices(cells)[::-1].reshape(2, -1) + 0.5)
    if crs:
        places = to_raster.transform(x, y, direction="INVERSE")
        azimuth, _, distance = GLOBE.inv(np.full_like(x, origin.longitude), np.full_like(x, origin.latitude), *places)
        x, y = distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))
    return ground(x, y).reshape(cells), rasterio.Affine(*steps[0], corner[0], *steps[1], corner[1])


def save(path, heights, transform, crs=UTM, driver="GTiff", dtype="float32", nodata=None, **band):
    """`band` holds rasterio's properties of the bands, such as `units`."""
    bands = np.reshape(heights, (-1, *heights.shape[-2:])).astype(dtype)
    count, rows, columns = bands.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(path, "w", driver, columns, rows, count, crs, transform, dtype, nodata) as raster:
            raster.write(bands)
            for name, value in band.items():
                setattr(raster, name, value)
    return path
