"""The process behind `gdal`: a request on standard input, and the file's layers on standard output, both as JSON.

With no `driver` it lists the drivers. `layers` names the only layers to read, in any case.
"""

from __future__ import annotations

import json
import resource
import sys
import warnings
from typing import Any

_MOST_MEMORY = 1_500_000_000


def answer(request: dict[str, Any]) -> dict[str, Any]:
    import pyogrio
    from pyogrio import raw

    drivers = list(pyogrio.list_drivers())
    if "driver" not in request:
        return {"drivers": drivers}
    if drivers != [request["driver"]]:
        raise RuntimeError(f"that driver alone should be loaded, but there are {len(drivers)}")
    layers, rows, cells = [], 0, 0
    for name, _ in pyogrio.list_layers(request["file"]):
        layer: dict[str, Any] = {"name": name, "crs": None, "fields": [], "ids": [], "rows": [], "shapes": None}
        layers.append(layer)
        is_past_limit = rows > request["most_rows"] or cells > request["most_cells"]
        if is_past_limit or name.casefold() not in request.get("layers", [name.casefold()]):
            continue
        meta, ids, shapes, columns = raw.read(
            request["file"],
            layer=name,
            encoding=request.get("encoding"),
            force_2d=True,
            return_fids=True,
            datetime_as_string=True,
            # Counting costs the OSM driver its data. The size of the file limits it anyway.
            max_features=None if request["driver"] == "OSM" else request["most_rows"] + 1,
        )
        rows, cells = rows + len(ids), cells + len(ids) * len(columns)
        if rows > request["most_rows"] or cells > request["most_cells"]:
            continue
        fields = meta["fields"].tolist()
        # A GeoPackage's key is not among its fields, and may be the team's own name for each feature.
        if request["driver"] == "GPKG" and (key := pyogrio.read_info(request["file"], layer=name).get("fid_column")):
            fields, columns = [key, *fields], [ids, *columns]
        values = zip(*(column.tolist() for column in columns), strict=True) if len(columns) else [()] * len(ids)
        layer |= {"crs": meta["crs"], "fields": fields, "ids": ids.tolist(), "rows": list(values)}
        layer["shapes"] = None if shapes is None else [shape and shape.hex() for shape in shapes]
    return {"layers": layers, "rows": rows, "cells": cells}


def main() -> None:
    most = resource.getrlimit(resource.RLIMIT_DATA)[1]
    limit = _MOST_MEMORY if most == resource.RLIM_INFINITY else min(most, _MOST_MEMORY)
    resource.setrlimit(resource.RLIMIT_DATA, (limit, most))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        # This is how pyogrio passes on GDAL's own.
        warnings.simplefilter("always", RuntimeWarning)
        try:
            found = answer(json.load(sys.stdin))
        except Exception as error:
            sys.exit(" ".join(str(error).partition(";")[0].split()) or "it needs too much memory")
    found["warnings"] = list(dict.fromkeys(str(warning.message) for warning in caught))
    sys.stdout.write(json.dumps(found, default=lambda _: None))


if __name__ == "__main__":
    main()
