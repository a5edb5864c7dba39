"""What the odometry says has become of the flight."""

from __future__ import annotations

import math
from enum import Enum, auto

from turncost_planner.model.mission import Point
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.onboard.supervisor.states import State
from turncost_planner.onboard.tracking.odometry import REST_SECONDS
from turncost_planner.onboard.tracking.route_tracker import OFF_ROUTE, ON_ROUTE, RouteTracker

# A gust, or the way back to the start of a new Path, is over sooner than this.
ASTRAY_SECONDS = 2.0
STALL_SECONDS = 10.0


class Sighting(Enum):
    ARRIVED = auto()
    # It has landed at the end of its route, or flown away from there.
    DONE_WITH_PATH = auto()
    # It has left its route, or nobody flies it there any more.
    ASTRAY = auto()
    # It has stopped where a new plan is needed, or may now be possible.
    STOPPED_ELSEWHERE = auto()
    # It is home again, or down somewhere, with the route unfinished.
    BROKEN_OFF = auto()


class FlightWatch:
    def __init__(self, situation: Situation) -> None:
        self._situation, self._clock = situation, situation.clock
        self._on_route_at: float | None = None
        self._arrived: RouteTracker | None = None
        self._failed_at: Point | None = None

    def note_failure(self) -> None:
        """Planning from here has failed, so it is worth another try from anywhere else."""
        self._failed_at = self._situation.progress.position

    def sight(self, state: State, path_is_out: bool) -> Sighting | None:
        """Call it after each reading that is believed."""
        situation, tracker = self._situation, self._situation.progress.tracker
        if path_is_out and tracker is not None:
            return self._at_end(tracker) if tracker.arrived else self._on_the_way(tracker)
        self._on_route_at = self._clock()
        position = situation.progress.position
        if not situation.odometry.is_still or position is None:
            return None
        # A drone that hovers over home until its next plan comes has not been taken over by anybody.
        was_brought_home = situation.is_back_home and state is not State.PLANNING
        if situation.progress.is_under_way and (was_brought_home or situation.has_come_down):
            return Sighting.BROKEN_OFF
        has_moved = state is State.FAILED and self._failed_at and math.dist(position, self._failed_at) > ON_ROUTE
        return Sighting.STOPPED_ELSEWHERE if state is State.STRAYED or has_moved else None

    def _at_end(self, tracker: RouteTracker) -> Sighting | None:
        if self._arrived is not tracker:
            self._arrived = tracker
            return Sighting.ARRIVED
        has_left = tracker.is_astray and tracker.distance_off > OFF_ROUTE
        return Sighting.DONE_WITH_PATH if has_left or self._situation.odometry.seconds_at_rest >= REST_SECONDS else None

    def _on_the_way(self, tracker: RouteTracker) -> Sighting | None:
        situation, now = self._situation, self._clock()
        if not tracker.is_astray or (self._on_route_at is not None and now < self._on_route_at):
            self._on_route_at = now
        is_long_gone = self._on_route_at is None or now - self._on_route_at >= ASTRAY_SECONDS
        if situation.has_lost_follower or (tracker.is_astray and (situation.is_back_home or is_long_gone)):
            return Sighting.ASTRAY
        if situation.odometry.seconds_at_rest >= REST_SECONDS and situation.has_come_down:
            return Sighting.BROKEN_OFF
        # A follower that has lost its place, even on the route, can only take up a Path that begins where it is.
        is_off = tracker.distance_off > ON_ROUTE
        if not (is_off or tracker.has_moved):
            return None
        patience = REST_SECONDS if is_off else STALL_SECONDS
        is_stranded = situation.odometry.seconds_at_rest >= patience + situation.longest_stay
        return Sighting.STOPPED_ELSEWHERE if is_stranded else None
