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
from turncost_planner.autopilot.aims import AIMED_MISSES, MOST_MISSES
from turncost_planner.autopilot.height_margin import HeightContacts
from turncost_planner.autopilot.leases import cut_times, lease_seconds, leg_times, runs_of
from turncost_planner.autopilot.nudging import AWAY_X, GAP, ON_LEG, SHARE, nudge, passes, straight_track, wall_contacts
from turncost_planner.autopilot.thinning import Thinned
from turncost_planner.autopilot.waypoints import LEG, OVERSHOOTS, TIME, Waypoints, X, Y, Z
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.dosing import run_loads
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
_ROUNDING = 1e-7
_ROUNDS = 4
_LONGEST_MOVE = 1.5
# In metres: the sprayer is switched on this far before a run that is shorter than the second number.
_LEAD_IN, _SHORT_RUN = 0.7, 15.0
# A run is slowed down if its valve would release less than this share of its load.
_ENOUGH_OF_LOAD = 0.9
# A fault within this distance of its leg's end is blamed on that end. Others come from the turn at its start.
_NEAR_END = 3.0
# How often the aims within a radius are gone through in one round. Many may pull at one leg, from both its sides.
_SWEEPS = 8
# A hotspot's waypoint begins this many metres inside the disc that is aimed at.
_WELL_WITHIN = 0.3


class Contacts(NamedTuple):
    """How one set of waypoints is flown: on each airframe, and on the straight legs that a gentler tuning would fly."""

    tracks: list[Floats]
    near_tracks: Floats
    near_legs: Floats
    hotspots: list[Floats]
    near_dry: Floats
    heights: HeightContacts | None = None


class Faults(NamedTuple):
    """What is wrong with a set of waypoints.

    `contacts` are where a track is too near a wall or a dry zone, or too far from a hotspot. `dangers` are those with
    walls for which the flight would be refused. `overshot` lists waypoints, and `wetting` is the metres by which the
    payload comes too near a dry zone. `off_height` is where the flight leaves the corridor. Of several sets, the best
    has the least `worst`.
    """

    contacts: Floats
    dangers: Floats
    overshot: Ints
    wetting: float
    off_height: Floats
    worst: tuple[float, float, float, bool, float]


class Layout:
    """The waypoints of one route while they are being fitted. The poses' z counts from `datum`, if they have one."""

    def __init__(self, fitter: WaypointFitter, thinned: Thinned, datum: float | None):
        poses = thinned.kept * 2 if len(thinned.kept) == 1 else thinned.kept
        self._fitter, self._planned = fitter, _places_of(poses)
        self._places, self._datum = self._planned.copy(), datum
        self._heights = np.array([fitter.mission.altitude if pose.z is None else pose.z for pose in poses], float)
        self._at_hotspot = np.array([pose.hotspot is not None for pose in poses])
        self.treats = np.array([pose.treating for pose in poses])
        self.left_dry = 0.0
        self._yaw = np.where(self._at_hotspot, [pose.yaw for pose in poses], math.nan)
        # These go with the waypoints at hotspots, in their order.
        self._visited = [pose.hotspot for pose in poses if pose.hotspot is not None]
        self._holds = [fitter.hold_at(index) for index in self._visited]
        self._level = np.where(self._work_seconds > 0, _STOPS, _FLIES_THROUGH)
        self._level[[0, -1]] = _SETTLES_AS_PLANNED
        self.spots = np.array([(aim.x, aim.y) for aim in thinned.aims], float).reshape(-1, 2)
        self.spot_legs = np.array(thinned.legs, np.int64).reshape(-1, 2).clip(0, len(poses) - 2)
        self._has_radius = np.array([aim.has_radius for aim in thinned.aims], bool)
        rooms = np.array([aim.room for aim in thinned.aims], float)
        self._aimed_misses = [np.maximum(rooms - 2 * TOLERANCE, miss) for miss in AIMED_MISSES]
        self._most_misses = [np.maximum(rooms, miss) for miss in MOST_MISSES]
        self._loose = thinned.loose

    def waypoints(self) -> Waypoints:
        stops, holds = self._level > _FLIES_THROUGH, self._work_seconds
        seconds = np.maximum(_HOLD_SECONDS[self._level], holds)
        seconds[[0, -1]] = 0.0, max(_HOLD_SECONDS[_STOPS], holds[-1])
        radii = np.where(stops, _STOP_RADIUS, px4.RADIUS)
        return Waypoints(self._places.copy(), seconds, radii, self._yaw, self._heights.copy())

    @property
    def planned(self) -> Floats:
        return self._planned.copy()

    @property
    def hotspots(self) -> dict[int, int]:
        """The hotspot of each waypoint that is at one."""
        return dict(zip(np.flatnonzero(self._at_hotspot).tolist(), self._visited, strict=True))

    def worst_miss(self, contacts: Contacts) -> float:
        """The furthest that a track passes from a hotspot that has no radius."""
        return max(float(visits[~self._has_radius, GAP].max(initial=0)) for visits in contacts.hotspots)

    def undo_corner_cuts(self) -> None:
        """Move the waypoints out until the track passes near the planned ones, and so outside the obstacles."""
        self._move_into_discs()
        legs, goals = self._legs_around(np.arange(len(self._places))), self._places.copy()
        for _ in range(2):
            track = self._fitter.tracks(self.waypoints())[0]
            contacts, moves = passes(track, self._places, goals, legs), np.zeros_like(self._places)
            nudge(moves, self._is_movable, contacts, contacts[:, GAP] - AIMED_MISSES[0], -1.0)
            self._places += self._along_lanes(moves)

    def _move_into_discs(self) -> None:
        """Move the waypoint of each hotspot that has a radius from the rim, where a plan may have it, to its aim."""
        for aim, waypoint in enumerate(np.flatnonzero(self._at_hotspot)[: len(self.spots)].tolist()):
            away, room = self._places[waypoint] - self.spots[aim], self._most_misses[0][aim] - _WELL_WITHIN
            if self._has_radius[aim] and self._is_movable[waypoint] and math.hypot(*away) > room:
                self._places[waypoint] = self.spots[aim] + away * room / math.hypot(*away)

    def hotspots_to_pin(self, contacts: Contacts, takes_all: bool) -> set[int]:
        """The poses that should get a waypoint: on each leg that misses a radius, that of its furthest disc, or all."""
        if not self._loose:
            return set()
        is_missed = np.max(self._beyond_aims(contacts), axis=0) > 0
        missing = set(self.spot_legs[is_missed].ravel().tolist())
        # The nudges have pulled each leg to and fro, so the disc that it misses now may not be the one to blame.
        planned = passes(straight_track(self._planned, self._heights), self._planned, self.spots, self.spot_legs)
        legs, beyond = planned[:, ON_LEG].astype(np.int64), planned[:, GAP] - self._most_misses[0]
        is_between_corners = (planned[:, SHARE] > _ROUNDING) & (planned[:, SHARE] < 1 - _ROUNDING)
        worst_last = sorted(self._loose, key=lambda aim: (is_between_corners[aim] and beyond[aim] > 0, beyond[aim]))
        suspects = [(legs[aim], self._loose[aim]) for aim in worst_last if legs[aim] in missing]
        return {pose for _, pose in (suspects if takes_all else dict(suspects).items())}

    def _beyond_aims(self, contacts: Contacts) -> list[Floats]:
        """For each track, the metres by which it misses each hotspot more than it may."""
        return [visits[:, GAP] - miss for visits, miss in zip(contacts.hotspots, self._most_misses, strict=True)]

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
        contacts = self._fly() if self._clear_legs(contacts.near_legs) else contacts
        return contacts if self._datum is None else self._settle_heights(contacts, self._datum)

    def _settle_heights(self, contacts: Contacts, datum: float) -> Contacts:
        """Raise and lower the waypoints for a few rounds. That hardly changes the track over the ground."""
        margin, aims = self._fitter.height_margin, (self.spots, self.spot_legs)
        for rounds in itertools.count():
            heights = margin.contacts(self.waypoints(), contacts.tracks, self.treats, aims, datum)
            lifts = margin.lifts(heights, len(self._heights))
            if rounds == _ROUNDS or (rounds and np.abs(lifts).max() < TOLERANCE / 2) or not lifts.any():
                break
            self._heights += lifts
            contacts = self._fly()
        return contacts._replace(heights=heights)

    def mend(self, faults: Faults, contacts: Contacts) -> bool:
        """Add the stops and waypoints that these faults call for. Returns whether there are any."""
        legs, shares = np.empty(0, np.int64), np.empty(0)
        if contacts.heights is not None:
            legs, shares, left = self._fitter.height_margin.bends_for(faults.off_height, contacts.heights, self._places)
            faults = faults._replace(contacts=np.vstack([faults.contacts, left]))
        has_more_stops = self._add_stops(faults)
        # A new waypoint changes the numbers of the legs, so only one kind is added at a time.
        return self._add_approaches(faults) or self._cut(legs, shares) or has_more_stops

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
        return self._insert(legs[splits], share[splits], _FLIES_THROUGH)

    def _add_approaches(self, faults: Faults) -> bool:
        """Add a stop just before each one that the drone overshoots towards a wall, so that it arrives slowly.

        Returns whether any was added.
        """
        legs = np.unique(faults.dangers[faults.dangers[:, SHARE] == 1, ON_LEG].astype(np.int64))
        lengths = np.hypot(*np.diff(self._planned, axis=0)[legs].T)
        helps = (self._level[legs + 1] >= _SETTLES) & (lengths > 2 * _NEAR_END)
        return self._insert(legs[helps], 1 - _NEAR_END / lengths[helps], _STOPS)

    def lead_in_short_runs(self) -> bool:
        """Switch the sprayer on a little before each short run. Returns whether there is any.

        Its pump takes about half a second to start, in which the drone would fly much of such a run.
        """
        if not self._fitter.drone.payload.is_sprayer:
            return False
        lengths = np.hypot(*np.diff(self._planned, axis=0).T)
        runs = runs_of(self.waypoints(), self.treats)
        legs = np.array([run.start - 1 for run in runs if lengths[run].sum() < _SHORT_RUN and run.start], np.int64)
        legs = legs[~self.treats[legs] & (lengths[legs] > _NEAR_END) & (self._level[legs + 1] == _FLIES_THROUGH)]
        self._cut(legs, 1 - _LEAD_IN / lengths[legs])
        self.treats[legs + 1 + np.arange(len(legs))] = True
        return bool(len(legs))

    def slow_short_runs(self, track: Floats) -> bool:
        """Add a waypoint to each run that is over before a timed valve has released its load. Returns whether any is.

        The drone is slower on shorter legs.
        """
        payload, waypoints = self._fitter.drone.payload, self.waypoints()
        if not payload.load_a_metre or self._fitter.longest_lease is None:
            return False
        runs, (begins, ends) = list(runs_of(waypoints, self.treats)), leg_times(waypoints, track)
        loads = run_loads([self._planned[run.start : run.stop + 1].tolist() for run in runs], payload)
        lengths = np.hypot(*np.diff(self._planned, axis=0).T)
        legs = [
            run.start + int(lengths[run].argmax())
            for run, load in zip(runs, loads, strict=True)
            if payload.flow * (ends - begins)[run].sum() < _ENOUGH_OF_LOAD * load
        ]
        return self._cut(np.array(legs, np.int64), np.full(len(legs), 0.5))

    def leases(self, track: Floats) -> dict[int, float]:
        longest = self._fitter.longest_lease
        return {} if longest is None else lease_seconds(self.waypoints(), self.treats, track, longest)

    def split_long_runs(self, track: Floats) -> bool:
        """Add the waypoints at which the payload's lease must be renewed. Returns whether any was added."""
        if (longest := self._fitter.longest_lease) is None:
            return False
        rows = track[np.searchsorted(track[:, TIME], cut_times(self.waypoints(), self.treats, track, longest))]
        legs = rows[:, LEG].astype(np.int64)
        points = np.column_stack([self._places, self._heights])
        spans = np.diff(points, axis=0)[legs]
        shares = ((rows[:, [X, Y, Z]] - points[legs]) * spans).sum(axis=1) / (spans**2).sum(axis=1)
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
        placed = self._places[legs] + shares[:, None] * np.diff(self._places, axis=0)[legs]
        self._insert(legs, shares, _FLIES_THROUGH)
        self._places[legs + 1 + np.arange(len(legs))] = placed
        return bool(len(legs))

    def _insert(self, legs: Ints, shares: Floats, level: int) -> bool:
        """Add waypoints on the legs as they were planned. Returns whether there are any."""
        added = self._planned[legs] + shares[:, None] * np.diff(self._planned, axis=0)[legs]
        self._heights = np.insert(self._heights, legs + 1, self._heights[legs] + shares * np.diff(self._heights)[legs])
        self._planned, self._places = (np.insert(old, legs + 1, added, axis=0) for old in (self._planned, self._places))
        self._at_hotspot = np.insert(self._at_hotspot, legs + 1, False)
        self.treats = np.insert(self.treats, legs + 1, self.treats[legs])
        self._yaw, self._level = np.insert(self._yaw, legs + 1, math.nan), np.insert(self._level, legs + 1, level)
        self.spot_legs[:, 0] += np.searchsorted(legs, self.spot_legs[:, 0], "left")
        self.spot_legs[:, 1] += np.searchsorted(legs, self.spot_legs[:, 1], "right")
        return bool(len(legs))

    def faults(self, contacts: Contacts) -> Faults:
        """Where a track is too near a wall or a dry zone, is off its height, misses a hotspot, or may overshoot."""
        off_tracks = self._shortfalls(contacts.near_tracks, self._fitter.least_gap - TOLERANCE)
        off_spots = self._beyond_aims(contacts)
        off_dry = self._fitter.dry_margin.least_gap - contacts.near_dry[:, GAP]
        sizes, wetting = np.concatenate([off_tracks, off_dry, *off_spots]), float(off_dry.max(initial=0))
        overshot = (
            np.concatenate([track[track[:, OVERSHOOTS] > 0, LEG] for track in contacts.tracks]).astype(np.int64) + 1
        )
        overshot = overshot[self._level[overshot] == _FLIES_THROUGH]
        # What would have the flight refused counts before any miss of a hotspot.
        bearable = max((1 - self._fitter.autopilot.least_share) * self._fitter.least_gap - 2 * TOLERANCE, 0.0)
        every = np.vstack([contacts.near_tracks, contacts.near_dry, *contacts.hotspots])
        off_height, too_low, too_high = np.empty((0, 5)), 0.0, 0.0
        if contacts.heights is not None:
            off_height, too_low, too_high = self._fitter.height_margin.faults(contacts.heights)
        too_near = float((off_tracks - bearable).max(initial=0))
        return Faults(
            every[sizes > 0],
            contacts.near_tracks[off_tracks > bearable],
            overshot,
            wetting,
            off_height,
            (too_near, too_low, wetting, bool(len(overshot)), float(sizes.max(initial=too_high))),
        )

    def _add_stops(self, faults: Faults) -> bool:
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
    def _work_seconds(self) -> Floats:
        """The hold that each waypoint needs for its hotspot."""
        seconds = np.zeros(len(self._at_hotspot))
        seconds[self._at_hotspot] = self._holds
        return seconds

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
            near = wall_contacts(self._fitter.walls, straight_track(self._places, self._heights), self._places)
        return tries > 0

    def _fly(self) -> Contacts:
        walls, places = self._fitter.walls, self._places
        tracks = self._fitter.tracks(self.waypoints())
        return Contacts(
            tracks,
            np.vstack([wall_contacts(walls, track, places) for track in tracks]),
            wall_contacts(walls, straight_track(places, self._heights), places),
            [self._visits(track) for track in tracks],
            self._fitter.dry_margin.contacts(tracks, places, self.treats),
        )

    def _visits(self, track: Floats) -> Floats:
        """The contact of a track with each hotspot. A hold must be within the radius, and not only the track."""
        visits = passes(track, self._places, self.spots, self.spot_legs)
        if self._fitter.mission.has_holds and self._has_radius.any():
            held = np.flatnonzero(self._at_hotspot)[: len(visits)]
            away = self._places[held] - self.spots
            gaps = np.hypot(*away.T)
            at_holds = np.column_stack(
                [np.maximum(held - 1, 0), held > 0, gaps, away / np.maximum(gaps, 1e-9)[:, None]]
            )
            visits[self._has_radius] = at_holds[self._has_radius]
        return visits

    def _shortfalls(self, contacts: Floats, wanted: float, is_flown: bool = True) -> Floats:
        legs = contacts[:, ON_LEG].astype(np.int64)
        return self._fitter.gaps_needed(self._places, legs, wanted, is_flown) - contacts[:, GAP]

    def _moves(self, contacts: Contacts) -> Floats:
        """How to move each waypoint. The most important wish is met last, since it may undo an earlier one."""
        moves, least, is_movable = np.zeros_like(self._places), self._fitter.least_gap, self._is_movable
        near = np.vstack([_outside(contacts.near_tracks, contacts.near_legs), _outside(contacts.near_legs)])
        near_dry, dry_margin = _outside(contacts.near_dry), self._fitter.dry_margin
        for _ in range(_SWEEPS if self._has_radius.any() else 1):
            for visits, miss in zip(contacts.hotspots[::-1], self._aimed_misses[::-1], strict=True):
                nudge(moves, is_movable, visits, visits[:, GAP] - miss, -1.0)
        nudge(moves, is_movable, near, self._shortfalls(near, least + self._fitter.autopilot.stray), 1.0)
        nudge(moves, is_movable, near_dry, dry_margin.aimed_gap - near_dry[:, GAP], 1.0)
        for visits, miss in zip(contacts.hotspots, self._most_misses, strict=True):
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
