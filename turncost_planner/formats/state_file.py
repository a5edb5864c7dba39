"""Reads and writes the planner node's `state_file`: a mission's progress, kept across restarts and power cuts."""

from __future__ import annotations

import json
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

from turncost_planner.formats.parsing.documents import as_list, as_mapping, check_version, parse_json
from turncost_planner.formats.parsing.text import read_text
from turncost_planner.formats.write.atomic import check_writable, write_atomically
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.limits import MAX_COORDINATE
from turncost_planner.model.mission import Hotspot, Line, Point
from turncost_planner.model.settings import MISSION_SETTINGS, Setting, number

VERSION = 1
_REASONS = ("penalty", "range", "unreachable", "passed_by", "broken_off")
_KEYS = ("version", "stage", "hotspots", "visited", "left_out", "routes_flown", "range_used", "end", "has_odom")


class SavedState(Enum):
    """How far the mission had come. The value is what the file says under `stage`."""

    FLYING = "flying"
    STOPPED = "stopped"
    BETWEEN_ROUTES = "between_routes"
    SPENT = "spent"
    FINISHED = "finished"


@dataclass(frozen=True)
class SavedProgress:
    state: SavedState
    hotspots: Sequence[Hotspot]
    visited: frozenset[int]
    left_out: dict[int, str]
    routes_flown: int
    range_used: float
    end: Point | None
    has_odom: bool
    # The first point of each area and line, by which they are known again.
    anchors: tuple[Point, ...] = ()
    # What a new plan leaves out, what is reported as treated, and what was flown with the payload's state unknown.
    treated: tuple[Line, ...] = ()
    wetted: tuple[Line, ...] = ()
    unconfirmed: tuple[Line, ...] = ()
    # Whether areas or lines stay partly untreated if nothing more is flown.
    falls_short: bool = False
    # When it was saved, in seconds on the drone's clock.
    time: float | None = field(default=None, compare=False)
    # The radius that each hotspot had. It is empty if none had any.
    radii: tuple[float, ...] = ()
    # The place whose ground is at z = 0 in the planning frame.
    datum: Point | None = None
    # The drift in metres, and where the wind came from, in degrees clockwise from +y. The tracks have landed already.
    wind: tuple[float, float] = (0.0, 0.0)
    # What has left the tank since it was filled, and what each hotspot has had of a spot dose that was broken off.
    load_used: float = 0.0
    part_doses: dict[int, float] = field(default_factory=dict)


class StateFile:
    """Writes on a thread of its own, since a memory card can take longer than a map check may wait.

    `warning` says that an old file was set aside, and `error` why the last write failed.
    """

    def __init__(self, path: str | Path) -> None:
        check_writable(path)
        self.warning = self.error = ""
        self._path = Path(path)
        self._writer = ThreadPoolExecutor(1, "turncost-state")
        self._writing: Future[None] | None = None

    def load(self) -> SavedProgress | None:
        try:
            return _parsed(parse_json(read_text(self._path))) if self._path.exists() else None
        except InputError as error:
            self.set_aside(f"is damaged ({error})")
            return None

    def set_aside(self, reason: str) -> None:
        aside = self._path.with_name(f"{self._path.name}.old")
        try:
            self._path.replace(aside)
            self.warning = f"{self._path} {reason}: it is set aside as {aside.name}, and the mission starts afresh"
        except OSError as error:
            self.warning = f"{self._path} {reason}, and cannot be set aside: {error.strerror}"

    def save(self, saved: SavedProgress) -> None:
        """Write soon. A write that has not begun yet is dropped for this one."""
        if self._writing is not None:
            self._writing.cancel()
        self._writing = self._writer.submit(self._write, saved)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, saved: SavedProgress) -> None:
        document = {
            "version": VERSION,
            "stage": saved.state.value,
            "hotspots": [[hotspot.x, hotspot.y] for hotspot in saved.hotspots],
            "visited": sorted(saved.visited),
            "left_out": sorted(saved.left_out.items()),
            "routes_flown": saved.routes_flown,
            "range_used": saved.range_used,
            "end": saved.end,
            "has_odom": saved.has_odom,
            "anchors": saved.anchors,
            "treated": [track.points for track in saved.treated],
            "wetted": [track.points for track in saved.wetted],
            "unconfirmed": [track.points for track in saved.unconfirmed],
            "falls_short": saved.falls_short,
            "time": saved.time,
            "radii": saved.radii if any(saved.radii) else [],
            "datum": saved.datum,
            "load_used": saved.load_used,
            "part_doses": sorted(saved.part_doses.items()),
            "wind": saved.wind,
        }
        try:
            write_atomically(self._path, json.dumps(document))
            self.error = ""
        except PlannerError as error:
            self.error = f"progress is not being saved: {error}"


def _parsed(value: Any) -> SavedProgress:
    check_version(as_mapping(value, "the file"), VERSION)
    document = as_mapping(value, "the file", _KEYS)
    hotspots = [Hotspot(*_pair(place, "a hotspot")) for place in as_list(document["hotspots"], "hotspots")]
    index = Setting("a hotspot's index", int, 0, "", high=len(hotspots) - 1)
    reason = Setting("a reason", str, "", "", choices=_REASONS)
    stage = Setting("stage", str, "", "", choices=tuple(state.value for state in SavedState))
    left_out = (_pair(pair, "each of left_out") for pair in as_list(document["left_out"], "left_out"))
    part_doses = (_pair(pair, "each of part_doses") for pair in as_list(document.get("part_doses"), "part_doses"))
    for key in ("has_odom", "falls_short"):
        if not isinstance(document.get(key, False), bool):
            raise InputError(f"{key} must be true or false")
    end, time, datum = document["end"], document.get("time"), document.get("datum")
    drift, source = _pair(document.get("wind", [0, 0]), "wind")
    radii = tuple(number(radius, "a radius", 0) for radius in as_list(document.get("radii"), "radii"))
    if radii and len(radii) != len(hotspots):
        raise InputError(f"it has {len(radii)} radii for {len(hotspots)} hotspots")
    return SavedProgress(
        SavedState(stage.check(document["stage"])),
        hotspots,
        frozenset(map(index.check, as_list(document["visited"], "visited"))),
        {index.check(hotspot): reason.check(why) for hotspot, why in left_out},
        Setting("routes_flown", int, 0, "").check(document["routes_flown"]),
        number(document["range_used"], "range_used", 0),
        None if end is None else _point(end, "end"),
        document["has_odom"],
        tuple(_point(anchor, "an anchor") for anchor in as_list(document.get("anchors"), "anchors")),
        _tracks(document, "treated"),
        _tracks(document, "wetted"),
        # Release 0.1 did not watch the payload, so all that it calls treated is unconfirmed.
        _tracks(document, "unconfirmed" if "wetted" in document else "treated"),
        document.get("falls_short", False),
        None if time is None else number(time, "time"),
        radii,
        None if datum is None else _point(datum, "datum"),
        load_used=number(document.get("load_used", 0), "load_used", 0),
        part_doses={index.check(hotspot): number(amount, "each of part_doses", 0) for hotspot, amount in part_doses},
        wind=(MISSION_SETTINGS["drift"].check(drift), MISSION_SETTINGS["wind_from"].check(source)),
    )


def _tracks(document: dict[str, Any], key: str) -> tuple[Line, ...]:
    return tuple(map(Line, as_list(document.get(key), key)))


def _point(value: Any, place: str) -> Point:
    return Point(*(number(axis, place, -MAX_COORDINATE, MAX_COORDINATE) for axis in _pair(value, place)))


def _pair(value: Any, place: str) -> list[Any]:
    if len(as_list(value, place)) != 2:
        raise InputError(f"{place} must be a list of two, not {value!r:.60}")
    return list(value)
