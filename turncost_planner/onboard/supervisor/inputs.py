"""All that the planner has been told, from files, topics and parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from turncost_planner.geometry.heights import in_the_way
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Area, Grid, Hotspot, Line, Mission, NoSpray, Point, Polygon, Zone
from turncost_planner.model.settings import MISSION_SETTINGS
from turncost_planner.onboard.ground import GroundLevel, Rasters
from turncost_planner.onboard.supervisor.dry_ground import DryGround
from turncost_planner.onboard.tracking.datum import Datum
from turncost_planner.sweeping.wind import Wind

# A home or hotspot that moves by no more than this is noise.
SAME_PLACE = 0.1
_WIND_SETTINGS = ("drift", "wind_from")
_LEVEL, _UNKNOWN = GroundLevel(), GroundLevel(datum=math.nan)
_hotspot_terms = attrgetter("penalty", "headings", "id", "radius", "spot_dose")
_DOSING_SETTINGS = ("swath", "speed", "hold", "dose", "spot_dose", "flow", "sprayer")


class World(NamedTuple):
    """What must not be hit at the height of the flight. Over a terrain, the heights must clear what is `flown_over`."""

    obstacles: tuple[Polygon, ...]
    fence: Polygon | None
    map: Grid | None
    flown_over: tuple[Polygon, ...] = ()

    @property
    def mission_fields(self) -> dict[str, Any]:
        return {"obstacles": (*self.obstacles, *self.flown_over), "fence": self.fence, "map": self.map}


class TerrainSite(NamedTuple):
    """What decides which heights must be read: the `files`, and the `places` that the goals do not show."""

    files: object
    hotspots: tuple[Hotspot, ...]
    shapes: tuple[Area | Line, ...]
    places: tuple[Point, ...]
    fence: Polygon | None
    terms: tuple[object, ...]


class Snapshot(NamedTuple):
    """The inputs at one moment, grouped by what a change means for a published path."""

    hotspots: tuple[Hotspot, ...] | None
    shapes: tuple[Area | Line, ...]
    terms: tuple[object, ...]
    wind: Wind
    world: World
    settings: dict[str, Any]


@dataclass
class PlannerInputs:
    """`parts` holds what the newest good message of each topic said, under names such as `hotspots` and `map`.

    A part replaces that of the files, but `obstacles` and `no_spray` add to theirs. `faults` holds why a part's newest
    message was refused.

    `terrain_files` stands for the rasters that have been named, if any. Whoever reads them for the `terrain_site` gives
    the `Rasters` as the part `terrain`. `off_the_terrain` is where the drone was last seen over unknown ground.
    """

    settings: dict[str, Any]
    files: Mission | None = None
    parts: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, InputError] = field(default_factory=dict)
    terrain_files: object = None
    off_the_terrain: Point | None = None
    datum: Datum = field(default_factory=Datum)
    _overruled: set[str] = field(default_factory=set)
    _asked: object = None
    _obstacles: tuple[tuple[Polygon, ...], tuple[Polygon, ...]] = ((), ())
    _dry_ground: tuple[object, DryGround] | None = None
    _wind: tuple[object, Wind] | None = None
    _dosing: tuple[object, Mission] | None = None

    def accept(self, part: str, value: Any) -> None:
        if part == "no_spray":
            # Too many zones are refused now, while there is a message to blame.
            Mission(no_spray=self._zones(value))
        if part not in ("home", "hotspots", "areas", "no_spray") or not is_same_goal(value, self.parts.get(part)):
            self.parts[part] = value
        self.faults.pop(part, None)
        self._overruled.discard(part)

    def load(self, files: Mission | None, terrain_files: object = None) -> None:
        """New files that bring hotspots or areas are the newest word on them."""
        for part, name in (("hotspots", "hotspots"), ("areas", "shapes")):
            before, now = (getattr(mission, name, ()) for mission in (self.files, files))
            if now and now != before:
                self.accept(part, now)
            elif before and not now and self.parts.get(part) == before:
                del self.parts[part]
        self.files, self.terrain_files = files, terrain_files

    def overrule_faults(self) -> None:
        """Go on with the last good value of each refused part. Nothing stands in for an obstacle, zone or terrain."""
        self._overruled |= (self.faults.keys() & self.parts.keys()) - {"obstacles", "no_spray", "terrain"}
        self.faults = {part: fault for part, fault in self.faults.items() if part not in self._overruled}

    @property
    def hotspots(self) -> tuple[Hotspot, ...] | None:
        return self.parts.get("hotspots", () if self.settings["mission_file"] or "areas" in self.parts else None)

    @property
    def shapes(self) -> tuple[Area | Line, ...]:
        """The areas, then the lines."""
        return tuple(self.parts.get("areas", ()))

    @property
    def home(self) -> Point | None:
        """A topic cannot take a home back, so a cycle cover passes over it."""
        if self.settings["problem"] != "tour":
            return None
        return self.parts.get("home", self.files and self.files.home)

    def radius_of(self, hotspot: Hotspot) -> float:
        return float(self.settings["radius"] if hotspot.radius is None else hotspot.radius)

    @property
    def has_sortie_limit(self) -> bool:
        return bool(self.settings["range"] or self.settings["endurance"] or self.settings["tank"])

    @property
    def dosing(self) -> Mission:
        """A mission of only the hotspots and what is released. Each odometry message asks, so the answer is kept."""
        terms = {name: self.settings[name] for name in _DOSING_SETTINGS}
        if self._dosing is None or self._dosing[0] != (self.hotspots, terms):
            try:
                mission = Mission(self.hotspots or (), **terms)
            except InputError:
                # The next plan fails too, and says what is wrong.
                mission = Mission([replace(hotspot, spot_dose=None) for hotspot in self.hotspots or ()])
            self._dosing = (self.hotspots, terms), mission
        return self._dosing[1]

    @property
    def has_doses(self) -> bool:
        return self.dosing.dose is not None or self.dosing.has_spot_dose

    @property
    def pulses_valve(self) -> bool:
        """Whether the follower shuts the valve now and then where it is slow, to keep the dose even."""
        payload = Drone.of(self.dosing).payload
        return payload.load_a_metre > 0 and not payload.is_sprayer

    @property
    def world(self) -> World:
        files = self.files or Mission()
        tall, low = self._sorted_obstacles(files)
        return World(tall, self._fence, self.parts.get("map", files.map), low)

    @property
    def _fence(self) -> Polygon | None:
        return self.parts.get("geofence") or (self.files.fence if self.files else None)

    def _sorted_obstacles(self, files: Mission) -> tuple[tuple[Polygon, ...], tuple[Polygon, ...]]:
        """Those in the way, and those that heights must clear. Each odometry message asks, so the answer is kept."""
        headroom, markers = self.settings["headroom"], self.parts.get("obstacles", ())
        terms = self.altitudes.lowest, headroom, self.home, self.settings["clearance"]
        ground = self.ground if self.rasters.terrain is not None and headroom is not None else None
        if (question := (files.obstacles, markers, terms, ground)) != self._asked:
            every = (*files.obstacles, *(markers if ground is None else map(ground.standing_on, markers)))
            tall = in_the_way(every, *terms)
            is_tall = set(map(id, tall))
            low = () if ground is None else tuple(each for each in every if id(each) not in is_tall)
            self._asked, self._obstacles = question, (tall, low)
        return self._obstacles

    @property
    def rasters(self) -> Rasters:
        """The heights that were read last from the present files. They may be for an earlier site."""
        rasters: Rasters | None = self.parts.get("terrain")
        is_current = rasters and isinstance(rasters.site, TerrainSite) and rasters.site.files == self.terrain_files
        return rasters if rasters and is_current else Rasters(None)

    @property
    def terrain_site(self) -> TerrainSite | None:
        if self.terrain_files is None:
            return None
        start = self.files.start if self.files else None
        places = self.home, start, self.datum.place(self.home), self.off_the_terrain
        terms = (self.files and self.files.origin, *(self.settings[name] for name in MISSION_SETTINGS))
        known = tuple(Point(*place[:2]) for place in places if place is not None)
        return TerrainSite(self.terrain_files, self.hotspots or (), self.shapes, known, self._fence, terms)

    @property
    def awaits_terrain(self) -> bool:
        return self.rasters.site != self.terrain_site

    @property
    def ground(self) -> GroundLevel:
        if self.terrain_files is None:
            return _LEVEL
        return _UNKNOWN if (terrain := self.rasters.terrain) is None else self.datum.ground(terrain, self.home)

    @property
    def altitudes(self) -> Altitudes:
        names = ("altitude", "terrain_tolerance", "transit_altitude")
        return _altitudes(*(self.settings[name] for name in names), self.rasters.terrain)

    @property
    def wind(self) -> Wind:
        """Each odometry message asks, so the last answer is kept."""
        origin, goals = self.files.origin if self.files else None, self.shapes[:1] or (self.hotspots or ())[:1]
        question = self.settings["drift"], self.settings["wind_from"], origin, goals
        if self._wind is None or self._wind[0] != question:
            self._wind = question, Wind.at(*question)
        return self._wind[1]

    @property
    def dry_ground(self) -> DryGround:
        """Each odometry message asks, so the last answer is kept."""
        from_topic, files = self.parts.get("no_spray", ()), self.files
        terms = self.settings["no_spray_margin"], self.settings["swath"], self.hotspots or (), self.wind
        question = from_topic, files and (files.no_spray, files.obstacles), self.settings["no_spray_buffer"], terms
        if self._dry_ground is None or self._dry_ground[0] != question:
            self._dry_ground = question, DryGround(self._zones(from_topic), *terms)
        return self._dry_ground[1]

    def _zones(self, from_topic: Sequence[NoSpray]) -> tuple[NoSpray, ...]:
        files, buffer = self.files or Mission(), self.settings["no_spray_buffer"] or 0.0
        no_fly = (NoSpray(zone.exterior, zone.holes) for zone in files.obstacles if isinstance(zone, Zone))
        return (*files.no_spray, *no_fly, *(replace(zone, buffer=buffer) for zone in from_topic))

    @property
    def warnings(self) -> list[str]:
        stale = [f"the newest {part} was refused; this plan uses the one before" for part in sorted(self._overruled)]
        return [*stale, *self.rasters.warnings]

    def missing(self) -> list[str]:
        """The inputs that planning still waits for."""
        missing = [f"valid {part}" for part in self.faults]
        if self.hotspots is None and not self.faults.keys() & {"hotspots", "areas"}:
            missing.append("hotspots")
        files_show_site = any(self.settings[name] for name in ("mission_file", "map_file", "obstacle_files"))
        if self.settings["require_map"] and not files_show_site and "map" not in {*self.parts, *self.faults}:
            missing.append("map")
        if self.awaits_terrain and "terrain" not in self.faults:
            missing.append("the terrain")
        return missing

    def snapshot(self) -> Snapshot:
        settings = (self.settings[name] for name in (*MISSION_SETTINGS, "radius_margin") if name not in _WIND_SETTINGS)
        terms = (self.home, self.dry_ground.with_margin, self.terrain_files, self.rasters[1:3], *settings)
        return Snapshot(self.hotspots, self.shapes, terms, self.wind, self.world, dict(self.settings))

    def mission(self, *, with_rasters: bool = True) -> Mission:
        settings, rasters = dict(self.settings), self.rasters if with_rasters else Rasters(None)
        if self.terrain_files is None:
            # Over level ground, the world holds only what is in the way.
            settings["headroom"] = None
        if self.terrain_files is None and settings["transit_altitude"] is None:
            # The altitude is then a z in any frame, so it may lie outside the heights that a mission can have.
            heights = MISSION_SETTINGS["altitude"]
            settings["altitude"] = min(max(settings["altitude"], heights.low), heights.high)
        return Mission(
            hotspots=self.hotspots or (),
            areas=[item for item in self.shapes if isinstance(item, Area)],
            lines=[item for item in self.shapes if isinstance(item, Line)],
            no_spray=self.dry_ground.with_margin,
            home=self.home,
            start=self.files.start if self.files and self.home else None,
            origin=self.files.origin if self.files else None,
            terrain=rasters.terrain,
            surface=rasters.surface,
            **self.world.mission_fields,
            **{name: settings[name] for name in MISSION_SETTINGS},
        )


@lru_cache(maxsize=2)
def _altitudes(altitude: float, tolerance: float | None, transit: float | None, terrain: HeightMap | None) -> Altitudes:
    try:
        mission = Mission(altitude=altitude, terrain=terrain, terrain_tolerance=tolerance, transit_altitude=transit)
    except InputError:
        # A level flight may be at any z. For another, the next plan fails and says what is wrong.
        return Altitudes(altitude, 0.0, altitude, 0.0, vary=False)
    return Altitudes.of(mission)


def outline(item: Polygon | Line) -> tuple[Point, ...]:
    rings = [item.points] if isinstance(item, Line) else [item.exterior, *item.holes]
    return tuple(Point(*point) for ring in rings for point in ring)


def is_same_goal(first: object, second: object) -> bool:
    """Whether two homes, or two tuples of hotspots, of areas and lines or of zones, differ only by noise."""
    if isinstance(first, Point) and isinstance(second, Point):
        return math.dist(first, second) <= SAME_PLACE
    if isinstance(first, Hotspot) and isinstance(second, Hotspot):
        has_same_terms = _hotspot_terms(first) == _hotspot_terms(second)
        return has_same_terms and math.hypot(first.x - second.x, first.y - second.y) <= SAME_PLACE
    if isinstance(first, (Area, Line)) and isinstance(second, (Area, Line)) and type(first) is type(second):
        has_same_terms = (first.penalty, first.id) == (second.penalty, second.id)
        return has_same_terms and (first == second or is_same_goal(outline(first), outline(second)))
    if isinstance(first, NoSpray) and isinstance(second, NoSpray):
        return first == second or is_same_goal(outline(first), outline(second))
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(is_same_goal, first, second))
    return False
