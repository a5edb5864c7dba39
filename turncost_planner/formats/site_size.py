"""How large a site is, in words, and whether it is too small to be meant for a drone."""

from __future__ import annotations

from collections.abc import Sequence

from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Hotspot, Mission

# In metres. A smaller site is a benchmark in the unit square, or has been read in the wrong unit.
LEAST_SITE = 2.0
# So many hotspots within that are a whole site, wherever home is.
_MANY_HOTSPOTS = 4


def extent_of(points: Sequence[Sequence[float]]) -> tuple[float, float]:
    """The width and height of the box round some points."""
    xs, ys = [point[0] for point in points], [point[1] for point in points]
    return (max(xs) - min(xs), max(ys) - min(ys)) if points else (0.0, 0.0)


def extent_text(extent: tuple[float, float]) -> str:
    """A width and height in metres as `200 × 35 m` or `31.4 × 40.9 km`."""
    longest = max(extent)
    scale, unit = (1000, "km") if longest >= 2000 else (1, "m") if longest >= 0.1 else (0.001, "mm")
    decimals = 1 if unit == "km" or 1 <= longest / scale < 10 else 2 if longest / scale < 1 else 0
    return " × ".join(f"{side / scale:,.{decimals}f}" for side in extent) + f" {unit}"


def check_large_enough_to_fly(mission: Mission) -> None:
    """Refuse a site that is narrower than a GPS's error. One place with a home apart from it is a true flight."""
    points = mission.goal_points
    if len({(spot.x, spot.y) for spot in mission.hotspots}) < _MANY_HOTSPOTS:
        points = [*points, *(place for place in (mission.home, mission.start) if place is not None)]
    if max(extent_of(mission.goal_points)) > 0 and max(extent := extent_of(points)) < LEAST_SITE:
        raise InputError(
            f"the site measures only {extent_text(extent)}, which is too small for a flight file. Check the unit of "
            "its coordinates: if a table's x and y are degrees, --crs EPSG:4326 reads them so"
        )


def speck_warnings(hotspots: Sequence[Hotspot]) -> list[str]:
    """A warning if a mission file's hotspots are a speck where longitudes and latitudes would be."""
    points = [(spot.x, spot.y) for spot in hotspots]
    extent = extent_of(points)
    if 0 < max(extent) < LEAST_SITE and 5 * LEAST_SITE < max(map(abs, points[0])) <= 180:
        return [f"its hotspots span only {extent_text(extent)}; in a mission file, x and y are metres, never degrees"]
    return []
