"""The state file, whole and damaged."""

import json
from dataclasses import replace

import pytest

from turncost_planner import Hotspot, InputError, Line, Point
from turncost_planner.formats.state_file import SavedProgress, SavedState, StateFile
from turncost_planner.onboard.supervisor.memory import is_for

HOTSPOTS = [Hotspot(1, 2), Hotspot(3, 4)]
SAVED = SavedProgress(
    SavedState.BETWEEN_ROUTES, HOTSPOTS, frozenset({1}), {0: "broken_off"}, 2, 31.5, Point(0, 0), True
)


@pytest.fixture
def path(tmp_path):
    file = StateFile(tmp_path / "state.json")
    file.save(SAVED)
    file.close()
    return tmp_path / "state.json"


def test_it_is_read_back_whole(path):
    assert StateFile(path).load() == SAVED
    assert json.loads(path.read_text())["version"] == 1
    assert is_for(SAVED, [Hotspot(1.01, 2, penalty=5), Hotspot(3, 4)]) and not is_for(SAVED, HOTSPOTS[:1])


@pytest.mark.parametrize(
    "damage",
    [
        *({"version": 2}, {"stage": "lost"}, {"stage": []}, {"visited": [2]}, {"visited": [0.5]}, {"visited": 3}),
        *({"hotspots": [[1], [2]]}, {"hotspots": []}, {"left_out": [[0, "rain"]]}, {"left_out": [0]}),
        *({"range_used": -1}, {"routes_flown": None}, {"end": [0, "x"]}, {"has_odom": 1}),
        *({"wetted": [[[0, 0]]]}, {"unconfirmed": 3}, {"falls_short": "no"}, {"time": "noon"}),
        *({"radii": [2]}, {"radii": [2, -1]}, {"radii": 2}, {"datum": [0]}, {"datum": 500}),
        *(b"", b"\0" * 100, b"[]", b"{}", b'{"version": 1, "sta', b"\xff\xfe\xfd"),
    ],
    ids=str,
)
def test_a_damaged_file_is_set_aside_with_a_warning(path, damage):
    damaged = damage if isinstance(damage, bytes) else json.dumps(json.loads(path.read_text()) | damage).encode()
    path.write_bytes(damaged)
    file = StateFile(path)
    assert file.load() is None and "damaged" in file.warning
    assert not path.exists() and path.with_name("state.json.old").read_bytes() == damaged


def test_a_place_that_cannot_be_written_is_refused_at_the_start_and_reported_later(tmp_path):
    with pytest.raises(InputError, match="no folder"):
        StateFile(tmp_path / "card" / "state.json")
    (tmp_path / "card").mkdir()
    file = StateFile(tmp_path / "card" / "state.json")
    (tmp_path / "card").rmdir()
    file.save(SAVED)
    file.close()
    assert "not being saved" in file.error


def test_what_release_0_1_calls_treated_is_not_planned_again_but_is_unconfirmed(path):
    old = {key: value for key, value in json.loads(path.read_text()).items() if key not in ("wetted", "unconfirmed")}
    path.write_text(json.dumps(old | {"treated": [[[0, 0], [9, 0]]]}))
    saved = StateFile(path).load()
    assert saved.treated == saved.unconfirmed == (Line([(0, 0), (9, 0)]),) and not saved.wetted


def test_radii_and_the_datum_are_kept_and_a_file_from_before_them_has_none(path):
    old = {key: value for key, value in json.loads(path.read_text()).items() if key not in ("radii", "datum")}
    path.write_text(json.dumps(old))
    file, saved = StateFile(path), replace(SAVED, radii=(2.0, 0.0), datum=Point(5, -3))
    assert file.load() == SAVED
    file.save(saved)
    file.close()
    assert file.load() == saved
