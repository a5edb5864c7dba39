"""The supervisor with a pretend drone, pilot and clock, and the five invariants judged from outside. No ROS.

`python -m onboard.supervisor.rehearsal FIRST COUNT`, run in test/, plays that many random sequences of events.
With `areas` after that, they sweep a pond and a ditch too, and with `wind` the wind changes now and then.
"""

import math
import random
import sys
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import shapely
from acceptance.missions import rectangle

from turncost_planner import (
    Area,
    CancelledError,
    Hotspot,
    InputError,
    Line,
    NoSpray,
    PlannerError,
    Point,
    Pose,
    Start,
    plan,
)
from turncost_planner.model.settings import MISSION_SETTINGS, SOLVE_SETTINGS
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.health import Level, health_of
from turncost_planner.onboard.supervisor.inputs import PlannerInputs
from turncost_planner.onboard.supervisor.states import State
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.planning.first_routes import offer_first_routes
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.planning.referee import Referee
from turncost_planner.solvers.clock import Clock

HOME, ALTITUDE, STEP, STEP_SECONDS = Point(0.0, 0.0), 4.0, 2.5, 0.5
SPOTS = [Hotspot(x, y) for x, y in [(12, 0), (14, 10), (2, 13), (-9, 8), (-10, -6)]]
LISTS = [SPOTS[:3], SPOTS, [SPOTS[3], Hotspot(5, -9, penalty=30), SPOTS[0]], SPOTS[1:2], []]
BOXES = [(5, -1.5, 7, 1.5), (11, 4, 15, 6), (0, 5, 3, 7), (0.5, 11.5, 4, 15), (-6, -5, -4, 5), (-1, -2.5, 1, -0.6)]
PLACES = [HOME, (6, 8), (20, 3), (-3, -9), (1.5, 0.5), (13, 1.5)]
SHAPES = (Area(rectangle(8, 2, 22, 14).exterior), Line([(-8, -3), (-8, 6), (-2, 10)]))
# No-spray zones: in the pond, across the ditch, and round a hotspot.
ZONES = [(13, 6, 16, 9), (-10, 1, -6, 2), (1, 12, 3, 14)]
# Each is a drift, and where the wind comes from.
WINDS = [(0.0, 0.0), (1.0, 270.0), (2.0, 30.0), (4.0, 180.0)]
KINDS = {
    "tour": {},
    "sorties": {"range": 75.0},
    "two sorties": {"range": 70.0, "max_routes": 2},
    "no home": {},
    "cover": {"problem": "cycle_cover"},
}
SETTINGS = {name: setting.default for name, setting in (MISSION_SETTINGS | SOLVE_SETTINGS).items()} | {
    **dict.fromkeys(("mission_file", "map_file", "obstacle_files", "no_spray_buffer")),
    "no_spray_margin": 0.5,
    "radius_margin": 0.5,
    "require_map": False,
    "use_mavros": False,
    "visit_radius": 1.0,
    "replan_budget": 0.5,
    "max_odom_age": 2.0,
    "altitude": ALTITUDE,
    "turn_cost": 2.0,
    "swath": 3.0,
}
# Each event, and the values that its argument can take.
EVENTS = {
    "fly": (3, 8, 20, 60),
    "take_over": range(len(PLACES)),
    "wait": (0.5, 2.5, 6, 12),
    "land": (None,),
    "glitch": range(len(PLACES)),
    "switch_odometry": (None,),
    "switch_solver": (None,),
    "switch_obstacle": range(len(BOXES)),
    "switch_zone": range(len(ZONES)),
    "switch_valve": (None,),
    "overfly": (8, 20),
    "kill_follower": (None,),
    "switch_refusal": (None,),
    "send_hotspots": range(len(LISTS)),
    "send_noise": (None,),
    "send_battery": (0.9, 0.5, 0.3, 0.1),
    "call": ("replan", "cancel", "next_route"),
    "restart": (None,),
}


@lru_cache(maxsize=20_000)
def first_plan(mission, warm_start=None, leave_slivers=False):
    """The real planner's first plan, without its threads."""
    try:
        if mission.shapes:
            return plan(mission, work_limit=1e-3, warm_start=warm_start, leave_slivers=leave_slivers)
        problem = make_problem(mission, free_space_of(mission, lambda: None), False, lambda: None)
        incumbent = Incumbent()
        offer_first_routes(problem, Referee(problem, Clock(math.inf, None), incumbent), ())
        return incumbent.plan
    except PlannerError as error:
        return error.with_traceback(None)


class PausableSolver:
    ready = True

    def __init__(self):
        self.jobs, self.is_paused = [], False

    def submit(self, job):
        self.jobs.append(job)

    def close(self):
        self.jobs = []

    def work(self):
        jobs, self.jobs = self.jobs, [job for job in self.jobs if self.is_paused and not job.cancelled]
        for job in (job for job in jobs if job not in self.jobs):
            warm = tuple(job.options.get("warm_start") or ()) if job.mission.shapes else None
            leaves = job.options.get("leave_slivers", False)
            job.outcome = CancelledError("cancelled") if job.cancelled else first_plan(job.mission, warm, leaves)
        return len(jobs) > len(self.jobs)


class PretendFile:
    warning = error = ""
    saved = None

    def load(self):
        return self.saved

    def save(self, saved):
        self.saved = saved

    def set_aside(self, reason):
        self.saved = None

    def close(self):
        pass


class Rehearsal:
    """`ahead` is what the pretend follower has still to fly, from the place where it last was on the Path.

    `sprayed` and `zapped` are the truth of what its payload has done, and the first is where the spray has landed.
    It publishes the payload's state only if it `tells_payload`.
    """

    def __init__(
        self,
        kind,
        hotspots=0,
        *,
        has_odometry=True,
        solver_is_paused=False,
        has_areas=False,
        tells_payload=True,
        **settings,
    ):
        self.kind, self.settings = kind, SETTINGS | KINDS[kind] | settings
        self.time, self.place, self.height, self.yaw = 0.0, HOME, 0.0, 0.0
        self.sends_odometry, self.heard, self.heard_at = has_odometry, None, None
        self.boxes, self.hotspots, self.is_refused = set(), tuple(LISTS[hotspots]), False
        self.latched, self.ahead, self.paths, self.reports = (), [], [], []
        self.shapes, self.sprayed, self.overflown = SHAPES if has_areas else (), [], []
        self.passed, self.zapped, self.trusts_caller = set(), set(), False
        self.zones, self.points, self.tells_payload, self.valve_works = set(), (), tells_payload, True
        self.has_follower, self.was_ever_dry = True, set()
        self.solver, self.file = PausableSolver(), PretendFile()
        self.solver.is_paused = solver_is_paused
        self.restart()

    # What the supervisor publishes.

    def path(self, points):
        def hotspot_at(point):
            distances = [math.dist(point[:2], (spot.x, spot.y)) for spot in self.hotspots]
            return distances.index(min(distances)) if point.hotspot and distances else None

        poses = tuple(Pose(point.x, point.y, point.yaw, hotspot_at(point), point.treating) for point in points)
        self.points, self.latched, self.ahead = points, poses, [(pose.x, pose.y) for pose in poses]
        self.paths.append(poses)
        if poses and self.heard is not None:
            assert self.time - self.heard_at <= 2, "a Path was made from a stale pose"
            assert math.dist(self.ahead[0], self.heard) <= 1, "a Path does not begin at the drone"

    def preview(self, route):
        pass

    def report(self, plan, route, progress):
        self.reports.append(plan)
        length = sum(math.dist((a.x, a.y), (b.x, b.y)) for each in plan.routes for a, b in pairwise(each.poses))
        assert math.isclose(plan.length, length, abs_tol=1e-6)
        assert math.isclose(plan.cost, length + self.settings["turn_cost"] * plan.turn + plan.penalty, abs_tol=1e-6)
        assert plan.lower_bound <= plan.cost + 1e-6
        for stage in plan.stages[-1:]:
            assert math.isclose(stage.cost, plan.cost) and math.isclose(stage.lower_bound, plan.lower_bound)
        assert not self.latched or self.latched == tuple(replace(pose, z=None) for pose in plan.routes[route].poses)

    def error(self, error):
        assert error.code != "planner_error", error

    # The events.

    def fly(self, metres, height=ALTITUDE):
        if not self.ahead or math.dist(self.place, self.ahead[0]) > 1 or not self.sends_odometry:
            return self.wait(STEP_SECONDS)
        while metres > 0 and len(self.ahead) > 1:
            leg, gap = self.points[-len(self.ahead)], math.dist(*self.ahead[:2])
            treats = leg.treating and not leg.is_dry and height == ALTITUDE
            if treats and (self.place, self.height) != (self.ahead[0], height):
                self.move(self.ahead[0], height)
                continue
            place = self.ahead[0] = towards(*self.ahead[:2])
            reached = self.points[1 - len(self.ahead)] if gap <= STEP else None
            if reached:
                del self.ahead[0]
            # The many tiny legs round a corner pass between two readings.
            if gap > 0.5 or treats or len(self.ahead) == 1 or (reached and reached.hotspot):
                self.move(place, height, is_on=treats)
            if reached and reached.hotspot and not reached.is_dry and height == ALTITUDE and self.latched:
                self.zap()
            metres -= min(gap, STEP)
        if self.ahead and self.place != self.ahead[0] and math.dist(self.place, self.ahead[0]) <= STEP:
            self.move(self.ahead[0], height)
        self.tell_payload(False)
        return None

    def zap(self):
        self.move(self.place, ALTITUDE, 0.05)
        self.move(self.place, ALTITUDE, 0.05, is_on=True)

    def overfly(self, metres):
        """The pilot flies along the Path, far too high and with the payload off."""
        self.move(self.place, 17.0)
        self.fly(metres, 17.0)

    def kill_follower(self, _=None):
        """It is back after a few seconds."""
        self.has_follower = False
        self.wait(3)
        self.has_follower = True

    def switch_valve(self, _=None):
        self.valve_works = not self.valve_works

    def switch_zone(self, zone):
        self.zones ^= {zone}
        self.send("no_spray", self.no_spray())

    def change_wind(self, which):
        wind = dict(zip(("drift", "wind_from"), WINDS[which], strict=True))
        self.settings |= wind
        self.supervisor.inputs.settings |= wind
        self.supervisor.review()

    def downwind(self, places, times=1):
        source, metres = math.radians(self.settings["wind_from"]), times * self.settings["drift"]
        return [(x - metres * math.sin(source), y - metres * math.cos(source)) for x, y in places]

    def may_wet_a_zone(self, places, distance):
        return is_near_zone(shapely.MultiPoint([*places, *self.downwind(places, 2)]).convex_hull, self.zones, distance)

    def no_spray(self):
        return tuple(NoSpray(rectangle(*ZONES[index]).exterior) for index in sorted(self.zones))

    def take_over(self, place):
        while self.place != PLACES[place]:
            self.move(towards(self.place, PLACES[place]), ALTITUDE)

    def wait(self, seconds):
        for _ in range(math.ceil(seconds / 1.5)):
            self.move(self.place, self.height, min(seconds, 1.5))

    def land(self, _=None):
        self.move(self.place, 0.0)
        self.wait(6)

    def glitch(self, place):
        """One reading from far off, among true ones."""
        if self.sends_odometry and math.dist(self.place, PLACES[place]) > 3 * STEP:
            self.move(self.place, self.height, 0.05)
            self.move(self.place, self.height, 0.05)
            self.time += 0.05
            self.supervisor.move(Reading(Start(*PLACES[place], 0.0), self.height))
            self.step()
            self.move(self.place, self.height, 0.05)

    def switch_odometry(self, _=None):
        self.sends_odometry = not self.sends_odometry
        self.wait(3)

    def switch_solver(self, _=None):
        self.solver.is_paused = not self.solver.is_paused

    def switch_obstacle(self, box):
        self.boxes ^= {box}
        self.send("obstacles", tuple(rectangle(*BOXES[index]) for index in sorted(self.boxes)))

    def switch_refusal(self, _=None):
        self.is_refused = not self.is_refused
        if self.is_refused:
            self.supervisor.refuse("geofence", InputError("a bad fence"))
        else:
            self.send("geofence", None)

    def send_hotspots(self, which):
        self.hotspots = tuple(LISTS[which])
        self.send("hotspots", self.hotspots)
        self.is_refused = bool(self.supervisor.inputs.faults)

    def send_noise(self, _=None):
        paths = len(self.paths)
        self.supervisor.inputs.accept("hotspots", tuple(Hotspot(h.x + 0.01, h.y, h.penalty) for h in self.hotspots))
        self.supervisor.review()
        assert self.supervisor.inputs.hotspots == self.hotspots and (len(self.paths) == paths or self.solver.jobs == [])

    def send_battery(self, charge):
        self.supervisor.read_battery(charge)

    def call(self, service):
        self.trusts_caller |= service == "next_route" and self.heard is None
        answer = getattr(self.supervisor, service)()
        self.is_refused = bool(self.supervisor.inputs.faults)
        return answer

    def restart(self, _=None):
        """The planner is killed. Its Path goes with it, and the follower stops when the heartbeat does."""
        self.solver.close()
        self.points = ()
        self.latched, self.ahead, self.heard, self.label, self.is_refused = (), [], None, None, False
        inputs = PlannerInputs(dict(self.settings))
        inputs.accept("obstacles", tuple(rectangle(*BOXES[index]) for index in sorted(self.boxes)))
        inputs.accept("no_spray", self.no_spray())
        if self.kind != "no home":
            inputs.accept("home", HOME)
        inputs.accept("hotspots", self.hotspots)
        if self.shapes:
            inputs.accept("areas", self.shapes)
        self.supervisor = Supervisor(inputs, self, self.solver, lambda: self.time, lambda: self.time, self.file)
        self.wait(STEP_SECONDS)

    # What drives them.

    def play(self, event, argument):
        getattr(self, event)(argument)
        self.step()

    def send(self, part, value):
        self.supervisor.inputs.accept(part, value)
        self.supervisor.review()

    def move(self, place, height, seconds=STEP_SECONDS, is_on=False):
        if place != self.place:
            self.yaw = math.atan2(place[1] - self.place[1], place[0] - self.place[0])
        reach = max(self.settings["visit_radius"], self.settings["radius"]) + 1e-9
        passed = {(h.x, h.y) for h in self.hotspots if segment_distance(h, self.place, place) <= reach}
        self.passed |= passed
        self.was_ever_dry |= {spot for spot in passed if self.may_wet_a_zone([spot], 1.5 + 0.5)}
        if is_on and self.valve_works:
            self.sprayed.append(shapely.LineString(self.downwind([self.place, place])))
            self.zapped |= passed
            assert not self.may_wet_a_zone([self.place, place], 1.5), "a zone is wet"
        self.overflown.append(shapely.LineString(self.downwind([self.place, place])))
        self.tell_payload(is_on)
        for _ in range(4):
            self.time += seconds / 4
            self.tell_payload(is_on)
        self.place, self.height = place, height
        if self.sends_odometry:
            self.heard, self.heard_at = place, self.time
            self.supervisor.move(Reading(Start(*place, self.yaw), height))
        self.step()

    def tell_payload(self, is_on):
        if self.tells_payload:
            payload = self.supervisor.situation.payload
            payload.reported.hear(is_on and self.valve_works)
            if self.has_follower:
                payload.commanded.hear(is_on)

    def step(self):
        self.supervisor.tick()
        for _ in range(20):
            if not self.solver.work():
                break
            self.supervisor.tick()
        else:
            raise AssertionError("planning goes round in circles")
        self.check_path()
        self.check_dry_zones()
        self.check_fates()
        self.check_health()

    def check_path(self):
        assert not (self.latched and self.is_refused), "a Path is out that cannot be checked"
        assert self.latched or self.supervisor.label != "path_ready"
        if not self.latched or not self.boxes:
            return
        whole = tuple((pose.x, pose.y) for pose in self.latched)
        first = next(
            (index for index, pose in enumerate(self.latched) if pose.hotspot is not None or pose.treating), len(whole)
        )
        bad = blocked_legs(whole, frozenset(self.boxes))
        if not bad:
            return
        assert self.heard is not None and self.time - self.heard_at <= 2, "a blocked Path is out, and the drone unknown"
        if not self.sends_odometry:
            return
        if math.dist(self.place, self.ahead[0]) <= 1:
            # The supervisor lags a little in doubt, and a pilot may have flown a stretch of the Path.
            assert not blocked_legs(tuple(self.ahead), frozenset(self.boxes)), "the Path ahead is blocked"
        for leg, (start, end) in enumerate(pairwise(whole[: first + 1])):
            is_joinable = segment_distance(Point(*self.place), start, end) <= 1
            assert not (is_joinable and max(bad) >= leg), "a restarted follower would fly a blocked leg"

    def check_dry_zones(self):
        """However far the Path lets the follower stray, its swath stays off the zones."""
        for point, following in zip(self.points, (*self.points[1:], None), strict=False) if self.zones else ():
            if point.has_work and not point.is_dry:
                places = [point[:2], (following if point.treating else point)[:2]]
                stray = 1.0 if point.leeway is None else point.leeway
                assert not self.may_wet_a_zone(places, 1.5 + stray - 1e-6), "the Path would wet a zone"

    def check_fates(self):
        progress = self.supervisor.progress
        for index in progress.visited:
            done = self.zapped | self.was_ever_dry if self.tells_payload else self.passed
            assert self.trusts_caller or (self.hotspots[index].x, self.hotspots[index].y) in done, "a false visit"
        if self.supervisor.label == "finished":
            for index in range(len(self.hotspots)):
                assert progress.fate(index) == "visited" or progress.left_out.get(index), "a hotspot is forgotten"

    def shares(self):
        return self.supervisor.progress.treatment.wetted.shares(self.shapes, self.settings["swath"])

    def check_treatment(self):
        """At the end, all is treated or there is a warning, and what is reported as treated was sprayed."""
        if not self.shapes:
            return
        treatment, is_ok = self.supervisor.progress.treatment, health_of(self.supervisor).level is Level.OK
        reachable = [swept.reachable for swept in self.reports[-1].swept]
        assert all(share >= 0.9 * most for share, most in zip(self.shares(), reachable, strict=True)) or not is_ok
        told = self.sprayed if self.tells_payload else []
        wet = shapely.union_all(shapely.buffer(told, 1.5 + 0.03))
        pond, ditch = shapely.Polygon(SHAPES[0].exterior), shapely.LineString(SHAPES[1].points)
        truth = (pond & wet).area / pond.area, (ditch & wet).length / ditch.length
        assert all(share <= most + 1e-3 for share, most in zip(self.shares(), truth, strict=True)), "a false share"
        near = shapely.union_all(shapely.buffer(told or self.overflown, 1.5))
        assert self.trusts_caller or all(near.covers(shapely.LineString(track.points)) for track in treatment.tracks), (
            "a new plan would leave out what was not treated"
        )

    def check_health(self):
        supervisor = self.supervisor
        if supervisor.label != self.label:
            self.label, self.label_since = supervisor.label, self.time
        if health_of(supervisor).level is not Level.OK:
            return
        assert self.heard is None or self.time - self.heard_at <= 2, "OK without odometry"
        assert not self.is_refused
        assert self.label not in ("waiting", "planning") or self.time - self.label_since <= 21, "OK after a long wait"
        fates = {supervisor.progress.fate(index) for index, spot in enumerate(self.hotspots) if spot.penalty is None}
        assert fates <= {"pending", "visited"}, "OK with a required hotspot left out"
        assert supervisor.label != "holding" or "pending" not in fates, "OK while holding with work to do"

    def finish(self):
        """With every fault mended, an operator who follows the diagnostics gets the mission to its end."""
        self.solver.is_paused, self.sends_odometry, self.valve_works = False, True, True
        self.boxes = {0}
        self.switch_obstacle(0)
        self.is_refused = False
        self.send("geofence", None)
        for _ in range(40 if self.shapes else 12):
            self.wait(3)
            label = self.supervisor.label
            if label == "finished" or self.supervisor.state is State.IDLE:
                return
            if label == "path_ready":
                self.fly(500)
                if len(self.ahead) > 1:
                    self.wait(6)
            elif label == "between_routes":
                self.take_over(0)
                self.call("next_route")
            else:
                self.call("replan")
        raise AssertionError(f"the mission does not end: {health_of(self.supervisor)}")


def towards(start, end):
    gap = math.dist(start, end)
    return end if gap <= STEP else tuple(a + (b - a) * STEP / gap for a, b in zip(start, end, strict=True))


def segment_distance(point, start, end):
    offset, leg = complex(point.x, point.y) - complex(*start), complex(*end) - complex(*start)
    return abs(offset - leg * min(max((offset / leg).real, 0), 1)) if leg else abs(offset)


def is_near_zone(place, zones, distance):
    return any(place.distance(shapely.box(*ZONES[zone])) < distance for zone in zones)


@lru_cache(maxsize=64)
def blocked_legs(points, boxes):
    """The first and the last leg may be the way out of a tight place, if they are short."""
    legs = shapely.linestrings(list(pairwise(points * 2 if len(points) == 1 else points)))
    insides = shapely.multipolygons([shapely.box(*BOXES[index]).buffer(-1e-6, join_style="mitre") for index in boxes])
    gaps = shapely.distance(legs, insides)
    is_escape = [index in (0, len(legs) - 1) and leg.length <= 3 for index, leg in enumerate(legs)]
    return [index for index, gap in enumerate(gaps) if gap < (1e-9 if is_escape[index] else 1 - 1e-5)]


def random_sequence(seed):
    """A kind of mission, how it starts, and its events. Flying is the likeliest, as in life."""
    dice = random.Random(seed)
    start = {
        "hotspots": dice.randrange(3),
        "has_odometry": dice.random() < 0.85,
        "solver_is_paused": dice.random() < 0.1,
        "tells_payload": dice.random() < 0.75,
    }
    events = dice.choices([*EVENTS, "fly", "fly", "switch_obstacle", "call"], k=dice.randint(3, 12))
    return dice.choice(list(KINDS)), start, [(event, dice.choice(EVENTS[event])) for event in events]


def play_sequence(seed, has_areas=False, has_wind=False):
    kind, start, events = random_sequence(seed)
    if has_wind:
        dice = random.Random(f"wind {seed}")
        for event in ("switch_zone", "change_wind", "fly", "change_wind", "fly", "change_wind"):
            argument = dice.choice(EVENTS.get(event, range(len(WINDS))))
            events.insert(dice.randint(0, len(events)), (event, argument))
    rehearsal = Rehearsal("tour" if has_areas and kind == "cover" else kind, **start, has_areas=has_areas)
    for event in events:
        rehearsal.play(*event)
    rehearsal.finish()
    rehearsal.check_treatment()


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    faults = Counter()
    for seed in range(first, first + count):
        try:
            play_sequence(seed, has_areas="areas" in sys.argv, has_wind="wind" in sys.argv)
        except Exception as error:
            faults[repr(error)[:60]] += 1
            if faults[repr(error)[:60]] <= 3:
                print(seed, repr(error), random_sequence(seed), flush=True)
        if (seed + 1 - first) % 5000 == 0:
            print(f"{seed + 1 - first} played", flush=True)
    print(f"{count} sequences, {faults.total()} with a broken invariant: {dict(faults)}")
    sys.exit(bool(faults))
