"""When to plan, what to publish and when to hold. It runs on one thread, and keeps five invariants:

1. Whatever a follower could fly of the latched Path is clear of the newest map (`latched_path`).
2. A Path begins where the drone is (`plan_maker`).
3. Every required hotspot ends as visited, or is reported with a reason (`progress`).
4. Diagnostics are OK only while nothing is wrong, or has been waited on for too long (`health`).
5. No Path lets the payload wet a dry zone (`dry_ground`), and what is reported as treated was treated (`situation`).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from turncost_planner.formats.state_file import StateFile
from turncost_planner.model.dosing import route_load
from turncost_planner.model.errors import CancelledError, InputError, PlannerError
from turncost_planner.model.mission import Hotspot, Point
from turncost_planner.model.result import Plan, Pose, Route
from turncost_planner.onboard.path_points import PathPoint
from turncost_planner.onboard.supervisor.attempt import Request, Solver
from turncost_planner.onboard.supervisor.flight_watch import FlightWatch, Sighting
from turncost_planner.onboard.supervisor.inputs import PlannerInputs, World
from turncost_planner.onboard.supervisor.joining import Proposal
from turncost_planner.onboard.supervisor.latched_path import LatchedPath
from turncost_planner.onboard.supervisor.memory import Memory
from turncost_planner.onboard.supervisor.plan_maker import PlanMaker
from turncost_planner.onboard.supervisor.progress import MissionProgress
from turncost_planner.onboard.supervisor.second_look import SecondLook
from turncost_planner.onboard.supervisor.situation import Situation
from turncost_planner.onboard.supervisor.states import LABELS, Event, State, StateMachine
from turncost_planner.onboard.tracking.odometry import Reading

# A path that is blocked sooner than this after it went out counts as a setback.
SHORT_LIFE = 2.0
# The drone goes home once it has released this many tanks. A route that just fills one may seem to take a little more.
OVERDRAWN = 1.02
_AT_END = (State.BETWEEN_ROUTES, State.SPENT, State.FINISHED)


class Outputs(Protocol):
    def path(self, points: Sequence[PathPoint]) -> None: ...
    def preview(self, route: Route) -> None: ...
    def report(self, plan: Plan, route: int, progress: MissionProgress) -> None: ...
    def error(self, error: PlannerError) -> None: ...


class Supervisor:
    """Call `review` after each change to the inputs, and `tick` often.

    `clock` times budgets and waits. `drone_clock` times the odometry, and may be simulated.
    """

    def __init__(
        self,
        inputs: PlannerInputs,
        outputs: Outputs,
        solver: Solver,
        clock: Callable[[], float],
        drone_clock: Callable[[], float],
        state_file: StateFile | None = None,
    ):
        self.situation = Situation(inputs, drone_clock)
        self.inputs, self.progress = inputs, self.situation.progress
        self.path, self.memory = LatchedPath(self._marked, outputs.path), Memory(state_file, self.situation, clock)
        self._machine = StateMachine()
        self.adopted: Proposal | None = None
        self.failure: PlannerError | None = None
        self.complaint: InputError | None = None
        self._outputs, self._solver, self._clock = outputs, solver, clock
        self._maker = PlanMaker(self.situation, solver, clock, outputs.preview, self.path.withdraw)
        self._second_look = SecondLook(self.situation, solver, clock)
        self._watch = FlightWatch(self.situation)
        self._path_time = clock()
        self._label_since = self.label, clock()
        self._seen, self._home = inputs.snapshot()._replace(hotspots=None), inputs.home
        self.path.withdraw(always=self.memory.was_flying)
        self.review()

    @property
    def state(self) -> State:
        return self._machine.state

    @property
    def label(self) -> str:
        """The state as users see it."""
        if not self._solver.ready:
            return "starting"
        is_waiting = self.state is State.PLANNING and not self._maker.is_running and self.situation.missing()
        return "waiting" if is_waiting else LABELS[self.state]

    @property
    def seconds_with_label(self) -> float:
        label, since = self._label_since
        return self._clock() - since if label == self.label else 0.0

    @property
    def due(self) -> float | None:
        """When the solver's next work begins or began, if nothing is missing for it."""
        return self._second_look.due if self.state is State.PATH_READY else self._maker.due

    @property
    def current_plan(self) -> Plan | None:
        """The last plan, if its indices are those of the newest hotspots and areas."""
        proposal, inputs = self.adopted, self.inputs
        return (
            proposal.plan
            if proposal and (proposal.hotspots, proposal.mission.shapes) == (inputs.hotspots, inputs.shapes)
            else None
        )

    def review(self) -> None:
        if self.inputs.home != self._home:
            self._home = self.inputs.home
            self.situation.follow_home()
        old, new = self._seen, self.inputs.snapshot()
        self._seen = new
        self.situation.winds.note(new.wind, self.situation.clock())
        if new.world != old.world:
            self._review_world(old.world, new.world)
        if (new.hotspots, new.shapes) != (old.hotspots, old.shapes):
            self._take_goals(new.hotspots or ())
        elif new.terms != old.terms:
            if new.settings["radius"] != old.settings["radius"]:
                self.progress.reset_discs()
            self._take_terms()
        elif new.wind != old.wind and (new.shapes or self.inputs.dry_ground.zones):
            self._take_wind()
        elif new != old and self.state is State.FAILED:
            self._plan(Event.OVERTAKEN, urgent=self.progress.tracker is not None)
        self.situation.review_ground()
        self.tick()

    def refuse(self, part: str, error: InputError) -> None:
        """Part of the inputs is unknown now, so the path cannot be vouched for."""
        known = self.inputs.faults.get(part)
        self.inputs.faults[part] = error
        if str(known) != str(error):
            self._take_terms()
            self._retire_path()
            self._outputs.error(error)

    def dismiss(self, error: InputError) -> None:
        """Tell of a bad message that takes nothing from the inputs. It stands until the next plan."""
        if str(error) != str(self.complaint):
            self._outputs.error(error)
        self.complaint = error.with_traceback(None)

    def move(self, reading: Reading) -> None:
        for believed in self.situation.take_reading(reading):
            self.situation.move(believed, self.path.is_out)
            self._react(self._watch.sight(self.state, self.path.is_out))
        if not self.path.was_ever_published and (self.situation.is_aloft or self.situation.odometry.has_moved):
            # The drone may be flying a Path of a planner that has died.
            self.path.withdraw(always=True)
        self._guard_flown_legs()

    def refuse_odometry(self, error: InputError) -> None:
        """It is reported once and holds back new plans, but leaves a safe path out."""
        if self.situation.odometry.fault is None:
            self._outputs.error(error)
        self.situation.odometry.fault = error
        self._guard_flown_legs()

    def read_battery(self, charge: float) -> None:
        self.situation.gauge.read(charge, self.progress.range_used)
        if self.state is State.PATH_READY and self.situation.must_come_home_sooner():
            self._plan_for_short_battery()

    def replan(self) -> tuple[bool, str]:
        if not self._machine.accepts(Event.REPLAN):
            return False, "this route has been flown: call next_route"
        self.inputs.overrule_faults()
        if missing := self.situation.missing():
            return False, f"waiting for {' and '.join(missing)}"
        self.failure = None
        self._plan(Event.REPLAN, urgent=True)
        self.tick()
        return True, "planning"

    def cancel(self) -> tuple[bool, str]:
        self._fire(Event.CANCEL)
        self._hold(always=True)
        self.failure = CancelledError("cancelled: call replan or send new hotspots to go on")
        self._outputs.error(self.failure)
        return True, "holding"

    def next_route(self) -> tuple[bool, str]:
        if self._maker.is_running or not (self.adopted or self.memory.has_resumed):
            return False, "there is no plan yet"
        if not self.situation.is_near_home:
            return False, f"the drone is {self.situation.distance_from_home:.1f} m from home"
        if self.state is State.SPENT:
            self._swap_battery()
            self._end_mission(Event.MISSION_ENDED)
            self._hold()
        if self.state is State.FINISHED or not self._has_more_to_fly():
            return False, "that was the last route"
        kept = self._upcoming()
        self._swap_battery()
        if not self._allows_route_after(self.progress.routes_flown):
            self._end_mission(Event.MISSION_ENDED)
            self._hold()
            return False, "max_routes have been flown"
        self.failure = None
        self._plan(Event.NEXT_ROUTE, kept=kept)
        self._serve_request()
        if self.state is not State.PATH_READY:
            self._hold()
        self.tick()
        if kept is None:
            return True, "planning the routes that are left"
        return True, f"route {kept.route + 1} of {len(kept.plan.routes)}"

    def tick(self) -> None:
        would_treat_twice = self.situation.count_stretches()
        self._guard_flown_legs()
        needs_new_plan = would_treat_twice or self._has_run_dry()
        if self.state is State.PATH_READY and (needs_new_plan or self._second_look.finds_more()):
            self._plan(Event.OVERTAKEN, urgent=self.situation.is_in_flight)
        self._stop_treating_while_planning()
        self._serve_request()
        if self.label != self._label_since[0]:
            self._label_since = self.label, self._clock()
        self.memory.keep(self.state, has_planned=self.adopted is not None)

    def close(self) -> None:
        self._maker.stop()
        self._second_look.watch(None)
        self.memory.close(self.state, has_planned=self.adopted is not None)
        self._solver.close()

    def _fire(self, event: Event) -> bool:
        """Move to the event's state, and end the solver's work for the old one. False if it does not count here."""
        if not self._machine.fire(event):
            return False
        self._second_look.watch(None)
        if self.state is not State.PLANNING:
            self._maker.stop()
        return True

    def _plan(self, event: Event, *, urgent: bool = False, setbacks: int = 0, kept: Proposal | None = None) -> None:
        if self._fire(event) and self.state is State.PLANNING:
            old = self.adopted
            warm_routes = (old.routes_in(self.inputs.wind), old.hotspots) if old else None
            self._maker.ask(Request(urgent, setbacks=setbacks, warm_routes=warm_routes, kept=kept))

    def _has_run_dry(self) -> bool:
        """Whether the tank is empty with more to release on this route, as after slow flight with an open valve."""
        tank, tracker = self.inputs.settings["tank"], self.progress.tracker
        if tank is None or tracker is None or self.adopted is None or self.progress.tank.used < OVERDRAWN * tank:
            return False
        ahead = [
            replace(pose, hotspot=None) if pose.hotspot in self.progress.visited else pose
            for pose in tracker.remaining()
        ]
        return not tracker.arrived and bool(route_load(ahead, self.adopted.numbered))

    def _plan_for_short_battery(self) -> None:
        self.situation.gauge.is_short = True
        if not self.situation.is_in_flight:
            self._hold()
        self._plan(Event.OVERTAKEN, urgent=self.situation.is_in_flight)

    def _hold(self, *, always: bool = False) -> None:
        self.path.withdraw(always=always)
        self._fire(Event.HELD)

    def _marked(self, poses: Sequence[Pose]) -> list[PathPoint]:
        """The poses as the follower gets them, with all that it needs to know to switch the payload."""
        inputs, altitude = self.inputs, self.inputs.settings["altitude"]
        releases = self.situation.releases(poses, self.adopted.hotspots if self.adopted else ())
        points = [
            PathPoint(
                pose.x,
                pose.y,
                altitude if pose.z is None else pose.z,
                pose.yaw,
                pose.hotspot is not None,
                pose.treating,
                leeway=leeway,
                any_heading=self._has_free_heading(pose),
                release=release,
            )
            for pose, leeway, release in zip(poses, inputs.dry_ground.leeways(poses), releases, strict=True)
        ]
        # With no home, a sweep may end over water.
        if points and inputs.shapes and inputs.home is None:
            points[-1] = points[-1]._replace(hovers=True)
        if self.state is State.PLANNING:
            return [point._replace(leeway=0.0) if point.treating else point for point in points]
        return points

    def _has_free_heading(self, pose: Pose) -> bool:
        """Whether the pose serves a hotspot that has a radius and no headings."""
        if pose.hotspot is None or self.adopted is None:
            return False
        hotspot = self.adopted.hotspots[pose.hotspot]
        return self.inputs.radius_of(hotspot) > 0 and not hotspot.headings

    def _stop_treating_while_planning(self) -> None:
        """A new plan treats all that was left when it was begun, so the drone flies on dry until that plan is out."""
        tracker = self.progress.tracker
        if self.state is not State.PLANNING or not self.path.treats or tracker is None or self.progress.pose is None:
            return
        if self.situation.odometry_missing or not self.path.trim(tracker):
            self.path.withdraw()

    def _retire_path(self) -> None:
        """Withdraw a flown route, but leave its end out for a drone that is still landing."""
        tracker = self.progress.tracker
        is_landing = self.state in _AT_END and self.situation.may_be_landing
        if not (is_landing and tracker and self.path.is_out and not self.inputs.faults and self.path.trim(tracker)):
            self.path.withdraw()

    def _take_goals(self, hotspots: Sequence[Hotspot]) -> None:
        is_over = self.state in (State.SPENT, State.FINISHED)
        self.progress.take_goals(hotspots, self.inputs.shapes, self.progress.pose is not None and not is_over)
        self.inputs.overrule_faults()
        # If the odometry is still bad, its next message says so before planning starts.
        self.failure = self.situation.odometry.fault = None
        self._plan(Event.NEW_HOTSPOTS)
        self._retire_path()
        if (resumption := self.memory.resume()) is not None:
            self._fire(resumption)

    def _take_terms(self) -> None:
        self._plan(Event.NEW_TERMS)
        if self.state not in (State.SPENT, State.FINISHED) or self.inputs.dry_ground.zones:
            self._retire_path()

    def _take_wind(self) -> None:
        """A new wind makes no leg unsafe to fly. So a drone on its route flies on, with each leeway measured anew."""
        tracker, situation = self.progress.tracker, self.situation
        is_on_route = self.path.is_out and situation.is_in_flight and not situation.odometry_missing
        self._plan(Event.NEW_TERMS, urgent=is_on_route)
        if is_on_route and self.state is State.PLANNING and tracker and self.path.trim(tracker):
            # Of the hotspots ahead, the new wind alone says which stay dry.
            self.progress.dry_visits &= self.progress.visited
            self.progress.dry_visits.update(self.inputs.dry_ground.dry_visits(self.path.poses))
        else:
            self._retire_path()

    def _review_world(self, old: World, new: World) -> None:
        tracker = self.progress.tracker
        if self.path.is_out and tracker and self.path.is_blocked_ahead(new, tracker):
            self._give_up_path()
        elif self.state is State.IDLE:
            self._plan(Event.OVERTAKEN)
        self._maker.review_world(old, new)

    def _guard_flown_legs(self) -> None:
        """Take a blocked leg behind the drone out of the Path before any follower could fly it again."""
        tracker, position = self.progress.tracker, self.progress.position
        if not self.path.is_blocked_behind or tracker is None or position is None:
            return
        if self.situation.odometry_missing not in (None, "steady odom"):
            self._give_up_path()
        elif self.state in _AT_END:
            self._retire_path()
        elif self.path.could_be_flown_again(position) and not self.path.trim(tracker):
            self._give_up_path()

    def _give_up_path(self) -> None:
        """Withdraw a blocked Path, and plan anew unless it has been flown."""
        self.path.withdraw()
        if self.state not in _AT_END and self.adopted is not None:
            is_setback = self._clock() - self._path_time < SHORT_LIFE
            self._plan(Event.BLOCKED, urgent=True, setbacks=self.adopted.setbacks + 1 if is_setback else 0)

    def _react(self, sighting: Sighting | None) -> None:
        if sighting is Sighting.ARRIVED:
            self._end_route()
        elif sighting is Sighting.ASTRAY and self._fire(Event.LEFT_ROUTE):
            self._hold()
        elif sighting is Sighting.STOPPED_ELSEWHERE:
            self._hold()
            self._plan(Event.OVERTAKEN, urgent=True)
        elif sighting is Sighting.BROKEN_OFF:
            swaps = self._is_on_battery and self.situation.is_near_home
            self._fire(Event.ROUTE_ENDED if swaps else Event.BROKEN_OFF)
            self.progress.break_off()
            self.failure = None
            self._hold()
        elif sighting is Sighting.DONE_WITH_PATH:
            # A follower that restarts after the battery swap must not find this route latched.
            self.path.withdraw()

    def _end_route(self) -> None:
        self._fire(Event.ARRIVED)
        if self._has_more_to_fly() and (self.state is State.PATH_READY or self._is_on_battery):
            self._fire(Event.ROUTE_ENDED)
        elif self.state is State.PATH_READY:
            self._end_mission(Event.LAST_SORTIE_ENDED if self._is_on_battery else Event.MISSION_ENDED)

    def _end_mission(self, event: Event) -> None:
        self._fire(event)
        self.progress.end_mission()

    @property
    def _is_on_battery(self) -> bool:
        return self.inputs.has_sortie_limit or self.situation.gauge.is_short

    def _allows_route_after(self, routes_flown: int) -> bool:
        most = self.inputs.settings["max_routes"]
        return most is None or routes_flown < most

    def _has_more_to_fly(self) -> bool:
        if not self._machine.plan_stands or self.adopted is None or not self.adopted.is_last:
            return True
        has_room = self._allows_route_after(self.progress.routes_flown + self.progress.arrived)
        return has_room and bool(self.progress.passed_over() or (self._is_on_battery and self.progress.is_in_debt()))

    def _upcoming(self) -> Proposal | None:
        """The plan's next route, unless what is left is better planned anew."""
        proposal, world = self.adopted, self.inputs.world
        if (
            not self._machine.plan_stands
            or proposal is None
            or proposal.is_last
            or proposal.is_makeshift
            or self.progress.is_in_debt()
        ):
            return None
        is_hemmed_in = "unreachable" in self.progress.left_out.values() or bool(proposal.blocked_shapes)
        may_reach_more = world != proposal.check.world and is_hemmed_in
        upcoming = replace(proposal, route=proposal.route + 1)
        return None if may_reach_more or proposal.check.blocks([upcoming.flown], world) else upcoming

    def _swap_battery(self) -> None:
        self.progress.end_route()
        if self.inputs.settings["problem"] == "tour":
            self.situation.gauge.swap()

    def _serve_request(self) -> None:
        outcome = self._maker.poll()
        if isinstance(outcome, Proposal):
            self._adopt(outcome)
        elif outcome is not None:
            self._fire(Event.PLAN_FAILED)
            self._hold()
            self._watch.note_failure()
            if str(outcome) != str(self.failure):
                self._outputs.error(outcome)
            self.failure = outcome

    def _adopt(self, proposal: Proposal) -> None:
        self.adopted, self.failure, self.complaint = proposal, None, None
        if proposal.plan.routes:
            first, datum = proposal.plan.routes[0].poses[0], self.inputs.datum
            datum.fixed = datum.place(self.inputs.home) or Point(first.x, first.y)
        self.progress.take_plan(proposal.plan.routes[proposal.route :], proposal.plan.skipped)
        if proposal.route == 0:
            self.progress.treatment.take_plan(proposal.falls_short)
        if not proposal.plan.routes or self.situation.is_pointless(proposal.flown):
            self._stay_on_the_ground(proposal)
        elif not self._begin(proposal):
            return
        self._outputs.report(proposal.plan, proposal.route, self.progress)

    def _stay_on_the_ground(self, proposal: Proposal) -> None:
        if not proposal.is_last:
            # What is left of this battery reaches no hotspot.
            self._fire(Event.ROUTE_ENDED)
        elif self.progress.routes_flown or self.progress.visited or self.progress.treatment.tracks:
            self._end_mission(Event.MISSION_ENDED)
        else:
            self._fire(Event.NOTHING_TO_FLY)
        self._hold(always=True)

    def _begin(self, proposal: Proposal) -> bool:
        """Put the route out, unless the battery is too short for it."""
        situation = self.situation
        self.progress.begin(proposal.flown, proposal.mission, self.inputs.dry_ground.dry_visits(proposal.flown.poses))
        situation.begin_route()
        if not proposal.is_makeshift:
            situation.gauge.expect(proposal.flown, proposal.mission)
            if situation.must_come_home_sooner():
                self._hold()
                self._plan_for_short_battery()
                return False
        self._fire(Event.PLANNED)
        self._path_time = self._clock()
        self._second_look.watch(proposal)
        self.path.put_out(proposal.flown.poses, proposal.check)
        return True
