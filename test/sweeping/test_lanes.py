import numpy as np
import pytest
import shapely

from turncost_planner import Area, Mission, plan
from turncost_planner.sweeping import layouts
from turncost_planner.sweeping.figures import legs_of
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.lanes import lanes


@pytest.mark.parametrize("seed", range(20))
def test_lanes_cover_a_ragged_pond_and_stay_at_it(seed):
    random = np.random.default_rng(seed)
    discs = shapely.buffer(shapely.points(random.uniform(0, 80, (12, 2))), random.uniform(3, 25, 12), quad_segs=2)
    pond, swath = shapely.union_all(discs[:9]).difference(shapely.union_all(discs[9:])), random.uniform(1, 9)
    found = lanes(pond, random.uniform(0, np.pi), swath)
    assert pond.difference(footprint(legs_of(found), swath * 1.002)).area < 1e-6
    assert shapely.distance(pond, shapely.points(np.concatenate(found))).max() <= swath * 0.53


def test_a_strip_that_only_touches_a_side_does_not_follow_it():
    step = shapely.Polygon([(0, 0), (40, 0), (40, 4), (10, 4), (10, 8), (0, 8)])
    assert np.array(lanes(step, 0, 4)).tolist() == [[[0, 2], [40, 2]], [[0, 6], [10, 6]]]


def test_a_polygon_that_rounding_has_folded_still_gets_lanes():
    folded = shapely.Polygon([(0, 0), (40, 0), (40, 4), (20, 4), (30, 4 + 1e-15), (25, 4 - 1e-15), (0, 4)])
    assert np.array(lanes(folded, 0, 4.1)).round(9).tolist() == [[[0, 2], [40, 2]]]


def test_a_layout_that_geos_gives_up_on_does_not_cost_the_plan(monkeypatch):
    def give_up(*_):
        raise shapely.errors.GEOSException("found non-noded intersection")

    monkeypatch.setattr(layouts, "split_by_direction", give_up)
    mission = Mission(areas=[Area([(0, 0), (40, 0), (40, 12), (12, 12), (12, 40), (0, 40)])], swath=4)
    assert plan(mission, work_limit=0.5).swept[0].share >= 0.98
