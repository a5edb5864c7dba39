"""The MAVLink commands that switch a sprayer or zapper, for flight files and for the node that drives it in flight.

Both autopilots leave an output as it is through a return to launch, a failsafe or a change of mode. ArduPilot has an
"on" that runs out by itself, which we call a lease. PX4 has none, and nor has ArduPilot's own sprayer.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.model.drone import Drone, Payload
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission

SET_RELAY, REPEAT_RELAY, SET_SERVO, REPEAT_SERVO, SET_ACTUATOR = 181, 182, 183, 184, 187
SPRAYER = 216
# ArduPilot keeps a servo's cycle as milliseconds in 16 bits, and a lease is half a cycle.
_LONGEST_SERVO_LEASE = 32.0
# A relay's could be twice that. But no lease begins before the autopilot has been running for as long as it lasts,
# and the simulator, which loses no time, can be in the air this soon.
_LONGEST_RELAY_LEASE = 48.0
# A mission item has room for this many of PX4's actuator sets.
_ACTUATOR_SETS = 4
# On ArduCopter the first outputs drive the motors, and it ignores servo commands for them.
_MOTOR_OUTPUTS = 4
_MIDDLE_PULSE, _HALF_RANGE = 1500, 500


class Command(NamedTuple):
    """A MAV_CMD's number and its first four parameters."""

    number: int
    parameters: tuple[float, float, float, float]


def switches_payload(mission: Mission) -> bool:
    """Whether the mission's flight files switch the payload, which they do for areas, lines and spot doses."""
    return Drone.of(mission).payload.has_switch and bool(mission.shapes or mission.largest_spot_dose)


def output_number(payload: Payload) -> int:
    """The number, from 1, of the relay or servo that switches a payload which has one."""
    number = payload.relay or payload.servo
    assert number is not None, "the payload has neither a relay nor a servo"
    return number


def check_switch(payload: Payload, autopilot: str) -> None:
    """Refuse a relay, servo or sprayer that this autopilot could not switch."""
    if autopilot == "px4" and payload.is_sprayer:
        raise InputError("sprayer is ArduPilot's own, and PX4 has none: give relay or servo, or --autopilot ardupilot")
    number = payload.relay or payload.servo
    if autopilot == "px4" and number is not None and number > _ACTUATOR_SETS:
        raise InputError(f"on PX4, relay or servo names an actuator set from 1 to {_ACTUATOR_SETS}, not {number}")
    if autopilot == "ardupilot" and payload.servo is not None and payload.servo <= _MOTOR_OUTPUTS:
        raise InputError(
            f"on ArduPilot, servo output {payload.servo} drives a motor, as do all from 1 to {_MOTOR_OUTPUTS}; "
            "give the output that the payload is wired to, such as --servo 9"
        )


def switch(payload: Payload, autopilot: str, is_on: bool) -> Command:
    """The command that leaves the payload on, or off, until the next one. It also ends a lease."""
    pulse = payload.servo_on if is_on else payload.servo_off
    if autopilot == "px4":
        if payload.relay is not None:
            return _set_actuator(payload.relay, 1.0 if is_on else -1.0)
        return _set_actuator(output_number(payload), min(max((pulse - _MIDDLE_PULSE) / _HALF_RANGE, -1.0), 1.0))
    if payload.is_sprayer:
        return Command(SPRAYER, (int(is_on), 0, 0, 0))
    if payload.relay is not None:
        return Command(SET_RELAY, (payload.relay - 1, int(is_on), 0, 0))
    return Command(SET_SERVO, (output_number(payload), pulse, 0, 0))


def longest_lease(payload: Payload, autopilot: str) -> float | None:
    """The most seconds that one lease can last, or None if there are no leases for this payload on this autopilot."""
    if autopilot != "ardupilot" or payload.is_sprayer or not payload.has_switch:
        return None
    return _LONGEST_SERVO_LEASE if payload.relay is None else _LONGEST_RELAY_LEASE


def lease(payload: Payload, seconds: float, cycles: int = 1) -> list[Command]:
    """ArduPilot's commands, to be run in this order, that put the payload on for `seconds`, up to `longest_lease`.

    A lease is one cycle of a repeat command, which switches back half-way. A servo then goes to its trim, so that
    must be the pulse for "off". A relay is toggled both times, so it is switched off first: one that was on
    would otherwise go off now, and come on for good when the time is up. Further `cycles` pulse it.
    """
    if payload.relay is None:
        return [Command(REPEAT_SERVO, (output_number(payload), payload.servo_on, cycles, 2 * seconds))]
    return [
        switch(payload, "ardupilot", is_on=False),
        Command(REPEAT_RELAY, (payload.relay - 1, cycles, 2 * seconds, 0)),
    ]


def _set_actuator(number: int, level: float) -> Command:
    """PX4 has no relays or servos as such, but actuator sets that go from -1 to 1. NaN leaves a set alone."""
    first, second, third, fourth = (level if each == number else math.nan for each in range(1, _ACTUATOR_SETS + 1))
    return Command(SET_ACTUATOR, (first, second, third, fourth))
