"""Measures in flight how long the drone lags its velocity commands."""

from __future__ import annotations

import numpy as np

from turncost_planner.onboard.path_points import Vector

# Velocities are smoothed over this many lags, since quicker changes say nothing of a delay.
_SMOOTHING = 2.0
# Old evidence fades over this much commanded change of velocity, in m/s.
_MEMORY = 20.0
# What the drone was said to lag counts as much as this evidence: about a quarter of a second at 1 m/s².
_TRUST = 0.25
# Multiples of what the drone was said to lag: flown at full pace, and believed at most.
_TOLERATED, _MOST_TIMES_TOLD = 1.3, 4.0
# In seconds a second. The place where the drone is expected moves with the lag, and must not stand still.
_FASTEST_CHANGE = 0.3


class LagEstimator:
    """`seconds` is the lag: never less than the drone was said to have, since assuming more is the safe side.

    A drone that lags by T is slower than its command by T times its acceleration. Both sides are weighted by the
    command's own acceleration, which the noise of the odometry does not disturb.
    """

    def __init__(self, told: float):
        self.seconds = self._told = told
        self._command, self._velocity = np.zeros(2), np.zeros(2)
        self._shortfall = self._acceleration = 0.0

    @property
    def safe_pace(self) -> float:
        """The share of the planned speed at which corners are cut no more than with the lag that was told."""
        return min(_TOLERATED * self._told / self.seconds, 1.0)

    def update(self, step: float, command: Vector, velocity: Vector) -> None:
        span = _SMOOTHING * self.seconds
        share = min(step / span, 1.0)
        commanded, achieved = (command[:2] - self._command) / span, (velocity[:2] - self._velocity) / span
        kept = 1 - min(step * float(np.linalg.norm(commanded)) / _MEMORY, 1.0)
        self._shortfall = kept * self._shortfall + step * float((self._command - self._velocity) @ commanded)
        self._acceleration = kept * self._acceleration + step * float(achieved @ commanded)
        self._command += share * (command[:2] - self._command)
        self._velocity += share * (velocity[:2] - self._velocity)
        lag = (self._shortfall + _TRUST * self._told) / (max(self._acceleration, 0.0) + _TRUST)
        change = min(max(lag, self._told), _MOST_TIMES_TOLD * self._told) - self.seconds
        self.seconds += min(max(change, -_FASTEST_CHANGE * step), _FASTEST_CHANGE * step)
