"""The library's entry points. The calling thread only watches the clock, so no solver can make it late."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral

from turncost_planner.kernels.threads import available_cores
from turncost_planner.model.errors import CancelledError, InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route
from turncost_planner.model.settings import SOLVE_SETTINGS
from turncost_planner.planning.ordering import Options
from turncost_planner.planning.preload import load_kernels
from turncost_planner.planning.solve import Solve
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.exact.reference import require_small
from turncost_planner.solvers.highs.process import SolverProcess

_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 0.2


def plan(
    mission: Mission,
    time_budget: float = SOLVE_SETTINGS["time_budget"].default,
    *,
    solver: str = "auto",
    seed: int = 0,
    work_limit: float | None = None,
    cores: int | None = None,
    strict: bool = False,
    warm_start: Sequence[Sequence[int] | Route] | None = None,
    on_progress: Callable[[Plan], None] | None = None,
    cancel: Callable[[], bool] | None = None,
    reference_solver: str = "highs",
) -> Plan:
    """The best verified plan found within `time_budget` seconds of this call, or the first one if that is later.

    `work_limit` replaces the clock and makes the plan repeatable. `warm_start` lists routes, each as hotspot indices
    or as a `Route` of an earlier plan. `on_progress` gets each better plan or bound, and `cancel` is polled,
    both on the calling thread.
    """
    began = time.monotonic()
    given = {"solver": solver, "time_budget": time_budget, "seed": seed, "work_limit": work_limit, "cores": cores}
    checked = {name: SOLVE_SETTINGS[name].check(value) for name, value in given.items()}
    check_solver_fits(mission, solver)
    cores = min(checked["cores"] or available_cores(), available_cores())
    orders, earlier = _checked_routes(mission, warm_start)
    options = Options(solver, checked["seed"], cores, strict, orders, reference_solver, earlier)
    deadline = began + checked["time_budget"] if work_limit is None else float("inf")
    solve = Solve(mission, options, Clock(deadline, checked["work_limit"]))

    def latest() -> Plan:
        assert solve.incumbent is not None
        found = solve.incumbent.plan(solver, time.monotonic() - began, solve.incumbent.found_at > deadline)
        # Counted work leaves compiling out, and its plans must repeat.
        return found if work_limit else replace(found, warnings=(*found.warnings, *solve.kernels.warnings()))

    solve.start()
    reported, report_after = 0, began
    try:
        while not solve.finished.wait(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0.002))):
            incumbent, now = solve.incumbent, time.monotonic()
            is_cancelled = cancel is not None and cancel()
            if incumbent is None or not incumbent.has_plan:
                if is_cancelled:
                    raise CancelledError("planning was cancelled before there was a plan")
            elif is_cancelled or now >= deadline:
                break
            elif on_progress is not None and incumbent.version != reported and now >= report_after:
                reported, report_after = incumbent.version, now + _PROGRESS_SECONDS
                on_progress(latest())
        if solve.error is not None:
            raise solve.error
        return latest()
    finally:
        solve.stop()


def warm_up() -> None:
    """Load the compiled kernels, compiling them the first time ever, and start the solver process."""
    process = SolverProcess()
    try:
        process.start()
        load_kernels()
        process.call(lambda: None, "highs.calls.ready")
    finally:
        process.release()


def check_solver_fits(mission: Mission, solver: str) -> None:
    """Refuse a mission that this solver cannot take."""
    if not isinstance(mission, Mission):
        raise InputError(
            f"the mission must be a Mission, not {type(mission).__name__}; load_mission reads one from a file"
        )
    if solver != "auto" and (mission.route_limit is not None or (mission.max_routes or 1) > 1):
        raise InputError(f"solver {solver} plans one route of any length: use auto for range, endurance and max_routes")
    if solver == "reference":
        default = mission.orientations or len(mission.hotspots)
        require_small(2 * sum(len(hotspot.headings) or default for hotspot in mission.hotspots))


def _checked_routes(
    mission: Mission, routes: Sequence[Sequence[int] | Route] | None
) -> tuple[list[list[int]], list[Route]]:
    """Each route's hotspots, and the routes that have poses if any of them treats."""
    try:
        given = list(() if routes is None else routes)
        listed = [
            [pose.hotspot for pose in own.poses if pose.hotspot is not None] if isinstance(own, Route) else list(own)
            for own in given
        ]
    except TypeError:
        raise InputError("warm_start must be a list of routes, each a list of hotspot indices or a Route") from None
    for index in (index for route in listed for index in route):
        if not isinstance(index, Integral) or not 0 <= index < len(mission.hotspots):
            raise InputError(f"warm_start names hotspot {index!r}, but the mission has {len(mission.hotspots)}")
    flown = [own for own in given if isinstance(own, Route)]
    return listed, flown if any(pose.treating for own in flown for pose in own.poses) else []
