"""What the drone has treated of the areas and lines, and what a new plan therefore leaves out."""

from __future__ import annotations

import math
from collections.abc import Sequence

from turncost_planner.model.mission import Area, Line, Point
from turncost_planner.model.result import Pose
from turncost_planner.onboard.tracking.followed_legs import FollowedLegs
from turncost_planner.onboard.tracking.trail import Trail
from turncost_planner.sweeping.wind import CALM, Wind

# A route is made up for if more metres than this of its treating legs were not followed, but not for ever.
_TOLERATED, _MOST_MAKE_UPS = 3.0, 2
# Spray counts as on its leg within a quarter of the swath, but within these limits in metres.
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.4, 1.0


class Treatment:
    """Keeps three records, which answer different questions.

    `wetted` is the true track with the payload on, and alone is reported as treated. `unconfirmed` is the treating legs
    that were flown while nobody told the payload's state. `tracks` is what a new plan need not treat: both of those,
    but moved onto the planned legs where they are close, so that a wobble leaves no slivers that each get a pass.
    All three lie where the spray has landed, and so do the steps that they are given. A later wind moves none of them.

    `version` counts the changes, and `metres` is how far the drone has treated since this node started.
    """

    def __init__(self) -> None:
        self.version, self.metres, self.falls_short = 0, 0.0, False
        self._route, self._had_gaps = FollowedLegs(), False
        self.shapes: Sequence[Area | Line] = ()
        self.restore()

    @property
    def tracks(self) -> tuple[Line, ...]:
        return (*self._off_route.tracks, *self._route.tracks)

    @property
    def is_begun(self) -> bool:
        """Whether some of the present route's treating legs have been followed."""
        return self._route.is_begun

    @property
    def missing(self) -> float:
        """The metres of the present route's treating legs that have not been followed yet."""
        return self._route.missing

    @property
    def is_owed(self) -> bool:
        """Whether the present route has treating legs that a later one should make up for."""
        return self._route.missing > _TOLERATED and self._make_ups < _MOST_MAKE_UPS

    @property
    def has_gaps(self) -> bool:
        """Whether the present route, or an earlier one of its plan, has treating legs that were not followed."""
        return self._route.missing > _TOLERATED or self._had_gaps

    def has_gaps_behind(self, station: float) -> bool:
        """Whether a drone that has come so many metres along its route has left treating legs untreated."""
        return self._route.missing_behind(station) > _TOLERATED

    def take_shapes(self, shapes: Sequence[Area | Line], *, keep_records: bool) -> None:
        self.shapes, self._make_ups, self.version = shapes, 0, self.version + 1
        if not keep_records:
            self.restore()

    def restore(
        self, tracks: Sequence[Line] = (), wetted: Sequence[Line] = (), unconfirmed: Sequence[Line] = ()
    ) -> None:
        """Begin again from these records."""
        self._off_route, self.wetted, self.unconfirmed = Trail(tracks), Trail(wetted), Trail(unconfirmed)
        self._route, self._make_ups, self.version = FollowedLegs(), 0, self.version + 1

    def take_plan(self, falls_short: bool) -> None:
        """A new plan has taken in what the earlier routes left. It `falls_short` if it lacks the range for all that."""
        self._had_gaps, self.falls_short = False, falls_short

    def begin(self, poses: Sequence[Pose], wind: Wind = CALM) -> None:
        self._off_route.finished += self._route.tracks
        self._route = FollowedLegs(poses, wind)

    def end_route(self, has_arrived: bool) -> None:
        self._make_ups += has_arrived and self.is_owed
        self._had_gaps = self.has_gaps
        self.begin(())

    def spray(self, start: Point, end: Point, swath: float) -> None:
        """The drone has flown this step at its height, with the payload on."""
        tolerance = min(max(swath / 4, _LEAST_TOLERANCE), _MOST_TOLERANCE)
        self.wetted.add(start, end)
        self._route.follow(start, end, tolerance)
        if not self._route.covers(start, end, tolerance):
            self._off_route.add(start, end)
        self.version, self.metres = self.version + 1, self.metres + math.dist(start, end)

    def assume(self, start: Point, end: Point, tolerance: float, station: float) -> None:
        """The drone has flown this step at its height, so many metres along its route, with the payload unknown."""
        self._note_unconfirmed(self._route.follow(start, end, tolerance, station))

    def assume_whole_route(self) -> None:
        self._note_unconfirmed(self._route.follow_all())

    def _note_unconfirmed(self, pieces: Sequence[tuple[Point, Point]]) -> None:
        for start, end in pieces:
            self.unconfirmed.add(start, end)
            self.version, self.metres = self.version + 1, self.metres + math.dist(start, end)
