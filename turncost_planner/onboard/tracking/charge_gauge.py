"""How much more the drone can fly on the charge that it reports."""

from __future__ import annotations

from dataclasses import replace

from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.cost import seconds_lost_to_slopes
from turncost_planner.model.drone import Drone
from turncost_planner.model.limits import MAX_EXTENT
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route
from turncost_planner.model.settings import MISSION_SETTINGS

# The use of charge is measured once this share of the battery has gone in flight.
MEASURABLE = 0.05
# A plan for a short battery keeps this share in hand, so that the next reading does not overturn it.
MARGIN = 0.05


def battery_cost(route: Route, mission: Mission) -> float:
    """What a route takes of the battery, in units of cost: its cost, and the time that its slopes add.

    A `range` limits the cost alone, so with one the slopes do not count.
    """
    drone = Drone.of(mission)
    delay = seconds_lost_to_slopes(route.poses, drone) if drone.battery.range is None else 0.0
    return route.cost + delay * drone.cost_a_second


class ChargeGauge:
    """Turns the battery's reported charge into the cost that can still be flown.

    Charge is a share of a full battery, and a rate is the charge that one unit of cost takes. `used` is always the
    cost flown on this battery so far.
    """

    def __init__(self) -> None:
        self.charge: float | None = None
        self.is_short = False
        self._used_at_reading = 0.0
        self._at_departure: tuple[float, float] | None = None
        self._stated_rate: float | None = None
        self._measured_rate: float | None = None

    def read(self, charge: float, used: float) -> None:
        if self._at_departure is None or used == 0 or charge > self._at_departure[0]:
            self._at_departure = charge, used
        if self.charge is not None and charge > self.charge + MEASURABLE:
            self.is_short = False
        self.charge, self._used_at_reading = charge, used
        drop, flown = self._at_departure[0] - charge, used - self._at_departure[1]
        if drop >= MEASURABLE and flown > 0:
            self._measured_rate = drop / flown

    def swap(self) -> None:
        self.charge, self.is_short, self._at_departure, self._measured_rate = None, False, None, None

    def expect(self, route: Route, mission: Mission) -> None:
        """Until the use of charge is measured, take it from the mission's endurance or range."""
        battery = Drone.of(mission).battery
        if battery.endurance is None:
            self._stated_rate = (1 - battery.reserve) / battery.range if battery.range else None
        elif route.flight_time and route.cost > 0:
            self._stated_rate = route.flight_time / (60 * battery.endurance) / battery_cost(route, mission)

    def cost_left(self, used: float, reserve: float) -> float | None:
        """The cost that the charge above the reserve covers, if that is known."""
        if self.charge is None or not (self._rate or self.charge <= reserve):
            return None
        covered = (self.charge - reserve) / self._rate if self._rate else 0.0
        return max(covered - (used - self._used_at_reading), 0.0)

    def limited(self, mission: Mission, used: float) -> Mission:
        """The mission with a first route that the charge covers. It must have a start."""
        drone = Drone.of(mission)
        left = (1 - MARGIN) * (self.cost_left(used, drone.battery.reserve) or 0.0)
        if drone.route_limit is not None:
            left = min(left, max(drone.route_limit - used, 0.0))
        if self._stated_rate:
            fresh = (1 - drone.battery.reserve) / self._stated_rate
        else:
            # Nothing limits the later routes, but a mission has one range for all: give them the largest site to cross.
            fresh = MAX_EXTENT * (mission.distance_cost + mission.turn_cost)
        limit, used_of_it = max(fresh, left), max(fresh - left, 0.0)
        if drone.battery.range is not None or not Altitudes.of(mission).vary or not drone.cost_a_second:
            return replace(mission, endurance=None, range=limit, range_used=used_of_it)
        # The same as an endurance, because that also counts the climbs.
        minutes = min(limit / drone.cost_a_second / 60, MISSION_SETTINGS["endurance"].high)
        used_of_it = max(minutes * 60 * drone.cost_a_second - left, 0.0)
        return replace(
            mission, endurance=minutes, reserve=0.0, speed=drone.speed, autopilot=None, range_used=used_of_it
        )

    @property
    def _rate(self) -> float | None:
        return self._measured_rate or self._stated_rate
