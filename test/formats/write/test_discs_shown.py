"""Lists, map layers and pictures show each hotspot's disc, and the place where it is passed."""

import csv
import json
import math
from dataclasses import replace

import pytest
import shapely
from formats.samples import ORIGIN, lon_lat, metres, plan_along
from matplotlib.backends.backend_agg import FigureCanvasAgg

from turncost_planner import Hotspot, Mission, Skipped, load_mission, save_plan
from turncost_planner.cli.summary import summarise
from turncost_planner.formats.write.picture import draw_plan

HOTSPOTS = [Hotspot(30, 4), Hotspot(60, -8, radius=10, headings=[0]), Hotspot(90, 0, radius=0), Hotspot(50, 40, 1)]
SITE = Mission(HOTSPOTS, home=(0, 0), origin=ORIGIN, radius=5)
PLAN = plan_along(SITE, [(0, 0), (30, 0, 0, 0), (60, 0, 0, 1), (90, 0, 0, 2), (0, 0)], skipped=(Skipped(3, "penalty"),))


def test_the_list_gives_the_place_passed_and_the_disc(tmp_path):
    (path,) = save_plan(PLAN, tmp_path / "a.csv", SITE)
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [(float(row["disc_radius"]), float(row["offset"])) for row in rows] == [(5, 4), (10, 8), (0, 0)]
    places = [float(rows[0][key]) for key in ("longitude", "latitude", "disc_longitude", "disc_latitude")]
    assert places == pytest.approx([*lon_lat(30, 0), *lon_lat(30, 4)], abs=1e-8)
    # Read back, a disc must not be moved to where it was passed.
    first = load_mission(path, origin=ORIGIN).hotspots[0]
    assert (first.x, first.y) == pytest.approx((30, 0), abs=0.002) and not first.radius


def test_the_layers_have_a_disc_for_each_hotspot_with_a_radius(tmp_path):
    shown = json.loads(save_plan(PLAN, tmp_path / "a.geojson", SITE)[0].read_text())["features"]
    discs, visits = ([item for item in shown if item["properties"]["kind"] == kind] for kind in ("disc", "hotspot"))
    assert [(disc["properties"]["hotspot"], disc["properties"]["route"]) for disc in discs] == [
        (0, 0),
        (1, 0),
        (3, None),
    ]
    rim = [metres(*point) for point in discs[1]["geometry"]["coordinates"][0]]
    assert [math.dist(point, (60, -8)) for point in rim] == pytest.approx([10] * len(rim))
    assert shapely.LinearRing(rim).is_ccw
    assert [visit["properties"]["offset"] for visit in visits] == [4, 8, 0]
    (path,) = save_plan(PLAN, tmp_path / "a.kml", SITE)
    assert len(load_mission(obstacles=f"{path}#disc", origin=ORIGIN).obstacles) == 3


def test_the_picture_draws_discs_to_scale_and_darts_only_where_the_heading_counts():
    figure, axes = draw_plan(PLAN, SITE)
    (canvas := FigureCanvasAgg(figure)).draw()

    def is_tinted(point):
        column, row = axes.transData.transform(point)
        red, _, blue, _ = (canvas.buffer_rgba()[-1 - int(row), int(column), channel] for channel in range(4))
        return blue > red

    assert [is_tinted(point) for point in [(60, -17.5), (60, -18.5), (34.5, 4), (35.5, 4)]] == [True, False] * 2
    marked = [marks.get_offsets().tolist() for marks in axes.collections]
    assert [[30, 0]] in marked and [[60, 0], [90, 0]] in marked


def test_the_summary_says_how_far_off_the_hotspots_are_passed():
    assert "3 of 4 hotspots, passed up to 8 m from their centres" in summarise(PLAN, SITE)
    assert "passed" not in summarise(PLAN, replace(SITE, radius=0, hotspots=[Hotspot(30, 4)] * 4))
