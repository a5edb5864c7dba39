"""The control law on a point that lags its commands. No ROS and no Gazebo."""

import math
from collections import deque
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml

from turncost_planner import InputError, Pose
from turncost_planner.onboard.follower.law import Follower, Phase
from turncost_planner.onboard.follower.settings import FollowerSettings
from turncost_planner.onboard.follower.trajectory import Trajectory
from turncost_planner.onboard.path_points import PathPoint, guess_hotspots
from turncost_planner.sim.score import PASS_ANGLE, PASS_DISTANCE, best_pass

STEP = 0.02


class Drone:
    """With `setpoints`, it has a position loop of its own, as an autopilot does."""

    def __init__(self, path=(), *, lag=0.25, delay=0.0, drag=0.0, setpoints=False, **settings):
        self.follower = Follower(FollowerSettings(**settings))
        self.follower.set_path(path)
        self.position, self.velocity = np.zeros(3), np.zeros(3)
        self.time = self.yaw = self.yaw_rate = 0.0
        self.lag, self.setpoints, self.wind, self.powered = lag, setpoints, np.zeros(3), True
        self.commands, self.rows, self.drag = [], [], drag
        self.ground, self.most_climb = lambda x, y: 0.0, math.inf
        self.climb_lag, self.yaw_lag, self.yaw_rates_under_way = None, 0.12, deque()
        self.under_way = deque([np.zeros(3)] * round(delay / STEP))

    @property
    def track(self):
        return np.array(self.rows)

    def fly(self, seconds=300.0, *, until=None, blind=False):
        for _ in range(round(seconds / STEP)):
            speed = np.linalg.norm(self.velocity)
            command = self.follower.stop() if blind else self.follower.update(self.time, self.position, self.yaw, speed)
            self.commands.append(command)
            self.obey(command)
            if until is not None and until():
                return
        assert until is None, f"still {self.follower.phase} at {self.position}"

    def finish(self):
        self.fly(STEP)
        self.fly(until=lambda: self.follower.phase is Phase.LANDED)

    def obey(self, command):
        self.under_way.append(np.zeros(3) if command is None else command.velocity)
        velocity, yaw_rate = self.under_way.popleft(), 0.0 if command is None else command.yaw_rate
        self.yaw_rates_under_way.append(yaw_rate)
        yaw_rate = self.yaw_rates_under_way.popleft()
        velocity = velocity - self.drag * self.velocity * (1, 1, 0)
        if self.setpoints:
            velocity = 0.95 * (command.position - self.position)
            yaw_rate = 2.8 * math.remainder(command.yaw - self.yaw, math.tau)
        self.time += STEP
        if self.powered:
            lags = np.array([self.lag, self.lag, self.climb_lag or self.lag])
            self.velocity = self.velocity + (velocity + self.wind - self.velocity) * STEP / lags
            self.yaw_rate += (yaw_rate - self.yaw_rate) * STEP / self.yaw_lag
        ground, self.velocity[2] = self.ground(*self.position[:2]), min(self.velocity[2], self.most_climb)
        if self.position[2] <= ground and self.velocity[2] <= 0:
            self.velocity = np.zeros(3)
        self.position = np.maximum(self.position + self.velocity * STEP, (-np.inf, -np.inf, ground))
        self.yaw = math.remainder(self.yaw + self.yaw_rate * STEP, math.tau)
        self.rows.append((self.time, *self.position, self.yaw))

    def stray(self, *paths):
        lines = shapely.MultiLineString([[pose[:2] for pose in path] for path in paths])
        return shapely.distance(shapely.points(self.track[:, 1:3]), lines).max()

    def assert_passed(self, path):
        hotspots = [pose for pose in path if pose.hotspot]
        assert hotspots
        for pose in hotspots:
            distance, angle = best_pass(self.track, Pose(pose.x, pose.y, pose.yaw))
            assert distance <= PASS_DISTANCE and angle <= PASS_ANGLE, pose
        assert math.dist(self.position, (*path[-1][:2], 0)) < 0.2


def route(*poses):
    """A pose with a yaw is a hotspot."""
    return [PathPoint(x, y, 2.0, *yaw, hotspot=bool(yaw)) for x, y, *yaw in poses]


def random_route(seed, shortest):
    random = np.random.default_rng(seed)
    poses = [(0.0, 0.0)]
    for _ in range(12):
        length, course = 10 ** random.uniform(math.log10(shortest), 1.2), random.uniform(-math.pi, math.pi)
        place = poses[-1][0] + length * math.cos(course), poses[-1][1] + length * math.sin(course)
        poses.append((*place, random.uniform(-math.pi, math.pi)) if random.random() < 0.7 else place)
    return route(*poses, (0, 0))


def bend(angle, legs, radius=1.0):
    arc = [(20 + radius * math.sin(a), radius * (1 - math.cos(a))) for a in np.linspace(0, angle, legs + 1)]
    return route((0, 0), *arc, (arc[-1][0] + 20 * math.cos(angle), arc[-1][1] + 20 * math.sin(angle)))


SQUARE = route((0, 0), (30, 0, 0.5), (30, 30, 3.0), (0, 30, -1.0), (0, 0))


@pytest.mark.parametrize("seed", range(40))
def test_a_timetable_is_continuous_and_within_limits_and_clearance(seed):
    settings = FollowerSettings(clearance=(0.2, 1.0, 4.0)[seed % 3], max_speed=(3, 12)[seed % 2])
    path = random_route(seed, shortest=1e-4)
    trajectory = Trajectory(path, settings)
    times, step = np.linspace(0, trajectory.duration, 1500, retstep=True)
    places, velocities, _ = map(np.array, zip(*map(trajectory.at, times), strict=True))
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() <= settings.max_speed * step
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() <= settings.max_acceleration * step
    assert np.allclose(places[[0, -1]], (0, 0, 2), atol=1e-6) and np.allclose(velocities[[0, -1]], 0, atol=1e-6)
    line = shapely.LineString([pose[:2] for pose in path])
    assert shapely.distance(shapely.points(places[:, :2]), line).max() <= settings.clearance / 4 + 1e-9
    for pose, time in zip(path, trajectory.times, strict=True):
        assert not pose.hotspot or math.dist(trajectory.at(time)[0], pose[:3]) <= 0.25 + 1e-9
    assert trajectory.duration < 120


@pytest.mark.parametrize("seed", range(4))
def test_hotspots_are_passed_at_their_headings_within_the_limits(seed):
    path = random_route(seed, shortest=1.0)
    drone = Drone(path, max_speed=4, max_acceleration=2, max_yaw_rate=1, max_climb_speed=1)
    drone.finish()
    drone.assert_passed(path)
    assert drone.stray(path) < 0.5
    velocities = np.array([command.velocity for command in drone.commands])
    assert np.linalg.norm(velocities, axis=1).max() <= 4 + 1e-9
    assert np.abs(velocities[:, 2]).max() <= 1 + 1e-9
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() <= 2 * STEP + 1e-9
    assert max(abs(command.yaw_rate) for command in drone.commands) <= 1


@pytest.mark.parametrize("drone_kind", [{"setpoints": True}, {"lag": 0.12}, {"lag": 0.4}])
def test_other_drones_fly_it_too(drone_kind):
    drone = Drone(SQUARE, **drone_kind)
    drone.finish()
    drone.assert_passed(SQUARE)
    assert drone.stray(SQUARE) < 0.5


def test_it_climbs_before_it_leaves_and_leans_into_wind():
    drone = Drone(SQUARE)
    drone.wind[1] = 0.3
    drone.finish()
    drone.assert_passed(SQUARE)
    away = np.hypot(*drone.track[:, 1:3].T) > 1.5
    assert np.abs(drone.track[away, 3] - 2).max() < 0.2


def test_less_clearance_means_slower_and_tighter_corners():
    path = route((0, 0), (20, 0), (20, 20))
    tight, wide = Drone(path, clearance=0.3), Drone(path, clearance=3.0)
    tight.finish()
    wide.finish()
    assert tight.stray(path) < 0.15 < wide.stray(path) < 1.5
    assert wide.time < tight.time


@pytest.mark.parametrize(("angle", "least_speed"), [(0.2, 4.5), (math.pi / 2, 1.2)])
def test_a_run_of_millimetre_legs_is_one_smooth_bend(angle, least_speed):
    trajectory = Trajectory(guess_hotspots(bend(angle, legs=400)), FollowerSettings())
    speeds = [np.linalg.norm(trajectory.at(time)[1]) for time in np.arange(2, trajectory.duration - 2, STEP)]
    assert min(speeds) > least_speed


def test_a_path_that_doubles_back_is_flown_out_and_back():
    path = route((0, 0), (12, 0), (4, 0), (20, 0))
    drone = Drone(path)
    drone.finish()
    assert np.abs(np.diff(drone.track[:, 1])).sum() > 35


def test_two_headings_at_one_place_are_both_taken():
    drone = Drone(route((0, 0), (10, 0, 0.0), (10, 0, 2.5), (0, 0)))
    drone.finish()
    there = drone.track[np.hypot(drone.track[:, 1] - 10, drone.track[:, 2]) < PASS_DISTANCE, 4]
    assert np.abs(there).min() < PASS_ANGLE and np.abs(there - 2.5).min() < PASS_ANGLE


def test_only_the_inside_of_a_bend_is_guessed_to_be_corners():
    poses = [(0, 0, 0.0), (10, 0, 0.0), (20, 0, 0.0), (20.1, 0, 1.0), (20.2, 0, math.pi / 2), (20.2, 9, 0.0)]
    guessed = guess_hotspots([PathPoint(x, y, 2, yaw) for x, y, yaw in poses])
    assert [pose.hotspot for pose in guessed] == [False, True, False, True, True, False]


@pytest.mark.parametrize("moment", [0.5, 5.0, 7.5, 8.6, 9.4, 33.0])
def test_an_empty_path_holds_on_the_path_and_the_same_path_carries_on(moment):
    drone = Drone(SQUARE)
    drone.fly(moment)
    drone.follower.set_path([])
    before = drone.position
    drone.fly(4)
    held = drone.position
    drone.fly(5)
    assert math.dist(before, held) < 5.5 and math.dist(held, drone.position) < 0.02
    assert drone.follower.phase is Phase.HOLDING and drone.position[2] > 0
    drone.follower.set_path(SQUARE)
    drone.finish()
    drone.assert_passed(SQUARE)
    assert drone.stray(SQUARE) < 0.5


def test_a_repeated_path_neither_disturbs_a_flight_nor_starts_another():
    plain, pestered = Drone(SQUARE), Drone(SQUARE)
    plain.fly(45)
    for _ in range(45):
        pestered.follower.set_path(list(SQUARE))
        pestered.fly(1)
    assert np.array_equal(plain.track, pestered.track) and pestered.follower.phase is Phase.LANDED


def test_a_path_that_starts_behind_a_corner_is_reached_by_the_way_the_drone_came():
    drone = Drone(SQUARE)
    drone.fly(until=lambda: drone.position[0] > 24)
    new = route(tuple(drone.position[:2]), (24, -15, -1.5), (0, 0))
    drone.fly(until=lambda: drone.position[1] > 5)
    drone.follower.set_path(new)
    drone.finish()
    drone.assert_passed(new)
    assert drone.stray(SQUARE, new) < 0.5


def test_a_path_that_runs_ahead_is_joined_without_turning_back():
    drone = Drone(SQUARE)
    drone.fly(until=lambda: drone.position[0] > 10)
    drone.follower.set_path(route((10, 0), (50, 0, 0.0), (60, 0)))
    drone.finish()
    assert np.diff(drone.track[:, 1]).min() > -0.01 and drone.position[0] == pytest.approx(60, abs=0.1)


def test_a_path_that_starts_far_away_is_not_flown_to_blindly():
    drone = Drone(route((8, 0), (20, 0, 0.0), (8, 0)))
    drone.fly(3)
    assert drone.follower.phase is Phase.STRANDED and not drone.position.any()
    drone.follower.set_path(SQUARE)
    drone.finish()
    drone.assert_passed(SQUARE)


@pytest.mark.parametrize("moment", [5.0, 8.2, 33.0])
def test_it_stops_without_odometry_and_finishes_when_that_returns(moment):
    drone = Drone(SQUARE)
    drone.fly(moment)
    drone.fly(3, blind=True)
    assert not drone.commands[-1].velocity.any() and np.linalg.norm(drone.velocity) < 0.01
    drone.finish()
    drone.assert_passed(SQUARE)


def test_a_jump_in_position_is_not_chased():
    drone = Drone(SQUARE)
    drone.fly(5)
    drone.position = drone.position + np.array([0, -10, 0])
    drone.fly(6)
    assert drone.follower.phase is Phase.STRANDED and drone.position[1] == pytest.approx(-10, abs=0.1)


def test_the_setpoint_waits_for_a_drone_that_is_not_armed_yet():
    drone = Drone(SQUARE, setpoints=True)
    drone.powered = False
    drone.fly(20)
    assert np.linalg.norm(drone.commands[-1].position) < 2
    drone.powered = True
    drone.finish()
    drone.assert_passed(SQUARE)


def test_it_takes_off_again_for_a_second_route_but_not_for_one_that_goes_nowhere():
    first, second = route((0, 0), (6, 0, 0.0), (0, 0)), route((0, 0), (0, 6, 1.0), (0, 0))
    drone = Drone(first)
    drone.finish()
    drone.follower.set_path(route((0.01, 0), (0, 0)))
    drone.fly(2)
    assert drone.position[2] == 0
    drone.follower.set_path(second)
    drone.finish()
    drone.assert_passed(first + second)


def test_it_hovers_where_a_path_ends_on_a_hotspot():
    drone = Drone(route((0, 0, 1.0)))
    drone.fly(10)
    assert drone.position == pytest.approx((0, 0, 2), abs=0.05) and drone.yaw == pytest.approx(1, abs=0.1)


def test_yaw_time_grows_with_the_turn_and_with_a_rate_the_wrong_way():
    settings = FollowerSettings()
    assert all(a < b for a, b in pairwise(settings.yaw_time(turn) for turn in (0, 0.1, 1, 3)))
    assert settings.yaw_time(1, 1.0) < settings.yaw_time(1) < settings.yaw_time(1, -1.0) == settings.yaw_time(-1, 1.0)


@pytest.mark.parametrize("value", [0, -1, math.nan, "fast"])
def test_a_bad_limit_is_refused_by_name(value):
    with pytest.raises(InputError, match="max_speed"):
        FollowerSettings(max_speed=value)


def autopilot_settings(name):
    text = (Path(__file__).parents[3] / f"config/{name}.yaml").read_text()
    settings = yaml.safe_load(text)["/**/turncost_follower"]["ros__parameters"]
    return {key: value for key, value in settings.items() if key not in ("output", "start_height")}


@pytest.mark.parametrize("delayed_share", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("config", [None, "ardupilot", "px4"])
def test_it_is_stable_when_the_drone_lags_twice_as_much_as_it_was_told(config, delayed_share):
    settings = autopilot_settings(config) if config else {}
    lag = 2 * FollowerSettings(**settings).response_time
    # Stiffness feeds the speed back, which suits an autopilot that is slow to act but not one that is late to hear.
    delay = min(delayed_share * (lag - 0.1), 0.3 if settings.get("stiffness") else math.inf)
    drone = Drone(SQUARE, lag=lag - delay, delay=delay, **settings)
    drone.finish()
    assert drone.stray(SQUARE) < 0.65
    assert all(best_pass(drone.track, Pose(*pose[:2], pose.yaw))[0] < 1 for pose in SQUARE)
    assert drone.follower.excess_lag == pytest.approx(lag, rel=0.35)


def test_excess_lag_slows_the_corners_but_not_the_straights():
    path = route((0, 0), (150, 0, 0.8), (150, 150, 2.4), (0, 0))
    drone = Drone(path, lag=1.2, response_time=0.6, stiffness=1.5)
    drone.finish()
    drone.assert_passed(path)
    assert drone.follower.excess_lag is not None
    assert drone.time < 1.2 * Trajectory(path, drone.follower.settings).duration


def test_an_estimate_that_drifts_before_lift_off_is_not_taken_for_lag():
    drone = Drone(SQUARE)
    drone.powered = False
    for _ in range(150):
        drone.position[0] += 0.003
        drone.fly(STEP)
    assert drone.follower.excess_lag is None


def test_a_drone_on_the_ground_is_told_only_to_climb_although_its_estimate_drifts():
    drone = Drone(route((0, 0), (-30, 0, math.pi), (0, 0)), max_climb_speed=0.5)
    drone.powered = False
    for _ in range(400):
        drone.position += 0.002
        drone.fly(STEP)
    assert drone.commands[-1].velocity[2] > 0.4
    assert not any(command.yaw_rate or command.velocity[:2].any() for command in drone.commands)


def test_a_drone_that_lags_as_it_was_told_is_not_slowed():
    drone = Drone(SQUARE)
    drone.finish()
    assert drone.follower.excess_lag is None


def test_stiffness_keeps_a_drone_with_much_drag_on_its_path():
    slack, stiff = (Drone(SQUARE, lag=0.55, drag=0.55, response_time=0.8, stiffness=each) for each in (0, 2))
    slack.finish()
    stiff.finish()
    stiff.assert_passed(SQUARE)
    assert stiff.stray(SQUARE) < min(0.5, slack.stray(SQUARE)) and stiff.time < 0.9 * slack.time


def test_swinging_out_keeps_a_lagging_drone_off_the_inside_of_a_bend():
    path, post = bend(math.pi / 2, legs=2), shapely.Point(20, 1)
    gaps = []
    for settings in ({"response_time": 0.6}, autopilot_settings("ardupilot")):
        drone = Drone(path, lag=0.6, **settings)
        drone.finish()
        gaps.append(shapely.LineString(drone.track[:, 1:3]).distance(post))
    assert gaps[0] < 0.8 < gaps[1]


def test_it_holds_at_each_hotspot_at_its_heading():
    drone = Drone(SQUARE, hold=3)
    drone.finish()
    for pose in (pose for pose in SQUARE if pose.hotspot):
        there = np.hypot(*(drone.track[:, 1:3] - pose[:2]).T) < 0.15
        facing = np.abs((drone.track[:, 4] - pose.yaw + math.pi) % math.tau - math.pi) < PASS_ANGLE
        assert 2.9 < (there & facing).sum() * STEP < 4.5


def test_terms_that_come_after_the_path_still_hold_for_it():
    late, early = Drone(SQUARE), Drone(SQUARE, hold=3)
    late.fly(0.5)
    late.follower.set_plan_terms(hold=3)
    late.finish()
    early.finish()
    assert late.time == pytest.approx(early.time, abs=1.5)


def test_with_a_start_height_it_is_silent_on_the_ground_before_and_after_a_flight():
    drone = Drone(SQUARE, start_height=1)
    drone.fly(5)
    assert drone.commands == [None] * len(drone.commands) and drone.follower.stop() is None
    drone.position = np.array([0, 0, 1.5])
    drone.finish()
    drone.assert_passed(SQUARE)
    drone.fly(5)
    assert drone.commands[-1].velocity[2] < -0.3, "the autopilot needs this to notice its landing"
    drone.fly(15)
    assert drone.commands[-1] is None


def test_a_gap_in_the_odometry_while_landing_does_not_send_it_back_up():
    drone = Drone(route((0, 0), (9, 0)))
    drone.fly(until=lambda: drone.follower.phase is Phase.LANDING and drone.position[2] < 1)
    drone.fly(0.5, blind=True)
    rows = len(drone.rows)
    drone.finish()
    assert drone.track[rows:, 3].max() < 1


def test_a_hotspot_on_a_straight_leg_does_not_swing_out_with_its_corners():
    path = route((0, 0), (20, -20), (40, -20, 0.0), (60, -20), (80, 0))
    drone = Drone(path, clearance=4, corner_swing=0.3)
    drone.finish()
    drone.assert_passed(path)


@pytest.mark.parametrize("seconds", [5, 12, 27])
def test_what_is_left_of_the_path_does_not_disturb_the_flight(seconds):
    steady, trimmed = Drone(SQUARE), Drone(SQUARE)
    steady.finish()
    trimmed.fly(seconds)
    legs = [shapely.LineString([start[:2], end[:2]]) for start, end in pairwise(SQUARE)]
    leg = int(np.argmin(shapely.distance(legs, shapely.Point(trimmed.position[:2]))))
    trimmed.follower.set_path([PathPoint(*trimmed.position[:2], 2.0), *SQUARE[leg + 1 :]])
    trimmed.finish()
    assert np.array_equal(steady.track, trimmed.track)


def test_a_short_cut_to_the_end_of_the_path_is_not_taken_for_what_is_left():
    drone = Drone(SQUARE)
    drone.fly(6)
    drone.follower.set_path([PathPoint(*drone.position[:2], 2.0), SQUARE[-1]])
    drone.finish()
    assert drone.track[:, 2].max() < 1


def test_the_payload_works_on_treating_legs_and_at_hotspots_and_goes_on_after_a_hold():
    lane = PathPoint(10, 0, 2, treating=True)
    path = [
        PathPoint(0, 0, 2),
        lane,
        PathPoint(40, 0, 2),
        PathPoint(50, 0, 2, hotspot=True),
        PathPoint(60, 0, 2, hovers=True),
    ]
    drone, sprayed = Drone(path), []

    def has_passed(x):
        if drone.follower.wants_payload():
            sprayed.append(drone.position[0])
        return drone.position[0] > x or drone.follower.phase is Phase.HOLDING

    drone.fly(1)
    drone.fly(until=lambda: has_passed(20))
    drone.follower.set_path([])
    drone.fly(until=lambda: has_passed(60))
    drone.fly(3)
    assert not drone.follower.wants_payload()
    drone.follower.set_path(path)
    drone.fly(STEP)
    drone.fly(until=lambda: has_passed(61))
    gaps = [(begin, end) for begin, end in pairwise(sorted(sprayed)) if end - begin > 0.5]
    assert (min(sprayed), *gaps[0], max(sprayed)) == pytest.approx((10, 40, 49, 51), abs=0.4) and len(gaps) == 1
    drone.fly(5)
    assert drone.position[2] == pytest.approx(2, abs=0.1)


def lane(leeway=None):
    return [
        PathPoint(0, 0, 2),
        PathPoint(5, 0, 2, treating=True, leeway=leeway),
        PathPoint(60, 0, 2),
        PathPoint(70, 0, 2),
    ]


def sprayed_places(drone, seconds):
    places = []
    for _ in range(round(seconds / STEP)):
        drone.fly(STEP)
        if drone.follower.wants_payload():
            places.append(drone.position)
    return np.array(places).reshape(-1, 3)


@pytest.mark.parametrize("pilot", [(0, 0, 0), (3, 3, 0), (4.75, 0, 2), (8, 0, 0), (-3, 0, 0)], ids=str)
def test_the_payload_stops_within_0_3_s_of_a_take_over_and_stays_off(pilot):
    drone = Drone(lane())
    drone.fly(until=lambda: drone.position[0] > 25)
    assert drone.follower.wants_payload()
    obey = drone.obey
    drone.obey = lambda command: obey(command._replace(velocity=np.array(pilot, float)))
    drone.fly(0.28)
    assert not len(sprayed_places(drone, 8))


@pytest.mark.parametrize(
    "path", [[], route((20, 0), (20, 30), (0, 0)), lane(leeway=0.0)], ids=["empty", "other", "dry"]
)
def test_the_payload_stops_at_once_for_a_new_path_and_only_new_leeways_do_not_stop_the_drone(path):
    drone = Drone(lane())
    drone.fly(until=lambda: drone.position[0] > 25)
    drone.follower.set_path(path)
    assert not drone.follower.wants_payload() and not len(sprayed_places(drone, 3))
    has_flown_on = drone.position[0] > 38
    drone.follower.set_path(lane())
    assert has_flown_on == drone.follower.wants_payload() == (path == lane(leeway=0.0))


@pytest.mark.parametrize(("wind", "leeway"), [((0, 1.4, 0), 0.5), ((0, 0, 1.5), None)])
def test_a_drone_that_is_pushed_off_its_leg_or_height_does_not_spray_there(wind, leeway):
    drone = Drone(lane(leeway), max_climb_speed=1.0)
    drone.fly(until=lambda: drone.position[0] > 10)
    places = []
    for share in np.linspace(0, 1, 10):
        drone.wind = share * np.array(wind)
        places += list(sprayed_places(drone, 0.8))
    assert len(places) > 100 and not drone.follower.wants_payload()
    assert np.abs(np.array(places)[:, 1:] - (0, 2)).max() <= (leeway or 1.0)


@pytest.mark.parametrize("seed", range(6))
def test_a_lagging_drone_that_cuts_corners_sprays_only_within_the_leeway(seed):
    path = [point._replace(treating=True, hotspot=False, leeway=0.3) for point in random_route(seed, shortest=3)]
    drone = Drone(path, lag=0.5, clearance=4.0)
    places = sprayed_places(drone, 25)
    assert drone.stray(path) > 0.3 and len(places) > 500
    assert shapely.distance(shapely.points(places[:, :2]), shapely.LineString([p[:2] for p in path])).max() <= 0.3


def test_without_odometry_the_payload_stops_before_the_drone_can_have_reached_a_dry_zone():
    drone = Drone([*lane(leeway=0.5)[:2], PathPoint(30, 0, 2), PathPoint(70, 0, 2)])
    drone.fly(until=lambda: drone.position[0] > 29.3)
    assert drone.follower.wants_payload() and not drone.follower.wants_payload(age=0.2)


@pytest.mark.parametrize("config", ["ardupilot", "px4"])
def test_the_nose_does_not_swing_on_an_autopilot_whose_attitude_comes_late(config):
    drone = Drone(route((0, 0), (0, 90)), lag=0.6, **autopilot_settings(config) | {"stiffness": 0})
    drone.yaw_lag, drone.yaw_rates_under_way = 0.25, deque([0.0] * round(0.25 / STEP))
    drone.fly(until=lambda: drone.position[1] > 80)
    assert np.abs(drone.track[drone.track[:, 2] > 30, 4] - math.pi / 2).max() < 0.01
