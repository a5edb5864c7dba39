"""A table as people save it gives the same hotspots as a clean one, or a message that names the line."""

import re

import pytest
from formats.samples import ORIGIN, TRAPS, metres

from turncost_planner import Hotspot, InputError, LimitError, load_mission
from turncost_planner.formats import read_mission

SEMICOLONS = TRAPS.replace(",", ";").replace(".", ",")
SAVED = {
    "bom": TRAPS.encode("utf-8-sig"),
    "utf-16 with tabs": TRAPS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": TRAPS.encode("utf-16-be"),
    "code page": TRAPS.encode("cp1252"),
    "stray byte": TRAPS.encode() + b"# \xff\n",
    "old line ends": TRAPS.replace("\n", "\r"),
    "semicolons": "sep=;\n" + SEMICOLONS.replace("1500", "1.500"),
    "quoted commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', TRAPS),
    "thousands": TRAPS.replace("1500", '"1,500"'),
    "title": 'Traps by latitude and longitude\n"Week 31, east",,\n\n' + TRAPS,
    "empty rows": TRAPS.replace("\n", ",\n,,,\n\n"),
    "names": TRAPS.replace("latitude,longitude,count", " Lat , LONGITUDE,Count "),
    "lng": TRAPS.replace("latitude,longitude", "Latitude (°),lng"),
    "spaces": TRAPS.replace(",", "   "),
    "header again": TRAPS.replace("Ditch", TRAPS.split("\n")[0] + "\nDitch"),
    "total and footer": TRAPS + "Total,142.2,25.5,1514.5\nExported 2024-08-01\n",
    "hemispheres": TRAPS.replace("47.4001,8.5002", "47.4001° N,E8.5002"),
    "seconds": TRAPS.replace("47.4001", "47°24'00.36\"N"),
}


@pytest.mark.parametrize("saved", SAVED)
def test_saved_table_gives_the_same_hotspots(write, saved):
    hotspots = load_mission(hotspots=write("t.csv", SAVED[saved]), penalty_column="count", origin=ORIGIN).hotspots
    assert [(spot.id, spot.penalty) for spot in hotspots] == [("Pond", 12), ("Café", 1500), ("Ditch", 2.5)]
    places = [metres(8.5002, 47.4001), metres(8.5011, 47.4012), metres(8.5021, 47.4005)]
    assert [(spot.x, spot.y) for spot in hotspots] == [pytest.approx(place, abs=1e-6) for place in places]


def test_code_page_is_reported_and_can_be_named(write):
    path = write("t.csv", TRAPS.replace("Café", "Пруд").encode("cp1251"))
    assert "--encoding" in read_mission(hotspots=path)[1].warnings[0]
    assert load_mission(hotspots=path, encoding="cp1251").hotspots[1].id == "Пруд"
    with pytest.raises(InputError, match="unknown text encoding"):
        load_mission(hotspots=path, encoding="klingon")


def test_rows_at_one_place_merge_and_penalties_add(write):
    path = write("t.csv", "x,y,n,week\n1,2,3,31\n5,6,0,31\n1.0,2.00,4,32\n7,8,1,31\n7,8,,32\n")
    mission, notes = read_mission(hotspots=path, penalty_column="N", penalty_scale=10)
    assert mission.hotspots == (Hotspot(1, 2, 70), Hotspot(5, 6, 0), Hotspot(7, 8))
    assert "3 hotspots, merged from 5 rows" in notes.info[0] and "not used: week" in notes.info[0]
    assert "must be visited: line 5" in notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x,y\n1.234,5\n", 1.234),
        ("x;y\n1,234;5\n", 1.234),
        ("x;y\n1.234;0,5\n", 1234),
        ("x;y\n1.234;0.5\n", 1.234),
        ("x;y\n\N{MINUS SIGN}1\N{NO-BREAK SPACE}234,5;0\n", -1234.5),
    ],
)
def test_decimal_mark_comes_from_the_file(write, text, x):
    assert load_mission(write("t.csv", text)).hotspots[0].x == x


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('title\nx,y\n"1,234",5\n', "line 3: x '1,234' could be 1.234 or 1234"),
        ("x;y\n1.234;5\n", "line 2: x '1.234' could be"),
        ("lat,lon\n47,4,8,5\n", "line 2 has 4 cells.*decimal comma"),
        ("lat,lon\n47.4,8.5\n47.5,\n", "line 3: longitude is empty"),
        ("x,y\n1,2\n3\n", "line 3: y is empty"),
        ("x,y\n1,NaN\n", "line 2: y must be a number"),
        ("x,y,penalty\n1,2,-3\n", "line 2: penalty must be between"),
        ('x,y,name\n1,2,"pond\n3,4,ditch\n', "line 2: a quotation mark is left open"),
        ("lat,latitude,lon\n1,2,3\n", "line 1: more than one column"),
        ("x,y,penalty,penalty\n1,2,3,4\n", "more than one column"),
        ("lattitude,longitude\n1,2\n", "is 'lattitude' meant to be latitude"),
        ("1,2,3\n4,5,6\n", "header"),
        ("lat,lon\n", "holds no points"),
        ("lat,lon\n5001005,501005\n", "line 2: .*not a place on the globe"),
        ("lat,lon\n8.5 E,47.4 N\n", "line 2: .*swapped"),
        ("lat,lon\n47°75'N,8.5\n", "line 2: .*minutes"),
        ("PK\3\4\0\0" + "x" * 50, "not a text file"),
    ],
)
def test_doubt_names_file_line_and_cause(write, text, message):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        load_mission(write("t.csv", text))


@pytest.mark.parametrize("delimiter", ["\t", "|"])
@pytest.mark.parametrize(
    "names",
    [
        ['"Old pond', "B", "C", "D"],
        ["A", "B", "C", '"Last'],
        ['"Old pond', "B", 'pipe 12"', "D"],
        ['"Mill" pond', '"', '"', '5" drain'],
    ],
)
@pytest.mark.parametrize("row", ["{name};{x};0;wet", "{x};0;wet;{name}", '{name};{x};0;inch"'])
def test_a_lone_quotation_mark_between_tabs_is_text(write, delimiter, names, row):
    header = row.format(name="name", x="x").replace("0", "y").replace('"', "")
    text = "\n".join([header, *(row.format(name=name, x=9 * index) for index, name in enumerate(names))])
    hotspots = load_mission(write("t.csv", text.replace(";", delimiter))).hotspots
    assert [(spot.x, spot.id) for spot in hotspots] == list(zip((0, 9, 18, 27), names, strict=True))


def test_true_quoting_between_tabs_still_holds(write):
    text = 'name\tx\ty\tnote\n"two\nlines"\t0\t0\t"a\n"\n"a\tb"\t9\t0\t\n"say ""hi"""\t18\t0\t"stray\nD\t27\t\t\n'
    mission, notes = read_mission(write("t.tsv", text))
    assert [spot.id for spot in mission.hotspots] == ["two\nlines", "a\tb", 'say "hi"']
    assert "line 7: y is empty" in notes.warnings[0]


def test_misspelt_penalty_column_gets_a_suggestion(write):
    with pytest.raises(InputError, match="did you mean 'count'"):
        load_mission(write("t.csv", TRAPS), penalty_column="cuont")
    with pytest.raises(InputError, match="--penalty-column"):
        load_mission(write("t.csv", TRAPS), penalty_scale=2)
    assert "did you mean 'penalty'" in read_mission(write("t.csv", "x,y,penality\n1,2,3\n"))[1].warnings[0]


@pytest.mark.parametrize(("rows", "more_columns"), [(20_001, 0), (50_000, 0), (300_000, 0), (2_000, 5_000)])
def test_too_many_rows_or_cells_are_refused(write, rows, more_columns):
    with pytest.raises(LimitError):
        load_mission(write("t.csv", "x,y" + ",a" * more_columns + "\n" + "".join(f"{row},0\n" for row in range(rows))))


@pytest.mark.parametrize("title", ["", "Density in July\n\n"])
def test_raster_is_top_row_first_with_walls(write, title):
    mission = load_mission(write("r.csv", title + "0,0.5,-1,-1\n2,0,0,0\n"), cell_size=4, penalty_scale=100)
    assert set(mission.hotspots) == {Hotspot(6, 6, 50), Hotspot(2, 2, 200)}
    assert [set(wall.exterior) for wall in mission.obstacles] == [{(8, 4), (16, 4), (16, 8), (8, 8)}]
    with pytest.raises(InputError, match="line 2: has 7 cells"):
        load_mission(write("r.csv", "1,1,1,1,1,1,1,1\n1,1,1,1,1,1,1\n"))


def test_tsplib_keeps_its_numbering(write):
    text = "NAME : t\nDIMENSION: 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 1.5e+01 2\n2 15 2\n 3 4 5\nEOF\n"
    assert load_mission(write("t.tsp", text)).hotspots == (
        Hotspot(15, 2, id="1"),
        Hotspot(15, 2, id="2"),
        Hotspot(4, 5, id="3"),
    )
    for old, new, message in (("EUC_2D", "GEO", "GEO"), (": 3", ": 4", "DIMENSION"), ("3 4 5", "3 4", "line 7")):
        with pytest.raises(InputError, match=message):
            load_mission(write("t.tsp", text.replace(old, new)))
