"""Bad input ends with status 2 and one clear line, before any planning."""

import subprocess
import sys

import pytest

from turncost_planner.cli import main
from turncost_planner.cli.arguments import build_parser, mission_from
from turncost_planner.model.settings import MISSION_SETTINGS, SOLVE_SETTINGS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.json").write_text('{"hotspots": [{"x": 1, "y": 2}], "clearance": 3, "reach": 4}')
    (tmp_path / "t.txt").write_text("lat,lon\n47.4,8.5\n")
    (tmp_path / "t-1.txt").write_text("lat,lon\n47.4,8.5\n")


def test_help_lists_every_setting_and_loads_no_heavy_library():
    script = "import sys; from turncost_planner.cli import main; main(['plan', '--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"--" + name.replace("_", "-") for name in MISSION_SETTINGS | SOLVE_SETTINGS} <= set(words)
    assert not {"numpy", "yaml", "shapely", "numba"} & set(words)


def test_flags_override_only_what_they_name_and_take_negative_places():
    words = "plan m.json --clearance 0 --home -5,-3 --start -.5,2,-1 --origin -33.9,151.2"
    mission = mission_from(build_parser().parse_args(words.split()))
    assert (mission.clearance, mission.reach) == (0, 4)
    assert (mission.home, mission.start, mission.origin) == ((-5, -3), (-0.5, 2, -1), (-33.9, 151.2))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "COMMAND"),
        ("plan", "give a mission file or --hotspots"),
        ("plan absent.json", "absent.json: cannot be read"),
        ("plan m.json --clearence 2", "did you mean --clearance?"),
        ("plan m.json --turn-cost -1", "turn_cost must be between"),
        ("plan m.json --time-budget nan", "time_budget must be finite"),
        ("plan m.json --solver best", "invalid choice"),
        ("plan m.json --range 100", "range needs a home"),
        ("plan m.json --home 1", "home must be X,Y"),
        ("plan m.json --altitude 0", "altitude"),
        ("plan m.json --fence a.kml --fence b.kml", "given twice"),
        ("plan m.json --out plan.pdf", "unknown extension"),
        ("plan m.json --out absent/plan.lp", "no folder"),
        ("plan m.json --out flight.plan", "--origin"),
        ("plan m.json --out ./m.json", "would replace the input"),
        ("plan t-1.txt --out t.txt", "would replace the input t-1.txt"),
    ],
)
def test_bad_input(words, message, capsys, tmp_path):
    assert main(words.split()) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out
    assert len(list(tmp_path.iterdir())) == 3
