"""The solver process: answers calls until its parent goes away."""

from __future__ import annotations

import os
import queue
import sys
import threading
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from turncost_planner.model.errors import PlannerError, SolverError


def _listen(connection: Connection, calls: queue.SimpleQueue[Any]) -> None:
    """Queue the parent's calls, and exit when it goes away.

    On its own thread, so that a parent that dies ends even a solve in progress.
    """
    try:
        while True:
            calls.put(connection.recv())
    finally:
        os._exit(0)


def _named(name: str) -> Any:
    module, function = name.rsplit(".", 1)
    return getattr(import_module(f"turncost_planner.solvers.{module}"), function)


def main() -> None:
    connection = Connection(int(sys.argv[1]))
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(connection, calls), daemon=True).start()
    import_module("turncost_planner.solvers.highs.calls")
    while True:
        function, arguments = calls.get()
        try:
            result = (function if callable(function) else _named(function))(*arguments)
        except PlannerError as error:
            result = error
        except Exception as error:
            result = SolverError(f"{function} failed: {type(error).__name__}: {error}")
        try:
            connection.send(result)
        except OSError:
            return


if __name__ == "__main__":
    main()
