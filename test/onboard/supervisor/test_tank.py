"""The real supervisor and the real follower fly a point together: the dose is even, and the tank is never overdrawn."""

import math

import numpy as np
import pytest
from acceptance.missions import rectangle
from onboard.follower.test_law import STEP, Drone
from onboard.supervisor.rehearsal import ALTITUDE, HOME, SETTINGS, PausableSolver

from turncost_planner import Area, Hotspot, Line, Mission, Start
from turncost_planner.formats.state_file import StateFile
from turncost_planner.onboard.follower.law import Phase
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.health import Level, health_of
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.sim.dose_score import score_doses

pytestmark = pytest.mark.usefixtures("warm_planner")
DITCH = (Line([(8, 0), (68, 0)]),)
BASINS = (Hotspot(8, 0), Hotspot(8, 6, spot_dose=0.3), Hotspot(0, 8, spot_dose=0), Hotspot(-6, 4))


class Job:
    """`rows` is the true track, with the state of the valve. Without `pulses` the follower knows of no dose."""

    def __init__(self, hotspots=(), shapes=(), file=None, pulses=True, tells_payload=True, **settings):
        self.hotspots, self.shapes, self.file, self.settings = hotspots, shapes, file, SETTINGS | settings
        self.drone, self.solver, self.rows, self.plans = Drone(), PausableSolver(), [], []
        self.tells_payload = tells_payload
        if pulses and settings.get("dose"):
            self.drone.follower.set_plan_terms(dose_speed=5.0, swath=self.settings["swath"])
        self.start_planner()

    def start_planner(self):
        inputs, clock = PlannerInputs(dict(self.settings)), lambda: self.drone.time
        for part, value in {"home": HOME, "hotspots": self.hotspots, "areas": self.shapes}.items():
            inputs.accept(part, value)
        self.supervisor = Supervisor(inputs, self, self.solver, clock, clock, self.file and StateFile(self.file))

    def restart_planner(self):
        self.supervisor.close()
        self.path([])
        self.start_planner()

    def path(self, points):
        self.drone.follower.set_path(points)

    def preview(self, route):
        pass

    def report(self, plan, route, progress):
        self.plans.append(plan)

    def error(self, error):
        raise error

    def fly_until(self, condition):
        drone = self.drone
        for step in range(10_000):
            drone.fly(STEP)
            is_on = drone.follower.wants_payload()
            self.rows.append((drone.time, *drone.position, drone.yaw, is_on))
            if self.tells_payload:
                self.supervisor.situation.payload.commanded.hear(is_on)
            if step % 2 == 0:
                self.supervisor.move(Reading(Start(*drone.position[:2], drone.yaw), drone.position[2]))
                self.supervisor.tick()
                self.solver.work()
            if condition():
                return
        raise AssertionError(f"still {self.supervisor.label}")

    def land(self):
        self.fly_until(lambda: self.drone.position[2] > ALTITUDE / 2)
        self.fly_until(lambda: self.drone.follower.phase is Phase.LANDED)

    def finish(self):
        """Fly every sortie, and return what each released."""
        loads = []
        while True:
            self.land()
            loads.append(self.score.released - sum(loads))
            if not self.supervisor.next_route()[0]:
                return loads
            assert self.used == 0

    @property
    def used(self):
        return self.supervisor.progress.tank.used

    @property
    def score(self):
        terms = {name: self.settings[name] for name in ("swath", "dose", "spot_dose", "flow")}
        areas, lines = ([each for each in self.shapes if isinstance(each, kind)] for kind in (Area, Line))
        return score_doses(np.array(self.rows), Mission(self.hotspots, areas=areas, lines=lines, **terms))


def test_the_follower_pulses_the_valve_in_turns_and_the_gaps_count_as_treated():
    job = Job(shapes=(Area(rectangle(8, 0, 22, 12).exterior),), dose=20)
    job.land()
    assert job.score.doses[0] == pytest.approx(20, rel=0.2)
    assert job.score.released == pytest.approx(job.plans[0].routes[0].load, rel=0.1)
    assert job.used == pytest.approx(job.score.released, rel=0.08)
    assert job.supervisor.progress.treatment.wetted.shares(job.shapes, 3)[0] > 0.95
    assert len(job.plans) == 1 and health_of(job.supervisor).level is Level.OK


@pytest.mark.parametrize("event", ["replan", "restart", "replan with the payload unknown"])
def test_what_has_been_released_counts_against_the_tank_until_the_next_route(tmp_path, event):
    job = Job(shapes=DITCH, dose=20, tank=0.25, file=tmp_path / "state.json", tells_payload="unknown" not in event)
    job.fly_until(lambda: job.used > 0.12)
    if event == "restart":
        job.restart_planner()
    else:
        job.supervisor.replan()
    job.fly_until(lambda: len(job.plans) > 1)
    assert job.used > 0.12 and job.plans[1].routes[0].load <= 0.25 - 0.12
    loads = job.finish()
    assert len(loads) == 2 and max(loads) < 0.26
    # A planner that cannot see the valve takes the way on which the drone brakes for treated.
    assert "unknown" in event or sum(loads) == pytest.approx(0.36, rel=0.12)


def test_a_drone_whose_tank_runs_dry_early_goes_home_and_treats_the_rest_later():
    job = Job(shapes=(Line([(8, 0), (20, 0), (20, 5), (8, 5), (8, 10), (20, 10)]),), pulses=False, dose=20, tank=0.32)
    loads = job.finish()
    assert len(job.plans[0].routes) == 1 and len(loads) == 2 and loads[0] < 0.34
    assert job.supervisor.progress.treatment.wetted.shares(job.shapes, 3)[0] > 0.97


@pytest.mark.parametrize("terms", [{}, {"radius": 2}])
def test_each_spot_dose_is_released_once_and_sorties_refill(terms):
    job = Job(BASINS, spot_dose=0.1, flow=6, tank=0.4, **terms)
    assert max(job.finish()) < 0.41 and job.supervisor.label == "finished"
    assert job.score.at_hotspots == pytest.approx([0.1, 0.3, 0, 0.1], rel=0.04)
    assert job.supervisor.progress.visited == {0, 1, 2, 3}


@pytest.mark.parametrize("event", ["replan", "restart", "new hotspot"])
def test_a_spot_dose_that_is_broken_off_is_completed_and_not_repeated(tmp_path, event):
    job = Job(BASINS[1:2], flow=6, file=tmp_path / "state.json")
    job.fly_until(lambda: job.used > 0.12)
    if event == "restart":
        job.restart_planner()
    elif event == "replan":
        job.supervisor.replan()
    else:
        job.hotspots = (Hotspot(-5, 0, spot_dose=0.1), *job.hotspots)
        job.supervisor.inputs.accept("hotspots", job.hotspots)
        job.supervisor.review()
    job.land()
    assert job.score.at_hotspots[-1] == pytest.approx(0.3, rel=0.08)
    assert len(job.supervisor.progress.visited) == len(job.hotspots)


def test_hotspots_at_one_place_each_get_their_dose_and_a_long_stay_is_no_stall():
    job = Job((Hotspot(6, 0, spot_dose=0.1), Hotspot(6, 0, spot_dose=2.5)), flow=6)
    job.land()
    assert math.isclose(job.score.released, 2.6, rel_tol=0.02) and len(job.plans) == 1
    assert job.supervisor.progress.visited == {0, 1}
