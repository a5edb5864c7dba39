"""How a PX4 multicopter flies waypoints on stock parameters, after its navigator, PositionSmoothing and controller.

A target with limited jerk heads for the next waypoint, and for the one after once the drone is within the
acceptance radius and has its heading. It does not return to the line between them, so it swings wide after a turn.
It brakes as for a stop at any waypoint where the height changes.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from turncost_planner.autopilot.position_loop import STEP, STEPS_PER_ROW, Airframe, Drone, Gains, follow
from turncost_planner.autopilot.px4_smoothing import (
    ACCELERATION,
    DOWN_ACCELERATION,
    JERK,
    UP_ACCELERATION,
    Vertical,
    advance,
)
from turncost_planner.autopilot.waypoints import Waypoints
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Floats, kernel, leaf
from turncost_planner.model.climb import CLIMBS

# NAV_ACC_RAD, NAV_MC_ALT_RAD, MPC_XY_TRAJ_P and MPC_XY_VEL_MAX.
RADIUS, HEIGHT_RADIUS, TURN_SHARE, TOP_SPEED = 2.0, 0.8, 0.5, 12.0
# MPC_Z_V_AUTO_UP and MPC_Z_V_AUTO_DN.
CLIMB_SPEED, DESCENT_SPEED = CLIMBS["px4"].on_route
# MPC_YAWRAUTO_MAX and MIS_YAW_ERR.
YAW_RATE, _YAW_TOLERANCE = math.radians(45), math.radians(12)
# MPC_XY_P, and the velocity loop's MPC_XY_VEL_P_ACC, _I_ACC and _D_ACC. Then the same for MPC_Z.
_GAINS, _VERTICAL_GAINS = Gains(0.95, 1.8, 0.4, 0.2), Gains(1.0, 4.0, 2.0, 0.0)
# Seconds by which the motors lag. To climb, the drone need not tilt first.
_MOTOR_LAG = 0.05
# In a turn the target aims at the leg this far ahead.
_LOOK_AHEAD = 5.0
# Below this speed, the limit on the level or on the vertical part of a velocity does not slow the other part.
_CREEPING = 0.5
# A drone may overshoot if it passes within this of the rim of the acceptance circle, or this far off its heading.
_RIM, _YAW_DOUBT = 0.4, math.radians(3)
# A waypoint not reached this long after it could have been is given up, so that the model always ends.
_PATIENCE = 60.0

# A place and its height.
Position = tuple[complex, float]


@leaf
def _unit(vector: complex) -> complex:
    return vector / abs(vector) if abs(vector) > 1e-9 else 0j


@leaf
def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@leaf
def _direction(start: Position, end: Position) -> tuple[complex, float]:
    """The unit vector from one position to another, as its level part and its rise."""
    length = math.hypot(abs(end[0] - start[0]), end[1] - start[1])
    return ((end[0] - start[0]) / length, (end[1] - start[1]) / length) if length > 1e-9 else (0j, 0.0)


@leaf
def _braking_speed(distance: float, final: float, acceleration: float) -> float:
    """The speed from which PX4 reckons to slow to `final` within a distance."""
    delay = 2 * acceleration**2 / JERK
    return max(math.sqrt(delay**2 + 2 * acceleration * distance + final**2) - delay, final)


@leaf
def _allowed_speed(here: Position, goal: Position, after: Position, radius: float, speed: float) -> float:
    """The level speed that leaves room to turn at the goal, and to stop at the waypoint after it."""
    at_goal, onward = 0.0, abs(after[0] - goal[0])
    if onward >= radius and abs(goal[1] - here[1]) < HEIGHT_RADIUS and abs(after[1] - goal[1]) < HEIGHT_RADIUS:
        angle = math.acos(min(max(_dot(_unit(goal[0] - here[0]), _unit(goal[0] - after[0])), -1.0), 1.0))
        turning = math.sqrt(TURN_SHARE * ACCELERATION * radius * math.tan(min(angle, 3.14) / 2))
        at_goal = min(turning, _braking_speed(onward, 0.0, ACCELERATION), speed)
    return min(_braking_speed(abs(goal[0] - here[0]), at_goal, ACCELERATION), speed)


@leaf
def _allowed_climb(rise: float) -> float:
    """The vertical speed that leaves room to level off after this rise, or descent."""
    if rise > 0:
        return min(_braking_speed(rise, 0.0, UP_ACCELERATION), CLIMB_SPEED)
    return min(_braking_speed(-rise, 0.0, DOWN_ACCELERATION), DESCENT_SPEED)


@leaf
def _velocity_towards(here: Position, aim: Position, most_level: float, most_climb: float) -> tuple[complex, float]:
    """The level velocity and the climb that head for a position, as fast as both limits allow."""
    across, rise = _direction(here, aim)
    if rise == 0:
        return across * most_level, 0.0
    full = math.hypot(most_level, most_climb)
    level, climb = across * full, rise * full
    if abs(level) > most_level:
        share = most_level / abs(level)
        level, climb = level * share, climb if abs(level) < _CREEPING else climb * share
    if abs(climb) > most_climb:
        share = most_climb / abs(climb)
        level, climb = level if abs(climb) < _CREEPING else level * share, climb * share
    return level, climb


@leaf
def _course_in_force(
    drone: Position, last: Position, goal: Position, after: Position, radius: float
) -> tuple[Position, Position, Position]:
    """The three waypoints flown by: others stand in if the drone is past the goal, short of the leg or beside it."""
    along, gone = _unit(goal[0] - last[0]), drone[0] - last[0]
    nearest = last[0] + along * _dot(gone, along)
    if _dot(along, goal[0] - drone[0]) < 0:
        return drone, goal, after
    if _dot(along, gone) < 0 and abs(gone) > radius:
        return drone, last, goal
    if along != 0 and abs(drone[0] - nearest) > radius:
        return drone, (nearest, goal[1]), goal
    return last, goal, after


@leaf
def _point_ahead(here: Position, last: Position, goal: Position) -> Position:
    across, rise = _direction(last, goal)
    gone = _dot(here[0] - last[0], across) + (here[1] - last[1]) * rise
    place, height = last[0] + across * gone, last[1] + rise * gone
    ahead = math.sqrt(max(_LOOK_AHEAD**2 - abs(here[0] - place) ** 2 - (here[1] - height) ** 2, 0.0))
    return place + across * ahead, height + rise * ahead


@leaf
def _follow_in_height(drone: Drone, vertical: Vertical, airframe: Airframe) -> Drone:
    """The drone's vertical motion one step later. It is kept as a level one is, with no imaginary part."""
    target = complex(vertical[0]), complex(vertical[1]), complex(vertical[2])
    return follow(drone, target, _VERTICAL_GAINS, Airframe(_MOTOR_LAG, airframe.drag, airframe.square_drag))


@kernel
def cruise(waypoints: Waypoints, speed: float, airframe: Airframe) -> Floats:
    """The modelled track from the first waypoint to the last."""
    places, heights = waypoints.places[:, 0] + 1j * waypoints.places[:, 1], waypoints.heights
    speed = min(speed, TOP_SPEED)
    target, drone = (places[0], 0j, 0j), (places[0], 0j, 0j, 0j)
    vertical, drone_height = (heights[0], 0.0, 0.0), (complex(heights[0]), 0j, 0j, 0j)
    # The drone's heading on the ground is unknown, so it is taken to face away from the first leg.
    yaw, steps, straight_speed = cmath.phase(places[0] - places[1]), 0, speed
    rows = [(0.0, places[0].real, places[0].imag, 0.0, 0.0, heights[0])]
    for index in range(1, len(places)):
        radius, hold, heading = waypoints.radius[index], waypoints.hold[index], waypoints.yaw[index]
        onward = index if hold > 0 else min(index + 1, len(places) - 1)
        left, next_one = (places[index - 1], heights[index - 1]), (places[index], heights[index])
        least_seconds = abs(next_one[0] - left[0]) / speed + abs(next_one[1] - left[1]) / DESCENT_SPEED
        give_up = steps * STEP + 2 * least_seconds + hold + _PATIENCE
        reached, has_heading, overshoots = math.inf, False, False
        while steps * STEP < give_up and not (has_heading and steps * STEP >= reached + hold):
            position, here, velocity = (drone[0], drone_height[0].real), (target[0], vertical[0]), target[1]
            last, goal, after = _course_in_force(position, left, next_one, (places[onward], heights[onward]), radius)
            allowed, aim, ahead = _allowed_speed(here, goal, after, radius, speed), goal, goal[0] - here[0]
            if abs(velocity) > 0.2 and _dot(_unit(velocity), _unit(ahead)) < 0.98 and abs(ahead) > radius:
                allowed, aim = min(allowed, straight_speed), _point_ahead(here, last, goal)
            else:
                straight_speed = allowed
            wanted, climb = _velocity_towards(here, aim, allowed, _allowed_climb(goal[1] - here[1]))
            lag = abs(here[0] - drone[0]) if _dot(here[0] - drone[0], velocity) >= 0 else 0.0
            target, vertical = advance(target, vertical, wanted, climb, lag)
            drone = follow(drone, target, _GAINS, airframe)
            drone_height = _follow_in_height(drone_height, vertical, airframe)
            steps += 1

            to_go, height = places[index] - drone[0], drone_height[0].real
            wanted_yaw = heading if not math.isnan(heading) else cmath.phase(to_go) if abs(to_go) > radius else yaw
            yaw += min(max(wrapped(wanted_yaw - yaw), -YAW_RATE * STEP), YAW_RATE * STEP)
            askew = 0.0 if math.isnan(heading) else abs(wrapped(heading - yaw))
            if reached == math.inf and abs(to_go) <= radius and abs(heights[index] - height) <= HEIGHT_RADIUS:
                reached, aside = steps * STEP, abs(_dot(1j * _unit(drone[1]), to_go))
                overshoots |= askew > _YAW_DOUBT or aside > radius - _RIM
            overshoots |= _dot(places[index] - places[index - 1], to_go) < 0
            has_heading |= reached < math.inf and askew < _YAW_TOLERANCE
            if steps % STEPS_PER_ROW == 0 or (has_heading and hold == 0):
                flag = 1.0 if overshoots else 0.0
                rows.append((steps * STEP, drone[0].real, drone[0].imag, index - 1.0, flag, height))
    return np.array(rows)
