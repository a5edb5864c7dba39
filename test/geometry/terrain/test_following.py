"""Plans over uneven ground, judged by a validity check that shares no code with the planner."""

import math
import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from acceptance.height_validity import assert_valid_heights, flown, height_map, read
from scipy.ndimage import gaussian_filter

from turncost_planner import Area, HeightMap, Hotspot, Line, Mission, NoSpray, Polygon, UnreachableError, plan

LEVEL = height_map(lambda x, y: 300.0)
SITES = int(os.environ.get("TURNCOST_TERRAIN_SITES", "16"))


def planned(mission, work=0.02, **options):
    result = plan(mission, work_limit=work, cores=1, **options)
    assert_valid_heights(mission, result)
    return result


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def tree(x0, y0, radius, height):
    return height_map(lambda x, y: 300.0 + height * (np.hypot(x - x0, y - y0) < radius))


def out_and_back(**keys):
    return Mission(**{"hotspots": [Hotspot(100, 0)], "home": (0, 0), "altitude": 5, "orientations": 0, **keys})


def random_site(seed):
    random = np.random.default_rng(seed)

    def raster(resolution, heights_at):
        count, yaw = int(330 / resolution), random.uniform(-0.1, 0.1) * random.integers(2)
        cells = np.arange(count) + 0.5
        places = (cells + 1j * cells[:, None]) * resolution * np.exp(1j * yaw) - (115 + 115j)
        return HeightMap(heights_at(places), resolution, (-115, -115, yaw))

    def hills(places):
        heights = gaussian_filter(random.normal(size=places.shape), 2 + len(places) / random.uniform(10, 60))
        heights = 800 + heights / heights.std() * random.uniform(0.5, 10) + random.normal(0, 0.1, places.shape)
        return np.where(abs(places - complex(*random.uniform(30, 100, 2))) < random.uniform(-8, 10), np.nan, heights)

    def trees(places):
        heights = read(terrain, np.column_stack([places.real.ravel(), places.imag.ravel()])).reshape(places.shape)
        for x, y in random.uniform(20, 110, (8, 2)):
            heights += random.choice([3, 8, 25, 150]) * (abs(places - complex(x, y)) < random.uniform(1, 6))
        return heights

    def somewhere(size):
        x, y = random.uniform(15, 90, 2)
        return box(x, y, x + random.uniform(2, size), y + random.uniform(2, size))

    terrain, keys = raster(random.choice([1.0, 2.0, 7.0]), hills), {}
    if random.random() < 0.6:
        keys["surface"] = raster(random.choice([1.0, 2.0]), trees)
    if random.random() < 0.5:
        keys["obstacles"] = [Polygon(somewhere(20), height=random.choice([0.5, 2, 30])) for _ in range(4)]
    if random.random() < 0.4:
        keys |= {"areas": [Area(somewhere(35))], "lines": [Line(somewhere(30)[:3])], "swath": 5}
        keys["no_spray"] = [NoSpray(somewhere(10), buffer=1)][: random.integers(2)]
    if random.random() < 0.8:
        keys["home"] = (0, 0)
        keys |= {"endurance": 2.5, "speed": 5} if random.random() < 0.3 else {}
    if random.random() < 0.3:
        keys["transit_altitude"] = 12
    spots = [Hotspot(x, y) for x, y in random.uniform(0, 100, (7, 2))]
    tolerance, reach = random.choice([0.1, 0.5, 1.5]), random.choice([0, 3])
    return Mission(spots, terrain=terrain, altitude=5, terrain_tolerance=tolerance, headroom=1, reach=reach, **keys)


@pytest.mark.parametrize("seed", range(SITES))
def test_random_sites_are_flown_within_their_corridor(seed):
    result = planned(random_site(seed))
    assert len(result.skipped) < 7


def test_heights_change_neither_the_cost_nor_the_bound():
    spots = [Hotspot(x, y) for x, y in np.random.default_rng(0).uniform(0, 100, (8, 2))]
    mission = Mission(
        spots, home=(0, 0), altitude=3, terrain=height_map(lambda x, y: 4 * np.sin(x / 9) * np.cos(y / 7))
    )
    hilly, level = planned(mission, 1), plan(replace(mission, terrain=None), work_limit=1, cores=1)
    assert hilly.status == "optimal" and (hilly.cost, hilly.lower_bound) == pytest.approx(
        (level.cost, level.lower_bound)
    )
    assert len(hilly.routes[0].poses) > len(level.routes[0].poses)
    assert {pose.z for pose in level.routes[0].poses} == {None}


def test_an_even_slope_needs_no_more_poses_and_z_counts_from_the_ground_at_home():
    poses = planned(out_and_back(terrain=height_map(lambda x, y: 500 + x / 5))).routes[0].poses
    assert [pose.z for pose in poses] == pytest.approx([5, 25, 5], abs=1e-3)


def test_without_a_home_z_counts_from_the_first_pose_in_every_cycle():
    spots = [Hotspot(0, 0), Hotspot(0, 9), Hotspot(100, 0), Hotspot(100, 9)]
    result = planned(Mission(spots, problem="cycle_cover", altitude=5, terrain=height_map(lambda x, y: x / 5)), 1)
    assert [abs(route.poses[0].z - 5) for route in result.routes] == pytest.approx([0, 20], abs=1e-3)
    assert all(route.poses[0].z == route.poses[-1].z for route in result.routes)


def test_a_transit_crosses_a_round_hill_with_one_pose_and_a_valley_with_none():
    for height, added in ((10, 1), (-10, 0)):
        ground = height_map(lambda x, y, height=height: height * np.sin(np.pi * x / 100))
        assert len(planned(out_and_back(terrain=ground)).routes[0].poses) == 3 + 2 * added


def test_a_transit_dips_into_a_gorge_that_is_deeper_than_the_ceiling():
    result = planned(out_and_back(terrain=height_map(lambda x, y: -200.0 * (abs(x - 50) < 20))))
    assert min(pose.z for pose in result.routes[0].poses) <= -80


def test_a_pass_over_a_bowl_has_about_the_fewest_bends_that_its_tolerance_allows():
    # A straight leg fits within a tolerance t of the parabola k x² for at most √(8 t / k) metres.
    bowl, length = height_map(lambda x, y: 0.005 * (x - 50) ** 2), 160
    ditch = Line([(-30, 0), (130, 0)])
    mission = Mission(lines=[ditch], swath=8, home=(-40, 0), altitude=3, terrain=bowl, terrain_tolerance=0.25)
    legs = sum(pose.treating for pose in planned(mission).routes[0].poses)
    assert length / math.sqrt(8 * 0.25 / 0.005) <= legs <= 1.5 * length / math.sqrt(8 * 0.25 / 0.005)


def test_a_steep_leg_takes_as_long_as_its_climb_or_descent():
    mission = out_and_back(terrain=height_map(lambda x, y: 0.9 * x), speed=5)
    steep, level = planned(mission).routes[0], planned(replace(mission, terrain=LEVEL)).routes[0]
    # The hotspot is passed as low as the tolerance allows.
    assert steep.flight_time - level.flight_time == pytest.approx(89 / 2.5 + 89 / 1.5 - 40, abs=0.01)


def test_climbs_draw_on_the_endurance_and_only_the_peak_is_given_up():
    spots = [Hotspot(100, 0), Hotspot(0, 100), Hotspot(0, 90), Hotspot(0, -40)]
    mission = out_and_back(hotspots=spots, speed=5, endurance=1.25, reserve=0, terrain=height_map(lambda x, y: 0.9 * x))
    result = planned(mission, 0.2)
    assert [(skip.hotspot, skip.reason) for skip in result.skipped] == [(0, "range")]
    assert not planned(replace(mission, terrain=LEVEL), 0.2).skipped


@pytest.mark.parametrize("terrain", [None, height_map(lambda x, y: 3 * np.sin(x / 30), 2.0, (-20, -20, 320, 40))])
def test_only_long_legs_rise_to_the_transit_altitude(terrain):
    spots = [Hotspot(280, 0), Hotspot(290, 15)]
    mission = out_and_back(hotspots=spots, transit_altitude=20, terrain=terrain)
    points, heights, _ = flown(mission, planned(mission))
    above = heights - read(terrain, points)
    assert above[points[:, 0] < 220].min() >= 19 - 1e-3 and above.max() < (27 if terrain else 20.001)
    assert above[(points[:, 0] >= 280) & (points[:, 1] < 14)].max() < 6.5


def test_unknown_ground_is_flown_round_and_a_hotspot_on_it_is_left():
    ground = height_map(lambda x, y: np.where(np.hypot(x - 50, y) < 15, np.nan, 0))
    result = planned(out_and_back(hotspots=[Hotspot(100, 0), Hotspot(50, 0), Hotspot(900, 0)], terrain=ground))
    assert [(skip.hotspot, skip.reason) for skip in result.skipped] == [(1, "unreachable"), (2, "unreachable")]
    assert "hotspots 1, 2: the rasters have no height there" in result.warnings


def test_the_way_round_an_obstacle_stays_on_the_raster():
    wall = Polygon(box(49, -55, 51, 100))
    result = planned(out_and_back(terrain=LEVEL, obstacles=[wall]))
    assert max(pose.y for pose in result.routes[0].poses) > 100


def test_what_is_too_tall_for_the_ceiling_is_flown_round_and_the_bound_knows_it():
    result = planned(out_and_back(terrain=LEVEL, surface=tree(50, 0, 20, 130)), 1)
    assert result.lower_bound > 230 and result.gap < 0.01


def test_a_lone_tree_is_passed_low_and_a_long_row_of_them_is_climbed():
    lone = planned(out_and_back(terrain=LEVEL, surface=tree(85, 0, 3, 25)))
    assert max(pose.z for pose in lone.routes[0].poses) < 6.01 and lone.length > 200.5
    row = planned(out_and_back(terrain=LEVEL, surface=height_map(lambda x, y: 300 + 25.0 * (abs(x - 85) < 3))))
    assert max(pose.z for pose in row.routes[0].poses) >= 26 and row.length == pytest.approx(200)


def test_a_way_round_that_is_out_of_range_is_not_taken():
    result = planned(out_and_back(terrain=LEVEL, surface=tree(85, 0, 3, 25), range=200.01 + 8.5 * math.pi))
    assert not result.skipped and result.length == pytest.approx(200)


def test_a_tree_beside_the_leg_is_given_its_clearance():
    mission = out_and_back(terrain=LEVEL, surface=tree(50, 5, 3, 25), clearance=4, headroom=1)
    points, heights, _ = flown(mission, planned(mission))
    assert heights[np.hypot(*(points - (50, 5)).T) < 6].min(initial=math.inf) > 325


def test_a_hotspot_under_a_tree_is_unreachable_unless_the_open_is_within_reach():
    mission = out_and_back(terrain=LEVEL, surface=tree(100, 0, 3, 12))
    result = planned(mission)
    assert result.skipped[0].reason == "unreachable" and any("too tall" in text for text in result.warnings)
    assert not planned(replace(mission, reach=6)).skipped
    assert not planned(replace(mission, altitude=13)).skipped
    with pytest.raises(UnreachableError):
        plan(mission, work_limit=0.02, strict=True)


def test_a_home_under_a_tree_is_warned_of():
    def warns(surface):
        return any("over home" in text for text in planned(out_and_back(terrain=LEVEL, surface=surface)).warnings)

    assert warns(tree(0, 0, 3, 12)) and not warns(tree(50, 50, 3, 12))


def test_a_pond_in_a_wood_is_reached_over_the_trees_and_its_shaded_part_is_reported():
    surface = height_map(lambda x, y: 300 + 20.0 * ((abs(np.hypot(x - 80, y) - 30) < 8) | (np.hypot(x - 80, y) < 7)))
    mission = out_and_back(hotspots=[], areas=[Area(box(68, -12, 92, 12))], swath=3, terrain=LEVEL, surface=surface)
    (swept,) = planned(mission, 0.1).swept
    assert 0.65 < swept.reachable < 0.8 and swept.share >= 0.98 * swept.reachable and swept.dry == 0
    assert shapely.Polygon(swept.unreachable[0]).contains(shapely.Point(80, 0))


def test_a_low_obstacle_on_a_slope_is_as_high_as_its_top_end():
    hedge = Polygon(box(49, -10, 51, 100), height=1)
    mission = out_and_back(obstacles=[hedge], headroom=1, terrain=height_map(lambda x, y: y / 10))
    assert max(pose.z for pose in planned(mission).routes[0].poses) >= 12
    steep = replace(mission, terrain=height_map(lambda x, y: 1.5 * y))
    assert min(pose.y for pose in planned(steep).routes[0].poses) <= -11


def test_an_obstacle_is_flown_over_only_if_the_lowest_flight_clears_it():
    mission = out_and_back(obstacles=[Polygon(box(49, -10, 51, 10), height=3.5)], headroom=1, terrain=LEVEL)
    assert planned(mission).length > 203
    assert planned(replace(mission, terrain_tolerance=0.5)).length == pytest.approx(200)


def test_the_leg_out_of_the_clearance_at_home_stays_whole_over_a_bump():
    ground = height_map(lambda x, y: 4.0 * (np.hypot(x - 2, y) < 1), 0.5, (-20, -30, 120, 30))
    planned(out_and_back(obstacles=[Polygon(box(-9, -9, -1, 9))], clearance=6, terrain=ground))


@pytest.mark.parametrize("work", [0.001, 0.3])
def test_a_steep_hillside_is_swept_along_its_contours_although_that_costs_more(work):
    hillside = height_map(lambda x, y: 0.8 * y)
    mission = Mission(areas=[Area(box(0, 0, 50, 70))], swath=5, home=(-5, -5), altitude=4, terrain=hillside)
    result, level = planned(mission, work), plan(replace(mission, terrain=None), work_limit=work, cores=1)

    def share_across(swept):
        legs = [(abs(b.x - a.x), abs(b.y - a.y)) for a, b in pairwise(swept.routes[0].poses) if a.treating]
        return np.sum(legs, axis=0)[0] / np.sum(legs)

    assert share_across(result) > 0.8 > share_across(level) and result.cost > level.cost


def test_a_pond_that_a_row_of_trees_divides_is_not_swept_by_hopping_them_in_every_lane():
    row = height_map(lambda x, y: 300 + 20.0 * ((abs(x - 40) < 1) & (y > -20)))
    mission = Mission(areas=[Area(box(0, 0, 80, 30))], swath=5, home=(-5, 0), altitude=4, terrain=LEVEL, surface=row)
    heights = [pose.z for pose in planned(mission, 0.5).routes[0].poses]
    assert sum(here < 15 <= there for here, there in pairwise(heights)) <= 2
