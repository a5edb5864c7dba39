"""Measures how near a modelled track comes to the dry zones while the payload is on, for fitting its waypoints.

A planned swath may just miss a dry zone. The drone rounds corners and switches early or late, and it flies a little
off the modelled track too, so a flight needs a margin that the plan does not.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import shapely

from turncost_planner.autopilot.nudging import GAP, ON_LEG, SHARE, passes, wall_contacts
from turncost_planner.autopilot.waypoints import LEG, X, Y
from turncost_planner.geometry.walls import Walls
from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.dry_walls import dry_cover, dry_walls
from turncost_planner.sweeping.dry_zones import DryZones

# The payload is off for this many metres more than the margin, either side of where it would come too near.
_SWITCHING_ROOM = 1.0


def wet_steps(track: Floats, treats: Flags) -> Flags:
    """For each step of a modelled track, whether the payload is on during any of it.

    The autopilot switches when it takes up the next leg, which is before the waypoint or beside it.
    """
    is_on = treats[track[:, LEG].astype(np.int64)]
    return np.asarray(is_on[:-1] | is_on[1:])


class DryMargin:
    """The gap from dry zones that a treating drone is to keep: `aimed_gap` if there is room, and else `least_gap`.

    `stray` is the metres by which the autopilot's flights leave the modelled track.
    """

    def __init__(self, mission: Mission, stray: float):
        half_swath = (Drone.of(mission).payload.swath or 0.0) / 2
        self.least_gap, self.aimed_gap = half_swath + stray, half_swath + 1.5 * stray
        self._mission, self._room = mission, stray + _SWITCHING_ROOM

    @cached_property
    def _cover(self) -> shapely.Geometry:
        """The zones as polygons, drawn out upwind. They are made on first use, since many flights treat nothing."""
        cover = dry_cover(DryZones(self._mission))
        shapely.prepare(cover)
        return cover

    @cached_property
    def _walls(self) -> Walls:
        return dry_walls(self._cover, self.aimed_gap + 0.1)

    def contacts(self, tracks: list[Floats], places: Floats, treats: Flags) -> Floats:
        """The contacts of the tracks with dry zones while the payload is on. Each is on a treating leg."""
        found = [np.empty((0, 5))]
        for track in tracks if treats.any() and not self._cover.is_empty else ():
            changes = np.flatnonzero(np.diff(wet_steps(track, treats), prepend=False, append=False))
            for begin, end in changes.reshape(-1, 2):
                wet = track[begin : end + 1].copy()
                # A step in which the payload goes off counts for the leg before it.
                wet[:, LEG] = np.maximum.accumulate(np.where(treats[wet[:, LEG].astype(np.int64)], wet[:, LEG], 0))
                found += [wall_contacts(self._walls, wet, places), self._inside(wet, places)]
        return np.vstack(found)

    def _inside(self, track: Floats, places: Floats) -> Floats:
        """A contact with a gap of 0 for each step that ends inside a zone, where it may be far from every wall."""
        rows = track[1:][shapely.contains_xy(self._cover, track[1:, X], track[1:, Y])]
        contacts = passes(track, places, rows[:, [X, Y]].copy(), rows[:, [LEG, LEG]].astype(np.int64, "C"))
        contacts[:, GAP] = 0.0
        return contacts

    def spans_to_skip(self, contacts: Floats, places: Floats) -> dict[int, Floats]:
        """Where the payload must be off to keep the least gap: by leg, the shares at which it goes off and on again."""
        spans, too_near = {}, contacts[contacts[:, GAP] < self.least_gap]
        for leg in np.unique(too_near[:, ON_LEG]).astype(np.int64).tolist():
            shares = np.sort(too_near[too_near[:, ON_LEG] == leg, SHARE])
            room = self._room / max(math.dist(places[leg], places[leg + 1]), self._room)
            # What is left to treat between two spans, or at an end of the leg, must be worth a waypoint.
            groups = np.split(shares, np.flatnonzero(np.diff(shares) > 3 * room) + 1)
            spans[leg] = np.array([(group[0] - room, group[-1] + room) for group in groups]).ravel()
            if spans[leg][0] <= room:
                spans[leg][0] = 0.0
            if spans[leg][-1] >= 1 - room:
                spans[leg][-1] = 1.0
        return spans
