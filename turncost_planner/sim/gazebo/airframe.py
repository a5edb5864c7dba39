"""The simulated quadrotor's figures, in SI units, shared by both Gazebos and the velocity loop."""

import math
from typing import NamedTuple

NAME = "quadrotor"
COMMAND_TOPIC, ODOMETRY_TOPIC = f"/{NAME}/cmd_vel", f"/{NAME}/odom"
# A step is one of the physics, and a tick is the time between two odometry readings.
STEP = 0.002
STEPS_PER_TICK = 10
TICK = STEP * STEPS_PER_TICK

GRAVITY = 9.8
BODY_MASS = 1.5
BODY_INERTIA = (0.016, 0.016, 0.028)
BODY_HEIGHT = 0.12
ROTOR_MASS = 0.025
ROTOR_INERTIA = 1e-4
ROTOR_RADIUS = 0.13
ROTOR_OFFSET = 0.16
MAX_ROTOR_SPEED = 419.0
THRUST_PER_SPEED_SQUARED = 6e-5
TORQUE_PER_THRUST = 0.05

MASS = BODY_MASS + 4 * ROTOR_MASS
RADIUS = math.sqrt(2) * ROTOR_OFFSET + ROTOR_RADIUS
INERTIA = tuple(
    body + 4 * ROTOR_MASS * arms * ROTOR_OFFSET**2 for body, arms in zip(BODY_INERTIA, (1, 1, 2), strict=True)
)

# Gains of the velocity loop, per unit of mass or inertia.
VELOCITY_GAIN = 4.0
ATTITUDE_GAIN = 200.0
RATE_GAINS = (22.0, 22.0, 8.0)
MAX_ACCELERATION = 6.0


class Rotor(NamedTuple):
    """One rotor's place on the body. `spin` is 1 for anticlockwise, seen from above."""

    name: str
    x: float
    y: float
    spin: int


ROTORS = (
    Rotor("front_right", ROTOR_OFFSET, -ROTOR_OFFSET, 1),
    Rotor("rear_left", -ROTOR_OFFSET, ROTOR_OFFSET, 1),
    Rotor("front_left", ROTOR_OFFSET, ROTOR_OFFSET, -1),
    Rotor("rear_right", -ROTOR_OFFSET, -ROTOR_OFFSET, -1),
)

# Classic has no motor model: there, each rotor is two wings on a joint with a speed loop.
BLADE_PITCH = 0.4
BLADE_CENTRE = 0.11
MOTOR_GAIN = 0.005
