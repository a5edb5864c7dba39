"""Whether routes planned for one world are still safe in a newer one."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import lru_cache

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.result import Pose, Route
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.tracking.route_tracker import RouteTracker


@lru_cache(maxsize=2)
def checker_for(world: World) -> CollisionChecker:
    return CollisionChecker(*world)


def is_free(place: Sequence[float], world: World, clearance: float) -> bool:
    return bool(checker_for(world).clear(place[:2], place[:2], clearance)[0])


class RouteCheck:
    """Only a home or start that was within the clearance when planned may be left by a leg that breaks it.

    An obstacle that comes near one later must not turn a long leg into such an escape.
    """

    def __init__(self, mission: Mission, clearance: float) -> None:
        self.world = World(tuple(mission.obstacles), mission.fence, mission.map)
        self.clearance = clearance
        ends = [Point(place.x, place.y) for place in (mission.home, mission.start) if place is not None]
        self._exits = [end for end in ends if not is_free(end, self.world, clearance)]

    def blocks(self, routes: Sequence[Route], world: World) -> bool:
        return any(self.blocks_poses(route.poses, world) for route in routes)

    def blocks_poses(self, poses: Sequence[Pose], world: World) -> bool:
        return bool(checker_for(world).blocked_legs([(pose.x, pose.y) for pose in poses], self.clearance, self._exits))

    def blocks_rest_of(self, tracker: RouteTracker, world: World) -> bool:
        return self.with_exit_on(tracker).blocks_poses(tracker.remaining(), world)

    def with_exit_on(self, tracker: RouteTracker) -> RouteCheck:
        """The check for the rest of a route, which may begin half-way along an escape."""
        leg, here = tracker.route.poses[tracker.leg : tracker.leg + 2], tracker.remaining()[0]
        if not any((pose.x, pose.y) in self._exits for pose in leg):
            return self
        check = copy.copy(self)
        check._exits = [*self._exits, Point(here.x, here.y)]
        return check
