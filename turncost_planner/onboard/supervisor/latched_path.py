"""The Path that is out, kept clear of the newest map wherever a follower could fly it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import shapely

from turncost_planner.model.result import Pose, first_work
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.route_check import RouteCheck
from turncost_planner.onboard.tracking.route_tracker import ON_ROUTE, RouteTracker

# A follower that restarts joins a Path before its first work. This is its hop, and a second of flight to react in.
JOINING_REACH = 6.0


class LatchedPath:
    """The Path that is out. `mark` turns a route's poses into the points that `publish` sends.

    An obstacle behind the drone need not disturb the flight, until the drone could join the Path before it again.
    """

    def __init__(
        self, mark: Callable[[Sequence[Pose]], Sequence[PathPoint]], publish: Callable[[Sequence[PathPoint]], None]
    ) -> None:
        self.poses: Sequence[Pose] = ()
        self.was_ever_published = self.treats = False
        self._mark, self._publish = mark, publish
        self._check: RouteCheck | None = None
        self._blocked_start: shapely.Geometry | None = None

    @property
    def is_out(self) -> bool:
        return bool(self.poses)

    @property
    def is_blocked_behind(self) -> bool:
        return self._blocked_start is not None

    def put_out(self, poses: Sequence[Pose], check: RouteCheck | None) -> None:
        self.poses, self._check, self._blocked_start, self.was_ever_published = poses, check, None, True
        points = self._mark(poses)
        self.treats = any(point.treating and not point.is_dry for point in points)
        self._publish(points)

    def withdraw(self, *, always: bool = False) -> None:
        if self.is_out or always:
            self.put_out((), None)

    def is_blocked_ahead(self, world: World, tracker: RouteTracker) -> bool:
        """Check the Path against a new world, and remember if only its flown legs are blocked."""
        self._blocked_start = None
        if self._check is None or not self._check.blocks_poses(self.poses, world):
            return False
        first = first_work(self.poses)
        self._blocked_start = shapely.LineString(
            [(pose.x, pose.y) for pose in (self.poses[0], *self.poses[: first + 1])]
        )
        return self._check.blocks_rest_of(tracker, world)

    def could_be_flown_again(self, position: Sequence[float]) -> bool:
        """Whether a follower that restarted here could fly a blocked leg behind the drone."""
        return self.is_blocked_behind and shapely.Point(position).distance(self._blocked_start) <= JOINING_REACH

    def trim(self, tracker: RouteTracker) -> bool:
        """Publish only what is still to fly. That fails if the drone is not on it."""
        if tracker.distance_off > ON_ROUTE or self._check is None:
            return False
        self.put_out(tracker.remaining(), self._check.with_exit_on(tracker))
        return True
