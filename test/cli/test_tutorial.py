"""The tutorial's commands run as printed, and do what it says. So do those of the README."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from formats.samples import EXAMPLES

from turncost_planner.cli import main

ROOT = EXAMPLES.parents[1]
pytestmark = pytest.mark.usefixtures("warm_planner")


@pytest.fixture(autouse=True)
def on_the_farm(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run_commands_of(page, capsys):
    """What each command printed."""
    printed = []
    for command in re.findall(r"(?m)^turncost (.*)$", page.read_text().replace("\\\n", " ")):
        words = shlex.split(command)
        assert main([*words, *(["--work-limit", "0.3"] if words[0] == "plan" else [])]) == 0
        written = re.findall(r"--(?:out|rest) (\S+)", command)
        assert [name for name in written if not list(Path().glob(name.replace(".", "*.")))] == []
        printed.append("".join(capsys.readouterr()))
    return printed


def test_the_tutorial_goes_from_the_files_to_the_record(capsys):
    tutorial = ROOT / "docs" / "tutorial.md"
    job, broken_off, rest, record, hills, traps = run_commands_of(tutorial, capsys)
    assert Path("drone.yaml").read_text().partition("\n")[2] in tutorial.read_text()

    assert all(words in job for words in ("in 2 sorties", "3.00 L/min", "1 unreachable: cellar drain", "dry zone dry"))
    assert re.search(r"load +5\.\d L", job) and "sortie-2.plan" in Path("briefing.html").read_text()

    assert 20 < float(re.search(r"of 1 area \(([\d.]+)%", broken_off)[1]) < 85
    assert json.loads(Path("rest.json").read_text())["treated"] and "wrote rest.plan" in rest

    rows = {row["id"]: row for row in csv.DictReader(Path("record.csv").read_text("utf-8-sig").splitlines())}
    assert [name for name, row in rows.items() if row["fate"] == "missed"] == ["cellar drain"]
    assert float(rows["duck pond"]["share"]) > 0.9 and float(rows["ditch"]["share"]) > 0.7
    assert "no dry zone" in record

    assert "m above the ground" in hills and "Return altitude" in Path("hills.html").read_text()
    assert all(words in traps for words in ("24 hotspots, merged from 48 rows", "not worth the detour", "for PX4"))


def test_the_readme_writes_a_briefing_and_a_record(capsys):
    planned, audited = run_commands_of(ROOT / "README.md", capsys)
    assert "wrote briefing.html" in planned and "wrote record.html" in audited
