"""The autopilots that flights are written for, and what differs between them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from turncost_planner.autopilot import ardupilot, px4
from turncost_planner.autopilot.position_loop import Airframe
from turncost_planner.autopilot.waypoints import TIME, Waypoints
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.climb import CLIMBS, Climb
from turncost_planner.model.settings import AUTOPILOT_NAMES

# A drone with little drag. Real ones mostly lie between this and the airframe of an autopilot's own simulator.
SLEEK = Airframe(lag=0.15, drag=0.15, square_drag=0.0)
_LEAST_CLIMB = 1e-3


class Storage(NamedTuple):
    """What a common flight controller stores. A fence has `fence_room`, of which each of its parts takes some."""

    items: int
    rally_points: int
    fence_room: int
    per_corner: int
    per_polygon: int
    per_circle: int
    per_return_point: int


class Autopilot(NamedTuple):
    """An autopilot on stock parameters. `key` is what `--autopilot` calls it, and `firmware` its number in MAVLink.

    `reads_waypoint` says whether it takes the yaw and the acceptance radius from each waypoint. `airframe` is that of
    its simulator, and `stray` the metres by which flights there leave the modelled track, or `height_stray` in
    height. A flight is refused if the modelled track keeps less than `least_share` of the clearance. `slowness`
    stretches the modelled cruise, so that a flight time errs on the long side, and a stop takes `settling_seconds` more
    than it does in the model. Above `checked_speed` the model is untested. `return_altitude` is the stock one.
    """

    key: str
    name: str
    firmware: int
    reads_waypoint: bool
    storage: Storage
    cruise: Callable[[Waypoints, float, Airframe], Floats]
    climb: Climb
    airframe: Airframe
    stray: float
    height_stray: float
    least_share: float
    slowness: float
    settling_seconds: float
    return_altitude: float
    checked_speed: float = 10.0

    def flight_seconds(self, waypoints: Waypoints, track: Floats, grounds: tuple[float, float] = (0.0, 0.0)) -> float:
        """The time from lift-off to touch-down, given the track that the model flies on `airframe`.

        `grounds` are the heights of the ground beneath the first waypoint and the last.
        """
        up, down = np.maximum(waypoints.heights[[0, -1]] - grounds, _LEAST_CLIMB).tolist()
        vertical = self.climb.climb_seconds(up) + self.climb.landing_seconds(down)
        settling = self.settling_seconds * int((waypoints.hold > 0).sum())
        return vertical + self.slowness * float(track[-1, TIME]) + settling

    def hold_seconds(self, wanted: float) -> float:
        """The hold that this autopilot makes when asked for `wanted` seconds. ArduPilot holds whole seconds only."""
        return wanted if self.reads_waypoint else float(math.ceil(wanted))


AUTOPILOTS = {
    "px4": Autopilot(
        "px4",
        AUTOPILOT_NAMES["px4"],
        firmware=12,
        reads_waypoint=True,
        storage=Storage(500, 32, fence_room=64, per_corner=1, per_polygon=0, per_circle=1, per_return_point=1),
        cruise=px4.cruise,
        climb=CLIMBS["px4"],
        airframe=Airframe(lag=0.15, drag=1.0, square_drag=0.0),
        stray=1.0,
        height_stray=0.5,
        least_share=0.75,
        slowness=1.05,
        settling_seconds=1.0,
        return_altitude=30.0,
    ),
    "ardupilot": Autopilot(
        "ardupilot",
        AUTOPILOT_NAMES["ardupilot"],
        firmware=3,
        reads_waypoint=False,
        # Fences are stored in 560 bytes, less a header of 4 and an end mark.
        storage=Storage(650, 46, fence_room=555, per_corner=8, per_polygon=2, per_circle=13, per_return_point=9),
        cruise=ardupilot.cruise,
        climb=CLIMBS["ardupilot"],
        airframe=Airframe(lag=0.25, drag=0.3, square_drag=0.025),
        stray=0.3,
        height_stray=0.2,
        least_share=0.9,
        slowness=1.02,
        settling_seconds=0.3,
        return_altitude=15.0,
    ),
}
