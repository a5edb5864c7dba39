"""All that the planner has been told, from files, topics and parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from turncost_planner.geometry.heights import in_the_way
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Grid, Hotspot, Line, Mission, NoSpray, Point, Polygon, Zone
from turncost_planner.model.settings import MISSION_SETTINGS
from turncost_planner.onboard.supervisor.dry_ground import DryGround

# A home or hotspot that moves by no more than this is noise.
SAME_PLACE = 0.1


class World(NamedTuple):
    """What must not be hit at the height of the flight."""

    obstacles: tuple[Polygon, ...]
    fence: Polygon | None
    map: Grid | None


class Snapshot(NamedTuple):
    """The inputs at one moment, grouped by what a change means for a published path."""

    hotspots: tuple[Hotspot, ...] | None
    shapes: tuple[Area | Line, ...]
    terms: tuple[object, ...]
    world: World
    settings: dict[str, Any]


@dataclass
class PlannerInputs:
    """`parts` holds what the newest good message of each topic said, under names such as `hotspots` and `map`.

    A part replaces that of the files, but `obstacles` and `no_spray` add to theirs. `faults` holds why a part's newest
    message was refused.
    """

    settings: dict[str, Any]
    files: Mission | None = None
    parts: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, InputError] = field(default_factory=dict)
    _overruled: set[str] = field(default_factory=set)
    _asked: object = None
    _obstacles: tuple[Polygon, ...] = ()
    _dry_ground: tuple[object, DryGround] | None = None

    def accept(self, part: str, value: Any) -> None:
        if part == "no_spray":
            # Too many zones are refused now, while there is a message to blame.
            Mission(no_spray=self._zones(value))
        if part not in ("home", "hotspots", "areas", "no_spray") or not is_same_goal(value, self.parts.get(part)):
            self.parts[part] = value
        self.faults.pop(part, None)
        self._overruled.discard(part)

    def load(self, files: Mission | None) -> None:
        """New files that bring hotspots or areas are the newest word on them."""
        for part, name in (("hotspots", "hotspots"), ("areas", "shapes")):
            before, now = (getattr(mission, name, ()) for mission in (self.files, files))
            if now and now != before:
                self.accept(part, now)
            elif before and not now and self.parts.get(part) == before:
                del self.parts[part]
        self.files = files

    def overrule_faults(self) -> None:
        """Go on with the last good value of each refused part. Nothing can stand in for an obstacle or zone."""
        self._overruled |= (self.faults.keys() & self.parts.keys()) - {"obstacles", "no_spray"}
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

    @property
    def has_battery_limit(self) -> bool:
        return bool(self.settings["range"] or self.settings["endurance"])

    @property
    def world(self) -> World:
        files = self.files or Mission()
        return World(
            self._in_the_way(files), self.parts.get("geofence") or files.fence, self.parts.get("map", files.map)
        )

    def _in_the_way(self, files: Mission) -> tuple[Polygon, ...]:
        """Each odometry message asks, so the last answer is kept."""
        terms = self.settings["altitude"], self.settings["headroom"], self.home, self.settings["clearance"]
        question = files.obstacles, self.parts.get("obstacles", ()), terms
        if question != self._asked:
            self._asked, self._obstacles = question, in_the_way((*question[0], *question[1]), *terms)
        return self._obstacles

    @property
    def dry_ground(self) -> DryGround:
        """Each odometry message asks, so the last answer is kept."""
        from_topic, files = self.parts.get("no_spray", ()), self.files
        terms = self.settings["no_spray_margin"], self.settings["swath"], self.hotspots or ()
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
        return [f"the newest {part} was refused; this plan uses the one before" for part in sorted(self._overruled)]

    def missing(self) -> list[str]:
        """The inputs that planning still waits for."""
        missing = [f"valid {part}" for part in self.faults]
        if self.hotspots is None and not self.faults.keys() & {"hotspots", "areas"}:
            missing.append("hotspots")
        files_show_site = any(self.settings[name] for name in ("mission_file", "map_file", "obstacle_files"))
        if self.settings["require_map"] and not files_show_site and "map" not in {*self.parts, *self.faults}:
            missing.append("map")
        return missing

    def snapshot(self) -> Snapshot:
        terms = (self.home, self.dry_ground.with_margin, *(self.settings[name] for name in MISSION_SETTINGS))
        return Snapshot(self.hotspots, self.shapes, terms, self.world, dict(self.settings))

    def mission(self) -> Mission:
        # The node's altitude is a z in any frame, so it may lie outside the heights that a mission can have.
        heights = MISSION_SETTINGS["altitude"]
        settings: dict[str, Any] = self.settings | {
            "altitude": min(max(self.settings["altitude"], heights.low), heights.high),
            # The world holds only what is in the way.
            "headroom": None,
        }
        return Mission(
            hotspots=self.hotspots or (),
            areas=[item for item in self.shapes if isinstance(item, Area)],
            lines=[item for item in self.shapes if isinstance(item, Line)],
            no_spray=self.dry_ground.with_margin,
            home=self.home,
            start=self.files.start if self.files and self.home else None,
            origin=self.files.origin if self.files else None,
            **self.world._asdict(),
            **{name: settings[name] for name in MISSION_SETTINGS},
        )


def outline(item: Polygon | Line) -> tuple[Point, ...]:
    rings = [item.points] if isinstance(item, Line) else [item.exterior, *item.holes]
    return tuple(Point(*point) for ring in rings for point in ring)


def is_same_goal(first: object, second: object) -> bool:
    """Whether two homes, or two tuples of hotspots, of areas and lines or of zones, differ only by noise."""
    if isinstance(first, Point) and isinstance(second, Point):
        return math.dist(first, second) <= SAME_PLACE
    if isinstance(first, Hotspot) and isinstance(second, Hotspot):
        has_same_terms = (first.penalty, first.headings, first.id) == (second.penalty, second.headings, second.id)
        return has_same_terms and math.hypot(first.x - second.x, first.y - second.y) <= SAME_PLACE
    if isinstance(first, (Area, Line)) and isinstance(second, (Area, Line)) and type(first) is type(second):
        has_same_terms = (first.penalty, first.id) == (second.penalty, second.id)
        return has_same_terms and (first == second or is_same_goal(outline(first), outline(second)))
    if isinstance(first, NoSpray) and isinstance(second, NoSpray):
        return first == second or is_same_goal(outline(first), outline(second))
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(is_same_goal, first, second))
    return False
