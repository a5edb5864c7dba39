"""A site that both Gazebo and the firmware fly."""

import json

import numpy as np
import pytest


@pytest.fixture
def hilly_mission(tmp_path):
    pytest.importorskip("rasterio")
    xs, ys = np.meshgrid(np.arange(-60, 81, 2), np.arange(70, -61, -2))
    # Home is on a slope, with a knoll of 6 m on one side and a hollow of 4 m on the other.
    knoll, hollow = np.exp(-(np.hypot(xs - 20, ys) ** 2) / 80), np.exp(-(np.hypot(xs - 18, ys - 26) ** 2) / 80)
    header = "ncols 71\nnrows 66\nxllcenter -60\nyllcenter -60\ncellsize 2"
    np.savetxt(tmp_path / "hills.asc", 300 - 0.1 * ys + 6 * knoll - 4 * hollow, "%.3f", header=header, comments="")
    hotspots = [{"x": x, "y": y} for x, y in ((10, 1), (20, -1), (30, 1), (38, 4), (30, 18), (18, 27), (8, 14))]
    file, site = tmp_path / "mission.json", {"home": {"x": 0, "y": 0}, "hotspots": hotspots}
    file.write_text(json.dumps(site | {"terrain": "hills.asc", "altitude": 3, "radius": 2}))
    return file
