"""The follower's settings, declared once for the control law and the node."""

from __future__ import annotations

import math
from dataclasses import dataclass

from turncost_planner.model.settings import MISSION_SETTINGS, Setting

YAW_ACCELERATION = 4.0

FOLLOWER_SETTINGS = {
    setting.name: setting
    for setting in (
        Setting("max_speed", float, 5.0, "in metres a second", 0.05, 50),
        Setting("max_climb_speed", float, 1.5, "in metres a second", 0.2, 20),
        Setting("max_acceleration", float, 3.0, "in metres a second squared", 0.1, 30),
        Setting("max_yaw_rate", float, 1.5, "in radians a second", 0.05, 10),
        MISSION_SETTINGS["clearance"],
        Setting("join_distance", float, 1.0, "the longest unchecked hop onto a path, in metres", 0.3, 1e4),
        Setting("odom_timeout", float, 0.3, "seconds without odometry before the drone is stopped", 0.02, 10),
        Setting("response_time", float, 0.25, "seconds by which the drone lags a velocity command", 0.05, 2),
        Setting("position_gain", float, 0.95, "the autopilot's speed for each metre to its setpoint", 0.1, 20),
        Setting("stiffness", float, 0.0, "further speed commanded for each m/s that the drone lacks", 0, 5),
        Setting("corner_cut", float, 0.25, "the share of the clearance by which corners may be rounded", 0.01, 0.5),
        Setting("start_height", float, 0.0, "command nothing until the drone hovers this high; 0 takes off", 0, 1e3),
        Setting("corner_swing", float, 0.0, "the share of the clearance by which corners are moved out", 0, 0.5),
        MISSION_SETTINGS["hold"],
        Setting("payload_delay", float, 0.1, "seconds from an odometry reading until the payload is off", 0, 2),
        Setting("max_descent_speed", float, None, "in metres a second, if it is not max_climb_speed", 0.2, 20),
        Setting("max_climb_acceleration", float, None, "up or down, if it is less than max_acceleration", 0.1, 30),
        Setting("climb_response_time", float, None, "the response_time in height, if that is less", 0.05, 2),
    )
}


@dataclass(frozen=True)
class FollowerSettings:
    max_speed: float = FOLLOWER_SETTINGS["max_speed"].default
    max_climb_speed: float = FOLLOWER_SETTINGS["max_climb_speed"].default
    max_acceleration: float = FOLLOWER_SETTINGS["max_acceleration"].default
    max_yaw_rate: float = FOLLOWER_SETTINGS["max_yaw_rate"].default
    clearance: float = FOLLOWER_SETTINGS["clearance"].default
    join_distance: float = FOLLOWER_SETTINGS["join_distance"].default
    odom_timeout: float = FOLLOWER_SETTINGS["odom_timeout"].default
    response_time: float = FOLLOWER_SETTINGS["response_time"].default
    position_gain: float = FOLLOWER_SETTINGS["position_gain"].default
    stiffness: float = FOLLOWER_SETTINGS["stiffness"].default
    corner_cut: float = FOLLOWER_SETTINGS["corner_cut"].default
    start_height: float = FOLLOWER_SETTINGS["start_height"].default
    corner_swing: float = FOLLOWER_SETTINGS["corner_swing"].default
    hold: float = FOLLOWER_SETTINGS["hold"].default
    payload_delay: float = FOLLOWER_SETTINGS["payload_delay"].default
    max_descent_speed: float | None = None
    max_climb_acceleration: float | None = None
    climb_response_time: float | None = None
    # From the plan, if it has a dose for a plain valve: the speed that the valve is calibrated for, and the swath.
    dose_speed: float | None = None
    swath: float | None = None

    def __post_init__(self) -> None:
        for name, setting in FOLLOWER_SETTINGS.items():
            setting.check(getattr(self, name))

    @property
    def descent_limit(self) -> float:
        return self.max_descent_speed or self.max_climb_speed

    @property
    def climb_acceleration_limit(self) -> float:
        return min(self.max_climb_acceleration or self.max_acceleration, self.max_acceleration)

    # A flight is timed within the limits, and what is left over corrects errors.
    @property
    def planned_speed(self) -> float:
        return min(0.95 * self.max_speed, self.dose_speed or math.inf)

    @property
    def planned_climb_speed(self) -> float:
        return 0.8 * self.max_climb_speed

    @property
    def planned_descent_speed(self) -> float:
        return 0.8 * self.descent_limit

    @property
    def planned_acceleration(self) -> float:
        return 0.8 * self.max_acceleration

    @property
    def planned_climb_acceleration(self) -> float:
        return 0.8 * self.climb_acceleration_limit

    @property
    def planned_yaw_rate(self) -> float:
        return 0.8 * self.max_yaw_rate

    def yaw_time(self, turn: float, rate: float = 0.0) -> float:
        """Seconds to yaw through `turn` and come to rest, from a yaw rate of `rate`."""
        # As if it had started from rest, earlier or later.
        angle = abs(turn) + rate**2 / (2 * YAW_ACCELERATION)
        head_start = (rate if turn > 0 else -rate) / YAW_ACCELERATION
        peak = min(self.planned_yaw_rate, math.sqrt(angle * YAW_ACCELERATION))
        return angle / peak + peak / YAW_ACCELERATION - head_start if peak else 0.0
