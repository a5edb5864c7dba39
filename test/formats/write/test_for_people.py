"""Lists, map layers and pictures that read right in the programs people open them with."""

import csv
import json
import math

import pytest
import shapely
from formats.samples import ORIGIN, box, lon_lat, plan_along

from turncost_planner import Hotspot, Mission, Origin, Polygon, load_mission, plan, save_plan
from turncost_planner.formats.write.picture import draw_plan
from turncost_planner.formats.write.visit_list import as_text


def test_the_visits_are_listed_in_flying_order(tmp_path):
    mission = Mission([Hotspot(50, 0, 7, id="Пруд"), Hotspot(0, 40, id="=1+1")], origin=ORIGIN)
    first = (0, 40, math.pi, 1)
    save_plan(plan_along(mission, [first, (20, 20), (50, 0, 0, 0), first]), tmp_path / "v.csv", mission)
    assert (tmp_path / "v.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader((tmp_path / "v.csv").read_text("utf-8-sig").splitlines()))
    assert [[row[key] for key in ("order", "hotspot", "id", "bearing", "penalty")] for row in rows] == [
        ["1", "1", "'=1+1", "270", ""],
        ["2", "0", "Пруд", "90", "7.0"],
    ]
    assert [float(rows[1]["longitude"]), float(rows[1]["latitude"])] == pytest.approx(lon_lat(50, 0), abs=1e-8)
    assert len(load_mission(tmp_path / "v.csv").hotspots) == 2


def test_names_stay_text_in_a_spreadsheet():
    for name in (
        "=A1",
        "+1",
        "-2",
        "@SUM(A1)",
        " =A1",
        "007",
        "1-2",
        "3/4",
        "1E5",
        "1.10",
        "MAR1",
        "12:30",
        "TRUE",
        "1" * 17,
    ):
        assert as_text(name) == f"'{name}"
    for name in ("A", "12", "T-7", "E5", "Pond 3", "a=b", "marsh", ""):
        assert as_text(name) == name
    assert as_text("a;=b") == "a;'=b" and as_text("\t=b") == "' =b"


@pytest.mark.parametrize("longitude", [180, -179.9999, 179.9998])
@pytest.mark.parametrize("suffix", [".geojson", ".kml"])
def test_map_layers_are_cut_at_the_180th_meridian_and_read_back(tmp_path, longitude, suffix):
    hall, origin = Polygon(box(-40, -10, 40, 10), [box(-30, -5, 30, 5)]), Origin(-17, longitude)
    mission = Mission([Hotspot(-60, 30), Hotspot(60, 30)], [hall], origin=origin)
    flown = plan_along(mission, [(-60, 30, 0, 0), (60, 30, 0, 1), (60, 50), (-60, 20), (-60, 30, 0, 0)])
    (path,) = save_plan(flown, tmp_path / f"a{suffix}", mission)
    halves = [
        shapely.Polygon(half.exterior, half.holes) for half in load_mission(obstacles=path, origin=origin).obstacles
    ]
    assert len(halves) == 2 and sum(half.area for half in halves) == pytest.approx(1000, abs=0.01)
    if suffix == ".kml":
        assert "relativeToGround" not in path.read_text() and "clampToGround" in path.read_text()
        return
    shapes = [shapely.geometry.shape(item["geometry"]) for item in json.loads(path.read_text())["features"]]
    assert len(shapes[0].geoms) == 3
    for west, _, east, _ in shapely.bounds(shapely.get_parts(shapes)):
        assert -180 <= west <= east <= 180 and east - west < 0.01


def test_a_name_that_the_font_lacks_is_drawn_as_its_number():
    mission = Mission([Hotspot(0, 0, id="Пруд"), Hotspot(9, 0, id="池塘")])
    _, axes = draw_plan(plan_along(mission, [(0, 0, 0, 0), (9, 0, 0, 1), (0, 0, 0, 0)]), mission)
    assert [text.get_text() for text in axes.texts] == ["Пруд", "#1"]


@pytest.mark.parametrize(("altitude", "warns"), [(120, False), (400, True)])
def test_a_flight_above_the_usual_limit_is_a_warning(tmp_path, caplog, altitude, warns):
    mission = Mission([Hotspot(30, 0)], home=(0, 0), origin=ORIGIN, altitude=altitude)
    save_plan(plan(mission, 1), tmp_path / "a.plan", mission)
    assert ("400 ft are 122 m" in caplog.text) == warns
