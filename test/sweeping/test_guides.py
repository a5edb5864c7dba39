"""A ditch that is traced from a raster or walked with a GPS costs about as much as its smooth twin."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from acceptance.validity import assert_valid
from sweeping.sites import far_away, jittery

from turncost_planner import Line, Mission, plan
from turncost_planner.sweeping.guides import guide_of

pytestmark = pytest.mark.usefixtures("warm_planner")

COURSES = {
    "straight": [(0, 0), (200, 70)],
    "bent": [(0, 0), (90, 10), (100, 80), (20, 95)],
    "winding": [(x, 15 * math.sin(x / 25)) for x in range(0, 220, 5)],
    "there and back": [(0, 0), (80, 10), (120, 60), (80, 10), (0, 0)],
}


def traced(points, cell):
    """The line along the edges of a raster's cells."""
    cells = np.round(shapely.get_coordinates(shapely.segmentize(shapely.LineString(points), cell / 4)) / cell) * cell
    return [point for (x0, y0), (x1, _) in pairwise(cells) for point in ((x0, y0), (x1, y0))]


def scattered(points, step, deviation):
    places = shapely.get_coordinates(shapely.segmentize(shapely.LineString(points), step))
    return places + np.random.default_rng(0).normal(0, deviation, places.shape)


NOISES = {
    "raster": lambda points: traced(points, 1.5),
    "dense GPS": lambda points: jittery(np.random.default_rng(0), points, 0.5, 1.5),
    "sparse GPS": lambda points: jittery(np.random.default_rng(0), points, 4, 1.7),
    "GPS with outliers": lambda points: scattered(points, 1, 0.75),
}


def planned(*lines, moved=lambda mission: mission, **fields):
    mission = moved(Mission(lines=[Line(points) for points in lines], swath=4, home=(0, -10), **fields))
    result = plan(mission, work_limit=0.05)
    assert_valid(mission, result)
    return result


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("course", COURSES)
def test_a_jittery_ditch_costs_little_more_than_its_twin(course, noise):
    smooth, rough = planned(COURSES[course]), planned(NOISES[noise](COURSES[course]))
    assert rough.cost < 1.2 * smooth.cost and rough.swept[0].share >= 0.98
    assert len(rough.routes[0].poses) <= len(smooth.routes[0].poses) + 10


def test_a_ditch_from_a_raster_is_one_pass_that_sweeps_all_of_it():
    result = planned(traced(COURSES["straight"], 1), moved=far_away)
    assert len(result.routes[0].poses) == 4 and result.swept[0].share == pytest.approx(1)


def test_a_ditch_that_comes_as_many_short_lines_is_smoothed_as_one():
    points = jittery(np.random.default_rng(1), COURSES["bent"], 3, 1.2)
    assert planned(*pairwise(points)).cost < 1.2 * planned(COURSES["bent"]).cost


def test_a_jittery_ditch_is_still_swept_round_a_building_and_after_a_part_is_treated():
    fields = {"obstacles": [rectangle(100, 30, 115, 50)], "treated": [Line([(0, 0), (40, 14)])]}
    smooth, rough = planned(COURSES["straight"], **fields), planned(NOISES["dense GPS"](COURSES["straight"]), **fields)
    assert rough.cost < 1.3 * smooth.cost


@pytest.mark.parametrize("course", ["straight", "bent", "winding"])
def test_a_smooth_line_is_followed_as_it_is(course):
    assert guide_of(shapely.LineString(COURSES[course]), 4, 0.98) is None


@pytest.mark.parametrize("seed", range(10))
def test_a_guide_covers_its_line_however_wild(seed):
    random = np.random.default_rng(seed)
    line = shapely.LineString(np.cumsum(random.normal(0.2, 0.3 + seed / 4, (150, 2)), axis=0))
    legs = legs_in(guide_of(line, 4, 0.98))
    steps = shapely.linestrings(list(pairwise(line.coords)))
    assert (
        shapely.length(shapely.difference(steps, shapely.union_all(shapely.buffer(legs, 2)))).sum() < 0.02 * line.length
    )


def legs_in(lines):
    return [shapely.LineString(leg) for line in shapely.get_parts(lines) for leg in pairwise(line.coords)]
