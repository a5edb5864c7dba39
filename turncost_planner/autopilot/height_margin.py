"""Measures waypoints and their modelled tracks against the corridor, and finds the changes of height that mend them.

A plan's profile may touch the corridor's floor and ceiling. An autopilot cuts each crest and each hollow, and a
waypoint that was moved aside has other ground beneath it, so a flight needs heights of its own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from turncost_planner.autopilot.dry_margin import wet_steps
from turncost_planner.autopilot.nudging import AWAY_X, GAP, ON_LEG, SHARE, nudge, passing_rows, straight_track
from turncost_planner.autopilot.waypoints import LEG, Waypoints, X, Y, Z
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose

# Metres by which a track may be below the floor, or a straight leg above the ceiling, before it counts as a fault.
TOLERANCE = 0.05
# Only what is this near to the floor or the ceiling can reach it in one round of changes.
_WITHIN_REACH = 2.0
# How often the wishes are gone through, since meeting one may undo another.
_SWEEPS = 12
# A new waypoint is at least this far from the ends of its leg.
_SHORTEST_LEG = 1.5
# Within this many metres of a waypoint the drone is turning, and this share of a leg gives its far end little leverage.
_TURN, _LITTLE_LEVERAGE = 3.0, 0.1
_UP, _DOWN = 1.0, -1.0


class HeightContacts(NamedTuple):
    """Where the tracks and the straight legs are near the floor and the ceiling. A negative gap is beyond it.

    They are contacts as `nudging` has them, with the direction that leads away, up or down, as their AWAY_X.
    """

    track_floor: Floats
    track_ceiling: Floats
    leg_floor: Floats
    leg_ceiling: Floats


class HeightMargin:
    """Keeps the flights of one mission within its corridor, and `stray` metres inside it where there is room.

    Heights count from a `datum`. The plan has seen to the transit altitude, so only the floor and ceiling count here.
    """

    def __init__(self, mission: Mission, stray: float):
        self.corridor = Corridor(replace(mission, transit_altitude=None) if mission.transit_altitude else mission)
        self._altitudes, self._stray = self.corridor.altitudes, stray

    def contacts(
        self, waypoints: Waypoints, tracks: list[Floats], treats: Flags, aims: tuple[Floats, Ints], datum: float
    ) -> HeightContacts:
        """`aims` are the places of the hotspots, and the first and last leg that may pass each."""
        floors, ceilings = [], []
        for track in tracks:
            places, heights = track[:, [X, Y]], track[:, Z] + datum
            legs = track[:, LEG].astype(np.int64)
            shares, above = _shares(waypoints, legs, track), heights - self.corridor.ground_at(places)
            floors.append(_contacts(legs, shares, heights - self.corridor.floor_at(places), _UP))
            ceilings.append(self._ceiling_contacts(legs, shares, above, np.append(False, wet_steps(track, treats))))
            ceilings.append(self._over_hotspots(waypoints, track, aims, datum))
        leg_floor, leg_ceiling = self._along_legs(waypoints, treats, datum)
        straight = straight_track(waypoints.places, waypoints.heights)
        leg_ceiling = np.vstack([leg_ceiling, self._over_hotspots(waypoints, straight, aims, datum)])
        return HeightContacts(np.vstack(floors), np.vstack(ceilings), leg_floor, leg_ceiling)

    def lifts(self, contacts: HeightContacts, count: int) -> Floats:
        """How far to raise each of `count` waypoints, or lower it. The floor is met last, so that it always holds."""
        room, (track_floor, track_ceiling, leg_floor, leg_ceiling) = self._altitudes.tolerance, contacts
        hoped = (track_ceiling, min(self._stray, room / 2)), (track_floor, min(self._stray, room))
        needed = (track_ceiling, 0.0), (leg_ceiling, 0.0), (track_floor, 0.0), (leg_floor, 0.0)
        return _lifts([*hoped] * 3 + [*needed] * _SWEEPS, count)

    def clear_of_floor(self, waypoints: Waypoints, treats: Flags, datum: float) -> Floats:
        """The waypoints' heights, raised until no straight leg is below the floor."""
        floor = self._along_legs(waypoints, treats, datum)[0]
        return waypoints.heights + _lifts([(floor, 0.0)], len(waypoints.heights))

    def faults(self, contacts: HeightContacts) -> tuple[Floats, float, float]:
        """The contacts that are too low or too high, with their excess as the gap, and the worst of each kind.

        A track may be above the ceiling by as much as the drone strays anyway, since a stop there would gain little.
        """
        low = _beyond(contacts.track_floor, TOLERANCE)
        high = np.vstack([_beyond(contacts.track_ceiling, self._stray), _beyond(contacts.leg_ceiling, TOLERANCE)])
        return np.vstack([low, high]), float(low[:, GAP].max(initial=0)), float(high[:, GAP].max(initial=0))

    def bends_for(self, faults: Floats, contacts: HeightContacts, places: Floats) -> tuple[Ints, Floats, Floats]:
        """Where new waypoints would mend these faults, as legs and shares of them, and the faults that they would not.

        A fault in the middle of a leg gets one where it is worst. One at a waypoint that is too high gets one on the
        crest that holds it up, if a leg beside it has one.
        """
        lengths = np.hypot(*np.diff(places, axis=0).T)
        inner = _is_inner(faults, lengths)
        crests = np.vstack([contacts.leg_floor, contacts.track_floor])
        crests = crests[_is_inner(crests, lengths) & (crests[:, GAP] < TOLERANCE) & bool(self._altitudes.tolerance)]
        crests = crests[np.argsort(crests[:, GAP], kind="stable")]
        bends, unmended = [faults[inner][np.argsort(-faults[inner, GAP], kind="stable")]], []
        for fault in faults[~inner]:
            waypoint = fault[ON_LEG] + round(fault[SHARE])
            beside = crests[np.isin(crests[:, ON_LEG], (waypoint - 1, waypoint)) & (fault[AWAY_X] == _DOWN)]
            if np.isin(bends[0][:, ON_LEG], (waypoint - 1, waypoint)).any():
                continue
            bends += [beside[:1]]
            unmended += [] if len(beside) else [fault]
        every = np.vstack(bends)
        legs, first = np.unique(every[:, ON_LEG].astype(np.int64), return_index=True)
        return legs, every[first, SHARE], np.reshape(unmended, (-1, 5))

    def _along_legs(self, waypoints: Waypoints, treats: Flags, datum: float) -> tuple[Floats, Floats]:
        """The contacts of the straight legs with the floor, and with the ceiling. No crest between them is missed."""
        section = self.corridor.along([Pose(x, y, 0.0) for x, y in waypoints.places.tolist()])
        # Each leg has the samples at both its ends, which for a vertical leg are one and the same.
        counts = np.maximum(np.diff(section.of_pose), 1) + 1
        legs = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(legs)) - (np.cumsum(counts) - counts)[legs]
        samples = np.minimum(section.of_pose[legs] + steps, section.of_pose[legs + 1])
        gone, lengths = section.distances[samples] - section.line.distances[legs], np.diff(section.line.distances)[legs]
        shares = np.divide(gone, lengths, out=steps.astype(float), where=lengths > 0)
        heights = datum + waypoints.heights[legs] + shares * np.diff(waypoints.heights)[legs]
        ceiling = self._ceiling_contacts(legs, shares, heights - section.ground[samples], treats[legs])
        return _contacts(legs, shares, heights - section.floor[samples], _UP), ceiling

    def _over_hotspots(self, waypoints: Waypoints, track: Floats, aims: tuple[Floats, Ints], datum: float) -> Floats:
        """The contacts with the ceiling where a track passes the hotspots."""
        rows = passing_rows(track, *aims)
        legs, above = rows[:, LEG].astype(np.int64), rows[:, Z] + datum - self.corridor.ground_at(rows[:, [X, Y]])
        return self._ceiling_contacts(legs, _shares(waypoints, legs, rows), above, np.ones(len(rows), bool))

    def _ceiling_contacts(self, legs: Ints, shares: Floats, above_ground: Floats, is_working: Flags) -> Floats:
        ceiling = np.where(is_working, self._altitudes.highest_at_work, self._altitudes.ceiling)
        return _contacts(legs, shares, ceiling - above_ground, _DOWN)


def _shares(waypoints: Waypoints, legs: Ints, rows: Floats) -> Floats:
    """How far along its leg each row of a track is. One in the turn at a waypoint counts as at that waypoint.

    The leg's other end has so little leverage there that it would be moved far for nothing.
    """
    points = np.column_stack([waypoints.places, waypoints.heights])
    spans, gone = np.diff(points, axis=0)[legs], rows[:, [X, Y, Z]] - points[legs]
    lengths = np.maximum(np.linalg.norm(spans, axis=1), 1e-6)
    shares = np.clip((gone * spans).sum(axis=1) / lengths**2, 0, 1)
    is_turning = np.minimum(shares, 1 - shares) < np.minimum(_TURN / lengths, _LITTLE_LEVERAGE)
    return np.where(is_turning, shares.round(), shares)


def _contacts(legs: Ints, shares: Floats, gaps: Floats, away: float) -> Floats:
    """Unknown ground gives no contact: it is an obstacle, and the walls keep the drone off it."""
    return np.column_stack([legs, shares, gaps, np.full(len(legs), away), np.zeros(len(legs))])[gaps < _WITHIN_REACH]


def _lifts(wishes: list[tuple[Floats, float]], count: int) -> Floats:
    """The changes of height that give each set of contacts its gap, one set after another."""
    moves, is_movable = np.zeros((count, 2)), np.ones(count, bool)
    for contacts, gap in wishes:
        nudge(moves, is_movable, contacts, gap - contacts[:, GAP], 1.0)
    return moves[:, 0]


def _beyond(contacts: Floats, allowed: float) -> Floats:
    beyond = contacts[contacts[:, GAP] < -allowed]
    beyond[:, GAP] = -allowed - beyond[:, GAP]
    return beyond


def _is_inner(contacts: Floats, lengths: Floats) -> Flags:
    shares = np.minimum(contacts[:, SHARE], 1 - contacts[:, SHARE])
    return np.asarray(shares * lengths[contacts[:, ON_LEG].astype(np.int64)] >= _SHORTEST_LEG)
