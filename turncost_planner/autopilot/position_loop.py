"""How a drone follows its autopilot's moving target: the position and velocity loops, on an airframe with drag.

Places and velocities are complex numbers: east + i · north.
"""

from __future__ import annotations

from typing import NamedTuple

from turncost_planner.kernels.compiling import leaf

STEP = 0.04
STEPS_PER_ROW = 3
# The level thrust for each kilogram at a tilt of 45°.
_MOST_PUSH = 9.8

# A target's place, velocity and acceleration.
Target = tuple[complex, complex, complex]
# A drone's place, velocity and level thrust, and the integral term of its velocity loop.
Drone = tuple[complex, complex, complex, complex]


class Gains(NamedTuple):
    """The position loop's gain, and the velocity loop's three."""

    position: float
    velocity: float
    integral: float
    damping: float


class Airframe(NamedTuple):
    """The seconds by which thrust lags its command, and the deceleration by drag for each m/s and for its square."""

    lag: float
    drag: float
    square_drag: float


@leaf
def follow(drone: Drone, target: Target, gains: Gains, airframe: Airframe) -> Drone:
    """The drone one step later."""
    place, velocity, push, integral = drone
    drag = (airframe.drag + airframe.square_drag * abs(velocity)) * velocity
    error = target[1] + gains.position * (target[0] - place) - velocity
    wanted = target[2] + gains.velocity * error + integral - gains.damping * (push - drag)
    if abs(wanted) > _MOST_PUSH:
        wanted *= _MOST_PUSH / abs(wanted)
    else:
        integral += gains.integral * error * STEP
    push += (wanted - push) * STEP / airframe.lag
    gained = (push - drag) * STEP
    return place + (velocity + gained / 2) * STEP, velocity + gained, push, integral
