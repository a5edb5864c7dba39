"""Whether routes planned for one world are still safe in a newer one."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.geometry.heights import flown_over
from turncost_planner.geometry.terrain.height_check import HeightChecker
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.result import Pose, Route
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.tracking.route_tracker import RouteTracker


@lru_cache(maxsize=2)
def checker_for(world: World) -> CollisionChecker:
    return CollisionChecker(world.obstacles, world.fence, world.map)


def is_free(place: Sequence[float], world: World, clearance: float) -> bool:
    return bool(checker_for(world).clear(place[:2], place[:2], clearance)[0])


class RouteCheck:
    """Only a home or start that was within the clearance when planned may be left by a leg that breaks it.

    An obstacle that comes near one later must not turn a long leg into such an escape. `datum` is the terrain's
    height that the z of the routes counts from.
    """

    def __init__(self, mission: Mission, world: World, datum: float) -> None:
        self.world, self.clearance, self.datum, self._mission = world, mission.clearance, datum, mission
        ends = [Point(place.x, place.y) for place in (mission.home, mission.start) if place is not None]
        self._exits = [end for end in ends if not is_free(end, world, self.clearance)]

    def blocks(self, routes: Sequence[Route], world: World) -> bool:
        return any(self.blocks_poses(route.poses, world) for route in routes)

    def blocks_poses(self, poses: Sequence[Pose], world: World) -> bool:
        if checker_for(world).blocked_legs([(pose.x, pose.y) for pose in poses], self.clearance, self._exits):
            return True
        return world.flown_over != self.world.flown_over and self._is_too_low(poses, world)

    def on_datum(self, datum: float) -> RouteCheck:
        check = copy.copy(self)
        check.datum = datum
        return check

    def _is_too_low(self, poses: Sequence[Pose], world: World) -> bool:
        """On a slope, even a low obstacle may reach above a route that was fitted without it."""
        low = tuple(set(world.flown_over) - set(self.world.flown_over))
        unbound: dict[str, Any] = dict.fromkeys(("home", "start", "range", "endurance", "max_routes"))
        mission = replace(self._mission, obstacles=low, range_used=0.0, **unbound)
        return len(flown_over(mission)) < len(low) or HeightChecker(mission).breach_of(poses, self.datum) is not None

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
