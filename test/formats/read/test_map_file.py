"""A cell is free only where map_server and the image agree that it is."""

import numpy as np
import pytest
import yaml
from PIL import Image

from turncost_planner import InputError, LimitError, load_mission
from turncost_planner.formats.read.map_file import blocked_cells, load_map
from turncost_planner.model.notes import Notes

META = {"resolution": 0.5, "origin": [1, 2, 0.3], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


@pytest.fixture
def map_of(write, tmp_path):
    def map_of(pixels, image="map.png", dtype=np.uint8, **meta):
        Image.fromarray(np.array(pixels, dtype)).save(tmp_path / image)
        return write("map.yaml", yaml.safe_dump(META | {"image": image} | meta))

    return map_of


def test_top_row_comes_last_and_yaw_stays_in_the_origin(map_of, write):
    map_of([[0, 254], [254, 254], [254, 205]], "map.pgm")
    grid = load_mission(write("mission.json", {"map": "map.yaml"})).map
    assert grid.blocked.tolist() == [[False, True], [False, False], [True, False]]
    assert (grid.resolution, grid.origin) == (0.5, (1, 2, 0.3))


@pytest.mark.parametrize(
    ("pixels", "meta", "blocked"),
    [
        ([0, 128, 205, 206, 255], {}, [1, 1, 1, 0, 0]),
        ([0, 49, 50, 255], {"negate": True}, [0, 0, 1, 1]),
        ([0, 128, 254, 255], {"mode": "scale", "free_thresh": 0, "occupied_thresh": 1}, [1, 1, 1, 0]),
        ([0, 19, 20, 100, 101, 255], {"mode": "Raw", "negate": 1}, [0, 0, 1, 1, 1, 1]),
        ([100, 200], {"free_thresh": 0.9, "occupied_thresh": 0.5}, [1, 0]),
        ([(255, 255), (255, 254), (255, 0)], {}, [0, 1, 1]),
        ([(255, 255, 255), (255, 255, 0), (255, 150, 255)], {}, [0, 1, 1]),
        ([0, 300, 40000, 65535], {"dtype": np.uint16}, [1, 1, 1, 0]),
        ([0, 1], {"dtype": bool, "negate": "0"}, [1, 0]),
    ],
    ids=["trinary", "negate", "scale", "raw", "crossed", "alpha", "colour", "16 bits", "1 bit"],
)
def test_modes_and_pixel_kinds(map_of, pixels, meta, blocked):
    assert load_map(map_of([pixels], **meta)).blocked.tolist() == [blocked]


def test_transparent_palette_entry_is_unknown(map_of, tmp_path):
    path, image = map_of([[0]]), Image.new("P", (2, 1))
    image.putpalette([255] * 6)
    image.putpixel((1, 0), 1)
    image.save(tmp_path / "map.png", transparency=1)
    assert load_map(path).blocked.tolist() == [[False, True]]


def test_map_savers_unknown_grey_stays_blocked_unless_it_is_the_floor(map_of):
    notes = Notes()
    assert load_map(map_of([[0, 205, 254]], free_thresh=0.25), notes).blocked.tolist() == [[True, True, False]]
    assert "grey 205" in notes.warnings[0]
    assert load_map(map_of([[0, 205]], free_thresh=0.25)).blocked.tolist() == [[True, False]]


def test_occupancy_values():
    assert blocked_cells(np.array([-1, 0, 25, 26, 100], np.int8)).tolist() == [True, False, False, True, True]
    assert blocked_cells([99, 100], 1).tolist() == [False, True]


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        ({"mode": "scaled"}, "did you mean 'scale'"),
        ({"mdoe": "raw"}, "did you mean 'mode'"),
        ({"resolution": 0}, "resolution"),
        ({"origin": [0, 0]}, "origin"),
        ({"free_thresh": 25}, "free_thresh"),
    ],
)
def test_bad_metadata_is_named(map_of, meta, message):
    with pytest.raises(InputError, match=f"map.yaml: .*{message}"):
        load_map(map_of([[0]], **meta))


@pytest.mark.parametrize(
    ("header", "error"), [("9 9", InputError), ("9000 9000", LimitError), ("90000 90000", LimitError)]
)
def test_cut_or_oversized_image_is_refused(map_of, write, header, error):
    path = map_of([[0]], "map.pgm")
    write("map.pgm", f"P5\n{header}\n255\nabc")
    with pytest.raises(error, match=r"map\.pgm"):
        load_map(path)
