"""The library's entry points. The calling thread only watches the clock, so no solver can make it late."""

from __future__ import annotations

import atexit
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from turncost_planner.kernels.threads import available_cores
from turncost_planner.model.errors import CancelledError, InputError, SolverError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route
from turncost_planner.model.settings import SOLVE_SETTINGS
from turncost_planner.model.sortie_limits import has_sortie_limit
from turncost_planner.model.trace import Trace
from turncost_planner.planning import tuning
from turncost_planner.planning.first_routes import WarmStart, as_sites
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.preload import KernelWatch, load_kernels
from turncost_planner.planning.problem import free_space_of, make_problem
from turncost_planner.planning.strategies import Options, Strategies
from turncost_planner.planning.sweep_rounds import SweepRounds
from turncost_planner.planning.verification import with_warnings
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.exact.reference import require_small
from turncost_planner.solvers.highs.process import SolverProcess

_POLL_SECONDS = 0.02
_PROGRESS_SECONDS = 0.2
_MOST_SECONDS_TO_WIND_DOWN = 30
_LATE = "the first valid plan came after the time budget"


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
    leave_slivers: bool = False,
) -> Plan:
    """The best verified plan found within `time_budget` seconds of this call, or the first one if that is later.

    `work_limit` replaces the clock and makes the plan repeatable. `warm_start` lists routes, each as hotspot indices
    or as a `Route` of an earlier plan. `on_progress` gets each better plan or bound, and `cancel` is polled,
    both on the calling thread. With `leave_slivers`, the thin gaps between `treated` swaths get no passes, even if
    an area then lacks its coverage.
    """
    began = time.monotonic()
    given = {"solver": solver, "time_budget": time_budget, "seed": seed, "work_limit": work_limit, "cores": cores}
    checked = {name: SOLVE_SETTINGS[name].check(value) for name, value in given.items()}
    check_solver_fits(mission, solver)
    cores = min(checked["cores"] or available_cores(), available_cores())
    warm = WarmStart.checked(mission, warm_start)
    options = Options(solver, checked["seed"], cores, strict, warm, reference_solver, leave_slivers)
    deadline = began + checked["time_budget"] if work_limit is None else math.inf
    solve = _Solve(mission, options, began, deadline, checked["work_limit"])
    solve.start()
    reported, report_after = None, began
    try:
        while not solve.finished.wait(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0.002))):
            best, now = solve.incumbent.plan, time.monotonic()
            is_cancelled = cancel is not None and cancel()
            if best is None:
                if is_cancelled:
                    raise CancelledError("planning was cancelled before there was a plan")
            elif is_cancelled or now >= deadline:
                break
            elif on_progress is not None and best is not reported and now >= report_after:
                reported, report_after = best, now + _PROGRESS_SECONDS
                on_progress(solve.latest_plan())
        if solve.error is not None:
            raise solve.error
        return solve.latest_plan()
    finally:
        solve.stop()


def warm_up(mission: Mission | None = None) -> None:
    """Load the compiled kernels, compiling them the first time ever, and start the solver process.

    With a `mission`, the kernels that it does not need may be left for later.
    """
    process = SolverProcess()
    try:
        process.start()
        load_kernels(mission)
        process.call(lambda: None, "highs.calls.ready")
    finally:
        process.release()


def check_solver_fits(mission: Mission, solver: str) -> None:
    """Refuse a mission that this solver cannot take."""
    if not isinstance(mission, Mission):
        raise InputError(
            f"the mission must be a Mission, not {type(mission).__name__}; load_mission reads one from a file"
        )
    if solver != "auto" and (has_sortie_limit(mission) or (mission.max_routes or 1) > 1):
        raise InputError(
            f"solver {solver} plans one route of any length: use auto for range, endurance, tank and max_routes"
        )
    if solver == "reference":
        free = tuning.ORIENTATIONS_FOR_A_NAMED_SOLVER if mission.has_radius else len(mission.hotspots)
        default = mission.orientations or free
        require_small(2 * sum(len(hotspot.headings) or default for hotspot in mission.hotspots))


class _Solve:
    """One solve on a thread of its own, and what the caller's thread may see of it.

    `start` begins the work. Other threads may read `incumbent`, `error` and `finished`, and call the public methods.
    """

    def __init__(self, mission: Mission, options: Options, began: float, deadline: float, work_limit: float | None):
        self._mission, self._options, self._deadline = mission, options, deadline
        self._clock, self._process, self._kernels = Clock(deadline, work_limit), SolverProcess(), KernelWatch()
        self.incumbent = incumbent = Incumbent()
        self._trace = Trace(lambda: incumbent.plan, "kernels", began)
        self.error: BaseException | None = None
        self._solver_error: str | None = None
        self.finished = threading.Event()

    def start(self) -> None:
        # A daemon, so that compiling the kernels cannot hold up a program's end.
        threading.Thread(target=self._run, name="turncost-solve", daemon=True).start()

    def latest_plan(self) -> Plan:
        """The best plan, of which there must be one, with what is known of the solve so far."""
        found, found_at = self._trace.traced_plan(), self.incumbent.first_found_at
        found = replace(found, solver=self._options.solver, solver_error=self._solver_error or found.solver_error)
        if found_at is not None and found_at > self._deadline:
            found = with_warnings(replace(found, late=True), _LATE)
        # Counted work leaves compiling out, and its plans must repeat.
        return found if self._clock.counts_work else with_warnings(found, *self._kernels.warnings())

    def stop(self) -> None:
        self._clock.stop()
        self._process.release()

    def wind_down(self) -> None:
        """If the solve has been stopped, wait for it to notice."""
        if self._clock.is_stopped():
            self.finished.wait(_MOST_SECONDS_TO_WIND_DOWN)

    def _run(self) -> None:
        try:
            self._kernels.load(self._mission)
            _under_way.add(self)
            self._solve()
        except Stopped:
            pass
        except BaseException as error:
            if isinstance(error, SolverError) and self.incumbent.plan is not None:
                self._solver_error = str(error)
            else:
                self.error = error
        finally:
            self.stop()
            self.finished.set()
            _under_way.discard(self)

    def _solve(self) -> None:
        mission, options, clock, begin_stage = self._mission, self._options, self._clock, self._trace.begin
        begin_stage("free space")
        space = free_space_of(mission, clock.cancel_point, options.cores)
        begin_stage("first plan")
        if mission.has_radius:
            # Imported late, so that a mission without a radius does not wait for it.
            from turncost_planner.planning.radius.solve import RadiusSolve

            RadiusSolve(mission, space, options, self._process, clock, self.incumbent, begin_stage).run()
            return
        if mission.shapes:
            SweepRounds(mission, space, options, self._process, clock, self.incumbent, begin_stage).run()
            return
        problem = make_problem(mission, space, options.strict, clock.cancel_point, cores=options.cores)
        strategies = Strategies(problem, options, self._process, clock, self.incumbent, begin_stage)
        strategies.begin(as_sites(strategies.problem, options.warm_start.orders))
        strategies.solve()


_under_way: set[_Solve] = set()


@atexit.register
def _wind_down_solves() -> None:
    """Python ends daemon threads at exit, which aborts the process if one is within a C++ library."""
    for solve in list(_under_way):
        solve.wind_down()
