"""Each feature, part and document of a file is used, or counted with the reason."""

import re

import pytest
import shapely
from formats.samples import ORIGIN, box, collection, feature, lon_lat, ring, write_shapes, zipped

from turncost_planner import InputError, load_mission
from turncost_planner.formats import read_mission
from turncost_planner.model.mission import Zone

HOUSE = [ring(box(40, 40, 60, 60))]


def point(x, y, inside=""):
    return "<Placemark>{}<Point><coordinates>{},{}</coordinates></Point></Placemark>".format(inside, *lon_lat(x, y))


def polygon(corners):
    text = " ".join(f"{x},{y}" for x, y in ring(corners))
    outer = f"<outerBoundaryIs><LinearRing><coordinates>{text}</coordinates></LinearRing></outerBoundaryIs>"
    return f"<Placemark><Polygon>{outer}</Polygon></Placemark>"


def kml(*contents, **folders):
    named = (f"<Folder><name>{name}</name>{inside}</Folder>" for name, inside in folders.items())
    return f"<kml><Document>{''.join((*contents, *named))}</Document></kml>"


def test_each_polygon_of_a_feature_is_a_hotspot_with_its_share_of_the_penalty(write):
    ponds = feature("MultiPolygon", [[ring(box(0, 0, 10, 10))], [ring(box(20, 0, 50, 10))]], penalty=8)
    spots = load_mission(hotspots=write("a.geojson", ponds), origin=ORIGIN).hotspots
    assert [(spot.x, spot.y, spot.penalty) for spot in spots] == [
        pytest.approx(spot, abs=1e-5) for spot in ((5, 5, 2), (35, 5, 6))
    ]


def test_folders_are_named_and_can_be_picked(write):
    path = write("a.kml", kml(Traps=point(1, 2), School=polygon(box(5, 5, 9, 9)), Site=polygon(box(-9, -9, 30, 30))))
    assert "1 point in 'Traps' and 2 polygons in 'School', 'Site'" in read_mission(path)[1].warnings[0]
    assert "all 2 of its polygons together" in read_mission(fence=path)[1].warnings[1]
    mission, notes = read_mission(f"{path}#traps", no_fly=f"{path}#School", fence=f"{path}#Site")
    assert len(mission.hotspots) == 1 and list(map(type, mission.obstacles)) == [Zone] and notes.warnings == []
    for name, message in ((f"{path}#Trap", "did you mean 'Traps'"), (f"{write('t.csv', 'x,y')}#a", "it has none")):
        with pytest.raises(InputError, match=message):
            load_mission(name)


def test_every_document_of_a_kmz_is_read(write):
    documents = {
        "doc.kml": kml(polygon(box(0, 0, 1, 1))),
        "files/b.kml": kml(polygon(box(5, 5, 7, 7))),
        "c.kml": "<kml",
    }
    mission, notes = read_mission(obstacles=write("a.kmz", zipped(documents)))
    assert len(mission.obstacles) == 2 and "may cross: c.kml: line 1: not valid XML" in notes.warnings[0]


@pytest.mark.parametrize(
    "faulty",
    [
        feature("MultiPolygon", [[]]),
        feature("Polygon", [[]]),
        feature("Polygon", [ring([(0, 0), (1, 1)])]),
        feature("Polygon", [[[8.5, 47.4], [8.6, None], [8.5, 47.5]]]),
        feature("Polygon", [[[8.5, 47.4], [8.6, 147.4], [8.5, 47.5]]]),
        feature("Polygon", [[[0, 0], [0, 0.1], [0.1, 0]]]),
        feature("Circle", []),
        None,
    ],
)
def test_a_faulty_obstacle_costs_only_itself_and_is_a_warning(write, faulty):
    path = write("a.geojson", collection(feature("Polygon", HOUSE), faulty))
    mission, notes = read_mission(write("t.csv", "lat,lon\n47.4,8.5\n"), obstacles=path)
    assert len(mission.obstacles) == 1 and "which the path may cross: features[1]" in notes.warnings[0]


def test_a_faulty_part_or_placemark_costs_only_itself(write):
    parts = feature("MultiPolygon", [[], [*HOUSE, ring([(45, 45), (46, 46)])]])
    mission, notes = read_mission(obstacles=write("a.geojson", parts))
    assert len(mission.obstacles) == 1 and "features[0], part 1" in notes.warnings[0]
    for name, text in (
        ("a.kml", kml(point(1, 2), "\n<Placemark><Point><coordinates>x</coordinates></Point></Placemark>")),
        ("a.gpx", '<gpx><wpt lat="47.4" lon="8.5"/>\n<wpt lat="47.4"/></gpx>'),
    ):
        mission, notes = read_mission(write(name, text))
        assert len(mission.hotspots) == 1 and "skipped 1 faulty feature: line 2" in notes.warnings[0]


@pytest.mark.parametrize(
    "description",
    [
        "<![CDATA[<table><tr><td>A</td></tr><tr><td><table><tr><th>COUNT</th><td> <b>7</b></td></table></table>]]>",
        "&lt;TABLE>&lt;TR>&lt;TD>Count:&lt;TD>7",
        "<table><tr><td>COUNT</td><td>7</td></tr></table>",
    ],
)
def test_attributes_in_the_table_of_a_description(write, description):
    path = write("a.kml", kml(point(1, 2, f"<description>{description}</description>")))
    assert load_mission(path, penalty_column="count").hotspots[0].penalty == 7


def test_a_name_wins_over_a_row_number(write):
    spots = [feature("Point", lon_lat(9 * row, 0), name=name) | {"id": row} for row, name in enumerate(["Pond", None])]
    assert [spot.id for spot in load_mission(hotspots=write("a.geojson", collection(*spots))).hotspots] == ["Pond", "1"]
    for text, names in (("1,a,0,0\n2,b,9,0", ["a", "b"]), ("T7,a,0,0\nT9,b,9,0", ["T7", "T9"])):
        assert [spot.id for spot in load_mission(write("t.csv", f"id,name,x,y\n{text}")).hotspots] == names


def test_rows_merge_within_a_distance_but_not_in_a_chain(write):
    text = "lon,lat,penalty\n" + "".join("{},{},1\n".format(*lon_lat(x, 0)) for x in (0, 1.5, 3, 4.5, 40))
    mission, notes = read_mission(write("t.csv", text), origin=ORIGIN, merge_within=2)
    assert [(round(spot.x, 3), spot.penalty) for spot in mission.hotspots] == [(0.75, 2), (3.75, 2), (40, 1)]
    assert notes.warnings == [] and "--merge-within" in read_mission(write("t.csv", text))[1].warnings[0]


def test_obstacles_can_be_filtered_and_flat_ones_are_pointed_out(write):
    tags = [{"building": "yes"}, {"building": "no", "landuse": "grass"}, {"natural": "water"}, {"natural": "wood"}]
    path = write(
        "a.geojson", collection(*(feature("Polygon", [ring(box(0, 0, n, 1))], **tag) for n, tag in enumerate(tags, 1)))
    )
    (warning,) = read_mission(obstacles=path)[1].warnings
    assert "2 of 4 features are not structures" in warning
    assert "--obstacle-filter building --obstacle-filter natural=wood" in warning
    mission, notes = read_mission(obstacles=path, obstacle_filter=["Building", "natural=Wood"])
    assert [round(shapely.Polygon(solid.exterior).area) for solid in mission.obstacles] == [1, 4]
    assert "left out 2 of 4" in notes.warnings[0]
    assert len(load_mission(no_fly=path, obstacle_filter="building").obstacles) == 4
    with pytest.raises(InputError, match=r"no feature has bulding.*building, landuse"):
        load_mission(obstacles=path, obstacle_filter="bulding")


def test_a_mission_file_in_another_code_page(write):
    path = write("m.json", '{"hotspots": [{"x": 0, "y": 0, "id": "Пруд"}]}'.encode("cp1251"))
    assert "--encoding" in read_mission(path)[1].warnings[0]
    houses = write("a.geojson", '{"type": "Point", "coordinates": [8.5, 47.4], "name": "Иван"}')
    mission, notes = read_mission(path, encoding="cp1251", obstacles=houses, line_width=1, origin=ORIGIN)
    assert mission.hotspots[0].id == "Пруд" and notes.warnings == []


def village(tmp_path, suffix, house, wire, mast):
    shapes = (shapely.box(0, 0, 9, 9), shapely.LineString([(0, 20), (90, 20)]), shapely.Point(50, 50))
    features = list(zip(shapes, (house, wire, mast), strict=True))
    return write_shapes(tmp_path / f"a{suffix}", *features[: 2 if suffix == ".osm" else 3])


@pytest.mark.parametrize("suffix", [".geojson", ".kml", ".csv", ".osm"])
def test_wires_and_masts_that_a_filter_leaves_out_get_a_warning_whose_cure_works(tmp_path, suffix):
    path = village(tmp_path, suffix, {"building": "yes"}, {"power": "minor_line"}, {"man_made": "mast"})
    tally, wires = read_mission(obstacles=path, obstacle_filter="building")[1].warnings
    assert "1 power=minor_line" in tally and "wires or masts, which the path may hit: 1 power=minor_line" in wires
    assert suffix == ".osm" or "1 man_made=mast" in wires
    filters = ["building", *re.findall(r"--obstacle-filter (\S+=\w+)", wires)]
    assert "wires or masts have no width" in read_mission(obstacles=path, obstacle_filter=filters)[1].warnings[-1]
    mission, notes = read_mission(obstacles=path, obstacle_filter=filters, line_width=4)
    assert len(mission.obstacles) == len(filters) and notes.warnings == []


def test_wires_in_other_words_and_buried_ones(tmp_path):
    path = village(tmp_path, ".geojson", {"use": "house"}, {"use": "Power line"}, {"use": "maypole"})
    tally, wires = read_mission(obstacles=path, obstacle_filter="use=house")[1].warnings
    assert "1 use=power line, 1 use=maypole" in tally and "give --obstacle-filter 'use=power line', and" in wires
    path = village(tmp_path, ".geojson", {"building": "yes"}, {"power": "cable", "location": "underground"}, {})
    assert len(read_mission(obstacles=path, obstacle_filter="building")[1].warnings) == 1


def test_a_track_is_a_wire_or_a_fence_too(tmp_path):
    path = write_shapes(tmp_path / "a.gpx", (shapely.LineString([(0, 0), (50, 0), (100, 0)]), {}))
    assert shapely.Polygon(load_mission(obstacles=path, line_width=2).obstacles[0].exterior).area == pytest.approx(204)
    with pytest.raises(InputError, match="--areas sweeps its tracks"):
        load_mission(path)
    write_shapes(path, (shapely.LineString([*box(0, 0, 100, 60), (0, 4)]), {}))
    assert shapely.Polygon(load_mission(fence=path).fence.exterior).area == pytest.approx(6000, 1e-4)
