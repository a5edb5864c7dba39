"""A flight passes within each hotspot's radius with room for the autopilot's error, and wastes no waypoint on it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from autopilot.flying import among_buildings, flown, line_of
from formats.samples import ORIGIN, box, plan_along

from turncost_planner import Hotspot, Line, Mission, Polygon, load_mission, plan, save_plan
from turncost_planner.autopilot.kinds import AUTOPILOTS

pytestmark = pytest.mark.usefixtures("warm_planner")
both = pytest.mark.parametrize("autopilot", AUTOPILOTS)


def site(*centres, **settings):
    return Mission(
        [Hotspot(*centre) for centre in centres], **{"home": (0, 0), "origin": ORIGIN, "radius": 3, **settings}
    )


def export(folder, mission, path, autopilot):
    return flown(*save_plan(plan_along(mission, path), folder / "f.plan", mission, autopilot=autopilot), autopilot)


def spare(mission, tracks):
    """How far within its radius each hotspot is passed, by the track that does worse."""
    centres = shapely.points([(spot.x, spot.y) for spot in mission.hotspots])
    radii = np.array([mission.radius_of(spot) for spot in mission.hotspots])
    return radii - np.max([line_of(track).distance(centres) for track in tracks], axis=0)


@both
def test_hotspots_along_a_leg_get_no_waypoint_and_no_heading(tmp_path, caplog, autopilot):
    mission = site((20, 3), (40, 2.5), (60, 3), (61, 2), (83, 0), (80, 3))
    passes = [(20, 0), (40, 0), (60, 0), (60, 0), (80, 0), (80, 0)]
    path = [(0, 0), *((*place, 0.0, index) for index, place in enumerate(passes)), (0, 0)]
    waypoints, tracks = export(tmp_path, mission, path, autopilot)
    assert len(waypoints.places) <= 4 and not waypoints.hold[:-1].any() and not caplog.text
    assert '"command": 115' not in (tmp_path / "f.plan").read_text()
    assert autopilot == "ardupilot" or np.isnan(waypoints.yaw).all()
    assert spare(mission, tracks).min() >= AUTOPILOTS[autopilot].stray - 0.02


@both
@pytest.mark.parametrize("count", [3, 25])
def test_a_leg_that_grazes_discs_on_both_sides_is_bent_without_a_stop(tmp_path, caplog, autopilot, count):
    end = 30 * (count + 1)
    mission = site(*((30 * (index + 1), 3 * (-1) ** index) for index in range(count)), (end + 3, 0))
    path = [(0, 0), *((30.0 * (index + 1), 0, 0.0, index) for index in range(count + 1)), (end, 50), (0, 0)]
    waypoints, tracks = export(tmp_path, mission, path, autopilot)
    assert spare(mission, tracks).min() >= AUTOPILOTS[autopilot].stray - 0.02 and not caplog.text
    assert not waypoints.hold[:-1].any()


@pytest.mark.parametrize(("autopilot", "share"), [("ardupilot", 0.85), ("px4", 1.05)])
def test_a_radius_does_not_cost_in_stops_what_it_saves_in_metres(autopilot, share):
    meadow = replace(load_mission(Path(__file__).parents[2] / "examples/flight/meadow.json"), autopilot=autopilot)
    without, within = (plan(replace(meadow, radius=radius), work_limit=0.2).routes[0] for radius in (0, 2))
    assert within.flight_time < share * without.flight_time


@both
def test_a_disc_whose_rim_is_at_home_is_entered(tmp_path, autopilot):
    mission = site((-3, 0), (43, 0))
    _, tracks = export(tmp_path, mission, [(0, 0), (0, 0, 0.0, 0), (40, 0, 0.0, 1), (0, 0)], autopilot)
    assert spare(mission, tracks).min() >= AUTOPILOTS[autopilot].stray - 0.02


@both
def test_a_hold_is_within_the_radius_although_the_leg_runs_through_it(tmp_path, autopilot):
    mission = site((33, 0), (63, 0), hold=2)
    waypoints, _ = export(tmp_path, mission, [(0, 0), (30, 0, 0.0, 0), (60, 0, 0.0, 1), (0, 0)], autopilot)
    gaps = np.hypot(*(waypoints.places[waypoints.hold == 2] - [(33, 0), (63, 0)]).T)
    assert gaps.max() <= 3 - AUTOPILOTS[autopilot].stray


def test_a_hotspot_with_headings_keeps_its_heading(tmp_path):
    mission = replace(site(), hotspots=[Hotspot(43, 0, headings=[1.0])])
    waypoints, _ = export(tmp_path, mission, [(0, 0), (40, 0, 1.0, 0), (0, 0)], "px4")
    assert waypoints.yaw[1] == pytest.approx(1.0, abs=0.01)


@both
def test_a_radius_below_the_error_is_aimed_at_its_centre_with_a_warning(tmp_path, caplog, autopilot):
    mission = site((40, 0.7), (80.7, 0), radius=0.7)
    _, tracks = export(tmp_path, mission, [(0, 0), (40, 0, 0.0, 0), (80, 0, 0.0, 1), (40, -30), (0, 0)], autopilot)
    assert spare(mission, tracks[:1]).min() >= 0.7 - 0.5 - 0.02
    assert "the radius of 2 hotspots is less than" in caplog.text and "aims at the centre" in caplog.text


@both
def test_the_clearance_comes_before_a_disc_in_a_building(tmp_path, caplog, autopilot):
    building = box(30, 1, 50, 20)
    mission = site((40, 3), (83, 0), obstacles=[Polygon(building)], clearance=1)
    _, tracks = export(tmp_path, mission, [(0, 0), (40, 0, 0.0, 0), (80, 0, 0.0, 1), (0, 0)], autopilot)
    assert min(line_of(track).distance(shapely.Polygon(building)) for track in tracks) >= 0.9
    assert "may pass outside the radius of 1 hotspot" in caplog.text and spare(mission, tracks).min() > -1


@both
def test_a_hotspot_on_a_treating_leg_does_not_break_the_run(tmp_path, autopilot):
    mission = site((40, 1), (21, 1), lines=[Line([(20, 0), (50, 0)])], swath=4, relay=1)
    path = [(0, -20), (20, 0, 0.0, 1), (20, 0, 0.0, None, True), (40, 0, 0.0, 0, True), (50, 0), (0, -20)]
    plain = [point for point in path if len(point) < 4 or point[3] is None]
    files = []
    for points in (path, plain):
        export(tmp_path, replace(mission, home=(0, -20)), points, autopilot)
        files.append((tmp_path / "f.plan").read_text())
    assert files[0] == files[1]


@both
@pytest.mark.parametrize("seed", range(6))
def test_among_buildings_each_radius_is_entered_or_warned_of(tmp_path, caplog, autopilot, seed):
    mission = among_buildings(seed, autopilot=autopilot, radius=(2, 5)[seed % 2], speed=(3, 5, 8)[seed % 3])
    result, model = plan(mission, work_limit=0.05), AUTOPILOTS[autopilot]
    waypoints, tracks = flown(*save_plan(result, tmp_path / "f.plan", mission), autopilot)
    walls = shapely.union_all([shapely.Polygon(obstacle.exterior) for obstacle in mission.obstacles])
    is_open = walls.distance(shapely.points([(spot.x, spot.y) for spot in mission.hotspots])) > mission.clearance
    visits = [pose for pose in result.routes[0].poses if pose.hotspot is not None]
    by_radius = [
        pose.hotspot
        for pose in visits
        if math.hypot(pose.x - (spot := mission.hotspots[pose.hotspot]).x, pose.y - spot.y) <= mission.radius + 1e-6
    ]
    within = spare(mission, tracks[:1])
    assert within[[index for index in by_radius if is_open[index]]].min() >= model.stray - 0.07
    assert within[by_radius].min() >= model.stray - 0.07 or "outside the radius" in caplog.text
    assert min(line_of(track).distance(walls) for track in tracks) >= model.least_share * mission.clearance - 0.1
    assert result.routes[0].flight_time == pytest.approx(model.flight_seconds(waypoints, tracks[0]), abs=1)
