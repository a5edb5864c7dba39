"""The control law: a target moves along the timetable, and the drone is kept one response time behind it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from turncost_planner.model.cost import angle_between
from turncost_planner.onboard.follower.ground_guess import GroundGuess
from turncost_planner.onboard.follower.lag import LagEstimator
from turncost_planner.onboard.follower.metering import ValveMeter
from turncost_planner.onboard.follower.payload_gate import PayloadGate
from turncost_planner.onboard.follower.settings import YAW_ACCELERATION, FollowerSettings
from turncost_planner.onboard.follower.trajectory import Trajectory
from turncost_planner.onboard.follower.way_in import join
from turncost_planner.onboard.path_points import PathPoint, Vector

LANDING_SPEED = 0.4
# Seconds on the ground after which the autopilot has surely noticed its landing.
_PRESSING = 15.0
_STILL = 0.2
_LEAST_WORKING_PACE = 0.05
# A climb of the first height may be from the ground, which the drone has surely left at the second.
_TAKE_OFF_CLIMB, _LIFT_OFF = 1.0, 0.6
# The target slows when the drone is half this far off, and waits when it is this far off.
_LEASH, _YAW_LEASH = 1.0, 0.7
# The same for a drone that does not keep up with the climb or descent of a slope, which would bring it to the ground.
_HEIGHT_LEASH = 0.5
# Further off than this, a straight line back to the target may be unsafe.
_LOST = 3.0
_LONGEST_REWIND = 5.0
_HEADING_DWELL = 0.3
_LAGS_TO_SETTLE = 3.0
# Radians a second for each radian off. A drone that lags gets less, or its nose would swing to and fro.
_MOST_YAW_GAIN = 4.0
_VELOCITY_SMOOTHING = 0.1
_TRAIL_SPACING, _TRAIL_POINTS = 0.2, 5000


class Phase(Enum):
    GROUNDED = "waiting for the autopilot to take off"
    STOPPING = "stopping"
    HOLDING = "holding"
    STRANDED = "holding: no safe way onto the path is known, so plan again from here"
    FLYING = "flying"
    BRAKING = "braking"
    LANDING = "landing"
    LANDED = "landed"


class Steering(NamedTuple):
    """The same wish twice, in the map's frame: as velocities, and as a setpoint for a position loop."""

    velocity: Vector
    yaw_rate: float
    position: Vector
    yaw: float


class _Target(NamedTuple):
    time: float
    position: Vector
    yaw: float
    yaw_rate: float = 0.0
    climb: float = 0.0


class Follower:
    """Call `update` with each odometry reading, and `stop` when they cease."""

    def __init__(self, settings: FollowerSettings):
        self.settings = settings
        self.phase = Phase.GROUNDED if settings.start_height else Phase.STOPPING
        self._path: list[PathPoint] = []
        self._waiting: list[PathPoint] = []
        self._hold = self._has_set_off = False
        self._trajectory: Trajectory | None = None
        # The time on the timetable, and how fast it runs: 0 is a halt and 1 is as planned.
        self._clock = self._pace = 0.0
        self._targets: deque[_Target] = deque()
        self._trail: deque[Vector] = deque(maxlen=_TRAIL_POINTS)
        self._command = Steering(np.zeros(3), 0.0, np.zeros(3), 0.0)
        self._lag = LagEstimator(settings.response_time / (1 + settings.stiffness))
        # The drone's last position and its velocity, and the velocity that it should have.
        self._last_position, self._velocity, self._wanted = np.zeros(3), np.zeros(3), np.zeros(3)
        self._ground = GroundGuess()
        # The heights between which it climbs, while it may still be on the ground.
        self._take_off: tuple[float, float] | None = None
        self._last_descent = (0.0, 0.0)
        self._gate = PayloadGate(least_speed=min(_STILL, settings.planned_speed / 4))
        # The drone's time on the timetable when it last began to brake.
        self._braked_at = 0.0
        self._meter = ValveMeter()
        # The seconds released so far at each hotspot of the path, by the number of hotspots that come after it.
        self._released: dict[int, float] = {}

    @property
    def excess_lag(self) -> float | None:
        """The response time that has been measured, if it is so far above the setting that corners are slowed."""
        return self._lag.seconds * (1 + self.settings.stiffness) if self._lag.safe_pace < 0.9 else None

    def wants_payload(self, age: float = 0.0) -> bool:
        """Whether the payload should be on, when the last odometry is `age` seconds old."""
        trajectory, ahead = self._at_work, age + self.settings.payload_delay
        if trajectory is None:
            return False
        if self._is_treating(ahead) and self._meter.is_open:
            return True
        is_due = trajectory.is_at_hotspot(self._drone_clock) or self._release_due is not None
        return is_due and self._gate.allows_hotspot(ahead)

    @property
    def is_between_pulses(self) -> bool:
        """Whether the drone is treating, with the valve shut for a moment because it is slow."""
        return not self._meter.is_open

    @property
    def _at_work(self) -> Trajectory | None:
        return self._trajectory if self.phase is Phase.FLYING and self._pace >= _LEAST_WORKING_PACE else None

    def _is_treating(self, ahead: float) -> bool:
        trajectory = self._at_work
        is_on_leg = trajectory is not None and trajectory.is_treating(self._drone_clock)
        return is_on_leg and self._gate.allows_treating(ahead)

    @property
    def _release_due(self) -> int | None:
        """The hotspot that the drone stands at, if some of its spot dose is left."""
        release = self._at_work.release_at(self._drone_clock) if self._at_work else None
        return release[0] if release and self._released.get(release[0], 0.0) < release[1] else None

    def _count_released(self, step: float) -> None:
        """Account for the seconds since the last reading, in which the payload was as that reading wanted it."""
        settings = self.settings
        if (hotspot := self._release_due) is not None and self.wants_payload():
            # Half a step more at the first, so that the release ends at the nearest reading and not the next.
            self._released[hotspot] = self._released.get(hotspot, step / 2) + step
        if settings.dose_speed and settings.swath and self._is_treating(settings.payload_delay):
            self._meter.observe(step, math.hypot(*self._velocity[:2]), settings.dose_speed, settings.swath)
        else:
            self._meter.pause()

    def set_plan_terms(self, **terms: float) -> None:
        """Take the settings that the path was planned with, such as `clearance`. A flight is then timed again."""
        settings, self.settings = self.settings, replace(self.settings, **terms)
        if self.settings != settings and self.phase is Phase.FLYING:
            self._brake()

    def set_ground(self, z: float | None) -> None:
        """Take the z of the ground beneath the drone, or None for level ground."""
        self._ground.told = z
        # A drone that stands on a hill was taken to hover until now.
        is_low = self._ground.height_after_take_off(self._last_position[2]) < self.settings.start_height
        if self.settings.start_height and is_low and not self._has_set_off:
            self.phase = Phase.GROUNDED

    def set_path(self, path: Sequence[PathPoint]) -> None:
        """Take a new path to fly.

        An empty path holds. The same path again carries on, and so does what is left of it. Another is joined after
        a stop. A path with other leeways is still the same, but they hold at once.
        """
        self._gate.set_path(path)
        self._ground.see_path(path)
        path = [point._replace(leeway=None) for point in path]
        self._hold = not path
        if path and path != self._path and not self._is_what_is_left(path):
            self._path = self._waiting = path
            self._released = {}
        elif path:
            return
        if self.phase is Phase.FLYING:
            self._brake()
        elif self.phase is Phase.LANDING:
            self._put_aside(self._clock)
            self.phase = Phase.STOPPING
        elif self.phase is Phase.STRANDED:
            self.phase = Phase.HOLDING

    def stop(self) -> Steering | None:
        """Stop at once, blind. Returns None if the drone's place was never known, or the autopilot still has it."""
        if not self._targets or self.phase is Phase.GROUNDED:
            return None
        last = self._delayed(self._lag.seconds)
        self._targets = deque([last._replace(time=self._targets[-1].time)])
        if self.phase is not Phase.LANDED:
            self._put_aside(self._drone_clock)
            self.phase = Phase.STOPPING
            self._wanted = np.zeros(3)
            self._command = Steering(np.zeros(3), 0.0, last.position, last.yaw)
        return self._command

    def update(self, time: float, position: Vector, yaw: float, speed: float) -> Steering | None:
        """The next command, or None while the autopilot must be left to take off."""
        if self._awaits_take_off(time, position[2], speed):
            self._targets = deque([_Target(time, position, yaw)])
            return None
        step = time - self._targets[-1].time if self._targets else 0.0
        if not 0 < step <= self.settings.odom_timeout:
            self.stop()
            step = 0.0
        elif self.phase is not Phase.STOPPING and math.dist(self._expected().position, position) > _LOST:
            self._rewind_to(position)
            self.stop()
            self._trail.clear()
        self._count_released(step)
        self._measure(step, position)
        self._note_lift_off(position[2])
        if self.phase in (Phase.STOPPING, Phase.LANDED):
            self._targets = deque([_Target(time - step, position, yaw)])
        if self.phase is Phase.STOPPING and speed < _STILL:
            self.phase = Phase.HOLDING
        if self.phase in (Phase.HOLDING, Phase.LANDED) and self._waiting and not self._hold:
            self._set_off()

        target, velocity = self._targets[-1]._replace(time=time, yaw_rate=0.0, climb=0.0), np.zeros(3)
        if self._trajectory is not None:
            target, velocity = self._advance(self._trajectory, time, step, position, yaw)
        self._remember(target)
        self._gate.observe(step, position, self._velocity, self._expected().position)
        if self.phase in (Phase.LANDING, Phase.LANDED):
            velocity = self._descend(time, position[2])
        elif (head_start := self._lag.seconds - (self.settings.climb_response_time or math.inf)) > 0:
            # Sent at once, a change of climb would take effect before the drone has come to its place.
            velocity[2] = self._delayed(head_start).climb
        self._command = self._steer(step, velocity, position, yaw)
        return self._command

    @property
    def _drone_clock(self) -> float:
        """The time on the timetable at which the drone is, since it lags the target."""
        return self._clock - self._lag.seconds * self._pace

    def _brake(self) -> None:
        self.phase, self._braked_at = Phase.BRAKING, self._drone_clock

    def _is_what_is_left(self, path: Sequence[PathPoint]) -> bool:
        """Whether the path is the end of the one being flown, from about where the drone is."""
        if self.phase not in (Phase.FLYING, Phase.LANDING) or self._waiting or len(path) < 2:
            return False
        first, second, here = path[0], path[1], self._expected().position
        if list(path[1:]) != self._path[1 - len(path) :] or math.dist(first[:2], here[:2]) > _LOST:
            return False
        # On a route that comes back to a place, being near it says little: the leg must be the one being flown.
        ahead = self._trajectory.remainder(self._clock - self._lag.seconds)[1:] if self._trajectory else []
        behind = self._trajectory.remainder(self._clock - _LONGEST_REWIND)[1:] if self._trajectory else [second]
        count = sum(pose.hotspot for pose in path[1:])
        return sum(pose.hotspot for pose in ahead) <= count <= sum(pose.hotspot for pose in behind) and second in behind

    @property
    def _is_lifting_off(self) -> bool:
        """On the ground it can neither yaw nor drift. An autopilot that tries spends its thrust on that, or tips."""
        return self.phase is Phase.FLYING and self._take_off is not None

    def _note_lift_off(self, height: float) -> None:
        """An estimate drifts on the ground, so it must also be rising, or be near the top."""
        if self._take_off is not None:
            bottom, top = self._take_off
            is_rising = self._velocity[2] > self.settings.planned_climb_speed / 2
            if height > (bottom + _LIFT_OFF if is_rising else top - _LIFT_OFF / 2):
                self._take_off = None

    def _awaits_take_off(self, time: float, height: float, speed: float) -> bool:
        """ArduPilot takes off only on a command of its own, which any velocity would cancel."""
        self._ground.see_drone(height)
        is_up = self._ground.height_after_take_off(height) >= self.settings.start_height
        is_done = self.phase is Phase.LANDED and (self._waiting or time - self._last_descent[0] > _PRESSING)
        if self.settings.start_height and is_done:
            self.phase, self._wanted = Phase.GROUNDED, np.zeros(3)
        elif self.phase is Phase.GROUNDED and is_up and speed < _STILL:
            self.phase = Phase.STOPPING
        return self.phase is Phase.GROUNDED

    def _measure(self, step: float, position: Vector) -> None:
        """Work out the drone's velocity, and from that its lag."""
        if step == 0 or self.phase is Phase.STOPPING:
            self._velocity = np.zeros(3)
        else:
            velocity = (position - self._last_position) / step
            self._velocity = self._velocity + (velocity - self._velocity) * min(step / _VELOCITY_SMOOTHING, 1.0)
            # A drone that still stands on the ground, or only climbs, says nothing of its lag.
            is_under_way = math.dist(self._targets[0].position[:2], self._targets[-1].position[:2]) > _STILL * step
            if self.phase is Phase.FLYING and is_under_way:
                self._lag.update(step, self._wanted, velocity)
        self._last_position = position.copy()

    def _set_off(self) -> None:
        here = self._targets[-1]
        path = join(self._waiting, here.position, self._trail, self.settings.join_distance)
        if path is None:
            self.phase = Phase.STRANDED
            return
        self._waiting, self._has_set_off = [], True
        nowhere_to_go = all(not pose.has_work and math.dist(pose[:2], here.position[:2]) < _LEASH for pose in path)
        if not (self.phase is Phase.LANDED and nowhere_to_go):
            self._trajectory = Trajectory([path[0]._replace(yaw=here.yaw), *path[1:]], self.settings)
            self._clock, self._pace, self.phase = 0.0, 1.0, Phase.FLYING
            may_take_off = path[1].z - path[0].z >= _TAKE_OFF_CLIMB and not self.settings.start_height
            self._take_off = (path[0].z, path[1].z) if may_take_off else None

    def _rewind_to(self, position: Vector) -> None:
        """Keep the flight from where it came nearest to the drone, which may only have fallen behind on it."""
        trajectory = self._trajectory
        if trajectory is not None:
            times = np.linspace(self._clock - _LONGEST_REWIND, self._clock, 50).tolist()
            self._put_aside(min(times, key=lambda time: math.dist(trajectory.at(time)[0], position)))

    def _put_aside(self, time: float) -> None:
        """Keep the flight from this time on for later, unless another path is waiting."""
        if self._trajectory is not None:
            # The payload is off while the drone brakes, so it must come back for any work that it has slid past.
            if self.phase is Phase.BRAKING and self._trajectory.has_work_between(self._braked_at, time):
                time = min(time, self._braked_at)
            self._waiting = self._waiting or self._trajectory.remainder(time)
        elif self.phase is Phase.LANDING:
            # At the present height, or it would climb back to the path before it went on down.
            self._waiting = self._waiting or [PathPoint(*self._targets[-1].position.tolist())]
        self._trajectory = None

    def _advance(
        self, trajectory: Trajectory, time: float, step: float, position: Vector, yaw: float
    ) -> tuple[_Target, Vector]:
        _, velocity, acceleration = trajectory.at(self._clock)
        behind = _leashes_behind(self._expected().position - position, velocity)
        askew = 0.0 if self._is_lifting_off else angle_between(self._expected().yaw, yaw) / _YAW_LEASH
        wanted = (
            0.0 if self.phase is Phase.BRAKING else _clip(2 - 2 * max(behind, askew), 0, self._safe_pace(trajectory))
        )
        acceleration = acceleration * self._pace**2
        for slowest, fastest in (
            _pace_changes(velocity[2:], acceleration[2:], self.settings.climb_acceleration_limit),
            _pace_changes(velocity, acceleration, self.settings.max_acceleration),
        ):
            wanted = _clip(wanted, self._pace + slowest * step, self._pace + fastest * step)
        self._pace = wanted
        self._clock += self._pace * step

        place, velocity, _ = trajectory.at(self._clock)
        heading, rate = self._targets[-1].yaw, self._targets[-1].yaw_rate
        rate = self._turn_towards(self._aim(trajectory, heading, rate) - heading, rate, step)
        has_ended = self._clock >= trajectory.duration
        if self.phase is Phase.BRAKING and (has_ended or self._pace == 0):
            self._put_aside(self._clock)
            self.phase = Phase.HOLDING
        elif has_ended:
            self._trajectory, self._last_descent = None, (time, position[2])
            self.phase = Phase.HOLDING if trajectory.path[-1].hotspot or trajectory.path[-1].hovers else Phase.LANDING
        return _Target(time, place, heading + rate * step, rate, velocity[2] * self._pace), velocity * self._pace

    def _safe_pace(self, trajectory: Trajectory) -> float:
        """Excess lag cuts corners, but does no harm on a straight: there, slowing down would only drain the battery."""
        pace, settings, settling = self._lag.safe_pace, self.settings, _LAGS_TO_SETTLE * self._lag.seconds
        slowing = (1 - pace) * settings.planned_speed / settings.planned_acceleration
        return (
            1.0 if pace == 1 or trajectory.is_steady(self._clock - settling, self._clock + slowing + settling) else pace
        )

    def _turn_towards(self, turn: float, rate: float, step: float) -> float:
        """The next yaw rate: as fast as can still be stopped in time."""
        turn, most = math.remainder(turn, math.tau), YAW_ACCELERATION * step
        stoppable = math.sqrt(2 * YAW_ACCELERATION * abs(turn) + most**2) - most
        return _clip(math.copysign(min(stoppable, self.settings.planned_yaw_rate), turn), rate - most, rate + most)

    def _aim(self, trajectory: Trajectory, heading: float, rate: float) -> float:
        """Face along the leg, but leave it in time to have the next hotspot's heading."""
        last, upcoming = trajectory.hotspots_around(self._clock)
        dwell = _HEADING_DWELL
        if upcoming is not None:
            turning = self.settings.yaw_time(math.remainder(upcoming[1] - heading, math.tau), rate)
            dwell = min(dwell, upcoming[0] - self._clock - turning)
        if last is not None and self._clock - last[0] - self.settings.hold < dwell:
            return last[1]
        if upcoming is not None and dwell < _HEADING_DWELL:
            return upcoming[1]
        course = trajectory.course(self._clock)
        return heading if course is None else course

    def _descend(self, time: float, height: float) -> Vector:
        """Sink until the ground stops it, and keep pressing there, which also tells an autopilot it has landed."""
        since, level = self._last_descent
        if height < level - 0.1:
            self._last_descent = time, height
        elif time - since > 1.0 + 2 * self._lag.seconds:
            self.phase = Phase.LANDED
        self._targets = deque(_Target(old.time, np.append(old.position[:2], height), old.yaw) for old in self._targets)
        sink = min(max(self._ground.room_to_sink(height), LANDING_SPEED), self.settings.planned_descent_speed)
        return np.array([0.0, 0.0, -sink])

    def _steer(self, step: float, velocity: Vector, position: Vector, yaw: float) -> Steering:
        settings, expected = self.settings, self._expected()
        setpoint = expected.position + velocity / settings.position_gain
        velocity = velocity + (expected.position - position) / (2 * self._lag.seconds)
        velocity[2] = _clip(velocity[2], -settings.descent_limit, settings.max_climb_speed)
        change = _shorten(velocity, settings.max_speed) - self._wanted
        self._wanted = self._wanted + _shorten(change, settings.max_acceleration * step)
        # Asking for more than is wanted makes up for an autopilot whose velocity loop gives way to drag.
        velocity = self._wanted + settings.stiffness * (self._wanted - self._velocity) * (1, 1, 0)

        # Yaw answers about twice as fast as speed does, so its rate is sent half a response time late.
        yaw_rate = self._delayed(settings.response_time / 2).yaw_rate
        yaw_rate += min(_MOST_YAW_GAIN, 1 / settings.response_time) * math.remainder(expected.yaw - yaw, math.tau)
        yaw_rate = _clip(yaw_rate, -settings.max_yaw_rate, settings.max_yaw_rate)
        most = 2 * YAW_ACCELERATION * step
        yaw_rate = _clip(yaw_rate, self._command.yaw_rate - most, self._command.yaw_rate + most)
        if self._is_lifting_off:
            self._wanted[:2], velocity[:2], yaw_rate = 0.0, 0.0, 0.0
        return Steering(velocity, yaw_rate, setpoint, math.remainder(self._targets[-1].yaw, math.tau))

    def _remember(self, target: _Target) -> None:
        self._targets.append(target)
        while len(self._targets) > 2 and self._targets[1].time <= target.time - self._lag.seconds:
            self._targets.popleft()
        settings = self.settings
        blind_stop = settings.max_speed * (settings.odom_timeout + settings.max_speed / settings.max_acceleration)
        moved = math.dist(self._trail[-1], target.position) if self._trail else None
        # A jump that a blind stop cannot explain was never flown.
        if moved is not None and moved > blind_stop:
            self._trail.clear()
        if moved is None or moved >= _TRAIL_SPACING:
            self._trail.append(target.position)

    def _expected(self) -> _Target:
        return self._delayed(self._lag.seconds)

    def _delayed(self, delay: float) -> _Target:
        time = self._targets[-1].time - delay
        later = self._targets[-1]
        for earlier in reversed(self._targets):
            if earlier.time <= time < later.time:
                share = (time - earlier.time) / (later.time - earlier.time)
                position = earlier.position + share * (later.position - earlier.position)
                yaw = earlier.yaw + share * (later.yaw - earlier.yaw)
                return _Target(time, position, yaw, later.yaw_rate, later.climb)
            later = earlier
        return later


def _leashes_behind(error: Vector, velocity: Vector) -> float:
    """How far the drone is from where it is expected, as a share of the distance at which the target waits for it."""
    is_on_slope = min(abs(velocity[2]), math.hypot(*velocity[:2])) > _STILL
    height_lag = error[2] * np.sign(velocity[2]) if is_on_slope else 0.0
    return float(max(math.hypot(*error) / _LEASH, height_lag / _HEIGHT_LEASH))


def _pace_changes(velocity: Vector, acceleration: Vector, limit: float) -> tuple[float, float]:
    """The range of rates r at which the pace may change, so that |r · velocity + acceleration| ≤ limit."""
    speed = max(float(np.linalg.norm(velocity)), 1e-9)
    along = float(acceleration @ velocity) / speed
    room = math.sqrt(max(limit**2 - float(acceleration @ acceleration) + along**2, 0.0))
    return (-room - along) / speed, (room - along) / speed


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _shorten(vector: Vector, limit: float) -> Vector:
    length = float(np.linalg.norm(vector))
    return vector if length <= limit else vector * (limit / length)
