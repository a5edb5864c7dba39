"""What is swept is what the user meant, in each format: odd rings, closed lines, and files with more than water."""

import math

import numpy as np
import pytest
import shapely
from formats.samples import ORIGIN, box, lon_lat, ring, write_shapes

from turncost_planner import InputError, load_mission
from turncost_planner.formats import read_mission
from turncost_planner.geometry.shapes import filled_shape

POLYGON_FORMATS = [".geojson", ".kml", ".csv", ".gpkg", ".shp", ".osm"]
WATER = {"natural": "water"}
HOLE_OVER_EDGE = shapely.Polygon(box(0, 0, 40, 60), [box(25, 20, 70, 35)])
# Each with the square metres that are meant.
ODD_POLYGONS = [
    (HOLE_OVER_EDGE, 2400 - 15 * 15),
    (shapely.MultiPolygon([HOLE_OVER_EDGE, shapely.box(80, 0, 90, 10)]), 2400 - 15 * 15 + 100),
    (shapely.Polygon(box(0, 0, 40, 60), [box(5, 5, 25, 25), box(15, 15, 35, 35)]), 2400 - 700),
    (shapely.Polygon([*box(0, 0, 40, 60), (0, 10), (30, 10), (30, 50), (10, 50), (10, 0)]), 2400 - 10 * 10),
    (shapely.Polygon(2 * box(0, 0, 40, 60)), 2400),
]
POND_EDGE = [*box(0, 0, 70, 50), (0, 0)]


def size(polygons):
    return shapely.union_all([filled_shape(polygon) for polygon in polygons]).area


def read_areas(path, **settings):
    mission, notes = read_mission(areas=path, swath=4, origin=ORIGIN, **settings)
    return mission, " ".join(notes.warnings)


def walk(laps, jitter=0.3):
    """A GPS walk round a pond of radius 20 m."""
    angles = np.arange(0, laps * math.tau, 0.1)
    noise = np.random.default_rng(0).normal(0, jitter, (len(angles), 2))
    return shapely.LineString(20 * np.column_stack([np.cos(angles), np.sin(angles)]) + noise)


@pytest.mark.parametrize("suffix", POLYGON_FORMATS)
def test_odd_rings_reach_the_mission_unspoilt(tmp_path, suffix):
    features = [
        (
            shapely.transform(shape, lambda points, row=row: points + np.array([0, 100 * row])),
            WATER | {"name": f"P{row}"},
        )
        for row, (shape, _) in enumerate(ODD_POLYGONS)
    ]
    path = write_shapes(tmp_path / f"ponds{suffix}", *features)
    mission, _ = read_areas(path, no_spray=path)
    for polygons in (mission.areas, mission.no_spray):
        found = [size(polygon for polygon in polygons if polygon.id == f"P{row}") for row in range(len(features))]
        assert found == pytest.approx([meant for _, meant in ODD_POLYGONS], rel=1e-3)


def test_odd_rings_in_a_mission_file_and_an_osmosis_polygon(write):
    shape, meant = ODD_POLYGONS[3]
    item = {"exterior": list(shape.exterior.coords)}
    mission = load_mission(write("m.json", {"swath": 4, "areas": [item], "no_spray": [item], "no_fly": [item]}))
    assert [size(mission.areas), size(mission.no_spray), size(mission.obstacles)] == [meant] * 3
    corners = "\n".join(f"{x} {y}" for x, y in ring(item["exterior"]))
    assert size(read_areas(write("a.poly", f"pond\n1\n{corners}\nEND\nEND\n"))[0].areas) == pytest.approx(meant, 1e-4)


def test_a_ring_of_two_points_costs_only_itself(write):
    table = write(
        "a.csv",
        'WKT\n"POLYGON ((500 0, 509 0, 509 9, 500 0), (505 1, 506 2, 505 1))"\n"POLYGON ((520 0, 525 5, 520 0))"\n',
    )
    mission, warnings = read_areas(table, no_spray=table, no_spray_buffer=1)
    assert (size(mission.areas), len(mission.no_spray)) == (40.5, 2) and "ignored 1 empty shape" in warnings


def test_penalties_and_hotspots_go_by_what_is_meant(tmp_path):
    path = write_shapes(tmp_path / "a.geojson", (ODD_POLYGONS[1][0], {"penalty": 2275}))
    assert [area.penalty for area in read_areas(path)[0].areas] == pytest.approx([2175, 100], 1e-4)
    mostly_outside = shapely.Polygon(box(0, 0, 10, 10), [box(5, -50, 100, 50)])
    (spot,) = load_mission(hotspots=write_shapes(path, (mostly_outside, {})), origin=ORIGIN).hotspots
    assert (spot.x, spot.y) == pytest.approx((2.5, 5), abs=1e-3)


@pytest.mark.parametrize("suffix", [*POLYGON_FORMATS, ".gpx"])
def test_a_closed_line_gets_a_warning_and_is_filled_on_request(tmp_path, suffix):
    ditch = shapely.LineString([(0, 80), (50, 85), (90, 80), (120, 95)])
    path = write_shapes(
        tmp_path / f"a{suffix}", (shapely.LineString(POND_EDGE), {"name": "pond"}), (ditch, {"name": "ditch"})
    )
    mission, warnings = read_areas(path)
    assert (len(mission.areas), len(mission.lines)) == (0, 2)
    assert "1 closed line round 0.35 ha" in warnings and "--fill-closed-lines" in warnings
    mission, warnings = read_areas(path, fill_closed_lines=True)
    assert [shape.id for shape in mission.shapes] == ["pond", "ditch"] and warnings == ""
    assert size(mission.areas) == pytest.approx(3500, 1e-3)


@pytest.mark.parametrize("laps", [0.93, 1.0, 1.1, 1.5, 2.2])
def test_a_walk_is_closed_whether_it_stops_short_or_goes_on(tmp_path, laps):
    mission, _ = read_areas(write_shapes(tmp_path / "a.gpx", (walk(laps), {})), fill_closed_lines=True)
    assert not mission.lines and size(mission.areas) == pytest.approx(math.pi * 400, 0.03)
    assert shapely.Polygon(mission.areas[0].exterior).is_valid


def test_a_walk_that_goes_on_does_not_close_across_a_bay(tmp_path):
    bay = [(0, 0), (90, 0), (90, 60), (60, 60), (60, 20), (30, 20), (30, 60), (0, 60)]
    edge = bay[6:] + bay[:6]
    path = write_shapes(tmp_path / "a.gpx", (shapely.LineString(edge + edge[:6]), {}))
    assert size(read_areas(path, fill_closed_lines=True)[0].areas) == pytest.approx(90 * 60 - 30 * 40, 1e-4)


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0), (100, 0), (100, 8), (0, 8)],
        [(0, 0), (10, 0), (10, 10), (0, 10)],
        [(0, 0), (50, 0), (100, 0), (50, 0), (0, 0)],
        [(-60, 0), *POND_EDGE],
        list(walk(0.75).coords),
    ],
    ids=["long U", "three sides", "there and back", "long tail", "arc"],
)
def test_other_lines_stay_lines(tmp_path, points):
    path = write_shapes(tmp_path / "a.geojson", (shapely.LineString(points), {}))
    mission, warnings = read_areas(path, fill_closed_lines=True)
    assert (len(mission.areas), len(mission.lines), warnings) == (0, 1, "")


def test_the_pieces_of_one_feature_close_together(tmp_path):
    paused = shapely.MultiLineString([[(0, 0), (70, 0), (70, 20)], [(70, 26), (70, 50), (0, 50), (0, 4)]])
    shuffled = shapely.MultiLineString([POND_EDGE[:2], POND_EDGE[2:4], POND_EDGE[2:0:-1], POND_EDGE[3:]])
    for name, shape in (("a.gpx", paused), ("a.geojson", shuffled)):
        mission, _ = read_areas(write_shapes(tmp_path / name, (shape, {})), fill_closed_lines=True)
        assert not mission.lines and size(mission.areas) == pytest.approx(3500, 1e-4)


def test_a_closed_line_within_another_is_an_island_or_a_warning(tmp_path):
    rings = [shapely.LineString([*box(n, n, 70 - n, 50 - n), (n, n)]) for n in (0, 10, 20)]
    path = write_shapes(tmp_path / "a.geojson", (shapely.MultiLineString(rings), {}))
    mission, warnings = read_areas(path, fill_closed_lines=True)
    assert size(mission.areas) == pytest.approx(3500 - 1500 + 300, 1e-4) and warnings == ""
    _, warnings = read_areas(write_shapes(path, *((edge, {}) for edge in rings[:2])), fill_closed_lines=True)
    assert "features[1] lies within another line" in warnings


def test_a_closed_line_in_a_mission_file(write):
    path = write("m.json", {"swath": 4, "lines": [{"points": POND_EDGE, "id": "pond", "penalty": 7}]})
    mission, notes = read_mission(path)
    assert len(mission.lines) == 1 and "(lines[0]); if it is a pond, --fill-closed-lines" in notes.warnings[0]
    (area,) = load_mission(path, fill_closed_lines=True).shapes
    assert (size([area]), area.id, area.penalty) == (3500, "pond", 7)


def test_a_gpx_route_and_a_kml_track_are_lines(write):
    ends = [lon_lat(0, 0), lon_lat(30, 40)]
    route = "".join(f'<rtept lon="{x}" lat="{y}"/>' for x, y in ends)
    track = "".join(f"<when>2026</when><gx:coord>{x} {y} 5</gx:coord>" for x, y in ends)
    for name, text in (
        ("a.gpx", f"<gpx><rte><name>ditch</name>{route}</rte></gpx>"),
        ("a.kml", f"<kml><Placemark><name>ditch</name><gx:Track>{track}</gx:Track></Placemark></kml>"),
    ):
        mission, warnings = read_areas(write(name, text))
        (line,) = mission.lines
        assert (line.id, math.dist(*line.points), warnings) == ("ditch", pytest.approx(50), "")


def village(*tags):
    return [(shapely.box(20 * n, 0, 20 * n + 10, 10), {"name": f"F{n}", **tag}) for n, tag in enumerate(tags)]


@pytest.mark.parametrize("suffix", POLYGON_FORMATS)
def test_only_water_is_swept_of_a_file_with_tags_for_it(tmp_path, suffix):
    playground = {"leisure": "playground"}
    features = village(WATER, playground, {"landuse": "basin"}, {"building": "yes"}, playground, {"natural": "wood"})
    path = write_shapes(tmp_path / f"a{suffix}", *features)
    mission, warnings = read_areas(path)
    assert [area.id for area in mission.areas] == ["F0", "F2"]
    assert "4 of 6 features: 2 leisure=playground, 1 building=yes, 1 natural=wood" in warnings
    mission, warnings = read_areas(path, area_filter=["leisure", "natural=wood"])
    assert [area.id for area in mission.areas] == ["F1", "F4", "F5"] and "--area-filter left out 3 of 6" in warnings


def test_untagged_features_stay_and_covered_water_does_not(tmp_path):
    ditch = {"waterway": "ditch"}
    features = village(ditch, {}, ditch | {"tunnel": "culvert"}, ditch | {"tunnel": "no"}, {"waterway": "dam"})
    mission, warnings = read_areas(write_shapes(tmp_path / "a.geojson", *features))
    assert [area.id for area in mission.areas] == ["F0", "F1", "F3"] and "1 tunnel=culvert, 1 waterway=dam" in warnings


@pytest.mark.parametrize(
    "packed",
    [
        lambda key, value: {"other_tags": f'"ref"=>"7","{key}"=>"{value}"'},
        lambda key, value: {"tags": {key: value}},
        lambda key, value: {"tags": f'{{"{key}": "{value}"}}'},
    ],
)
def test_tags_that_a_converter_has_packed(tmp_path, packed):
    path = write_shapes(tmp_path / "a.geojson", *village(packed("power", "plant"), packed("natural", "wetland")))
    assert [area.id for area in read_areas(path)[0].areas] == ["F1"]


@pytest.mark.parametrize("typed", [" Water ", "water.", "\uff57ater"])
def test_tags_as_people_type_them(tmp_path, typed):
    path = write_shapes(tmp_path / "a.geojson", *village({"Natural": typed}, {"natural": "wood"}))
    assert [area.id for area in read_areas(path)[0].areas] == ["F0"]


def test_a_file_without_water_is_swept_with_a_warning(tmp_path):
    mission, warnings = read_areas(write_shapes(tmp_path / "a.geojson", *village({"landuse": "meadow"})))
    assert len(mission.areas) == 1 and "nothing is tagged as water, so all is swept, even 1 landuse=meadow" in warnings


def test_a_filter_may_empty_one_file_but_not_all(tmp_path):
    ponds, others = (write_shapes(tmp_path / f"{key}.geojson", *village({key: "1"})) for key in ("larvae", "fish"))
    mission, warnings = read_areas([ponds, others], area_filter="larvae")
    assert len(mission.areas) == 1 and "fish.geojson: --area-filter left out 1 of 1" in warnings
    with pytest.raises(InputError, match=r"no feature has larva, .* its properties are name, larvae"):
        read_areas(ponds, area_filter="larva")
    assert "--area-filter was not used" in read_mission(hotspots=ponds, area_filter="larvae")[1].warnings[0]


def test_the_reported_files(shared):
    def areas(name, **settings):
        return load_mission(areas=shared / "cases" / "reports" / name, swath=4, **settings)

    assert size(areas("hole_over_edge.geojson").areas) == pytest.approx(2175, 1e-3)
    assert size(areas("pond_as_path.kml", fill_closed_lines=True).areas) == pytest.approx(3500, 1e-3)
    assert [shape.id for shape in areas("village.osm").shapes] == ["way/1"]
    assert shapely.LineString(areas("ditch_track.gpx").lines[0].points).length == pytest.approx(160, 1e-3)
