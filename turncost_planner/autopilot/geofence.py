"""A mission's fence and no-fly zones as a geofence that fits an autopilot's storage.

A geofence that does not fit fails to upload, after the mission has: the drone would then fly with none.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from turncost_planner.autopilot.kinds import Autopilot, Storage
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.geometry.shrinking import with_fewer_corners
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import LimitError
from turncost_planner.model.mission import Mission, Zone, obstacles_at


class Boundary(NamedTuple):
    """A polygon, with the side that may be flown on the left of its corners, or a circle (x, y, radius)."""

    is_inclusion: bool
    corners: Floats | None = None
    circle: tuple[float, float, float] | None = None


class Geofence(NamedTuple):
    """Everything in local metres. The points are (x, y, altitude)."""

    boundaries: tuple[Boundary, ...] = ()
    breach_return: tuple[float, ...] | None = None
    rally_points: tuple[tuple[float, ...], ...] = ()


def fitted_geofence(mission: Mission, autopilot: Autopilot, tracks: list[Floats]) -> tuple[Geofence, list[str]]:
    """The geofence, and a warning for each change made to fit it. A change only ever forbids more, and never a track.

    Other obstacles than no-fly zones stay out: a street of buildings would not fit.
    """
    storage, boundaries, warnings = autopilot.storage, list(_boundaries(mission)), []
    room = storage.fence_room - (0 if mission.breach_return is None else storage.per_return_point)
    if _size(boundaries, storage) > room:
        points = [*mission.rally_points, *([mission.breach_return] if mission.breach_return else [])]
        lines = [shapely.LineString(np.vstack([track, track[-1:]])).simplify(0.01) for track in tracks]
        flown = shapely.GeometryCollection([*lines, *(shapely.Point(point[:2]) for point in points)])
        before, smaller = _count(boundaries), _within(boundaries, room, storage, flown, mission.clearance)
        if smaller is None:
            raise LimitError(
                f"the geofence has {before:,} corners and circles, and cannot be made to fit {autopilot.name}'s "
                "storage without cutting off the route, so it was not written; draw fewer zones"
            )
        boundaries = smaller
        warnings.append(
            f"the geofence was simplified inwards from {before:,} to {_count(boundaries)} corners and circles, "
            f"to fit {autopilot.name}'s storage"
        )
    if len(mission.rally_points) > storage.rally_points:
        warnings.append(f"{autopilot.name} stores {storage.rally_points} rally points, so the later ones were left out")
    rally_points = tuple(map(tuple, mission.rally_points[: storage.rally_points]))
    return Geofence(tuple(boundaries), mission.breach_return, rally_points), warnings


def has_boundaries(mission: Mission) -> bool:
    """Whether the mission's geofence has anything to keep the drone in or out."""
    return next(_boundaries(mission), None) is not None


def _boundaries(mission: Mission) -> Iterator[Boundary]:
    zones = [(mission.fence, True)] if mission.fence else []
    near = obstacles_at(mission.fence, mission.obstacles)
    for zone, is_inclusion in zones + [(zone, False) for zone in near if isinstance(zone, Zone)]:
        if isinstance(zone, Zone) and zone.circle:
            yield Boundary(is_inclusion, circle=zone.circle)
            continue
        for part in shapely.get_parts(shapely.get_parts(valid_shape(zone))):
            if isinstance(part, shapely.Polygon):
                part = orient(part, 1 if is_inclusion else -1)
                yield Boundary(is_inclusion, shapely.get_coordinates(part.exterior)[:-1])
                for hole in part.interiors if is_inclusion else ():
                    yield Boundary(False, shapely.get_coordinates(hole)[:-1])


def _count(boundaries: list[Boundary]) -> int:
    return sum(1 if each.corners is None else len(each.corners) for each in boundaries)


def _size(boundaries: list[Boundary], storage: Storage) -> int:
    return sum(
        storage.per_circle if each.corners is None else storage.per_polygon + storage.per_corner * len(each.corners)
        for each in boundaries
    )


def _within(
    boundaries: list[Boundary], room: int, storage: Storage, flown: shapely.Geometry, clearance: float
) -> list[Boundary] | None:
    """Boundaries that fit the room, if there are any: with fewer corners, or else with circles round no-fly zones."""
    for candidates in (boundaries, [_as_circle(each, flown, clearance) for each in boundaries]):
        polygons = [each for each in candidates if each.corners is not None]
        excess = -((room - _size(candidates, storage)) // storage.per_corner)
        rings = with_fewer_corners(
            [each.corners for each in candidates if each.corners is not None], excess, flown, clearance
        )
        if rings is not None:
            shrunk = [each._replace(corners=ring) for each, ring in zip(polygons, rings, strict=True)]
            return shrunk + [each for each in candidates if each.corners is None]
    return None


def _as_circle(boundary: Boundary, flown: shapely.Geometry, clearance: float) -> Boundary:
    """A circle round a no-fly polygon, if that keeps the clearance from what is flown; otherwise the boundary."""
    if boundary.is_inclusion or boundary.corners is None:
        return boundary
    centre = shapely.minimum_bounding_circle(shapely.MultiPoint(boundary.corners)).centroid
    radius = float(np.hypot(*(boundary.corners - (centre.x, centre.y)).T).max())
    return (
        Boundary(False, circle=(centre.x, centre.y, radius))
        if flown.distance(centre) >= radius + clearance
        else boundary
    )
