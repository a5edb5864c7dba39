"""Lists, map layers, pictures and the summary give the heights of a flight over a terrain."""

import csv
import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from formats.samples import ORIGIN, plan_along
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from turncost_planner import Grid, HeightMap, Hotspot, Mission, Origin, save_plan
from turncost_planner.cli.summary import summarise
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.picture import draw_plan, save_figure

# The ground rises from 500 m at home by 1 in 5 towards the east, with a ridge of 1 m across it at x = 50.
_XS = np.arange(-50, 151, 10.0)
GROUND = np.tile(500 + 0.2 * _XS + (_XS == 50), (21, 1))
TERRAIN = HeightMap(GROUND, 10, (-55, -105, 0))
HILL = Mission([Hotspot(100, 0, id="top")], home=(0, 0), origin=ORIGIN, altitude=5, terrain=TERRAIN)
POSES = [(0, 0, 0, None, False, 5.0), (100, 0, 0, 0, False, 25.5), (0, 0, 0, None, False, 8.0)]
PLAN = plan_along(HILL, POSES)


def features(path):
    return {item["properties"]["kind"]: item for item in json.loads(path.read_text())["features"]}


def in_kml(path, kind):
    """The altitude mode and the coordinates of each shape of this kind."""
    shapes = ElementTree.parse(path).findall(f".//{{*}}{kind}")
    return [
        (shape.findtext("{*}altitudeMode"), [point.split(",") for point in shape.findtext("{*}coordinates").split()])
        for shape in shapes
    ]


def test_the_list_has_a_column_for_each_height(tmp_path):
    (path,) = save_plan(PLAN, tmp_path / "a.csv", HILL)
    (row,) = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert list(row.items())[-3:] == [("z", "25.5"), ("above_ground", "5.5"), ("ground", "520.0")]
    save_plan(PLAN, path)
    assert path.read_text().splitlines()[0].endswith("penalty,z")


def test_without_a_home_z_counts_from_the_first_pose(tmp_path):
    mission = replace(HILL, hotspots=[Hotspot(100, 0), Hotspot(0, 0)], home=None)
    flown = plan_along(mission, [(100, 0, 0, 0, False, 5.0), (0, 0, 0, 1, False, -14.0), (100, 0, 0, 0, False, 5.0)])
    (path,) = save_plan(flown, tmp_path / "a.csv", mission)
    assert [row["above_ground"] for row in csv.DictReader(path.read_text().splitlines())] == ["5.0", "6.0"]


def test_geojson_claims_no_height_above_the_ellipsoid(tmp_path):
    found = features(*save_plan(PLAN, tmp_path / "a.geojson", HILL))
    route, hotspot = found["route"]["properties"], found["hotspot"]["properties"]
    assert (route["z"], route["above_ground"], route["ground"]) == ([5, 25.5, 8], [5, 5.5, 8], [500, 520, 500])
    assert (hotspot["z"], hotspot["above_ground"], hotspot["ground"]) == (25.5, 5.5, 520)
    assert {len(point) for point in found["route"]["geometry"]["coordinates"]} == {2}


def test_kml_is_in_the_air_only_over_a_terrain(tmp_path):
    (path,) = save_plan(PLAN, tmp_path / "a.kml", HILL)
    ((mode, route),), (hotspot, home) = in_kml(path, "LineString"), in_kml(path, "Point")
    assert mode == hotspot[0] == "relativeToGround" and home[0] is None
    assert [height for *_, height in (*route, *hotspot[1])] == ["5", "5.5", "8", "5.5"]
    save_plan(PLAN, path, replace(HILL, terrain=None, transit_altitude=30))
    assert in_kml(path, "LineString")[0][0] == "clampToGround"


def test_a_route_keeps_its_heights_across_the_180th_meridian(tmp_path):
    mission = replace(HILL, origin=Origin(0, 180 - 50 / 111_319.49))
    (path,) = save_plan(plan_along(mission, POSES), tmp_path / "a.kml", mission)
    heights = [[float(height) for *_, height in points] for _, points in in_kml(path, "LineString")]
    assert heights == [pytest.approx(piece) for piece in ([5, 5.25], [5.25, 5.5, 6.75], [6.75, 8])]


def test_the_summary_measures_between_the_poses():
    lines = summarise(PLAN, HILL)
    assert "500.0 to 520.0 m under the flight; 500.0 m at home" in lines
    assert re.search(r"4\.[23] to 8\.0 m above the ground; 5\.5 m at work", lines)
    assert "5.0 to 25.5 m above home, with 20.5 m of climb" in lines
    level = replace(HILL, terrain=None)
    assert "height" not in summarise(plan_along(level, [pose[:5] for pose in POSES]), level)


def test_the_summary_gives_each_sortie_its_climb_and_its_time_once():
    mission = replace(HILL, endurance=10, speed=5)
    flown = replace(PLAN, routes=(replace(PLAN.routes[0], flight_time=240),) * 2)
    assert summarise(flown, mission).endswith("200 m, 20.5 m of climb, 4 min 0 s, 50% of the time allowed")


def test_the_picture_shows_the_ground_and_each_route_from_the_side(tmp_path):
    figure, axes = draw_plan(plan_along(HILL, POSES, POSES), HILL)
    _, elevation, above_ground = figure.axes
    for panel, at_ridge in ((elevation, 515.25), (above_ground, 4.25)):
        flights = [line.get_xydata().T for line in panel.lines if len(line.get_xdata()) > 2]
        heights = [np.interp(distance, *flight) for distance, flight in zip((50, 250), flights, strict=True)]
        assert heights == pytest.approx([at_ridge] * 2)
    save_figure(figure, tmp_path / "a.svg")
    assert {"ground, every 2 m", "heights allowed"} <= {text.get_text() for text in axes.get_legend().get_texts()}
    assert axes.get_legend().get_window_extent().y1 < above_ground.get_window_extent().y0


def test_the_picture_tells_tall_things_and_unknown_ground_from_obstacles():
    holed, tops = GROUND.copy(), GROUND.copy()
    holed[12, 8], tops[8:10, 11:13] = np.nan, tops[8:10, 11:13] + 20
    mission = replace(HILL, terrain=replace(TERRAIN, heights=holed), surface=replace(TERRAIN, heights=tops))
    _, axes = draw_plan(PLAN, mission)
    drawn = {label: artist for artist, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    assert "obstacle" not in drawn
    closed = drawn["no height known"].get_path()
    assert drawn["too tall to work over"].get_path().contains_points([(65, -15), (30, -15)]).tolist() == [True, False]
    assert closed.contains_points([(30, 20), (60, 20)]).tolist() == [True, False]


def test_a_map_shows_the_relief_where_it_is_free():
    grid = Grid(np.array([[False, True]]), 30, (10, -20, 0))
    figure, axes = draw_plan(PLAN, replace(HILL, map=grid))
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    places = axes.transData.transform([(25, -10), (55, -10), (85, -10)]).astype(int)
    free, blocked, outside = (to_hex(pixels[row, column]) for column, row in places)
    assert blocked == outside == colours.SOLID and free not in (colours.SOLID, colours.GROUND)


def test_a_plan_with_heights_is_drawn_without_its_terrain():
    for mission in (None, replace(HILL, terrain=None, transit_altitude=30)):
        figure, _ = draw_plan(PLAN, mission)
        assert [panel.get_ylabel() for panel in figure.axes[1:]] == ["above home (m)"]
        assert figure.axes[1].lines[0].get_ydata().max() == 25.5
