"""The geofence of a `.plan` fits the autopilot, forbids no less than was drawn, and leaves the flight alone."""

import json
import math

import numpy as np
import pytest
import shapely
from formats.samples import ORIGIN, box, lon_lat, metres, plan_along, qgc_plan

from turncost_planner import Hotspot, InputError, LimitError, load_mission, save_plan
from turncost_planner.geometry.shrinking import with_fewer_corners

PATH = [(0, 0), (60, 0, 0, 0), (0, 60, 3, 1), (0, 0)]


def wavy(count, radius, centre=(0, 0), depth=0.1, waves=7):
    angles = np.arange(count) * math.tau / count
    radii = radius * (1 + depth * np.sin(waves * angles))
    return (np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]) + centre).tolist()


def export(tmp_path, site, autopilot):
    (tmp_path / "site.plan").write_text(json.dumps(site))
    given = load_mission(fence=tmp_path / "site.plan", origin=ORIGIN)
    mission = type(given)(**vars(given) | {"hotspots": [Hotspot(60, 0), Hotspot(0, 60)]})
    (path,) = save_plan(plan_along(mission, PATH), tmp_path / "f.plan", mission, autopilot=autopilot)
    return json.loads(path.read_text())


def allowed_area(geofence):
    shapes = [
        (zone["inclusion"], shapely.Polygon([metres(*corner[::-1]) for corner in zone["polygon"]]))
        for zone in geofence["polygons"]
    ]
    for zone in geofence["circles"]:
        shapes.append(
            (False, shapely.Point(metres(*zone["circle"]["center"][::-1])).buffer(zone["circle"]["radius"], 256))
        )
    assert all(shape.is_valid for _, shape in shapes)
    (fence,) = [shape for inside, shape in shapes if inside]
    return fence.difference(shapely.union_all([shape for inside, shape in shapes if not inside]))


def stored_size(geofence, autopilot):
    corners = [len(zone["polygon"]) for zone in geofence["polygons"]]
    circles, returns = len(geofence["circles"]), "breachReturn" in geofence
    if autopilot == "px4":
        return (sum(corners) + circles + returns) / 64
    return (5 + 8 * sum(corners) + 2 * len(corners) + 13 * circles + 9 * returns) / 560


@pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])
@pytest.mark.parametrize("zones", [0, 2, 30])
def test_a_large_geofence_is_simplified_inwards(tmp_path, caplog, autopilot, zones):
    ponds = [wavy(40, 4, (-20 - 12 * (index % 5), -40 + 12 * (index // 5)), waves=3) for index in range(zones)]
    site = qgc_plan([(True, wavy(300, 110)), *((False, pond) for pond in ponds)])
    site["geoFence"]["breachReturn"] = [*lon_lat(0, -95)[::-1], 30]
    geofence = export(tmp_path, site, autopilot)["geoFence"]
    drawn, written = allowed_area(site["geoFence"]), allowed_area(geofence)
    assert 0.95 < stored_size(geofence, autopilot) <= 1
    assert written.difference(drawn).area < 0.01 and written.area > 0.9 * drawn.area
    assert written.contains(shapely.LineString([point[:2] for point in PATH]).buffer(1).union(shapely.Point(0, -95)))
    assert "simplified inwards" in caplog.text


def test_a_geofence_that_cannot_fit_gives_no_flight(tmp_path):
    circles = [(False, (-20 - 5 * (index % 9), 5 * (index // 9)), 1) for index in range(70)]
    with pytest.raises(LimitError, match="cannot be made to fit PX4's storage"):
        export(tmp_path, qgc_plan([(True, box(-99, -99, 99, 99))], circles), "px4")
    assert not (tmp_path / "f.plan").exists()


def test_rally_points_and_the_breach_return_point_go_back_in(tmp_path, caplog):
    site = qgc_plan([(True, box(-99, -99, 99, 99))])
    site["rallyPoints"] = {"version": 2, "points": [[*lon_lat(x, -50)[::-1], 20 + x] for x in (5, 9)]}
    site["geoFence"]["breachReturn"] = [*lon_lat(-7, 3)[::-1], 35]
    written = export(tmp_path, site, "ardupilot")
    assert np.array(written["rallyPoints"]["points"]) == pytest.approx(
        np.array(site["rallyPoints"]["points"]), abs=1e-9
    )
    assert written["geoFence"]["breachReturn"] == pytest.approx(site["geoFence"]["breachReturn"], abs=1e-9)
    assert not caplog.text
    site["rallyPoints"]["points"][1] = [47.4, "east"]
    with pytest.raises(InputError, match=r"rallyPoints\[1\]"):
        export(tmp_path, site, "px4")


@pytest.mark.parametrize("seed", range(20))
def test_a_jagged_ring_only_ever_shrinks(seed):
    random = np.random.default_rng(seed)
    angles, radii = np.sort(random.uniform(0, math.tau, 150)), random.uniform(30, 100, 150)
    ring, kept = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]), shapely.Point(0, 0).buffer(10)
    (smaller,) = with_fewer_corners([ring], 130, kept, 1.0)
    assert len(smaller) == 20 and shapely.Polygon(smaller).contains(kept.buffer(0.99))
    assert shapely.Polygon(smaller).difference(shapely.Polygon(ring)).area < 1e-6
