"""The limits on one sortie, and `fits`, which alone says whether a route keeps them.

A limit is a function that measures how much of something a route uses. To add one, write it and list it in `LIMITS`:
the search, the final check, the node and the export all follow that list.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.dosing import held_seconds, route_load
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route

# A route may pass a limit by this share, so that rounding does not refuse one that just fits.
TOLERANCE = 4e-7
_NO_FLIGHT = Route((), 0.0, 0.0, 0.0, 0.0)


class Use(NamedTuple):
    """How much of one limit a route uses, and how much it may, in the limit's own unit. `name` is for messages.

    `fixed` is the part of `used` that the shortest flight has too. Flight that costs about `unit_cost` uses one unit.
    """

    name: str
    used: float
    allowed: float
    fixed: float = 0.0
    unit_cost: float = 1.0

    @property
    def spare(self) -> float:
        """How much more the route could use. It is negative if the route is over the limit."""
        return self.allowed * (1 + TOLERANCE) - self.used


# A limit's arguments are those of `fits`. It returns None for a mission that does not have it.
Limit = Callable[[Route, Mission, bool], Use | None]


def range_use(route: Route, mission: Mission, is_first: bool) -> Use | None:
    """The cost of the route and of its holds, where the battery limits cost."""
    drone = Drone.of(mission)
    if drone.route_limit is None or drone.battery_limits_time:
        return None
    flown = mission.range_used if is_first else 0.0
    name = "range" if drone.battery.allowance is None else "time allowed"
    return Use(name, route.cost + drone.hold_cost(held_seconds(route.poses, mission)) + flown, drone.route_limit)


def time_use(route: Route, mission: Mission, is_first: bool) -> Use | None:
    """The route's `flight_time`, where the battery limits the seconds that an autopilot takes."""
    drone = Drone.of(mission)
    if not drone.battery_limits_time:
        return None
    assert route.flight_time is not None and drone.battery.allowance is not None
    seconds, vertical = route.flight_time, drone.vertical_seconds(mission.altitude)
    if is_first and route.cost > 0:
        # What has been flown on this battery is taken to have gone at the route's own pace.
        seconds += (seconds - vertical) * mission.range_used / route.cost
    return Use("time allowed", seconds, drone.battery.allowance, vertical, drone.cost_a_second)


def climbing_use(route: Route, mission: Mission, is_first: bool) -> Use | None:
    """The route's `flight_time` with its climbs, which no cost counts, where an endurance limits the cost."""
    drone = Drone.of(mission)
    if drone.battery.allowance is None or drone.battery_limits_time or not Altitudes.of(mission).vary:
        return None
    assert route.flight_time is not None
    flown = mission.range_used / drone.cost_a_second if is_first else 0.0
    return Use("time allowed", route.flight_time + flown, drone.battery.allowance, 0.0, drone.cost_a_second)


def tank_use(route: Route, mission: Mission, is_first: bool) -> Use | None:
    """What the route releases. A route that releases nothing fits even a tank that has been overdrawn."""
    if mission.tank is None:
        return None
    released = min(mission.load_used, mission.tank) if is_first else 0.0
    return Use("tank", (route_load(route.poses, mission, is_first) or 0.0) + released, mission.tank)


LIMITS: list[Limit] = [range_use, time_use, climbing_use, tank_use]


def uses(route: Route, mission: Mission, is_first: bool) -> list[Use]:
    """What the route uses of each limit that the mission has."""
    return [use for limit in LIMITS if (use := limit(route, mission, is_first)) is not None]


def fits(route: Route, mission: Mission, is_first: bool) -> bool:
    """Whether a route keeps every limit. The first route of a plan has `range_used` and `load_used` behind it."""
    return all(use.spare >= 0 for use in uses(route, mission, is_first))


def spare_cost(route: Route, mission: Mission, is_first: bool) -> float:
    """About how much more the route could cost and still fit. The tank has no say in that."""
    measured = (limit(route, mission, is_first) for limit in LIMITS if limit is not tank_use)
    return min((use.spare * use.unit_cost for use in measured if use is not None), default=math.inf)


def tank_limits(mission: Mission) -> tuple[float, float]:
    """What a search may let the first route release, and each later one."""
    if mission.tank is None:
        return math.inf, math.inf
    # A part of the tolerance lets ten doses of 0.1 fill a tank of 1, and keeps rounding within the whole of it.
    full = mission.tank * (1 + TOLERANCE / 4)
    return full - min(mission.load_used, mission.tank), full


def has_sortie_limit(mission: Mission) -> bool:
    """Whether anything limits one route, so that the mission may need several sorties."""
    return bool(uses(_NO_FLIGHT, mission, is_first=False))
