"""Fits waypoints to a route, so that the track that the autopilot flies keeps the clearance and passes the hotspots.

An autopilot rounds corners and swings wide, so the planned poses will not do as waypoints. Each round flies the
model and nudges the waypoints. Where a few rounds do not help, the drone stops at the waypoint instead. The payload
is kept off dry zones in the same way, and as a last resort is switched off near them. Where the plan has heights,
the waypoints are raised and lowered until the track keeps within the corridor.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from turncost_planner.autopilot.aims import aims_of
from turncost_planner.autopilot.dry_margin import DryMargin
from turncost_planner.autopilot.height_margin import HeightMargin
from turncost_planner.autopilot.kinds import SLEEK, Autopilot
from turncost_planner.autopilot.layout import Contacts, Layout
from turncost_planner.autopilot.nudging import GAP, wall_contacts
from turncost_planner.autopilot.payload import longest_lease
from turncost_planner.autopilot.thinning import Thinned, thin
from turncost_planner.autopilot.waypoints import Waypoints, X, Y
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.heights import blocking
from turncost_planner.geometry.outline import outline_of
from turncost_planner.geometry.walls import index_walls
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.dosing import held_seconds, hold_seconds
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route

# Sets of stops that are tried for one route.
_MOST_ATTEMPTS = 8
# How often hotspots that have a radius are given waypoints: one to a leg at first, and then all on a leg that misses.
_SPARING_PINNINGS, _MOST_PINNINGS = 5, 9
# The longest flight that is modelled.
MOST_SECONDS = 100_000


@dataclass(frozen=True)
class Fit:
    """Waypoints for a route. `seconds` runs from lift-off to touch-down, and `worst_miss` is that of a point hotspot.

    `treats` says for each waypoint whether the leg from it treats, and `leases` has the seconds of each lease by the
    waypoint where it begins. `left_dry` is the metres of planned treating that were given up for dry zones.
    `aims` are the places that stand for the hotspots, and the first and last leg that may pass each.
    `planned` are the places of the waypoints before they were fitted, and `hotspots` says which one a waypoint is for.
    """

    waypoints: Waypoints
    seconds: float
    worst_miss: float
    treats: Flags
    leases: dict[int, float]
    left_dry: float
    aims: tuple[Floats, Ints]
    planned: Floats
    hotspots: dict[int, int]


class WaypointFitter:
    """Fits the routes of one mission for one autopilot. `least_gap` is the clearance that no track may fall below."""

    def __init__(self, mission: Mission, autopilot: Autopilot, checker: CollisionChecker):
        self.mission, self.autopilot, self.checker, self.drone = mission, autopilot, checker, Drone.of(mission)
        self.least_gap = max(mission.clearance, autopilot.stray / 2)
        outline = outline_of(blocking(mission), mission.fence, mission.map)
        self.walls = index_walls(outline.walls + np.tile(outline.offset, 2), self.least_gap + autopilot.stray + 0.1)
        self.dry_margin = DryMargin(mission, autopilot.stray)
        self.longest_lease = longest_lease(self.drone.payload, autopilot.key)

    @cached_property
    def height_margin(self) -> HeightMargin:
        return HeightMargin(self.mission, self.autopilot.height_stray)

    def datum(self, poses: Sequence[Pose]) -> float | None:
        """The height that the poses' z counts from, if they have one: the ground at home, or else at the first."""
        return None if poses[0].z is None else self.height_margin.corridor.datum(poses[0])

    def grounds(self, waypoints: Waypoints, datum: float | None) -> tuple[float, float]:
        """The heights of the ground where the drone takes off and where it lands, counted as the waypoints' are."""
        if datum is None:
            return 0.0, 0.0
        first, last = (self.height_margin.corridor.ground_at(waypoints.places[[0, -1]]) - datum).tolist()
        return first, last

    def fit(self, route: Route) -> Fit:
        datum = self.datum(route.poses)
        layout, contacts = self._first_layout(route.poses, datum)
        if layout.split_tight_legs(contacts):
            contacts = layout.settle()
        if layout.lead_in_short_runs() or layout.slow_short_runs(contacts.tracks[0]):
            contacts = layout.settle()
        fits = []
        for attempt in range(_MOST_ATTEMPTS):
            contacts = layout.settle() if attempt else contacts
            if layout.split_long_runs(contacts.tracks[0]):
                contacts = layout.settle()
            waypoints, track = layout.waypoints(), contacts.tracks[0]
            fit = Fit(
                waypoints,
                self.autopilot.flight_seconds(waypoints, track, self.grounds(waypoints, datum)),
                layout.worst_miss(contacts),
                layout.treats.copy(),
                layout.leases(track),
                layout.left_dry,
                (layout.spots, layout.spot_legs.copy()),
                layout.planned,
                layout.hotspots,
            )
            faults = layout.faults(contacts)
            fits.append((faults.worst, fit))
            # Where one round of stops has not kept a zone dry, more of them seldom do.
            if attempt and layout.switch_off_near_dry_zones(contacts.near_dry):
                continue
            if not (layout.mend(faults, contacts) or faults.wetting):
                break
        return min(fits, key=lambda pair: pair[0])[1]

    def _first_layout(self, poses: Sequence[Pose], datum: float | None) -> tuple[Layout, Contacts]:
        """The settled waypoints without any stop. A hotspot that has a radius gets one only if it is missed without."""
        aims, pinned = aims_of(poses, self.mission, self.checker, self.autopilot.stray), set[int]()
        for pinning in range(_MOST_PINNINGS):
            layout = Layout(self, thin(poses, aims, pinned, self.mission, self.checker), datum)
            layout.undo_corner_cuts()
            contacts = layout.settle()
            if not (more := layout.hotspots_to_pin(contacts, pinning >= _SPARING_PINNINGS)):
                break
            pinned |= more
        return layout, contacts

    def rough_seconds(self, poses: Sequence[Pose]) -> float:
        """The flight time with these poses as waypoints, which is quick to find."""
        waypoints = Layout(self, Thinned.of_all(poses), None).waypoints()
        track = self.autopilot.cruise(waypoints, self.drone.speed, self.autopilot.airframe)
        return self.autopilot.flight_seconds(waypoints, track, self.grounds(waypoints, self.datum(poses)))

    def tracks(self, waypoints: Waypoints) -> list[Floats]:
        """The modelled tracks of the simulator's airframe and of the sleek one."""
        airframes = self.autopilot.airframe, SLEEK
        return [self.autopilot.cruise(waypoints, self.drone.speed, airframe) for airframe in airframes]

    def least_seconds(self, route: Route) -> float:
        """A time that the route cannot beat: its length at the cruise speed, and its holds."""
        return route.length / self.drone.speed + held_seconds(route.poses, self.mission)

    def hold_at(self, hotspot: int) -> float:
        """The seconds for which the autopilot holds at this hotspot."""
        mission = self.mission
        wanted = hold_seconds(mission.hotspots[hotspot], mission) if mission.largest_spot_dose else mission.hold
        return self.autopilot.hold_seconds(wanted)

    def gap_at(self, place: Floats) -> float:
        """The distance from a place to the nearest wall. With no wall near, it is the furthest that is looked at."""
        track = np.zeros((2, 6))
        track[:, [X, Y]] = place
        return float(wall_contacts(self.walls, track, track[:, [X, Y]].copy())[:, GAP].min(initial=self.walls.radius))

    def gaps_needed(self, places: Floats, legs: Ints, wanted: float, is_flown: bool = True) -> Floats:
        """The gap from walls that each of these legs must keep, which is mostly the `wanted` one.

        If home is nearer than that to a wall, the first and last legs need only keep the gap that home has. A track
        that `is_flown` may stray a little nearer than that, and a straight leg may not.
        """
        needed, stray = np.full(len(places) - 1, wanted), self.autopilot.stray / 2 if is_flown else 0.0
        for end in (0, -1):
            needed[end] = min(needed[end], max(self.gap_at(places[end]) - stray, 1e-3))
        return needed[legs]
