"""Mission files say exactly what they mean, or are refused with the place."""

import os

import pytest
import yaml
from formats.samples import box

from turncost_planner import Hotspot, InputError, LimitError, Mission, Polygon, load_mission

DOCUMENT = {
    "version": 1,
    "hotspots": [{"x": 30, "y": 5}, {"x": 8, "y": 40, "penalty": 120, "headings": [1.57], "id": "étang"}],
    "obstacles": [{"exterior": [[10, 10], [20, 10], [20, 20]], "holes": []}],
    "fence": {"exterior": [list(point) for point in box(-5, -5, 50, 50)]},
    "home": {"x": 0, "y": 1},
    "start": {"x": 2, "y": 3, "yaw": 1},
    "origin": {"latitude": 47.4, "longitude": 8.5},
    "clearance": 2,
    "range": 500,
}
MISSION = Mission(
    [Hotspot(30, 5), Hotspot(8, 40, 120, [1.57], "étang")],
    [Polygon([(10, 10), (20, 10), (20, 20)])],
    Polygon(box(-5, -5, 50, 50)),
    home=(0, 1),
    start=(2, 3, 1),
    origin=(47.4, 8.5),
    clearance=2,
    range=500,
)


def test_json_and_yaml_hold_the_same_keys(write):
    assert load_mission(write("mission.json", DOCUMENT)) == MISSION
    assert load_mission(write("mission.yaml", yaml.safe_dump(DOCUMENT, allow_unicode=True).encode("utf-16"))) == MISSION


def test_arguments_override_the_file(write):
    mission = load_mission(write("m.json", DOCUMENT), clearance=0, reach=None, home="-1,2", endurance=10, speed=4)
    assert (mission.clearance, mission.reach, mission.home, mission.range) == (0, 0, (-1, 2), None)
    with pytest.raises(InputError, match="did you mean 'turn_cost'"):
        load_mission(write("m.json", DOCUMENT), turncost=1)


def test_yaml_numbers_and_anchors_mean_what_they_say(write):
    mission = load_mission(write("m.yml", "hotspots:\n- &first {x: 010, y: 1e3, id: no}\n- {<<: *first, x: 2}\n"))
    assert mission.hotspots == (Hotspot(10, 1000, id="no"), Hotspot(2, 1000, id="no"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.json", '{"clearence": 1}', "did you mean 'clearance'"),
        ("m.json", '{"hotspots": [{"x": 1, "y": 2, "penality": 3}]}', r"hotspots\[0\].*did you mean 'penalty'"),
        ("m.json", '{"hotspots": [{"x": NaN, "y": 2}]}', r"hotspots\[0\]: x must be finite"),
        ("m.json", '{"home": {"x": 1}}', "home lacks the key 'y'"),
        ("m.json", '{"obstacles": [{"exterior": [[0, 0], [1, 1]]}]}', r"obstacles\[0\].*three"),
        ("m.json", '{"version": 2, "new": 1}', "version 2"),
        ("m.json", '{"obstacles": [], "obstacles": []}', "'obstacles' is given twice"),
        ("m.json", '{\n"reach": 1,\n"swath" 2\n}', "line 3"),
        ("m.json", '{"reach": ' + "9" * 5000 + "}", "digits|finite"),
        ("m.json", '{"type": "FeatureCollection"}', "--hotspots"),
        ("m.json", '{"map": "absent.yaml"}', "cannot be read"),
        ("m.json", "[]", "must be a mapping"),
        ("m.json", " ", "is empty"),
        ("m.yaml", "reach: 1\nreach: 2", "given twice"),
        ("m.yaml", "home:\n\tx: 1", "line 2.*tabs"),
        ("m.yaml", "reach: !!python/name:os.getcwd", "not valid YAML"),
        ("m.yaml", "reach: !!bool maybe", "not valid YAML"),
        ("m.yaml", "image: a.pgm\nresolution: 1", "--map"),
    ],
    ids=lambda value: value[:30],
)
def test_mistake_is_named(write, name, text, message):
    with pytest.raises(InputError, match=message):
        load_mission(write(name, text))


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("name", "text"),
    [("m.json", "[" * 200_000), ("m.yaml", "[" * 200_000), ("m.yaml", ALIASES)],
    ids=["deep json", "deep yaml", "aliases"],
)
def test_deep_or_explosive_file_is_refused(write, name, text):
    with pytest.raises(InputError, match=r"nested more than|nesting depth|YAML values"):
        load_mission(write(name, text))


def test_huge_file_and_pipe_are_refused_unread(write, tmp_path):
    os.truncate(write("huge.json", "{}"), 10**9)
    with pytest.raises(LimitError, match="bytes"):
        load_mission(tmp_path / "huge.json")
    os.mkfifo(tmp_path / "pipe.json")
    with pytest.raises(InputError, match="pipe or a device"):
        load_mission(tmp_path / "pipe.json")
