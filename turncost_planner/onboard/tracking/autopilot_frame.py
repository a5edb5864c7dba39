"""Where the autopilot's local frame lies in the planning frame, and whether the drone stands where the mission begins.

An autopilot counts from the place where it first knew its position, and its heights drift with the air's pressure. So
its (0, 0) is not the mission's, and its z = 0 is not the ground. Nor are its metres quite those of the mission's map.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Origin, Point, Start
from turncost_planner.onboard.tracking.sphere import stretch_at

# An armed drone that is first seen this many metres above the autopilot's home is in the air.
_AIRBORNE = 1.0


class MisplacedError(InputError):
    """The autopilot and the mission disagree about where the drone is."""

    code = "misplaced"


class Position(NamedTuple):
    x: float
    y: float
    z: float


class AutopilotHome(NamedTuple):
    """The autopilot's home, which ties its frame to the globe: one place, in degrees and as the odometry gives it."""

    on_globe: Origin
    position: Position


class Expected(NamedTuple):
    """Where the mission has the drone: at `home` or `start`, give or take `reach` metres, counted from `origin`."""

    home: Point | None
    start: Start | None
    origin: Origin | None
    reach: float


class AutopilotFrame:
    """Works out the shift that takes odometry into the planning frame, with the ground at its z there.

    `ground_at` gives that z for a place, or NaN. `is_armed` is None until the autopilot has told. In flight the shift
    changes only with the distance from home, by the stretch of the autopilot's metres.
    """

    def __init__(self, ground_at: Callable[[Point], float] = lambda _: 0.0) -> None:
        self._ground_at = ground_at
        self.is_armed: bool | None = None
        self.home: AutopilotHome | None = None
        # A point of the ground, as the odometry gives it.
        self._ground: Position | None = None
        # As the odometry gives them: where the drone is, where it last stood, and where its last flight took it.
        self._place = Point(0.0, 0.0)
        self._stood_at: Point | None = None
        self._flown_to: Point | None = None
        self._has_set_off = False

    def hear_home(self, home: AutopilotHome) -> None:
        """A ground station may move the home in flight, which says nothing new about the frame."""
        if self.home is None or not self.is_armed:
            self.home = home

    def lacks_home(self, origin: Origin | None) -> bool:
        """Whether the home is needed and unknown: for a mission on the globe, or a drone that we never saw stand."""
        return self.home is None and (origin is not None or (self._ground is None and bool(self.is_armed)))

    def shift(self, position: Position, origin: Origin | None, autopilot: str | None = None) -> Position | None:
        """What to add to this odometry, or None if that is not known yet. With no `origin`, only z is shifted.

        Its z is NaN while the height of the ground where the drone has stood is unknown.
        """
        if self.is_armed is None or self.lacks_home(origin):
            return None
        self._place = Point(position.x, position.y)
        if not self.is_armed:
            self._ground, self._stood_at, self._has_set_off = position, self._place, False
        elif self._ground is None:
            assert self.home is not None
            self._ground = self.home.position
            self._stood_at = self._place if position.z < self._ground.z + _AIRBORNE else None
        east, north = self._offset_at(self._ground, origin, autopilot)
        ground = self._ground_at(Point(self._ground.x + east, self._ground.y + north))
        return Position(*self._offset_at(position, origin, autopilot), ground - self._ground.z)

    def objection(self, expected: Expected, is_placed_by_tf: bool) -> MisplacedError | None:
        """Why the drone must not set off, if so. Call it after `shift`. Taking off does not end an objection."""
        if self._has_set_off:
            self._flown_to = self._place
            return None
        east, north = self._offset(expected.origin)
        home, reach, stood_at = expected.home, expected.reach, self._stood_at
        if is_placed_by_tf:
            if (error := math.hypot(east, north)) > reach:
                return MisplacedError(
                    f"tf puts the drone {error:.0f} m from where the autopilot's GPS and the mission's origin put it"
                )
            east = north = 0.0
        if home and stood_at and not (self._flown_to and math.dist(stood_at, self._flown_to) <= reach):
            place = stood_at.x + east, stood_at.y + north
            if all(math.dist(place, each[:2]) > reach for each in (home, expected.start) if each):
                return _far_from_home(math.dist(place, home), reach, expected.origin is not None)
        self._has_set_off = bool(self.is_armed)
        return None

    def _offset_at(self, position: Position, origin: Origin | None, autopilot: str | None) -> Point:
        if origin is None or self.home is None:
            return Point(0.0, 0.0)
        away = np.subtract(position[:2], self.home.position[:2])
        stretched = stretch_at(self.home.on_globe, origin, autopilot) @ away
        return Point(*(stretched - away + self._offset(origin)).tolist())

    def _offset(self, origin: Origin | None) -> Point:
        if origin is None or self.home is None:
            return Point(0.0, 0.0)
        x, y = _in_metres(self.home.on_globe, origin)
        return Point(x - self.home.position.x, y - self.home.position.y)


@lru_cache(maxsize=1)
def _in_metres(place: Origin, origin: Origin) -> Point:
    return Point(*LocalFrame(origin).to_metres([place.longitude, place.latitude])[0].tolist())


def _far_from_home(distance: float, reach: float, has_origin: bool) -> MisplacedError:
    advice = "carry it there, or correct the mission's home"
    if not has_origin:
        advice = "the mission has no origin, so give it one, or switch the autopilot on at the mission's (0, 0)"
    return MisplacedError(
        f"the drone stands {distance:.0f} m from the mission's home, and max_home_distance is {reach:g} m: {advice}"
    )
