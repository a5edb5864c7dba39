"""Whether routes planned for one world are still safe in a newer one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.result import Route
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.route_tracker import RouteTracker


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
        self._clearance = clearance
        ends = [Point(place.x, place.y) for place in (mission.home, mission.start) if place is not None]
        self._exits = [end for end in ends if not is_free(end, self.world, clearance)]

    def blocks(self, routes: Sequence[Route], world: World) -> bool:
        paths = ([(pose.x, pose.y) for pose in route.poses] for route in routes)
        return any(checker_for(world).blocked_legs(path, self._clearance, self._exits) for path in paths)

    def blocks_rest_of(self, tracker: RouteTracker, world: World) -> bool:
        points = tracker.remaining()
        leg = tracker.route.poses[tracker.leg : tracker.leg + 2]
        escaping = any((pose.x, pose.y) in self._exits for pose in leg)
        exits = [*self._exits, *([Point(*points[0])] if escaping else [])]
        return bool(checker_for(world).blocked_legs(points, self._clearance, exits))
