"""Runs the supervisor's solver jobs on a thread, one at a time, so that the node keeps answering while it plans."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any

from turncost_planner.model.errors import PlannerError
from turncost_planner.model.result import Plan
from turncost_planner.onboard.supervisor.attempt import Job
from turncost_planner.planning.planner import plan, warm_up


class SolverThread:
    """`wake` is called, on the solver's thread, whenever `ready` or a job has changed."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.ready = False
        self._wake = wake
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        # A daemon, so that compiling the kernels cannot hold up a shutdown.
        self._thread = Thread(target=self._serve, name="turncost-solver", daemon=True)
        self._thread.start()

    def submit(self, job: Job) -> None:
        self._jobs.put(job)

    def close(self) -> None:
        self._wake = lambda: None
        self._jobs.put(None)
        if self.ready:
            self._thread.join(timeout=2)

    def _serve(self) -> None:
        # If this fails, so will the first job, which has somebody to tell.
        outcome_of(warm_up)
        self.ready = True
        self._wake()
        for job in iter(self._jobs.get, None):
            if not job.cancelled:
                self._run(job)

    def _run(self, job: Job) -> None:
        def note(best: Plan) -> None:
            job.best = best
            self._wake()

        job.outcome = outcome_of(
            lambda: plan(job.mission, **job.options, on_progress=note, cancel=lambda: job.cancelled)
        )
        self._wake()


def outcome_of(work: Callable[[], Any]) -> Any:
    """Whatever goes wrong, the thread lives to serve the next request."""
    try:
        return work()
    except PlannerError as error:
        return error.with_traceback(None)
    except Exception as error:
        traceback.print_exc()
        return PlannerError(f"internal error: {error!r}")
