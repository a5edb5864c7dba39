"""Single decisions of the supervisor that need a clock or a solver under the test's control."""

import math

import pytest
from onboard.supervisor.rehearsal import HOME, SPOTS, Rehearsal, first_plan

from turncost_planner import Mission, Start, plan
from turncost_planner.onboard.supervisor.health import Level, health_of
from turncost_planner.onboard.tracking.odometry import Odometry, Reading

pytestmark = pytest.mark.usefixtures("warm_planner")


def visits(poses):
    return [pose.hotspot for pose in poses if pose.hotspot is not None]


def believed(places, seconds=0.05):
    time = 0.0
    odometry, result = Odometry(lambda: time), []
    for x in places:
        time += seconds
        result += [reading.pose.x for reading in odometry.take(Reading(Start(x, 0, 0), 2.0))]
    return result


def test_a_glitch_is_dropped_and_a_lasting_jump_or_a_fast_drone_is_believed():
    assert believed([0, 0.2, 40, 40, 40, 1.0]) == [0, 0.2, 1.0]
    assert believed([0, 0.2, 40, -40, 90, 1.0]) == [0, 0.2, 1.0]
    assert believed([0, 0.2, *[40] * 12]) == [0, 0.2, *[40] * 12]
    assert believed([0, 0.2, 5, 10, 15, 20]) == [0, 0.2, 5, 10, 15, 20]
    assert believed([0, 0.2, 40], seconds=5) == [0, 0.2, 40]


def test_a_drone_that_flew_on_during_a_replan_gets_a_path_from_where_it_is_with_a_true_bound():
    flight = Rehearsal("tour", 1)
    flight.fly(3)
    flight.switch_solver()
    flight.call("replan")
    (job,) = flight.solver.jobs
    flight.fly(3)
    job.outcome = plan(job.mission, solver="exact")
    flight.solver.jobs.clear()
    flight.step()
    assert [bool(path) for path in flight.paths] == [True, True]
    start, report = flight.latched[0], flight.reports[-1]
    assert (start.x, start.y) == flight.place != job.mission.start[:2]
    best = plan(Mission(SPOTS, home=HOME, start=(start.x, start.y, start.yaw), turn_cost=2), solver="exact")
    assert 0 < report.lower_bound <= best.cost <= report.cost + 1e-6


def test_a_blocked_leg_behind_goes_out_of_the_path_before_the_drone_comes_near_it_again():
    flight = Rehearsal("tour", 0)
    assert visits(flight.latched) == [2, 1, 0]
    flight.fly(25)
    flight.play("switch_obstacle", 2)
    assert len(flight.paths) == 1
    flight.fly(100)
    first, rest = flight.paths
    assert rest[1:] == first[-1:] and math.dist((rest[0].x, rest[0].y), HOME) > 2
    assert flight.supervisor.label == "finished"


@pytest.mark.parametrize(("kind", "charges"), [("sorties", [0.5]), ("tour", [1.0, 0.7]), ("tour", [0.15])])
def test_a_short_battery_brings_the_drone_home_and_a_fresh_one_flies_the_rest(kind, charges):
    flight = Rehearsal(kind, 1)
    for charge in charges[:-1]:
        flight.play("send_battery", charge)
    planned = visits(flight.latched)
    flight.fly(20)
    flight.play("send_battery", charges[-1])
    assert len(flight.paths) == 2 and len(visits(flight.latched)) < len(planned) - 1
    assert "battery" in health_of(flight.supervisor).message
    flight.fly(200)
    assert flight.supervisor.label == "between_routes"
    flight.finish()
    assert flight.supervisor.progress.visited == set(range(5))


def test_a_battery_that_covers_the_route_changes_nothing_and_a_flat_one_launches_nothing():
    flight = Rehearsal("sorties", 1)
    for charge in (1.0, 0.95, 0.9):
        flight.play("send_battery", charge)
        flight.fly(5)
    assert len(flight.paths) == 1
    grounded = Rehearsal("sorties", 1, solver_is_paused=True)
    grounded.play("send_battery", 0.21)
    grounded.play("switch_solver", None)
    grounded.wait(3)
    assert not any(grounded.paths) and grounded.supervisor.label == "between_routes"


@pytest.mark.parametrize("has_a_plan", [False, True])
def test_the_watchdog_ends_a_solve_that_never_returns(has_a_plan):
    flight = Rehearsal("tour", solver_is_paused=True, work_limit=1.0)
    flight.wait(30)
    assert "too long" in health_of(flight.supervisor).message
    (job,) = flight.solver.jobs
    flight.solver.work = lambda: False
    flight.wait(45)
    assert job.cancelled
    if has_a_plan:
        job.outcome = first_plan(job.mission)
    else:
        del flight.solver.work
    flight.step()
    assert bool(flight.latched) == has_a_plan and health_of(flight.supervisor).code == "solver_failed"


def test_a_long_wait_for_input_is_a_warning():
    flight = Rehearsal("tour", require_map=True)
    assert health_of(flight.supervisor).level is Level.OK
    flight.wait(12)
    assert health_of(flight.supervisor) == (Level.WARN, "", "for too long now: waiting for map")


def test_a_hotspot_that_is_missed_twice_is_given_up_with_its_reason():
    flight = Rehearsal("sorties", 3, visit_radius=0.6)
    for _ in range(2):
        for pose in flight.latched:
            while math.dist(flight.place, (pose.x, pose.y)) > 0.9:
                share = 0.3 / math.dist(flight.place, (pose.x, pose.y))
                flight.move(tuple(a + share * (b - a) for a, b in zip(flight.place, (pose.x, pose.y), strict=True)), 4)
        flight.move(HOME, 4)
        label, (went_on, _) = flight.supervisor.label, flight.call("next_route")
        flight.wait(1)
    assert (label, went_on, flight.supervisor.progress.left_out) == ("finished", False, {0: "passed_by"})
    assert health_of(flight.supervisor).message == "the drone has missed hotspot 0"
