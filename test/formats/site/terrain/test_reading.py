"""The ground is where the raster says, whatever its format, system, unit and tiling."""

import json
import struct
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from formats.hills import POINTS, SITE, UTM, grid, rasterio, save, slope
from formats.samples import ORIGIN, box, lon_lat

from turncost_planner import Hotspot, Origin, load_mission
from turncost_planner.formats.site.loading import read_inputs
from turncost_planner.model.notes import Notes

FOOT, US_FOOT = 0.3048, 1200 / 3937


def assert_is_the_slope(mission, points=POINTS, within=0.002):
    assert mission.terrain.heights_at(points) == pytest.approx(slope(*np.transpose(points)), abs=within)


def test_a_mission_file_names_its_rasters_from_its_own_folder(write, tmp_path):
    heights, transform = grid()
    (tmp_path / "höhen #1").mkdir()
    save(tmp_path / "höhen #1" / "ground.tif", heights / US_FOOT, transform)
    save(tmp_path / "tops.tif", (heights + 5) / US_FOOT, transform)
    keys = {"terrain": "höhen #1/ground.tif", "surface": ["tops.tif"], "terrain_unit": "us-ft"}
    mission = load_mission(write("site.json", SITE | keys))
    assert_is_the_slope(mission, within=1e-4)
    assert mission.surface.heights_at((0, 0)) == pytest.approx(405)


@pytest.mark.parametrize(
    ("name", "driver"), [("a.tif", "GTiff"), ("a.asc", "AAIGrid"), ("a.flt", "EHdr"), ("a.img", "HFA")]
)
def test_each_format_keeps_its_system_and_its_empty_cells(read, tmp_path, name, driver):
    heights, transform = grid()
    heights[0, 0] = 123
    mission, notes = read(save(tmp_path / name, heights, transform, driver=driver, nodata=123))
    assert_is_the_slope(mission)
    assert np.isnan(mission.terrain.heights).sum() == 1 and notes.warnings == []


def test_dted_is_read(read, tmp_path):
    from rasterio.shutil import copy

    step = 1 / 120
    transform = rasterio.Affine(step, 0, 8 - step / 2, 0, -step, 48 + step / 2)
    rising_east = np.tile(np.arange(121), (121, 1))
    copy(save(tmp_path / "a.tif", rising_east, transform, "EPSG:4326", dtype="int16"), tmp_path / "a.dt0", "DTED")
    assert read(tmp_path / "a.dt0")[0].terrain.heights_at((0, 0)) == pytest.approx(60)


def test_an_esri_binary_grid_is_a_folder(read, tmp_path):
    heights, _ = grid(None)
    folder, block = tmp_path / "ground", heights.astype(">f4").tobytes()
    folder.mkdir()
    header = b"GRID1.2".ljust(16, b"\0") + struct.pack(">2i", 2, 1)
    (folder / "hdr.adf").write_bytes(header.ljust(256, b"\0") + struct.pack(">4d5i", 4, 4, 0, 0, 1, 1, 50, 1, 50))
    (folder / "dblbnd.adf").write_bytes(struct.pack(">4d", -100, -100, 100, 100))
    (folder / "sta.adf").write_bytes(struct.pack(">4d", 370, 430, 400, 10))
    for name, body in (("w001001x", struct.pack(">2i", 50, 5000)), ("w001001", struct.pack(">H", 5000) + block)):
        start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0") + struct.pack(">i", 50 + len(body) // 2)
        (folder / f"{name}.adf").write_bytes(start.ljust(100, b"\0") + body)
    assert_is_the_slope(read(folder)[0])


def test_srtm_tiles_join_along_the_row_that_they_share(read, tmp_path):
    rising_north = np.arange(1200, -1, -1)[:, None] + np.zeros(1201)
    (tmp_path / "N46E008.hgt").write_bytes(rising_north.astype(">i2").tobytes())
    with zipfile.ZipFile(tmp_path / "N47E008.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("N47E008.hgt", (rising_north + 1200).astype(">i2").tobytes())
    origin = Origin(47, 8.5)
    mission, notes = read(tmp_path, {"origin": origin._asdict()})
    expected = [(lon_lat(*point, origin)[1] - 46) * 1200 for point in POINTS]
    assert mission.terrain.heights_at(POINTS) == pytest.approx(expected, abs=1e-3)
    assert len(notes.warnings) == 1 and "cells of 92.6 m are coarse" in notes.warnings[0]


@pytest.mark.parametrize(
    ("crs", "cell", "origin", "turn"),
    [
        ("EPSG:4326", 1e-4, ORIGIN, 0),
        ("EPSG:3857", 8, ORIGIN, 0),
        ("EPSG:21781", 4, ORIGIN, 0),
        ("EPSG:2227", 15, Origin(37.5, -122), 0),
        ("EPSG:3413", 4, Origin(78, 15), 0),
        ("EPSG:4326", 1e-4, Origin(-17, 179.9999), 0),
        (UTM, 4, ORIGIN, 0.6),
        (None, 4, ORIGIN, 0),
    ],
)
def test_any_coordinate_system_or_none(read, tmp_path, crs, cell, origin, turn):
    path = save(tmp_path / "a.tif", *grid(crs, cell, origin=origin, turn=turn), crs)
    assert_is_the_slope(read(path, {"origin": origin._asdict()})[0])


def test_longitudes_may_count_up_to_360(read, tmp_path):
    origin = Origin(40, -100)
    heights, (a, b, west, *rest) = grid("EPSG:4326", 1e-4, origin=origin)
    path = save(tmp_path / "a.tif", heights, rasterio.Affine(a, b, west + 360, *rest[:3]), "EPSG:4326")
    assert_is_the_slope(read(path, {"origin": origin._asdict()})[0])


def test_crs_places_a_raster_that_states_none_and_no_other(read, write, tmp_path):
    traps = write("traps.csv", "lon,lat\n{},{}\n".format(*lon_lat(50, 50)))
    mission, notes = read(save(tmp_path / "a.asc", *grid(), None, "AAIGrid"), {"hotspots": []}, crs=UTM, hotspots=traps)
    assert_is_the_slope(mission)
    assert notes.warnings == []
    mission, notes = read(save(tmp_path / "a.tif", *grid()), {"hotspots": []}, crs="EPSG:32610", hotspots=traps)
    assert_is_the_slope(mission)
    assert "--crs was not used" in notes.warnings[0]


@pytest.mark.parametrize(
    ("metres", "stated", "given"),
    [
        (FOOT, {"units": ["ft"]}, None),
        (FOOT, {"units": ["Feet"]}, None),
        (US_FOOT, {"units": ["Foot_US"]}, None),
        (US_FOOT, {"crs": f"{UTM}+6360"}, None),
        (1, {"units": ["m a.s.l."]}, None),
        (FOOT, {}, "ft"),
        (US_FOOT, {"units": ["foot"]}, "us-ft"),
    ],
)
def test_the_unit_is_the_files_own_unless_one_is_given(read, tmp_path, metres, stated, given):
    heights, transform = grid()
    mission, notes = read(save(tmp_path / "a.tif", heights / metres, transform, **stated), terrain_unit=given)
    assert_is_the_slope(mission, within=2e-4)
    assert notes.warnings == []


def test_scale_and_offset_apply_to_heights_but_not_to_the_value_for_no_data(read, tmp_path):
    heights, transform = grid()
    stored = np.round((heights - 300) * 100)
    stored[0, 0] = 0
    path = save(tmp_path / "a.tif", stored, transform, dtype="uint16", nodata=0, scales=[0.01], offsets=[300])
    mission, _ = read(path)
    assert_is_the_slope(mission, within=0.006)
    assert np.isnan(mission.terrain.heights).sum() == 1


def test_masked_cells_are_unknown(read, tmp_path):
    path = save(tmp_path / "a.tif", *grid())
    with rasterio.open(path, "r+") as raster:
        raster.write_mask(np.arange(2500).reshape(50, 50) >= 7)
    assert np.isnan(read(path)[0].terrain.heights).sum() == 7


def test_tiles_on_one_grid_are_the_raster_that_they_were_cut_from(read, tmp_path):
    def rough(x, y):
        return slope(x, y) + np.sin(x * y)

    whole = read(save(tmp_path / "whole.tif", *grid(ground=rough)))[0].terrain
    (folder := tmp_path / "tiles").mkdir()
    for index, shift in enumerate([(12.5, -12.5), (-12.5, 12.5), (12.5, 12.5), (-12.5, -12.5), (9000, 0)]):
        save(folder / f"{index}.tif", *grid(cells=(25, 25), shift=shift, ground=rough))
    (folder / "readme.txt").write_text("not a tile")
    assert read(folder)[0].terrain.heights_at(POINTS) == pytest.approx(whole.heights_at(POINTS), abs=1e-4)
    (folder / "0.tif").unlink()
    corners = read(folder, {"home": {"x": -20, "y": 20}})[0].terrain.heights_at([(50, -50), (50, 50)])
    assert np.isnan(corners).tolist() == [True, False]


def test_tiles_on_other_grids_leave_no_seam(read, tmp_path):
    west = save(tmp_path / "west.tif", *grid(cell=4, shift=(-25, 0)))
    east = save(tmp_path / "east.tif", *grid(cell=5, shift=(25, 0.3)))
    # Between its last centre and its edge a tile is level: half a cell of a slope of 0.2.
    assert_is_the_slope(read([west, east])[0], within=0.5)


def test_a_fine_tile_comes_before_a_coarse_one_which_fills_its_gaps(read, tmp_path):
    heights, transform = grid(cell=2, cells=(30, 30))
    fine = save(tmp_path / "fine.tif", heights + 3, transform)
    coarse = save(tmp_path / "coarse.tif", *grid("EPSG:4326", 3e-4), "EPSG:4326")
    mission, notes = read([coarse, fine], altitude=10)
    assert mission.terrain.heights_at([(0, 0), (60, 60)]) == pytest.approx([403, 406], abs=0.01)
    assert "coarse.tif: lies 3.0 m below the tiles that it overlaps" in notes.warnings[0]
    assert "cells of 33.4 m are coarse" in notes.warnings[1]


@pytest.fixture
def vast(tmp_path):
    """40 km of level ground in cells of 2 m, in the mission's metres. GDAL stores no blocks that are all 0."""
    layout = {"tiled": True, "sparse_ok": True, "transform": rasterio.Affine(2, 0, -2e4, 0, -2, 2e4)}
    rasterio.open(tmp_path / "vast.tif", "w", "GTiff", 20_000, 20_000, 1, dtype="int16", **layout).close()
    return tmp_path / "vast.tif"


def is_known(mission, *points):
    return (~np.isnan(mission.terrain.heights_at(points))).tolist()


def test_the_window_has_room_for_detours_and_little_more(read, vast):
    assert is_known(read(vast)[0], (300, -300), (400, 0)) == [True, False]
    wall = {"obstacles": [{"exterior": box(20, -900, 25, 700)}]}
    assert is_known(read(vast, wall)[0], (22, -920), (22, 720), (0, 1100)) == [True, True, False]
    fenced = read(vast, wall | {"fence": {"exterior": box(-80, -80, 80, 200)}})[0]
    assert is_known(fenced, (-80, -80), (80, 200), (0, -150)) == [True, True, False]


def test_a_reader_reads_again_only_when_the_places_leave_its_window(read, write, vast):
    mission, reader, _ = read_inputs(write("site.json", SITE), terrain=vast)
    reader.check()
    first = reader.with_heights(mission, Notes())
    assert mission.terrain is None
    assert reader.with_heights(replace(mission, hotspots=[Hotspot(200, 0)]), Notes()).terrain is first.terrain
    assert is_known(reader.with_heights(mission, Notes(), [(900, 0)]), (900, 0), (-60, -60)) == [True, True]


@pytest.mark.parametrize("name", ["davos", "forest", "kentucky", "minnesota", "rome"])
def test_public_rasters_are_read_as_gdal_and_scipy_read_them(read, shared, name):
    from rasterio.warp import transform
    from scipy.ndimage import map_coordinates

    file = shared / "cases" / "terrain" / f"{name}.json"
    mission, keys = load_mission(file), json.loads(file.read_text())
    places = [(spot.x, spot.y) for spot in mission.hotspots]
    with rasterio.open(file.parent / keys["terrain"]) as raster:
        degrees = np.transpose([lon_lat(*place, mission.origin) for place in places])
        xs, ys = transform("EPSG:4326", raster.crs, *degrees)
        columns, rows = np.reshape(~raster.transform, (3, 3))[:2] @ [xs, ys, np.ones(len(xs))]
        expected = map_coordinates(raster.read(1).astype(float), [rows - 0.5, columns - 0.5], order=1)
    metres = US_FOOT if "terrain_unit" in keys else 1
    assert mission.terrain.heights_at(places) == pytest.approx(expected * metres, abs=0.005)
