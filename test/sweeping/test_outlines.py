"""Outlines with crowded points, thin ditches, heaps of areas, and the first plan through many ponds."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import shapely
from acceptance.validity import assert_valid, treating_legs
from pytest import approx
from sweeping.sites import area_from, box

from turncost_planner import Area, Mission, NoSpray, plan
from turncost_planner.sweeping import contours, trimming
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.crowded import smoothed, widened
from turncost_planner.sweeping.footprint import footprint

pytestmark = pytest.mark.usefixtures("warm_planner")


@pytest.fixture
def outlines(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return import_module("benchmarks.outlines")


def shore(points=1500, radius=15.0):
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    radii = radius + np.random.default_rng(0).normal(0, 0.3, points)
    return shapely.Polygon(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def test_a_smoothed_shore_holds_the_pond_stays_near_it_and_has_few_corners():
    smooth = smoothed(shore(), 2.0)
    assert shore().difference(smooth).area < 1e-9 and shapely.get_num_coordinates(smooth) < 300
    assert shapely.distance(shore(), shapely.points(shapely.get_coordinates(smooth.segmentize(0.1)))).max() < 1
    assert smoothed(plain := shapely.Point(0, 0).buffer(500, 200), 2.0) is plain


def test_a_long_line_is_widened_as_its_legs_are():
    points = shapely.get_coordinates(shore(400))
    wet = footprint(np.stack([points[:-1], points[1:]], axis=1), 4)
    assert widened(shapely.LineString(points), 2, 16).symmetric_difference(wet).area < 0.002 * wet.area


@pytest.mark.parametrize("work", [0.001, 0.2])
def test_a_pond_with_a_crowded_shore_gets_a_valid_plan(monkeypatch, work):
    monkeypatch.setattr(trimming, "_MANY_EDGES", 1000)
    mission = Mission(areas=[area_from(shore(1000))], swath=4, home=(-30, 0))
    assert_valid(mission, plan(mission, work_limit=work))


@pytest.mark.parametrize("ditch", ["bent_ditch", "winding_ditch", "comb_of_ditches", "grid_of_ditches"])
def test_a_thin_ditch_is_flown_along_its_middle_from_few_points_of_its_bank(monkeypatch, outlines, ditch):
    counts, voronoi = [], contours.Voronoi
    monkeypatch.setattr(contours, "Voronoi", lambda points: counts.append(len(points)) or voronoi(points))
    mission = outlines.OUTLINES[ditch](0.05)
    result, bank = plan(mission, 0), shapely.Polygon(mission.areas[0].exterior, mission.areas[0].holes).length
    assert_valid(mission, result)
    assert shapely.length(treating_legs(result)).sum() < 1.1 * bank / 2 and max(counts) < bank


def test_overlapping_areas_are_measured_together_as_each_is_alone(outlines):
    mission, random = outlines.overlapping_areas(0.03), np.random.default_rng(0)
    coverage = Coverage(mission.areas, 5)
    for _ in range(2):
        legs = random.uniform(-20, 100, (40, 2, 2))
        wet = footprint(legs, 5)
        assert coverage.shares(legs) == approx([(shape & wet).area / shape.area for shape in coverage.shapes])


@pytest.mark.parametrize(("count", "is_swept"), [(3, False), (12, True)])
def test_areas_that_pay_only_together_are_swept_if_they_overlap(count, is_swept):
    heap = [box(index / 10, 0, 40 + index / 10, 40, penalty=80) for index in range(count)]
    assert bool(plan(Mission(areas=heap, swath=5, home=(0, 0)), work_limit=0.2).routes) == is_swept


def test_a_first_plan_through_many_ponds_is_no_dearer_than_a_lawnmower(outlines):
    mission = outlines.ponds(8, 0, 1.0)
    first = plan(mission, 0)
    assert_valid(mission, first)
    assert first.cost < outlines.fly_pond_by_pond(mission, "lawnmower")[0]


def test_lanes_are_not_joined_across_a_dry_zone_or_a_bay():
    bay = Area([(0, 0), (100, 0), (100, 60), (70, 60), (70, 20), (30, 20), (30, 60), (0, 60)])
    mission = Mission(areas=[bay], swath=4, home=(0, 0), no_spray=[NoSpray([(-5, 30), (1, 30), (-5, 31)])])
    assert_valid(mission, plan(mission, 0))
