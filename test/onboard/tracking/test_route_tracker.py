"""Progress along a route that crosses and retraces itself, from imperfect odometry."""

import numpy as np
import pytest
import shapely
from onboard.supervisor.rehearsal import SETTINGS

from turncost_planner import Hotspot, Mission, Point, Pose, Start
from turncost_planner.model.cost import measure_route
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.onboard.tracking.route_tracker import RouteTracker

MISSION = Mission(turn_cost=0)
# Out and back along one line, then a figure of eight that passes home half-way.
TANGLE = [(0, 0), (30, 0), (10, 0), (10, 20), (0, 0), (-20, -20), (-20, 20), (0, 0)]


def route_through(points, hotspots=()):
    poses = [Pose(x, y, 0, hotspots.index((x, y)) if (x, y) in hotspots else None) for x, y in points]
    return measure_route(poses, MISSION)


@pytest.mark.parametrize("step", [0.05, 1, 4])
def test_progress_follows_a_noisy_drone(step):
    tracker, line = RouteTracker(route_through(TANGLE), MISSION), shapely.LineString(TANGLE)
    random = np.random.default_rng(1)
    for flown in [*np.arange(0, line.length, step), line.length]:
        tracker.advance(Point(*(line.interpolate(flown).coords[0] + random.normal(0, 0.08, 2))), 1.0, ())
        assert flown - 5 < tracker.progress < flown + 2
        assert not tracker.arrived or flown > line.length - 2
    assert tracker.arrived
    assert tracker.cost_flown == pytest.approx(line.length, rel=0.05)


def test_a_hovering_drone_uses_no_range_and_makes_no_progress():
    tracker = RouteTracker(route_through(TANGLE), MISSION)
    for x, y in np.random.default_rng(2).normal(0, 0.05, (2000, 2)):
        tracker.advance(Point(x, y), 1.0, ())
    assert tracker.cost_flown < 0.5 and not tracker.has_moved


def test_drifting_over_a_later_leg_does_not_write_off_the_legs_between():
    tracker = RouteTracker(route_through([(0, 0), (100, 0), (100, 5), (0, 5)], [(100, 0)]), MISSION)
    for place in [(5, 0), (10, 0), (11, 3), (12, 5), (14, 5)]:
        tracker.advance(Point(*place), 1.0, ())
    assert (100, 0) in [(pose.x, pose.y) for pose in tracker.remaining()]


def test_hotspots_are_ticked_between_two_poses_but_not_across_a_jump_nor_at_a_forbidden_heading():
    hotspots = [Hotspot(2, 0), Hotspot(6, 0, headings=[np.pi / 2]), Hotspot(8, 0, headings=[np.pi]), Hotspot(20, 0)]
    situation = Situation(PlannerInputs(SETTINGS | {"visit_radius": 0.5, "altitude": 2.0}), lambda: 0.0)
    situation.progress.take_goals(hotspots, (), same_mission=False)
    situation.progress.begin(route_through([(0, 0), (30, 0)]), MISSION)
    for x in (0, 4, 8, 30):
        situation.move(Reading(Start(x, 0, 0), 2.0), is_path_out=True)
    assert situation.progress.visited == {0, 2}
