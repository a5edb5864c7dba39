"""How ArduCopter flies waypoints on stock parameters, after its AC_WPNav and SCurve libraries.

Each leg is timed by itself, from rest to rest. The next leg begins before this one ends and their motions add up,
which rounds the corner, in height too. A steep leg is flown as fast as the limits on climbing and descending allow.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.autopilot.position_loop import STEP, STEPS_PER_ROW, Airframe, Gains, follow
from turncost_planner.autopilot.waypoints import Waypoints
from turncost_planner.kernels.compiling import Floats, kernel, leaf
from turncost_planner.model.climb import CLIMBS

# WPNAV_RADIUS, WPNAV_ACCEL and WPNAV_JERK, in metres and seconds.
RADIUS, ACCELERATION, JERK = 2.0, 2.5, 1.0
# WPNAV_SPEED_UP and WPNAV_SPEED_DN, and WPNAV_ACCEL_Z.
CLIMB_SPEED, DESCENT_SPEED = CLIMBS["ardupilot"].on_route
VERTICAL_ACCELERATION = 1.0
# Seconds over which the jerk itself builds up: twice ATC_INPUT_TC.
_JERK_RISE = 0.3
# PSC_POSXY_P, and PSC_VELXY_P and _I. The derivative term acts on the error, where it is too small to matter.
_GAINS = Gains(1.0, 2.0, 1.0, 0.0)
_OVERLAP_STEP = 0.02

# A leg's length, its top speed, and the seconds that it takes to reach that speed and to reach its top acceleration.
Profile = tuple[float, float, float, float]
# The unit vector along a leg, as its level part and its rise.
Direction = tuple[complex, float]


@leaf
def _limit_along(direction: Direction, level: float, up: float, down: float) -> float:
    """The most speed, or acceleration, in a direction, given the limits on its level and its vertical part."""
    across, rise = direction
    if rise == 0:
        return level
    return min(level / max(abs(across), 1e-9), up / rise if rise > 0 else down / -rise)


@leaf
def _top_speed(direction: Direction, speed: float) -> float:
    return _limit_along(direction, speed, CLIMB_SPEED, DESCENT_SPEED)


@leaf
def _speeding_up(speed: float, acceleration: float) -> tuple[float, float]:
    """Seconds from rest to this speed, and to the top acceleration on the way."""
    peak = min(acceleration, JERK * (math.sqrt(_JERK_RISE**2 + 4 * speed / JERK) - _JERK_RISE) / 2)
    ramp = peak / JERK + _JERK_RISE
    return speed / peak + ramp, ramp


@leaf
def _profile(length: float, direction: Direction, speed: float) -> Profile:
    """The fastest flight of a leg from rest to rest."""
    acceleration = _limit_along(direction, ACCELERATION, VERTICAL_ACCELERATION, VERTICAL_ACCELERATION)
    low, high = 0.0, _top_speed(direction, speed)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if middle * _speeding_up(middle, acceleration)[0] <= length else (low, middle)
    rise, ramp = _speeding_up(high, acceleration)
    return length, high, rise, ramp


@leaf
def _duration(profile: Profile) -> float:
    return profile[0] / profile[1] + profile[2] if profile[0] > 0 else 0.0


@leaf
def _from_rest(profile: Profile, time: float) -> tuple[float, float, float]:
    """Distance, speed and acceleration `time` seconds into the first half of a leg. The second half mirrors it."""
    _, top, rise, ramp = profile
    jerk, distance, speed, acceleration = top / (rise - ramp) / ramp, 0.0, 0.0, 0.0
    for begin, sign in ((0.0, 1.0), (ramp, -1.0), (rise - ramp, -1.0), (rise, 1.0)):
        since = max(min(time, rise) - begin, 0.0)
        distance, speed = distance + sign * jerk * since**3 / 6, speed + sign * jerk * since**2 / 2
        acceleration += sign * jerk * since
    return distance + top * max(time - rise, 0.0), speed, acceleration


@leaf
def _share_flown(profile: Profile, time: float) -> float:
    duration = _duration(profile)
    if time <= 0 or time >= duration:
        return 1.0 if time >= duration else 0.0
    if 2 * time <= duration:
        return _from_rest(profile, time)[0] / profile[0]
    return 1 - _from_rest(profile, duration - time)[0] / profile[0]


@leaf
def _overlap(before: Profile, after: Profile, inward: Direction, outward: Direction, speed: float) -> float:
    """The longest time for which two legs may run at once.

    Half-way through, the target must be within the radius of the waypoint, below the top speed of either leg, and
    within the limit on vertical acceleration.
    """
    cosine = (inward[0].conjugate() * outward[0]).real + inward[1] * outward[1]
    top = min(_top_speed(inward, speed), _top_speed(outward, speed))
    overlap = min(before[2], after[2])
    while overlap > 0:
        to_go, arriving, braking = _from_rest(before, overlap / 2)
        gone, leaving, gaining = _from_rest(after, overlap / 2)
        is_near = to_go**2 + gone**2 - 2 * to_go * gone * cosine < RADIUS**2
        is_slow = arriving**2 + leaving**2 + 2 * arriving * leaving * cosine < top**2
        if is_near and is_slow and abs(gaining * outward[1] - braking * inward[1]) < VERTICAL_ACCELERATION:
            return overlap
        overlap -= _OVERLAP_STEP
    return 0.0


@kernel
def cruise(waypoints: Waypoints, speed: float, airframe: Airframe) -> Floats:
    """The modelled track from the first waypoint to the last. In height the drone keeps to its target."""
    places, heights = waypoints.places[:, 0] + 1j * waypoints.places[:, 1], waypoints.heights
    legs, count = places[1:] - places[:-1], len(places) - 1
    directions, profiles = [], []
    for leg in range(count):
        rise = heights[leg + 1] - heights[leg]
        length = math.hypot(abs(legs[leg]), rise)
        directions.append((legs[leg] / max(length, 1e-100), rise / max(length, 1e-100)))
        profiles.append(_profile(length, directions[leg], speed))
    # When each leg begins, and when the autopilot takes it for the current one.
    begins, takes_over = np.zeros(count + 1), np.zeros(count + 1)
    for leg in range(count):
        overlap, end = 0.0, begins[leg] + _duration(profiles[leg]) + waypoints.hold[leg + 1]
        if leg + 1 < count and waypoints.hold[leg + 1] == 0 and profiles[leg][0] > 0 and profiles[leg + 1][0] > 0:
            overlap = _overlap(profiles[leg], profiles[leg + 1], directions[leg], directions[leg + 1], speed)
        begins[leg + 1], takes_over[leg + 1] = end - overlap, end - overlap / 2

    track, leg = np.zeros((math.ceil(begins[count] / STEP / STEPS_PER_ROW) + 2, 6)), 0
    target, drone, height = (places[0], 0j, 0j), (places[0], 0j, 0j, 0j), heights[0]
    for row in range(len(track)):
        track[row] = row * STEPS_PER_ROW * STEP, drone[0].real, drone[0].imag, float(leg), 0.0, height
        for step in range(row * STEPS_PER_ROW, (row + 1) * STEPS_PER_ROW):
            while leg + 1 < count and step * STEP >= takes_over[leg + 1]:
                leg += 1
            ahead, height = places[max(leg - 1, 0)], heights[max(leg - 1, 0)]
            for moving in range(max(leg - 1, 0), min(leg + 2, count)):
                share = _share_flown(profiles[moving], (step + 1) * STEP - begins[moving])
                ahead += legs[moving] * share
                height += (heights[moving + 1] - heights[moving]) * share
            velocity = (ahead - target[0]) / STEP
            acceleration = (velocity - target[1]) / STEP
            drone = follow(drone, (target[0], (velocity + target[1]) / 2, acceleration), _GAINS, airframe)
            target = ahead, velocity, acceleration
    return track
