"""Runs each trial once and remembers its result, so that a command that was stopped goes on where it left off."""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.instances import Instance
from benchmarks.tasks import TASKS, Result, perform

ROOT = Path(__file__).resolve().parents[1]


def options_parser(description: str | None, choices: Iterable[str], seeds: int) -> argparse.ArgumentParser:
    names = list(choices)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--seeds", type=int, default=seeds, help="instances of each kind (default: %(default)s)")
    parser.add_argument("--cores", type=int, help="the most cores for the planner (default: all)")
    parser.add_argument("--out", type=Path, default=ROOT / "out" / "benchmarks", help="folder for results and plots")
    parser.add_argument("--redo", nargs="+", choices=TASKS, default=[], help="measure these kinds of trial again")
    return parser


class Bench:
    """With `isolated`, each trial has a new process, and so cold geometry and a peak memory of its own."""

    def __init__(self, options: argparse.Namespace, isolated: bool = True):
        self.options, self.seeds, self._isolated = options, range(options.seeds), isolated
        options.out.mkdir(parents=True, exist_ok=True)
        self._file = options.out / "results.jsonl"
        self._file.touch()
        self._known: dict[str, Result] = {}
        self._compiled = False
        for line in self._file.read_text().splitlines():
            # A line that does not parse was cut short by an interruption.
            with contextlib.suppress(json.JSONDecodeError):
                record = json.loads(line)
                if record["trial"]["task"] not in options.redo:
                    self._known[self._key(record["trial"], record["isolated"])] = record["result"]

    def plan(
        self,
        instance: Instance,
        budget: float,
        solver: str = "auto",
        seed: int = 0,
        cores: int | None = None,
        first_only: bool = False,
    ) -> Result:
        settings = {"solver": solver, "budget": float(budget), "seed": seed, "cores": cores or self.options.cores}
        return self._result(task="plan", instance=instance, first_only=first_only, **settings)

    def peer(self, instance: Instance, budget: float, name: str) -> Result:
        return self._result(task="peer", instance=instance, name=name, budget=float(budget), seed=0)

    def sweep_peer(self, instance: Instance, name: str) -> Result:
        return self._result(task="sweep_peer", instance=instance, name=name)

    def seconds(self, task: str, instance: Instance) -> float:
        return self._result(task=task, instance=instance)["seconds"]

    def cover_lp(self, instance: Instance, whole: bool = False) -> Result:
        return self._result(task="cover_lp", instance=instance, whole=whole)

    @staticmethod
    def _key(trial: dict[str, Any], isolated: bool) -> str:
        return json.dumps([trial, isolated], sort_keys=True)

    def _result(self, **trial: Any) -> Result:
        key = self._key(trial, self._isolated)
        if key not in self._known:
            print(json.dumps(trial), file=sys.stderr, flush=True)
            result = self._known[key] = self._in_new_process(trial) if self._isolated else perform(trial)
            record = {"trial": trial, "isolated": self._isolated, "result": result, "revision": _revision()}
            with self._file.open("ab+") as file:
                file.seek(max(file.tell() - 1, 0))
                cut_short = file.read(1) not in (b"", b"\n")
                file.write((b"\n" if cut_short else b"") + json.dumps(record).encode() + b"\n")
        return self._known[key]

    def _in_new_process(self, trial: dict[str, Any]) -> Result:
        if not self._compiled and trial["task"] != "peer":
            # Apart, so that the compiler's memory is not charged to the first trial.
            subprocess.run([sys.executable, "-c", "import turncost_planner; turncost_planner.warm_up()"], check=True)
            self._compiled = True
        with tempfile.TemporaryDirectory() as folder:
            answer, peak = Path(folder) / "result.json", 0
            command = [sys.executable, "-m", "benchmarks.tasks", json.dumps(trial), str(answer)]
            with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL) as process:
                while process.poll() is None:
                    peak = max(peak, _family_memory(process.pid))
                    time.sleep(0.1)
            if process.returncode:
                raise SystemExit(f"the trial above ended with status {process.returncode}; earlier results are kept")
            return json.loads(answer.read_text()) | {"megabytes": peak / 1e6}


def _family_memory(pid: int) -> int:
    """The peak resident bytes of a process and its living descendants, added up. Linux only."""
    total = 0
    # A process may end while it is being read.
    with contextlib.suppress(OSError):
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        total += sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(_family_memory(int(child)) for child in children.read_text().split())
    return total


def _revision() -> str:
    described = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True, text=True)
    return described.stdout.strip()
