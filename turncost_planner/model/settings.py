"""Every scalar setting, declared once for mission files, flags and ROS parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_ORIENTATIONS

AUTOPILOT_NAMES = {"px4": "PX4", "ardupilot": "ArduPilot"}


def number(value: object, place: str, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float within bounds, or an error that names `place`."""
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
        raise InputError(f"{place} must be a number, not {value!r:.60}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{place} must be finite, not {result}")
    if not low <= result <= high:
        raise InputError(f"{place} must be between {low:g} and {high:g}, not {result:g}")
    return result


@dataclass(frozen=True)
class Setting:
    """One scalar setting, with its type, default and range. A setting whose default is None is optional."""

    name: str
    kind: type
    default: Any
    description: str
    low: float = 0
    high: float = 1e9
    choices: tuple[str, ...] = ()

    def check(self, value: object) -> Any:
        if value is None and self.default is None:
            return None
        if self.choices:
            if value not in self.choices:
                raise InputError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r:.60}")
            return value
        if self.kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{self.name} must be true or false, not {value!r:.60}")
            return value
        checked = number(value, self.name, self.low, self.high)
        if self.kind is int and not checked.is_integer():
            raise InputError(f"{self.name} must be a whole number, not {checked:g}")
        return self.kind(checked)


def _by_name(*settings: Setting) -> dict[str, Setting]:
    return {setting.name: setting for setting in settings}


MISSION_SETTINGS = _by_name(
    Setting("problem", str, "tour", "one tour, or any number of cycles", choices=("tour", "cycle_cover")),
    Setting("turn_cost", float, 8.5, "cost of turning one radian", high=1e6),
    Setting("distance_cost", float, 1.0, "cost of flying one metre", high=1e6),
    Setting("orientations", int, 4, "orientations allowed at a hotspot; 0 leaves headings free", high=MAX_ORIENTATIONS),
    Setting("clearance", float, 1.0, "least distance from obstacles and the fence, in metres", high=1e4),
    Setting("reach", float, 0.0, "how far from a blocked hotspot its visit may be, in metres", high=1e4),
    Setting("range", float, None, "the most that one route from home may cost", low=1e-9, high=1e15),
    Setting("max_routes", int, None, "the most routes from home", low=1, high=100_000),
    Setting("endurance", float, None, "minutes of flight on one battery, in place of range", low=1e-6, high=1e6),
    Setting(
        "speed",
        float,
        None,
        "cruise speed in metres a second; flights are written for 5 without it",
        low=1e-3,
        high=1e3,
    ),
    Setting("reserve", float, 0.2, "share of the endurance that is kept back", high=0.99),
    Setting("autopilot", str, None, "whose way of flying waypoints times the routes", choices=tuple(AUTOPILOT_NAMES)),
    Setting("hold", float, 0.0, "seconds spent at each hotspot", high=3600),
    Setting("altitude", float, 10.0, "height of the flight above home, or above the terrain, in metres", 0.5, 5e3),
    Setting("swath", float, None, "width that one pass treats, in metres; areas and lines need it", 0.01, 1e4),
    Setting("coverage", float, 0.98, "least share to sweep of what can be reached of each area and line", 0.5, 0.999),
    Setting("relay", int, None, "the relay, from 1, that a flight file switches on for treating legs", 1, 6),
    Setting("servo", int, None, "the servo output, from 1, that a flight file moves for treating legs", 1, 32),
    Setting("servo_on", int, 2000, "the servo's pulse while treating, in microseconds", 800, 2200),
    Setting("servo_off", int, 1000, "the servo's pulse otherwise, in microseconds", 800, 2200),
    Setting(
        "headroom", float, None, "fly over obstacles that are this many metres below the altitude, or more", 0, 5e3
    ),
    Setting("radius", float, 0.0, "passing this many metres from a hotspot, or nearer, visits it", high=1e4),
    Setting(
        "terrain_tolerance",
        float,
        None,
        "metres by which the height above the terrain may differ from the altitude; 1, or a quarter of it if less",
        0.1,
        100,
    ),
    Setting("transit_altitude", float, None, "height above the ground between places of work, in metres", 0.5, 5e3),
    Setting("dose", float, None, "litres, or kilograms, for each hectare under the swath", 1e-6, 1e6),
    Setting("spot_dose", float, None, "litres, or kilograms, released at each hotspot", 0, 1e6),
    Setting("tank", float, None, "the most litres, or kilograms, that one sortie may release", 1e-6, 1e9),
    Setting("drift", float, 0.0, "metres that the spray lands downwind", high=1e3),
    Setting("wind_from", float, 0.0, "where the wind comes from, in degrees clockwise from true north", high=360),
    Setting("sprayer", bool, False, "switch ArduPilot's own sprayer, whose pump follows the ground speed"),
    Setting("flow", float, None, "litres, or kilograms, a minute through the valve, without a dose", 1e-6, 1e6),
)

SOLVE_SETTINGS = _by_name(
    Setting("solver", str, "auto", "how to solve", choices=("auto", "exact", "approx", "reference")),
    Setting("time_budget", float, 10.0, "wall-clock seconds for planning", high=1e6),
    Setting("seed", int, 0, "seed of the search", high=2**31 - 1),
    Setting("work_limit", float, None, "repeatable work in place of the clock; 1 is about a second", 1e-3, 1e5),
    Setting("cores", int, None, "the most processor cores to use", low=1, high=1024),
)
