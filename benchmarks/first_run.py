"""How long compiling and starting take, in this checkout and in an earlier revision, which run in turn."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.report import print_table

ROOT = Path(__file__).parents[1]
COMPILE = ["warm-up"]
# With no time to improve it, the command ends as soon as it has a first plan.
START = ["plan", "examples/village.json", "--time-budget", "0"]


class Seconds(NamedTuple):
    wall: float
    processor: float


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(checkout: Path, cache: Path, words: list[str]) -> Seconds:
    """Run `turncost` from a checkout. The processor time includes its child processes."""
    environment = {**os.environ, "PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": str(cache)}
    # An installed package has its byte code.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-m", "turncost_planner.cli", *words]
    began, used = time.monotonic(), processor_seconds()
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"turncost {words[0]} failed in {checkout}:\n{done.stderr}")
    seconds = Seconds(time.monotonic() - began, processor_seconds() - used)
    print(f"{checkout.name}: {words[0]} took {seconds.wall:.1f} s", file=sys.stderr)
    return seconds


def unpack(revision: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode != 0:
        sys.exit(f"git cannot unpack the revision {revision}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)


def rows(name: str, rounds: list[list[Seconds]]) -> list[list[str]]:
    """The medians over rounds that each hold the earlier revision's run and then this checkout's."""
    table = []
    for clock in Seconds._fields:
        earlier, now = (median(getattr(run, clock) for run in runs) for runs in zip(*rounds, strict=True))
        table.append([name, clock, f"{earlier:.2f} s", f"{now:.2f} s", f"{now / earlier:.0%}"])
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", help="the git revision to compare with")
    parser.add_argument("--starts", type=int, default=9, help="how often each starts with its kernels compiled")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        unpack(arguments.revision, folder / "earlier")
        places = [(folder / "earlier", folder / "earlier_cache"), (ROOT, folder / "cache")]
        compiling = [[timed(*place, COMPILE) for place in places]]
        starting = [[timed(*place, START) for place in places] for _ in range(max(1, arguments.starts))]
    header = ["what", "time", arguments.revision, "this checkout", "share"]
    print_table("The first run", header, rows("compiling", compiling) + rows("starting", starting))


if __name__ == "__main__":
    main()
