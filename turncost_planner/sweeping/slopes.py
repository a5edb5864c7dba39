"""What sloping ground adds to the time of passes, and the direction in which it adds the least.

A pass that is steeper than the drone can climb or descend at its cruise speed is flown slowly. That is no part of a
plan's cost, but of two ways to sweep an area the quicker should win. So the time is priced like straight flight.
"""

from __future__ import annotations

import math

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import pieces_of


class Slopes:
    """The slopes of a mission's terrain. Points are in the site's frame, which begins at `offset`."""

    def __init__(self, mission: Mission, offset: Floats):
        self._terrain, self._offset, self._drone = mission.terrain, offset, Drone.of(mission)

    def cost(self, legs: Floats) -> float:
        """The price of the seconds that these legs lose. It is the mean of flying each one way and the other."""
        if self._terrain is None or not len(legs):
            return 0.0
        starts, ends = pieces_of(legs, tuning.SLOPE_STEP)[1].transpose(1, 0, 2)
        return float(self._seconds_lost(starts, ends - starts).sum()) * self._drone.cost_a_second

    def contour_direction(self, polygon: shapely.Geometry) -> float | None:
        """The direction of lanes that loses the least time over a polygon, or None if that hardly matters."""
        if self._terrain is None:
            return None
        axes = np.linspace(polygon.bounds[:2], polygon.bounds[2:], tuning.SLOPE_SAMPLES).T
        lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        inside = np.vstack([lattice[shapely.intersects_xy(polygon, *lattice.T)], polygon.point_on_surface().coords])
        angles = np.arange(tuning.EVEN_DIRECTIONS) * math.pi / tuning.EVEN_DIRECTIONS
        steps = np.repeat(tuning.SLOPE_STEP * np.column_stack([np.cos(angles), np.sin(angles)]), len(inside), axis=0)
        starts = np.tile(inside, (len(angles), 1)) - steps / 2
        lost = self._seconds_lost(starts, steps).reshape(len(angles), -1).mean(axis=1)
        if np.ptp(lost) < tuning.SLOPE_WORTH_AVOIDING * tuning.SLOPE_STEP / self._drone.speed:
            return None
        # Of the directions that lose as little, the most level.
        rises = np.abs(self._rises(starts, steps)).reshape(len(angles), -1).mean(axis=1)
        return float(angles[np.lexsort([rises, lost])[0]])

    def _rises(self, starts: Floats, steps: Floats) -> Floats:
        assert self._terrain is not None
        before, after = (self._terrain.heights_at(points + self._offset) for points in (starts, starts + steps))
        return np.asarray(np.nan_to_num(after - before))

    def _seconds_lost(self, starts: Floats, steps: Floats) -> Floats:
        rises, lengths = self._rises(starts, steps), np.hypot(*steps.T)
        delay = np.vectorize(self._drone.climb_delay, otypes=[float])
        # Only a step that is steep one way or the other can lose anything.
        is_steep, lost = np.abs(rises) * self._drone.speed > min(self._drone.vertical_speeds) * lengths, 0 * rises
        lost[is_steep] = (delay(lengths[is_steep], rises[is_steep]) + delay(lengths[is_steep], -rises[is_steep])) / 2
        return lost
