"""Dry zones from mission files and field files."""

import pytest
import shapely
from formats.samples import ORIGIN, box, collection, feature, lon_lat, qgc_plan, ring, write_shapes

from turncost_planner import InputError, Line, NoSpray, load_mission
from turncost_planner.cli import main
from turncost_planner.formats import read_mission
from turncost_planner.geometry.shapes import filled_shape
from turncost_planner.model.mission import Zone

HIVE, STREAM = shapely.Point(10, 20), shapely.LineString([(0, 50), (40, 50), (60, 70)])
GARDEN_WALK = shapely.LineString([(96, 0), *box(100, 0, 130, 30)[1:], (100, 4)])
TRIANGLE = [(0, 0), (9, 0), (9, 9)]


def dry_shape(mission):
    return shapely.union_all([filled_shape(zone).buffer(zone.buffer) for zone in mission.no_spray])


def test_the_keys_of_a_mission_file(write):
    document = {
        "no_spray": [{"exterior": TRIANGLE, "buffer": 5, "id": "hives"}, {"exterior": TRIANGLE, "holes": None}],
        "no_fly": [{"exterior": box(20, 0, 30, 10), "holes": [box(22, 2, 24, 4)]}],
        "treated": [{"points": [(0, 1), (5, 1)]}],
    }
    mission, notes = read_mission(write("m.json", document))
    assert mission.no_spray == (NoSpray(TRIANGLE, buffer=5, id="hives"), NoSpray(TRIANGLE))
    assert mission.obstacles == (Zone(box(20, 0, 30, 10)),) and "1 hole in no-fly zones filled" in notes.warnings[0]
    assert mission.treated == (Line([(0, 1), (5, 1)]),)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"no_spray": [{"exterior": TRIANGLE, "buffer": -1}]}, r"no_spray\[0\]: buffer must be between 0"),
        ({"no_spray": [{"exterior": TRIANGLE, "bufer": 1}]}, "did you mean 'buffer'"),
        ({"no_spray": "hives.kml"}, "no_spray must be a list"),
        ({"no_fly": [{"exterior": TRIANGLE, "height": 2}]}, r"no_fly\[0\].*height"),
        ({"treated": [{"points": [(0, 0)]}]}, r"treated\[0\]: points needs at least two"),
    ],
)
def test_faults_in_a_mission_file_are_named(write, document, message):
    with pytest.raises(InputError, match=message):
        load_mission(write("m.json", document))


@pytest.mark.parametrize("suffix", [".geojson", ".kml", ".csv", ".gpkg", ".gpx"])
def test_points_lines_and_walks_are_zones(tmp_path, suffix):
    features = [(HIVE, {"name": "hive"}), (STREAM, {"name": "stream"}), (GARDEN_WALK, {"name": "garden"})]
    path = write_shapes(tmp_path / f"dry{suffix}", *features)
    mission, notes = read_mission(no_spray=path, no_spray_buffer=3, origin=ORIGIN)
    assert [zone.id for zone in mission.no_spray] == ["hive", "stream", "garden"] and notes.warnings == []
    meant = shapely.union_all([HIVE, STREAM, shapely.Polygon(GARDEN_WALK.coords)]).buffer(3)
    assert dry_shape(mission).buffer(0.01).contains(meant) and meant.buffer(0.02).contains(dry_shape(mission))
    mission, notes = read_mission(no_spray=path, origin=ORIGIN)
    assert dry_shape(mission).contains(shapely.union_all([HIVE, STREAM])) and "--no-spray-buffer" in notes.warnings[0]


def test_a_walk_round_a_no_fly_zone_closes_too(tmp_path):
    (zone,) = load_mission(no_fly=write_shapes(tmp_path / "a.gpx", (GARDEN_WALK, {})), origin=ORIGIN).obstacles
    assert isinstance(zone, Zone) and filled_shape(zone).contains(shapely.box(101, 1, 129, 29))


def test_loose_ends_and_polygons_with_nothing_inside_stay_dry(tmp_path):
    tailed = shapely.LineString([(-8, 0), *box(0, 0, 30, 30), (0, -1)])
    swapped = shapely.Polygon(box(60, 10, 70, 20), [box(50, 0, 80, 30)])
    mission = load_mission(no_spray=write_shapes(tmp_path / "a.geojson", (tailed, {}), (swapped, {})), origin=ORIGIN)
    assert dry_shape(mission).contains(shapely.MultiPoint([(-7.9, 0), (15, 15), (55, 5)]))


def test_each_zone_gets_the_wider_of_its_buffer_and_the_flag(write):
    table = write("hives.csv", "name;x;y;Buffer (m)\nA;0;0;12,5\nB;50;0;\nC;90;0;1 m\nD;130;0;wide\n")
    mission_file = write("m.json", {"no_spray": [{"exterior": TRIANGLE, "buffer": metres} for metres in (0, 8)]})
    mission, notes = read_mission(mission_file, no_spray=[table], no_spray_buffer=4)
    assert [zone.buffer for zone in mission.no_spray] == [4, 8, 12.5, 4, 4, 4]
    assert notes.warnings == [f"{table}: ignored each buffer that is no number of metres: line 5"]
    assert "--no-spray-buffer was not used" in read_mission(hotspots=table, no_spray_buffer=4)[1].warnings[0]


def test_zones_lie_where_the_rest_of_the_site_does(tmp_path, write):
    pond, hives = (
        write_shapes(tmp_path / name, (shape, {}))
        for name, shape in (("a.kml", shapely.box(0, 0, 400, 90)), ("b.kml", HIVE))
    )
    mission = load_mission(areas=pond, no_spray=hives, swath=4)
    corner, hive = mission.areas[0].exterior[3], dry_shape(mission).centroid
    assert (hive.x - corner[0], hive.y - corner[1]) == pytest.approx((10, 20), abs=0.01)
    for key, item in (("no_spray", {"exterior": TRIANGLE}), ("treated", {"points": TRIANGLE})):
        with pytest.raises(InputError, match=r"is in metres but .* --origin"):
            load_mission(write("m.json", {key: [item]}), areas=pond, swath=4)
    with pytest.raises(InputError, match="swapped"):
        load_mission(areas=pond, no_spray=write("b.csv", "lat,lon\n8.5,47.4\n"), swath=4)


def test_a_ground_stations_fence_is_a_zone_only_when_alone(write):
    fence = (True, box(-50, -50, 50, 50))
    mission, notes = read_mission(no_spray=write("a.plan", qgc_plan([fence], [(False, (5, 5), 10)])), origin=ORIGIN)
    assert dry_shape(mission).area == pytest.approx(318, abs=4) and "ignored 1 inclusion zone" in notes.warnings[0]
    assert dry_shape(load_mission(no_spray=write("a.plan", qgc_plan([fence])))).area == pytest.approx(1e4)


def test_a_rasters_cells_are_zones(write):
    mission = load_mission(no_spray=write("mask.csv", "0,1,1\n-1,0,0\n"), cell_size=10)
    assert dry_shape(mission).equals(shapely.union(shapely.box(10, 10, 30, 20), shapely.box(0, 0, 10, 10)))


def test_a_faulty_zone_is_a_warning_and_an_empty_file_an_error(write):
    path = write("a.geojson", collection(feature("Point", lon_lat(0, 0)), feature("Polygon", [ring([(0, 0), (1, 1)])])))
    assert "which may be sprayed: features[1]" in read_mission(no_spray=path, no_spray_buffer=1)[1].warnings[0]
    with pytest.raises(InputError, match="holds no polygons, lines or points to keep dry"):
        load_mission(no_spray=write("a.geojson", collection()))


def test_the_command_does_not_write_over_a_no_spray_file(tmp_path, capsys):
    pond, hives = (write_shapes(tmp_path / name, (shapely.box(0, 0, 9, 9), {})) for name in ("a.kml", "b.kml"))
    flags = ["--areas", pond, "--swath", 4, "--no-spray", hives, "--no-spray-buffer", 2, "--out", hives]
    assert main(["plan", *map(str, flags)]) == 2
    told = capsys.readouterr().err
    assert "1 no-spray zone, from 1 polygon" in told and "would replace the input" in told
