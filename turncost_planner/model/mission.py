"""What to plan: hotspots, obstacles and settings, checked on construction."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.model import limits
from turncost_planner.model.altitudes import check_altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.payload_checks import check_payload
from turncost_planner.model.remembering import Remembering, remembered
from turncost_planner.model.settings import MISSION_SETTINGS, number

Ring = Sequence[Sequence[float]]


class Point(NamedTuple):
    x: float
    y: float


class Start(NamedTuple):
    x: float
    y: float
    yaw: float


class Origin(NamedTuple):
    """Where (0, 0) lies on the WGS 84 globe, in degrees."""

    latitude: float
    longitude: float


def _store(target: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(target, name, value)


def _coordinate(value: object, place: str) -> float:
    return number(value, place, -limits.MAX_COORDINATE, limits.MAX_COORDINATE)


def _items(value: Any, place: str) -> tuple[Any, ...]:
    if isinstance(value, (str, bytes, dict)) or not hasattr(value, "__iter__"):
        raise InputError(f"{place} must be a list, not {value!r:.60}")
    return tuple(value)


def _coordinates(value: Any, place: str, names: Sequence[str]) -> tuple[float, ...]:
    items = _items(value, place)
    if len(items) != len(names):
        raise InputError(f"{place} must be ({', '.join(names)}), not {value!r:.60}")
    return tuple(_coordinate(item, f"{place}.{name}") for name, item in zip(names, items, strict=True))


def _is_plain_point(point: Any) -> bool:
    if type(point) not in (list, tuple) or len(point) != 2:
        return False
    x, y = point
    return type(x) is float and type(y) is float and abs(x) <= limits.MAX_COORDINATE >= abs(y)


def _ring(points: Any, place: str, is_closed: bool = True) -> tuple[tuple[float, ...], ...]:
    points = _items(points, place)
    limits.require_at_most(len(points), limits.MAX_POLYGON_POINTS, f"points in {place}")
    # Naming each coordinate's place would take most of the time on a large site.
    ring = tuple(
        (point[0], point[1]) if _is_plain_point(point) else _coordinates(point, f"{place}[{index}]", "xy")
        for index, point in enumerate(points)
    )
    if len(set(ring)) < (3 if is_closed else 2):
        raise InputError(f"{place} needs at least {'three' if is_closed else 'two'} different points")
    return ring


def _store_penalty_and_id(target: Hotspot | Area | Line) -> None:
    penalty = None if target.penalty is None else number(target.penalty, "penalty", 0, limits.MAX_PENALTY)
    _store(target, penalty=penalty, id=None if target.id is None else str(target.id))


def _instances(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    items = _items(values, place)
    for index, item in enumerate(items):
        if not isinstance(item, kind):
            raise InputError(f"{place}[{index}] must be a {kind.__name__}, not {item!r:.60}")
    return items


@dataclass(frozen=True)
class Hotspot:
    """A place to fly through. Without a penalty it is required; `headings` replaces its orientations.

    Passing within `radius` metres of it visits it, and `spot_dose` is released there. None stands for the mission's.
    """

    x: float
    y: float
    penalty: float | None = None
    headings: Sequence[float] = ()
    id: str | None = None
    radius: float | None = None
    spot_dose: float | None = None

    def __post_init__(self) -> None:
        headings = () if self.headings is None else _items(self.headings, "headings")
        limits.require_at_most(len(headings), limits.MAX_ORIENTATIONS, "headings at one hotspot")
        _store(
            self,
            x=_coordinate(self.x, "x"),
            y=_coordinate(self.y, "y"),
            headings=tuple(number(heading, "a heading", -1e3, 1e3) for heading in headings),
            radius=None if self.radius is None else MISSION_SETTINGS["radius"].check(self.radius),
            spot_dose=MISSION_SETTINGS["spot_dose"].check(self.spot_dose),
        )
        _store_penalty_and_id(self)


@dataclass(frozen=True)
class Polygon:
    """An obstacle or a fence. It may be concave or cross itself.

    An obstacle's `height` is above the highest ground beneath it.
    """

    exterior: Ring
    holes: Sequence[Ring] = ()
    height: float = field(default=math.inf, kw_only=True)

    def __post_init__(self) -> None:
        holes = tuple(_ring(hole, f"holes[{index}]") for index, hole in enumerate(_items(self.holes, "holes")))
        height = math.inf if self.height is None or self.height == math.inf else number(self.height, "height", 0)
        _store(self, exterior=_ring(self.exterior, "exterior"), holes=holes, height=height)

    @cached_property
    def _box(self) -> tuple[float, float, float, float]:
        xs, ys = zip(*self.exterior, *(point for hole in self.holes for point in hole), strict=True)
        return min(xs), min(ys), max(xs), max(ys)


@dataclass(frozen=True)
class Zone(Polygon):
    """A no-fly zone. It is never flown over, stays dry, and goes into the geofence of an exported flight.

    `circle` is the x, y and radius of the circle that it stands for, if any.
    """

    circle: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class NoSpray(Polygon):
    """A polygon that may be flown over but must stay dry, together with all within `buffer` metres of it."""

    buffer: float = 0.0
    id: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        buffer = number(self.buffer, "buffer", 0, limits.MAX_BUFFER)
        _store(self, buffer=buffer, id=None if self.id is None else str(self.id))


@dataclass(frozen=True)
class Area(Polygon):
    """A polygon to sweep. Without a penalty it is required; a penalty is paid for the share left unswept."""

    penalty: float | None = None
    id: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _store_penalty_and_id(self)


@dataclass(frozen=True)
class Line:
    """A polyline to sweep, such as a ditch. Its penalty is as an area's."""

    points: Ring
    penalty: float | None = None
    id: str | None = None

    def __post_init__(self) -> None:
        _store(self, points=_ring(self.points, "points", is_closed=False))
        _store_penalty_and_id(self)


def _point_count(polygons: Sequence[Polygon]) -> int:
    return sum(len(ring) for polygon in polygons for ring in (polygon.exterior, *polygon.holes))


def obstacles_at(fence: Polygon | None, obstacles: Sequence[Polygon]) -> Sequence[Polygon]:
    """The obstacles that reach into the box around the fence. No flight comes near the others."""
    if fence is None:
        return obstacles
    return polygons_in(fence._box, obstacles)


def polygons_in(box: tuple[float, float, float, float], polygons: Sequence[Polygon]) -> list[Polygon]:
    """The polygons whose own box meets this one, which is given as west, south, east and north."""
    west, south, east, north = box
    boxes = ((polygon, polygon._box) for polygon in polygons)
    return [polygon for polygon, (x0, y0, x1, y1) in boxes if x0 <= east and y0 <= north and x1 >= west and y1 >= south]


@dataclass(frozen=True, eq=False)
class Grid:
    """An occupancy grid: `blocked[row, column]`, bottom row first. All outside it is blocked too.

    `origin` is the x, y and yaw of the lower-left corner of cell (0, 0).
    """

    blocked: NDArray[np.bool_] = field(repr=False)
    resolution: float
    origin: Sequence[float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        cells = np.asarray(self.blocked)
        if cells.ndim != 2 or cells.size == 0 or cells.dtype != np.bool_:
            raise InputError("a map must be a two-dimensional array of booleans with at least one cell")
        limits.require_at_most(cells.size, limits.MAX_GRID_CELLS, "map cells")
        # A private copy: a later change by the caller must not outdate the cached geometry.
        cells = np.array(cells, order="C")
        cells.flags.writeable = False
        _store(
            self,
            blocked=cells,
            resolution=number(self.resolution, "map resolution", 1e-4, 1e4),
            origin=_coordinates(self.origin, "map origin", Start._fields),
        )

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        digest = hashlib.sha256(np.packbits(self.blocked).tobytes()).digest()
        return self.blocked.shape, self.resolution, self.origin, digest

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


@dataclass(frozen=True)
class Mission(Remembering):
    """A planning problem in local metres. `range_used` is the cost already flown on the first route's battery.

    `load_used` is what has been released already from the first route's tank.
    `rally_points` and `breach_return` are (x, y, altitude). They play no part in planning, and go into a `.plan`.
    `treated` are tracks whose swath has been treated already, which counts towards the areas and lines.
    The swath never reaches a `no_spray` zone. With a `terrain`, `altitude` counts from the ground beneath the drone,
    and `surface` has the heights of treetops and roofs on the same datum.
    """

    hotspots: Sequence[Hotspot] = ()
    obstacles: Sequence[Polygon] = ()
    fence: Polygon | None = None
    map: Grid | None = None
    problem: str = MISSION_SETTINGS["problem"].default
    turn_cost: float = MISSION_SETTINGS["turn_cost"].default
    distance_cost: float = MISSION_SETTINGS["distance_cost"].default
    orientations: int = MISSION_SETTINGS["orientations"].default
    clearance: float = MISSION_SETTINGS["clearance"].default
    reach: float = MISSION_SETTINGS["reach"].default
    home: Point | None = None
    start: Start | None = None
    range: float | None = None
    max_routes: int | None = None
    endurance: float | None = None
    speed: float | None = None
    reserve: float = MISSION_SETTINGS["reserve"].default
    range_used: float = 0.0
    origin: Origin | None = None
    autopilot: str | None = None
    hold: float = MISSION_SETTINGS["hold"].default
    altitude: float = MISSION_SETTINGS["altitude"].default
    rally_points: Sequence[Sequence[float]] = ()
    breach_return: tuple[float, ...] | None = None
    areas: Sequence[Area] = ()
    lines: Sequence[Line] = ()
    swath: float | None = None
    coverage: float = MISSION_SETTINGS["coverage"].default
    treated: Sequence[Line] = ()
    relay: int | None = None
    servo: int | None = None
    servo_on: int = MISSION_SETTINGS["servo_on"].default
    servo_off: int = MISSION_SETTINGS["servo_off"].default
    headroom: float | None = None
    no_spray: Sequence[NoSpray] = ()
    radius: float = MISSION_SETTINGS["radius"].default
    terrain: HeightMap | None = None
    surface: HeightMap | None = None
    terrain_tolerance: float | None = None
    transit_altitude: float | None = None
    dose: float | None = None
    spot_dose: float | None = None
    tank: float | None = None
    drift: float = MISSION_SETTINGS["drift"].default
    wind_from: float = MISSION_SETTINGS["wind_from"].default
    sprayer: bool = False
    flow: float | None = None
    load_used: float = 0.0

    def __post_init__(self) -> None:
        _store(self, **{name: setting.check(getattr(self, name)) for name, setting in MISSION_SETTINGS.items()})
        _store(
            self,
            hotspots=_instances(self.hotspots, Hotspot, "hotspots"),
            obstacles=_instances(self.obstacles, Polygon, "obstacles"),
            areas=_instances(self.areas, Area, "areas"),
            lines=_instances(self.lines, Line, "lines"),
            treated=_instances(self.treated, Line, "treated"),
            no_spray=_instances(self.no_spray, NoSpray, "no_spray"),
            range_used=number(self.range_used, "range_used", 0),
            load_used=number(self.load_used, "load_used", 0),
            rally_points=tuple(
                _coordinates(point, "a rally point", "xyz") for point in _items(self.rally_points, "rally_points")
            ),
            breach_return=None
            if self.breach_return is None
            else _coordinates(self.breach_return, "breach_return", "xyz"),
        )
        for name, kind in (("fence", Polygon), ("map", Grid), ("terrain", HeightMap), ("surface", HeightMap)):
            if not isinstance(getattr(self, name), (kind, type(None))):
                raise InputError(f"{name} must be a {kind.__name__}, not {getattr(self, name)!r:.60}")
        for name, place in (("home", Point), ("start", Start), ("origin", Origin)):
            if getattr(self, name) is not None:
                _store(self, **{name: place(*_coordinates(getattr(self, name), name, place._fields))})
        if self.origin is not None:
            number(self.origin.latitude, "origin.latitude", -90, 90)
            number(self.origin.longitude, "origin.longitude", -180, 180)
        self._check_sizes()
        self._check_combinations()
        self._check_sweeping()
        check_payload(self)
        check_altitudes(self)

    @property
    def shapes(self) -> tuple[Area | Line, ...]:
        """The areas, then the lines."""
        return (*self.areas, *self.lines)

    @property
    def goal_points(self) -> list[Sequence[float]]:
        """The hotspots, and the corners of the areas and lines."""
        outlines = [*(area.exterior for area in self.areas), *(line.points for line in self.lines)]
        return [*((spot.x, spot.y) for spot in self.hotspots), *(point for outline in outlines for point in outline)]

    def radius_of(self, hotspot: Hotspot) -> float:
        """How near to this hotspot a flight must pass to visit it: its own radius, or else the mission's."""
        return self.radius if hotspot.radius is None else hotspot.radius

    def spot_dose_of(self, hotspot: Hotspot) -> float:
        """What is released at this hotspot: its own spot dose, or else the mission's, or else nothing."""
        return (self.spot_dose if hotspot.spot_dose is None else hotspot.spot_dose) or 0.0

    @property
    @remembered
    def has_spot_dose(self) -> bool:
        """Whether the mission or any hotspot states a spot dose, even one of 0."""
        return self.spot_dose is not None or any(hotspot.spot_dose is not None for hotspot in self.hotspots)

    @property
    @remembered
    def largest_spot_dose(self) -> float:
        """The most that is released at any one hotspot."""
        return max(map(self.spot_dose_of, self.hotspots), default=0.0)

    @property
    def has_holds(self) -> bool:
        """Whether the drone stops at hotspots, for the `hold` or for spot doses."""
        return self.hold > 0 or self.largest_spot_dose > 0

    @property
    @remembered
    def has_radius(self) -> bool:
        """Whether any hotspot has a radius above 0."""
        return any(self.radius_of(hotspot) > 0 for hotspot in self.hotspots)

    def shape_key(self, index: int) -> tuple[str, int]:
        """The kind of one of `shapes`, and its index among that kind."""
        return ("area", index) if index < len(self.areas) else ("line", index - len(self.areas))

    @property
    def route_limit(self) -> float | None:
        """The most that one route may cost: `range`, or the cost of flying straight for the `allowance`.

        With an `autopilot` it is the flight time, not the cost, that `endurance` limits.
        """
        return Drone.of(self).route_limit

    @property
    def allowance(self) -> float | None:
        """The most seconds that one route may take: the endurance less the reserve."""
        return Drone.of(self).battery.allowance

    @property
    def cruise_speed(self) -> float:
        """The `speed`, or the one that flights are timed and written for without it."""
        return Drone.of(self).speed

    def _check_sizes(self) -> None:
        limits.require_at_most(len(self.hotspots), limits.MAX_HOTSPOTS, "hotspots")
        polygons = [*obstacles_at(self.fence, self.obstacles), *([self.fence] if self.fence else [])]
        what = "polygon points at the fence" if self.fence else "polygon points"
        limits.require_at_most(_point_count(polygons), limits.MAX_POLYGON_POINTS, what)
        limits.require_at_most(_point_count(self.no_spray), limits.MAX_POLYGON_POINTS, "points in no-spray zones")

    def _check_sweeping(self) -> None:
        if not self.shapes:
            return
        if self.swath is None:
            raise InputError("areas and lines need a swath: give the width that one pass treats, such as --swath 4")
        if self.problem != "tour":
            raise InputError(f"areas and lines are for tours, but problem is {self.problem}")
        # Imported late, so that a mission without areas does not wait for shapely.
        from turncost_planner.model.sweep_size import check_sweep_size

        box = self.fence._box if self.fence else None
        rings = [(area.exterior, *area.holes) for area in self.areas]
        check_sweep_size(rings, [line.points for line in self.lines], self.swath, box)

    def _check_combinations(self) -> None:
        if self.turn_cost == 0 and self.distance_cost == 0:
            raise InputError("turn_cost and distance_cost cannot both be 0")
        for name in ("home", "start", "range", "endurance", "max_routes", "tank"):
            if getattr(self, name) is None:
                continue
            if self.problem != "tour":
                raise InputError(f"{name} is for tours, but problem is {self.problem}")
            if self.home is None:
                raise InputError(f"{name} needs a home")
        if self.problem != "tour" and self.orientations == 0:
            raise InputError("free headings (orientations 0) are for tours, but problem is cycle_cover")
        if self.problem != "tour" and self.has_radius:
            raise InputError(f"a radius is for tours, but problem is {self.problem}")
        if self.range_used and self.start is None:
            raise InputError("range_used needs a start")
        if self.endurance is not None:
            if self.range is not None:
                raise InputError("give either range or endurance, not both")
            if self.speed is None or self.distance_cost == 0:
                raise InputError("endurance needs a speed, and a distance_cost above 0")
