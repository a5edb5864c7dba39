"""One solve from mission to last plan. It runs on a thread of its own, while the caller watches the clock."""

from __future__ import annotations

import atexit
import threading

from turncost_planner.model.errors import SolverError
from turncost_planner.model.mission import Mission
from turncost_planner.planning.first_routes import as_sites
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.ordering import Options, Ordering
from turncost_planner.planning.preload import KernelWatch
from turncost_planner.planning.problem import Problem, free_space_of
from turncost_planner.planning.sweep_incumbent import SweepIncumbent
from turncost_planner.planning.sweep_rounds import SweepRounds
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.highs.process import SolverProcess

_MOST_SECONDS_TO_WIND_DOWN = 30


class Solve:
    """One solve and what the caller's thread may see of it.

    `start` begins the work. Other threads may read `incumbent`, `error`, `kernels` and `finished`, and call `stop`.
    """

    def __init__(self, mission: Mission, options: Options, clock: Clock):
        self._mission, self._options, self._clock, self._process = mission, options, clock, SolverProcess()
        self.incumbent: Incumbent | SweepIncumbent | None = None
        self.error: BaseException | None = None
        self.kernels = KernelWatch()
        self.finished = threading.Event()

    def start(self) -> None:
        # A daemon, so that compiling the kernels cannot hold up a program's end.
        threading.Thread(target=self._run, name="turncost-solve", daemon=True).start()

    def _run(self) -> None:
        try:
            self.kernels.load()
            _under_way.add(self)
            self._solve()
        except Stopped:
            pass
        except BaseException as error:
            if isinstance(error, SolverError) and self.incumbent is not None and self.incumbent.has_plan:
                self.incumbent.record_solver_error(error)
            else:
                self.error = error
        finally:
            self.stop()
            self.finished.set()
            _under_way.discard(self)

    def stop(self) -> None:
        self._clock.stop()
        self._process.release()

    def wind_down(self) -> None:
        """If the solve has been stopped, wait for it to notice."""
        if self._clock.is_stopped():
            self.finished.wait(_MOST_SECONDS_TO_WIND_DOWN)

    def _solve(self) -> None:
        mission, options, clock = self._mission, self._options, self._clock
        space = free_space_of(mission, clock.cancel_point, options.cores)
        if mission.shapes:
            rounds = SweepRounds(mission, space, options, self._process, clock)
            self.incumbent = rounds.incumbent
            rounds.run()
            return
        problem = Problem(mission, space, options.strict, clock.cancel_point, cores=options.cores)
        ordering = Ordering(problem, options, self._process, clock)
        self.incumbent = ordering.incumbent
        ordering.begin(as_sites(ordering.problem, options.warm_start))
        ordering.solve()


_under_way: set[Solve] = set()


@atexit.register
def _wind_down_solves() -> None:
    """Python ends daemon threads at exit, which aborts the process if one is within a C++ library."""
    for solve in list(_under_way):
        solve.wind_down()
