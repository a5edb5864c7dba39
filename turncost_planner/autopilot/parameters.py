"""The vehicle's parameters that a flight relies on. A flight file cannot set them, so the pilot must check them."""

from __future__ import annotations

import math
from typing import NamedTuple

from turncost_planner.autopilot import ardupilot, px4, px4_smoothing
from turncost_planner.autopilot.geofence import has_boundaries
from turncost_planner.autopilot.payload import output_number, switches_payload
from turncost_planner.model.altitudes import Altitudes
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
        track, climbs, payload, fence = _PX4_TRACK, _PX4_CLIMBS, _px4_payload, _PX4_FENCE
    else:
        track, climbs = _ardupilot_track(drone.speed), _ARDUPILOT_CLIMBS
        payload, fence = _ardupilot_payload, _ARDUPILOT_FENCE
    return [
        *(payload(drone.payload) if switches_payload(mission) else ()),
        *(fence if has_boundaries(mission) else ()),
        *track,
        *(climbs if Altitudes.of(mission).vary else ()),
    ]


def terrain_parameters(
    mission: Mission, autopilot: str, return_altitude: float, heights: tuple[float, float]
) -> list[VehicleParameter]:
    """The parameters that count from home, for flights over terrain whose waypoints lie between these heights."""
    level = (
        "or more, so keep a higher value; a return to launch flies level, and from anywhere on the way this clears "
        f"{cleared_on_return(mission)}, but nothing whose height is not in your files"
    )
    cone = "otherwise a return from near home stays lower than that"
    lowest, highest = min(heights[0], 0), max(heights[1], return_altitude)
    span = f"if in use, it must allow for {lowest:.1f} m to {highest:.1f} m above home"
    if autopilot == "px4":
        parameters = [VehicleParameter(Value("RTL_RETURN_ALT", float(return_altitude), "metres"), level)]
        no_cone, fence = Value("RTL_CONE_ANG", 0), Value("GF_MAX_VER_DIST", None)
    else:
        parameters = [_in_both_units("RTL_ALT", "RTL_ALT_M", return_altitude, "", level)]
        no_cone, fence = Value("RTL_CONE_SLOPE", 0), Value("FENCE_ALT_MAX or FENCE_ALT_MIN", None)
    return [*parameters, VehicleParameter(no_cone, cone), VehicleParameter(fence, span)]


def cleared_on_return(mission: Mission) -> str:
    """What the return altitude of a flight over terrain allows for."""
    *others, last = (
        "the ground",
        *(["the surface"] if mission.surface is not None else []),
        *(
            ["the obstacles that have a height"]
            if any(math.isfinite(each.height) for each in mission.obstacles)
            else []
        ),
    )
    return f"{', '.join(others)} and {last}" if others else last


def _in_both_units(name: str, newer_name: str, metres: float, rate: str, reason: str) -> VehicleParameter:
    older, newer = Value(name, 100 * metres, f"centimetres{rate}"), Value(newer_name, metres, f"metres{rate}")
    return VehicleParameter(older, reason, newer)


def _ardupilot_track(speed: float) -> list[VehicleParameter]:
    resumed = "a flight that is resumed in AUTO forgets the file's speed, and goes on at this one"
    return [
        _in_both_units("WPNAV_SPEED", "WP_SPD", speed, "/s", resumed),
        _in_both_units("WPNAV_RADIUS", "WP_RADIUS_M", ardupilot.RADIUS, "", _TRACK),
        _in_both_units("WPNAV_ACCEL", "WP_ACC", ardupilot.ACCELERATION, "/s²", _TRACK),
        VehicleParameter(Value("WPNAV_JERK", ardupilot.JERK), _TRACK, Value("WP_JERK", ardupilot.JERK)),
    ]


def _ardupilot_sprayer(payload: Payload) -> list[VehicleParameter]:
    rate = "the percentage of its full output at which the pump runs for each m/s"
    if payload.load_a_metre:
        rate += f"; set {6000 * payload.load_a_metre:.4g} divided by the L/min of its full output"
    cut_off = "15, on a switch of the transmitter; moving it to low stops the pump when a flight is broken off"
    return [
        VehicleParameter(Value("SPRAY_ENABLE", 1), "otherwise the sprayer ignores the flight's commands"),
        VehicleParameter(Value("SERVOn_FUNCTION", None), "22 on the pump's output, and 23 on a spinner's"),
        VehicleParameter(Value("SERVOn_MIN and SERVOn_MAX", None), "the pulses for no flow and for the full output"),
        VehicleParameter(Value("SPRAY_PUMP_RATE", None), rate),
        VehicleParameter(Value("SPRAY_PUMP_MIN", 0), "any more overdoses the turns"),
        VehicleParameter(Value("SPRAY_SPEED_MIN", 10, "centimetres/s"), "at the stock 100, slow turns may stay dry"),
        VehicleParameter(Value("RCn_OPTION", None), cut_off),
    ]


def _ardupilot_payload(payload: Payload) -> list[VehicleParameter]:
    if payload.is_sprayer:
        return _ardupilot_sprayer(payload)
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
_ARDUPILOT_CLIMBS = [
    _in_both_units("WPNAV_SPEED_UP", "WP_SPD_UP", ardupilot.CLIMB_SPEED, "/s", _TRACK),
    _in_both_units("WPNAV_SPEED_DN", "WP_SPD_DN", ardupilot.DESCENT_SPEED, "/s", _TRACK),
    _in_both_units("WPNAV_ACCEL_Z", "WP_ACC_Z", ardupilot.VERTICAL_ACCELERATION, "/s²", _TRACK),
]
_PX4_CLIMBS = [
    VehicleParameter(Value("MPC_Z_V_AUTO_UP", px4.CLIMB_SPEED), _TRACK),
    VehicleParameter(Value("MPC_Z_V_AUTO_DN", px4.DESCENT_SPEED), _TRACK),
    VehicleParameter(Value("NAV_MC_ALT_RAD", px4.HEIGHT_RADIUS), _TRACK),
]
_PX4_FENCE = [VehicleParameter(Value("GF_ACTION", 2), "it then holds at the fence; at 0 the fence does nothing")]
_PX4_TRACK = [
    VehicleParameter(Value("MPC_ACC_HOR", px4_smoothing.ACCELERATION), _TRACK),
    VehicleParameter(Value("MPC_JERK_AUTO", px4_smoothing.JERK), _TRACK),
    VehicleParameter(Value("MPC_XY_TRAJ_P", px4.TURN_SHARE), _TRACK),
    VehicleParameter(Value("MPC_YAWRAUTO_MAX", round(math.degrees(px4.YAW_RATE), 3)), _TRACK),
]
