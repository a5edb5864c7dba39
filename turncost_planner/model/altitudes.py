"""How high above the ground a mission flies, with the defaults of its keys worked out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from turncost_planner.model.errors import InputError

if TYPE_CHECKING:
    from turncost_planner.model.mission import Mission

# Metres above the ground that most countries allow a drone.
USUAL_CEILING = 120.0


@dataclass(frozen=True)
class Altitudes:
    """A mission's heights above the ground beneath the drone, in metres.

    It works at `working` and flies between places of work at `transit`, each give or take the `tolerance`, which is 0
    over level ground. It keeps `over_surface` above treetops and roofs. Unless they `vary`, poses have no `z`.
    """

    working: float
    tolerance: float
    transit: float
    over_surface: float
    vary: bool

    @classmethod
    def of(cls, mission: Mission) -> Altitudes:
        altitude, has_terrain = mission.altitude, mission.terrain is not None
        return cls(
            altitude,
            (mission.terrain_tolerance or min(1.0, altitude / 4)) if has_terrain else 0.0,
            mission.transit_altitude or altitude,
            mission.clearance if mission.headroom is None else mission.headroom,
            has_terrain or mission.transit_altitude is not None,
        )

    @property
    def lowest(self) -> float:
        """The flight is never lower."""
        return self.working - self.tolerance

    @property
    def highest_at_work(self) -> float:
        """The flight is no higher at a hotspot, or on a treating leg."""
        return self.working + self.tolerance

    @property
    def ceiling(self) -> float:
        """The flight is never higher."""
        return max(USUAL_CEILING, self.highest_at_work)

    @property
    def least_room(self) -> float:
        """A flight is planned only where it has this much height to choose from, since the ground is curved."""
        return min(0.05, self.tolerance / 4)

    @property
    def highest_cleared(self) -> float:
        """What needs the flight any higher than this is flown round."""
        return self.ceiling - self.least_room

    @property
    def highest_cleared_at_work(self) -> float:
        """Nothing is visited or treated where the flight must be any higher than this."""
        return self.highest_at_work - self.least_room


def check_altitudes(mission: Mission) -> None:
    """Refuse heights that contradict each other, and a home whose height is unknown."""
    altitudes = Altitudes.of(mission)
    if altitudes.lowest <= 0:
        raise InputError(
            f"terrain_tolerance must be less than the altitude of {altitudes.working:g} m, "
            f"not {altitudes.tolerance:g}: the flight could touch the ground"
        )
    if not altitudes.working <= altitudes.transit <= max(USUAL_CEILING, altitudes.working):
        raise InputError(
            f"transit_altitude must be from the altitude of {altitudes.working:g} m up to {USUAL_CEILING:g} m, "
            f"not {altitudes.transit:g}"
        )
    if mission.surface is not None and mission.terrain is None:
        raise InputError("a surface needs a terrain, from which the altitude counts")
    if mission.surface is not None and altitudes.over_surface > altitudes.working:
        name = "clearance" if mission.headroom is None else "headroom"
        raise InputError(
            f"a flight at an altitude of {altitudes.working:g} m cannot keep the {name} of "
            f"{altitudes.over_surface:g} m above the surface, even of bare ground: give a smaller headroom"
        )
    for name, heights in (("terrain", mission.terrain), ("surface", mission.surface)):
        if heights is not None and mission.home is not None and math.isnan(heights.heights_at(mission.home)[0]):
            raise InputError(
                f"the {name} has no height at home ({mission.home.x:.10g}, {mission.home.y:.10g}): "
                "home is off the raster, or on cells with no data"
            )
