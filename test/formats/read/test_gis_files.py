"""Shapefiles, GeoPackages, OpenStreetMap XML and workbooks, read through GDAL."""

import json
import sqlite3

import numpy as np
import pyproj
import pytest
import shapely
from formats.samples import ORIGIN, box, collection, feature, lon_lat, ring, zipped
from pyogrio import raw

from turncost_planner import InputError, LimitError, load_mission
from turncost_planner.formats import read_mission
from turncost_planner.formats.parsing import gdal

SPOTS = [(10, 20), (-30, 5)]
HOUSE = shapely.Polygon(ring(box(40, 40, 60, 60)))
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform


def save(path, shapes, fields, **options):
    geometry = None if shapes is None else shapely.to_wkb(shapes)
    kind = None if shapes is None else shapes[0].geom_type
    columns = [np.array(values, object if isinstance(values[0], str) else float) for values in fields.values()]
    raw.write(str(path), geometry, columns, list(fields), geometry_type=kind, **options)
    return path


def traps(path, **options):
    points = [shapely.Point(TO_UTM(*lon_lat(*spot))) for spot in SPOTS]
    return save(path, points, {"name": ["Пруд", "B"], "count": [3, np.nan]}, crs="EPSG:32632", **options)


def assert_traps(name, **settings):
    mission, notes = read_mission(hotspots=name, origin=ORIGIN, penalty_column="count", **settings)
    assert [(spot.id, spot.penalty) for spot in mission.hotspots] == [("Пруд", 3), ("B", None)]
    assert [(spot.x, spot.y) for spot in mission.hotspots] == [pytest.approx(spot, abs=1e-3) for spot in SPOTS]
    return " ".join(notes.warnings)


def test_a_shapefile_with_and_without_the_files_beside_it(tmp_path):
    path = traps(tmp_path / "traps.shp", encoding="cp1251")
    assert_traps(path)
    for suffix in (".cpg", ".shx", ".prj"):
        path.with_suffix(suffix).unlink()
    assert_traps(path, crs="EPSG:32632", encoding="cp1251")
    warnings = " ".join(read_mission(path)[1].warnings)
    assert "--encoding" in warnings and "--crs" in warnings


def test_zipped_shapefiles(tmp_path, write):
    traps(tmp_path / "traps.shp", encoding="utf-8")
    save(tmp_path / "houses.shp", [HOUSE], {"height": [4]}, crs="EPSG:4326")
    files = {f"site/{file.name}": file.read_bytes() for file in tmp_path.iterdir() if file.suffix != ".cpg"}
    path = write("a!b#1.zip", zipped(files | {"__MACOSX/site/._traps.shp": "x", "site/wires.kml": "x"}))
    assert "no shapefile: site/wires.kml" in assert_traps(f"{path}#traps")
    mission, notes = read_mission(obstacles=path)
    assert [solid.height for solid in mission.obstacles] == [4] and "ignored 2 points" in notes.warnings[0]


def test_the_layers_of_a_geopackage(tmp_path):
    path = traps(tmp_path / "site.gpkg", layer="traps")
    save(path, [HOUSE], {"name": ["hall"]}, crs="EPSG:4326", layer="houses")
    save(path, None, {"note": ["wet"]}, layer="notes")
    assert_traps(f"{path}#Traps")
    warnings = " ".join(read_mission(path)[1].warnings)
    assert "2 points in 'traps' and 1 polygon in 'houses'" in warnings and "without geometry: notes" in warnings
    with pytest.raises(InputError, match="did you mean 'houses'"):
        load_mission(f"{path}#house")


def test_a_refusal_of_many_layers_lists_them(tmp_path, monkeypatch):
    path = save(
        tmp_path / "a.gpkg", shapely.points([lon_lat(9 * n, 0) for n in range(20)]), {}, crs="EPSG:4326", layer="traps"
    )
    save(path, [shapely.box(8, 47, 9.6, 48)], {}, crs="EPSG:4326", layer="county")
    for number in range(6):
        save(path, [HOUSE], {}, crs="EPSG:4326", layer=f"block{number}")
    listing = r"FILE#NAME' picks one: 'traps' \(20 points\), 'county' \(1 polygon\), .*'block5'"
    with pytest.raises(InputError, match=f"km from the other hotspots.* has 8 parts, .*{listing}"):
        load_mission(path)
    monkeypatch.setattr(gdal, "MAX_LINES", 20)
    with pytest.raises(LimitError, match=r"8 parts together .*'FILE#NAME' picks one of 'traps', .*'block5'"):
        load_mission(path)


def test_the_key_of_a_geopackage_may_be_its_names(tmp_path):
    path = traps(tmp_path / "a.gpkg", layer_options={"FID": "BASIN_ID"})
    assert [spot.id for spot in load_mission(path, id_column="basin_id").hotspots] == ["1", "2"]


@pytest.mark.parametrize(
    ("said", "passed_on"),
    [
        (
            "Non closed ring detected. To avoid accepting it, set the OGR_GEOMETRY_ACCEPT_UNCLOSED_RING "
            "configuration option to NO",
            "Non closed ring detected",
        ),
        ("Limiting to first 9 (can be overridden with OGR_TABLE_LIMIT config option)", "Limiting to first 9"),
        ("'file.gpkg' not recognized.", "the file not recognized"),
        ("sqlite3_prepare_v2(SELECT COUNT(*) FROM a) failed: disk image is malformed", "disk image is malformed"),
    ],
)
def test_gdal_gives_no_advice_that_users_cannot_follow(said, passed_on):
    assert gdal.in_our_words(said) == passed_on


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_the_sheets_of_a_workbook(tmp_path, suffix):
    path = save(tmp_path / f"book{suffix}", None, {"About": ["nothing"]}, layer="Notes")
    longitudes, latitudes = zip(*(map(repr, lon_lat(*spot)) for spot in SPOTS), strict=True)
    columns = {
        "Week 31": ["name", "Пруд", "B"],
        "a": ["lat", *latitudes],
        "b": ["lon", *longitudes],
        "c": ["count", "3", "NA"],
    }
    save(path, None, columns, layer="Traps", append=True)
    assert "sheets without columns of positions: Notes" in assert_traps(path)
    with pytest.raises(InputError, match=r"sheet 'Notes': .* columns seen are About"):
        load_mission(f"{path}#notes")


def corners(points):
    return "".join('<nd lon="{}" lat="{}"/>'.format(*corner) for corner in ring(points))


def test_openstreetmap_accounts_for_what_gdal_would_drop(write):
    def way(number, references, tags='<tag k="building" v="yes"/>', action=""):
        return f'<way id="{number}" {action}>' + "".join(f'<nd ref="{node}"/>' for node in references) + f"{tags}</way>"

    nodes = "".join(
        '<node id="{}" lon="{}" lat="{}"/>'.format(n, *corner)
        for n, corner in enumerate(ring(box(0, 0, 10, 10))[:4], 1)
    )
    body = [
        way(1, [1, 2, 3, 4, 1], '<tag k="building" v="yes"/><tag k="building:levels" v="2"/>'),
        way(2, [1, 2, 99, 3, 1]),
        way(3, [97, 98, 99, 97]),
        way(4, [1, 2, 4, 1], action='action="delete"'),
        way(5, [2, 3, 4, 2], ""),
        f'<way id="6">{corners(box(20, 0, 23, 3))}<tag k="building" v="shed"/><tag k="height" v="2 m"/></way>',
        '<relation id="7"><member type="way" ref="5" role="outer"/><tag k="type" v="multipolygon"/>'
        '<tag k="building" v="yes"/></relation>',
    ]
    mission, notes = read_mission(obstacles=write("a.osm", f"<osm>{''.join(body)}{nodes}</osm>"), origin=ORIGIN)
    found = sorted((round(shapely.Polygon(solid.exterior).area), solid.height) for solid in mission.obstacles)
    assert found == [(9, 2), (50, np.inf), (50, np.inf), (100, 10.5)]
    assert "1 deleted element" in notes.warnings[0] and "may cross: way 3" in notes.warnings[1]
    assert "1 outline cut short" in notes.warnings[2] and "way 2" in notes.warnings[2]


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_file_cannot_lead_to_another(write, suffix):
    other = write("other.geojson", collection(feature("Point", lon_lat(1, 2))))
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    pointer = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    assert len(raw.read(write("a.vrt", pointer))[2]) == 1
    for content in (pointer, json.dumps(collection(feature("Point", lon_lat(1, 2))))):
        with pytest.raises(InputError, match="GDAL cannot read it"):
            load_mission(write(f"a{suffix}", content))


def test_limits_hold(tmp_path, write, monkeypatch):
    for name, member in (("a.xlsx", "xl/worksheets/sheet1.xml"), ("a.zip", "a.shp")):
        with pytest.raises(LimitError, match="unpacked"):
            load_mission(write(name, zipped({member: bytes(33_000_000)})))
    path = traps(tmp_path / "a.gpkg", layer="traps", layer_options={"SPATIAL_INDEX": "NO"})
    with sqlite3.connect(path) as database:
        database.executescript(
            "CREATE VIEW endless AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('endless', 'attributes');"
        )
    monkeypatch.setattr(gdal, "MAX_SECONDS", 3)
    with pytest.raises(LimitError):
        load_mission(path)
    monkeypatch.undo()
    monkeypatch.setattr(gdal, "MAX_LINES", 1)
    with pytest.raises(LimitError, match="2 or more features"):
        load_mission(f"{path}#traps")


def test_without_pyogrio_the_error_gives_the_command(write, monkeypatch):
    monkeypatch.setattr(gdal, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install pyogrio"):
        load_mission(write("a.gpkg", "x"))
