"""Files with the buildings of a whole town, which are read in bulk."""

import json

import pytest

from turncost_planner.formats.read.geojson import read_geojson
from turncost_planner.formats.site.loading import read_mission


def building(x, y, size=1e-4, **properties):
    ring = [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


def collection(features):
    return {"type": "FeatureCollection", "features": features}


@pytest.mark.parametrize(
    "ring",
    [
        [[8.0, 47.0], [8.1, 47.0], [8.1, 47.1], [8.0, 47.1]],
        [[8, 47], [9, 47], [9, 48], [8, 47]],
        [[8.0, 47.0, 5.0], [8.1, 47.0, 5.0], [8.1, 47.1, 5.0], [8.0, 47.0, 5.0]],
        [[8.0, 47.0], [8.0, 47.0], [8.1, 47.1], [8.0, 47.0]],
        [[8.0, 47.0], [8.1, True], [8.1, 47.1], [8.0, 47.0]],
        [[8.0, 47.0], [8.1, float("nan")], [8.1, 47.1], [8.0, 47.0]],
        [[8.0, 47.0], "ab", [8.1, 47.1], [8.0, 47.0]],
        "abcd",
    ],
    ids=str,
)
def test_polygons_are_read_in_bulk_as_they_are_one_by_one(ring):
    odd = {"id": 7, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    features = [building(8.5, 47.4, name="hall"), odd, building(8.6, 47.4) | {"properties": [1]}]
    # One with a whole number for a coordinate keeps all from being read in bulk.
    bulk, singly = read_geojson(collection(features)), read_geojson(collection([*features, building(8, 47, 1)]))
    assert bulk.features == singly.features[:-1] and (bulk.skipped, bulk.ignored) == (singly.skipped, singly.ignored)


@pytest.fixture
def town(write):
    houses = [building(8.5 + 4e-4 * (k % 50), 47.4 + 4e-4 * (k // 50), building="yes") for k in range(2500)]
    lake = building(8.49, 47.39, 0.0102)
    return {
        "hotspots": write("traps.csv", "lat,lon\n47.4002,8.5002\n47.4006,8.5006\n"),
        "obstacles": write("town.geojson", json.dumps(collection([*houses, lake]))),
        "fence": write("fence.geojson", json.dumps(building(8.4999, 47.3999, 1e-3))),
    }


def test_only_what_is_far_outside_a_fence_that_cannot_change_is_left_out(town):
    (whole, _), (near, notes) = read_mission(**town), read_mission(**town, keeps_to_fence=True)
    assert len(whole.obstacles) == 2501 and 50 < len(near.obstacles) < 250
    assert whole.obstacles[-1] in near.obstacles
    left_out = set(whole.obstacles) - set(near.obstacles)
    assert all(max(x for x, _ in each.exterior) > 300 or max(y for _, y in each.exterior) > 300 for each in left_out)
    assert any(f"left out {len(left_out):,} features far outside the fence" in line for line in notes.info)


def test_a_town_stays_whole_without_a_fence(town):
    del town["fence"]
    assert len(read_mission(**town, keeps_to_fence=True)[0].obstacles) == 2501
