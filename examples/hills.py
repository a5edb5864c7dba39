"""Write field/hills.tif: invented ground for the tutorial's farm, as a national survey would publish it.

Two hills rise north of the farmyard, a gully runs down along the ditch, and the pond lies level in a hollow.
"""

import json
from pathlib import Path

import numpy as np
import pyproj
import rasterio
import shapely
from shapely.geometry import shape

FOLDER = Path(__file__).with_name("field")
SYSTEM, CELL, ROWS, COLUMNS = "EPSG:32632", 2.0, 160, 220
MIDDLE = (8.5471, 47.3985)
# Each hill's metres east and north of the middle, its height and its width.
HILLS = [(-35, 55, 17, 48), (105, 80, 24, 55), (-150, -60, 8, 50)]
POND_LEVEL = 412.0


def main():
    to_utm = pyproj.Transformer.from_crs(4326, SYSTEM, always_xy=True)
    middle = np.round(to_utm.transform(*MIDDLE))
    pond, ditch = (
        shapely.transform(shape(item["geometry"]), lambda points: np.column_stack(to_utm.transform(*points.T)) - middle)
        for item in json.loads((FOLDER / "water.geojson").read_text())["features"]
    )
    rows, columns = np.indices((ROWS, COLUMNS)) + 0.5
    x, y = CELL * (columns - COLUMNS / 2), CELL * (ROWS / 2 - rows)
    from_pond, from_ditch = (shapely.distance(water, shapely.points(x, y)) for water in (pond, ditch))
    rise = 4 + 0.02 * y + 0.6 * np.sin(x / 19) * np.cos(y / 23) - 3 * np.exp(-((from_ditch / 12) ** 2))
    rise += sum(top * np.exp(-((x - east) ** 2 + (y - north) ** 2) / width**2) for east, north, top, width in HILLS)
    heights = POND_LEVEL + rise * (1 - np.exp(-((from_pond / 16) ** 2)))

    west, north = middle + CELL * np.array([-COLUMNS, ROWS]) / 2
    transform, packing = rasterio.Affine(CELL, 0, west, 0, -CELL, north), {"compress": "deflate"}
    with rasterio.open(
        FOLDER / "hills.tif", "w", "GTiff", COLUMNS, ROWS, 1, SYSTEM, transform, "float32", **packing
    ) as file:
        file.write(np.round(heights, 2), 1)
        file.units = ["metre"]


if __name__ == "__main__":
    main()
