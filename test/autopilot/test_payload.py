"""Flight files switch the payload so that it is on only where it should be, and goes off soon after a mishap."""

import json
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
import shapely
from formats.samples import ORIGIN, box, metres, plan_along

from turncost_planner import (
    Area,
    Hotspot,
    InputError,
    Line,
    Mission,
    NoSpray,
    Polygon,
    VerificationError,
    plan,
    save_plan,
)
from turncost_planner.autopilot import fitting
from turncost_planner.autopilot.dry_margin import DryMargin
from turncost_planner.autopilot.kinds import AUTOPILOTS, SLEEK
from turncost_planner.autopilot.parameters import vehicle_parameters
from turncost_planner.autopilot.waypoints import LEG, TIME, Waypoints, X, Y
from turncost_planner.model.mission import Zone

pytestmark = pytest.mark.usefixtures("warm_planner")
both = pytest.mark.parametrize("autopilot", AUTOPILOTS)
switches = pytest.mark.parametrize("switch", [{"relay": 2}, {"servo": 9}], ids=["relay", "servo"])
SITE = Mission(lines=[Line([(20, 0), (80, 0)])], swath=4, home=(0, 0), origin=ORIGIN, autopilot="ardupilot")


class Replay(NamedTuple):
    """A file as the model flies it. For each leg: whether the payload is on, and the lease that begins there."""

    items: list
    waypoints: Waypoints
    tracks: list
    is_on: np.ndarray
    leases: dict

    @property
    def times(self):
        """When each leg begins."""
        track = self.tracks[0]
        return track[np.searchsorted(track[:, LEG], np.arange(len(self.is_on))), TIME]

    def wet_lines(self):
        for track in self.tracks:
            steps = np.stack([track[:-1, [X, Y]], track[1:, [X, Y]]], axis=1)
            yield shapely.multilinestrings(steps[self.is_on[track[1:, LEG].astype(int)]])


def export(folder, mission, planned):
    (path,) = save_plan(planned, folder / "f.plan", mission)
    items = [(item["command"], item["params"]) for item in json.loads(path.read_text())["mission"]["items"]]
    # The payload may have been left on.
    state, rows, is_on, leases = True, [], [], {}
    for command, values in items:
        if command in (16, 22):
            rows.append(values)
            is_on.append(state)
        elif command in (181, 183, 187):
            state = {181: values[1] == 1, 183: values[1] == mission.servo_on, 187: 1 in values[:4]}[command]
        elif command in (182, 184):
            count, cycle = values[1:3] if command == 182 else values[2:4]
            assert count == 1 and cycle <= {182: 131.07, 184: 65.535}[command]
            state, leases[len(rows) - 1] = command == 184 or not state, cycle / 2
    assert not is_on[0] and not state
    rows, model = np.array(rows, float), AUTOPILOTS[mission.autopilot]
    places = np.array([metres(longitude, latitude) for latitude, longitude in rows[:, 4:6]])
    waypoints = Waypoints(places, rows[:, 0].copy(), rows[:, 1].copy(), np.radians(90 - rows[:, 3]), rows[:, 6].copy())
    tracks = [model.cruise(waypoints, float(mission.speed or 5), airframe) for airframe in (model.airframe, SLEEK)]
    return Replay(items, waypoints, tracks, np.array(is_on[1:]), leases)


def treating(mission, *points):
    """The plan that flies from home, treats along the points, and flies back."""
    return plan_along(mission, [(0, 0), *((*point, 0, None, True) for point in points[:-1]), points[-1], (0, 0)])


def zigzag(seed):
    random = np.random.default_rng(seed)
    steps = random.normal(size=(1 + seed % 7, 2)) * random.choice([4, 40, 400], (1 + seed % 7, 1))
    return list(map(tuple, np.cumsum([(20, 20), *steps], axis=0).tolist()))


@switches
@pytest.mark.parametrize("seed", range(10))
def test_each_lease_outlasts_a_slow_drone_but_hardly_outlasts_its_run(tmp_path, switch, seed):
    points = zigzag(seed)
    mission = replace(SITE, lines=[Line(points)], speed=(2, 5, 10)[seed % 3], **switch)
    flight = export(tmp_path, mission, treating(mission, *points))
    (on,), times = np.nonzero(flight.is_on), flight.times
    assert min(flight.leases) == on[0] and np.ptp(on) + 1 == len(on)
    for leg, following in zip(flight.leases, [*list(flight.leases)[1:], on[-1] + 1], strict=True):
        assert flight.leases[leg] >= 1.3 * (times[following] - times[leg])
        assert times[leg] + flight.leases[leg] <= times[on[-1] + 1] + 3.3


@switches
def test_each_lease_sets_the_speed_again_and_none_is_renewed_between_waypoints(tmp_path, switch):
    mission = replace(SITE, speed=3.5, **switch)
    flight = export(tmp_path, mission, treating(mission, (20, 0), (420, 0)))
    commands = [command for command, _ in flight.items]
    assert [values[1] for command, values in flight.items if command == 178] == [3.5] * (1 + len(flight.leases))
    assert commands[:2] in ([181, 22], [183, 22]) and not {112, 114} & set(commands)
    assert len(flight.leases) > 2 and np.abs(flight.waypoints.places[:, 1]).max() < 0.02


def test_the_waypoints_that_leases_need_count_in_the_flight_time(tmp_path):
    mission = replace(SITE, relay=1, speed=10, lines=[Line([(20, 0), (120, 0)])])
    planned = plan(mission, work_limit=0.05)
    flight = export(tmp_path, mission, planned)
    seconds = AUTOPILOTS["ardupilot"].flight_seconds(flight.waypoints, flight.tracks[0])
    assert len(flight.leases) == 2 and planned.routes[0].flight_time == pytest.approx(seconds, abs=0.3)


@pytest.mark.parametrize(
    ("autopilot", "switch", "on", "off"),
    [
        ("ardupilot", {"relay": 2}, (182, [1, 1]), (181, [1, 0, 0, 0])),
        ("ardupilot", {"servo": 9, "servo_on": 1900}, (184, [9, 1900, 1]), (183, [9, 1000, 0, 0])),
        ("px4", {"relay": 2}, (187, [None, 1, None, None]), (187, [None, -1, None, None])),
        ("px4", {"servo": 1, "servo_on": 1750}, (187, [0.5, None, None, None]), (187, [-1, None, None, None])),
    ],
)
def test_the_commands_name_the_output_and_its_levels(tmp_path, autopilot, switch, on, off):
    mission = replace(SITE, autopilot=autopilot, **switch)
    items = export(tmp_path, mission, treating(mission, (20, 0), (40, 0))).items
    sent = [(command, values[:4]) for command, values in items if command > 180]
    assert sent[0] == sent[-1] == off and (sent[-2][0], sent[-2][1][: len(on[1])]) == on


@both
def test_a_pond_and_a_ditch_are_treated_and_the_way_between_them_is_not(tmp_path, autopilot):
    pond, ditch = box(20, 0, 80, 24), [(0, 60), (60, 60)]
    mission = replace(SITE, areas=[Area(pond)], lines=[Line(ditch)], swath=6, relay=1, autopilot=autopilot)
    flight = export(tmp_path, mission, plan(mission, work_limit=0.2))
    for wet in flight.wet_lines():
        assert shapely.Polygon(pond).difference(wet.buffer(3)).area < 0.1 * 60 * 24
        assert shapely.LineString(ditch).difference(wet.buffer(3)).length < 1
        assert wet.distance(shapely.LineString([(0, 42), (80, 42)])) > 14


@both
def test_the_payload_is_off_for_every_hold(tmp_path, autopilot):
    mission = replace(SITE, hotspots=[Hotspot(50, 0), Hotspot(80, 0)], hold=5, relay=1, autopilot=autopilot)
    path = [(0, 0, 0, None, True), (50, 0, 1, 0, True), (80, 0, 2, 1, False), (40, 5, 0, None, True), (0, 0)]
    flight = export(tmp_path, mission, plan_along(mission, path))
    holds = flight.waypoints.hold[1:]
    assert holds[holds > 0].tolist() == [5, 5, 1] and not flight.is_on[holds > 0].any()
    assert np.isnan(flight.waypoints.yaw[1:][flight.is_on]).all() or autopilot == "ardupilot"
    assert all(wet.length > 0.9 * 120 for wet in flight.wet_lines())


@both
@pytest.mark.parametrize("seed", range(8))
def test_zones_that_the_planned_swath_just_misses_stay_dry(tmp_path, autopilot, seed):
    random, swath = np.random.default_rng(seed), (2, 4, 10)[seed % 3]
    points = list(map(tuple, random.uniform(10, 90, (6, 2)).tolist()))
    zones = [shapely.box(x, y, x + 8, y + 5) for x, y in random.uniform(0, 95, (60, 2))]
    buffers = shapely.distance(zones, shapely.LineString(points)) - swath / 2 - 1e-4
    near = [(zone, buffer) for zone, buffer in zip(zones, buffers.tolist(), strict=True) if 0 < buffer < 3]
    no_spray = [NoSpray(zone.exterior.coords[:-1], buffer=buffer) for zone, buffer in near]
    mission = replace(SITE, swath=swath, no_spray=no_spray, speed=(3, 8)[seed % 2], relay=1, autopilot=autopilot)
    assert near
    for wet in export(tmp_path, mission, treating(mission, *points)).wet_lines():
        assert min(wet.distance(zone) - buffer for zone, buffer in near) > swath / 2 + 0.8 * AUTOPILOTS[autopilot].stray
        assert wet.length > 0.75 * shapely.LineString(points).length


@both
def test_a_zone_that_a_gust_would_just_miss_keeps_its_margin_and_a_stronger_wind_is_refused(tmp_path, autopilot):
    hives = box(40, 8.001, 60, 15)
    mission = replace(SITE, no_spray=[NoSpray(hives)], drift=3, wind_from=180, relay=1, autopilot=autopilot)
    planned = treating(mission, (20, 0), (80, 0))
    for wet in export(tmp_path, mission, planned).wet_lines():
        assert wet.distance(shapely.Polygon(hives)) > 8 + 0.8 * AUTOPILOTS[autopilot].stray and wet.length > 45
    with pytest.raises(VerificationError, match="zones, swath and wind"):
        export(tmp_path, replace(mission, drift=3.1), planned)


@both
def test_between_two_zones_with_no_room_the_payload_is_off_and_the_pilot_is_told(tmp_path, caplog, autopilot):
    gates = [NoSpray(box(x, y, x + 5, y + 8)) for x in (60, 160) for y in (2.001, -10.001)]
    mission = replace(SITE, no_spray=gates, relay=1, autopilot=autopilot)
    for wet in export(tmp_path, mission, treating(mission, (20, 0), (220, 0))).wet_lines():
        assert min(wet.distance(shapely.Polygon(gate.exterior)) for gate in gates) > 2.25
        assert 165 < wet.length < 190
    assert "the payload stays off for" in caplog.text


def test_a_run_that_was_nudged_deep_into_a_zone_is_not_taken_for_clear_of_it():
    margin = DryMargin(replace(SITE, no_spray=[NoSpray(box(30, -20, 70, 20))]), stray=1.0)
    places = np.array([(0.0, 0.0), (45, 0), (55, 0), (99, 0)])
    waypoints = Waypoints(places, np.array([0.0, 0, 0, 1]), np.full(4, 2.0), np.full(4, math.nan), np.zeros(4))
    contacts = margin.contacts([AUTOPILOTS["px4"].cruise(waypoints, 5.0, SLEEK)], places, np.arange(4) == 1)
    assert {leg: shares.tolist() for leg, shares in margin.spans_to_skip(contacts, places).items()} == {1: [0, 1]}


def test_a_flight_that_cannot_be_adjusted_to_stay_dry_is_refused(tmp_path, monkeypatch):
    mission = replace(SITE, no_spray=[NoSpray(box(40, y, 45, y + 8)) for y in (2.001, -10.001)], autopilot="px4")
    monkeypatch.setattr(fitting, "_MOST_ATTEMPTS", 1)
    with pytest.raises(VerificationError, match=r"PX4 would wet a dry zone near latitude 47\.4.*lower --speed"):
        export(tmp_path, mission, treating(mission, (20, 0), (80, 0)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "zones", [{"no_spray": [NoSpray(box(40, 5, 50, 9), buffer=3.1)]}, {"obstacles": [Zone(box(40, 1.9, 50, 9))]}]
)
def test_a_plan_that_wets_this_missions_zones_is_refused(tmp_path, zones):
    with pytest.raises(VerificationError, match=r"the plan wets a dry zone .*plan again"):
        save_plan(treating(SITE, (20, 0), (80, 0)), tmp_path / "f.waypoints", replace(SITE, **zones))
    assert not list(tmp_path.iterdir())


@both
@pytest.mark.parametrize("clearance", [0, 0.05])
def test_a_sweep_along_walls_with_no_clearance_is_written_and_keeps_off_them(tmp_path, autopilot, clearance):
    hives = box(40, 30, 55, 42)
    mission = replace(SITE, lines=(), areas=[Area(box(10, 10, 90, 70))], obstacles=[Polygon(hives)], relay=1)
    mission = replace(mission, clearance=clearance, autopilot=autopilot)
    for track in export(tmp_path, mission, plan(mission, work_limit=0.2)).tracks:
        assert shapely.LineString(track[:, [X, Y]]).distance(shapely.Polygon(hives)) > 0.04


def test_px4_is_switched_off_first_with_no_take_off_item_and_the_pilot_is_told_what_to_wire(tmp_path, caplog):
    mission = replace(SITE, relay=1, autopilot="px4")
    items = export(tmp_path, mission, treating(mission, (20, 0), (80, 0))).items
    assert [command for command, _ in items] == [187, 16, 178, 16, 187, 16, 187, 16, 21]
    assert math.dist(metres(*items[1][1][5:3:-1]), (0, 0)) < 0.02 and items[1][1][6] == mission.altitude
    assert "PX4 leaves the payload on through a return to launch" in caplog.text and "RC AUX 1" in caplog.text


@pytest.mark.parametrize(
    ("autopilot", "servo", "message"), [("px4", 9, "from 1 to 4, not 9"), ("ardupilot", 4, "output 4 drives a motor")]
)
def test_an_output_that_cannot_switch_a_payload_is_refused(tmp_path, autopilot, servo, message):
    with pytest.raises(InputError, match=message):
        save_plan(
            treating(SITE, (20, 0), (80, 0)), tmp_path / "f.plan", replace(SITE, servo=servo), autopilot=autopilot
        )


@switches
def test_a_switch_with_nothing_to_switch_is_warned_of(tmp_path, caplog, switch):
    mission = replace(SITE, lines=(), hotspots=[Hotspot(30, 0)], **switch)
    save_plan(plan(mission), tmp_path / "f.waypoints", mission)
    assert f"--{next(iter(switch))} has nothing to switch" in caplog.text


def test_dry_zones_with_nothing_to_switch_the_payload_are_warned_of(tmp_path, caplog):
    planned = treating(SITE, (20, 0), (80, 0))
    save_plan(planned, tmp_path / "f.plan", SITE)
    assert not caplog.text
    save_plan(planned, tmp_path / "f.plan", replace(SITE, no_spray=[NoSpray(box(5, -5, 10, 5))]))
    assert "nothing switches the payload" in caplog.text


def test_the_export_lists_the_parameters_that_this_flight_relies_on(tmp_path, caplog):
    def listed(autopilot="ardupilot", **fields):
        return {each.value.name: each.value.number for each in vehicle_parameters(replace(SITE, **fields), autopilot)}

    assert listed(speed=3) == {"WPNAV_SPEED": 300, "WPNAV_RADIUS": 200, "WPNAV_ACCEL": 250, "WPNAV_JERK": 1}
    assert listed(relay=2).items() >= {"RELAY2_FUNCTION": 1, "RELAY2_DEFAULT": 0}.items()
    assert listed(servo=9, servo_off=1100).items() >= {"SERVO9_FUNCTION": 0, "SERVO9_TRIM": 1100}.items()
    assert "SERVO_32_ENABLE" in listed(servo=17).keys() - listed(servo=16).keys()
    for fenced in ({"fence": Polygon(box(-9, -9, 99, 9))}, {"obstacles": [Zone(box(40, 9, 50, 19))]}):
        assert listed(**fenced).items() >= {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}.items()
    assert listed("px4", relay=1)["MIS_TKO_LAND_REQ"] == 0 and "GF_ACTION" not in listed("px4")
    caplog.set_level("INFO")
    save_plan(treating(SITE, (20, 0), (80, 0)), tmp_path / "f.waypoints", replace(SITE, servo=9))
    assert "SERVO9_TRIM at 1000" in caplog.text and " safe" not in caplog.text
