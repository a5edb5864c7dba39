"""Runs functions in a child process that can be killed, because HiGHS cannot be trusted to stop on time."""

from __future__ import annotations

import atexit
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from turncost_planner.model.errors import PlannerError, SolverError

_POLL_SECONDS = 0.02


class _Child:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
        with theirs:
            # Started as a module: a fork hangs after a threaded solve, and a spawn would import the caller's script.
            self.process = subprocess.Popen(
                [sys.executable, "-m", "turncost_planner.solvers.highs.worker", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                cwd=Path(__file__).parents[3],
                env={**os.environ, "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        self.connection = Connection(ours.detach())
        _living.add(self)

    def kill(self) -> None:
        _living.discard(self)
        self.process.kill()
        self.process.wait()


_living: set[_Child] = set()
_idle: list[_Child] = []
_lock = threading.Lock()


@atexit.register
def _kill_all() -> None:
    for child in list(_living):
        child.kill()


def _disown_all() -> None:
    _living.clear()
    _idle.clear()


os.register_at_fork(after_in_child=_disown_all)


class SolverProcess:
    """One solve's use of a child. An idle child is kept for the next solve."""

    def __init__(self) -> None:
        self._child: _Child | None = None
        self._busy = self._released = False

    def start(self) -> _Child:
        with _lock:
            while self._child is None and not self._released:
                try:
                    self._child = _idle.pop() if _idle else _Child()
                except OSError as error:
                    raise SolverError(f"the solver process could not start: {error}") from error
                if self._child.process.poll() is not None and self._child in _living:
                    _living.discard(self._child)
                    self._child = _Child()
            if self._child is None:
                raise SolverError("the solve is over")
            return self._child

    def call(self, checkpoint: Callable[[], None], function: str, *arguments: Any) -> Any:
        """Call `folder.module.function` of `solvers` in the child, which is killed if the checkpoint raises."""
        checkpoint()
        self._busy = True
        child = self.start()
        try:
            child.connection.send((function, arguments))
            while not child.connection.poll(_POLL_SECONDS):
                checkpoint()
            result = child.connection.recv()
        except BaseException as error:
            child.kill()
            self._child = None
            if not isinstance(error, (EOFError, OSError)):
                raise
            checkpoint()
            raise SolverError(f"the solver process died with status {child.process.returncode}") from None
        finally:
            self._busy = False
        if isinstance(result, PlannerError):
            raise result
        return result

    def release(self) -> None:
        with _lock:
            child, self._child, self._released = self._child, None, True
            if child is not None and not self._busy and not _idle:
                _idle.append(child)
                return
        if child is not None:
            child.kill()
