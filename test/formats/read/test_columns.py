"""However a table names or packs its coordinates, it gives the same places, or says what it saw."""

import pyproj
import pytest
from formats.samples import ORIGIN, metres

from turncost_planner import InputError, load_mission
from turncost_planner.formats import read_mission

PLACES = [(47.4001, 8.5002), (47.4012, 8.5011), (47.4005, 8.5021)]


def table(header, row, places=PLACES):
    return "\n".join([header, *(row.format(id="ABC"[index], a=a, b=b) for index, (a, b) in enumerate(places))]) + "\n"


def projected(code):
    change = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    return [change.transform(longitude, latitude) for latitude, longitude in PLACES]


def assert_at(mission, places=PLACES, error=1e-6):
    expected = [pytest.approx(metres(*place[::-1], mission.origin), abs=error) for place in places]
    assert [(spot.x, spot.y) for spot in mission.hotspots] == expected


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,trap_lat,trap_lon", "{id},{a},{b}"),
        ("id,Site Longitude (WGS84),Site Latitude (WGS84)", "{id},{b},{a}"),
        ("id,INTPTLAT,INTPTLON", "{id},{a},{b}"),
        ("id,_gps_latitude,_gps_longitude,_gps_altitude", "{id},{a},{b},400"),
        ("id,startLat,startLng,plate,colony", "{id},{a},{b},1,2"),
        ("id,lat_wgs,GPS long", "{id},{a},{b}"),
        ("id,the_geom", "{id},POINT({b} {a})"),
        ("id;anything", "{id};Point Z ({b} {a} 9)"),
        ("id,geom", "{id},SRID=4326;MULTIPOINT (({b} {a}))"),
        ("WKT", "POINT ({b} {a})"),
        ("Traps,\nid,Location", '{id},"({a}, {b})"'),
        ("id,Location 1", '{id},"1 Main St\nTown, CH\n({a}, {b})"'),
        ("id\tgps", "{id}\t{a} {b} 412.5 4.0"),
        ("id,lon/lat", '{id},"{b},{a}"'),
        ("id;position", "{id};{a}° N, {b}° E"),
    ],
)
def test_positions_are_found(write, header, row):
    mission, notes = read_mission(write("t.csv", table(header, row)))
    assert_at(mission)
    assert notes.warnings == []


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,Lat,N/S,Long,E/W", "{id},{a},S,{b},W"),
        ("id,lat,lon,lat_hemisphere,lon_hemisphere", "{id},{a},{b},south,West"),
        ("id,lat,a,lon,b", "{id},{a},s,-{b},w"),
        ("id,Latitude (S),Longitude (°W)", "{id},{a},{b}"),
    ],
)
def test_hemispheres(write, header, row):
    mission, notes = read_mission(write("t.csv", table(header, row)))
    assert_at(mission, [(-a, -b) for a, b in PLACES])
    assert notes.warnings == []


def test_letters_that_may_be_no_hemisphere_are_pointed_out_and_a_contradiction_is_refused(write):
    mission, notes = read_mission(write("t.csv", table("lat,lon,id,facing", "{a},{b},{id},W")))
    assert_at(mission)
    assert "'facing' was not taken for a hemisphere" in notes.warnings[0]
    with pytest.raises(InputError, match=r"line 2: longitude -8\.5002 is negative"):
        load_mission(write("t.csv", table("lat,lon,EW", "{a},-{b},E")))


def test_minutes_and_seconds_in_columns_of_their_own(write):
    mission, notes = read_mission(write("t.csv", "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n47,24,36,8,30,18\n"))
    assert mission.origin == (47.41, 8.505) and notes.warnings == []


def test_a_second_pair_is_pointed_out_and_can_be_chosen(write):
    path = write("t.csv", table("id,lat,lon,gps_fix_lat,gps_fix_lon,p,q", "{id},47.4,8.5,{a},{b},{a},{b}"))
    mission, notes = read_mission(path)
    assert len(mission.hotspots) == 1 and "--columns gps_fix_lat,gps_fix_lon" in notes.warnings[0]
    fence = write("f.csv", "lat,lon\n47.39,8.49\n47.39,8.51\n47.41,8.51\n47.41,8.49\n")
    for choice in ("gps_fix_lat,gps_fix_lon", "GPS fix lon, GPS fix lat", "p,q"):
        mission, notes = read_mission(path, columns=choice, fence=fence)
        assert_at(mission)
        assert notes.warnings == []
    with pytest.raises(InputError, match=r"no table has the columns 'p,r'.* gps_fix_lon, p, q"):
        load_mission(path, columns="p,r")


def test_an_unknown_header_lists_its_columns(write):
    with pytest.raises(InputError, match="columns seen are Falle, hoch, quer; --columns"):
        load_mission(write("t.csv", table("Fallen 2024\nFalle;hoch;quer", "{id};{a};{b}")))
    with pytest.raises(InputError, match="columns seen are max, may"):
        load_mission(write("t.csv", table("max,may", "{a},{b}")))


@pytest.mark.parametrize(
    ("code", "header", "row"),
    [
        (32632, "id,POINT_X,POINT_Y", "{id},{a},{b}"),
        (32632, "id,UTM_N,UTM_E", "{id},{b},{a}"),
        (32632, "id,Longitude,Latitude", "{id},{a},{b}"),
        (2056, "id,XCoord,YCoord", "{id},{a},{b}"),
        (31467, "id,Rechtswert,Hochwert", "{id},{a},{b}"),
        (3857, "id,WKT", "{id},POINT ({a} {b})"),
        (4326, "id,X,Y", "{id},{a},{b}"),
    ],
)
def test_any_system_through_crs(write, code, header, row):
    assert_at(load_mission(write("t.csv", table(header, row, projected(code))), crs=f"EPSG:{code}"), error=0.01)


def test_feet_are_converted(write):
    path = write("t.csv", "x,y\n6704730.4,1944341\n6705730.4,1944341\n")
    west, east = load_mission(path, crs="EPSG:2226").hotspots
    assert abs(complex(east.x - west.x, east.y - west.y)) == pytest.approx(304.8, abs=0.05)
    assert "look projected" in read_mission(path)[1].warnings[0]


def test_a_system_that_does_not_fit_is_not_silent(write):
    degrees = write("t.csv", table("lat,lon", "{a},{b}"))
    mission, notes = read_mission(degrees, crs="EPSG:32632")
    assert_at(mission)
    assert "--crs was not used" in notes.warnings[0]
    swapped = write("s.csv", table("x,y", "{b},{a}", projected(2056)))
    assert "outside the area" in read_mission(swapped, crs="2056")[1].warnings[0]
    for crs, message in (
        ("EPSG:99999", "unknown"),
        ("EPSG:4978", "neither"),
        ("+proj=utm +nadgrids=a", "another file"),
    ):
        with pytest.raises(InputError, match=message):
            load_mission(degrees, crs=crs)


@pytest.mark.parametrize("places", [PLACES, PLACES[:1]])
def test_degrees_called_x_and_y_are_not_tied_to_the_globe_as_metres(write, places):
    with pytest.raises(InputError, match="--crs EPSG:4326"):
        load_mission(write("t.csv", table("x,y", "{b},{a}", places)), origin=ORIGIN)


def test_rows_that_begin_like_comments_and_faulty_rows_are_accounted_for(write):
    text = table("id,lat,lon", "# {id},{a},{b}") + '# by hand, "roughly, 1\nD,47.4,\nE,47.4,8.5,wet\n'
    mission, notes = read_mission(write("t.csv", text))
    assert_at(mission)
    assert "skipped 2 faulty features: line 6: longitude is empty; line 7 has 4 cells" in notes.warnings[0]
    assert "line 2, 3, 4: begins like a comment" in notes.warnings[1]
    assert any("comment: 1" in line for line in notes.info)


@pytest.mark.parametrize("mark", ["NA", "n/a", "#N/A", "NaN", "null", "None", "-", ".", "?"])
def test_a_mark_for_no_value_is_an_empty_cell(write, mark):
    mission, notes = read_mission(write("t.csv", f"x,y,n\n1,2,3\n4,5,{mark}\n"), penalty_column="n")
    assert [spot.penalty for spot in mission.hotspots] == [3, None] and "line 3" in notes.warnings[0]


@pytest.mark.parametrize("corner", ["xllcorner 1000\nyllcorner 2000", "XLLCENTER 1002\nYLLCENTER 2002"])
def test_an_esri_grid_is_placed_by_its_header(write, corner):
    text = f"ncols 3\nnrows 2\n{corner}\ncellsize 4\nNODATA_value -99\n7 -99 -1\n0\n0 2.5\n"
    mission = load_mission(write("g.asc", text))
    assert {(spot.x, spot.y, spot.penalty) for spot in mission.hotspots} == {(1002, 2006, 7), (1010, 2002, 2.5)}
    assert [min(wall.exterior) for wall in mission.obstacles] == [(1008, 2004)]
    assert [max(area.exterior) for area in load_mission(write("g.txt", text), swath=2).areas] == [
        (1012, 2004),
        (1004, 2008),
    ]
    with pytest.raises(InputError, match="3 × 2 cells, but 5 values"):
        load_mission(write("g.asc", text.replace(" 2.5", "")))


def test_an_esri_grid_takes_its_system_from_the_file_beside_it(write):
    x, y = projected(32632)[0]
    write("g.prj", pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    path = write("g.asc", f"ncols 1\nnrows 1\nxllcenter {x}\nyllcenter {y}\ncellsize 30\n5\n")
    assert_at(load_mission(path), PLACES[:1], 0.01)


def test_a_faulty_first_row_is_not_taken_for_the_header(write):
    text = table("WKT,name\nlost,Z", "POINT\N{NO-BREAK SPACE}({b}\N{NO-BREAK SPACE}{a}),{id}")
    mission, notes = read_mission(write("t.csv", text))
    assert_at(mission)
    assert [spot.id for spot in mission.hotspots] == list("ABC") and "line 2" in notes.warnings[0]
