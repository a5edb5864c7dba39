"""Published comparisons rest on the benchmarks, so their scoring and their memory are tested too."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest
from pytest import approx

from acceptance.oracle import optimum

ROOT = Path(__file__).parents[2]


@pytest.fixture
def importable_benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


@pytest.mark.parametrize("home", [None, (0.5, 0.5)])
def test_a_peer_with_the_best_order_scores_the_optimum(importable_benchmarks, home):
    from benchmarks.instances import build, uniform
    from benchmarks.scoring import score

    mission = replace(build(uniform(5, seed=1, kappa=3)), home=home)
    assert min(score(mission, [order]) for order in permutations(range(5))) == approx(optimum(mission).cost)
    assert score(mission, [[0, 1, 2, 3]]) == math.inf
    assert score(replace(mission, home=(0.5, 0.5), range=1), [range(5)]) == math.inf


def test_an_interrupted_command_repeats_only_what_is_missing(warm_planner, tmp_path):
    command = [sys.executable, "-m", "benchmarks.experiments", "--only", "speed", "--speed-sizes", "8", "--seeds", "1"]
    results = tmp_path / "results.jsonl"

    def run():
        subprocess.run([*command, "--out", tmp_path], cwd=ROOT, check=True, capture_output=True)
        return results.read_text().splitlines()

    *kept, last = run()
    results.write_text("\n".join([*kept, last[:40]]))
    *same, _cut_short, again = run()
    assert same == kept
    assert json.loads(again)["trial"] == json.loads(last)["trial"]
    assert (tmp_path / "speed.png").is_file()
