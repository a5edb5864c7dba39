"""Gives the poses of a route their heights, and adds the few poses that uneven ground needs between them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.terrain import tuning
from turncost_planner.geometry.terrain.corridor import Corridor, Section
from turncost_planner.geometry.terrain.profile import Tube, cheapest_profile
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.result import Pose, Route

# Radians of turn up to which a pose lies on a straight leg.
_STRAIGHT = 1e-6


def with_fitted_heights(
    poses: Sequence[Pose], corridor: Corridor, checker: CollisionChecker | None = None, first_z: float | None = None
) -> list[Pose]:
    """The same track, with a z for each pose that keeps it within the corridor. Any z that it had is replaced.

    With a `checker`, a leg by which the route leaves or enters the clearance stays whole: only a leg from home or the
    start may do that. `first_z` fixes the first pose's z, as far as the corridor allows.
    """
    return fitted_in(corridor.along(poses), poses, corridor, checker, first_z) if poses else []


def fitted_in(
    section: Section,
    poses: Sequence[Pose],
    corridor: Corridor,
    checker: CollisionChecker | None = None,
    first_z: float | None = None,
) -> list[Pose]:
    """`with_fitted_heights`, for a caller that has the corridor along the poses already."""
    datum = corridor.datum(poses[0])
    if np.isnan(unknown := section.floor + datum).any():
        x, y = section.line.at(section.distances[np.isnan(unknown)])[0]
        raise VerificationError(f"the route crosses ground of unknown height at ({x:.10g}, {y:.10g})")
    tube = Tube(
        section.distances, section.floor, section.aim, section.ceiling, _bend_prices(poses, section, corridor, checker)
    )
    if first_z is not None:
        _pin(tube, [0], datum + first_z)
    elif corridor.mission.home is None and (poses[0].x, poses[0].y) == (poses[-1].x, poses[-1].y):
        _pin(tube, [0, -1], tube.aim[0])

    altitudes, drone = corridor.altitudes, corridor.drone
    is_pose = np.isin(np.arange(len(section.distances)), section.of_pose)
    loft_price = tuning.STRAYING_SECONDS if altitudes.transit == altitudes.working else tuning.STRICT_STRAYING_SECONDS
    profile = cheapest_profile(tube, is_pose, altitudes.tolerance, loft_price, (drone.speed, *drone.vertical_speeds))
    if profile is None:
        raise VerificationError("no heights were found for the leg that leaves the clearance round home or the start")
    bends, heights = profile
    return _merged(poses, section, section.distances[bends], heights - datum)


def on_one_datum(routes: Sequence[Route], corridor: Corridor) -> list[Route]:
    """The routes with each z counted from the first one's datum. Without a home, each was fitted from its own."""
    if corridor.mission.home is not None or corridor.mission.terrain is None:
        return list(routes)
    datums = [corridor.datum(route.poses[0]) for route in routes]
    return [
        replace(route, poses=tuple(_raised(pose, datum - datums[0]) for pose in route.poses))
        for route, datum in zip(routes, datums, strict=True)
    ]


def _raised(pose: Pose, metres: float) -> Pose:
    return pose if pose.z is None or not metres else replace(pose, z=pose.z + metres)


def _bend_prices(
    poses: Sequence[Pose], section: Section, corridor: Corridor, checker: CollisionChecker | None
) -> Floats:
    mission, of_pose = corridor.mission, section.of_pose
    prices = np.full(len(section.distances), tuning.WAYPOINT_SECONDS)
    prices[of_pose] *= tuning.PASSING_POSE_SHARE
    places = np.unique(of_pose)
    points = section.line.at(section.distances[places])
    legs = np.diff(points, axis=0) @ np.array([1, 1j])
    prices[places[1:-1][np.abs(np.angle(legs[1:] / legs[:-1])) > _STRAIGHT]] = prices[[0, -1]] = 0.0
    for before, pose, sample in zip(poses, poses[1:], of_pose[1:].tolist(), strict=False):
        is_passed = pose.hotspot is None or (
            mission.radius_of(mission.hotspots[pose.hotspot]) > 0 and not mission.has_holds
        )
        if not is_passed or pose.treating != before.treating:
            prices[sample] = 0.0
    if checker is not None and len(legs):
        is_free = checker.clear(points[[0, -1]], points[[0, -1]], mission.clearance)
        for first, last in np.array([places[:2], places[-2:]])[~is_free]:
            prices[first + 1 : last] = math.inf
    return prices


def _pin(tube: Tube, samples: list[int], height: float) -> None:
    height = max(min(height, tube.ceiling[samples].min()), tube.floor[samples].max())
    tube.floor[samples] = tube.aim[samples] = tube.ceiling[samples] = height


def _merged(poses: Sequence[Pose], section: Section, bends: Floats, heights: Floats) -> list[Pose]:
    """The poses at their heights, and between them a new one for each of the profile's other bends."""
    line = section.line
    merged = [
        (index, Pose(pose.x, pose.y, pose.yaw, pose.hotspot, pose.treating, z))
        for index, (pose, z) in enumerate(zip(poses, np.interp(line.distances, bends, heights).tolist(), strict=True))
    ]
    is_new = ~np.isin(bends, line.distances)
    legs = np.searchsorted(line.distances, bends[is_new]) - 1
    for leg, (x, y), z in zip(legs.tolist(), line.at(bends[is_new]).tolist(), heights[is_new].tolist(), strict=True):
        here, there = poses[leg], poses[leg + 1]
        merged.append((leg, Pose(x, y, math.atan2(there.y - here.y, there.x - here.x), None, here.treating, z)))
    return [pose for _, pose in sorted(merged, key=lambda item: item[0])]
