"""Checks that a mission's settings for its payload go together."""

from __future__ import annotations

from typing import TYPE_CHECKING

from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError

if TYPE_CHECKING:
    from turncost_planner.model.mission import Mission

# In swaths: a tank must last for this length of treating, since passes are not cut much shorter.
_SHORTEST_TANK = 4
# A valve cannot be timed for fewer seconds than the first, and no release may take more than the second.
_SHORTEST_RELEASE, _LONGEST_RELEASE = 0.1, 600.0


def check_payload(mission: Mission) -> None:
    """Raises an `InputError` for settings of the payload that contradict each other, or that lack another."""
    if mission.relay is not None and mission.servo is not None:
        raise InputError("give either relay or servo, not both")
    if mission.sprayer:
        _check_sprayer(mission)
    if mission.flow is not None and mission.dose is not None and mission.swath is not None:
        raise InputError("give either flow or dose, not both: the dose, the swath and the speed set the flow rate")
    if mission.load_used and mission.start is None:
        raise InputError("load_used needs a start")
    if mission.tank is not None:
        _check_tank(mission, mission.tank)
    if mission.largest_spot_dose:
        _check_releases(mission)


def _check_sprayer(mission: Mission) -> None:
    if mission.relay is not None or mission.servo is not None:
        raise InputError("sprayer takes the place of relay and servo: give only one of them")
    if mission.autopilot == "px4":
        raise InputError("sprayer is ArduPilot's own, and PX4 has none: give relay or servo")
    if mission.largest_spot_dose:
        raise InputError("a spot_dose needs a relay or a servo: the sprayer's pump stops when the drone does")


def _check_tank(mission: Mission, tank: float) -> None:
    if mission.shapes and mission.dose is None:
        raise InputError("tank needs a dose, to know what the areas and lines take from it, such as --dose 20")
    if mission.hotspots and not mission.has_spot_dose and (mission.dose is None or mission.swath is None):
        raise InputError("tank needs a spot_dose, to know what each hotspot takes from it, such as --spot-dose 0.2")
    if mission.shapes:
        a_metre = Drone.of(mission).payload.load_a_metre
        if tank < a_metre * _SHORTEST_TANK * (mission.swath or 0.0):
            raise InputError(
                f"a tank of {tank:g} lasts for only {tank / a_metre:.2g} m of treating, less than {_SHORTEST_TANK} "
                f"swaths; the dose of {mission.dose:g} must be for a hectare, and in the tank's unit"
            )
    for index, hotspot in enumerate(mission.hotspots if mission.largest_spot_dose > tank else ()):
        if (amount := mission.spot_dose_of(hotspot)) > tank:
            raise InputError(f"the spot_dose of {amount:g} at {_name(mission, index)} is more than the tank's {tank:g}")


def _check_releases(mission: Mission) -> None:
    flow = Drone.of(mission).payload.flow
    for index, amount in enumerate(map(mission.spot_dose_of, mission.hotspots)):
        if amount and not _SHORTEST_RELEASE * (1 - 1e-9) <= amount / flow <= _LONGEST_RELEASE:
            cure = "the dose, the swath and the speed set that rate" if mission.dose and mission.swath else "set flow"
            raise InputError(
                f"the spot_dose of {amount:g} at {_name(mission, index)} would take {amount / flow:.3g} s at a flow "
                f"rate of {60 * flow:.3g} a minute, but a release must take {_SHORTEST_RELEASE:g} s to "
                f"{_LONGEST_RELEASE:g} s; {cure}"
            )


def _name(mission: Mission, index: int) -> str:
    name = mission.hotspots[index].id
    return f"hotspot {index}" + (f" ({name!r:.40})" if name else "")
