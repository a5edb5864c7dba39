"""The process behind `gdal_raster`. It answers each line of JSON on standard input with one on standard output.

A request names a `file`, and is answered with its header. With a `window`, an empty answer is followed by the cells.
The first argument lists the only drivers to load.
"""

from __future__ import annotations

import json
import os
import sys
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray


def header_of(raster: Any) -> dict[str, Any]:
    if not raster.count:
        raise ValueError("it has no bands")
    return {
        "driver": raster.driver,
        "rows": raster.height,
        "columns": raster.width,
        "transform": raster.transform[:6],
        "crs": raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None,
        "colours": [colour.name for colour in raster.colorinterp],
        "number_type": raster.dtypes[0],
        "unit": raster.units[0],
        "scale": raster.scales[0],
        "offset": raster.offsets[0],
    }


def cells_of(raster: Any, top: int, bottom: int, left: int, right: int) -> NDArray[np.float32]:
    """A window of the first band, with its scale and offset applied, and NaN for no data."""
    stored = raster.read(1, window=((top, bottom), (left, right)), masked=True).astype(float).filled(np.nan)
    return np.asarray(stored * raster.scales[0] + raster.offsets[0], np.float32)


@lru_cache(maxsize=1)
def _opened(file: str) -> Any:
    """The last file stays open, since its cells are asked for a few rows at a time."""
    raster = rasterio.open(file)
    if raster.driver != "GTiff" or raster.compression is None:
        return raster
    # Unpacking is most of the work, and GDAL can share it out. On a plain file the threads only cost time.
    raster.close()
    return rasterio.open(file, num_threads=2)


def _all_drivers() -> list[str]:
    """GDAL loads its drivers once in a process, so a copy of this one lists them."""
    source, sink = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with rasterio.Env() as gdal:
                os.write(sink, ",".join(gdal.drivers()).encode())
        finally:
            os._exit(0)
    os.close(sink)
    with os.fdopen(source) as names:
        drivers = names.read().split(",")
    os.waitpid(child, 0)
    return drivers


def _root_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return "it needs too much memory" if isinstance(error, MemoryError) else " ".join(str(error).split())


def _answer(request: dict[str, Any]) -> None:
    cells = np.empty(0, np.float32)
    try:
        if "window" in request:
            answer, cells = {}, cells_of(_opened(request["file"]), *request["window"])
        else:
            _opened.cache_clear()
            answer = header_of(_opened(request["file"]))
    except Exception as error:
        answer = {"error": _root_cause(error)}
    sys.stdout.buffer.write(json.dumps(answer).encode() + b"\n")
    sys.stdout.buffer.write(cells.data)
    sys.stdout.buffer.flush()


def main() -> None:
    warnings.simplefilter("ignore")
    wanted = set(sys.argv[1].split(","))
    os.environ["GDAL_SKIP"] = ",".join(name for name in _all_drivers() if name not in wanted)
    with rasterio.Env() as gdal:
        if others := set(gdal.drivers()) - wanted:
            sys.exit(f"{len(others)} drivers are loaded that should not be")
        for line in sys.stdin:
            _answer(json.loads(line))


if __name__ == "__main__":
    main()
