"""The planner's parameters, generated from the settings, and the files that they name."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import InvalidParameterValueException
from rclpy.node import Node
from rclpy.parameter import Parameter

from turncost_planner.formats.options import READ_SETTINGS, checked
from turncost_planner.formats.read.map_file import FREE_THRESH
from turncost_planner.formats.site.loading import read_inputs
from turncost_planner.formats.site.sources import CRS_UNUSED
from turncost_planner.formats.site.terrain.files import raster_files
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import closest
from turncost_planner.model.settings import MISSION_SETTINGS, SOLVE_SETTINGS, Setting
from turncost_planner.ros.distributions import after_parameters_are_set

if TYPE_CHECKING:
    from turncost_planner.formats.site.terrain.reader import HeightReader

USUAL_ALTITUDE = 2.0
USE_MAVROS = Setting("use_mavros", bool, False, "the odometry is MAVROS's, and needs placing; set at start only")
NODE_SETTINGS = (
    Setting("frame_id", str, "map", "the frame to plan in; set at start only"),
    Setting("altitude", float, USUAL_ALTITUDE, "z of the path, or its height above the terrain, in metres", -1e4, 1e4),
    Setting("require_map", bool, True, "wait for a map before planning, unless files show the site"),
    Setting("free_thresh", float, FREE_THRESH, "map cells above this share of 100, or unknown, are blocked", high=1),
    Setting("visit_radius", float, 1.0, "how near the drone must pass a hotspot to tick it off, in metres", 0.01, 1e3),
    Setting("replan_budget", float, 0.5, "seconds for a replan in flight, if less than time_budget", 1e-3, 1e6),
    Setting("max_odom_age", float, 2.0, "seconds after which the last odom is too old to plan from", 0.01, 1e6),
    Setting(
        "no_spray_margin", float, 0.5, "metres that plans keep from dry zones, for the drone to stray in", 0.1, 100
    ),
    Setting("radius_margin", float, 0.5, "metres of each radius that plans leave for the drone to stray in", 0, 100),
    Setting("state_file", str, None, "where progress is kept across restarts; set at start only"),
    USE_MAVROS,
    Setting(
        "max_home_distance", float, 5.0, "with MAVROS, how far from home the drone may take off, in metres", 0.1, 1e6
    ),
    Setting("battery_location", str, None, "the `location` of the flight battery's messages, if not the first battery"),
)
# By the argument of `read_inputs` that each one feeds.
FILE_SETTINGS = {
    "mission": Setting("mission_file", str, None, "a mission file; its settings hold where no parameter is set"),
    "hotspots": Setting("hotspots_file", str, None, "a field file of hotspots"),
    "areas": Setting("area_files", list, None, "one file of polygons and lines to sweep, or a list of them"),
    "obstacles": Setting("obstacle_files", list, None, "one file of obstacles, or a list of them"),
    "fence": Setting("fence_file", str, None, "a file with the fence"),
    "map": Setting("map_file", str, None, "a map_server YAML file"),
    "home": Setting("home", str, None, "home as X,Y, or as LAT,LON with files in degrees"),
    "origin": Setting("origin", str, None, "LAT,LON of the planning frame's (0, 0)"),
    "no_fly": Setting("no_fly_files", list, None, "one file of zones that are never flown over, or a list of them"),
    "no_spray": Setting("no_spray_files", list, None, "one file of zones that stay dry, or a list of them"),
    "terrain": Setting("terrain", list, None, "a raster of the ground's height, a folder of tiles, or a list of them"),
    "surface": Setting("surface", list, None, "the same for treetops and roofs, on the terrain's datum"),
}
SETTINGS = {
    setting.name: setting
    for group in (MISSION_SETTINGS.values(), SOLVE_SETTINGS.values(), NODE_SETTINGS, FILE_SETTINGS.values())
    for setting in group
} | READ_SETTINGS
FILE_PARAMETERS = {*(setting.name for setting in FILE_SETTINGS.values()), *READ_SETTINGS, "swath"}
_NAMING_RASTERS = {"terrain", "surface", "mission_file", "origin"}
START_ONLY = ("frame_id", "state_file", "use_mavros")
ALTERNATIVES = {"range": "endurance", "endurance": "range"}


def parameter_value(setting: Setting, value: Any) -> Any:
    """A setting's value as a ROS parameter.

    A parameter cannot be unset, so 0 or an empty string stands for an optional setting that is off.
    """
    if value is not None:
        return value
    return "" if setting.kind is list else setting.kind()


def setting_value(setting: Setting, value: Any) -> Any:
    if value is None:
        raise InputError(f"{setting.name} needs a value")
    if setting.default is None and value is not False and value == parameter_value(setting, None):
        return None
    return checked(setting, value)


def declare_setting(node: Node, setting: Setting, *, read_only: bool = False) -> Any:
    """Declare a parameter and return its checked value. Its type is left open so that 5 works as well as 5.0."""
    descriptor = ParameterDescriptor(description=setting.description, dynamic_typing=True, read_only=read_only)
    low = 0 if setting.default is None else setting.low
    if setting.choices:
        descriptor.additional_constraints = f"one of {', '.join(setting.choices)}"
    elif setting.kind is int:
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(setting.high))]
    elif setting.kind is float:
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(setting.high))]
    if setting.default is None and setting.kind in (int, float):
        descriptor.additional_constraints = "0 leaves it unset"
    try:
        value = node.declare_parameter(setting.name, parameter_value(setting, setting.default), descriptor).value
    except InvalidParameterValueException as error:
        raise InputError(f"{setting.name} must be between {low:g} and {setting.high:g}") from error
    return setting_value(setting, value)


class Parameters:
    """Declares the planner's parameters and checks each change.

    `values` holds every checked setting, `files` what the files say. A file that cannot be read is a bad value.
    Rasters take long to read, so they are only looked for, and `heights` is what can read them.
    """

    def __init__(self, node: Node, changed: Callable[[set[str]], None]) -> None:
        self._node, self._changed = node, changed
        self.values = {
            name: declare_setting(node, setting, read_only=name in START_ONLY) for name, setting in SETTINGS.items()
        }
        # rclpy has no public way to tell a parameter that was set from one left at its default.
        self._given = set(node._parameter_overrides)
        self._mirroring = False
        self._warn_of_misspellings(self._given - SETTINGS.keys())
        self.heights: HeightReader | None = None
        self.files, self.heights = self._pending_files = self._read_files(self.values, self._given)
        self._take_file_settings()
        node.add_on_set_parameters_callback(self._check)
        after_parameters_are_set(node, self._apply)

    def _check(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        try:
            values = _values_of(parameters)
            if values.keys() & FILE_PARAMETERS:
                self._pending_files = self._read_files(self.values | values, self._given | values.keys())
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, parameters: Sequence[Parameter]) -> None:
        if self._mirroring:
            return
        values = _values_of(parameters)
        self.values.update(values)
        self._given.update(values)
        if values.keys() & FILE_PARAMETERS:
            self.files, heights = self._pending_files
            # What has been read stays, unless its files are named again or are now read another way.
            if values.keys() & _NAMING_RASTERS or _rasters_of(heights) != _rasters_of(self.heights):
                self.heights = heights
            self._take_file_settings()
        self._changed(set(values))

    def _read_files(self, values: dict[str, Any], given: set[str]) -> tuple[Mission | None, HeightReader | None]:
        files = {argument: values[setting.name] for argument, setting in FILE_SETTINGS.items() if values[setting.name]}
        if not files:
            return None, None
        # The swath decides how files are read, too.
        reading = {name: values[name] for name in (*READ_SETTINGS, *given & {"swath"})}
        mission, heights, notes = read_inputs(**files, **reading, usual_altitude=USUAL_ALTITUDE)
        if heights is not None:
            raster_files([*heights.terrain, *heights.surface])
            notes.warnings = [line for line in notes.warnings if line != CRS_UNUSED]
        for line in notes.info:
            self._node.get_logger().info(line)
        for line in notes.warnings:
            self._node.get_logger().warning(line)
        return mission, heights

    def _take_file_settings(self) -> None:
        """Take from the files each mission setting that the user has not set, and show it in its parameter."""
        taken = []
        for name in MISSION_SETTINGS:
            setting, value = SETTINGS[name], getattr(self.files or Mission(altitude=USUAL_ALTITUDE), name)
            if name not in self._given:
                other = ALTERNATIVES.get(name)
                self.values[name] = None if other in self._given and self.values[other or name] else value
                taken.append(Parameter(name, value=parameter_value(setting, self.values[name])))
            elif value not in (setting.default, self.values[name]):
                self._node.get_logger().warning(f"parameter {name} = {self.values[name]} replaces the file's {value}")
        self._mirroring = True
        self._node.set_parameters_atomically(taken)
        self._mirroring = False

    def _warn_of_misspellings(self, unknown: Iterable[str]) -> None:
        # Only near misses, because a wildcard parameter file holds other nodes' parameters too.
        for name in unknown:
            if guess := closest(name, SETTINGS, 0.8):
                self._node.get_logger().warning(f"unknown parameter '{name}' is ignored; did you mean '{guess}'?")


def _rasters_of(heights: HeightReader | None) -> object:
    return heights and (heights.terrain, heights.surface, heights.unit, heights.crs)


def _values_of(parameters: Sequence[Parameter]) -> dict[str, Any]:
    return {item.name: setting_value(SETTINGS[item.name], item.value) for item in parameters if item.name in SETTINGS}
