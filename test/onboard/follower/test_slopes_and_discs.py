"""The control law on Paths that rise and fall, and on hotspots that are served in passing."""

from itertools import pairwise

import numpy as np
import pytest
from onboard.follower.test_law import STEP, Drone, autopilot_settings, sprayed_places

from turncost_planner import Pose
from turncost_planner.onboard.follower.law import LANDING_SPEED, Phase
from turncost_planner.onboard.follower.settings import FollowerSettings
from turncost_planner.onboard.follower.trajectory import Trajectory
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.sim.score import best_pass

# A steep ridge and then a valley, by x.
XS, GROUND = (0, 8, 18, 38, 46), (0, 0, 6, -8, -8)
OUT = [PathPoint(x, 0, z + 2) for x, z in zip(XS, GROUND, strict=True)]
OUT_AND_BACK = [*OUT, *OUT[-2::-1]]


def ground(x, _=None):
    return np.interp(x, XS, GROUND)


def over_the_ridge(path, **settings):
    drone = Drone(path, **settings)
    drone.ground = ground
    return drone


def heights_en_route(drone):
    track = drone.track[drone.track[:, 1] > 2]
    return track[:, 3] - ground(track[:, 1])


@pytest.mark.parametrize("seed", range(10))
def test_a_timetable_keeps_the_vertical_limits_and_the_heights_of_crests(seed):
    random = np.random.default_rng(seed)
    xs, zs = np.cumsum(random.uniform(1, 15, 12)), np.cumsum(random.uniform(-5, 5, 12))
    settings = FollowerSettings(max_climb_speed=2.5, max_descent_speed=1.0, max_climb_acceleration=1.0, clearance=5.0)
    trajectory = Trajectory([PathPoint(x, 0, z) for x, z in zip(xs, zs, strict=True)], settings)
    times, step = np.linspace(0, trajectory.duration, 800, retstep=True)
    places, velocities, _ = map(np.array, zip(*map(trajectory.at, times), strict=True))
    assert velocities[:, 2].min() >= -1.0 and 1.0 < velocities[:, 2].max() <= 2.5
    assert np.abs(np.diff(velocities[:, 2])).max() <= 1.0 * step
    assert np.abs(places[:, 2] - np.interp(places[:, 0], xs, zs)).max() <= 0.25


@pytest.mark.parametrize(("settings", "lag"), [({}, 0.25), (autopilot_settings("ardupilot"), 0.6)])
def test_it_keeps_its_height_over_a_ridge_and_slows_only_where_it_is_steep(settings, lag):
    drone = over_the_ridge([*OUT, PathPoint(90, 0, -6, hovers=True)], lag=lag, **settings)
    drone.climb_lag = settings.get("climb_response_time")
    drone.fly(until=lambda: drone.position[0] > 80)
    assert np.abs(heights_en_route(drone) - 2).max() < 0.35
    speeds = np.diff(drone.track[:, 1]) / STEP
    assert speeds[np.abs(drone.track[1:, 1] - 28) < 3].max() < 2.2 and speeds[-1] > 4.5


def test_a_drone_that_answers_sooner_in_height_changes_its_slope_at_the_right_place():
    path = [PathPoint(0, 0, 12), PathPoint(40, 0, 2), PathPoint(80, 0, 2), PathPoint(110, 0, 12), PathPoint(160, 0, 12)]

    def worst_error(**settings):
        drone = Drone(path, lag=0.6, **autopilot_settings("ardupilot") | settings)
        drone.climb_lag = 0.3
        drone.fly(until=lambda: drone.position[0] > 140)
        _, xs, _, zs, _ = drone.track[drone.track[:, 1] > 10].T
        return np.abs(zs - np.interp(xs, *np.array([(point.x, point.z) for point in path]).T)).max()

    assert worst_error() < 0.25 < worst_error(climb_response_time=None)


def test_it_waits_for_a_drone_that_climbs_worse_than_it_was_told():
    drone = over_the_ridge(OUT)
    drone.most_climb = 0.6
    drone.fly(until=lambda: drone.position[0] > 20)
    assert heights_en_route(drone)[150:].min() > 1.4


@pytest.mark.parametrize("is_told", [False, True])
def test_it_lands_gently_at_a_home_that_lies_above_a_valley_it_has_flown_in(is_told):
    drone = over_the_ridge(OUT_AND_BACK)
    drone.follower.set_ground(0.0 if is_told else None)
    drone.finish()
    landing = drone.track[drone.track[:, 3] > 1e-6][-3:, 3]
    assert np.abs(np.diff(landing)).max() / STEP < 1.1 * LANDING_SPEED and abs(drone.position[0]) < 0.2


def test_it_holds_on_a_slope_and_goes_back_over_the_ridge_by_which_it_came():
    drone = over_the_ridge(OUT)
    drone.fly(until=lambda: drone.position[0] > 26)
    drone.follower.set_path([])
    drone.fly(6)
    drone.follower.set_path([PathPoint(6, 0, 2), PathPoint(3, 0, 2, hovers=True)])
    drone.fly(until=lambda: drone.position[0] < 4)
    assert heights_en_route(drone).min() > 1.65


@pytest.mark.parametrize("z", [6.0, -8.0])
def test_the_start_height_counts_from_the_ground_where_the_drone_stands(z):
    drone = Drone(start_height=1)
    drone.ground, drone.position = lambda x, y: z, np.array([0, 0, z])
    drone.fly(0.1)
    drone.follower.set_ground(z)
    drone.follower.set_path([PathPoint(0, 0, z + 2), PathPoint(9, 0, z + 2)])
    drone.fly(1)
    assert drone.follower.phase is Phase.GROUNDED and drone.commands[-1] is None
    drone.position = np.array([0, 0, z + 1.5])
    drone.fly(1)
    assert drone.follower.phase is Phase.FLYING


def test_the_payload_stays_on_along_a_slope_and_goes_off_above_it():
    path = [point._replace(treating=True) for point in OUT]
    drone = over_the_ridge(path, max_climb_speed=4, payload_delay=0.5)
    drone.fly(until=lambda: drone.position[0] > 4)
    xs = sprayed_places(drone, 7)[:, 0]
    assert xs.max() > 25 and np.diff(xs).max() < 0.2
    drone.position = drone.position + np.array([0, 0, 1.3])
    drone.fly(STEP)
    assert not drone.follower.wants_payload()


def in_passing(x, y, yaw=0.0):
    return PathPoint(x, y, 2, yaw, hotspot=True, any_heading=True)


@pytest.mark.parametrize("config", [None, "ardupilot", "px4"])
@pytest.mark.parametrize("clearance", [1.0, 6.0])
def test_hotspots_on_a_straight_leg_cost_no_time_and_are_passed_closely(config, clearance):
    settings = FollowerSettings(**autopilot_settings(config) if config else {}, clearance=clearance)
    corner = in_passing(60, 0, 1.6)
    served = [in_passing(x, 0) for x in (20, 20, 20.001, 21, 40, 59.9, 60)]
    ends = [PathPoint(0, -30, 2), PathPoint(0, 0, 2)], [corner, PathPoint(60, 40, 2)]
    plain, trajectory = (Trajectory([*ends[0], *each, *ends[1]], settings) for each in (served[:1], served))
    assert trajectory.duration == pytest.approx(plain.duration, abs=0.05)
    assert all(np.linalg.norm(trajectory.at(time)[1]) > 4.7 for time in trajectory.times[2:7])
    track = np.array([(time, *trajectory.at(time)[0], 0) for time in np.arange(0, trajectory.duration, 0.05)])
    assert all(best_pass(track, Pose(*point[:2], 0))[0] < 0.3 for point in served)


def test_the_payload_is_on_at_each_hotspot_that_is_served_in_passing():
    xs = (10, 10, 10.5, 20, 30)
    drone = Drone([PathPoint(0, 0, 2), *(in_passing(x, 0) for x in xs), PathPoint(45, 0, 2)])
    places = sprayed_places(drone, 12)[:, 0]
    assert all(np.abs(places - x).min() < 0.1 for x in xs)
    assert sum(after - before > 5 for before, after in pairwise(places)) == 2
