"""Runs functions in a child process, which can be killed, and which ends when its parent does.

HiGHS runs there because it cannot be trusted to stop on time. Kernels are compiled there too, on several cores at once.
"""

from __future__ import annotations

import atexit
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from turncost_planner.model.errors import PlannerError, SolverError
from turncost_planner.solvers.highs.freezing import LOOK_SECONDS, FreezeDetector

_POLL_SECONDS = 0.02
# Out of reach of the terminal's Ctrl-C. A whole session would also be scheduled apart, and can starve on a busy core.
_APART_FROM_TERMINAL: dict[str, Any] = (
    {"process_group": 0} if sys.version_info >= (3, 11) else {"start_new_session": True}
)


class _Child:
    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
        environment = {**os.environ, "PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
        if cache_folder := environment.get("NUMBA_CACHE_DIR"):
            # The child works in another folder, so a relative path would lead elsewhere.
            environment["NUMBA_CACHE_DIR"] = str(Path(cache_folder).resolve())
        with theirs:
            # Started as a module: a fork hangs after a threaded solve, and a spawn would import the caller's script.
            self.process = subprocess.Popen(
                [sys.executable, "-m", "turncost_planner.solvers.highs.worker", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                cwd=Path(__file__).parents[3],
                env=environment,
                **_APART_FROM_TERMINAL,
            )
        self.connection = Connection(ours.detach())
        self.is_at_work = self.has_frozen = False
        _living.add(self)
        # On a thread of its own, because a frozen child can block the caller in the middle of a message.
        threading.Thread(target=self._watch, name="turncost-solver-watch", daemon=True).start()

    def _watch(self) -> None:
        detector = FreezeDetector(self.process.pid)
        while self in _living and not self.has_frozen:
            time.sleep(LOOK_SECONDS)
            self.has_frozen = detector.has_frozen(self.is_at_work)
        if self.has_frozen:
            self.process.kill()
        self.process.wait()

    def kill(self, patience: float = _POLL_SECONDS) -> None:
        """Even dying needs a core, so a caller with a deadline leaves the wait to the watching thread."""
        _living.discard(self)
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)


_living: set[_Child] = set()
_idle: list[_Child] = []
_lock = threading.Lock()


@atexit.register
def _kill_all() -> None:
    for child in list(_living):
        child.kill(patience=1.0)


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

    def call(self, checkpoint: Callable[[], None], function: str | Callable[..., Any], *arguments: Any) -> Any:
        """Call a function in the child, which is killed if the checkpoint raises.

        A function of `solvers` may be named as "folder.module.function", which spares the caller its imports.
        """
        checkpoint()
        self._busy = True
        child = self.start()
        child.is_at_work = True
        try:
            child.connection.send((function, arguments))
            while not child.connection.poll(_POLL_SECONDS):
                checkpoint()
            result = child.connection.recv()
        except BaseException as error:
            has_died = isinstance(error, (EOFError, OSError))
            child.kill(patience=1.0 if has_died else _POLL_SECONDS)
            self._child = None
            if not has_died:
                raise
            checkpoint()
            fate = "froze, and was ended" if child.has_frozen else f"died with status {child.process.returncode}"
            raise SolverError(f"the solver process {fate}") from None
        finally:
            self._busy = child.is_at_work = False
        if isinstance(result, PlannerError):
            raise result
        return result

    def release(self, may_keep: bool = True) -> None:
        """End this use of the child. It is killed, unless it is idle and may be kept for the next solve."""
        with _lock:
            child, self._child, self._released = self._child, None, True
            if may_keep and child is not None and not self._busy and not _idle:
                _idle.append(child)
                return
        if child is not None:
            child.kill()
