"""Which odometry to believe, and what it says of the drone: whether it is in the air, still, or down again."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Point, Start

# A step is a jump if it is longer than this, than the drone can have flown, and than twice any recent step.
JUMP, USUAL_TOP_SPEED = 3.0, 15.0
# A jump is believed once the readings have stayed with it for this many seconds, or this many times.
CONFIRMING_SECONDS, CONFIRMING_READINGS = 0.5, 15
# A hovering drone stays within the first distance. The second is slower than any landing.
STILL_DISTANCE, STILL_SECONDS = 0.5, 1.0
REST_DISTANCE, REST_SECONDS = 0.25, 5.0
_FLOWN_DISTANCE = 1.0


class Reading(NamedTuple):
    """One odometry. `height` is the drone's z, and `ground` that of the ground beneath it, or NaN if unknown."""

    pose: Start
    height: float
    speed: float = 0.0
    ground: float = 0.0

    @property
    def above_ground(self) -> float:
        return self.height - self.ground

    @property
    def place(self) -> Point:
        return Point(self.pose.x, self.pose.y)


class _Stay:
    """How long the drone has been within some distance of one place."""

    def __init__(self, distance: float) -> None:
        self._distance = distance
        self.restart()

    def restart(self) -> None:
        self.seconds = self._since = 0.0
        self._place: Sequence[float] | None = None

    def update(self, place: Sequence[float], time: float) -> None:
        if self._place is None or math.dist(place, self._place) > self._distance or time < self._since:
            self._place, self._since = place, time
        self.seconds = time - self._since


class Odometry:
    """`clock` is the drone's own, which may be simulated. `is_expected` says that there is a drone to wait for."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.last: Reading | None = None
        self.fault: InputError | None = None
        self.is_expected = self.has_moved = False
        self._clock = clock
        self._first_place: Sequence[float] | None = None
        # When the last reading came, and the last that was believed. They mean something only once there is a `last`.
        self._heard = self._believed = clock()
        self._jumped: float | None = None
        self._suspects: list[Reading] = []
        self._steps: deque[float] = deque(maxlen=20)
        self._hovering, self._resting = _Stay(STILL_DISTANCE), _Stay(REST_DISTANCE)
        # The most that the drone has been above the ground on this route. It is NaN while that is unknown.
        self._highest = math.nan

    def take(self, reading: Reading) -> list[Reading]:
        """The readings that can now be believed: none after a jump, and several once it is confirmed."""
        now = self._clock()
        self.fault, self.is_expected = None, True
        if now < self._heard:
            # Simulated time began again, and with it the drone's place.
            self.last = None
        if self.last is None or self._follows(self.last, reading, now - self._believed) or not self._steps:
            believed = [reading]
        else:
            believed = self._doubt(reading, now)
        self._heard = now
        for each in believed:
            self._believe(each, now)
        return believed

    def begin_route(self) -> None:
        self._highest = self.last.above_ground if self.last else math.nan
        self._hovering.restart()
        self._resting.restart()

    def missing(self, most_age: float) -> str | None:
        """What a plan from the drone's place must wait for, if anything."""
        if self.fault is not None:
            return "valid odom"
        if self.is_expected and (self.last is None or abs(self._clock() - self._heard) > most_age):
            return "fresh odom"
        return "steady odom" if self._suspects else None

    def has_jumped_within(self, seconds: float) -> bool:
        return self._jumped is not None and abs(self._clock() - self._jumped) < seconds

    @property
    def is_still(self) -> bool:
        return self._hovering.seconds >= STILL_SECONDS

    @property
    def seconds_at_rest(self) -> float:
        return self._resting.seconds

    def is_aloft(self, altitude: float) -> bool:
        return self.last is not None and _reaches(self.last.above_ground, altitude)

    def was_aloft(self, altitude: float) -> bool:
        """Whether it has been at the height of the flight on this route."""
        return _reaches(self._highest, altitude)

    def has_come_down(self, altitude: float) -> bool:
        return (
            self.last is not None
            and self.was_aloft(altitude)
            and self.last.above_ground < altitude - 1.5 * _sag(altitude)
        )

    def _follows(self, earlier: Reading, reading: Reading, seconds: float) -> bool:
        speed = max(USUAL_TOP_SPEED, 2 * earlier.speed, 2 * reading.speed)
        return _apart(earlier, reading) <= max(JUMP, speed * seconds, 2 * max(self._steps, default=0.0))

    def _doubt(self, reading: Reading, now: float) -> list[Reading]:
        assert self.last is not None
        if self._suspects and _apart(self._suspects[-1], reading) > 1.5 * _apart(self.last, self._suspects[0]):
            self._suspects = []
        if not self._suspects or self._jumped is None:
            self._jumped = now
        self._suspects.append(reading)
        # A glitch stays where it is. Readings that go on from the jump are a drone that is faster than we thought.
        goes_on = len(self._suspects) > 2 and _apart(self._suspects[0], reading) > JUMP
        has_lasted = now - self._jumped >= CONFIRMING_SECONDS or len(self._suspects) >= CONFIRMING_READINGS
        return self._suspects if goes_on or has_lasted else []

    def _believe(self, reading: Reading, now: float) -> None:
        if self.last is not None:
            self._steps.append(_apart(self.last, reading))
        place = (reading.pose.x, reading.pose.y, reading.height)
        self._first_place = self._first_place or place
        self.has_moved |= math.dist(place, self._first_place) > _FLOWN_DISTANCE
        self.last, self._believed, self._suspects = reading, now, []
        self._highest = float(np.fmax(self._highest, reading.above_ground))
        self._hovering.update(place, now)
        self._resting.update(place, now)


def _apart(first: Reading, second: Reading) -> float:
    return math.dist(first.pose[:2], second.pose[:2])


def _sag(altitude: float) -> float:
    return min(1.0, altitude / 2)


def _reaches(height: float, altitude: float) -> bool:
    """A flight at half a metre or less cannot be told from the ground."""
    return altitude > 0.5 and height > altitude - _sag(altitude)
