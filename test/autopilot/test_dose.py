"""Flight files release the dose that was asked for: on areas, whatever the turns, and once at each spot dose."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from autopilot.valve import valve_tracks
from formats.samples import ORIGIN, box, plan_along

from turncost_planner import Area, Hotspot, InputError, Line, Mission, NoSpray, plan, save_plan
from turncost_planner.sim.dose_score import score_doses
from turncost_planner.sim.score import swept_shares

pytestmark = pytest.mark.usefixtures("warm_planner")
SITE = Mission(home=(0, 0), origin=ORIGIN, swath=5, dose=20, altitude=4, autopilot="ardupilot", relay=1)
DITCH = replace(SITE, lines=[Line([(20, 0), (80, 0)])])
ALONG_DITCH = [(0, 0), (20, 0, 0, None, True), (80, 0), (0, 0)]


def oval(x, y, across):
    angles = np.arange(10) * math.tau / 10
    return Area(np.column_stack([x + across / 2 * np.cos(angles), y + across / 2.6 * np.sin(angles + 0.4)]).tolist())


def items_of(folder, mission, planned):
    (path,) = save_plan(planned, folder / "f.plan", mission)
    return [(item["command"], item["params"][:4]) for item in json.loads(path.read_text())["mission"]["items"]]


@pytest.mark.parametrize("terms", [{}, {"relay": None, "servo": 9, "speed": 3.5, "swath": 4}, {"speed": 3, "swath": 8}])
def test_small_ponds_and_puddles_get_their_dose_and_the_load_is_true(tmp_path, terms):
    areas = [oval(30, 10, 11), oval(60, 35, 17), oval(20, 60, 30), oval(70, 0, 1), oval(90, 20, 3)]
    mission = replace(SITE, areas=areas, lines=[Line([(0, 90), (-20, 50), (-10, 10)])], **terms)
    planned = plan(mission, work_limit=0.4)
    (track,) = valve_tracks(tmp_path, mission, planned)
    score = score_doses(track, mission)
    assert score.doses == pytest.approx([20] * 6, rel=0.2)
    assert (
        planned.routes[0].load == pytest.approx(score.released, rel=0.1)
        and score.released < 1.01 * planned.routes[0].load
    )
    assert min(swept_shares(track, mission, planned)) > 0.94


def test_no_pulse_is_too_short_for_a_valve_and_none_waits_for_a_time_or_a_distance(tmp_path):
    mission = replace(SITE, areas=[Area(box(20, 0, 50, 25))])
    items = items_of(tmp_path, mission, plan(mission, work_limit=0.2))
    pulses = [values for command, values in items if command == 182]
    assert min(cycle / 2 for _, _, cycle, _ in pulses) > 0.19 and not {112, 114} & {command for command, _ in items}
    # A repeat command toggles the relay, so it must find it off.
    assert all(items[index - 1] == (181, [0, 0, 0, 0]) for index, item in enumerate(items) if item[0] == 182)


def test_px4_cannot_time_its_valve_so_the_export_says_what_it_releases(tmp_path, caplog):
    mission = replace(SITE, areas=[Area(box(20, 0, 40, 20))], autopilot="px4")
    save_plan(plan(mission, work_limit=0.2), tmp_path / "f.plan", mission)
    assert "PX4 slows down with the valve open" in caplog.text and "L/min for this flight" in caplog.text


def test_a_plan_that_overdraws_this_tank_gets_a_warning(tmp_path, caplog):
    save_plan(plan_along(DITCH, ALONG_DITCH), tmp_path / "f.plan", replace(DITCH, tank=0.5))
    assert "needs 0.6 from a tank of 0.5" in caplog.text


@pytest.mark.parametrize(("width", "is_small"), [(6, True), (12, False)])
def test_the_pilot_is_told_that_the_sprayer_underdoses_a_small_pond(tmp_path, caplog, width, is_small):
    pond = Area([(20, 0), (20 + width, 0), (20 + width, width), (20, width)])
    mission = replace(DITCH, lines=[], areas=[pond], relay=None, sprayer=True)
    save_plan(plan(mission, work_limit=0.05), tmp_path / "f.plan", mission)
    assert ("1 area of under 75 m² may get only half the dose" in caplog.text) == is_small


def test_the_sprayer_is_switched_and_the_pilot_is_told_how_to_stop_it(tmp_path, caplog):
    caplog.set_level("INFO")
    mission = replace(DITCH, relay=None, sprayer=True)
    items = items_of(tmp_path, mission, plan_along(mission, ALONG_DITCH))
    assert [(command, values[0]) for command, values in items if command > 180] == [(216, 0), (216, 1), (216, 0)]
    for words in ("goes on pumping through a return", "SPRAY_ENABLE at 1", "set 60 divided by", "to 3.00 L/min"):
        assert words in caplog.text
    with pytest.raises(InputError, match="PX4 has none"):
        save_plan(
            plan_along(mission, ALONG_DITCH), tmp_path / "g.plan", replace(mission, autopilot=None), autopilot="px4"
        )


BASINS = [Hotspot(20, 0), Hotspot(40, 9, spot_dose=0.02), Hotspot(60, 0, spot_dose=0), Hotspot(30, 30, spot_dose=3)]


@pytest.mark.parametrize("terms", [{}, {"relay": None, "servo": 9}, {"radius": 3}, {"hold": 4}, {"home": None}])
def test_each_spot_dose_is_released_once_by_a_drone_that_stands_still(tmp_path, terms):
    mission = replace(SITE, hotspots=BASINS, dose=None, spot_dose=0.1, flow=3, **terms)
    planned = plan(mission, work_limit=0.1)
    (track,) = valve_tracks(tmp_path, mission, planned)
    assert score_doses(track, mission).at_hotspots == pytest.approx([0.1, 0.02, 0, 3], rel=0.03)
    steps = np.hypot(*np.diff(track[:, 1:3], axis=0).T) / np.diff(track[:, 0])
    assert steps[track[:-1, 5] > 0].max() < 0.4
    # Take-off and landing are the rest.
    assert 10 < planned.routes[0].flight_time - track[-1, 0] < 25


def test_a_spot_dose_on_a_treating_leg_comes_on_top_of_the_run(tmp_path):
    mission = replace(DITCH, hotspots=[Hotspot(50, 0)], spot_dose=0.2)
    poses = [(0, 0), (20, 0, 0, None, True), (50, 0, 0, 0, True), (80, 0), (0, 0)]
    (track,) = valve_tracks(tmp_path, mission, plan_along(mission, poses))
    assert score_doses(track, mission).released == pytest.approx(0.8, rel=0.1)


def test_nothing_is_released_in_a_dry_zone_or_where_the_drone_could_stray_to_one(tmp_path, caplog):
    zones = [NoSpray(box(15, -3, 25, 3)), NoSpray(box(35, 11.6, 45, 20))]
    mission = replace(SITE, hotspots=BASINS, spot_dose=0.1, no_spray=zones)
    (track,) = valve_tracks(tmp_path, mission, plan(mission, work_limit=0.1))
    assert score_doses(track, mission).at_hotspots == pytest.approx([0, 0, 0, 3], rel=0.03)
    assert "no spot dose is released at hotspot 1," in caplog.text


def test_px4_opens_the_valve_for_a_hold_of_just_that_length(tmp_path):
    mission = replace(SITE, hotspots=BASINS[:1], dose=None, spot_dose=0.1, flow=4, autopilot="px4")
    items = items_of(tmp_path, mission, plan(mission, work_limit=0.1))
    (on,) = [index for index, (command, values) in enumerate(items) if command == 187 and values[0] == 1]
    assert [(command, values[0]) for command, values in items[on - 1 : on + 3]] == [
        (16, 1),
        (187, 1),
        (16, 1.5),
        (187, -1),
    ]
    # The drone must be at the basin before the valve opens, but an overshoot afterwards must not stop the timer.
    assert items[on - 1][1][1] < 1 and items[on + 1][1][1] >= 5
