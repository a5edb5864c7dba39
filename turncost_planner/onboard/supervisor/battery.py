"""How much more the drone can fly on the charge that it reports."""

from __future__ import annotations

from dataclasses import replace

from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route

# The use of charge is measured once this share of the battery has gone in flight.
MEASURABLE = 0.05
# A plan for a short battery keeps this share in hand, so that the next reading does not overturn it.
MARGIN = 0.05
# Stands for the range of a fresh battery where the mission states none.
_UNKNOWN_RANGE = 1e6


class Battery:
    """Charge is a share of a full battery. `used` is always the cost flown on this battery so far."""

    def __init__(self) -> None:
        self.charge: float | None = None
        self.is_short = False
        self._used_at_reading = 0.0
        self._at_departure: tuple[float, float] | None = None
        self._stated_rate = self._measured_rate = 0.0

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
        self.charge, self.is_short, self._at_departure, self._measured_rate = None, False, None, 0.0

    def expect(self, route: Route, mission: Mission) -> None:
        """Until the use of charge is measured, take it from the mission's endurance or range."""
        if mission.endurance is not None and route.flight_time and route.cost > 0:
            self._stated_rate = route.flight_time / (60 * mission.endurance) / route.cost
        elif mission.endurance is None:
            self._stated_rate = (1 - mission.reserve) / mission.range if mission.range else 0.0

    def cost_left(self, used: float, reserve: float) -> float | None:
        """The cost that the charge above the reserve covers, if that is known."""
        if self.charge is None or not (self._rate or self.charge <= reserve):
            return None
        covered = (self.charge - reserve) / self._rate if self._rate else 0.0
        return max(covered - (used - self._used_at_reading), 0.0)

    def limited(self, mission: Mission, used: float) -> Mission:
        """The mission with a first route that the charge covers. It must have a start."""
        left = (1 - MARGIN) * (self.cost_left(used, mission.reserve) or 0.0)
        if mission.route_limit is not None:
            left = min(left, max(mission.route_limit - used, 0.0))
        fresh = (1 - mission.reserve) / self._stated_rate if self._stated_rate else _UNKNOWN_RANGE
        return replace(mission, endurance=None, range=max(fresh, left), range_used=max(fresh - left, 0.0))

    @property
    def _rate(self) -> float:
        return self._measured_rate or self._stated_rate
