"""Small files and plans made for these tests, and a projection that shares no code with the product."""

import io
import math
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyproj

from turncost_planner import Origin, Plan, Pose
from turncost_planner.model.cost import measure_route

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "field"
ORIGIN = Origin(47.4, 8.5)
TRAPS = "name,latitude,longitude,count\nPond,47.4001,8.5002,12\nCafé,47.4012,8.5011,1500\nDitch,47.4005,8.5021,2.5\n"
GLOBE = pyproj.Geod(ellps="WGS84")


def lon_lat(x, y, origin=ORIGIN):
    return list(GLOBE.fwd(origin.longitude, origin.latitude, math.degrees(math.atan2(x, y)), math.hypot(x, y))[:2])


def metres(longitude, latitude, origin=ORIGIN):
    azimuth, _, distance = GLOBE.inv(origin.longitude, origin.latitude, longitude, latitude)
    return distance * math.sin(math.radians(azimuth)), distance * math.cos(math.radians(azimuth))


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def ring(points):
    return [lon_lat(*point) for point in [*points, points[0]]]


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def qgc_plan(polygons=(), circles=(), home=(0, 0)):
    """Polygons are (inclusion, corners) and circles (inclusion, centre, radius), in metres."""
    return {
        "fileType": "Plan",
        "version": 1,
        "mission": {"plannedHomePosition": [*lon_lat(*home)[::-1], 400], "items": []},
        "geoFence": {
            "polygons": [
                {"inclusion": inside, "polygon": [lon_lat(*point)[::-1] for point in corners]}
                for inside, corners in polygons
            ],
            "circles": [
                {"inclusion": inside, "circle": {"center": lon_lat(*centre)[::-1], "radius": radius}}
                for inside, centre, radius in circles
            ],
        },
    }


def plan_along(mission, *paths, skipped=()):
    """The plan that flies these paths. A point is (x, y) for a corner, or (x, y, yaw, hotspot)."""
    routes = []
    for path in paths:
        courses = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in pairwise(path)] or [0.0]
        poses = [
            Pose(*point) if len(point) == 4 else Pose(*point, course)
            for point, course in zip(path, [*courses, courses[-1]], strict=False)
        ]
        routes.append(measure_route(poses, mission))
    penalty = sum(mission.hotspots[skip.hotspot].penalty or 0 for skip in skipped)
    cost, length, turn = np.sum([(0, 0, 0), *((r.cost, r.length, r.turn) for r in routes)], axis=0).tolist()
    return Plan("feasible", cost + penalty, 0, length, turn, penalty, 1, tuple(routes), skipped, origin=mission.origin)
