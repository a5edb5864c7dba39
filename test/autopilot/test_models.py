"""The models of both autopilots against tracks that their firmware flew in its simulator."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely

from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.autopilot.waypoints import OVERSHOOTS, TIME, Waypoints, X, Y, Z

RECORDINGS = sorted((Path(__file__).parent / "recordings").glob("*.json"))
# The share by which the time may differ, and the metres within which 95% and all of the track must lie.
AGREEMENT = {"ardupilot": (0.04, 0.35, 0.75), "px4": (0.1, 1.5, 2.1)}


def assert_agrees(recording):
    autopilot, items = AUTOPILOTS[recording["autopilot"]], recording["items"]
    placed = [item for item in items if item["command"] in (16, 22)]
    speed = next((item["params"][1] for item in items if item["command"] == 178), 5 if autopilot.reads_waypoint else 10)
    hold, radius, _, bearing = np.array([item["params"] for item in placed], float).T.copy()
    places = np.array([(item["x"], item["y"]) for item in placed], float)
    waypoints = Waypoints(
        places, hold, radius, np.radians(90 - bearing), np.array([item["z"] for item in placed], float)
    )
    track = autopilot.cruise(waypoints, float(speed), autopilot.airframe)

    seconds = autopilot.flight_seconds(waypoints, track)
    off = shapely.distance(shapely.LineString(track[:, [X, Y]]), shapely.points(np.array(recording["track"])[:, 1:3]))
    share, mostly, always = AGREEMENT[recording["autopilot"]]
    assert seconds == pytest.approx(recording["seconds"], rel=share)
    assert np.quantile(off, 0.95) < mostly and off.max() < always


def test_there_are_recordings_of_both_autopilots():
    assert {json.loads(path.read_text())["autopilot"] for path in RECORDINGS} == set(AUTOPILOTS)


@pytest.mark.parametrize("path", RECORDINGS, ids=lambda path: path.stem)
def test_a_model_flies_as_its_firmware_did(path):
    assert_agrees(json.loads(path.read_text()))


def test_the_models_fly_as_the_reference_flights_did(shared):
    """All on stock parameters, but for PX4's with a radius under 2 m, which loop back at random."""
    recordings = [json.loads(path.read_text()) for path in sorted((shared / "data/flights").glob("*.json"))]
    usual = [
        each
        for each in recordings
        if each["parameters"].get("WPNAV_RADIUS") == 200
        or (each["autopilot"] == "px4" and each["items"][-2]["params"][1] == 2)
    ]
    assert len(usual) > 30
    for recording in usual:
        assert_agrees(recording)


def fly(name, places, *, hold=0.0, yaw=math.nan, heights=10.0):
    count, autopilot = len(places), AUTOPILOTS[name]
    holds = np.array([0.0, *[hold] * (count - 2), 1.0])
    waypoints = Waypoints(
        np.array(places, float), holds, np.full(count, 2.0), np.full(count, yaw), np.zeros(count) + heights
    )
    return autopilot.cruise(waypoints, 5.0, autopilot.airframe)


@pytest.mark.parametrize("name", AUTOPILOTS)
def test_a_hold_takes_its_time_at_the_waypoint(name):
    brief, long = (fly(name, [(0, 0), (40, 0), (40, 40)], hold=hold) for hold in (5, 15))
    assert long[-1, TIME] - brief[-1, TIME] == pytest.approx(10, abs=0.3)
    assert np.hypot(long[:, X] - 40, long[:, Y]).min() < 0.1


def test_px4_overshoots_a_waypoint_whose_heading_it_cannot_reach_in_time():
    places = [(0, 0), (4, 0), (40, 0)]
    assert fly("px4", places, yaw=0.0)[:, OVERSHOOTS].any()
    assert not fly("px4", places)[:, OVERSHOOTS].any()


@pytest.mark.parametrize("name", AUTOPILOTS)
def test_waypoints_at_one_place_are_flown(name):
    track = fly(name, [(0, 0), (0, 0), (9, 0), (9, 0), (0, 0)])
    assert np.isfinite(track).all() and track[:, X].max() > 7 and track[-1, TIME] < 30


@pytest.mark.parametrize(("name", "up", "down"), [("ardupilot", 2.5, 1.5), ("px4", 3.0, 1.5)])
@pytest.mark.parametrize("east", [0, 60])
def test_a_steep_leg_is_flown_at_the_stock_climb_or_descent(name, up, down, east):
    for rise, speed in ((150, up), (-150, down)):
        short, long = (fly(name, [(0, 0), (east * times, 0)], heights=[0, rise * times]) for times in (1, 2))
        assert long[-1, TIME] - short[-1, TIME] == pytest.approx(150 / speed, rel=0.01)
        assert short[-1, Z] == pytest.approx(rise, abs=0.5)


@pytest.mark.parametrize("name", AUTOPILOTS)
def test_a_crest_is_cut_but_a_level_flight_keeps_its_height(name):
    places = [(0, 0), (50, 0), (100, 0)]
    assert 0.05 < 22 - fly(name, places, heights=[10, 22, 10])[:, Z].max() < 1
    assert (fly(name, places)[:, Z] == 10).all()
