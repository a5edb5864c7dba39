"""When to plan, what to publish and when to hold. It runs on one thread."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from turncost_planner.model.errors import CancelledError, InputError, PlannerError
from turncost_planner.model.mission import Start
from turncost_planner.model.result import Plan, Route
from turncost_planner.onboard.supervisor.attempt import Attempt, Request
from turncost_planner.onboard.supervisor.inputs import PlannerInputs, World
from turncost_planner.onboard.supervisor.progress import MissionProgress
from turncost_planner.onboard.supervisor.route_tracker import RestDetector
from turncost_planner.onboard.supervisor.solver_thread import SolverThread

# Inputs come in bursts. Waiting this long saves a false start on half of them.
SETTLE = 0.1
# A path that is blocked sooner than this after it went out counts as a setback.
SHORT_LIFE = 2.0


class Outputs(Protocol):
    def path(self, route: Route | None) -> None: ...
    def preview(self, route: Route) -> None: ...
    def report(self, plan: Plan, route: int, progress: MissionProgress) -> None: ...
    def error(self, error: PlannerError) -> None: ...


class Supervisor:
    """Call `review` after each change to the inputs, and `tick` often."""

    def __init__(self, inputs: PlannerInputs, outputs: Outputs, solver: SolverThread, clock: Callable[[], float]):
        self.inputs = inputs
        self.progress = MissionProgress()
        self.plan: Plan | None = None
        self.route = 0
        self.failure: PlannerError | None = None
        self.complaint: InputError | None = None
        self._outputs, self._solver, self._clock = outputs, solver, clock
        self._request: Request | None = None
        self._running: Attempt | None = None
        self._adopted: Attempt | None = None
        self._previewed: Plan | None = None
        # A plan stands until something outdates it, even after its route has been flown and withdrawn.
        self._path_is_out = self._plan_stands = False
        self._rest = RestDetector()
        self._path_time = -math.inf
        self._seen = inputs.snapshot()._replace(hotspots=None)
        self.review()

    @property
    def state(self) -> str:
        if not self._solver.ready:
            return "starting"
        if self._running is not None:
            return "planning"
        if self._between_routes:
            return "between_routes"
        if self._request is not None or self.inputs.hotspots is None:
            return "waiting" if self.inputs.missing() else "planning"
        if self.progress.arrived:
            return "finished"
        return "path_ready" if self._path_is_out else "holding"

    @property
    def due(self) -> float | None:
        """When the plan that is wanted begins or began, if nothing is missing for it."""
        request = self._running.request if self._running else self._request
        return None if request is None or request.since is None else request.since + (0 if request.urgent else SETTLE)

    @property
    def plan_is_current(self) -> bool:
        """Whether the indices in `plan` are those of the newest hotspots."""
        return self._adopted is not None and self._adopted.hotspots == self.inputs.hotspots

    def review(self) -> None:
        old, new = self._seen, self.inputs.snapshot()
        self._seen = new
        if new.hotspots != old.hotspots:
            self.progress.take_hotspots(new.hotspots or (), self.progress.pose is not None and not self._finished)
            self.inputs.overrule_faults()
            # If the odometry is still bad, its next message says so before planning starts.
            self.failure = self.inputs.odometry_fault = None
            self._hold()
            self._ask()
        elif new.terms != old.terms:
            self._outdate()
        elif new != old and self.failure and not (self._cancelled or self._request or self._running):
            self._ask(urgent=self.progress.tracker is not None)
        elif new.world != old.world:
            self._review_world(old.world, new.world)
        self.tick()

    def refuse(self, part: str, error: InputError) -> None:
        """Part of the inputs is unknown now, so the path cannot be vouched for."""
        known = self.inputs.faults.get(part)
        self.inputs.faults[part] = error
        if str(known) != str(error):
            self._outdate()
            self._outputs.error(error)

    def dismiss(self, error: InputError) -> None:
        """Tell of a bad message that takes nothing from the inputs. It stands until the next plan."""
        self.complaint = error.with_traceback(None)
        self._outputs.error(error)

    def move(self, pose: Start, height: float, time: float) -> None:
        """`time` is the drone's own, which may be simulated."""
        self.inputs.odometry_fault = None
        self.progress.move(pose, self.inputs.settings["visit_radius"])
        if not self.progress.arrived:
            self._rest.reset()
        elif self._rest.update((pose.x, pose.y, height), time) and self._path_is_out:
            # It has landed. A follower that restarts after the battery swap must not find this route latched.
            self._outputs.path(None)
            self._path_is_out = False

    def refuse_odometry(self, error: InputError) -> None:
        """It is reported once and holds back new plans, but leaves a safe path out."""
        if self.inputs.odometry_fault is None:
            self._outputs.error(error)
        self.inputs.odometry_fault = error

    def replan(self) -> tuple[bool, str]:
        if self._between_routes:
            return False, "this route has been flown: call next_route"
        self.inputs.overrule_faults()
        if missing := self.inputs.missing():
            return False, f"waiting for {' and '.join(missing)}"
        self.failure = None
        self._ask(urgent=True)
        self.tick()
        return True, "planning"

    def cancel(self) -> tuple[bool, str]:
        self._stop_planning()
        self._hold(always=True)
        self.failure = CancelledError("cancelled: call replan or send new hotspots to go on")
        self._outputs.error(self.failure)
        return True, "holding"

    def next_route(self) -> tuple[bool, str]:
        if self.plan is None or self._adopted is None or self._running is not None:
            return False, "there is no plan yet"
        mission, position = self._adopted.job.mission, self.progress.position
        away = math.dist(position, mission.home) if position and mission.home else 0.0
        if away > 2 * self.inputs.settings["visit_radius"]:
            return False, f"the drone is {away:.1f} m from home"
        if self._plan_stands and not self._has_more_routes:
            if self._between_routes:
                self.progress.end_route()
                self._hold()
            return False, "that was the last route"
        self.progress.end_route()
        upcoming = self.plan.routes[self.route + 1 : self.route + 2]
        if self._plan_stands and not self._adopted.route_check.blocks(upcoming, self.inputs.world):
            self._publish(self.plan, self.route + 1, self._adopted)
            return True, f"route {self.route + 1} of {len(self.plan.routes)}"
        self._hold()
        if self.progress.routes_flown >= (self.inputs.settings["max_routes"] or math.inf):
            self._stop_planning()
            return False, "max_routes have been flown"
        self.failure = None
        self._ask()
        return True, "planning the routes that are left"

    def tick(self) -> None:
        if self._running is not None:
            self._follow(self._running)
        request = self._request
        if request is None:
            return
        if not self._solver.ready or self.inputs.missing() or self._between_routes:
            request.since = None
            return
        request.since = self._clock() if request.since is None else request.since
        if self.due is not None and self._clock() >= self.due:
            self._request = self._previewed = None
            try:
                self._running = Attempt(request, self.inputs, self.progress, self._clock())
            except InputError as error:
                self._fail(error)
            else:
                self._solver.submit(self._running.job)

    def close(self) -> None:
        self._stop_planning()
        self._solver.close()

    @property
    def _cancelled(self) -> bool:
        return isinstance(self.failure, CancelledError)

    @property
    def _has_more_routes(self) -> bool:
        return self.plan is not None and self.route + 1 < len(self.plan.routes)

    @property
    def _finished(self) -> bool:
        return self.progress.arrived and not self._has_more_routes

    @property
    def _between_routes(self) -> bool:
        """Somebody may have their hands on the battery, so nothing new goes out before `next_route`."""
        on_battery = self._adopted is not None and self._adopted.job.mission.route_limit is not None
        return self.progress.arrived and (self._has_more_routes or on_battery)

    def _ask(self, *, urgent: bool = False, setbacks: int = 0) -> None:
        # A stream of changes must not put off the start for ever.
        since = self._request.since if self._request and not urgent else None
        self._stop_planning()
        warm_routes = (self.plan.routes[self.route :], self._adopted.hotspots) if self.plan and self._adopted else None
        self._request = Request(urgent, since, setbacks, warm_routes=warm_routes)

    def _stop_planning(self) -> None:
        if self._running is not None:
            self._running.job.cancelled = True
        self._running = self._request = None

    def _hold(self, *, always: bool = False) -> None:
        if self._path_is_out or always:
            self._outputs.path(None)
        self._path_is_out = self._plan_stands = False

    def _outdate(self) -> None:
        """Withdraw the path and plan again, unless that would launch a drone that was stopped or is done."""
        at_rest = (
            self._cancelled or self._finished or (self.progress.tracker is None and self.progress.routes_flown > 0)
        )
        if self._request or self._running or not at_rest:
            self._hold()
            self._ask()

    def _review_world(self, old: World, new: World) -> None:
        tracker, adopted = self.progress.tracker, self._adopted
        if self._path_is_out and tracker and adopted and not tracker.arrived:
            if adopted.route_check.blocks_rest_of(tracker, new):
                self._hold()
                short_lived = self._clock() - self._path_time < SHORT_LIFE
                self._ask(urgent=True, setbacks=adopted.request.setbacks + 1 if short_lived else 0)
        elif self.state == "holding" and self.plan and not self.plan.routes and not self._cancelled:
            self._ask()
        if self._running is None:
            return
        if any(now and not before for before, now in zip(old, new, strict=True)):
            self._ask(urgent=self._running.request.urgent)
        elif (best := self._running.job.best) and self._running.is_blocked(best, new):
            self._retry(self._running, best)

    def _follow(self, attempt: Attempt) -> None:
        outcome = attempt.job.outcome
        latest = outcome or attempt.job.best
        if latest is None or (outcome is None and latest is self._previewed):
            return
        world = self.inputs.world
        # What an older map ruled out may be possible now. One more try finds out; more could go on for ever.
        second_look = world != attempt.route_check.world and not attempt.request.retried
        if isinstance(latest, PlannerError):
            self._running = None
            self._retry(attempt, None) if second_look else self._fail(latest)
        elif attempt.is_blocked(latest, world):
            self._retry(attempt, latest)
        elif outcome is None:
            if latest.routes and (self._previewed is None or latest.routes != self._previewed.routes):
                self._outputs.preview(latest.routes[0])
            self._previewed = latest
        elif second_look and any(skip.reason == "unreachable" for skip in latest.skipped):
            self._retry(attempt, latest)
        elif attempt.is_out_of_reach(self.progress.position, world, self.inputs.settings["visit_radius"]):
            self._hold()
            self._retry(attempt, latest)
        else:
            self._running = self.failure = self.complaint = None
            self._publish(attempt.finished(latest, world), 0, attempt)

    def _retry(self, attempt: Attempt, plan: Plan | None) -> None:
        """Try again on the newest world, within the first deadline."""
        request = attempt.request
        late = attempt.job.outcome is not None or self._clock() > attempt.deadline
        warm_routes = (plan.routes, attempt.job.mission.hotspots) if plan else request.warm_routes
        self._stop_planning()
        self._request = replace(request, setbacks=request.setbacks + late, retried=True, warm_routes=warm_routes)

    def _fail(self, error: PlannerError) -> None:
        self._hold()
        if str(error) != str(self.failure):
            self._outputs.error(error)
        self.failure = error

    def _publish(self, plan: Plan, route: int, attempt: Attempt) -> None:
        self.plan, self.route, self._adopted = plan, route, attempt
        if plan.routes:
            self.progress.begin(plan.routes[route], attempt.job.mission, attempt.midair and route == 0)
        self._path_is_out = self._plan_stands = bool(plan.routes)
        self._path_time = self._clock()
        self._outputs.path(plan.routes[route] if plan.routes else None)
        self._outputs.report(plan, route, self.progress)
