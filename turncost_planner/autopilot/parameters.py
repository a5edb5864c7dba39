"""The vehicle's parameters that a flight relies on. A flight file cannot set them, so the pilot must check them."""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.autopilot import ardupilot, px4
from turncost_planner.autopilot.geofence import has_boundaries
from turncost_planner.autopilot.payload import output_number, switches_payload
from turncost_planner.model.drone import Drone, Payload
from turncost_planner.model.mission import Mission

# ArduPilot drives only this many outputs unless it is told otherwise.
_USUAL_OUTPUTS = 16
# PX4 numbers the output function of actuator set N this much above N.
ACTUATOR_FUNCTIONS = 300
_TRACK = "the modelled track relies on this stock value"


class Value(NamedTuple):
    """A parameter's name and the number to give it. The number is None where it depends on the wiring."""

    name: str
    number: float | None
    unit: str = ""

    def __str__(self) -> str:
        if self.number is None:
            return self.name
        return f"{self.name} at {self.number:g} ({self.unit})" if self.unit else f"{self.name} at {self.number:g}"


class VehicleParameter(NamedTuple):
    """What to set and why. Copter 4.7 renamed some parameters and changed their units: `newer` is the same there."""

    value: Value
    reason: str
    newer: Value | None = None

    def __str__(self) -> str:
        names = self.value if self.newer is None else f"{self.value}, or from Copter 4.7 {self.newer}"
        return f"{names}: {self.reason}"


def vehicle_parameters(mission: Mission, autopilot: str) -> list[VehicleParameter]:
    """The parameters for the mission's flights: those of the payload, of the geofence and of the modelled track."""
    drone = Drone.of(mission)
    if autopilot == "px4":
        track, payload, fence = _PX4_TRACK, _px4_payload, _PX4_FENCE
    else:
        track, payload, fence = _ardupilot_track(drone.speed), _ardupilot_payload, _ARDUPILOT_FENCE
    return [
        *(payload(drone.payload) if switches_payload(mission) else ()),
        *(fence if has_boundaries(mission) else ()),
        *track,
    ]


def _ardupilot_track(speed: float) -> list[VehicleParameter]:
    def in_both_units(name: str, newer_name: str, metres: float, rate: str, reason: str) -> VehicleParameter:
        older, newer = Value(name, 100 * metres, f"centimetres{rate}"), Value(newer_name, metres, f"metres{rate}")
        return VehicleParameter(older, reason, newer)

    resumed = "a flight that is resumed in AUTO forgets the file's speed, and goes on at this one"
    return [
        in_both_units("WPNAV_SPEED", "WP_SPD", speed, "/s", resumed),
        in_both_units("WPNAV_RADIUS", "WP_RADIUS_M", ardupilot.RADIUS, "", _TRACK),
        in_both_units("WPNAV_ACCEL", "WP_ACC", ardupilot.ACCELERATION, "/s²", _TRACK),
        VehicleParameter(Value("WPNAV_JERK", ardupilot.JERK), _TRACK, Value("WP_JERK", ardupilot.JERK)),
    ]


def _ardupilot_payload(payload: Payload) -> list[VehicleParameter]:
    if payload.relay is not None:
        relay = f"RELAY{payload.relay}"
        return [
            VehicleParameter(Value(f"{relay}_FUNCTION", 1), "otherwise the relay ignores the flight's commands"),
            VehicleParameter(Value(f"{relay}_PIN", None), "the pin that the payload is wired to"),
            VehicleParameter(Value(f"{relay}_DEFAULT", 0), "the payload is off when the power comes on"),
        ]
    servo = f"SERVO{payload.servo}"
    trim = "the output goes to its trim after a failsafe or a change of mode, and the stock 1500 may not be off"
    parameters = [
        VehicleParameter(Value(f"{servo}_FUNCTION", 0), "an output that has another job ignores the flight's commands"),
        VehicleParameter(Value(f"{servo}_TRIM", payload.servo_off), trim),
    ]
    if output_number(payload) > _USUAL_OUTPUTS:
        parameters.insert(0, VehicleParameter(Value("SERVO_32_ENABLE", 1), f"for outputs above {_USUAL_OUTPUTS}"))
    return parameters


def _px4_payload(payload: Payload) -> list[VehicleParameter]:
    number = output_number(payload)
    function = f"{ACTUATOR_FUNCTIONS + number}, which is Peripheral via Actuator Set {number}, on the payload's output"
    take_off = "the flight has no take-off item, since PX4 would then refuse to switch off first; it climbs by itself"
    return [
        VehicleParameter(Value("PWM_AUX_FUNCn or PWM_MAIN_FUNCn", None), function),
        VehicleParameter(Value("PWM_AUX_DISn or PWM_MAIN_DISn", None), "the pulse at which the payload is off"),
        VehicleParameter(Value("MIS_TKO_LAND_REQ", 0), take_off),
    ]


_ARDUPILOT_FENCE = [
    VehicleParameter(Value("FENCE_TYPE", 4), "the stock 7 adds a 300 m circle and a 100 m ceiling to the fence"),
    VehicleParameter(Value("FENCE_ENABLE", 1), "at the stock 0, an uploaded fence does nothing"),
]
_PX4_FENCE = [VehicleParameter(Value("GF_ACTION", 2), "it then holds at the fence; at 0 the fence does nothing")]
_PX4_TRACK = [
    VehicleParameter(Value("MPC_ACC_HOR", px4.ACCELERATION), _TRACK),
    VehicleParameter(Value("MPC_JERK_AUTO", px4.JERK), _TRACK),
    VehicleParameter(Value("MPC_XY_TRAJ_P", px4.TURN_SHARE), _TRACK),
    VehicleParameter(Value("MPC_YAWRAUTO_MAX", round(math.degrees(px4.YAW_RATE), 3)), _TRACK),
]
