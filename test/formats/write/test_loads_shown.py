"""Lists, map layers and pictures give the areas and lines, the loads, the minutes and the wind."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from formats.samples import box, lon_lat, plan_along
from formats.spray_job import JOB, JOB_PLAN, named, timed, treating
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from turncost_planner import Area, Hotspot, Line, Mission, save_plan
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.picture import draw_plan


def listed(tmp_path, flown, mission):
    (path,) = save_plan(flown, tmp_path / "a.csv", mission)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_list_has_areas_and_lines_in_flying_order(tmp_path):
    rows = listed(tmp_path, JOB_PLAN, JOB)
    assert list(rows[0])[:8] == ["route", "order", "hotspot", "id", "latitude", "longitude", "bearing", "penalty"]
    assert [
        [row[key] for key in ("route", "order", "hotspot", "id", "kind", "share", "treating_length")] for row in rows
    ] == [
        ["1", "", "", "pond", "area", "1.0", "100.0"],
        ["2", "", "", "pond", "area", "1.0", "100.0"],
        ["2", "", "", "ditch", "line", "0.75", "70.0"],
        ["2", "1", "0", "drain", "hotspot", "", ""],
        ["3", "1", "1", "hive drain", "hotspot", "", ""],
        ["", "", "", "puddle", "area", "0.0", ""],
    ]
    assert [float(rows[2][key]) for key in ("longitude", "latitude")] == pytest.approx(lon_lat(90, 58), abs=1e-8)
    assert sum(float(row["load"]) for row in rows[1:4]) == pytest.approx(JOB_PLAN.routes[1].load, abs=1e-3)
    assert (rows[2]["bearing"], rows[3]["load"], rows[4]["load"]) == ("270", "0.1", "0.0")


def test_the_list_keeps_names_as_text_and_needs_no_mission(tmp_path):
    assert {row["id"] for row in listed(tmp_path, JOB_PLAN, named("=1+1"))} == {"'=1+1"}
    assert [row["kind"] for row in listed(tmp_path, JOB_PLAN, None)] == ["hotspot", "hotspot", "area", "area", "line"]


def test_one_leg_is_shared_out_where_its_spray_lands(tmp_path):
    ponds = [Area(box(0, 20, 30, 24)), Area(box(30, 20, 100, 24)), Area(box(0, 0, 100, 4))]
    mission = Mission(areas=ponds, swath=4, drift=20, wind_from=180)
    rows = listed(tmp_path, plan_along(mission, [(0, 2, 0, None, True), (100, 2), (0, 2)]), mission)
    assert [(row["route"], row["treating_length"]) for row in rows] == [("1", "30.0"), ("1", "70.0"), ("", "")]


def test_a_puddle_gets_the_load_of_its_own_short_run(tmp_path):
    mission = Mission(areas=[Area(box(0, 0, 200, 4)), Area(box(0, 50, 1, 51))], swath=4, dose=25)
    flown = timed(plan_along(mission, [treating(0, 2), (200, 2), treating(0, 50), (0.5, 50), (0, 2)]), mission)
    pond, puddle = (float(row["load"]) for row in listed(tmp_path, flown, mission))
    # Half a metre at the pond's rate would be 0.005 L.
    assert pond == pytest.approx(2) and puddle > 0.03 and pond + puddle == pytest.approx(flown.routes[0].load, abs=1e-3)


def test_map_layers_have_the_loads_and_what_was_treated_earlier(tmp_path):
    mission = replace(JOB, treated=[Line([(150, 65), (160, 65)])])
    (path,) = save_plan(JOB_PLAN, tmp_path / "a.geojson", mission)
    loads = {}
    for item in json.loads(path.read_text())["features"]:
        loads.setdefault(item["properties"]["kind"], []).append(item["properties"].get("load"))
    assert loads["route"] == [route.load for route in JOB_PLAN.routes] and loads["hotspot"] == [0.1, 0]
    assert loads["area"] + loads["line"] == pytest.approx([4, 0, 1.4], abs=0.02) and len(loads["treated"]) == 1
    root = ElementTree.parse(*save_plan(JOB_PLAN, tmp_path / "a.kml", mission))
    assert float(root.find(".//{*}Data[@name='load']/{*}value").text) == pytest.approx(2)


def test_the_picture_gives_minutes_litres_and_the_wind():
    _, axes = draw_plan(JOB_PLAN, replace(JOB, treated=[Line([(150, 65), (160, 65)])]))
    drawn = {label: artist for artist, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    assert "sortie 1, 280 m, 1.5 min, 2.0 L" in drawn
    assert "wind from\nS (180°)\n2 m of drift" in [text.get_text() for text in axes.texts]
    # The wind moves the swath of the passes, but not what has landed already.
    assert drawn["swept"].get_path().get_extents().intervaly == pytest.approx([0, 65])
    assert drawn["treated earlier"].get_path().get_extents().intervaly == pytest.approx([60, 70])


def test_with_too_many_routes_for_the_legend_each_has_its_minutes_on_the_map():
    mission = Mission([Hotspot(50 * (n % 6), 50 * (n // 6)) for n in range(30)], home=(-20, -20), range=900)
    sorties = ([(-20, -20), (spot.x, spot.y, 0, n), (-20, -20)] for n, spot in enumerate(mission.hotspots))
    _, axes = draw_plan(timed(plan_along(mission, *sorties), mission), mission)
    assert [text.get_text() for text in axes.texts] == [f"{number} · 1.5 min" for number in range(1, 31)]


@pytest.mark.parametrize("seed", range(3))
def test_labels_in_a_picture_never_overlap(seed):
    places = np.random.default_rng(seed).normal(80, 25, (50, 2))
    mission = replace(JOB, hotspots=[Hotspot(x, y, id=f"catch basin {n}") for n, (x, y) in enumerate(places)])
    figure, axes = draw_plan(plan_along(mission, [(x, y, 0, n) for n, (x, y) in enumerate(places)]), mission)
    FigureCanvasAgg(figure).draw()
    boxes = [shapely.box(*text.get_window_extent().extents) for text in axes.texts]
    assert shapely.union_all(boxes).area == pytest.approx(sum(each.area for each in boxes))
    assert len(boxes) > 35 and {"hives", "pond"} <= {text.get_text() for text in axes.texts}


def lab(colour):
    """CIELAB, in which a distance of 2 can just be seen."""
    channels = np.array(to_rgb(colour))
    linear = np.where(channels > 0.04045, ((channels + 0.055) / 1.055) ** 2.4, channels / 12.92)
    xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]) @ linear
    x, y, z = np.cbrt(xyz / (0.9505, 1, 1.089))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_no_route_looks_like_a_zone_the_water_or_the_swath():
    names = ["NO_FLY", "ALERT", "NO_SPRAY", "DRY", "WATER", "BANK", "SWEPT", "TREATED", "EARLIER", "OVERSPRAY", "SOLID"]
    taken = np.array([lab(getattr(colours, name)) for name in names])
    assert min(np.linalg.norm(taken - lab(colours.route_colour(n)), axis=1).min() for n in range(500)) > 20
