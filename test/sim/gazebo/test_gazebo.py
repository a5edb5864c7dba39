"""Real physics in Gazebo Harmonic, where `make gazebo` has set it up."""

import json
import signal
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from turncost_planner import Grid, Mission, Polygon, load_mission
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo import airframe
from turncost_planner.sim.gazebo.harmonic import NOT_FOUND, find_stepper, running_harmonic
from turncost_planner.sim.gazebo.server import BodyVelocity
from turncost_planner.sim.gazebo.world import world_sdf

pytestmark = pytest.mark.skipif(find_stepper() is None, reason=NOT_FOUND)

GARDEN = Path(__file__).parents[3] / "examples/flight/garden.json"
COURTYARD = Polygon([(-9, -9), (9, -9), (9, 9), (-9, 9)], [[(-3, -3), (3, -3), (3, 3), (-3, 3)]])
BAY = Polygon([(-2, -6), (9, -6), (9, 6), (-2, 6), (-2, 3), (3, 3), (3, -3), (-2, -3)])
EASTERN_CELLS = Grid(np.tile(np.arange(20) >= 13, (20, 1)), 1.0, (-10, -10, 0))


@pytest.mark.parametrize("site", [{"obstacles": [BAY]}, {"obstacles": [COURTYARD]}, {"map": EASTERN_CELLS}])
def test_the_drone_flies_inside_a_hollow_obstacle_until_its_wall_stops_it(site):
    with running_harmonic(world_sdf(Mission(home=(0, 0), **site))) as drone:
        assert hold(drone, BodyVelocity(0, 0, 1), 100).velocity == pytest.approx((0, 0, 1), abs=0.15)
        for tick in range(300):
            reading = drone.fly(BodyVelocity(0.7, 0, 0))
            if tick > 50 and reading.velocity[0] < 0.4:
                break
    assert reading.position[0] == pytest.approx(3 - airframe.RADIUS, abs=0.05)


def test_two_gazebos_fly_the_same_flight_side_by_side_and_log_no_complaint():
    world = world_sdf(load_mission(GARDEN))
    with running_harmonic(world) as first, running_harmonic(world) as second:
        second.fly(None)
        first.fly(None)
        ends = [hold(drone, BodyVelocity(1, 0.5, 1, 0.5), 100) for drone in (first, second)]
        assert not first.server.log.read_text()
    assert ends[0] == ends[1]
    assert [*ends[0].velocity, ends[0].rates[2]] == pytest.approx([1, 0.5, 1, 0.5], abs=0.2)


def test_gazebo_listens_on_loopback_only_whatever_the_user_has_set(monkeypatch):
    monkeypatch.setenv("GZ_IP", "127.0.0.2")
    with running_harmonic(world_sdf(Mission())) as drone:
        drone.fly(None)
        process = Path(f"/proc/{drone.server.process.pid}")
        opened = {str(file.readlink()) for file in (process / "fd").iterdir()}
        sockets = [line.split() for line in (process / "net/tcp").read_text().splitlines()]
    # The kernel lists each socket's address in hexadecimal, with its last byte first.
    assert {fields[1][:8] for fields in sockets if f"socket:[{fields[9]}]" in opened} == {"0100007F"}


@pytest.mark.parametrize("world", [world_sdf(Mission())[:-100], world_sdf(Mission(), classic=True)], ids=["cut", "old"])
def test_a_world_without_a_drone_for_harmonic_is_reported(world):
    with running_harmonic(world) as drone, pytest.raises(SimulationError, match="could not load a world"):
        drone.fly(None)


def test_a_gazebo_that_dies_is_reported():
    with running_harmonic(world_sdf(Mission())) as drone:
        drone.fly(None)
        drone.server.process.kill()
        with pytest.raises(SimulationError, match="exited with status -9"):
            drone.fly(None)


def hold(drone, command, ticks):
    return [drone.fly(command) for _ in range(ticks)][-1]


@pytest.fixture
def nodes(warm_planner):
    pytest.importorskip("rclpy")


def fly(file, parameters, mishap=None, **truth):
    """`truth` is what the simulator has of the site, but the planner's file does not."""
    from turncost_planner.sim.gazebo.gazebo_flight import fly_in_gazebo

    mission = replace(load_mission(file), **truth)
    return fly_in_gazebo(mission, {"mission_file": str(file), **parameters}, mishap=mishap)


def once_after(delay, action):
    is_due = [True]
    return lambda pilot, seconds: seconds >= delay and is_due and is_due.pop() and action(pilot)


def send_map(pilot, grid):
    from turncost_planner.ros.messages.builders import map_message

    # Time stands still until the planner has read it, so that its reaction does not depend on the load.
    pilot.client.deliver("map", map_message(grid))


def long_loop(tmp_path):
    """A mission, and a wall across it that the mission does not know of."""
    file = tmp_path / "mission.json"
    hotspots = [{"x": x, "y": y} for x, y in ((8, -4), (45, -4), (45, 4), (8, 4))]
    file.write_text(json.dumps({"home": {"x": 0, "y": 0}, "hotspots": hotspots}))
    blocked = np.zeros((40, 70), bool)
    blocked[13:27, 42:45] = True
    return file, Grid(blocked, 1.0, (-8, -20, 0))


@pytest.mark.usefixtures("nodes")
def test_the_example_passes_every_hotspot_and_keeps_half_its_clearance(tmp_path, capsys):
    from turncost_planner.cli.fly import main

    picture = tmp_path / "flight.png"
    assert main([str(GARDEN), "--picture", str(picture)]) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("10/10 hotspots passed")
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("nodes")
def test_an_obstacle_added_to_the_map_in_flight_causes_a_hold_a_replan_and_a_finished_mission(tmp_path):
    file, wall = long_loop(tmp_path)
    flight = fly(file, {"work_limit": 0.5}, once_after(6.0, lambda pilot: send_map(pilot, wall)), map=wall)

    first, second = flight.plans
    checker = CollisionChecker(grid=wall)
    assert checker.blocked_legs([(pose.x, pose.y) for pose in first.routes[0].poses], 0.0)
    assert sum(pose.hotspot is not None for pose in second.routes[0].poses) == 3
    (hold,) = flight.holds
    times, speed = flight.track[1:, 0], np.hypot(*np.diff(flight.track[:, 1:3], axis=0).T) / 0.02
    lift_off = flight.track[flight.track[:, 3] > 0.1, 0][0]
    assert 5.8 < hold - lift_off < 6.5 and np.interp(hold, times, speed) > 4
    after = speed[(hold < times) & (times < hold + 3)]
    print(f"slowed from {after[0]:.1f} to {after.min():.1f} m/s in {after[: after.argmin()].sum() * 0.02:.1f} m")
    print(flight.score)
    assert after.min() < 0.7
    assert flight.score.passed == 4 and not flight.score.faults


@pytest.mark.usefixtures("nodes")
def test_each_sortie_is_flown_from_the_ground(tmp_path):
    file = tmp_path / "mission.json"
    hotspots = [{"x": 6, "y": 0}, {"x": -6, "y": 0}]
    file.write_text(json.dumps({"home": {"x": 0, "y": 0}, "hotspots": hotspots, "turn_cost": 0, "range": 15}))
    flight = fly(file, {"work_limit": 0.2})
    assert flight.score.passed == 2 and not flight.score.faults
    assert (np.diff((flight.track[:, 3] > 0.1).astype(int)) == 1).sum() == 2


@pytest.mark.usefixtures("nodes")
def test_a_hotspot_that_cannot_be_reached_fails_the_flight(tmp_path, capsys):
    from turncost_planner.cli.fly import main

    file = tmp_path / "mission.json"
    site = {"home": {"x": 0, "y": 0}, "obstacles": [{"exterior": BAY.exterior}]}
    file.write_text(json.dumps(site | {"hotspots": [{"x": -4, "y": 0}, {"x": 6, "y": 0}]}))
    assert main([str(file), "--picture", str(tmp_path / "flight.svg")]) == 1
    assert "1/2 hotspots passed" in capsys.readouterr().out


@pytest.mark.usefixtures("nodes")
def test_a_planner_that_is_killed_in_flight_stops_the_drone_and_the_next_one_finishes_the_mission(tmp_path):
    file, wall = long_loop(tmp_path)

    def kill_and_restart(pilot):
        from turncost_planner.ros.client import PLANNER_NODE

        pilot.client.planner_process.stop(signal.SIGKILL)
        pilot.client.planner_process = None
        # The heartbeat goes by the wall clock, so the simulation must not run ahead of it.
        for _ in range(250):
            time.sleep(0.02)
            pilot.step()
        assert np.ptp(np.array(pilot.track[-25:])[:, 1]) < 0.1, "the drone stands short of the wall"
        pilot.client.status = {}
        pilot.client.planner_process = pilot.start(PLANNER_NODE)
        send_map(pilot, wall)
        pilot.client.wait_until_ready()

    parameters = {"work_limit": 0.5, "state_file": str(tmp_path / "state.json")}
    flight = fly(file, parameters, once_after(5.0, kill_and_restart), map=wall)
    print(flight.score)
    assert flight.holds and sum(pose.hotspot is not None for pose in flight.plans[-1].routes[0].poses) == 3
    assert flight.score.passed == 4 and not flight.score.faults
    assert json.loads((tmp_path / "state.json").read_text())["stage"] == "finished"


@pytest.mark.usefixtures("nodes")
def test_a_sortie_that_the_pilot_breaks_off_is_made_up_for_on_a_fresh_battery(tmp_path):
    file = tmp_path / "mission.json"
    site = {"home": {"x": 0, "y": 0}, "obstacles": [{"exterior": [[15, -2], [19, -2], [19, 5], [15, 5]]}]}
    hotspots = [{"x": x, "y": y} for x, y in ((8, -3), (24, 0), (8, 3))]
    file.write_text(json.dumps(site | {"hotspots": hotspots, "range": 200}))

    def take_over(pilot):
        bridge, drone = pilot.bridge, pilot.bridge.drone

        def fly_home(_):
            way = np.append(-bridge.body.shift[:2], 0.0)
            velocity = np.clip(0.8 * way, -3, 3) - (0, 0, 0.7 * (np.linalg.norm(way) < 0.2))
            return drone.fly(BodyVelocity(*velocity @ bridge.body.rotation))

        bridge.drone = SimpleNamespace(fly=fly_home)
        while not bridge.is_grounded or pilot.client.status["state"] != "between_routes":
            pilot.step()
        bridge.drone = drone

    flight = fly(file, {"work_limit": 0.2, "state_file": str(tmp_path / "state.json")}, once_after(4.8, take_over))
    print(flight.score)
    assert [sum(pose.hotspot is not None for pose in plan.routes[0].poses) for plan in flight.plans] == [3, 2]
    assert flight.score.passed == 3 and not flight.score.faults
    assert json.loads((tmp_path / "state.json").read_text())["stage"] == "spent"


def test_a_pond_is_swept_by_the_track_flown_with_the_payload_on(nodes):
    record = fly(GARDEN.with_name("pond.json"), {"work_limit": 1})
    assert not record.score.faults and len(record.score.swept) == 2 and min(record.score.swept) >= 0.95
    sprayed = record.track[record.track[:, 5] > 0]
    assert np.hypot(*sprayed[:, 1:3].T).min() > 8


def test_a_hedge_is_flown_over_and_a_barn_is_flown_round(nodes, tmp_path):
    hedge = {"exterior": [[19, -30], [21, -30], [21, 60], [19, 60]], "height": 2}
    barn = {"exterior": [[38, 9], [48, 9], [48, 16], [38, 16]], "height": 8}
    hotspots = [{"x": x, "y": y} for x, y in ((40, 0), (45, 25), (5, 28))]
    file = tmp_path / "mission.json"
    site = {"home": {"x": 0, "y": 0}, "hotspots": hotspots, "obstacles": [hedge, barn]}
    file.write_text(json.dumps(site | {"altitude": 6, "headroom": 3}))
    record = fly(file, {"work_limit": 1})
    assert record.score.passed == 3 and not record.score.faults
    over = record.track[np.abs(record.track[:, 1] - 20) < 1]
    assert over[:, 2].min() > -30 and over[:, 2].max() < 60 and over[:, 3].min() > 5


def test_hills_are_followed_and_hotspots_are_passed_within_their_radius(nodes, hilly_mission):
    record = fly(hilly_mission, {"work_limit": 0.3})
    print(record.score)
    assert record.score.passed == 7 and not record.score.faults
    assert record.track[:, 3].min() < -2 and record.track[:, 3].max() > 7


def test_a_wall_that_appears_among_hills_is_flown_round_at_the_right_heights(nodes, hilly_mission):
    blocked = np.zeros((70, 80), bool)
    blocked[30:32, 46:62] = True
    wall = Grid(blocked, 1.0, (-20, -20, 0))
    flight = fly(hilly_mission, {"work_limit": 0.3}, once_after(7.0, lambda pilot: send_map(pilot, wall)), map=wall)
    print(flight.score)
    assert len(flight.plans) == 2 and len(flight.holds) == 1
    assert flight.score.passed == 7 and not flight.score.faults
