"""The mission items that switch a sprayer on and off."""

from __future__ import annotations

import math

from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission

SET_RELAY, SET_SERVO, SET_ACTUATOR = 181, 183, 187
# An item has room for this many of PX4's actuator sets.
_ACTUATOR_SETS = 4
_MIDDLE_PULSE, _HALF_RANGE = 1500, 500


def check_switch(mission: Mission, autopilot: str) -> None:
    number = mission.relay or mission.servo or 0
    if autopilot == "px4" and number > _ACTUATOR_SETS:
        raise InputError(f"on PX4, relay or servo names an actuator set from 1 to {_ACTUATOR_SETS}, not {number}")


def switch(mission: Mission, has_actuator_sets: bool, is_on: bool) -> tuple[int, tuple[float, float, float, float]]:
    """The command and its parameters, for a mission that has a relay or a servo. PX4 has neither as such."""
    pulse = mission.servo_on if is_on else mission.servo_off
    if not has_actuator_sets:
        return (
            (SET_RELAY, (mission.relay - 1, int(is_on), 0, 0))
            if mission.relay
            else (SET_SERVO, (mission.servo or 0, pulse, 0, 0))
        )
    values = [math.nan] * _ACTUATOR_SETS
    level = 2.0 * is_on - 1 if mission.relay else min(max((pulse - _MIDDLE_PULSE) / _HALF_RANGE, -1.0), 1.0)
    values[(mission.relay or mission.servo or 1) - 1] = level
    return SET_ACTUATOR, (values[0], values[1], values[2], values[3])
