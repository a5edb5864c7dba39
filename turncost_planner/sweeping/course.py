"""Routes as corners that can be moved and dropped, with the tract that each leg treats."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import compress, groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.walls import clear_legs
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.cost import SAME_PLACE, OpenPose, measure_route, poses_of
from turncost_planner.model.result import Pose, Route
from turncost_planner.sweeping.descent import NO_CORNER, Corners
from turncost_planner.sweeping.figures import distances_to_legs, parts
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.trimming import Stretches

# The tract of a leg that treats none.
TRANSIT = -1
# In swaths: the gap between two passes that were cut from one.
JOINT = 0.001
# In swaths: a corner this near to a leg is on it but for rounding.
_ON_THE_LINE = 1e-7
# In metres: no leg is cut nearer than this to its end or to another cut.
_LEAST_PIECE = 0.005

# The two ends of a leg in the mission's frame, the lesser first.
LegKey = tuple[tuple[float, ...], ...]


class Run(NamedTuple):
    """Treating legs that follow each other over one tract, as a polyline. It is ordered as a pass."""

    tract: int
    points: Floats


def leg_key(start: Sequence[float], end: Sequence[float]) -> LegKey:
    return tuple(sorted([tuple(start), tuple(end)]))


class Course:
    """The corners of all routes in flying order, in the site's frame. Poses at one place are one corner.

    `tract` is what the leg from each corner treats. A corner that visits a hotspot, or ends a route, stays where it is.
    """

    def __init__(self, ground: Ground, routes: Sequence[Route], tract_of: Mapping[LegKey, int]):
        self._ground, self._is_cycle = ground, ground.mission.home is None
        groups = [(index, poses) for index, route in enumerate(routes) for poses in self._by_place(route.poses)]
        self.route = np.array([index for index, _ in groups], np.int64)
        points = np.array([(poses[-1].x, poses[-1].y) for _, poses in groups]).reshape(-1, 2)
        self.places = (points - ground.space.offset) @ np.array([1, 1j])
        self._first_yaw = ground.mission.start.yaw if ground.mission.start else math.nan
        self._hotspot_poses = [[pose for pose in poses if pose.hotspot is not None] for _, poses in groups]
        self.tract = np.array(
            [
                tract_of.get(leg_key(points[index], points[end]), TRANSIT) if poses[-1].treating else TRANSIT
                for index, ((_, poses), end) in enumerate(zip(groups, self.following, strict=True))
            ],
            np.int64,
        )

    @property
    def following(self) -> Ints:
        """The corner that each leg leads to, or `NO_CORNER` at the end of a route."""
        following = np.arange(1, len(self.route) + 1)
        following[np.diff(self.route, append=-1) != 0] = 0 if self._is_cycle else NO_CORNER
        return following

    @property
    def previous(self) -> Ints:
        previous = np.arange(len(self.route)) - 1
        previous[np.diff(self.route, prepend=-1) != 0] = len(self.route) - 1 if self._is_cycle else NO_CORNER
        return previous

    @property
    def legs(self) -> Floats:
        """The ends of the leg from each corner. At the end of a route it has no length."""
        ends = np.where(self.following == NO_CORNER, self.places, self.places[self.following])
        return np.column_stack([self.places, ends]).view(float).reshape(-1, 2, 2)

    @property
    def treating_legs(self) -> Floats:
        return self.legs[self.tract != TRANSIT]

    def corners(self, moving_tracts: Flags) -> Corners:
        """The view that `descend` moves: the loose corners whose treating legs are all of these tracts."""
        yaws = np.full((len(self.route), 2), math.nan)
        for corner, at_hotspots in enumerate(self._hotspot_poses):
            if bound := [pose.yaw for pose in at_hotspots if self._has_heading(pose)]:
                yaws[corner] = bound[0], bound[-1]
        yaws[:1, 1] = np.where(np.isnan(yaws[:1, 1]), self._first_yaw, yaws[:1, 1])
        both, is_moving = np.array([self.tract, self.tract[self.previous]]), np.append(moving_tracts, True)
        may_move = self._is_loose & (both != TRANSIT).any(axis=0) & is_moving[both].all(axis=0)
        return Corners(self.places, self.following, yaws, self.tract != TRANSIT, may_move, self.route)

    def close_joints(self) -> None:
        """Treat across the gaps where a pass was cut, and drop the corners that this leaves on a straight line."""
        lengths = np.abs(self.places[self.following] - self.places)
        before, after = self.tract[self.previous], self.tract[self.following]
        is_joint = (self.tract == TRANSIT) & (lengths < 3 * JOINT * self._ground.swath) & (self.following != NO_CORNER)
        is_joint &= after != TRANSIT
        is_joint[is_joint] = self._may_treat(np.flatnonzero(is_joint))
        self.tract = np.where(is_joint, before, self.tract)
        self.straighten(np.full(len(self._ground.tracts), 2 * JOINT))

    def treat_on_the_way(self, tracts: Flags) -> None:
        """Treat on each leg between passes that stays at the area which it leaves or leads to, if that is chosen."""
        legs, treating = shapely.linestrings(self.legs), np.flatnonzero(self.tract != TRANSIT)
        transit = np.flatnonzero((self.tract == TRANSIT) & self._is_loose & self._is_loose[self.following])
        transit = transit[self._may_treat(transit)]
        surroundings = np.array([tract.surroundings for tract in self._ground.tracts], object)
        ahead = np.searchsorted(treating, transit)
        for beside in (treating[ahead - 1], treating[ahead % len(treating)]) if len(treating) else ():
            stays = tracts[self.tract[beside]] & shapely.covers(surroundings[self.tract[beside]], legs[transit])
            self.tract[transit[stays]] = self.tract[beside[stays]]

    def straighten(self, tolerance: Floats) -> None:
        """Drop the corners that lie within their tract's tolerance, in swaths, of the leg that would replace them."""
        while len(self.route) > 3:
            before, after, previous = self.places[self.previous], self.places[self.following], self.previous
            chord, away = after - before, self.places - before
            off_the_chord = distances_to_legs(self.places, before, after)
            allowed = self._ground.swath * np.append(tolerance, math.inf)
            allowed = np.minimum(allowed[self.tract], allowed[self.tract[previous]])
            is_alike = (self.tract == self.tract[previous]) | (
                np.minimum(abs(away), abs(after - self.places)) < allowed
            )
            drops = self._is_loose & is_alike & (off_the_chord < allowed) & (abs(chord) > SAME_PLACE)
            drops[drops] = clear_legs(self._ground.space.walls, _points(before[drops]), _points(after[drops]))
            treats = drops & ((self.tract != TRANSIT) | (self.tract[previous] != TRANSIT))
            drops[treats] = self._ground.off_limits.allow(_points(before[treats]), _points(after[treats]))
            # Of a row of corners only every other one goes at once, so that each new leg has been checked.
            row_begins = np.maximum.accumulate(np.where(drops, -1, np.arange(len(drops))))
            drops &= (np.arange(len(drops)) - row_begins) % 2 == 1
            # In a cycle, the last corner is beside the first.
            drops[-1] &= ~drops[0]
            if not drops.any():
                break
            takes_over = drops & (abs(after - self.places) > abs(away))
            self.tract[previous[takes_over]] = self.tract[takes_over]
            self.places, self.route, self.tract = self.places[~drops], self.route[~drops], self.tract[~drops]
            self._hotspot_poses = list(compress(self._hotspot_poses, ~drops))

    def trim(self) -> None:
        """Stop treating wherever the swath touches no area or line. As much is swept, at no more cost."""
        treating = np.flatnonzero(self.tract != TRANSIT)
        begins_run, ends_run = self.tract[self.previous] == TRANSIT, self.tract[self.following] == TRANSIT
        idle = self._ground.trimmer.idle(self.legs[treating], begins_run[treating], ends_run[treating])
        self.treat(idle._replace(leg=treating[idle.leg]), np.full(len(idle.leg), TRANSIT))

    def spare_what_is_finished(self, tracts: Flags) -> None:
        """Stop treating these tracts wherever a leg runs over ground that earlier flights have finished."""
        finished, treating = self._ground.finished, np.flatnonzero(np.append(tracts, False)[self.tract])
        legs, found = shapely.linestrings(self.legs[treating]), []
        for index in np.flatnonzero(shapely.intersects(finished, legs)):
            for piece in parts(legs[index].intersection(finished), 1):
                if piece.length >= min(legs[index].length * 0.99, self._ground.swath / 2):
                    ends = shapely.line_locate_point(legs[index], shapely.get_point(piece, [0, -1]), normalized=True)
                    found.append((treating[index], *sorted(ends)))
        if found:
            self.treat(Stretches(*map(np.array, zip(*found, strict=True))), np.full(len(found), TRANSIT))

    def treat(self, stretches: Stretches, tracts: Ints) -> None:
        """Make each stretch treat its tract, or nothing if that is `TRANSIT`. A later stretch overrules an earlier."""
        following, added = self.following, []
        for leg in np.unique(stretches.leg).tolist():
            start, span = self.places[leg], self.places[following[leg]] - self.places[leg]
            is_here = stretches.leg == leg
            changes = list(zip(stretches.begin[is_here], stretches.end[is_here], tracts[is_here], strict=True))
            (_, self.tract[leg]), *later = _pieces(self.tract[leg], changes, _LEAST_PIECE / abs(span))
            added += [(leg + 1, start + share * span, self.route[leg], tract) for share, tract in later]
        if added:
            index, places, routes, new_tracts = zip(*added, strict=True)
            self.places, self.route = np.insert(self.places, index, places), np.insert(self.route, index, routes)
            self.tract = np.insert(self.tract, index, new_tracts)
            for corner in reversed(index):
                self._hotspot_poses.insert(corner, [])
        if len(tracts):
            # A corner where the payload is no longer on, or no longer switched, may be needless.
            self.straighten(np.full(len(self._ground.tracts), _ON_THE_LINE))

    def visits(self) -> list[list[int | Run]]:
        """For each route, its hotspots and its stretches of legs that treat one tract."""
        visits: list[list[int | Run]] = [[] for _ in np.unique(self.route)]
        legs, keys = self.legs, np.column_stack([self.tract, np.cumsum(~self._is_loose)]).tolist()
        for (tract, _), group in groupby(range(len(legs)), keys.__getitem__):
            corners = list(group)
            visits[self.route[corners[0]]] += [pose.hotspot for pose in self._hotspot_poses[corners[0]]]
            if tract != TRANSIT:
                visits[self.route[corners[0]]].append(Run(tract, np.vstack([legs[corners, 0], legs[corners[-1], 1]])))
        return visits

    def routes(self) -> list[Route]:
        mission, routes = self._ground.mission, []
        points = (_points(self.places) + self._ground.space.offset).tolist()
        for index, corners in groupby(range(len(points)), self.route.__getitem__):
            poses = [OpenPose(*mission.start)] if mission.start and index == 0 else []
            for corner in corners:
                at_hotspots = self._hotspot_poses[corner]
                here = [
                    OpenPose(pose.x, pose.y, pose.yaw if self._has_heading(pose) else None, pose.hotspot)
                    for pose in at_hotspots
                ]
                # The start stands for the first corner.
                is_start = corner == 0 and bool(poses)
                poses += here if here or is_start else [OpenPose(*points[corner])]
                poses[-1] = poses[-1]._replace(treating=bool(self.tract[corner] != TRANSIT))
            if self._is_cycle:
                poses.append(poses[0]._replace(yaw=poses_of(poses)[0].yaw, treating=False))
            routes.append(measure_route(poses_of(poses), mission))
        return routes

    @property
    def _is_loose(self) -> Flags:
        has_hotspot = np.array([bool(at_hotspots) for at_hotspots in self._hotspot_poses], bool)
        return ~has_hotspot & (self.following != NO_CORNER) & (self.previous != NO_CORNER)

    def _may_treat(self, legs: Ints) -> Flags:
        return self._ground.off_limits.allow(_points(self.places[legs]), _points(self.places[self.following[legs]]))

    def _has_heading(self, pose: Pose) -> bool:
        mission = self._ground.mission
        return bool(mission.orientations or mission.hotspots[pose.hotspot or 0].headings)

    def _by_place(self, poses: Sequence[Pose]) -> list[list[Pose]]:
        groups: list[list[Pose]] = []
        for pose in poses[:-1] if self._is_cycle and len(poses) > 1 else poses:
            if not groups or math.hypot(pose.x - groups[-1][-1].x, pose.y - groups[-1][-1].y) > SAME_PLACE:
                groups.append([])
            groups[-1].append(pose)
        first, last = groups[0][0], groups[-1][-1]
        if self._is_cycle and len(groups) > 1 and math.hypot(first.x - last.x, first.y - last.y) <= SAME_PLACE:
            groups[0] = groups.pop() + groups[0]
        return groups


def _pieces(tract: int, changes: list[tuple[float, float, int]], least: float) -> list[tuple[float, int]]:
    """The share at which each piece of a leg begins, and its tract. The leg treats `tract` but for the changes.

    Each change is a begin, an end and a tract. No piece is shorter than the share `least`, unless it is the only one.
    """
    cuts = [0.0]
    for share in sorted(share for begin, end, _ in changes for share in (begin, end)):
        if cuts[-1] + least <= share <= 1 - least:
            cuts.append(share)
    pieces: list[tuple[float, int]] = []
    for first, last in pairwise([*cuts, 1.0]):
        treats = next((new for begin, end, new in reversed(changes) if begin <= (first + last) / 2 <= end), tract)
        if not pieces or pieces[-1][1] != treats:
            pieces.append((first, treats))
    return pieces


def _points(places: np.ndarray) -> Floats:
    return np.column_stack([places.real, places.imag])
