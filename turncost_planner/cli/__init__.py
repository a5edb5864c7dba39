"""The `turncost` command and `make demo`.

Start with `main` below, then `planning`. A subcommand imports its libraries when it runs, so `--help` is instant.
"""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from turncost_planner.cli.arguments import Parser, build_parser
from turncost_planner.cli.console import say
from turncost_planner.model.errors import InputError, PlannerError

# These commands parse their own arguments.
_DELEGATED = {"replay": "turncost_planner.cli.replay", "world": "turncost_planner.cli.world"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0 with a plan or a record, 2 for bad input, 1 otherwise."""
    started = time.monotonic()
    # Collecting numba's objects at exit would add about 0.4 s to every command, all of it past the budget.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Names and the degree sign must not be an error in an ASCII locale.
        sys.stdout.reconfigure(errors="replace")
    try:
        return _run(build_parser(), list(sys.argv[1:] if argv is None else argv), started)
    except SystemExit as request:
        return request.code if isinstance(request.code, int) else int(request.code is not None)
    except PlannerError as error:
        say(f"turncost: error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        say("turncost: interrupted")
    except MemoryError:
        say("turncost: error: out of memory")
    except ModuleNotFoundError as error:
        say(f"turncost: error: this command needs the Python package {error.name}, which is not installed")
    except BrokenPipeError:
        # Python would otherwise report the pipe again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        # Planning freezes what it has imported, and a program that calls this may go on.
        gc.unfreeze()
    return 1


def _run(parser: Parser, words: list[str], started: float) -> int:
    if words and words[0] in _DELEGATED:
        return int(import_module(_DELEGATED[words[0]]).main(words[1:]))
    arguments = parser.parse_args(words)
    if arguments.command == "audit":
        from turncost_planner.cli.audit import audit_command

        audit_command(arguments)
        return 0
    from turncost_planner.cli import planning

    if arguments.command == "warm-up":
        planning.warm_up_command()
    else:
        planning.plan_command(arguments, started)
    return 0
