"""Reads a flight back from its file and flies it by the models, and a site to try that on."""

import json

import numpy as np
import shapely
from formats.samples import ORIGIN, box, metres

from turncost_planner import Hotspot, Mission, Polygon
from turncost_planner.autopilot.kinds import AUTOPILOTS, SLEEK
from turncost_planner.autopilot.waypoints import Waypoints, X, Y


def flown(path, autopilot):
    """The file's waypoints, and their tracks on the simulator's airframe and on a sleek one."""
    items = json.loads(path.read_text())["mission"]["items"]
    (speed,) = {item["params"][1] for item in items if item["command"] == 178}
    rows = np.array([item["params"] for item in items if item["command"] in (16, 22)], float)
    places = np.array([metres(longitude, latitude) for latitude, longitude in rows[:, 4:6]])
    waypoints = Waypoints(places, rows[:, 0].copy(), rows[:, 1].copy(), np.radians(90 - rows[:, 3]), rows[:, 6].copy())
    model = AUTOPILOTS[autopilot]
    return waypoints, [model.cruise(waypoints, float(speed), airframe) for airframe in (model.airframe, SLEEK)]


def line_of(track):
    return shapely.LineString(track[:, [X, Y]])


def among_buildings(seed, **settings):
    random = np.random.default_rng(seed)
    corners = random.uniform(5, 70, (7, 2))
    walls = [
        box(x, y, x + width, y + depth)
        for (x, y), (width, depth) in zip(corners, random.uniform(4, 16, (7, 2)), strict=True)
    ]
    hotspots = [Hotspot(*place) for place in random.uniform(0, 85, (10, 2)).tolist()]
    clearance = (1, 1.5, 3)[seed % 3]
    return Mission(
        hotspots, list(map(Polygon, walls)), home=(0, 0), clearance=clearance, reach=9, origin=ORIGIN, **settings
    )
