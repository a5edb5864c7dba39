"""Turns a velocity into rotor throttles for Gazebo Classic, as MulticopterVelocityControl does in Harmonic."""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.sim.gazebo import airframe
from turncost_planner.sim.gazebo.classic import BodyState, Classic
from turncost_planner.sim.gazebo.server import BodyOdometry, BodyVelocity

_MAX_YAW_TORQUE = 0.25
_DRAG_MEMORY = 0.3
# Each rotor's thrust from the total thrust and the three torques.
_MIXER = np.linalg.inv(
    np.array([[1, rotor.y, -rotor.x, -rotor.spin * airframe.TORQUE_PER_THRUST] for rotor in airframe.ROTORS]).T
)


class VelocityLoop:
    """The `SimulatedDrone` of Gazebo Classic. `rates` are its angular velocities in the body frame."""

    def __init__(self, gazebo: Classic):
        self._gazebo = gazebo
        self.state: BodyState = gazebo.step([0.0] * 4)
        self.rates = (0.0, 0.0, 0.0)
        self._drag = np.zeros(2)
        self._push = np.zeros(2)

    def fly(self, command: BodyVelocity | None) -> BodyOdometry:
        self._gazebo.catch_up()
        for _ in range(airframe.STEPS_PER_TICK):
            before = self.state
            self.state = self._gazebo.step([0.0] * 4 if command is None else self._throttles(command))
            turn = before.rotation.T @ self.state.rotation
            elapsed = self.state.time - before.time
            spin = (turn - turn.T) / (2 * elapsed)
            self.rates = (spin[2, 1], spin[0, 2], spin[1, 0])
            # Drag is whatever level acceleration the thrust does not explain.
            gained = (self.state.velocity - before.velocity)[:2]
            self._drag += (gained - (self._push + self._drag) * elapsed) / _DRAG_MEMORY
        state = self.state
        velocity = state.velocity @ state.rotation
        return BodyOdometry(state.position.tolist(), state.orientation, velocity.tolist(), [*map(float, self.rates)])

    def _throttles(self, command: BodyVelocity) -> list[float]:
        rotation = self.state.rotation
        error = rotation @ command[:3] - self.state.velocity
        acceleration = (airframe.VELOCITY_GAIN * error).clip(-airframe.MAX_ACCELERATION, airframe.MAX_ACCELERATION)
        acceleration[:2] -= self._drag
        acceleration[2] += airframe.GRAVITY
        forward, left, up = (acceleration @ rotation).tolist()
        self._push = up * rotation[:2, 2]
        tilt = airframe.ATTITUDE_GAIN / math.hypot(forward, left, up)
        wanted = (-tilt * left, tilt * forward, airframe.RATE_GAINS[2] * command.yaw_rate)
        roll, pitch, yaw = (
            inertia * (push - gain * rate)
            for inertia, push, gain, rate in zip(airframe.INERTIA, wanted, airframe.RATE_GAINS, self.rates, strict=True)
        )
        thrusts = _MIXER @ (airframe.MASS * up, roll, pitch, min(max(yaw, -_MAX_YAW_TORQUE), _MAX_YAW_TORQUE))
        inflow = float(self.state.velocity @ rotation[:, 2])
        return [_throttle(max(thrust, 0.0), inflow) for thrust in thrusts.tolist()]


def _throttle(thrust: float, inflow: float) -> float:
    """The throttle that gives a thrust.

    Air that comes from above flattens the blades' angle of attack, and their drag holds the motor back.
    """
    half_idle = inflow / (2 * airframe.BLADE_CENTRE * airframe.BLADE_PITCH)
    speed = half_idle + math.sqrt(half_idle**2 + thrust / airframe.THRUST_PER_SPEED_SQUARED)
    return min(1.0, (speed + thrust * airframe.TORQUE_PER_THRUST / airframe.MOTOR_GAIN) / airframe.MAX_ROTOR_SPEED)
