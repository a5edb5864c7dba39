"""A raster that is wrong, or looks it, gets an error or a warning that names the file and the cause."""

import socket
import sys

import numpy as np
import pytest
from formats.hills import SITE, grid, rasterio, save, slope

from turncost_planner import InputError, LimitError, Origin, load_mission
from turncost_planner.formats.parsing import ascii_grid, gdal_raster

RED_GREEN_BLUE = [rasterio.enums.ColorInterp[name] for name in ("red", "green", "blue")]
HEADER = "ncols 3\nnrows 3\nxllcorner -150\nyllcorner -150\ncellsize 100\nNODATA_value -9999\n"


def test_a_missing_library_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"a\.tif: reading it needs rasterio: run .* pip install rasterio"):
        load_mission(write("site.json", SITE), terrain=write("a.tif", "II*"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"terrain": 5}, "terrain must be the name of a raster"),
        ({"terrain": []}, "terrain must be the name of a raster"),
        ({"terrain": "gone.tif"}, r"gone\.tif: cannot be read"),
        ({"terrain": "."}, "is a folder without rasters"),
        ({"terrain": "site.json"}, "is not a raster of heights that can be read: give a GeoTIFF"),
        ({"surface": "a.tif"}, "a surface needs a terrain"),
        ({"terrain": "a.tif", "terrain_unit": "feet"}, "terrain_unit must be one of m, ft, us-ft"),
    ],
)
def test_bad_keys(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(None, keys)


@pytest.mark.parametrize(("name", "message"), [("a.zip", "unpack it"), ("a.PNG", "a picture"), ("a.laz", "cloud")])
def test_what_people_try_in_place_of_a_raster_gets_its_cure(read, write, name, message):
    with pytest.raises(InputError, match=message):
        read(write(name, "data"))


def test_a_site_off_the_raster_is_told_where_that_lies(read, tmp_path):
    with pytest.raises(InputError, match=r"a\.tif: the site is off the raster: .* 2\.00 km to the west$"):
        read(save(tmp_path / "a.tif", *grid(shift=(-500, 0))))
    with pytest.raises(InputError, match=r"off the raster.*taken to be in the mission's metres; --crs names one"):
        read(save(tmp_path / "b.tif", *grid(), None))
    with pytest.raises(InputError, match="off the raster"):
        read(tmp_path / "a.tif", {"origin": {"latitude": 0, "longitude": 99}})
    with pytest.raises(InputError, match=r"is in WGS 84 / UTM zone 32N, but the mission .*--origin"):
        read(tmp_path / "a.tif", {"origin": None})


def test_home_needs_a_height_and_hotspots_without_one_are_counted(read, tmp_path):
    heights, transform = grid()
    heights[20:30, 20:30] = np.nan
    path = save(tmp_path / "a.tif", heights, transform)
    with pytest.raises(InputError, match=r"a\.tif: home \(0\.0, 0\.0\) is on or beside a cell with no data"):
        read(path)
    with pytest.raises(InputError, match=r"home \(150\.0, 0\.0\) is off the raster"):
        read(path, home=(150, 0))
    _, notes = read(path, {"hotspots": [{"x": 0, "y": 0}, {"x": 500, "y": 0}, {"x": 60, "y": 0}]}, home=(50, 0))
    assert notes.warnings == [f"{path}: has no height at 2 hotspots; unknown ground is never flown over"]


@pytest.mark.parametrize(("name", "driver"), [("a.tif", "GTiff"), ("a.flt", "EHdr"), ("a.img", "HFA")])
def test_a_download_that_broke_off_is_refused(read, tmp_path, name, driver):
    path = save(tmp_path / name, *grid(cell=1, cells=(200, 200)), driver=driver)
    path.write_bytes(path.read_bytes()[:80_000])
    with pytest.raises(InputError, match=f"{name}: is damaged"):
        read(path)


@pytest.mark.parametrize(
    ("bands", "options", "message"),
    [
        (3, {"dtype": "uint8"}, "is a picture in colour"),
        (3, {"dtype": "uint16", "colorinterp": RED_GREEN_BLUE}, "a picture"),
        (1, {"dtype": "uint8"}, "like a grey picture or a hillshade"),
        (1, {"dtype": "complex64"}, "complex numbers"),
        (1, {"units": ["degree"]}, "says that its values are in 'degree'"),
        (1, {"crs": "EPSG:32632+5715"}, "holds depths"),
        (1, {"transform": None, "crs": None}, "does not say where its cells lie"),
        (1, {"scales": [100.0]}, r"has no data at the site; read as metres, the heights of 2,500 cells are outside"),
    ],
)
def test_what_is_not_heights_is_refused(read, tmp_path, bands, options, message):
    heights, transform = grid()
    with pytest.raises(InputError, match=message):
        read(save(tmp_path / "a.tif", np.stack([heights - 200] * bands), **{"transform": transform} | options))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ufeff" + HEADER + "1 2 3\n4 5 6\n7 8 9\n", "with no title, space or byte order mark"),
        (HEADER + "1 2 3\n4 NA 6\n7 8 9\n", "line 8: 'NA' is not a height"),
        (HEADER + "1 2 3\n4 5 6\n7 - 9\n", "line 9: '-' is not a height"),
        (HEADER + "1 2 3\n4 5 6 6\n7 8 9\n", "has 10 heights, but its header promises 9"),
        (HEADER + "1 2 3\n4 5 6\n7 8", "has 8 heights"),
        (HEADER + "1,001.5 2 3\n4 5 6\n7 8 9\n", "both points and commas"),
        (HEADER.replace("100", "100 ft") + "1 2 3\n4 5 6\n7 8 9\n", "'cellsize' in its header must be a number"),
    ],
)
def test_an_ascii_grid_that_gdal_would_misread_is_refused(read, write, text, message):
    with pytest.raises(InputError, match=message):
        read(write("a.asc", text))


@pytest.mark.parametrize("rows", ["1 2 3\r\n4 5,5 6\r\n7 8 9", "1\t2 nan 4 55e-1 6. 7 8 9\n\n"])
def test_an_ascii_grid_may_be_laid_out_in_any_way(read, write, monkeypatch, rows):
    monkeypatch.setattr(ascii_grid, "_BYTES_AT_ONCE", len(HEADER) + 3)
    assert read(write("a.asc", HEADER + rows), {"home": None})[0].terrain.heights[1].tolist() == [4, 5.5, 6]


def test_too_many_cells_are_refused_before_they_are_read(read, tmp_path):
    layout = {"tiled": True, "sparse_ok": True, "transform": rasterio.Affine(0.02, 0, -100, 0, -0.02, 100)}
    rasterio.open(tmp_path / "a.tif", "w", "GTiff", 10_000, 10_000, 1, dtype="int16", **layout).close()
    with pytest.raises(LimitError, match=r"the limit is 25,000,000: resample it to cells of 0\.04 m"):
        read(tmp_path / "a.tif")


def test_a_process_that_is_too_slow_is_ended(tmp_path, monkeypatch):
    monkeypatch.setattr(gdal_raster, "MAX_SECONDS", 0)
    with gdal_raster.RasterProcess() as gdal, pytest.raises(LimitError, match="had not read it after 0 s"):
        gdal.header(save(tmp_path / "a.tif", *grid()))


def with_a_corner_of(value):
    return lambda x, y: np.where((x < -80) & (y > 80), value, slope(x, y))


@pytest.mark.parametrize(
    ("made", "stated", "flags", "warning"),
    [
        ({"cell": 10}, {}, {"altitude": 4}, "cells of 10 m are coarse for a flight as low as 3 m"),
        ({"ground": lambda x, y: 6000 + 0 * x}, {}, {}, "read as metres, the site lies at 6,000 m; are its heights in"),
        ({"ground": lambda x, y: (400 + 0.4 * x) / 0.3048}, {}, {}, "half of the site is steeper than 53°"),
        ({"ground": with_a_corner_of(-9999)}, {}, {}, "are outside -500 to 9,000 m, where all ground lies, so they"),
        ({"ground": with_a_corner_of(0)}, {}, {}, "cells of exactly 0, far below all the others"),
        ({}, {"units": ["m"]}, {"terrain_unit": "ft"}, "its heights are in metres, but terrain_unit makes them feet"),
    ],
)
def test_doubtful_heights_are_a_warning(read, tmp_path, made, stated, flags, warning):
    _, notes = read(save(tmp_path / "a.tif", *grid(**made), **stated), **flags)
    assert len(notes.warnings) == 1 and warning in notes.warnings[0]


def test_a_map_in_feet_casts_doubt_on_heights_without_a_unit(read, tmp_path):
    origin = Origin(37.5, -122)
    path, keys = save(tmp_path / "a.tif", *grid("EPSG:2227", 15, origin=origin), "EPSG:2227"), origin._asdict()
    assert "its map is in feet, so its heights may be too" in read(path, {"origin": keys})[1].warnings[0]
    assert read(path, {"origin": keys}, terrain_unit="m")[1].warnings == []


def test_a_surface_must_be_on_the_terrains_datum(read, tmp_path):
    heights, transform = grid()
    ground = save(tmp_path / "ground.tif", heights, transform)
    with pytest.raises(InputError, match=r"canopy\.tif: lies 38\d\.\d m below the terrain"):
        read(ground, surface=save(tmp_path / "canopy.tif", 0 * heights + 15, transform))
    _, notes = read(ground, surface=save(tmp_path / "ellipsoid.tif", heights + 47, transform))
    assert "is everywhere 47 m or more above the terrain" in notes.warnings[0]


def test_no_file_makes_gdal_connect_to_anything(read, write, gdal, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        mosaic = (
            '<VRTDataset rasterXSize="50" rasterYSize="50"><GeoTransform>-100,4,0,100,0,-4</GeoTransform>'
            '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1">'
            f"<SimpleSource><SourceFilename>/vsicurl/{address}</SourceFilename></SimpleSource>"
            "</VRTRasterBand></VRTDataset>"
        )
        for name in (write("a.vrt", mosaic), write("renamed.tif", mosaic), address, f"/vsicurl/{address}"):
            with pytest.raises(InputError):
                read(name)
        path = save(tmp_path / "a.tif", *grid())
        with rasterio.open(path, "r+") as raster:
            raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address}")
        write("a.tif.msk", mosaic)
        assert read(path)[0].terrain.heights_at((0, 0)) == pytest.approx(400)
        # Even when it is told to, the process fetches nothing.
        for prefix in ("/vsicurl/", "/vsicurl_streaming/"):
            with pytest.raises(InputError):
                gdal.header(type(path)(prefix + address))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
