"""What a densely logged outline encloses, against the faces that all its crossings make."""

import numpy as np
import pytest
import shapely

from turncost_planner.model.filling import filled
from turncost_planner.model.outer_edge import outer_edge

SHORES = {
    "round": shapely.Point(0, 0).buffer(2).exterior,
    "eight": shapely.LinearRing([(0, 0), (4, 3), (4, 0), (0, 3)]),
    "there and back": shapely.LinearRing([(0, 0), (8, 0), (8, 0.1)]),
}


@pytest.mark.parametrize("shore", SHORES)
@pytest.mark.parametrize(("decimals", "offset"), [(9, 0.0), (1, 0.0), (2, 5e6)])
def test_the_outer_edge_of_a_tangle_encloses_what_the_tangle_does(shore, decimals, offset):
    course = shapely.line_interpolate_point(SHORES[shore], np.linspace(0, 1, 1100), normalized=True)
    jitter = np.random.default_rng(decimals).normal(0, 0.3, (1100, 2))
    points = (shapely.get_coordinates(course) + jitter).round(decimals) + offset
    tangle, shape = shapely.LinearRing(points), filled(points.tolist(), [])
    faces = shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(tangle)])))
    assert len(outer_edge(tangle).coords) < 900 and shape.is_valid
    # On a coarse lattice, corners lie on sides, and rounding decides whether that closes a pocket.
    assert shape.symmetric_difference(faces).area < (1e-4 if decimals == 9 else 0.02)
