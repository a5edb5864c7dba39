"""`turncost plan` and `turncost warm-up`."""

from __future__ import annotations

import argparse
import gc
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from turncost_planner.autopilot.payload import switches_payload
from turncost_planner.cli.arguments import input_files, mission_from, values_of
from turncost_planner.cli.console import Progress, say, tell
from turncost_planner.cli.stage_table import stage_table
from turncost_planner.cli.summary import summarise
from turncost_planner.formats.write.atomic import check_writable
from turncost_planner.formats.write.flight_advice import Handover, nothing_to_switch
from turncost_planner.formats.write.saving import check_output, flight_files, is_briefing, usual_autopilot, write_plan
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import Notes
from turncost_planner.model.result import Plan
from turncost_planner.model.settings import SOLVE_SETTINGS

PROGRAM_EXTENSIONS = (".lp", ".mps")
# Loading compiled kernels takes less than this; longer means that they are being compiled.
COMPILING_SECONDS = 5.0
# Kept back from the budget for starting Python, writing JSON and exiting.
CLOSING_SECONDS = 0.3
CLOSING_SECONDS_A_HOTSPOT, CLOSING_SECONDS_A_SHAPE = 2e-5, 2.5e-4
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def warm_up_command() -> None:
    started = time.monotonic()
    _warm_up()
    print(f"ready after {time.monotonic() - started:.1f} s")


def plan_command(arguments: argparse.Namespace, started: float) -> None:
    """Read the mission, plan it, write the files and print a summary.

    `started` is when the command began, by time.monotonic(): the budget counts from there.
    """
    solving = values_of(arguments, SOLVE_SETTINGS.values())
    handover = Handover()
    with _few_collections():
        mission = mission_from(arguments, handover.warnings)
    outputs = list(dict.fromkeys(map(Path, arguments.out)))
    for path in outputs:
        _check_destination(path, mission, input_files(arguments))

    started += _warm_up(mission)
    from turncost_planner.formats.write.program_file import export_program

    programs = [path for path in outputs if path.suffix.lower() in PROGRAM_EXTENSIONS]
    for path in programs:
        # Before planning, so that a program too large to hold is refused at once, and outside the budget.
        exporting = time.monotonic()
        export_program(mission, path)
        say(f"wrote {path}")
        started += time.monotonic() - exporting

    timed = _with_autopilot(mission, outputs)
    plan = _plan(timed, solving | {"strict": arguments.strict, "reference_solver": arguments.reference_solver}, started)
    seconds = time.monotonic() - started
    tell(Notes(warnings=list(plan.warnings)))
    notes, failures, payload = Notes(), [], Drone.of(mission).payload
    # A flight file brings this warning itself.
    if payload.has_switch and not switches_payload(mission) and not any(map(usual_autopilot, outputs)):
        notes.warnings.append(nothing_to_switch(payload))
    # A briefing comes last, since it names the flight files and repeats their warnings.
    for path in sorted((path for path in outputs if path not in programs), key=is_briefing):
        # One file that fails must not cost the user the others.
        try:
            write_plan(plan, path, timed if is_briefing(path) else mission, None, None, notes, handover)
        except PlannerError as error:
            failures.append(str(error))
            handover.warnings.insert(0, f"could not write {path.name}: {error}")
    tell(notes)
    print(summarise(plan, timed, seconds), flush=True)
    if arguments.verbose:
        print(f"\n{stage_table(plan)}", flush=True)
    if failures:
        raise PlannerError("; ".join(failures))


def _with_autopilot(mission: Mission, outputs: list[Path]) -> Mission:
    """The mission, timed for the autopilot that the first flight file is usually for, unless it names one itself."""
    usual = next(filter(None, map(usual_autopilot, outputs)), None)
    return mission if Drone.of(mission).autopilot or usual is None else replace(mission, autopilot=usual)


def _check_destination(path: Path, mission: Mission, inputs: list[Path]) -> None:
    if path.suffix.lower() in PROGRAM_EXTENSIONS:
        check_writable(path)
    else:
        check_output(path, mission)
    for target in (path, *flight_files(path)):
        if target.exists() and any(target.samefile(name) for name in inputs):
            raise InputError(f"cannot write {path}: it would replace the input {target}")


def _warm_up(mission: Mission | None = None) -> float:
    """Load the planner, and return the seconds that went on compiling it."""
    notice = threading.Timer(
        COMPILING_SECONDS, say, ["still loading (the planner compiles on first use); the time budget waits"]
    )
    notice.daemon = True
    started = time.monotonic()
    notice.start()
    try:
        with _few_collections():
            from turncost_planner.planning.planner import warm_up

            # What has been imported stays, so no collection need walk it.
            gc.freeze()
            warm_up(mission)
    finally:
        notice.cancel()
    seconds = time.monotonic() - started
    return seconds if seconds >= COMPILING_SECONDS else 0.0


@contextmanager
def _few_collections() -> Iterator[None]:
    """Collect garbage seldom. Reading and loading make many objects that stay, and each collection walks them all."""
    usual = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _plan(mission: Mission, settings: dict[str, Any], started: float) -> Plan:
    from turncost_planner.planning.planner import plan

    with _interruption() as interrupted, closing(Progress(started)) as progress:

        def cancel() -> bool:
            progress.tick()
            return interrupted.is_set()

        spent = time.monotonic() - started + CLOSING_SECONDS + CLOSING_SECONDS_A_HOTSPOT * len(mission.hotspots)
        spent += CLOSING_SECONDS_A_SHAPE * len(mission.shapes)
        remaining = {"time_budget": max(0.0, settings["time_budget"] - spent)}
        result = plan(mission, **settings | remaining, on_progress=progress.update, cancel=cancel)
    if interrupted.is_set():
        say("stopped early: this is the best plan so far")
    return result


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM sets the event; a second one ends the command."""
    interrupted = threading.Event()

    def handle(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield interrupted
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
