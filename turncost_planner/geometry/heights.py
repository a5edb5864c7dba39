"""Which obstacles are in the way at the height of the flight, and which are flown over."""

from __future__ import annotations

from collections.abc import Sequence

import shapely

from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.geometry.terrain.roofs import past_the_ceiling
from turncost_planner.geometry.terrain.unflyable import unflyable
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.mission import Mission, Point, Polygon, Zone, polygons_in


def in_the_way(
    obstacles: Sequence[Polygon], altitude: float, headroom: float | None, home: Point | None, clearance: float
) -> tuple[Polygon, ...]:
    """The obstacles that are too high to fly over, and those within the clearance of home, where the drone is low.

    `altitude` is the lowest that the flight may be.
    """
    if headroom is None:
        return tuple(obstacles)
    low = [
        obstacle for obstacle in obstacles if obstacle.height <= altitude - headroom and not isinstance(obstacle, Zone)
    ]
    passed = set(map(id, low)) - set(map(id, near(low, home, clearance) if home else ()))
    return tuple(obstacle for obstacle in obstacles if id(obstacle) not in passed)


def blocking(mission: Mission) -> tuple[Polygon, ...]:
    """All that a mission's routes must go round: its `solid` obstacles, and ground that cannot be flown over."""
    return (*solid(mission), *unflyable(mission))


def solid(mission: Mission) -> tuple[Polygon, ...]:
    """The mission's own obstacles that are not flown over."""
    lowest = Altitudes.of(mission).lowest
    tall = in_the_way(mission.obstacles, lowest, mission.headroom, mission.home, mission.clearance)
    if mission.terrain is None or len(tall) == len(mission.obstacles):
        return tall
    return (*tall, *past_the_ceiling(mission, mission.terrain, _without(mission.obstacles, tall)))


def flown_over(mission: Mission) -> list[Polygon]:
    return _without(mission.obstacles, solid(mission))


def _without(obstacles: Sequence[Polygon], others: Sequence[Polygon]) -> list[Polygon]:
    left_out = set(map(id, others))
    return [obstacle for obstacle in obstacles if id(obstacle) not in left_out]


def near(obstacles: Sequence[Polygon], place: Sequence[float], distance: float) -> list[Polygon]:
    """The obstacles that cover a place, or are less than this distance from it."""
    (x, y), point = place[:2], shapely.Point(place[:2])
    boxed = polygons_in((x - distance, y - distance, x + distance, y + distance), obstacles)
    return [obstacle for obstacle in boxed if valid_shape(obstacle).distance(point) < max(distance, 1e-9)]
