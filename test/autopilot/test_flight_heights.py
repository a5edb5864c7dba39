"""Flights over uneven ground, read back from their files and flown by the models, keep within the corridor."""

import json
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest
import shapely
from formats.samples import ORIGIN, box, metres, plan_along

from turncost_planner import Area, Hotspot, Line, Mission, Polygon, VerificationError, plan, save_plan
from turncost_planner.autopilot.height_margin import HeightMargin
from turncost_planner.autopilot.kinds import AUTOPILOTS, SLEEK
from turncost_planner.autopilot.waypoints import LEG, TIME, Waypoints, X, Y, Z
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Zone

pytestmark = pytest.mark.usefixtures("warm_planner")
both = pytest.mark.parametrize("autopilot", AUTOPILOTS)
EAST, NORTH = np.meshgrid(np.arange(-60, 261, 2.0), np.arange(-60, 161, 2.0))


def ground(heights):
    return HeightMap(500 + heights + 0 * EAST, 2.0, (-61, -61, 0))


def hills(seed):
    """Waves of 25 m to 120 m, with slopes of up to about a half."""
    random = np.random.default_rng(seed)
    waves = zip(random.uniform(25, 120, 4), *random.uniform(0, 2 * np.pi, (2, 4)), strict=True)
    return ground(
        sum(
            0.025 * size * np.sin(2 * np.pi * (EAST * np.cos(turn) + NORTH * np.sin(turn)) / size + phase)
            for size, turn, phase in waves
        )
    )


# It rises by 15 m to a sharp crest at x = 50, and is level again from x = 100.
RIDGE = ground(np.maximum(15 - 0.3 * np.abs(EAST - 50), 0))
SITE = Mission([Hotspot(120, 0)], home=(0, 0), terrain=RIDGE, altitude=4, origin=ORIGIN)
OVER_THE_RIDGE = [(0, 0, 3), (50, 0, 18), (100, 0, 3), (120, 0, 3, 0), (100, 0, 3), (50, 0, 18), (0, 0, 3)]


def planned(mission, *paths):
    """The plan that flies these paths. A point is (x, y, z), and then perhaps its hotspot and whether it treats."""
    return plan_along(
        mission, *([(x, y, 0.0, *more, *(None, False)[len(more) :], z) for x, y, z, *more in path] for path in paths)
    )


class Flown(NamedTuple):
    """A file as the models fly it. `is_on` says for each leg whether the payload is."""

    document: dict
    waypoints: Waypoints
    tracks: list
    is_on: np.ndarray

    @classmethod
    def of(cls, path, autopilot):
        document, rows, is_on, state = json.loads(path.read_text()), [], [], False
        for item in document["mission"]["items"]:
            command, values = item["command"], item["params"]
            if command in (16, 22):
                assert item["frame"] == 3 and item["Altitude"] == values[6]
                rows.append(values)
                is_on.append(state)
            state = {181: False, 182: True, 187: 1 in values[:4]}.get(command, state)
        speed = next(item["params"][1] for item in document["mission"]["items"] if item["command"] == 178)
        rows, model = np.array(rows, float), AUTOPILOTS[autopilot]
        places = np.array([metres(longitude, latitude) for latitude, longitude in rows[:, 4:6]])
        # PX4 sets off 0.8 m below the height of its take-off.
        heights = rows[:, 6] - 0.8 * (np.arange(len(rows)) == 0) * (autopilot == "px4")
        waypoints = Waypoints(places, rows[:, 0].copy(), rows[:, 1].copy(), np.radians(90 - rows[:, 3]), heights)
        tracks = [model.cruise(waypoints, float(speed), airframe) for airframe in (model.airframe, SLEEK)]
        return cls(document, waypoints, tracks, np.array(is_on[1:]))

    def above(self, height_map, points, terrain=None):
        """How far each (x, y, z) is above a height map, if z counts from the ground where the drone takes off."""
        datum = (terrain or height_map).heights_at(self.waypoints.places[0])
        return datum + points[:, 2] - height_map.heights_at(points[:, :2])

    @property
    def legs(self):
        """Points all along the straight legs."""
        points = np.column_stack([self.waypoints.places, self.waypoints.heights])
        return np.linspace(points[:-1], points[1:], 300).reshape(-1, 3)

    def lowest(self, height_map, terrain=None):
        """On the straight legs, and on the tracks."""
        tracks = np.vstack(self.tracks)[:, [X, Y, Z]]
        return tuple(self.above(height_map, points, terrain).min() for points in (self.legs, tracks))


def export(folder, mission, result, autopilot, **options):
    paths = save_plan(result, folder / "f.plan", mission, autopilot=autopilot, **options)
    return Flown.of(paths[0], autopilot) if len(paths) == 1 else [Flown.of(path, autopilot) for path in paths]


@both
def test_a_crest_that_the_plan_touches_is_raised_and_its_waypoints_stay(tmp_path, autopilot):
    flight = export(tmp_path, SITE, planned(SITE, OVER_THE_RIDGE), autopilot)
    assert flight.waypoints.places[:, 0] == pytest.approx([point[0] for point in OVER_THE_RIDGE], abs=2)
    assert min(flight.lowest(RIDGE)) >= 3 and 18.1 < flight.waypoints.heights[1] < 20


@both
def test_a_cut_crest_that_is_not_mended_gives_no_flight(tmp_path, monkeypatch, autopilot):
    monkeypatch.setattr(HeightMargin, "lifts", lambda self, contacts, count: np.zeros(count))
    monkeypatch.setattr(HeightMargin, "faults", lambda self, contacts: (np.empty((0, 5)), 0.0, 0.0))
    mission = replace(SITE, altitude=1, terrain_tolerance=0.5, speed=8)
    low = [(x, y, z - 2.5, *more) for x, y, z, *more in OVER_THE_RIDGE]
    with pytest.raises(VerificationError, match=r"m too low near latitude .* no flight was written"):
        export(tmp_path, mission, planned(mission, low), autopilot)
    assert not list(tmp_path.iterdir())


@both
@pytest.mark.parametrize("seed", range(6))
def test_among_hills_the_track_keeps_to_the_corridor_in_the_stated_time(tmp_path, caplog, autopilot, seed):
    places = np.random.default_rng(seed).uniform((0, 0), (150, 90), (8, 2))
    mission = Mission(
        [Hotspot(*place) for place in places.tolist()],
        [Polygon(box(160, 20, 170, 60))],
        areas=[Area(box(175, 20, 200, 45))] if seed % 2 else [],
        swath=6 if seed % 2 else None,
        relay=1 if seed % 2 else None,
        home=(0, 0),
        terrain=hills(seed),
        altitude=(2, 4, 8)[seed % 3],
        speed=(5, 3, 8)[seed % 3],
        hold=2 * (seed == 4),
        autopilot=autopilot,
        origin=ORIGIN,
    )
    result, model, tolerance = plan(mission, work_limit=0.02), AUTOPILOTS[autopilot], min(1, mission.altitude / 4)
    flight = export(tmp_path, mission, result, autopilot)
    on_legs, on_tracks = flight.lowest(mission.terrain)
    assert on_legs >= mission.altitude - tolerance - 0.005 and on_tracks >= mission.altitude - tolerance - 0.1
    assert "m too" not in caplog.text
    for track in flight.tracks:
        above = flight.above(mission.terrain, track[:, [X, Y, Z]])
        is_working = flight.is_on[track[:, LEG].astype(int)]
        assert is_working.any() == bool(mission.areas)
        for place in places:
            near = np.flatnonzero(np.hypot(*(track[:, [X, Y]] - place).T) < 1.2)
            is_working[near[above[near].argmin()]] = True
        assert above[is_working].max() <= mission.altitude + tolerance + model.height_stray + 0.1
    if not mission.areas:
        assert result.routes[0].flight_time == pytest.approx(
            model.flight_seconds(flight.waypoints, flight.tracks[0]), rel=0.01
        )


@both
def test_climbs_count_against_the_endurance(autopilot):
    level = Mission([Hotspot(200, 0), Hotspot(200, 40)], home=(0, 0), autopilot=autopilot, speed=5, reserve=0)
    steep, seconds = replace(level, terrain=ground(0.8 * EAST)), plan(level).routes[0].flight_time
    # Down 160 m at 1.5 m/s, in place of 200 m at 5 m/s.
    assert plan(steep).routes[0].flight_time > seconds + 160 / 1.5 - 40
    assert {skip.reason for skip in plan(replace(steep, endurance=1.3 * seconds / 60)).skipped} == {"range"}


@both
def test_a_vertical_leg_keeps_both_its_waypoints(tmp_path, autopilot):
    mission = replace(SITE, terrain=None, transit_altitude=20)
    path = [(0, 0, 20), (120, 0, 20), (120, 0, 4, 0), (120, 0, 20), (0, 0, 20)]
    flight = export(tmp_path, mission, planned(mission, path), autopilot)
    assert flight.waypoints.heights[[0, 1, -2, -1]].tolist() == pytest.approx([20] * 4, abs=0.5)
    assert all(3.9 <= track[:, Z].min() <= 4.6 for track in flight.tracks)


@both
def test_a_transit_altitude_needs_no_terrain(tmp_path, caplog, autopilot):
    caplog.set_level("INFO")
    spots = [Hotspot(200, 0), Hotspot(210, 10)]
    mission = Mission(spots, home=(0, 0), altitude=3, transit_altitude=15, autopilot=autopilot, origin=ORIGIN)
    flight = export(tmp_path, mission, plan(mission), autopilot)
    track = flight.tracks[0]
    assert track[np.abs(track[:, X] - 80) < 20, Z] == pytest.approx(15, abs=0.3) and track[:, Z].min() >= 2.9
    for spot in spots:
        assert track[np.hypot(track[:, X] - spot.x, track[:, Y] - spot.y).argmin(), Z] < 3.6
    assert "takes the ground for level" in caplog.text and re.search(
        r"from 3\.\d m to 15\.\d m above home", caplog.text
    )


@pytest.mark.parametrize(("altitude", "is_said"), [(14.9, True), (15, False)])
def test_a_low_flight_without_a_terrain_says_that_it_takes_the_ground_for_level(tmp_path, caplog, altitude, is_said):
    caplog.set_level("INFO")
    mission = replace(SITE, terrain=None, altitude=altitude)
    save_plan(plan(mission), tmp_path / "f.waypoints", mission)
    assert ("takes the ground for level" in caplog.text) == is_said and "RTL_ALT" not in caplog.text


def test_no_waypoint_is_at_the_height_that_ardupilot_takes_for_none(tmp_path):
    mission = replace(SITE, terrain=ground(-np.clip(EAST, 0, 100) / 25))
    path = [(0, 0, 4), (120, 0, 0, 0), (0, 0, 4)]
    heights = export(tmp_path, mission, planned(mission, path), "ardupilot").waypoints.heights
    assert np.abs(heights).min() == 0.02


def test_leases_cover_a_run_that_a_slope_slows(tmp_path):
    mission = replace(
        SITE, hotspots=[], lines=[Line([(200, 0), (20, 0)])], swath=4, relay=1, terrain=ground(0.8 * EAST)
    )
    path = [(0, 0, 4), (200, 0, 164, None, True), (20, 0, 20), (0, 0, 4)]
    flight = export(tmp_path, mission, planned(mission, path), "ardupilot")
    leases = [item["params"][2] / 2 for item in flight.document["mission"]["items"] if item["command"] == 182]
    track = flight.tracks[0]
    seconds = np.ptp(track[flight.is_on[track[:, LEG].astype(int)], TIME])
    assert seconds > 144 / 1.5 and sum(leases) > 1.3 * seconds and min(flight.lowest(mission.terrain)) >= 3


@both
def test_a_plan_for_other_heights_is_fitted_anew_with_a_warning(tmp_path, caplog, autopilot):
    for result, altitude in ((plan(replace(SITE, terrain=None)), 4), (planned(SITE, OVER_THE_RIDGE), 12)):
        caplog.clear()
        assert min(export(tmp_path, SITE, result, autopilot, altitude=altitude).lowest(RIDGE)) >= altitude - 1.05
        assert "fitted anew" in caplog.text


def test_a_plan_with_heights_is_not_written_for_a_mission_without_them(tmp_path):
    with pytest.raises(VerificationError, match="the plan has heights, but this mission has no terrain"):
        export(tmp_path, replace(SITE, terrain=None), planned(SITE, OVER_THE_RIDGE), "px4")


@both
def test_without_a_home_each_flight_counts_from_its_own_take_off(tmp_path, caplog, autopilot):
    spots = [Hotspot(x, y) for x in (10, 110) for y in (0, 30)]
    mission = replace(SITE, hotspots=spots, home=None, terrain=ground(0.2 * EAST))
    paths = [[(x, 0, z, at), (x, 30, z, at + 1), (x, 0, z, at)] for x, z, at in ((10, 4, 0), (110, 24, 2))]
    for flight in export(tmp_path, mission, planned(mission, *paths), autopilot):
        assert flight.waypoints.heights == pytest.approx(4, abs=0.3)
    assert "fitted anew" not in caplog.text and "arm the drone there" in caplog.text


@both
def test_a_flight_from_a_start_counts_from_there_and_lands_on_the_ground_at_home(tmp_path, autopilot):
    mission = replace(SITE, start=(100, 0, 0), terrain=ground(0.2 * EAST))
    flight = export(tmp_path, mission, plan(mission), autopilot)
    latitude, longitude, _ = flight.document["mission"]["plannedHomePosition"]
    assert (
        metres(longitude, latitude) == pytest.approx((100, 0), abs=0.05) and min(flight.lowest(mission.terrain)) > 2.9
    )
    assert flight.document["mission"]["items"][-1]["params"][6] == pytest.approx(-20, abs=0.02)


@both
def test_the_flight_keeps_above_a_surface_and_a_low_obstacle(tmp_path, autopilot):
    slope = 0.1 * EAST
    surface, shed = ground(slope + 12 * (np.abs(EAST - 40) < 6)), box(80, -40, 90, 40)
    mission = replace(SITE, terrain=ground(slope), surface=surface, obstacles=[Polygon(shed, height=1)], headroom=2)
    flight = export(tmp_path, mission, plan(mission), autopilot)
    assert min(flight.lowest(surface, mission.terrain)) >= 1.9
    for track in flight.tracks:
        over = shapely.dwithin(shapely.Polygon(shed), shapely.points(track[:, [X, Y]]), mission.clearance)
        assert over.any() and track[over, Z].min() >= 9 + 1 + 2 - 0.1


@pytest.mark.parametrize(
    ("autopilot", "changes", "advised"),
    [
        ("px4", {"altitude": 2, "terrain_tolerance": 0.5}, [3.8]),
        ("px4", {"altitude": 3.8, "terrain_tolerance": 0.5}, []),
        ("px4", {"altitude": 3}, [4.8]),
        ("px4", {"altitude": 4.8}, []),
        ("px4", {"altitude": 30, "terrain_tolerance": 20}, []),
        ("px4", {"altitude": 2, "terrain": None}, [2.8]),
        ("px4", {"altitude": 3, "terrain": None}, []),
        ("ardupilot", {"altitude": 2}, []),
    ],
)
def test_a_flight_too_low_for_the_height_estimate_is_warned_of(tmp_path, caplog, autopilot, changes, advised):
    mission = replace(SITE, **{"terrain": ground(0)} | changes)
    export(tmp_path, mission, plan(mission, work_limit=0.01), autopilot)
    said = re.findall(r"PX4 may be 1.4 m lower .* an altitude of at least (\S+) m", caplog.text)
    assert list(map(float, said)) == advised


def return_altitude(text):
    found = re.search(r"RTL_RETURN_ALT at (\d+)|RTL_ALT_M at (\d+)", text)
    return int(found[1] or found[2])


@both
def test_the_return_altitude_clears_a_hill_that_the_route_goes_round(tmp_path, caplog, autopilot):
    caplog.set_level("INFO")
    on_the_way, beyond = (np.maximum(top - 4 * np.hypot(EAST - x, NORTH - 50), 0) for x, top in ((50, 40), (200, 90)))
    mission = replace(SITE, hotspots=[Hotspot(100, 100)], terrain=ground(on_the_way + beyond))
    path = [(0, 0, 4), (100, 0, 4), (100, 100, 4, 0), (0, 100, 4), (0, 0, 4)]
    export(tmp_path, mission, planned(mission, path), autopilot)
    assert return_altitude(caplog.text) == 44 and "set the return altitude to at least 44 m" in caplog.text
    assert "its own height above home" in caplog.text and "0.0 m to 44.0 m above home" in caplog.text
    assert "unknown height" not in caplog.text and "for level" not in caplog.text

    caplog.clear()
    wooded = replace(mission, surface=ground(1.5 * on_the_way + beyond), headroom=3)
    export(tmp_path, wooded, planned(wooded, path), autopilot)
    assert return_altitude(caplog.text) == 63 and "RTL_CONE" in caplog.text

    caplog.clear()
    rallied = replace(mission, rally_points=[(240, 50, 20)])
    export(tmp_path, rallied, planned(rallied, path), autopilot)
    assert return_altitude(caplog.text) == 94

    caplog.clear()
    holed = replace(mission, terrain=ground(np.where(on_the_way > 20, np.nan, 0)))
    export(tmp_path, holed, planned(holed, path), autopilot)
    assert "may cross ground of unknown height" in caplog.text and "too low here" not in caplog.text


@pytest.mark.parametrize(("autopilot", "stock"), [("ardupilot", 15), ("px4", 30)])
def test_the_return_altitude_is_never_below_the_stock_one(tmp_path, caplog, autopilot, stock):
    caplog.set_level("INFO")
    mission = replace(SITE, terrain=ground(0))
    export(tmp_path, mission, planned(mission, [(0, 0, 4), (120, 0, 4, 0), (0, 0, 4)]), autopilot)
    assert return_altitude(caplog.text) == stock and f"to {stock}.0 m above home" in caplog.text
    assert "keep a higher value" in caplog.text and "too low here" not in caplog.text


@both
def test_the_return_altitude_clears_obstacles_or_says_that_it_does_not(tmp_path, caplog, autopilot):
    caplog.set_level("INFO")
    mast, beyond = Polygon(box(48, 48, 52, 52), height=35.5), Polygon(box(150, 48, 152, 52), height=90)
    mission = replace(SITE, hotspots=[Hotspot(100, 100)], terrain=ground(0.1 * EAST), obstacles=[mast, beyond])
    path = [(0, 0, 4), (100, 0, 14), (100, 100, 14, 0), (0, 100, 4), (0, 0, 4)]
    export(tmp_path, mission, planned(mission, path), autopilot)
    # The mast stands on 5.2 m of ground, and is cleared by 2 m.
    assert return_altitude(caplog.text) == 43 and "set the return altitude to at least 43 m" in caplog.text
    assert "RTL_CONE" in caplog.text and "may cross" not in caplog.text

    caplog.clear()
    unknown = [Polygon(box(20, 60, 25, 65)), Polygon(box(150, 60, 155, 65)), Zone(box(60, 20, 70, 30), height=99)]
    mission = replace(mission, obstacles=[mast, *unknown])
    export(tmp_path, mission, planned(mission, path), autopilot)
    assert "may cross 1 obstacle of unknown height and 1 no-fly zone, which the return altitude of 43 m" in caplog.text


@pytest.mark.parametrize(("autopilot", "raised"), [("ardupilot", 19), ("px4", 15)])
def test_a_rally_point_in_the_hill_is_raised(tmp_path, caplog, autopilot, raised):
    mission = replace(SITE, rally_points=[(50, 30, 10), (120, 30, 10), (900, 0, 10)], breach_return=(50, -30, 5))
    document = export(tmp_path, mission, planned(mission, OVER_THE_RIDGE), autopilot).document
    assert [point[2] for point in document["rallyPoints"]["points"]] == [raised, 10, 10]
    assert document["geoFence"]["breachReturn"][2] == 19
    assert "rally point 1 was raised" in caplog.text and "no height at rally point 3" in caplog.text
