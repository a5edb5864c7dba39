"""The briefing says what the plan and the export say, for every kind of mission. No browser is needed here."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from formats.samples import ORIGIN, box, plan_along
from formats.spray_job import JOB, JOB_PLAN, named, timed

from turncost_planner import Grid, HeightMap, Hotspot, InputError, Line, Mission, Polygon, Skipped, plan, save_plan
from turncost_planner.cli import main
from turncost_planner.formats.write.briefing.profile_chart import _thinned
from turncost_planner.formats.write.labels import load_text, minutes_text

ATTACK = """</script><img src=x onerror=alert(1)>"'&amp; {{ 7*7 }}"""


class Read(HTMLParser):
    """A page's elements, and the text of each of its sections."""

    def __init__(self, path):
        super().__init__()
        self.tags, self._texts, self._section = [], {}, None
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = self._texts[dict(attributes)["id"]] = []

    def handle_data(self, data):
        if self._section is not None:
            self._section.append(data)

    @property
    def sections(self):
        return {name: " ".join(" ".join(parts).split()) for name, parts in self._texts.items()}


def briefed(tmp_path, flown, mission, **options):
    return Read(*save_plan(flown, tmp_path / "job.html", mission, **options))


def lacking(text, *phrases):
    return [phrase for phrase in phrases if phrase not in text]


def test_each_sortie_has_its_minutes_litres_heights_and_work(tmp_path):
    sheets = briefed(tmp_path, JOB_PLAN, JOB).sections
    assert list(sheets) == ["plan", "checks", "route-1", "route-2", "route-3"]
    # 170 m with a swath of 10 m at 20 L/ha, and a spot dose of 0.1 L.
    assert not lacking(sheets["route-2"], "Sortie 2 of 3", "3.6 L", "70% of the tank", "Height above home: 4 m")
    assert re.search(r"pond \(2\.0 L\) ditch \(1\.5 L\) drain \(0\.10 L\)", sheets["route-2"])
    assert "hive drain (payload off)" in sheets["route-3"]
    assert re.search(r"\d\.\d min · 2\.0 L pond", sheets["plan"])


def test_all_that_is_left_has_its_reason(tmp_path):
    text = briefed(tmp_path, JOB_PLAN, JOB).sections["plan"]
    assert not lacking(
        text,
        "Cannot be reached 1 hotspot: in the barn",
        "Kept dry ditch: 25 m (25.0%) 1 hotspot: hive drain",
        "Not worth the flight puddle: 100 m² (100.0%)",
    )
    short = replace(JOB_PLAN, swept=(replace(JOB_PLAN.swept[0], share=0.6, reachable=0.9), *JOB_PLAN.swept[1:]))
    text = briefed(tmp_path, short, JOB).sections["plan"]
    assert not lacking(text, "Cannot be reached pond: 200 m² (10.0%)", "Out of range pond: 600 m² (30.0%)")
    nearly = replace(JOB_PLAN, swept=(replace(JOB_PLAN.swept[0], share=0.985), *JOB_PLAN.swept[1:]))
    assert "Edges and corners 30 m² of 1 area" in briefed(tmp_path, nearly, JOB).sections["plan"]


def test_the_checks_give_wind_flow_return_and_parameters(tmp_path):
    assert not lacking(
        briefed(tmp_path, JOB_PLAN, JOB).sections["checks"],
        "Wind from S (180°), 2 m of drift",
        "from none to 4 m",
        "Flow rate: 6.00 L/min",
        "Return altitude: well above 9 m",
        "RELAY1_FUNCTION = 1",
        "WPNAV_SPEED = 500",
        "The planner has something to say.",
    )


def test_without_an_autopilot_both_are_briefed(tmp_path):
    text = briefed(tmp_path, JOB_PLAN, replace(JOB, autopilot=None)).sections["checks"]
    assert not lacking(text, "Parameters on PX4", "Parameters on ArduPilot", "PX4 leaves the payload on")
    text = briefed(tmp_path, JOB_PLAN, replace(JOB, autopilot=None), autopilot="ardupilot").sections["checks"]
    assert "PX4" not in text


def test_a_plan_that_cannot_be_exported_is_briefed_as_such(tmp_path):
    blocked = replace(JOB, obstacles=[Polygon(box(60, -10, 70, 30))])
    assert "cannot be flown from a flight file" in briefed(tmp_path, JOB_PLAN, blocked).sections["checks"]
    with pytest.raises(InputError, match="without the mission"):
        save_plan(JOB_PLAN, tmp_path / "a.html")


def test_the_command_hands_its_files_and_warnings_to_the_briefing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("f-9.waypoints").write_text("")
    Path("m.json").write_text(json.dumps({"range": 300, "altitude": 130}))
    flags = "m.json --hotspots a.csv --home 47.4,8.5 --out b.html --out f.waypoints --work-limit 0.1"
    Path("a.csv").write_text("lat,lon\n47.4009,8.5\n47.3991,8.5\n0,0\n")
    assert main(["plan", *flags.split()]) == 0
    sheets, printed = Read("b.html").sections, capsys.readouterr().err
    assert "f-1.waypoints" in sheets["route-1"] and "f-2.waypoints" in sheets["route-2"]
    assert "the usual legal limit" in sheets["route-2"] and "PX4" not in sheets["checks"]
    warnings = [re.sub(r"f(-\d)?\.waypoints: ", "", line) for line in re.findall("warning: (.*)", printed)]
    assert len(warnings) >= 4 and not lacking(sheets["checks"].lower(), *map(str.lower, warnings))


@pytest.mark.parametrize("origin", [ORIGIN, None])
def test_the_return_altitude_is_the_exports_and_clears_the_hill(tmp_path, caplog, origin):
    hill = HeightMap(np.tile(500 + 0.3 * np.arange(-50, 151, 10.0), (21, 1)), 10, (-55, -105, 0))
    mission = Mission([Hotspot(100, 0)], home=(0, 0), origin=ORIGIN, altitude=5, terrain=hill, autopilot="ardupilot")
    flown = plan(mission, work_limit=0.05)
    save_plan(flown, tmp_path / "a.plan", mission)
    metres = int(re.search(r"at least (\d+) m", caplog.text)[1])
    sheets = briefed(tmp_path, replace(flown, origin=origin), replace(mission, origin=origin)).sections
    assert 35 <= metres < 45 and not lacking(sheets["checks"], f"at least {metres} m above", f"RTL_ALT = {metres}00")
    assert re.search(r"Height above home: [45](\.\d)? to 3[4-6].*Height above the ground: [45]", sheets["plan"])
    mast = replace(mission, obstacles=[Polygon(box(95, 20, 100, 25), height=20)])
    assert "Return altitude: well above 50 m" in briefed(tmp_path, flown, mast).sections["checks"]


SPOTS = [Hotspot(x, y) for x in (0, 40) for y in (0, 10, 20)]
KINDS = {
    "no home": Mission(SPOTS, origin=ORIGIN),
    "cycles": Mission(SPOTS, problem="cycle_cover", turn_cost=0.1),
    "radius": Mission(SPOTS, radius=3, home=(5, 5)),
    "map": Mission(SPOTS, map=Grid(np.arange(64).reshape(8, 8) == 63, 10, (-20, -20, 0.1))),
    "one hotspot": Mission(SPOTS[:1]),
    "at home": Mission(SPOTS[:1], home=(0, 0), origin=ORIGIN),
    "nothing": Mission(),
    "nothing worth it": Mission([Hotspot(90, 0, 1)], home=(0, 0), origin=ORIGIN),
    "start": Mission(SPOTS, home=(5, 5), start=(20, 20, 0), range=500, range_used=50),
    "transit": Mission(SPOTS, home=(-200, 0), altitude=3, transit_altitude=12),
    "all treated": Mission(lines=[Line([(0, 0), (9, 0)])], treated=[Line([(0, 0), (9, 0)])], swath=2, home=(0, 9)),
    "far away": Mission([Hotspot(5e5 + spot.x, 5e6 + spot.y) for spot in SPOTS]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_mission_is_briefed(tmp_path, kind):
    flown = plan(KINDS[kind], work_limit=0.02)
    page, text = briefed(tmp_path, flown, KINDS[kind]), (tmp_path / "job.html").read_text()
    assert len(page.sections) == 2 + (len(flown.routes) if len(flown.routes) > 1 else 0)
    assert ("There is nothing to fly" in text) == (not flown.routes) and not re.search(r"\b(nan|inf|None)\b", text)
    assert ("Take off at" in text) == (bool(flown.routes) and KINDS[kind].home is None)


def test_names_add_no_markup(tmp_path):
    plain = briefed(tmp_path, JOB_PLAN, named("x" * len(ATTACK)))
    attacked = briefed(tmp_path, replace(JOB_PLAN, warnings=(ATTACK,)), named(ATTACK + "\u202e\x00"))

    def structure(page):
        return {(tag, tuple(attributes)) for tag, attributes in page.tags}

    assert structure(attacked) == structure(plain) and [tag for tag, _ in attacked.tags].count("script") == 1
    assert ATTACK in attacked.sections["plan"] and ATTACK in attacked.sections["checks"]
    assert not re.search("[\u202e\x00]", (tmp_path / "job.html").read_text())
    links = [value for _, attributes in attacked.tags for name, value in attributes.items() if name in ("href", "src")]
    assert all(link.startswith(("#", "data:")) for link in links)


@pytest.mark.parametrize(("routes", "most_bytes"), [(1, 600_000), (600, 4_000_000)])
def test_the_largest_mission_makes_a_small_page(tmp_path, routes, most_bytes):
    places = np.mgrid[:100, :200].reshape(2, -1).T * 15 + np.random.default_rng(0).uniform(0, 9, (20_000, 2))
    mission = Mission([Hotspot(x, y, id=f"trap {n}") for n, (x, y) in enumerate(places)], problem="cycle_cover")
    cycles = [[(*places[n], 0, int(n)) for n in (*part, part[0])] for part in np.array_split(range(19_000), routes)]
    skipped = tuple(Skipped(n, "unreachable") for n in range(19_000, 20_000))
    (path,) = save_plan(timed(plan_along(mission, *cycles, skipped=skipped), mission), tmp_path / "a.html", mission)
    assert path.stat().st_size < most_bytes and "1,000 hotspots: trap 19000" in path.read_text()
    assert ("Only the first 500 of 600 cycles" in path.read_text()) == (routes > 1)


def test_a_thinned_profile_keeps_its_peaks():
    heights = np.full(100_000, 500.0)
    heights[[31_415, 77_777]] = 20, 990
    line = _thinned(np.linspace(0, 1000, len(heights)), heights)
    assert len(line) < 12 and [314, 20] in line.tolist() and [778, 990] in line.tolist()


def test_minutes_and_litres_are_never_understated():
    assert [minutes_text(seconds) for seconds in (60, 61, 6001)] == ["1.0 min", "1.1 min", "101 min"]
    assert [load_text(load) for load in (0, 0.0251, 0.1 + 0.2, 8.21)] == ["0.0 L", "0.026 L", "0.30 L", "8.3 L"]
