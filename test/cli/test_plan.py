"""`turncost plan`, on the real planner."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from turncost_planner import Stage, load_plan
from turncost_planner.cli import main, planning
from turncost_planner.cli.stage_table import stage_table

pytestmark = pytest.mark.usefixtures("warm_planner")
COMMAND = [sys.executable, "-m", "turncost_planner.cli"]
YARD = {
    "hotspots": [{"x": 40, "y": 0}, {"x": 0, "y": 30}, {"x": 15, "y": 15, "id": "shed\x1b[2J"}],
    "obstacles": [{"exterior": [[10, 10], [20, 10], [20, 20], [10, 20]]}],
    "home": {"x": 0, "y": 0},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("yard.json").write_text(json.dumps(YARD))


def scatter(count):
    points = np.random.default_rng(1).uniform(0, 500, (count, 2))
    Path("points.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))


def test_every_format_at_once(capsys):
    names = [
        f"out.{extension}"
        for extension in ["json", "plan", "waypoints", "geojson", "kml", "png", "svg", "html", "lp", "mps"]
    ]
    assert main(["plan", "yard.json", "--origin", "47.4,8.5", *(f"--out={name}" for name in names)]) == 0
    assert all(Path(name).stat().st_size > 100 for name in names)
    plan, printed = load_plan("out.json"), capsys.readouterr()
    assert (plan.status, plan.origin) == ("optimal", (47.4, 8.5))
    assert "2 of 3 hotspots" in printed.out and "1 unreachable: shed" in printed.out
    assert f"{round(plan.routes[0].flight_time) % 60} s at 5 m/s on PX4, with take-off and landing" in printed.out
    assert "warning:" in printed.err and "\x1b" not in printed.out + printed.err


def test_verbose_prints_a_row_for_each_stage(capsys):
    assert main(["plan", "yard.json", "--out", "out.json"]) == 0
    assert "stage" not in capsys.readouterr().out
    assert main(["plan", "yard.json", "--verbose", "--out", "out.json"]) == 0
    plan = load_plan("out.json")
    assert capsys.readouterr().out.endswith(f"\n\n{stage_table(plan)}\n")
    stages = Stage("geometry", 0.123, None, 0), Stage("search", 12, 1250, 1000)
    assert stage_table(replace(plan, stages=stages)).splitlines() == [
        "stage     seconds     cost    bound    gap",
        "geometry     0.12        -        0      -",
        "search      12.00  1,250.0  1,000.0  20.0%",
    ]


def test_strict_makes_an_unreachable_hotspot_bad_input(capsys):
    assert main(["plan", "yard.json", "--strict", "--out", "out.json"]) == 2
    assert "error" in capsys.readouterr().err and not Path("out.json").exists()


def test_solvers_agree_and_a_missing_one_is_named(capsys):
    for solver in ("exact", "reference"):
        assert main(["plan", "yard.json", "--solver", solver, "--cores", "1", "--out", f"{solver}.json"]) == 0
    assert load_plan("exact.json").cost == pytest.approx(load_plan("reference.json").cost)
    main(["plan", "yard.json", "--solver", "reference", "--reference-solver", "no_such_solver"])
    assert "no_such_solver" in capsys.readouterr().err


def test_work_limit_repeats_the_plan():
    scatter(60)
    for name in ("a.json", "b.json"):
        assert main(["plan", "points.csv", "--work-limit", "0.2", "--seed", "3", "--out", name]) == 0
    assert load_plan("a.json").routes == load_plan("b.json").routes


def test_cycle_cover_is_one_flight_for_each_cycle():
    Path("pairs.csv").write_text("x,y\n0,0\n10,0\n900,0\n910,0\n")
    assert main(["plan", "pairs.csv", "--problem", "cycle_cover", "--origin", "47.4,8.5", "--out", "f.waypoints"]) == 0
    assert sorted(path.name for path in Path().glob("f*")) == ["f-1.waypoints", "f-2.waypoints"]


@pytest.mark.parametrize(("compiling", "charged"), [(5.0, True), (0.1, False)])
def test_loading_counts_against_the_budget_but_compiling_does_not(monkeypatch, capsys, compiling, charged):
    from turncost_planner.planning import planner

    budgets, real_plan = [], planner.plan

    def plan(mission, time_budget, **settings):
        budgets.append(time_budget)
        return real_plan(mission, time_budget, **settings)

    monkeypatch.setattr(planning, "COMPILING_SECONDS", compiling)
    monkeypatch.setattr(planner, "warm_up", lambda mission: time.sleep(1.5))
    monkeypatch.setattr(planner, "plan", plan)
    assert main(["plan", "yard.json", "--time-budget", "10"]) == 0
    assert (budgets[0] < 8.5) == charged
    assert ("compiles on first use" in capsys.readouterr().err) != charged


def test_terminal_shows_progress_and_ctrl_c_writes_the_best_plan():
    scatter(400)
    terminal, screen = pty.openpty()
    command = [*COMMAND, "plan", "points.csv", "--time-budget", "600", "--out", "out.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=screen, start_new_session=True) as process:
        try:
            shown, deadline = b"", time.monotonic() + 120
            while not re.search(rb" s  cost .* bound .* gap ", shown):
                assert time.monotonic() < deadline and process.poll() is None, shown
                shown += os.read(terminal, 4096) if select.select([terminal], [], [], 0.1)[0] else b""
            # A terminal signals the whole process group.
            os.killpg(process.pid, signal.SIGINT)
            summary = process.communicate(timeout=60)[0]
        finally:
            process.kill()
            os.close(terminal)
            os.close(screen)
    plan = load_plan("out.json")
    assert process.returncode == 0 and b"400 of 400 hotspots" in summary
    assert not plan.skipped and plan.solver_error is None


def test_summary_survives_an_ascii_locale():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "plan", "yard.json"], capture_output=True, env=environment, timeout=120)
    assert done.returncode == 0 and b"turns" in done.stdout


def test_warm_up_command(capsys):
    assert main(["warm-up"]) == 0
    assert "ready" in capsys.readouterr().out


@pytest.mark.parametrize("output", ["plan.json", "flight.waypoints"])
def test_a_relay_with_nothing_to_switch_gets_one_warning(output, capsys):
    arguments = ["plan", "yard.json", "--origin", "47,8", "--relay", "1", "--work-limit", "0.01", "--out", output]
    assert main(arguments) == 0
    assert capsys.readouterr().err.count("--relay has nothing to switch") == 1
