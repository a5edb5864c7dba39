"""The names, counts and radii that a team has written beside its places reach the mission, in each format."""

import pytest
import shapely
from formats.samples import ORIGIN, write_shapes

from turncost_planner import InputError, load_mission
from turncost_planner.formats import read_mission

FORMATS = [".geojson", ".kml", ".csv", ".shp"]
CODES = ["CB-1", "CB-2", "CB-3", "CB-4"]
UUIDS = [f"{{0a1b2c3d-0000-4000-8000-00000000000{n}}}" for n in range(4)]


def write_points(path, **columns):
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return write_shapes(path, *((shapely.Point(50 * n, 0), row) for n, row in enumerate(rows)))


def read(path, **settings):
    mission, notes = read_mission(hotspots=path, origin=ORIGIN, **settings)
    return mission.hotspots, " ".join(notes.info), " ".join(notes.warnings)


@pytest.mark.parametrize("suffix", FORMATS)
def test_names_counts_and_radii_in_each_format(tmp_path, suffix):
    columns = {"BASIN_ID": CODES, "larvae": ["12", "TNTC", ">500", "NA"], "radius_ft": ["10", "", "0", "2 m"]}
    path = write_points(tmp_path / f"a{suffix}", OBJECTID=["1", "2", "3", "4"], accuracy=["9"] * 4, **columns)
    spots, info, warnings = read(path, penalty_column="larvae", penalty_scale=2)
    assert [spot.id for spot in spots] == CODES and "names are from 'BASIN_ID' (--id-column" in info
    assert [spot.penalty for spot in spots] == [24, None, 1000, None]
    assert "too numerous to count" in info and "'>500' as 500" in info and "1 hotspot with no larvae" in warnings
    assert [spot.radius for spot in spots] == [3.048, None, 0, 2] and "0 to 3.048 m, from 'radius_ft' in feet" in info


@pytest.mark.parametrize(
    "column",
    ["plotID", "Basin.id", "FACILITYID", "locationID", "Trap No.", "trap #", "Pond", "nombre", "ref", "Nummer", "地点"],
)
def test_the_likely_column_is_found_among_others(tmp_path, column):
    others = {"FID": [0, 1, 2, 3], "GlobalID": UUIDS, "domainID": ["D01"] * 4, "species_code": ["A1", "A2", "C1", "C2"]}
    path = write_points(
        tmp_path / "a.geojson", **others, humid=[61, 62, 63, 64], egg_no=[5, 6, 7, 8], **{column: CODES}
    )
    assert [spot.id for spot in read(path)[0]] == CODES


@pytest.mark.parametrize(
    "other",
    [
        {"site": ["North", "North", "South", "South"]},
        {"name": ["Untitled Placemark"] * 4},
        {"name": ["kml_1", "kml_2", "kml_3", "kml_4"]},
        {"id": UUIDS},
        {"sample_id": ["a", "b", "c", "d"]},
        {"trap": ["NA"] * 4},
    ],
)
def test_a_column_that_says_less_gives_way(tmp_path, other):
    assert [spot.id for spot in read(write_points(tmp_path / "a.geojson", **other, inlet_code=CODES))[0]] == CODES


def test_a_traps_name_wins_over_that_of_its_weekly_sample(write):
    rows = "".join(f"S{week}{n},P{n},{50 * n},0\n" for week in range(3) for n in range(2))
    for header in ("eventID,nestID", "id,trap"):
        assert [spot.id for spot in load_mission(write("t.csv", f"{header},x,y\n{rows}")).hotspots] == ["P0", "P1"]


def test_the_user_chooses_the_column(tmp_path, write):
    path = write_points(tmp_path / "a.geojson", name=list("abcd"), **{"Our Key": [7, 8.0, None, "009 \0"]})
    spots, info, warnings = read(path, id_column="our_key")
    assert [spot.id for spot in spots] == ["7", "8", None, "009"]
    assert "names are from 'Our Key';" in info and "1 feature with no Our Key: features[2]" in warnings
    with pytest.raises(InputError, match="no column 'nme' for --id-column; did you mean 'name'"):
        read(path, id_column="nme")
    pond = write_shapes(tmp_path / "b.kml", (shapely.box(0, 9, 20, 30), {"name": "pond", "key": "P7"}))
    mission = load_mission(hotspots=path, areas=pond, no_spray=pond, swath=4, id_column="key")
    assert (mission.hotspots[0].id, mission.areas[0].id, mission.no_spray[0].id) == ("a", "P7", "P7")
    assert "--id-column was not used" in read_mission(write("m.json", {}), id_column="key")[1].warnings[0]


def test_a_file_without_names_says_so(write):
    mission, notes = read_mission(write("t.csv", "x,y,eggs,wet\n0,0,4,yes\n9,0,5,no\n"))
    assert [spot.id for spot in mission.hotspots] == [None, None] and "no names (--id-column" in notes.info[0]


@pytest.mark.parametrize(
    ("text", "penalty"),
    [
        *((text, None) for text in ("tntc", "T.N.T.C.", "TMTC", "TNTC*", "Too numerous to count", "too many")),
        *(
            (text, 500)
            for text in ("> 500", ">=500", "≥500", "500+", "~500", "ca. 500", "500 (est.)", "100-500", "<500")
        ),
        ('">1,500"', 1500),
        ("\N{FULLWIDTH GREATER-THAN SIGN}2.5", 2.5),
    ],
)
def test_counts_as_they_are_written(write, text, penalty):
    spots = load_mission(write("t.csv", f"x,y,n\n0,0,{text}\n9,0.5,3\n"), penalty_column="n").hotspots
    assert [spot.penalty for spot in spots] == [penalty, 3]


@pytest.mark.parametrize("text", ["dry", "2024-06-01", ">", "-5", "5 of 9"])
def test_what_is_no_count_is_refused(write, text):
    with pytest.raises(InputError, match="line 2: n must be"):
        load_mission(write("t.csv", f"x,y,n\n0,0,{text}\n"), penalty_column="n")


def test_too_numerous_in_merged_rows_areas_and_rasters(tmp_path, write):
    assert load_mission(write("t.csv", "x,y,penalty\n0,0,5\n0,0,TNTC\n")).hotspots[0].penalty is None
    pond = write_shapes(tmp_path / "a.geojson", (shapely.box(0, 0, 9, 9), {"penalty": "TNTC"}))
    assert load_mission(areas=pond, swath=4).areas[0].penalty is None
    raster = write("r.csv", "0,2,0,0\n1,TNTC,>50,0\n")
    assert [spot.penalty for spot in load_mission(raster, cell_size=5).hotspots] == [1, None, 50, 2]
    assert [area.penalty for area in load_mission(raster, cell_size=5, swath=2).areas] == [1, None, 50, 2]


@pytest.mark.parametrize(
    ("column", "value", "radius"),
    [
        ("radius", 3, 3),
        ("Radius (m)", "2,5", 2.5),
        ("RADIUS_FEE", 10, 3.048),
        ("radiusInMeters", 4.5, 4.5),
        ("swarm radius [cm]", 150, 1.5),
        ("radius_km", 0.002, 2),
        ("radius", "10'", 3.048),
        ("radius_ft", "3m", 3),
        *((column, 5, None) for column in ("accuracy", "gps_radius", "error_radius", "diameter", "r", "buffer")),
    ],
)
def test_a_radius_and_its_unit(tmp_path, column, value, radius):
    (spot,), _, warnings = read(write_points(tmp_path / "a.geojson", **{column: [value]}))
    assert spot.radius == (radius and pytest.approx(radius)) and warnings == ""


def test_a_doubtful_radius_is_not_silent(tmp_path):
    for column in ("radius_px", "flight radius"):
        (spot,), _, warnings = read(write_points(tmp_path / "a.geojson", **{column: [5]}))
        assert spot.radius is None and f"{column!r} was not taken" in warnings
    assert "may pass 400 m from a hotspot" in read(write_points(tmp_path / "a.geojson", radius=[400]))[2]
    for value in (-1, "large", 1e9, True):
        with pytest.raises(InputError, match=r"features\[0\]: radius must be"):
            read(write_points(tmp_path / "a.geojson", radius=[value]))


def test_merged_rows_take_their_least_radius_and_a_benchmark_calls_it_r(write):
    mission = load_mission(write("t.csv", "x,y,r\n0,0,5\n0,0,2\n0,0,\n9,0,\n"), radius=7)
    assert list(map(mission.radius_of, mission.hotspots)) == [2, 7]


def test_a_row_of_units_under_the_header(write):
    mission, notes = read_mission(write("t.csv", "name,x,y,radius\n,m,m,(ft)\nA,0,0,10\n"))
    assert [(spot.id, spot.radius) for spot in mission.hotspots] == [("A", 3.048)] and notes.warnings == []


def test_a_radius_in_gpx_and_a_buffer_in_feet(write):
    path = write("a.gpx", '<gpx><wpt lat="47.4" lon="8.5"><extensions><radius>3</radius></extensions></wpt></gpx>')
    assert load_mission(path).hotspots[0].radius == 3
    assert load_mission(no_spray=write("t.csv", "x,y,buffer_ft\n0,0,100\n")).no_spray[0].buffer == pytest.approx(30.48)


@pytest.mark.parametrize(
    ("column", "value", "dose"),
    [
        ("spot_dose", 0.2, 0.2),
        ("Spot Dose (g)", "20", 0.02),
        ("spot_dose_ml", 150, 0.15),
        ("spot dose in litres", "2", 2),
        ("spot_dose", "35 mL", 0.035),
        ("spot_dose_g", "0.5 kg", 0.5),
        ("spot_dose", 0, 0),
        ("spot_dose", "", None),
    ],
)
def test_a_spot_dose_and_its_unit(tmp_path, column, value, dose):
    (spot,), _, warnings = read(write_points(tmp_path / "a.geojson", **{column: [value]}))
    assert spot.spot_dose == dose and warnings == ""


def test_a_doubtful_spot_dose_is_not_silent(tmp_path):
    for column in ("dose", "spot_dose_oz"):
        (spot,), _, warnings = read(write_points(tmp_path / "a.geojson", **{column: [5]}))
        assert spot.spot_dose is None and f"{column!r} was not taken" in warnings
    for value in (-1, "some", "2 oz", True):
        with pytest.raises(InputError, match=r"features\[0\]: spot_dose must be"):
            read(write_points(tmp_path / "a.geojson", spot_dose=[value]))
    with pytest.raises(InputError, match="give different spot doses"):
        read(write_points(tmp_path / "a.geojson", spot_dose=[1], spot_dose_g=[2]))


def test_merged_rows_get_one_release_and_a_row_of_units_counts(write):
    mission = load_mission(write("t.csv", "x;y;spot_dose\n0;0;0,5\n0;0;0,2\n9;0;\n"), spot_dose=1)
    assert list(map(mission.spot_dose_of, mission.hotspots)) == [0.5, 1]
    assert load_mission(write("u.csv", "name,x,y,spot_dose\n,m,m,g\nA,0,0,10\n")).hotspots[0].spot_dose == 0.01
