"""How far open the payload was, from whatever a log shows of its switch.

The level is 0 for off, and 1 for the flow that the mission is calibrated for. Where a log does not show the switch,
that is said, and nothing is assumed.
"""

from __future__ import annotations

import re

import numpy as np

from turncost_planner.auditing.log import FlightLog, OutputKey, Series
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import listed

# A pump is taken to stand still within this share of the way from its pulse for "off" to that for "on".
_DEAD_BAND = 0.1
# The values of ArduPilot's SERVOn_FUNCTION: that of the sprayer's pump, and all that obey a servo command.
_PUMP = 22
_FREE_FUNCTIONS = {0, 1, _PUMP, 23, 28, *range(51, 67), *range(140, 156)}
# Unless the log says otherwise, the first outputs drive the motors.
_MOTORS, _FIRST_MOTOR = 4, 33
_STOCK_SERVO, _STOCK_PUMP_RATE = {"MIN": 1100.0, "MAX": 1900.0, "REVERSED": 0.0}, 10.0
# PX4's output function "Peripheral via Actuator Set n" is this plus n.
_ACTUATOR_FUNCTIONS = 300
_PX4_FUNCTION = re.compile(r"(\w+)_FUNC(\d+)")
_LOWEST_PULSE, _HIGHEST_PULSE = 1000.0, 2000.0


class NotShownError(Exception):
    """The log does not show the payload. The message says why."""


def payload_level(log: FlightLog, mission: Mission) -> Series:
    """The payload's level through a log. Raises NotShownError if the log does not tell."""
    if log.autopilot is None:
        if log.payload is None:
            raise NotShownError("it has neither of the topics payload and payload_state")
        return log.payload
    if mission.sprayer:
        return _sprayer_level(log, Drone.of(mission).speed)
    number = mission.relay or mission.servo
    if number is None:
        raise NotShownError("none of --relay, --servo and --sprayer says what switches it")
    if log.autopilot == "px4":
        return _actuator_level(log, number, mission)
    return _relay_level(log, number) if mission.relay else _servo_level(log, number, mission)


def _relay_level(log: FlightLog, number: int) -> Series:
    if number in log.relays:
        return log.relays[number]
    if log.relays:
        raise NotShownError(f"it has no state of relay {number}, only of relay {listed(sorted(log.relays))}")
    raise NotShownError(
        f"it has no state of relay {number}, which was never switched, or is not logged: "
        "a .bin needs RELY messages, and a .tlog RELAY_STATUS"
    )


def _servo_level(log: FlightLog, number: int, mission: Mission) -> Series:
    stock = _FIRST_MOTOR + number - 1 if number <= _MOTORS else 0
    if (function := log.parameters.get(f"SERVO{number}_FUNCTION", stock)) not in _FREE_FUNCTIONS:
        raise NotShownError(f"output {number} has another job, such as a motor: SERVO{number}_FUNCTION is {function:g}")
    return _between(_pulses(log, number), mission.servo_off, mission.servo_on)


def _pulses(log: FlightLog, number: int) -> Series:
    if (pulses := log.pulses.get(OutputKey(0, number))) is None:
        raise NotShownError(f"it has no pulse on servo output {number}")
    return pulses


def _between(pulses: Series, off: float, on: float, dead_band: float = _DEAD_BAND) -> Series:
    """The share of the way from one pulse to the other. An output that sends no pulse reads 0, and is off."""
    if on == off:
        raise NotShownError(f"its pulses for on and for off are both {on:g}")
    shares = np.minimum((pulses.values - off) / (on - off), 1.0)
    return pulses.with_values(np.where((shares <= dead_band) | (pulses.values == 0), 0.0, shares))


def _sprayer_level(log: FlightLog, speed: float) -> Series:
    """The pump's speed, as a multiple of that which ArduPilot gives it at the mission's speed."""
    if log.autopilot != "ardupilot":
        raise NotShownError("--sprayer is ArduPilot's, and this log is PX4's")
    number = next((n for n in range(1, 33) if log.parameters.get(f"SERVO{n}_FUNCTION") == _PUMP), None)
    if number is None:
        raise NotShownError(f"none of its parameters gives an output to the sprayer's pump, as SERVOn_FUNCTION {_PUMP}")
    low, high, is_reversed = (log.parameters.get(f"SERVO{number}_{key}", stock) for key, stock in _STOCK_SERVO.items())
    shares = _between(_pulses(log, number), *((high, low) if is_reversed else (low, high)), dead_band=0.005)
    at_cruise = min(log.parameters.get("SPRAY_PUMP_RATE", _STOCK_PUMP_RATE) * speed / 100, 1.0)
    if not at_cruise > 0:
        raise NotShownError("its SPRAY_PUMP_RATE is 0")
    return shares.with_values(shares.values / at_cruise)


def _actuator_level(log: FlightLog, number: int, mission: Mission) -> Series:
    """From the output that PX4's actuator set drives, or from the commands for it where that output is not logged."""
    functions = {
        (found[1], int(found[2])): value
        for name, value in log.parameters.items()
        if (found := _PX4_FUNCTION.fullmatch(name))
    }
    outputs = [output for output, function in functions.items() if function == _ACTUATOR_FUNCTIONS + number]
    if functions and not outputs:
        raise NotShownError(f"none of its outputs has the function Peripheral via Actuator Set {number}")
    off, on = np.clip([mission.servo_off, mission.servo_on], _LOWEST_PULSE, _HIGHEST_PULSE)
    if mission.relay:
        off, on = _LOWEST_PULSE, _HIGHEST_PULSE
    commands = log.actuator_sets.get(number)
    in_use: dict[str, set[int]] = {}
    for driver, channel in filter(functions.get, functions):
        in_use.setdefault(driver, set()).add(channel)
    for driver, channel in outputs:
        if (pulses := _px4_pulses(log, _bank_of(driver, in_use, log), driver, channel)) is not None:
            level = _between(pulses, off, on)
            # An output that nobody commands rests at its disarmed pulse, which says nothing of a payload.
            if commands is not None or (level.values > 0).any():
                return level
    if commands is not None:
        return _between(_while_armed(commands.with_values(1500 + 500 * commands.values), log.armed), off, on)
    if not functions:
        raise NotShownError(f"it lacks the parameters that say which output actuator set {number} drives")
    raise NotShownError(f"it has no command for actuator set {number}, and no output that shows one")


def _bank_of(driver: str, in_use: dict[str, set[int]], log: FlightLog) -> int | None:
    """No log says which bank is a driver's. It is the one whose pulses are on just the outputs that are `in_use`."""
    banks = {key.bank: {other.number for other in log.pulses if other.bank == key.bank} for key in log.pulses}
    if len(banks) == len(in_use) == 1:
        return next(iter(banks))
    fitting = [bank for bank, pulsing in banks.items() if pulsing == in_use[driver]]
    return fitting[0] if len(fitting) == list(in_use.values()).count(in_use[driver]) == 1 else None


def _px4_pulses(log: FlightLog, bank: int | None, driver: str, channel: int) -> Series | None:
    """One output's pulses, scaled to the usual range, if the log has them."""
    if bank is None or (pulses := log.pulses.get(OutputKey(bank, channel))) is None:
        return None
    low = log.parameters.get(f"{driver}_MIN{channel}", _LOWEST_PULSE)
    high = log.parameters.get(f"{driver}_MAX{channel}", _HIGHEST_PULSE)
    if not high > low:
        return None
    if int(log.parameters.get(f"{driver}_REV", 0)) >> (channel - 1) & 1:
        low, high = high, low
    scaled = _LOWEST_PULSE + (_HIGHEST_PULSE - _LOWEST_PULSE) * (pulses.values - low) / (high - low)
    return pulses.with_values(np.where(pulses.values == 0, 0.0, scaled))


def _while_armed(pulses: Series, armed: Series | None) -> Series:
    """PX4 drives an actuator only while it is armed."""
    if armed is None:
        return pulses
    times = np.union1d(pulses.times, armed.times)
    return Series.of_changes(times, np.where(armed.at(times) == 0, 0.0, pulses.at(times)))
