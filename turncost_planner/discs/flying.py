"""Turns a circuit into the routes that a drone flies, with a pose for each hotspot at the place where it is passed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from turncost_planner.discs.circuit import GROUND, NOBODY, TREATING, Circuit, Record
from turncost_planner.discs.targets import Discs, orientations_at
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import SAME_PLACE, OpenPose, angle_between, measure_route, poses_of
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route

# Metres: a rider this near to another pose shares its place, since rounding would decide the course between them.
_TOGETHER = 1e-3
# Metres by which that may take it outside its disc, which is far less than the final check allows.
_ROUNDING = 1e-7


def routes_of(circuit: Circuit, mission: Mission, discs: Discs, offset: Floats, has_start: bool) -> list[Route]:
    """The routes, less the sorties that do nothing. With `has_start`, the first leaves the mission's start."""
    flights = _flights(circuit, discs, offset)
    if mission.home is None:
        return [_measured(flights[0], mission, is_cycle=True)]
    if has_start:
        assert mission.start is not None
        flights[0][0] = flights[0][0]._replace(yaw=mission.start.yaw)
    flights = _without_idle(flights, has_start, may_merge=not circuit.stops["drain"].any() and mission.tank is None)
    return [_measured(poses, mission, is_cycle=False) for poses in flights]


def _flights(circuit: Circuit, discs: Discs, offset: Floats) -> list[list[OpenPose]]:
    stops, state = circuit.stops, circuit.state[0]
    places = (np.column_stack([stops["x"], stops["y"]]) + offset).tolist()
    following, legs, is_end = stops["next"].tolist(), stops["leg"].tolist(), stops["is_end"].tolist()
    hotspots, riders = discs.hotspots.tolist(), _riders(stops, discs, offset)
    corner = int(state["start"] if state["start"] != NOBODY else np.argmax(stops["host"] == np.arange(len(stops))))
    flights: list[list[OpenPose]] = [[]]
    for _ in range(state["corners"]):
        is_treating = legs[corner] == TREATING
        x, y = places[corner]
        here = [OpenPose(x, y, None, hotspots[corner] if corner < len(hotspots) else None, is_treating)]
        if is_end[corner]:
            place = (stops[["anchor_x", "anchor_y"]][corner].tolist() + offset).tolist()
            if math.dist(place, places[corner]) > SAME_PLACE:
                here.insert(legs[corner] == GROUND, OpenPose(*place))
        for _, rider, place, centre, radius in sorted(riders[corner]):
            for other in (places[following[corner]], here[-1][:2]):
                if math.dist(other, place) < _TOGETHER and math.dist(other, centre) <= radius + _ROUNDING:
                    place = other
            here.append(OpenPose(place[0], place[1], None, hotspots[rider], is_treating))
        flights[-1] += here
        if legs[corner] == GROUND:
            flights.append([])
        corner = following[corner]
    return [poses for poses in flights if poses]


def _riders(stops: Record, discs: Discs, offset: Floats) -> dict[int, list[tuple]]:
    """For each corner, its riders: how far along the leg, the stop, its place there, and its centre and radius."""
    hosts = stops["host"][: len(discs.radii)]
    riders = np.flatnonzero((hosts != NOBODY) & (hosts != np.arange(len(hosts))))
    places, centres = np.column_stack([stops["x"], stops["y"]]), discs.centres[riders]
    starts = places[hosts[riders]]
    spans = places[stops["next"][hosts[riders]]] - starts
    shares = np.clip(((centres - starts) * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-300), 0, 1)
    columns = shares, riders, starts + shares[:, None] * spans + offset, centres + offset, discs.radii[riders]
    by_host = defaultdict(list)
    for host, *row in zip(hosts[riders].tolist(), *(column.tolist() for column in columns), strict=True):
        by_host[host].append(tuple(row))
    return by_host


def _without_idle(flights: list[list[OpenPose]], has_start: bool, may_merge: bool) -> list[list[OpenPose]]:
    """The flights that do something. What one serves without leaving home, another serves as it lands, if it may."""
    kept, at_home = [], []
    for index, poses in enumerate(flights):
        visits = [pose for pose in poses if pose.hotspot is not None]
        is_at_home = all(math.dist(pose[:2], poses[1][:2]) <= SAME_PLACE for pose in poses[1:-1])
        is_at_home &= not visits or math.dist(visits[0][:2], poses[-1][:2]) <= SAME_PLACE
        if (has_start and index == 0) or any(pose.treating for pose in poses) or (visits and not is_at_home):
            kept.append(poses)
        elif visits:
            at_home.append(poses)
    if not may_merge or not at_home:
        return kept + at_home
    last = kept.pop() if kept else at_home.pop()
    return [*kept, [*last[:-1], *(pose for poses in at_home for pose in poses if pose.hotspot is not None), last[-1]]]


def _measured(poses: list[OpenPose], mission: Mission, is_cycle: bool) -> Route:
    """The route, with the yaw that turns least at each hotspot that has headings."""
    path = [*poses, poses[0]] if is_cycle else poses
    east, north = np.diff(np.array([pose[:2] for pose in path]), axis=0).T
    moves = np.flatnonzero(np.hypot(east, north) > SAME_PLACE)
    courses, ahead = np.arctan2(north, east)[moves].tolist(), np.searchsorted(moves, np.arange(len(poses))).tolist()
    courses.append(courses[0] if is_cycle and courses else None)
    facing = courses[-2] if is_cycle and len(moves) else poses[0].yaw
    for index, pose in enumerate(poses):
        if index and ahead[index] > ahead[index - 1]:
            facing = courses[ahead[index - 1]]
        if pose.hotspot is not None and (listed := orientations_at(mission, mission.hotspots[pose.hotspot])):
            facing = _best_yaw(listed, [course for course in (facing, courses[ahead[index]]) if course is not None])
            pose = pose._replace(yaw=facing)
        # A leg of no length treats nothing.
        moves_on = ahead[index] < len(moves) and moves[ahead[index]] == index
        poses[index] = pose if moves_on or not pose.treating else pose._replace(treating=False)
    if poses[0].yaw is None:
        at_first = (pose.yaw for pose, leg in zip(poses, ahead, strict=True) if leg == 0 and pose.yaw is not None)
        poses[0] = poses[0]._replace(yaw=next(at_first, courses[0]) or 0.0)
    return measure_route(poses_of([*poses, poses[0]._replace(treating=False)] if is_cycle else poses), mission)


def _best_yaw(orientations: Sequence[float], courses: list[float]) -> float:
    yaws = (math.remainder(orientation + turn, math.tau) for orientation in orientations for turn in (0, math.pi))
    return min(yaws, key=lambda yaw: sum(angle_between(yaw, course) for course in courses))
