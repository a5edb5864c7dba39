"""How a PX4 multicopter flies waypoints on stock parameters, after its navigator, PositionSmoothing and controller.

A target with limited jerk heads for the next waypoint, and for the one after once the drone is within the
acceptance radius and has its heading. It does not return to the line between them, so it swings wide after a turn.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from turncost_planner.autopilot.position_loop import STEP, STEPS_PER_ROW, Airframe, Gains, Target, follow
from turncost_planner.autopilot.waypoints import Waypoints
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Floats, kernel, leaf

# NAV_ACC_RAD, MPC_ACC_HOR, MPC_JERK_AUTO, MPC_XY_TRAJ_P, MPC_XY_ERR_MAX and MPC_XY_VEL_MAX.
RADIUS, ACCELERATION, JERK, TURN_SHARE, _MOST_ERROR, TOP_SPEED = 2.0, 3.0, 4.0, 0.5, 2.0, 12.0
# MPC_YAWRAUTO_MAX and MIS_YAW_ERR.
YAW_RATE, _YAW_TOLERANCE = math.radians(45), math.radians(12)
# MPC_XY_P, and the velocity loop's MPC_XY_VEL_P_ACC, _I_ACC and _D_ACC.
_GAINS = Gains(0.95, 1.8, 0.4, 0.2)
# In a turn the target aims at the leg this far ahead.
_LOOK_AHEAD = 5.0
# A drone may overshoot if it passes within this of the rim of the acceptance circle, or this far off its heading.
_RIM, _YAW_DOUBT = 0.4, math.radians(3)
# A waypoint not reached this long after it could have been is given up, so that the model always ends.
_PATIENCE = 60.0


@leaf
def _unit(vector: complex) -> complex:
    return vector / abs(vector) if abs(vector) > 1e-9 else 0j


@leaf
def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@leaf
def _braking_speed(distance: float, final: float) -> float:
    """The speed from which PX4 reckons to slow to `final` within a distance."""
    delay = 2 * ACCELERATION**2 / JERK
    return max(math.sqrt(delay**2 + 2 * ACCELERATION * distance + final**2) - delay, final)


@leaf
def _allowed_speed(here: complex, goal: complex, after: complex, radius: float, speed: float) -> float:
    """The speed that leaves room to turn at the goal, and to stop at the waypoint after it."""
    at_goal = 0.0
    if abs(after - goal) >= radius:
        angle = math.acos(min(max(_dot(_unit(goal - here), _unit(goal - after)), -1.0), 1.0))
        turning = math.sqrt(TURN_SHARE * ACCELERATION * radius * math.tan(min(angle, 3.14) / 2))
        at_goal = min(turning, _braking_speed(abs(after - goal), 0.0), speed)
    return min(_braking_speed(abs(goal - here), at_goal), speed)


@leaf
def _course_in_force(
    drone: complex, last: complex, goal: complex, after: complex, radius: float
) -> tuple[complex, complex, complex]:
    """The three waypoints flown by: others stand in if the drone is past the goal, short of the leg or beside it."""
    along = _unit(goal - last)
    nearest = last + along * _dot(drone - last, along)
    if _dot(along, goal - drone) < 0:
        return drone, goal, after
    if _dot(along, drone - last) < 0 and abs(drone - last) > radius:
        return drone, last, goal
    if along != 0 and abs(drone - nearest) > radius:
        return drone, nearest, goal
    return last, goal, after


@leaf
def _point_ahead(here: complex, last: complex, goal: complex) -> complex:
    along = _unit(goal - last)
    nearest = last + along * _dot(here - last, along)
    return nearest + along * math.sqrt(max(_LOOK_AHEAD**2 - abs(here - nearest) ** 2, 0.0))


@leaf
def _facing(change: float, acceleration: float) -> tuple[float, float, float]:
    """The sign of the jerk that one axis needs first, and its change of speed and acceleration in that direction."""
    sign = 1.0 if change >= acceleration * abs(acceleration) / (2 * JERK) else -1.0
    return sign, sign * change, sign * acceleration


@leaf
def _least_seconds(change: float, acceleration: float) -> float:
    """How soon one axis can have changed its speed, with no acceleration left."""
    _, change, acceleration = _facing(change, acceleration)
    peak = min(math.sqrt(max(acceleration**2 / 2 + JERK * change, 1e-12)), ACCELERATION)
    return (2 * peak - acceleration) / JERK + max(change - (peak**2 - acceleration**2 / 2) / JERK, 0.0) / peak


@leaf
def _next_acceleration(change: float, acceleration: float, seconds: float) -> float:
    """One step for an axis that is to take `seconds` over its change of speed, so that both axes end together."""
    sign, change, acceleration = _facing(change, acceleration)
    half = (JERK * seconds + acceleration) / 2
    peak = half - math.sqrt(max(half**2 - acceleration**2 / 2 - JERK * change, 0.0))
    most = JERK * STEP
    stoppable = math.sqrt(2 * JERK * max(change - acceleration * STEP / 2, 0.0) + most**2 / 4) - most / 2
    wanted = min(max(peak, acceleration), ACCELERATION, stoppable)
    return sign * min(max(wanted, acceleration - most), acceleration + most)


@leaf
def _steer_target(change: complex, acceleration: complex) -> complex:
    seconds = max(_least_seconds(change.real, acceleration.real), _least_seconds(change.imag, acceleration.imag))
    east = _next_acceleration(change.real, acceleration.real, seconds)
    return complex(east, _next_acceleration(change.imag, acceleration.imag, seconds))


@leaf
def _advance_target(target: Target, drone: complex, wanted: complex) -> Target:
    """One step towards the wanted velocity. The target's time runs slower while the drone lags behind it."""
    place, velocity, acceleration = target
    lag = abs(place - drone) if _dot(place - drone, velocity) >= 0 else 0.0
    pace = 1 - min(lag / _MOST_ERROR, 1.0)
    mean = acceleration + (_steer_target(wanted - velocity, acceleration) - acceleration) * pace / 2
    step = STEP * pace
    return place + (velocity + mean * step / 2) * step, velocity + mean * step, 2 * mean - acceleration


@kernel
def cruise(waypoints: Waypoints, speed: float, airframe: Airframe) -> Floats:
    """The modelled track from the first waypoint to the last."""
    places, speed = waypoints.places[:, 0] + 1j * waypoints.places[:, 1], min(speed, TOP_SPEED)
    target, drone = (places[0], 0j, 0j), (places[0], 0j, 0j, 0j)
    # The drone's heading on the ground is unknown, so it is taken to face away from the first leg.
    yaw, steps, straight_speed = cmath.phase(places[0] - places[1]), 0, speed
    rows = [(0.0, places[0].real, places[0].imag, 0.0, 0.0)]
    for index in range(1, len(places)):
        radius, hold, heading = waypoints.radius[index], waypoints.hold[index], waypoints.yaw[index]
        onward = places[index if hold > 0 else min(index + 1, len(places) - 1)]
        give_up = steps * STEP + 2 * abs(places[index] - places[index - 1]) / speed + hold + _PATIENCE
        reached, has_heading, overshoots = math.inf, False, False
        while steps * STEP < give_up and not (has_heading and steps * STEP >= reached + hold):
            last, goal, after = _course_in_force(drone[0], places[index - 1], places[index], onward, radius)
            here, velocity, _ = target
            allowed, aim = _allowed_speed(here, goal, after, radius, speed), goal
            if abs(velocity) > 0.2 and _dot(_unit(velocity), _unit(goal - here)) < 0.98 and abs(goal - here) > radius:
                allowed, aim = min(allowed, straight_speed), _point_ahead(here, last, goal)
            else:
                straight_speed = allowed
            target = _advance_target(target, drone[0], _unit(aim - here) * allowed)
            drone = follow(drone, target, _GAINS, airframe)
            steps += 1

            to_go = places[index] - drone[0]
            wanted_yaw = heading if not math.isnan(heading) else cmath.phase(to_go) if abs(to_go) > radius else yaw
            yaw += min(max(wrapped(wanted_yaw - yaw), -YAW_RATE * STEP), YAW_RATE * STEP)
            askew = 0.0 if math.isnan(heading) else abs(wrapped(heading - yaw))
            if reached == math.inf and abs(to_go) <= radius:
                reached, aside = steps * STEP, abs(_dot(1j * _unit(drone[1]), to_go))
                overshoots |= askew > _YAW_DOUBT or aside > radius - _RIM
            overshoots |= _dot(places[index] - places[index - 1], to_go) < 0
            has_heading |= reached < math.inf and askew < _YAW_TOLERANCE
            if steps % STEPS_PER_ROW == 0 or (has_heading and hold == 0):
                rows.append((steps * STEP, drone[0].real, drone[0].imag, index - 1.0, 1.0 if overshoots else 0.0))
    return np.array(rows)
