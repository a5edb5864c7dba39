"""The waypoints of one route while they are being fitted, and each change that can be made to them.

`fitting` decides which change to try when.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from turncost_planner.autopilot import px4
from turncost_planner.autopilot.leases import cut_times, lease_seconds
from turncost_planner.autopilot.nudging import AWAY_X, GAP, ON_LEG, SHARE, nudge, passes, wall_contacts
from turncost_planner.autopilot.thinning import Thinned
from turncost_planner.autopilot.waypoints import LEG, OVERSHOOTS, TIME, Waypoints, X, Y
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.result import Pose

if TYPE_CHECKING:
    from turncost_planner.autopilot.fitting import WaypointFitter

# What the drone does at a waypoint, from the quickest to the surest. The last is for the ends of a route.
_FLIES_THROUGH, _STOPS, _SETTLES, _SETTLES_AS_PLANNED = range(4)
_HOLD_SECONDS = np.array([0.0, 1.0, 3.0, 3.0])
# The acceptance radius of a stop, which the drone must be able to reach despite its position error.
_STOP_RADIUS = 0.7
# Metres by which the modelled track may fall short of the clearance before a stop is made for it.
TOLERANCE = 0.05
# For the simulator's airframe and the sleek one: the miss of a hotspot that is aimed for, and the most allowed.
_AIMED_MISSES, _MOST_MISSES = (0.25, 0.7), (0.5, 1.0)
_ROUNDING = 1e-7
_ROUNDS = 4
_LONGEST_MOVE = 1.5
# A fault within this distance of its leg's end is blamed on that end. Others come from the turn at its start.
_NEAR_END = 3.0
_PIECE = 2.0


class Contacts(NamedTuple):
    """How one set of waypoints is flown: on each airframe, and on the straight legs that a gentler tuning would fly."""

    tracks: list[Floats]
    near_tracks: Floats
    near_legs: Floats
    hotspots: list[Floats]
    near_dry: Floats


class Faults(NamedTuple):
    """What is wrong with a set of waypoints.

    `contacts` are where a track is too near a wall or a dry zone, or too far from a hotspot. `dangers` are those with
    walls for which the flight would be refused. `overshot` lists waypoints, and `wetting` is the metres by which the
    payload comes too near a dry zone. Of several sets, the best has the least `worst`.
    """

    contacts: Floats
    dangers: Floats
    overshot: Ints
    wetting: float
    worst: tuple[float, float, bool, float]


class Layout:
    """The waypoints of one route while they are being fitted."""

    def __init__(self, fitter: WaypointFitter, thinned: Thinned):
        poses = thinned.kept * 2 if len(thinned.kept) == 1 else thinned.kept
        self._fitter, self._planned = fitter, _places_of(poses)
        self._places = self._planned.copy()
        self._at_hotspot = np.array([pose.hotspot is not None for pose in poses])
        self.treats = np.array([pose.treating for pose in poses])
        self.left_dry = 0.0
        self._yaw = np.where(self._at_hotspot, [pose.yaw for pose in poses], math.nan)
        self._level = np.where(self._at_hotspot & (fitter.drone.payload.hold > 0), _STOPS, _FLIES_THROUGH)
        self._level[[0, -1]] = _SETTLES_AS_PLANNED
        visits = np.flatnonzero(self._at_hotspot)
        self._spots = np.vstack([self._planned[visits], _places_of([pose for _, pose in thinned.passed])])
        between = np.array([(leg, leg) for leg, _ in thinned.passed], np.int64).reshape(-1, 2)
        self._spot_legs = np.vstack([self._legs_around(visits), between])

    def waypoints(self) -> Waypoints:
        stops, hold = self._level > _FLIES_THROUGH, self._fitter.autopilot.hold_seconds(self._fitter.drone.payload.hold)
        seconds = np.maximum(_HOLD_SECONDS[self._level], np.where(self._at_hotspot, hold, 0.0))
        seconds[[0, -1]] = 0.0, max(_HOLD_SECONDS[_STOPS], hold if self._at_hotspot[-1] else 0.0)
        return Waypoints(self._places.copy(), seconds, np.where(stops, _STOP_RADIUS, px4.RADIUS), self._yaw)

    def undo_corner_cuts(self) -> None:
        """Move the waypoints out until the track passes near the planned ones, and so outside the obstacles."""
        legs = self._legs_around(np.arange(len(self._places)))
        for _ in range(2):
            track = self._fitter.tracks(self.waypoints())[0]
            contacts, moves = passes(track, self._places, self._planned, legs), np.zeros_like(self._places)
            nudge(moves, self._is_movable, contacts, contacts[:, GAP] - _AIMED_MISSES[0], -1.0)
            self._places += self._along_lanes(moves)

    def _along_lanes(self, moves: Floats) -> Floats:
        """The moves, changed so that the end of a treating leg moves only along it: a lane that shifts leaves a gap."""
        spans = np.diff(self._planned, axis=0) * self.treats[:-1, None]
        before, after = np.vstack([(0, 0), spans]), np.vstack([spans, (0, 0)])
        lane = np.where((np.hypot(*before.T) > np.hypot(*after.T))[:, None], before, after)
        squared = (lane**2).sum(axis=1, keepdims=True)
        along = lane * (lane * moves).sum(axis=1, keepdims=True) / np.maximum(squared, 1e-12)
        return np.where((squared > 0) & ~self._at_hotspot[:, None], along, moves)

    def settle(self) -> Contacts:
        """Nudge the waypoints for a few rounds, and return how they are flown then."""
        contacts = self._fly()
        for _ in range(_ROUNDS):
            # With little clearance, a move can take a leg through a wall, and from there no nudge leads out.
            if (contacts.near_legs[:, GAP] == 0).any() and self._clear_legs(contacts.near_legs):
                contacts = self._fly()
            moves = self._moves(contacts)
            sizes = np.hypot(*moves.T)
            if sizes.max() < TOLERANCE / 5:
                break
            self._places += moves * (_LONGEST_MOVE / np.maximum(sizes, _LONGEST_MOVE))[:, None]
            contacts = self._fly()
        return self._fly() if self._clear_legs(contacts.near_legs) else contacts

    def split_tight_legs(self, contacts: Contacts) -> bool:
        """Add a waypoint to each leg that passes too near a wall, but whose ends are hotspots and so cannot move.

        Returns whether any was added.
        """
        near, fitter = contacts.near_tracks, self._fitter
        near = near[self._shortfalls(near, fitter.least_gap + fitter.autopilot.stray / 2) > 0]
        near = near[np.argsort(near[:, GAP], kind="stable")]
        legs, nearest = np.unique(near[:, ON_LEG].astype(np.int64), return_index=True)
        share, spans = near[nearest, SHARE], np.diff(self._planned, axis=0)[legs]
        is_held = self._at_hotspot | ~self._is_movable
        splits = is_held[legs] & is_held[legs + 1] & (np.minimum(share, 1 - share) * np.hypot(*spans.T) > _NEAR_END)
        added = self._planned[legs] + share[:, None] * spans
        # In a gap it would gain nothing.
        for index in np.flatnonzero(splits):
            aside = added[index] + near[nearest[index], AWAY_X:] * fitter.autopilot.stray / 2
            splits[index] = fitter.gap_at(aside) > near[nearest[index], GAP]
        return self._insert(legs[splits], added[splits], _FLIES_THROUGH)

    def add_approaches(self, faults: Faults) -> bool:
        """Add a stop just before each one that the drone overshoots towards a wall, so that it arrives slowly.

        Returns whether any was added.
        """
        legs = np.unique(faults.dangers[faults.dangers[:, SHARE] == 1, ON_LEG].astype(np.int64))
        spans = np.diff(self._planned, axis=0)[legs]
        lengths = np.hypot(*spans.T)
        helps = (self._level[legs + 1] >= _SETTLES) & (lengths > 2 * _NEAR_END)
        return self._insert(
            legs[helps],
            (self._planned[legs + 1] - spans * (_NEAR_END / np.maximum(lengths, 1))[:, None])[helps],
            _STOPS,
        )

    def leases(self, track: Floats) -> dict[int, float]:
        longest = self._fitter.longest_lease
        return {} if longest is None else lease_seconds(self.waypoints(), self.treats, track, longest)

    def split_long_runs(self, track: Floats) -> bool:
        """Add the waypoints at which the payload's lease must be renewed. Returns whether any was added."""
        if (longest := self._fitter.longest_lease) is None:
            return False
        rows = track[np.searchsorted(track[:, TIME], cut_times(self.waypoints(), self.treats, track, longest))]
        legs = rows[:, LEG].astype(np.int64)
        spans = np.diff(self._places, axis=0)[legs]
        shares = ((rows[:, [X, Y]] - self._places[legs]) * spans).sum(axis=1) / (spans**2).sum(axis=1)
        return self._cut(legs, shares)

    def switch_off_near_dry_zones(self, near_dry: Floats) -> bool:
        """Stop treating wherever the payload still comes too near a dry zone. Returns whether it does anywhere."""
        spans = self._fitter.dry_margin.spans_to_skip(near_dry, self._places)
        # From the last, so that a new waypoint leaves the numbers of the earlier legs as they are.
        for leg, shares in reversed(spans.items()):
            cuts = shares[(shares > 0) & (shares < 1)]
            self._cut(np.full(len(cuts), leg), cuts)
            first = leg + 1 if shares[0] > 0 else leg
            for skipped in range(first, first + len(shares), 2):
                self.treats[skipped] = False
                self.left_dry += math.dist(*self._planned[skipped : skipped + 2])
        return bool(spans)

    def _cut(self, legs: Ints, shares: Floats) -> bool:
        """Add a waypoint at each of these shares of these legs, which must be in the order of flying."""
        planned, placed = (
            old[legs] + shares[:, None] * np.diff(old, axis=0)[legs] for old in (self._planned, self._places)
        )
        self._insert(legs, planned, _FLIES_THROUGH)
        self._places[legs + 1 + np.arange(len(legs))] = placed
        return bool(len(legs))

    def _insert(self, legs: Ints, added: Floats, level: int) -> bool:
        self._planned, self._places = (np.insert(old, legs + 1, added, axis=0) for old in (self._planned, self._places))
        self._at_hotspot = np.insert(self._at_hotspot, legs + 1, False)
        self.treats = np.insert(self.treats, legs + 1, self.treats[legs])
        self._yaw, self._level = np.insert(self._yaw, legs + 1, math.nan), np.insert(self._level, legs + 1, level)
        self._spot_legs[:, 0] += np.searchsorted(legs, self._spot_legs[:, 0], "left")
        self._spot_legs[:, 1] += np.searchsorted(legs, self._spot_legs[:, 1], "right")
        return bool(len(legs))

    def faults(self, contacts: Contacts) -> Faults:
        """Where a track is too near a wall or a dry zone, a hotspot is missed, or a waypoint may be overshot."""
        off_tracks = self._shortfalls(contacts.near_tracks, self._fitter.least_gap - TOLERANCE)
        off_spots = [visits[:, GAP] - miss for visits, miss in zip(contacts.hotspots, _MOST_MISSES, strict=True)]
        off_dry = self._fitter.dry_margin.least_gap - contacts.near_dry[:, GAP]
        sizes, wetting = np.concatenate([off_tracks, off_dry, *off_spots]), float(off_dry.max(initial=0))
        overshot = (
            np.concatenate([track[track[:, OVERSHOOTS] > 0, LEG] for track in contacts.tracks]).astype(np.int64) + 1
        )
        overshot = overshot[self._level[overshot] == _FLIES_THROUGH]
        # What would have the flight refused counts before any miss of a hotspot.
        bearable = max((1 - self._fitter.autopilot.least_share) * self._fitter.least_gap - 2 * TOLERANCE, 0.0)
        wrong = np.vstack([contacts.near_tracks, contacts.near_dry, *contacts.hotspots])[sizes > 0]
        worst = float((off_tracks - bearable).max(initial=0)), wetting, bool(len(overshot)), float(sizes.max(initial=0))
        return Faults(wrong, contacts.near_tracks[off_tracks > bearable], overshot, wetting, worst)

    def add_stops(self, faults: Faults) -> bool:
        """Make the drone stop, or stop for longer, at each waypoint to blame for a fault. Returns whether any is."""
        leg, share = faults.contacts[:, ON_LEG].astype(np.int64), faults.contacts[:, SHARE]
        at_end = (share > 0.5) & ((1 - share) * np.hypot(*np.diff(self._places, axis=0).T)[leg] < _NEAR_END)
        suspect, other = leg + at_end, leg + ~at_end
        blamed = np.append(np.where(self._level[suspect] <= self._level[other], suspect, other), faults.overshot)
        raised = np.unique(blamed[self._level[blamed] < _SETTLES])
        self._level[raised] += 1
        self._places[raised] = self._planned[raised]
        return bool(len(raised))

    @property
    def _is_movable(self) -> Flags:
        return self._level < _SETTLES_AS_PLANNED

    def _legs_around(self, waypoints: Ints) -> Ints:
        return np.clip(np.column_stack([waypoints - 1, waypoints]), 0, len(self._places) - 2)

    def _clear_legs(self, near: Floats) -> bool:
        """Make the straight legs keep the clearance, given their contacts. Returns whether a waypoint moved.

        They are pushed out. Where that does not do, their ends go back towards the planned legs, which are clear.
        """
        clearance = self._fitter.mission.clearance
        for tries in itertools.count():
            moved, legs = (self._places != self._planned).any(axis=1), near[:, ON_LEG].astype(np.int64)
            # A leg that crosses a wall has a gap of 0, which a clearance of 0 would let pass.
            is_blocked = (self._shortfalls(near, clearance, False) > _ROUNDING) | (near[:, GAP] == 0)
            is_blocked &= moved[legs] | moved[legs + 1]
            if not is_blocked.any():
                break
            if tries < _ROUNDS:
                near, moves = near[is_blocked & (near[:, GAP] > 0)], np.zeros_like(self._places)
                nudge(moves, self._is_movable, near, self._shortfalls(near, clearance + TOLERANCE / 5, False), 1.0)
                self._places += moves
            else:
                ends = np.union1d(legs[is_blocked], legs[is_blocked] + 1)
                offsets = self._places[ends] - self._planned[ends]
                self._places[ends] = self._planned[ends] + offsets * 0.7 * (np.hypot(*offsets.T) > TOLERANCE)[:, None]
            near = wall_contacts(self._fitter.walls, _straight_track(self._places), self._places)
        return tries > 0

    def _fly(self) -> Contacts:
        walls, places = self._fitter.walls, self._places
        tracks = self._fitter.tracks(self.waypoints())
        return Contacts(
            tracks,
            np.vstack([wall_contacts(walls, track, places) for track in tracks]),
            wall_contacts(walls, _straight_track(places), places),
            [passes(track, places, self._spots, self._spot_legs) for track in tracks],
            self._fitter.dry_margin.contacts(tracks, places, self.treats),
        )

    def _shortfalls(self, contacts: Floats, wanted: float, is_flown: bool = True) -> Floats:
        legs = contacts[:, ON_LEG].astype(np.int64)
        return self._fitter.gaps_needed(self._places, legs, wanted, is_flown) - contacts[:, GAP]

    def _moves(self, contacts: Contacts) -> Floats:
        """How to move each waypoint. The most important wish is met last, since it may undo an earlier one."""
        moves, least, is_movable = np.zeros_like(self._places), self._fitter.least_gap, self._is_movable
        near = np.vstack([_outside(contacts.near_tracks, contacts.near_legs), _outside(contacts.near_legs)])
        near_dry, dry_margin = _outside(contacts.near_dry), self._fitter.dry_margin
        for visits, miss in zip(contacts.hotspots[::-1], _AIMED_MISSES[::-1], strict=True):
            nudge(moves, is_movable, visits, visits[:, GAP] - miss, -1.0)
        nudge(moves, is_movable, near, self._shortfalls(near, least + self._fitter.autopilot.stray), 1.0)
        nudge(moves, is_movable, near_dry, dry_margin.aimed_gap - near_dry[:, GAP], 1.0)
        for visits, miss in zip(contacts.hotspots, _MOST_MISSES, strict=True):
            nudge(moves, is_movable, visits, visits[:, GAP] - miss + TOLERANCE, -1.0)
        lacking = self._shortfalls(near, least + TOLERANCE / 2)
        for _ in range(3):
            nudge(moves, is_movable, near, lacking, 1.0)
        return moves


def _outside(contacts: Floats, *others: Floats) -> Floats:
    """The contacts, but none on a leg where these or the others cross a wall: past it, "away" points further in."""
    every = np.vstack([contacts, *others])
    return contacts[~np.isin(contacts[:, ON_LEG], every[every[:, GAP] == 0, ON_LEG])]


def _places_of(poses: Sequence[Pose]) -> Floats:
    return np.array([(pose.x, pose.y) for pose in poses], float).reshape(-1, 2)


def _straight_track(places: Floats) -> Floats:
    """The legs as a track, in pieces short enough to be looked up among the walls."""
    pieces = np.maximum(np.ceil(np.hypot(*np.diff(places, axis=0).T) / _PIECE), 1).astype(np.int64)
    stations = np.append(0, np.cumsum(pieces))
    track = np.zeros((stations[-1] + 1, 5))
    for column, values in zip((X, Y), places.T, strict=True):
        track[:, column] = np.interp(np.arange(len(track)), stations, values)
    track[1:, LEG] = np.repeat(np.arange(len(pieces)), pieces)
    return track
