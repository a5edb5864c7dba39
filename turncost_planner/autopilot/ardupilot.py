"""How ArduCopter flies waypoints on stock parameters, after its AC_WPNav and SCurve libraries.

Each leg is timed by itself, from rest to rest. The next leg begins before this one ends and their motions add up,
which rounds the corner.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from turncost_planner.autopilot.position_loop import STEP, STEPS_PER_ROW, Airframe, Gains, follow
from turncost_planner.autopilot.waypoints import Waypoints
from turncost_planner.kernels.compiling import Floats, kernel, leaf

# WPNAV_RADIUS, WPNAV_ACCEL and WPNAV_JERK, in metres and seconds.
RADIUS, ACCELERATION, JERK = 2.0, 2.5, 1.0
# Seconds over which the jerk itself builds up: twice ATC_INPUT_TC.
_JERK_RISE = 0.3
# PSC_POSXY_P, and PSC_VELXY_P and _I. The derivative term acts on the error, where it is too small to matter.
_GAINS = Gains(1.0, 2.0, 1.0, 0.0)
_OVERLAP_STEP = 0.02

# A leg's length, its top speed, and the seconds that it takes to reach that speed and to reach its top acceleration.
Profile = tuple[float, float, float, float]


@leaf
def _speeding_up(speed: float) -> tuple[float, float]:
    """Seconds from rest to this speed, and to the top acceleration on the way."""
    peak = min(ACCELERATION, JERK * (math.sqrt(_JERK_RISE**2 + 4 * speed / JERK) - _JERK_RISE) / 2)
    ramp = peak / JERK + _JERK_RISE
    return speed / peak + ramp, ramp


@leaf
def _profile(length: float, speed: float) -> Profile:
    """The fastest flight of a leg from rest to rest."""
    low, high = 0.0, speed
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if middle * _speeding_up(middle)[0] <= length else (low, middle)
    rise, ramp = _speeding_up(high)
    return length, high, rise, ramp


@leaf
def _duration(profile: Profile) -> float:
    return profile[0] / profile[1] + profile[2] if profile[0] > 0 else 0.0


@leaf
def _from_rest(profile: Profile, time: float) -> tuple[float, float]:
    """Distance and speed `time` seconds into the first half of a leg. The second half mirrors it."""
    _, top, rise, ramp = profile
    jerk, distance, speed = top / (rise - ramp) / ramp, 0.0, 0.0
    for begin, sign in ((0.0, 1.0), (ramp, -1.0), (rise - ramp, -1.0), (rise, 1.0)):
        since = max(min(time, rise) - begin, 0.0)
        distance, speed = distance + sign * jerk * since**3 / 6, speed + sign * jerk * since**2 / 2
    return distance + top * max(time - rise, 0.0), speed


@leaf
def _share_flown(profile: Profile, time: float) -> float:
    duration = _duration(profile)
    if time <= 0 or time >= duration:
        return 1.0 if time >= duration else 0.0
    if 2 * time <= duration:
        return _from_rest(profile, time)[0] / profile[0]
    return 1 - _from_rest(profile, duration - time)[0] / profile[0]


@leaf
def _overlap(before: Profile, after: Profile, cosine: float, speed: float) -> float:
    """The longest time for which two legs may run at once, where `cosine` is that of the turn between them.

    Half-way through, the target must be within the radius of the waypoint and below the cruise speed.
    """
    overlap = min(before[2], after[2])
    while overlap > 0:
        (to_go, arriving), (gone, leaving) = _from_rest(before, overlap / 2), _from_rest(after, overlap / 2)
        is_near = to_go**2 + gone**2 - 2 * to_go * gone * cosine < RADIUS**2
        if is_near and arriving**2 + leaving**2 + 2 * arriving * leaving * cosine < speed**2:
            return overlap
        overlap -= _OVERLAP_STEP
    return 0.0


@kernel
def cruise(waypoints: Waypoints, speed: float, airframe: Airframe) -> Floats:
    """The modelled track from the first waypoint to the last."""
    places = waypoints.places[:, 0] + 1j * waypoints.places[:, 1]
    legs, count = places[1:] - places[:-1], len(places) - 1
    profiles = [_profile(abs(leg), speed) for leg in legs]
    # When each leg begins, and when the autopilot takes it for the current one.
    begins, takes_over = np.zeros(count + 1), np.zeros(count + 1)
    for leg in range(count):
        overlap, end = 0.0, begins[leg] + _duration(profiles[leg]) + waypoints.hold[leg + 1]
        if leg + 1 < count and waypoints.hold[leg + 1] == 0 and legs[leg] != 0 and legs[leg + 1] != 0:
            overlap = _overlap(
                profiles[leg], profiles[leg + 1], math.cos(cmath.phase(legs[leg + 1] / legs[leg])), speed
            )
        begins[leg + 1], takes_over[leg + 1] = end - overlap, end - overlap / 2

    track, leg = np.zeros((math.ceil(begins[count] / STEP / STEPS_PER_ROW) + 2, 5)), 0
    target, drone = (places[0], 0j, 0j), (places[0], 0j, 0j, 0j)
    for row in range(len(track)):
        track[row] = row * STEPS_PER_ROW * STEP, drone[0].real, drone[0].imag, float(leg), 0.0
        for step in range(row * STEPS_PER_ROW, (row + 1) * STEPS_PER_ROW):
            while leg + 1 < count and step * STEP >= takes_over[leg + 1]:
                leg += 1
            ahead = places[max(leg - 1, 0)]
            for moving in range(max(leg - 1, 0), min(leg + 2, count)):
                ahead += legs[moving] * _share_flown(profiles[moving], (step + 1) * STEP - begins[moving])
            velocity = (ahead - target[0]) / STEP
            acceleration = (velocity - target[1]) / STEP
            drone = follow(drone, (target[0], (velocity + target[1]) / 2, acceleration), _GAINS, airframe)
            target = ahead, velocity, acceleration
    return track
