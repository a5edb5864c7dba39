"""The supervisor over hills: random flights, joins from the drone's height, the datum, and climbs in the battery."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from onboard.supervisor.rehearsal import ALTITUDE, HOME, Rehearsal, random_sequence

from turncost_planner import Hotspot, Mission, Point, Pose, Start, plan
from turncost_planner.model.cost import measure_route
from turncost_planner.model.height_map import HeightMap
from turncost_planner.onboard.ground import Rasters
from turncost_planner.onboard.supervisor.health import health_of
from turncost_planner.onboard.tracking.charge_gauge import ChargeGauge, battery_cost
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.onboard.tracking.route_tracker import RouteTracker

_Y, _X = np.mgrid[-60:61:2, -60:61:2]
HILLS = HeightMap(200 + 0.4 * _X + 3 * np.sin(_X / 5) * np.cos(_Y / 6), 2.0, (-61, -61, 0))


def ground_z(places):
    return HILLS.heights_at(places) - HILLS.heights_at(HOME)


class HillRehearsal(Rehearsal):
    """The pretend drone's heights count from the hills, and every Path is held against them."""

    def restart(self, _=None):
        wait, self.wait = self.wait, lambda _: None
        super().restart()
        del self.wait
        self.supervisor.inputs.terrain_files = "hills"
        self.real_move = move = self.supervisor.move
        self.supervisor.move = lambda each: move(each._replace(height=each.height + ground_z(each.place)[0]))
        wait(0.5)

    def step(self):
        inputs = self.supervisor.inputs
        if inputs.awaits_terrain:
            self.send("terrain", Rasters(inputs.terrain_site, HILLS))
        super().step()

    def path(self, points):
        super().path(points)
        if self.kind in ("no home", "cover") and self.heard is None:
            return
        for start, end in pairwise(points):
            leg = np.linspace(start[:3], end[:3], 12)
            above = leg[:, 2] - ground_z(leg[:, :2])
            assert above.min() > ALTITUDE - 1.01, "a Path is too low"
            assert above[: 12 if start.treating else int(start.hotspot)].max(initial=0) < ALTITUDE + 1.01


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("radius", [0.0, 2.0])
def test_random_flights_keep_their_heights_and_the_invariants(seed, radius):
    kind, start, events = random_sequence(seed)
    kind = "tour" if radius and kind == "cover" else kind
    rehearsal = HillRehearsal(kind, **start | {"has_odometry": True, "radius": radius})
    for event in events:
        rehearsal.play(*event)
    rehearsal.finish()


def test_a_drone_that_flew_on_is_joined_from_its_height():
    rehearsal = HillRehearsal("tour", 1)
    rehearsal.fly(5)
    rehearsal.switch_solver()
    rehearsal.call("replan")
    rehearsal.fly(5, height=9.0)
    rehearsal.play("switch_solver", None)
    first = rehearsal.points[0]
    assert rehearsal.reports[-1].stages[-1].name == "joining" and first[:2] == rehearsal.place
    assert first.z == pytest.approx(9.0 + ground_z(first[:2])[0])


@pytest.mark.parametrize(("height", "is_visited"), [(ALTITUDE, True), (ALTITUDE + 2.5, False), (1.5, False)])
@pytest.mark.parametrize("tells_payload", [True, False])
def test_a_visit_is_judged_by_the_height_above_the_ground_there(height, is_visited, tells_payload):
    rehearsal = HillRehearsal("tour", 3, tells_payload=tells_payload)
    rehearsal.wait(1)
    rehearsal.take_over(5)
    for y in (4, 6.5, 8.5, 10.5):
        rehearsal.move((14, y), height, is_on=True)
    assert (rehearsal.supervisor.progress.visited == {0}) == is_visited


def test_with_no_home_a_drone_that_is_first_seen_in_the_air_gets_no_path():
    rehearsal = HillRehearsal("no home")
    rehearsal.file.saved, rehearsal.place, rehearsal.height = None, (14.0, 10.0), ALTITUDE
    rehearsal.restart()
    rehearsal.wait(2)
    assert not rehearsal.latched and health_of(rehearsal.supervisor).code == "misplaced"


@pytest.mark.parametrize(("x", "words"), [(10, "beneath the terrain"), (-10, "has the drone at z = 0")])
def test_odometry_that_counts_from_other_ground_than_homes_is_warned_of(x, words):
    rehearsal = HillRehearsal("tour", has_odometry=False)
    rehearsal.real_move(Reading(Start(x, 0, 0), 0.0))
    assert words in health_of(rehearsal.supervisor).message


def test_the_battery_counts_the_time_of_a_steep_climb_where_it_is_flown():
    mission = Mission(home=(0, 0), endurance=10, speed=5, turn_cost=0, transit_altitude=60)
    route = measure_route([Pose(0, 0, 0, z=10), Pose(50, 0, 0, z=10), Pose(100, 0, 0, z=60)], mission)
    tracker = RouteTracker(route, mission)
    for x in range(51):
        tracker.advance(Point(x, 0), 1.0, ())
    # The climb of 50 m takes 20 s, which is worth 100 m of level flight.
    assert (tracker.cost_flown, tracker.cost_left) == pytest.approx((50, 100))
    assert battery_cost(route, replace(mission, endurance=None, range=500)) == pytest.approx(100)


def test_a_plan_for_a_short_battery_leaves_out_a_hilltop_that_only_its_cost_would_allow():
    steep = HeightMap(np.maximum(2.0 * _X, 0), 2.0, (-61, -61, 0))
    mission = Mission([Hotspot(30, 0)], home=(0, 0), start=(1, 0, 0), endurance=10, speed=5, turn_cost=1, terrain=steep)
    gauge = ChargeGauge()
    gauge.expect(plan(mission, work_limit=1e-3).routes[0], mission)
    gauge.read(mission.reserve + 0.05, 0.0)
    short = gauge.limited(mission, 0.0)
    first = plan(short, work_limit=0.01).routes[0]
    assert math.isclose(gauge.cost_left(0.0, mission.reserve), 150, rel_tol=0.05)
    assert all(pose.hotspot is None for pose in first.poses)


@pytest.mark.parametrize(("autopilot", "altitude", "count"), [("px4", 2.0, 1), ("px4", 3.0, 0), ("ardupilot", 2.0, 0)])
def test_a_flight_too_low_for_the_height_estimate_is_warned_of(autopilot, altitude, count):
    flight = Rehearsal("tour", autopilot=autopilot, altitude=altitude)
    flight.wait(1)
    assert sum("PX4 may be 1.4 m lower" in warning for warning in flight.reports[-1].warnings) == count
