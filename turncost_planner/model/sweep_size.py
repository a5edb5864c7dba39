"""Refuses areas and lines that would take more passes than can be planned."""

from __future__ import annotations

import math
from collections.abc import Sequence

import shapely

from turncost_planner.model import limits
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.filling import filled

Points = Sequence[Sequence[float]]


def check_sweep_size(
    areas: Sequence[Sequence[Points]], lines: Sequence[Points], swath: float, box: Sequence[float] | None
) -> None:
    """Check areas, each given as its rings, and lines. Only what lies at the fence's `box` needs passes."""
    limits.require_at_most(len(areas) + len(lines), limits.MAX_SHAPES, "areas and lines")
    points = sum(len(ring) for rings in areas for ring in rings) + sum(map(len, lines))
    limits.require_at_most(points, limits.MAX_POLYGON_POINTS, "points in areas and lines")
    polygons = [filled(rings[0], rings[1:]) for rings in areas]
    paths = [shapely.LineString(line) for line in lines]
    for kind, sizes in (("area", shapely.area(polygons)), ("line", shapely.length(paths))):
        for index in (sizes < limits.LEAST_SHAPE_SIZE).nonzero()[0]:
            raise InputError(f"{kind}s[{index}] has no {'area: give it as a line' if kind == 'area' else 'length'}")
    if box is not None:
        near = shapely.box(*box).buffer(swath / 2, join_style="mitre")
        polygons, paths = shapely.intersection(polygons, near), shapely.intersection(paths, near)
    area, length = shapely.area(polygons).sum(), shapely.length(polygons).sum() / 4 + shapely.length(paths).sum()
    swaths, most = area / swath**2 + length / swath, limits.MAX_SWATHS
    if swaths > most:
        raise too_many_passes(
            f"passes {swaths:,.0f} swaths long", most, (length + math.sqrt(length**2 + 4 * most * area)) / (2 * most)
        )


def too_many_passes(what: str, limit: int, least_swath: float) -> LimitError:
    return LimitError(
        f"the areas and lines need {what}: the limit is {limit:,}; "
        f"give a --swath of at least {1.05 * least_swath:.2g} m, or plan the site in parts"
    )
