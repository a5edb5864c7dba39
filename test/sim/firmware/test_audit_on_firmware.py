"""The audit of the firmware's own logs, judged by the simulator's true track. With `-s` it prints its figures."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from formats.samples import box
from pytest import approx

from turncost_planner import Area, Hotspot, Line, Mission, load_mission, plan
from turncost_planner.cli import main
from turncost_planner.formats.write.mission_file import RasterSources, write_mission
from turncost_planner.sim.dose_score import score_doses
from turncost_planner.sim.firmware.logged_flight import breaking_off, fly_and_log
from turncost_planner.sweeping.coverage import shape_of, treating_legs
from turncost_planner.sweeping.figures import legs_where
from turncost_planner.sweeping.footprint import wetted_by

pytestmark = pytest.mark.usefixtures("warm_planner")
TIME, X, Y, IS_ON = 0, 1, 2, 5
POND = Area(
    [(22, 4), (54, 0), (78, 3), (90, 14), (88, 31), (72, 40), (52, 37), (36, 39), (20, 30), (16, 15)], id="pond"
)
SITE = Mission(
    areas=[POND, Area(box(30, 50, 60, 65), id="basin")],
    hotspots=[Hotspot(100, 40, id="far"), Hotspot(8, 8, id="near")],
    swath=5,
    dose=20,
    speed=5,
    altitude=4,
    home=(0, 0),
    autopilot="ardupilot",
)


def audited(folder, mission, origin, *logs):
    """The record of these logs, and the mission that they leave."""
    files = [folder / name for name in ("mission.json", "record.json", "rest.json")]
    write_mission(replace(mission, origin=origin), files[0], RasterSources())
    words = [files[0], "--out", files[1], "--rest", files[2], *(word for log in logs for word in ("--log", log))]
    assert main(["audit", *map(str, words)]) == 0
    return json.loads(files[1].read_text()), load_mission(files[2])


def truly_wet(track, mission):
    return wetted_by(legs_where(track[:, [X, Y]], track[:-1, IS_ON] > 0), mission)


def assert_true_to_the_track(record, mission, flown, name):
    wet, seconds = truly_wet(flown.track, mission), np.diff(flown.track[:, TIME])[flown.track[:-1, IS_ON] > 0].sum()
    shares = [shape.intersection(wet).area / shape.area for shape in map(shape_of, mission.areas)]
    (flight,), found = record["flights"], [entry["share"] for entry in record["swept"][: len(shares)]]
    released = score_doses(flown.track, mission).released
    print(f"{name}: shares {found}, truly {np.round(shares, 4)}; load {flight['load']}, truly {released:.3f}")
    assert found == approx(shares, abs=0.03) and flight["unlogged_seconds"] < 1
    assert flight["payload_seconds"] == approx(seconds, rel=0.05) and flight["load"] == approx(released, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "share_flown"),
    [({"relay": 1}, 0.45), ({"servo": 9, "drift": 2, "wind_from": 300}, 0.7), ({"sprayer": True}, 0.3)],
    ids=["relay", "servo", "sprayer"],
)
def test_a_broken_off_flight_and_its_rest_treat_the_plan_once(arducopter, tmp_path, settings, share_flown):
    mission = replace(SITE, **settings)
    whole = plan(mission, work_limit=1)
    pilot = breaking_off(mission, share_flown * whole.routes[0].flight_time)
    first = fly_and_log(arducopter, mission, whole, tmp_path / "1", pilot)
    for log in (first.telemetry, first.own_log):
        record, rest = audited(tmp_path, mission, first.origin, log)
        assert_true_to_the_track(record, mission, first, log.suffix)
    assert audited(tmp_path, mission, first.origin, first.telemetry, first.own_log)[0]["flights"] == record["flights"]

    second = fly_and_log(arducopter, rest, plan(rest, work_limit=1), tmp_path / "2")
    water = shapely.union_all([shape_of(area) for area in mission.areas])
    planned = wetted_by(treating_legs(whole.routes), mission).intersection(water)
    before, after = (truly_wet(flown.track, mission).intersection(planned) for flown in (first, second))
    shares = [part.area / planned.area for part in (before, before.union(after), before.intersection(after))]
    print("of the plan: {:.1%} before it was broken off, {:.1%} together, {:.1%} twice".format(*shares))
    assert 0.15 < shares[0] < 0.85 and shares[1] >= 0.95 and shares[2] < 0.05

    record, _ = audited(tmp_path, mission, first.origin, first.own_log, second.own_log)
    assert len(record["flights"]) == 2 and {spot["fate"] for spot in record["hotspots"]} == {"visited"}


def test_px4s_logs_show_its_actuator_set(px4, tmp_path):
    small = {"areas": [Area(box(20, 0, 70, 15))], "lines": [Line([(70, 25), (20, 25)])], "hotspots": [Hotspot(10, 25)]}
    mission = replace(SITE, **small, relay=2, autopilot="px4")
    flown = fly_and_log(px4, mission, plan(mission, work_limit=0.5), tmp_path / "1")
    for log in (flown.own_log, flown.telemetry):
        record, _ = audited(tmp_path, mission, flown.origin, log)
        assert_true_to_the_track(record, mission, flown, log.suffix)
        assert record["hotspots"][0]["fate"] == "visited"
