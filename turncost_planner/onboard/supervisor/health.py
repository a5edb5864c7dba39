"""The supervisor's state as a level and a message for people."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from turncost_planner.model.errors import CancelledError, SolverError
from turncost_planner.model.omissions import name_hotspots, skip_warnings
from turncost_planner.model.result import Skipped
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.situation import GONE_SECONDS, STANDING_ERROR
from turncost_planner.onboard.supervisor.states import State

# Seconds after which a state has lasted too long. Planning has its budget on top.
PATIENCE = {"starting": 180.0, "waiting": 10.0, "planning": 10.0, "between_routes": 600.0}
STANDSTILL = 30.0
JUMP_SHOWN = 5.0


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class Health(NamedTuple):
    level: Level
    code: str
    message: str


def health_of(supervisor: Supervisor, link_warnings: Iterable[str] = ()) -> Health:
    """`link_warnings` say what is wrong with the link to the autopilot."""
    fault = next(iter(supervisor.inputs.faults.values()), supervisor.situation.odometry.fault) or supervisor.failure
    if fault is not None:
        return Health(Level.WARN if isinstance(fault, CancelledError) else Level.ERROR, fault.code, str(fault))
    if supervisor.complaint is not None:
        return Health(Level.WARN, supervisor.complaint.code, str(supervisor.complaint))
    plan = supervisor.current_plan
    solver_error = plan.solver_error if plan and supervisor.state is not State.PLANNING else None
    warnings = [
        solver_error,
        *link_warnings,
        *_flight_warnings(supervisor),
        *_ground_warnings(supervisor),
        *_payload_warnings(supervisor),
        *_hotspot_warnings(supervisor),
        *supervisor.memory.warnings,
    ]
    if message := "; ".join(dict.fromkeys(filter(None, warnings))):
        return Health(Level.WARN, SolverError.code if solver_error else "", message)
    return Health(Level.OK, "", _doing(supervisor))


def _doing(supervisor: Supervisor) -> str:
    messages = {
        "starting": "loading the kernels, which the first start ever must compile",
        "waiting": f"waiting for {' and '.join(supervisor.situation.missing()) or 'the drone to stop'}",
        "between_routes": "the route has been flown: call next_route",
    }
    return messages.get(supervisor.label, supervisor.label.replace("_", " "))


def _flight_warnings(supervisor: Supervisor) -> Iterator[str]:
    situation, state, settings = supervisor.situation, supervisor.state, supervisor.inputs.settings
    odometry, tracker = situation.odometry, situation.progress.tracker
    budget = (settings["work_limit"] or settings["time_budget"]) if supervisor.label == "planning" else 0.0
    if supervisor.label in PATIENCE and supervisor.seconds_with_label > PATIENCE[supervisor.label] + budget:
        yield f"for too long now: {_doing(supervisor)}"
    if situation.odometry_missing == "fresh odom":
        yield "odom has stopped, so nothing is planned until it is back"
    elif situation.odometry_missing or odometry.has_jumped_within(JUMP_SHOWN):
        yield "odom has jumped"
    if state is State.STRAYED:
        yield "the drone has left its route or lost its follower, and a plan will start from where it stops"
    elif state is State.STOPPED:
        yield "the flight was stopped: call replan or next_route to go on"
    elif state is State.PATH_READY and tracker is not None:
        if not situation.charge_covers(tracker):
            yield "the battery does not cover the rest of the route and the reserve"
        if situation.progress.is_under_way and odometry.seconds_at_rest > STANDSTILL + settings["hold"]:
            yield "the drone stands still on its route"


def _ground_warnings(supervisor: Supervisor) -> Iterator[str]:
    """Signs that the odometry's z does not count from the same ground as the Path's."""
    odometry = supervisor.situation.odometry
    if supervisor.inputs.terrain_files is None or (reading := odometry.last) is None:
        return
    advice = "z = 0 must be the ground at home"
    if reading.above_ground < -STANDING_ERROR:
        yield f"odom puts the drone beneath the terrain: {advice}"
    elif not odometry.has_moved and abs(reading.height) < STANDING_ERROR / 4 and reading.ground < -STANDING_ERROR:
        yield f"odom has the drone at z = 0, but the ground there is at {reading.ground:.0f} m: {advice}"


def _payload_warnings(supervisor: Supervisor) -> Iterator[str]:
    progress, payload = supervisor.progress, supervisor.situation.payload
    treatment, tracker = progress.treatment, progress.tracker
    if progress.has_wetted_dry_zone:
        yield "the payload has been on where its swath reached a dry zone"
    if supervisor.label != "finished":
        leases = {"payload": payload.commanded, "payload_state": payload.reported}
        yield from (f"{topic} has stopped" for topic, lease in leases.items() if lease.is_silent_for(GONE_SECONDS))
    if treatment.unconfirmed.tracks:
        yield "treating legs were flown with the payload's state unknown, so they are not reported as treated"
    if supervisor.label == "finished":
        has_gaps = progress.pose is not None and treatment.has_gaps
    else:
        has_gaps = tracker is not None and treatment.has_gaps_behind(tracker.progress)
    # The plan's own warnings say so, but they do not outlast a restart.
    if supervisor.label == "finished" and supervisor.adopted is None and treatment.falls_short:
        yield "the mission ended with areas or lines partly untreated: progress has the share of each"
    if has_gaps:
        yield "treating legs were left untreated: the payload was off, or the drone was off its leg or its height"


def _hotspot_warnings(supervisor: Supervisor) -> Iterator[str]:
    progress, plan = supervisor.progress, supervisor.current_plan
    tank = supervisor.inputs.settings["tank"]
    left_out = [Skipped(*each) for each in sorted(each for each in progress.left_out.items() if each[1] != "penalty")]
    yield from skip_warnings(progress.hotspots, left_out, tank)
    if missed := [skip.hotspot for skip in left_out if progress.fate(skip.hotspot) == "missed"]:
        yield f"the drone has missed {name_hotspots(progress.hotspots, missed)}"
    if plan is not None and plan.warnings and supervisor.state is not State.PLANNING:
        of_skips = skip_warnings(progress.hotspots, plan.skipped, tank)
        yield from (warning for warning in plan.warnings if warning not in of_skips)
