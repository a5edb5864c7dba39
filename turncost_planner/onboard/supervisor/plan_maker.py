"""Serving a request for a plan: solving, and trying again until the result is clear and begins at the drone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from turncost_planner.model.errors import CancelledError, InputError, PlannerError, SolverError, UnreachableError
from turncost_planner.model.result import Plan, Route
from turncost_planner.onboard.supervisor.attempt import Attempt, LeadIn, Request, Solver
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.onboard.supervisor.joining import (
    Proposal,
    begins_at,
    from_height,
    led_in,
    spliced,
    turned_towards,
)
from turncost_planner.onboard.supervisor.route_check import is_free
from turncost_planner.onboard.supervisor.situation import Situation

# Inputs come in bursts. Waiting this long saves a false start on half of them.
SETTLE = 0.1
# A plan leaves out what has been treated when it begins, so it waits up to this long for the payload to go off.
PAYLOAD_SETTLE = 0.4
# A solve is ended after this many times its budget, and these seconds more.
WATCHDOG_FACTOR, WATCHDOG_SECONDS = 10, 60.0
OVERDUE = "the solver did not end in time, and was stopped"

Outcome = Proposal | PlannerError | None


class PlanMaker:
    """`hold` is called when the drone must stop for a plan to catch up with it."""

    def __init__(
        self,
        situation: Situation,
        solver: Solver,
        clock: Callable[[], float],
        preview: Callable[[Route], None],
        hold: Callable[[], None],
    ) -> None:
        self._situation, self._solver, self._clock = situation, solver, clock
        self._preview, self._hold = preview, hold
        self._request: Request | None = None
        self._running: Attempt | LeadIn | None = None
        self._previewed: Plan | None = None
        self._began = clock()

    @property
    def is_running(self) -> bool:
        return self._running is not None

    @property
    def due(self) -> float | None:
        """When the plan that is wanted begins or began, if nothing is missing for it."""
        request = self._running.request if self._running else self._request
        if request is None or request.since is None:
            return None
        if self._running is None and self._situation.progress.shapes and self._situation.payload.best.is_on:
            return request.since + PAYLOAD_SETTLE
        return request.since + (0 if request.urgent or request.kept else SETTLE)

    def ask(self, request: Request) -> None:
        # A stream of changes must not put off the start for ever.
        since = self._request.since if self._request and not request.urgent else None
        self.stop()
        self._request = replace(request, since=since)

    def stop(self) -> None:
        if self._running is not None:
            self._running.job.cancelled = True
        self._running = self._request = None

    def review_world(self, old: World, new: World) -> None:
        attempt = self._running
        if self._request is not None:
            self._request.cut_off = frozenset()
        if not isinstance(attempt, Attempt):
            return
        if any(now and not before for before, now in zip(old, new, strict=True)):
            self.ask(Request(attempt.request.urgent, warm_routes=attempt.request.warm_routes))
        elif (best := attempt.job.best) and attempt.is_blocked(best, new):
            self._retry(attempt, best, is_setback=True)

    def poll(self) -> Outcome:
        """The plan to publish, or why there is none, once the request is served."""
        outcome = None
        if self._running is not None:
            if self._clock() > self._began + WATCHDOG_SECONDS + WATCHDOG_FACTOR * self._running.budget:
                self._running.job.cancelled = True
            running = self._running
            outcome = self._follow(running) if isinstance(running, Attempt) else self._follow_lead_in(running)
        if outcome is None and self._request is not None:
            outcome = self._start(self._request)
        if outcome is not None:
            self.stop()
        return outcome

    def _start(self, request: Request) -> Outcome:
        if not self._solver.ready or self._situation.missing():
            request.since = None
            return None
        request.since = self._clock() if request.since is None else request.since
        if self.due is None or self._clock() < self.due:
            return None
        self._request = self._previewed = None
        if request.kept is not None:
            return self._join(request, request.kept)
        try:
            self._run(Attempt(request, self._situation, self._clock()))
        except InputError as error:
            return error
        return None

    def _run(self, work: Attempt | LeadIn) -> None:
        self._running, self._began = work, self._clock()
        self._solver.submit(work.job)

    def _follow(self, attempt: Attempt) -> Outcome:
        outcome, world, pose = attempt.job.outcome, self._situation.inputs.world, self._situation.progress.pose
        latest = outcome or attempt.job.best
        if latest is None or (outcome is None and latest is self._previewed and (attempt.had_pose or not pose)):
            return None
        # What an older map ruled out may be possible now. One more try finds out; more could go on for ever.
        second_look = world != attempt.route_check.world and not attempt.request.retried
        if isinstance(latest, CancelledError):
            return SolverError(OVERDUE)
        if isinstance(latest, PlannerError):
            return self._retry(attempt, None, is_setback=True) if second_look else latest
        if attempt.is_blocked(latest, world):
            return self._retry(attempt, latest, is_setback=True)
        if pose and not attempt.had_pose:
            attempt.had_pose = True
            if attempt.job.mission.home and not (latest.routes and begins_at(latest.routes[0], pose, world)):
                return self._retry(attempt, latest)
        if outcome is None:
            if latest.routes and (self._previewed is None or latest.routes != self._previewed.routes):
                self._preview(attempt.in_frame(latest).routes[0])
            self._previewed = latest
            return None
        if any(skip.reason == "unreachable" for skip in latest.skipped):
            if second_look:
                return self._retry(attempt, latest, is_setback=True)
            if pose and not latest.routes and attempt.job.mission.home is None:
                return self._retry(attempt, latest, as_tour=True)
        if attempt.job.cancelled:
            latest = replace(latest, solver_error=OVERDUE)
        return self._join(attempt.request, attempt.proposal(latest, world))

    def _follow_lead_in(self, lead_in: LeadIn) -> Outcome:
        outcome, request, world = lead_in.job.outcome, lead_in.request, self._situation.inputs.world
        if isinstance(outcome, Plan):
            if joined := led_in(lead_in.proposal, outcome, lead_in.route_check):
                return self._join(request, joined, has_way_in=True)
            return self._ask_again(replace(request, as_tour=True), lead_in.proposal)
        start = lead_in.job.mission.start
        if isinstance(outcome, UnreachableError) and start and is_free(start, world, 0.0):
            if lead_in.proposal.plan.swept:
                return self._ask_again(replace(request, as_tour=True), lead_in.proposal)
            cycle = {pose.hotspot for pose in lead_in.proposal.flown.poses if pose.hotspot is not None}
            return self._ask_again(replace(request, cut_off=request.cut_off | cycle), lead_in.proposal)
        return SolverError(OVERDUE) if isinstance(outcome, CancelledError) else outcome

    def _join(self, request: Request, proposal: Proposal, *, has_way_in: bool = False) -> Outcome:
        """The proposal, if its route is clear and can be made to begin at the drone. Otherwise more work is started."""
        progress, world = self._situation.progress, self._situation.inputs.world
        pose, is_stale = progress.pose, bool(self._situation.odometry_missing)
        if not proposal.plan.routes:
            return proposal
        if world != proposal.check.world and proposal.check.blocks([proposal.flown], world):
            return self._ask_again(request, proposal)
        if is_stale:
            # The plan is good, and only its start is in doubt.
            self.stop()
            self._request = replace(request, kept=None if has_way_in else proposal)
            return None
        if pose is not None and proposal.mission.home is None and not has_way_in:
            proposal = turned_towards(proposal, pose)
            if not begins_at(proposal.flown, pose, world):
                self._run(LeadIn(request, proposal, self._situation))
                return None
        z = self._situation.z_in_the_air
        if pose is None or begins_at(proposal.flown, pose, world):
            return proposal if z is None else from_height(proposal, z, world)
        if joined := spliced(proposal, pose, progress.range_used, world, z):
            return joined
        self._hold()
        return self._ask_again(request, proposal)

    def _retry(
        self, attempt: Attempt, plan: Plan | None, *, is_setback: bool = False, as_tour: bool = False
    ) -> Outcome:
        """Try again on the newest world, within the first deadline."""
        request = attempt.request
        is_late = attempt.job.outcome is not None or self._clock() > attempt.deadline
        self.stop()
        self._request = replace(
            request,
            setbacks=request.setbacks + (is_setback and is_late),
            retried=True,
            warm_routes=(plan.routes, attempt.job.mission.hotspots) if plan else request.warm_routes,
            as_tour=request.as_tour or as_tour,
        )
        return None

    def _ask_again(self, request: Request, proposal: Proposal) -> Outcome:
        self.stop()
        warm_routes = proposal.plan.routes[proposal.route :], proposal.hotspots
        self._request = replace(request, retried=True, kept=None, warm_routes=warm_routes)
        return None
