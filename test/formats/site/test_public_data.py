"""Files made by other people, for other programs."""

import json

import numpy as np
import pytest
import shapely
import yaml
from formats.samples import metres
from PIL import Image

from turncost_planner import InputError, load_mission, plan, save_plan
from turncost_planner.formats.read.map_file import load_map


@pytest.mark.parametrize(
    ("name", "column", "count", "penalties"),
    [
        ("geo/chicago_wnv_traps.csv", "NumMosquitos", 138, 135039),
        ("geo/breedinghabitat-southwest-area.kml", "JOIN_COUNT", 23, 32),
        ("geo/cerknicko-jezero.gpx", None, 7, 0),
        ("geo/qgc_PolygonGood.kml", None, 1, 0),
        ("missions/MissionPlanner.waypoints", None, 5, 0),
        ("missions/qgroundcontrol_sample.plan", None, 3, 0),
        ("missions/hku_geofence.plan", None, 12, 0),
        ("tsplib/a280.tsp", None, 280, 0),
        ("tsplib/berlin52.tsp", None, 52, 0),
        ("tsplib/pr1002.tsp", None, 1002, 0),
        ("tsplib/pr2392.tsp", None, 2392, 0),
    ],
)
def test_hotspot_files(shared, name, column, count, penalties):
    hotspots = load_mission(hotspots=shared / "data" / name, penalty_column=column).hotspots
    assert (len(hotspots), sum(spot.penalty or 0 for spot in hotspots)) == (count, penalties)


def test_density_raster(shared):
    path = shared / "data/mosquito_density_map_env7.csv"
    density, mission = np.loadtxt(path, delimiter=","), load_mission(path, cell_size=1)
    assert sorted(spot.penalty for spot in mission.hotspots) == sorted(density[density > 0])
    assert sum(shapely.Polygon(wall.exterior, wall.holes).area for wall in mission.obstacles) == (density < 0).sum()


def test_fence_files(shared):
    assert len(load_mission(fence=shared / "data/geo/qgc_PolygonGood.kml").fence.exterior) == 4
    with pytest.raises(InputError, match="holds no fence"):
        load_mission(fence=shared / "data/missions/qgroundcontrol_sample.plan")


@pytest.mark.parametrize("name", ["depot", "depot_speed", "stata_basement", "testmap2", "tsudanuma_all", "warehouse"])
def test_maps_free_what_is_light_opaque_and_not_unknown(shared, name):
    path = shared / "data/maps" / f"{name}.yaml"
    meta = yaml.safe_load(path.read_text())
    with Image.open(path.parent / meta["image"]) as image:
        grey, alpha = map(np.asarray, image.convert("LA").split())
    darkness = grey if meta["negate"] else 255 - grey
    free = (darkness <= 255 * meta["free_thresh"]) & (alpha == 255) & (grey != 205)
    assert np.array_equal(load_map(path).blocked, ~free[::-1])


def flown(mission, tmp_path):
    """The exported track as the autopilot receives it, in metres, and the plan."""
    result = plan(mission, 2)
    items = json.loads(save_plan(result, tmp_path / "f.plan", mission)[0].read_text())["mission"]["items"]
    places = [np.round(item["params"][5:3:-1], 7) for item in items if item["command"] != 178]
    return shapely.LineString([metres(*place, mission.origin) for place in places]), result


@pytest.mark.usefixtures("warm_planner")
def test_flight_among_the_hamburg_buildings_keeps_its_clearance(shared, write, tmp_path):
    path = shared / "data/geo/germany-hh-stellingen-mid.geojson"
    shapes = [item["geometry"] for item in json.loads(path.read_text())["features"]]
    buildings = [shape["coordinates"] for shape in shapes if shape["type"] == "Polygon"]
    # Each trap stands against a wall, at a building's corner.
    rows = "".join(f"{rings[0][0][1]},{rings[0][0][0]}\n" for rings in buildings[::6])
    mission = load_mission(write("t.csv", "lat,lon\n" + rows), obstacles=path, clearance=2, reach=8)
    track, result = flown(mission, tmp_path)
    assert len(mission.obstacles) == 352 and len(result.skipped) < 6
    for rings in buildings:
        outer, *holes = ([metres(*place, mission.origin) for place in ring] for ring in rings)
        assert track.distance(shapely.Polygon(outer, holes)) >= 2 - 1e-6


@pytest.mark.usefixtures("warm_planner")
def test_flight_inside_the_hku_geofence_keeps_its_clearance(shared, tmp_path):
    path = shared / "data/missions/hku_geofence.plan"
    mission, zones = (
        load_mission(hotspots=path, fence=path, clearance=5, reach=40),
        json.loads(path.read_text())["geoFence"],
    )
    track, result = flown(mission, tmp_path)
    fence = shapely.Polygon([metres(*place[::-1], mission.origin) for place in zones["polygons"][0]["polygon"]])
    assert not result.skipped and fence.contains(track) and fence.exterior.distance(track) >= 5 - 1e-6
    assert len(zones["circles"]) == 6
    for circle in (zone["circle"] for zone in zones["circles"]):
        centre = shapely.Point(metres(*circle["center"][::-1], mission.origin))
        assert track.distance(centre) >= circle["radius"] + 5 - 1e-6
