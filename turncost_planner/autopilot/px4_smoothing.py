"""How PX4's target changes its velocity, after its VelocitySmoothing: with limited jerk, and all axes together."""

from __future__ import annotations

import math

from turncost_planner.autopilot.position_loop import STEP, Target
from turncost_planner.kernels.compiling import leaf

# MPC_ACC_HOR, MPC_ACC_UP_MAX and MPC_ACC_DOWN_MAX, MPC_JERK_AUTO, and MPC_XY_ERR_MAX.
ACCELERATION, UP_ACCELERATION, DOWN_ACCELERATION, JERK, _MOST_ERROR = 3.0, 4.0, 3.0, 4.0, 2.0

# A target's height, and its vertical speed and acceleration.
Vertical = tuple[float, float, float]


@leaf
def _facing(change: float, acceleration: float) -> tuple[float, float, float]:
    """The sign of the jerk that one axis needs first, and its change of speed and acceleration in that direction."""
    sign = 1.0 if change >= acceleration * abs(acceleration) / (2 * JERK) else -1.0
    return sign, sign * change, sign * acceleration


@leaf
def _least_seconds(change: float, acceleration: float, limit: float) -> float:
    """How soon one axis can have changed its speed, with no acceleration left."""
    _, change, acceleration = _facing(change, acceleration)
    peak = min(math.sqrt(max(acceleration**2 / 2 + JERK * change, 1e-12)), limit)
    return (2 * peak - acceleration) / JERK + max(change - (peak**2 - acceleration**2 / 2) / JERK, 0.0) / peak


@leaf
def _next_acceleration(change: float, acceleration: float, limit: float, seconds: float) -> float:
    """One step for an axis that is to take `seconds` over its change of speed, so that all axes end together."""
    sign, change, acceleration = _facing(change, acceleration)
    half = (JERK * seconds + acceleration) / 2
    peak = half - math.sqrt(max(half**2 - acceleration**2 / 2 - JERK * change, 0.0))
    most = JERK * STEP
    stoppable = math.sqrt(2 * JERK * max(change - acceleration * STEP / 2, 0.0) + most**2 / 4) - most / 2
    wanted = min(max(peak, acceleration), limit, stoppable)
    return sign * min(max(wanted, acceleration - most), acceleration + most)


@leaf
def _steer(change: complex, acceleration: complex, climb: float, vertical: Vertical) -> tuple[complex, float]:
    """The next level and vertical accelerations, for this change of the level velocity and this wanted climb."""
    limit = UP_ACCELERATION if climb > 0 else DOWN_ACCELERATION
    seconds = max(
        _least_seconds(change.real, acceleration.real, ACCELERATION),
        _least_seconds(change.imag, acceleration.imag, ACCELERATION),
        _least_seconds(climb - vertical[1], vertical[2], limit),
    )
    east = _next_acceleration(change.real, acceleration.real, ACCELERATION, seconds)
    north = _next_acceleration(change.imag, acceleration.imag, ACCELERATION, seconds)
    return complex(east, north), _next_acceleration(climb - vertical[1], vertical[2], limit, seconds)


@leaf
def advance(target: Target, vertical: Vertical, wanted: complex, climb: float, lag: float) -> tuple[Target, Vertical]:
    """One step towards the wanted velocity and climb. The target's time runs slower by the drone's `lag` behind it."""
    (place, velocity, acceleration), (height, rising, lift) = target, vertical
    pace = 1 - min(lag / _MOST_ERROR, 1.0)
    next_acceleration, next_lift = _steer(wanted - velocity, acceleration, climb, vertical)
    mean, mean_lift = acceleration + (next_acceleration - acceleration) * pace / 2, lift + (next_lift - lift) * pace / 2
    step = STEP * pace
    return (
        (place + (velocity + mean * step / 2) * step, velocity + mean * step, 2 * mean - acceleration),
        (height + (rising + mean_lift * step / 2) * step, rising + mean_lift * step, 2 * mean_lift - lift),
    )
