"""Files in latitude and longitude become one mission in metres, and mistakes in them are caught."""

import math

import pyproj
import pytest
import shapely
from formats.samples import ORIGIN, TRAPS, box, collection, feature, lon_lat, qgc_plan, ring, zipped

from turncost_planner import InputError, LimitError, load_mission
from turncost_planner.formats import read_mission

HORSESHOE = [(0, 0), (30, 0), (30, 30), (25, 30), (25, 5), (5, 5), (5, 30), (0, 30)]
HOUSES = collection(feature("Polygon", [ring(box(40, 40, 60, 60))]))


def kml_ring(points):
    return f"<LinearRing><coordinates>{' '.join(f'{x}, {y},0' for x, y in ring(points))}</coordinates></LinearRing>"


KML = f"""<?xml version="1.0" encoding="ISO-8859-2"?>
<kml xmlns="http://earth.google.com/kml/2.1"><Document><Folder>
<Placemark><name>Łąka</name><ExtendedData><Data name="n"><value>2,5</value></Data></ExtendedData>
<Point><coordinates>8.5,47.4</coordinates></Point></Placemark>
<Placemark><ExtendedData><SchemaData><SimpleData name="n">4</SimpleData></SchemaData></ExtendedData><MultiGeometry>
<Polygon><outerBoundaryIs>{kml_ring(box(10, 10, 50, 50))}</outerBoundaryIs>
<innerBoundaryIs>{kml_ring(box(20, 20, 40, 40))}</innerBoundaryIs></Polygon></MultiGeometry></Placemark>
<NetworkLink/></Folder></Document></kml>""".encode("iso-8859-2")


def kmz(content):
    return zipped({"doc.kml": content})


def shape(polygon):
    return shapely.Polygon(polygon.exterior, polygon.holes)


@pytest.mark.parametrize(("name", "content"), [("a.kml", KML), ("a.KMZ", kmz(KML))], ids=["kml", "kmz"])
def test_kml_as_hotspots_obstacles_and_fence(write, name, content):
    path = write(name, content)
    mission, notes = read_mission(hotspots=path, obstacles=path, fence=path, penalty_column="n", origin=ORIGIN)
    point, area = mission.hotspots
    assert (point.x, point.y, point.penalty, point.id, area.penalty) == (0, 0, 2.5, "Łąka", 4)
    assert shape(mission.obstacles[0]).area == shape(mission.fence).area == pytest.approx(1200)
    assert shape(mission.fence).contains(shapely.Point(area.x, area.y))
    assert "as hotspots: ignored 1 network link" in notes.warnings[0]


def test_geojson_hotspots(write):
    features = collection(
        feature("MultiPoint", [lon_lat(-5, 6), [*lon_lat(7, 8), 400]], penalty=3),
        feature("Polygon", [ring(HORSESHOE)], name="marsh", penalty="4"),
        feature("LineString", ring(HORSESHOE)[:3]),
        {"type": "Feature", "properties": None, "geometry": None},
    )
    mission, notes = read_mission(hotspots=write("h.geojson", features), origin=ORIGIN)
    first, _, marsh = mission.hotspots
    assert (first.x, first.y, first.penalty, marsh.penalty) == pytest.approx((-5, 6, 3, 4))
    assert marsh.id == "marsh" and shapely.Polygon(HORSESHOE).contains(shapely.Point(marsh.x, marsh.y))
    assert "ignored 1 empty feature, 1 line" in notes.warnings[0]


def test_geojson_in_a_named_system(write):
    corner = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(*lon_lat(10, 20))
    document = collection(feature("Point", corner))
    with pytest.raises(InputError, match="not a place on the globe"):
        load_mission(hotspots=write("h.json", document))
    document["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    (spot,) = load_mission(hotspots=write("h.json", document), origin=ORIGIN).hotspots
    assert (spot.x, spot.y) == pytest.approx((10, 20), abs=1e-3)


def test_lines_are_obstacles_only_when_asked_or_when_they_are_walls(write):
    path = write(
        "o.geojson",
        collection(
            feature("MultiPolygon", [[ring(box(0, 0, 1, 1))], [ring(box(2, 2, 4, 4))]]),
            feature("LineString", ring(box(10, 10, 13, 13)), building="yes"),
            feature("LineString", [lon_lat(0, 20), lon_lat(30, 20)], power="line"),
        ),
    )
    mission, notes = read_mission(obstacles=path)
    assert [shape(polygon).area for polygon in mission.obstacles] == pytest.approx([1, 4, 9], rel=1e-6)
    assert "ignored 1 line" in notes.warnings[0]
    assert shape(load_mission(obstacles=path, line_width=2).obstacles[3]).area == pytest.approx(64)


def test_gpx_waypoints_but_not_tracks(write):
    text = """<gpx><wpt lat="47.4" lon="8.5"><name>A</name><extensions><t:n xmlns:t="t">7</t:n></extensions></wpt>
    <rte><rtept lat="47.4" lon="8.5"/></rte><trk><trkseg><trkpt lat="47.41" lon="8.5"/></trkseg></trk></gpx>"""
    mission, notes = read_mission(write("a.gpx", text), penalty_column="n")
    assert [(spot.id, spot.penalty) for spot in mission.hotspots] == [("A", 7)]
    assert mission.origin == ORIGIN and "1 route, 1 track" in notes.warnings[0]


def test_waypoint_list_gives_hotspots_and_home(write):
    rows = ["0 1 0 16 0 0 0 0 47.4 8.5 400 1", "1 0 3 22 0 0 0 0 0 0 9 1", "2 0 3 16 0 0 0 0 47.401 8.5 9 1"]
    mission = load_mission(write("a.waypoints", "\n".join(["QGC WPL 110", *rows])), origin=ORIGIN)
    assert mission.home == (0, 0) and [spot.y for spot in mission.hotspots] == pytest.approx([111.18], abs=0.01)
    with pytest.raises(InputError, match="line 2: expected twelve"):
        load_mission(write("a.waypoints", "QGC WPL 110\n0 1 0 16"))


def test_geofence_circles_err_on_the_safe_side(write):
    zones = qgc_plan([(False, box(1, 1, 5, 5))], [(True, (0, 0), 300), (False, (50, 0), 20)], home=(-8, 9))
    mission = load_mission(fence=write("site.plan", zones), origin=ORIGIN)
    assert mission.home == pytest.approx((-8, 9))
    assert max(math.hypot(*point) for point in mission.fence.exterior) <= 300 + 1e-6
    assert shape(mission.fence).exterior.distance(shapely.Point(0, 0)) >= 299.7
    assert 20 - 1e-6 <= shape(mission.obstacles[1]).exterior.distance(shapely.Point(50, 0)) < 20.3
    assert load_mission(fence=write("site.plan", zones), problem="cycle_cover").home is None


def test_several_fence_areas(write):
    first, second, apart = box(0, 0, 20, 10), box(10, 0, 30, 10), box(50, 0, 60, 10)
    overlap = load_mission(fence=write("a.plan", qgc_plan([(True, first), (True, second)])))
    assert shape(overlap.fence).area == pytest.approx(100)
    union = load_mission(fence=write("a.geojson", feature("MultiPolygon", [[ring(first)], [ring(second)]])))
    assert shape(union.fence).area == pytest.approx(300)
    for name, content, message in (
        ("a.plan", qgc_plan([(True, first), (True, apart)]), "do not overlap"),
        ("a.plan", qgc_plan(), "holds no fence"),
        ("a.geojson", feature("MultiPolygon", [[ring(first)], [ring(apart)]]), "2 separate areas"),
    ):
        with pytest.raises(InputError, match=message):
            load_mission(fence=write(name, content))


def test_metres_and_degrees_mix_only_with_an_origin(write):
    houses = write("houses.geojson", HOUSES)
    for local in (write("t.csv", "x,y\n1,2\n"), write("m.json", {"hotspots": [{"x": 1, "y": 2}]})):
        with pytest.raises(InputError, match="--origin"):
            load_mission(local, obstacles=[houses])
        mission = load_mission(local, obstacles=[houses], origin="47.4,8.5")
        assert shape(mission.obstacles[0]).bounds == pytest.approx((40, 40, 60, 60))
        with pytest.raises(InputError, match=r"the origin .*swapped"):
            load_mission(local, obstacles=[houses], origin="8.5,47.4")


def test_home_is_in_the_hotspots_coordinates_unless_it_has_a_unit(write):
    degrees, local = write("degrees.csv", TRAPS), write("local.csv", "x,y\n1,2\n")
    fence = write("site.plan", qgc_plan([(True, box(-99, -99, 300, 300))], home=(5, 5)))
    assert load_mission(degrees, fence=fence, origin=ORIGIN, home="47.4, 8.5").home == (0, 0)
    assert load_mission(degrees, origin=ORIGIN, home="3m,-4m", start=(47.4, 8.5, 1)).start == (0, 0, 1)
    assert load_mission(local, origin=ORIGIN, home="47.4N,8.5E").home == (0, 0)
    assert load_mission(local, origin=ORIGIN, home="40,8").home == (40, 8)
    for path, settings, message in (
        (degrees, {"home": "8.5,47.4"}, "swapped"),
        (degrees, {"home": "0,0"}, "0m,0m"),
        (degrees, {"home": "3m,4m"}, "--origin"),
        (local, {"home": "47.4N,8.5E"}, "--origin"),
        (local, {"home": "47.4,8.5", "origin": ORIGIN}, "could be metres"),
        (local, {"home": "1,5,2,5"}, "decimal points"),
        (local, {"home": "nan,0"}, "must be a number"),
    ):
        with pytest.raises(InputError, match=message):
            load_mission(path, **settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n103.7,1.3\n", "line 2: .*swapped"),
        ("lat,lon\n-87.8,41.9\n-87.7,41.8\n", "swapped"),
        (TRAPS + "Weir,8.5003,47.4003,1\n", "line 5 .*swapped"),
        (TRAPS + "Weir,47.5003,8.5003,1\n", "line 5 is 11.0 km from the other hotspots"),
        (TRAPS + "Weir,47.4003,-8.5003,1\n", "line 5 is 1,2.*minus sign"),
    ],
)
def test_swapped_and_stray_hotspots_are_caught(write, text, message):
    with pytest.raises(InputError, match=message):
        load_mission(write("t.csv", text))


def test_far_hotspot_can_be_allowed_and_a_nearer_one_is_a_warning(write):
    for latitude, allow_far in ((47.5, True), (47.42, False)):
        mission, notes = read_mission(write("t.csv", TRAPS + f"Weir,{latitude},8.5,1\n"), allow_far=allow_far)
        assert len(mission.hotspots) == 4 and "line 5" in notes.warnings[0]


def test_files_must_be_of_one_site(write):
    houses = write("houses.geojson", HOUSES)
    with pytest.raises(InputError, match="swapped"):
        load_mission(write("t.csv", TRAPS.replace("latitude,longitude", "longitude,latitude")), obstacles=houses)
    with pytest.raises(InputError, match=r"houses\.geojson is 111 km from"):
        load_mission(write("t.csv", TRAPS.replace("47.", "48.")), obstacles=houses)


def test_site_across_the_180th_meridian(write):
    west, east, _ = load_mission(write("t.csv", "lat,lon\n-17,179.999\n-17,-179.999\n-17.001,180\n")).hotspots
    assert east.x - west.x == pytest.approx(213, abs=0.1)


NESTED = '{"type": "GeometryCollection", "geometries": [' * 100 + "]}" * 100


@pytest.mark.parametrize(
    ("name", "content", "error", "message"),
    [
        ("a.kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', InputError, "entities"),
        ("a.gpx", '<!DOCTYPE gpx SYSTEM "absent.dtd"><gpx/>', InputError, "entities"),
        ("a.kml", "<kml>" + "<a>" * 100_000, LimitError, "nested"),
        ("a.kml", "\n<kml>\n<a></kml>", InputError, "line 3"),
        ("a.kml", "<gpx/>", InputError, "is not KML"),
        ("a.kmz", kmz(bytes(33_000_000)), LimitError, "unpacked"),
        ("a.kmz", "text", InputError, "KMZ"),
        ("a.geojson", NESTED, LimitError, "nested"),
        ("a.geojson", feature("Polgon", []), InputError, "did you mean 'Polygon'"),
        ("a.geojson", feature("Polygon", [[8.5, 47.4]]), InputError, r"features\[0\]: a position"),
        ("a.xlsx", "PK", InputError, "not a readable workbook"),
        ("a.xls", "PK", InputError, "save it as .xlsx"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_unreadable_file_is_refused_with_the_cause(write, name, content, error, message):
    with pytest.raises(error, match=f"{name}: .*{message}"):
        load_mission(hotspots=write(name, content))


@pytest.mark.parametrize("holes", [[], [[(0, 0), (20, 10), (10, 20)]], [[(20, 10), (10, 20), (5, 5)]]])
def test_a_hole_is_kept_even_if_it_begins_where_the_outline_does(write, holes):
    path = write("yard.geojson", collection(feature("Polygon", [ring(box(0, 0, 40, 40)), *map(ring, holes)])))
    (yard,) = load_mission(hotspots=write("traps.csv", TRAPS), obstacles=path, origin=ORIGIN).obstacles
    assert (len(yard.exterior), [len(hole) for hole in yard.holes]) == (4, [3] * len(holes))
