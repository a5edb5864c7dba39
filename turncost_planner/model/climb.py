"""How long each autopilot takes to climb from the ground, to change height and to land, on stock parameters."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple


class VerticalSpeeds(NamedTuple):
    """The most metres a second at which a drone climbs and descends along its route."""

    up: float
    down: float


# Of no autopilot in particular: the slower of the two's.
ASSUMED_VERTICAL_SPEEDS = VerticalSpeeds(2.5, 1.5)


class Climb(ABC):
    """One autopilot's take-off and landing. Heights are in metres, and speeds in metres a second."""

    on_route: VerticalSpeeds

    @abstractmethod
    def climb_seconds(self, altitude: float) -> float: ...

    @abstractmethod
    def landing_seconds(self, altitude: float) -> float: ...

    def vertical_seconds(self, altitude: float) -> float:
        return self.climb_seconds(altitude) + self.landing_seconds(altitude)


class _ArduPilotClimb(Climb):
    # WPNAV_SPEED_UP, WPNAV_ACCEL_Z, WPNAV_SPEED_DN, LAND_SPEED and LAND_ALT_LOW.
    CLIMB_SPEED, ACCELERATION, DESCENT_SPEED, LANDING_SPEED, LANDING_HEIGHT = 2.5, 1.0, 1.5, 0.5, 10.0
    on_route = VerticalSpeeds(CLIMB_SPEED, DESCENT_SPEED)

    def climb_seconds(self, altitude: float) -> float:
        top = min(self.CLIMB_SPEED, math.sqrt(altitude * self.ACCELERATION))
        return altitude / top + top / self.ACCELERATION

    def landing_seconds(self, altitude: float) -> float:
        above, below = max(altitude - self.LANDING_HEIGHT, 0.0), min(altitude, self.LANDING_HEIGHT)
        # It takes a second to start down, and up to a second and a half more to slow from the quicker descent.
        return above / self.DESCENT_SPEED + below / self.LANDING_SPEED + 1.0 + min(above, 1.5)


class _Px4Climb(Climb):
    # MPC_TKO_SPEED and MPC_Z_V_AUTO_DN; MPC_LAND_SPEED; MPC_LAND_ALT1 and 2, between which the descent slows.
    SPEED, LANDING_SPEED, SLOWING_FROM, SLOWING_TO = 1.5, 0.7, 10.0, 5.0
    # MPC_LAND_CRWL and MPC_LAND_ALT3, for a drone that measures its height above the ground.
    CRAWL_SPEED, CRAWLING_FROM = 0.3, 1.0
    # MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN.
    on_route = VerticalSpeeds(3.0, SPEED)

    def climb_seconds(self, altitude: float) -> float:
        return altitude / self.SPEED + 1.5

    def landing_seconds(self, altitude: float) -> float:
        slope = (self.SPEED - self.LANDING_SPEED) / (self.SLOWING_FROM - self.SLOWING_TO)
        slowing = min(max(altitude, self.SLOWING_TO), self.SLOWING_FROM) - self.SLOWING_TO
        seconds = math.log(1 + slope * slowing / self.LANDING_SPEED) / slope
        seconds += min(altitude, self.SLOWING_TO) / self.LANDING_SPEED
        crawling = min(altitude, self.CRAWLING_FROM) * (1 / self.CRAWL_SPEED - 1 / self.LANDING_SPEED)
        return seconds + max(altitude - self.SLOWING_FROM, 0.0) / self.SPEED + crawling + 0.5


CLIMBS: dict[str, Climb] = {"ardupilot": _ArduPilotClimb(), "px4": _Px4Climb()}
