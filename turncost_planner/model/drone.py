"""The drone that flies a mission: its speed, autopilot, battery and payload.

Users give these as flat keys of the mission. The rest of the package reads them from a `Drone`, which also works out
what follows from them, such as the seconds that a battery allows.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from turncost_planner.model.climb import ASSUMED_VERTICAL_SPEEDS, CLIMBS, VerticalSpeeds

if TYPE_CHECKING:
    from turncost_planner.model.mission import Mission

# Metres a second, where the mission gives no speed.
ASSUMED_SPEED = 5.0
# Seconds that a spot dose takes, where neither a dose nor `flow` sets the flow rate.
_USUAL_RELEASE = 2.0
_HECTARE = 1e4


@dataclass(frozen=True)
class Battery:
    """What one charge is good for: a `range` in units of cost, or an `endurance` in minutes, or neither if unknown.

    `reserve` is the share of the endurance that no plan may use.
    """

    range: float | None
    endurance: float | None
    reserve: float

    @property
    def allowance(self) -> float | None:
        """The most seconds that one route may take: the endurance less the reserve."""
        return None if self.endurance is None else self.endurance * 60 * (1 - self.reserve)


@dataclass(frozen=True)
class Payload:
    """The zapper or sprayer: the `swath` that it treats, its seconds of `hold` at a hotspot, and what switches it.

    `is_sprayer` stands for ArduPilot's own, whose pump follows the ground speed. Anything else is a plain valve.
    A metre of treating releases `load_a_metre`, and a second of an open valve releases `flow`, as does a second of the
    pump at the cruise speed. Both are 0 where no dose sets them.
    """

    swath: float | None
    hold: float
    relay: int | None
    servo: int | None
    servo_on: int
    servo_off: int
    is_sprayer: bool = False
    load_a_metre: float = 0.0
    flow: float = 0.0

    @classmethod
    def of(cls, mission: Mission, speed: float) -> Payload:
        load_a_metre = (mission.dose or 0.0) * (mission.swath or 0.0) / _HECTARE
        for_spots = (mission.flow or 0.0) / 60 or (mission.spot_dose or mission.largest_spot_dose) / _USUAL_RELEASE
        switch = mission.relay, mission.servo, mission.servo_on, mission.servo_off, mission.sprayer
        return cls(mission.swath, mission.hold, *switch, load_a_metre, load_a_metre * speed or for_spots)

    @property
    def has_switch(self) -> bool:
        """Whether a flight file can switch it on and off."""
        return self.relay is not None or self.servo is not None or self.is_sprayer


@dataclass(frozen=True)
class Drone:
    """A drone that cruises at `speed`. Without an `autopilot`, its flights are timed for none in particular.

    `cost_a_second` is what a second of straight flight costs, which converts between times and costs.
    """

    speed: float
    cost_a_second: float
    autopilot: str | None
    battery: Battery
    payload: Payload

    @classmethod
    def of(cls, mission: Mission) -> Drone:
        speed = mission.speed or ASSUMED_SPEED
        return cls(
            speed,
            speed * mission.distance_cost,
            mission.autopilot,
            Battery(mission.range, mission.endurance, mission.reserve),
            Payload.of(mission, speed),
        )

    @property
    def battery_limits_time(self) -> bool:
        """Whether the battery limits the seconds that the autopilot takes. If not, it limits the cost, or nothing."""
        return self.autopilot is not None and self.battery.allowance is not None

    @property
    def route_limit(self) -> float | None:
        """The battery in units of cost: its range, or the cost of flying straight for its allowance."""
        allowance = self.battery.allowance
        return self.battery.range if allowance is None else allowance * self.cost_a_second

    def hold_cost(self, seconds: float) -> float:
        """What holding for so long takes from the `route_limit`. A range does not count holds."""
        return 0.0 if self.battery.allowance is None else seconds * self.cost_a_second

    @property
    def vertical_speeds(self) -> VerticalSpeeds:
        return ASSUMED_VERTICAL_SPEEDS if self.autopilot is None else CLIMBS[self.autopilot].on_route

    def climb_delay(self, length: float, rise: float) -> float:
        """The seconds by which a leg takes longer for changing its height. A gentle slope costs none."""
        up, down = self.vertical_speeds
        return max(max(rise / up, -rise / down) - length / self.speed, 0.0)

    def vertical_seconds(self, altitude: float) -> float:
        """The time to take off to this altitude and to land from it. It is counted only with an autopilot."""
        return 0.0 if self.autopilot is None else CLIMBS[self.autopilot].vertical_seconds(altitude)
