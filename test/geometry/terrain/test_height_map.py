import math

import numpy as np
import pytest

from turncost_planner import HeightMap, InputError, Mission
from turncost_planner.model.height_map import cells_at, places_of, projected_height_map


def test_heights_are_read_bilinearly_between_the_centres_of_cells():
    ground = HeightMap([[0, 10], [20, 70]], 2.0, (100, 200, 0))
    assert ground.heights_at([(101.001, 201.001), (102, 202), (102.999, 202)]) == pytest.approx([0, 25, 40], abs=0.03)
    assert np.isnan(ground.heights_at([(100.9, 202), (102, 203.1), (math.nan, 0)])).all()


def test_a_turned_map_has_its_columns_along_its_yaw():
    ground = HeightMap([[0, 10], [0, 10]], 1.0, (0, 0, math.pi / 2))
    assert ground.heights_at([(-1, 0.75)]) == pytest.approx([2.5])


def test_a_height_is_unknown_beside_an_unknown_cell():
    heights = np.ma.masked_equal([[1, 1, 1], [1, 1, -9999]], -9999)
    assert np.isnan(HeightMap(heights, 1.0).heights_at([(1, 1), (1.6, 0.6)])).tolist() == [False, True]


def test_a_projected_map_follows_its_projection_both_ways():
    def metres_of(cells):
        return cells * [30, -20] + 1e-4 * cells[:, ::-1] ** 2

    ground = projected_height_map(np.zeros((100, 200)), metres_of)
    cells = np.random.default_rng(0).uniform(0, 99, (50, 2))
    assert places_of(ground, cells) == pytest.approx(metres_of(cells), abs=1e-6)
    assert cells_at(ground, metres_of(cells)) == pytest.approx(cells, abs=1e-6)
    assert ground.resolution == pytest.approx(20, abs=0.01)


def test_maps_are_equal_by_their_heights_and_place():
    assert HeightMap(np.eye(3), 1.0) == HeightMap(np.eye(3), 1.0)
    assert len({HeightMap(np.eye(3), 1.0), HeightMap(np.eye(3), 2.0), HeightMap(2 * np.eye(3), 1.0)}) == 3


LEVEL = HeightMap(np.zeros((4, 4)), 10.0)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"terrain": "ground.tif"}, "terrain must be a HeightMap"),
        ({"terrain": LEVEL, "altitude": 2, "terrain_tolerance": 2}, "could touch the ground"),
        ({"transit_altitude": 5}, "from the altitude of 10 m up to 120 m"),
        ({"transit_altitude": 130}, "from the altitude of 10 m up to 120 m"),
        ({"surface": LEVEL}, "needs a terrain"),
        ({"terrain": LEVEL, "surface": LEVEL, "altitude": 2, "clearance": 3}, "give a smaller headroom"),
        ({"terrain": LEVEL, "home": (0, 20)}, r"no height at home \(0, 20\)"),
    ],
)
def test_heights_that_contradict_each_other_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Mission(**keys)
