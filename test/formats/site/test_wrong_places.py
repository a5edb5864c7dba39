"""A position that cannot be meant is left out, warned of or refused, in each format, and never flown in silence."""

import numpy as np
import pyproj
import pytest
import shapely
from formats.samples import ORIGIN, box, collection, feature, lon_lat, metres, plan_along, ring, write_shapes

from turncost_planner import Hotspot, InputError, Mission, load_mission, save_plan
from turncost_planner.formats import read_mission

SPOTS = [(0, 10), (120, 40), (60, 150)]
# In metres from the origin, as `write_shapes` takes it.
NO_FIX = metres(0, 0)
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def places(mission):
    return [(round(spot.x), round(spot.y)) for spot in mission.hotspots]


@pytest.mark.parametrize("suffix", [".geojson", ".kml", ".csv", ".gpx", ".gpkg"])
def test_points_without_a_fix_are_left_out_even_if_they_are_most(tmp_path, suffix):
    points = [(shapely.Point(spot), {}) for spot in [NO_FIX, *SPOTS, NO_FIX, NO_FIX, NO_FIX]]
    mission, notes = read_mission(hotspots=write_shapes(tmp_path / f"a{suffix}", *points), origin=ORIGIN)
    assert places(mission) == SPOTS and "3 hotspots from 3 of 7" in notes.info[0]
    (warning,) = notes.warnings
    assert "no fix" in warning and warning.count(",") == 5


@pytest.mark.parametrize(
    ("header", "convert", "crs"),
    [("lon,lat", None, None), ("x,y", None, "EPSG:4326"), ("x,y", TO_UTM, "EPSG:32632"), ("lon,lat", TO_UTM, "32632")],
)
def test_a_row_without_a_fix_is_named_in_any_system(write, header, convert, crs):
    rows = [convert(*lon_lat(*spot)) if convert else lon_lat(*spot) for spot in SPOTS]
    mission, notes = read_mission(write("t.csv", table(header, [*rows, *[("0.0", "-0")] * 4])), crs=crs, origin=ORIGIN)
    assert places(mission) == SPOTS and notes.warnings[0].endswith("no fix: line 5, line 6, line 7, line 8")


@pytest.mark.parametrize("suffix", [".geojson", ".kml", ".gpx"])
def test_a_track_loses_only_its_readings_without_a_fix(tmp_path, suffix):
    path = write_shapes(tmp_path / f"a{suffix}", (shapely.LineString([NO_FIX, (0, 0), NO_FIX, (30, 40)]), {}))
    mission, notes = read_mission(areas=path, swath=4)
    assert shapely.LineString(mission.lines[0].points).length == pytest.approx(50) and "part of" in notes.warnings[0]


def test_a_lost_corner_is_a_risk_in_an_obstacle_and_refuses_a_fence(write):
    corners = ring(box(0, 0, 40, 40))
    path = write("a.geojson", collection(feature("Polygon", [[*corners[:2], [0, 0], *corners[2:]]])))
    mission, notes = read_mission(obstacles=path)
    assert shapely.Polygon(mission.obstacles[0].exterior).area == pytest.approx(1600)
    assert "missing from the obstacles" in notes.warnings[0]
    for fence in (path, write("f.csv", table("lon,lat", [*corners[:4], (0, 0)]))):
        with pytest.raises(InputError, match="no fix; a fence needs every corner"):
            load_mission(fence=fence)


def test_no_fix_in_one_column(write):
    mission, notes = read_mission(write("t.csv", 'id,gps\nA,"47.4001, 8.5"\nB,"0, 0"\nC,"47.4012, 8.5"\n'))
    assert len(mission.hotspots) == 2 and notes.warnings[0].endswith("no fix: line 3")


def test_zero_is_a_place_in_metres_and_for_a_site_round_it(write):
    for text in ("x,y\n0,0\n30,40\n", "lat,lon\n0,0\n0.0003,0.0004\n"):
        mission, notes = read_mission(write("t.csv", text))
        assert len(mission.hotspots) == 2 and notes.warnings == []
    with pytest.raises(InputError, match="every position in it is 0, 0"):
        load_mission(write("t.csv", "lat,lon\n0,0\n0,0\n"))


COUNTY = [(-121.74, 38.55), (-121.52, 38.61), (-121.31, 38.7), (-121.19, 38.48)]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("POINT_X,POINT_Y", COUNTY),
        ("X,Y", [*COUNTY, (0, 0), (0, 0)]),
        ("X,Y", [*COUNTY, (-999, -999)]),
        ("X,Y", [row[::-1] for row in COUNTY]),
        ("X,Y", [(8.5001, 47.4), (8.5012, 47.4001)]),
        ("X,Y", [(-0.19312, 5.55021), (0.31277, 5.91345), (0.02311, 6.10233)]),
        ("x_coord,y_coord", [(-94.12345, 44.51234), (-91.51234, 46.91234), (-93.21234, 43.71234)]),
        ("X,Y", [(-121.7, 38.5), (-121.2, 38.9)]),
        ("X,Y", [(-121.74, 38.55), (-119.21, 36.93)]),
        ("POINT_X,POINT_Y", [(-121.7, 38.5), (-118.5, 36.1)]),
        ("POINT_X,POINT_Y", [(-121.74, 38.55)]),
    ],
)
@pytest.mark.parametrize("crs", [None, "EPSG:32610"])
def test_degrees_called_x_and_y_are_refused(write, header, rows, crs):
    with pytest.raises(InputError, match=r"look like degrees.*--crs EPSG:4326"):
        load_mission(write("t.csv", table(header, rows)), crs=crs)


def test_degrees_in_a_grid_without_a_system_are_refused(write):
    with pytest.raises(InputError, match="--crs EPSG:4326"):
        load_mission(write("g.asc", "ncols 2\nnrows 1\nxllcorner 8.5\nyllcorner 47.4\ncellsize 0.001\n5 7\n"))


def test_degrees_in_a_mission_file_get_a_warning(write):
    path = write("m.json", {"hotspots": [{"x": x, "y": y} for x, y in COUNTY]})
    assert "span only 0.55 × 0.22 m" in read_mission(path)[1].warnings[0]


def test_x_and_y_are_read_as_the_user_then_says(write):
    west, *_, east = load_mission(write("t.csv", table("X,Y", COUNTY)), crs="EPSG:4326").hotspots
    assert east.x - west.x == pytest.approx(48_000, rel=0.01)
    assert load_mission(write("t.csv", table("x_m,y_m", COUNTY))).hotspots[0] == Hotspot(*COUNTY[0])
    assert load_mission(write("t.csv", "X,Y\n121.5°W,38.5°N\n")).origin == (38.5, -121.5)


@pytest.mark.parametrize(("low", "high"), [(0, 1), (-1, 1), (0, 2), (0, 10), (2, 9), (0, 100), (-90, 90), (500, 501)])
def test_benchmarks_and_rooms_stay_welcome(write, low, high):
    rows = np.random.default_rng(0).uniform(low, high, (30, 2)).tolist()
    mission, notes = read_mission(write("t.csv", table("x,y", rows)))
    assert len(mission.hotspots) == 30 and notes.warnings == []


def test_what_may_be_a_room_or_a_country_gets_a_warning(write):
    rows = np.random.default_rng(0).uniform((5, 42), (20, 55), (30, 2)).tolist()
    assert "look like degrees" in read_mission(write("t.csv", table("x,y", rows)))[1].warnings[0]


def test_one_line_says_how_many_rows_became_how_many_places_over_what_extent(write):
    rows = [lon_lat(*spot) for spot in (*SPOTS, *SPOTS)]
    notes = read_mission(write("t.csv", table("lon,lat", [*rows, ("", "x")])), origin=ORIGIN)[1]
    assert "3 hotspots, merged from 6 of 7 rows, over 120 × 140 m" in notes.info[0]
    ponds = write("a.geojson", collection(feature("Polygon", [ring(box(0, 0, 3000, 500))])))
    assert "1 area from 1 feature, over 3.0 × 0.5 km" in read_mission(areas=ponds, swath=9, origin=ORIGIN)[1].info[0]


def test_rows_on_whole_degrees_are_refused(write):
    unknown = write(
        "t.csv", table("lat,p,q,lon,r,s", [(47, 24, n, 8, 30, n) for n in range(9)] + [(48, 0, 1, 8, 3, 1)])
    )
    with pytest.raises(InputError, match=r"whole degrees give 2 places for 10 rows.*--columns LAT,MIN,SEC"):
        load_mission(unknown)
    assert len(load_mission(unknown, columns="lat,p,q,lon,r,s", allow_far=True).hotspots) == 10
    points = write("a.geojson", collection(*[feature("Point", [8, 47])] * 3))
    with pytest.raises(InputError, match="whole degrees give 1 place for 3 features"):
        load_mission(hotspots=points)
    assert "whole degrees" in read_mission(hotspots=points, allow_far=True)[1].warnings[0]


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([("A", 47.41 + n / 100, 8.51) for n in range(4)], "rounded to 0.01°"),
        ([("A", 47 + (25 + n) / 60, 8.5) for n in range(4)], "rounded to whole minutes"),
        ([("A", 47, 8.5001 + n / 1000) for n in range(4)], "latitudes are whole degrees"),
        ([(f"T{n}", 47.4001, 8.5001 + n % 2 / 1000) for n in range(9)], "9 names share only 2 positions"),
        ([("A", 47.4001, 8.5001)] * 25, "25 rows share only 1 position"),
        ([("A", 0.8272861 + n * 3e-6, 0.1483529) for n in range(3)], "within 2 m"),
    ],
)
def test_implausible_places_get_a_warning(write, rows, warning):
    assert warning in read_mission(write("t.csv", table("trap,lat,lon", rows)))[1].warnings[0]


def test_a_season_of_weekly_counts_is_plausible(write):
    rows = [(f"T{n}", f"S{week}-{n}", *lon_lat(*spot)) for week in range(52) for n, spot in enumerate(SPOTS)]
    assert read_mission(write("t.csv", table("trap,sample_id,lon,lat", rows)))[1].warnings == []


@pytest.mark.parametrize("suffix", [".plan", ".waypoints"])
def test_no_flight_file_is_written_for_a_site_a_metre_wide(tmp_path, suffix):
    corners = box(0.1, 0.1, 0.9, 0.7)
    for spots, home in ((corners[:2], None), (corners, (50, 0))):
        mission = Mission([Hotspot(*spot) for spot in spots], home=home, origin=ORIGIN)
        with pytest.raises(InputError, match=r"only 0\.80 × 0\.\d0 m, which is too small for a flight file"):
            save_plan(plan_along(mission, spots), tmp_path / f"a{suffix}", mission)
        assert save_plan(plan_along(mission, spots), tmp_path / "a.json", mission)
    mission = Mission([Hotspot(*spot) for spot in corners[:2]], home=(50, 0), origin=ORIGIN)
    assert save_plan(plan_along(mission, [(50, 0), *corners[:2], (50, 0)]), tmp_path / f"a{suffix}", mission)


def test_the_reported_files(shared):
    folder = shared / "cases" / "reports"
    mission = load_mission(folder / "dms_columns.csv")
    assert len(mission.hotspots) == 5
    assert lon_lat(mission.hotspots[0].x, mission.hotspots[0].y, mission.origin) == pytest.approx([8.51, 47.41])
    mission, notes = read_mission(folder / "no_fix.csv")
    assert len(mission.hotspots) == 5 and "line 7" in notes.warnings[0]
    assert load_mission(folder / "tntc.csv", penalty_column="larvae").hotspots[2].penalty is None
    assert [spot.id for spot in load_mission(folder / "basins.geojson").hotspots] == [f"CB-10{n}" for n in range(1, 6)]
    with pytest.raises(InputError, match="--crs EPSG:4326"):
        load_mission(folder / "xy_wide.csv")
