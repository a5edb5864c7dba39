"""Write village.json: an invented village on two roads, with three ponds.

The drone flies low, so it keeps off the water as well as the buildings. Pond banks and the ditch
must be treated. Rain barrels and puddles have a penalty, and are left out where the detour costs more.
In village_pond.json, the demo's mission, one pond and the ditch are swept instead.
"""

import json
import math
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

random = np.random.default_rng(4)
FENCE = shapely.Polygon([(0, 10), (150, 0), (320, 8), (326, 130), (300, 204), (120, 210), (4, 190)])
ROADS = [shapely.LineString([(14, 84), (110, 98), (200, 104), (312, 92)]), shapely.LineString([(168, 128), (150, 202)])]
DITCH = shapely.LineString([(120, 22), (165, 34), (212, 26)])
# Each pond's centre and its half widths.
PONDS = [(62, 158, 32, 19), (248, 164, 36, 20), (58, 36, 25, 12)]
FARM = shapely.box(246, 24, 290, 54) - shapely.box(255, 33, 281, 54)


def pond(x, y, width, depth):
    angles = np.linspace(0, math.tau, 24, endpoint=False)
    radii = 1 + 0.13 * np.sin(2 * angles + random.uniform(0, 6)) + 0.1 * np.sin(3 * angles + random.uniform(0, 6))
    return shapely.Polygon(np.column_stack([x + width * radii * np.cos(angles), y + depth * radii * np.sin(angles)]))


def houses_along(road):
    """Each house, a plain or L-shaped one that faces the road, with the place of its rain barrel."""
    for along in np.arange(12, road.length - 6, 27):
        here, ahead = road.interpolate(along), road.interpolate(along + 1)
        for side in (0, math.pi):
            width, depth = random.uniform(6, 9), random.uniform(15, 19)
            house = shapely.box(-width, 7, width, depth)
            if random.random() < 0.4:
                house |= shapely.box(-width, 7, -1, depth + 6)
            plot = shapely.GeometryCollection([house.simplify(0), shapely.Point(width - 2, depth + 4)])
            plot = affinity.rotate(plot, math.atan2(ahead.y - here.y, ahead.x - here.x) + side, (0, 0), True)
            yield tuple(affinity.translate(plot, here.x, here.y).geoms)


def spread_along(line, count):
    return [line.interpolate((index + random.uniform(0.2, 0.8)) / count, normalized=True) for index in range(count)]


def hotspot(point, name, penalty=None):
    return {"x": round(point.x, 1), "y": round(point.y, 1), "id": name} | ({"penalty": penalty} if penalty else {})


def outline(polygon):
    return {"exterior": np.round(polygon.exterior.coords[:-1], 1).tolist()}


def main():
    ponds = [pond(*shape) for shape in PONDS]
    houses, barrels = zip(*(plot for road in ROADS for plot in houses_along(road)), strict=True)
    obstacles = [*ponds, *houses, FARM]
    open_ground = FENCE.buffer(-3) - shapely.union_all(obstacles).buffer(3)
    banks = [point for water in ponds for point in spread_along(water.buffer(4).exterior, 9)]
    puddles = [point for point in shapely.points(random.uniform(0, (326, 210), (99, 2))) if open_ground.contains(point)]
    hotspots = [hotspot(point, f"bank {index}") for index, point in enumerate(banks)]
    hotspots += [hotspot(point, f"ditch {index}") for index, point in enumerate(spread_along(DITCH, 6))]
    hotspots += [hotspot(shapely.Point(268, 41), "farmyard")]
    hotspots += [hotspot(point, f"barrel {i}", 60) for i, point in enumerate(barrels) if open_ground.contains(point)]
    for index, point in enumerate(puddles[: 80 - len(hotspots)]):
        hotspots.append(hotspot(point, f"puddle {index}", int(random.integers(5, 45))))
    write("village", obstacles, hotspots)
    is_swept = [f"bank {index}" for index in range(9)] + [f"ditch {index}" for index in range(6)]
    shapes = {
        "areas": [outline(ponds[0]) | {"id": "mill pond"}],
        "lines": [{"points": list(DITCH.coords), "id": "ditch"}],
    }
    write("village_pond", obstacles[1:], [spot for spot in hotspots if spot["id"] not in is_swept], shapes, swath=5)


def write(name, obstacles, hotspots, shapes=None, **more):
    lists = {"obstacles": [outline(obstacle) for obstacle in obstacles], "hotspots": hotspots} | (shapes or {})
    settings = {"clearance": 2, **more, "home": {"x": 10, "y": 83}, "fence": outline(FENCE)}
    entries = [f'"{key}": {json.dumps(value)}' for key, value in settings.items()]
    entries += [f'"{key}": [\n  ' + ",\n  ".join(map(json.dumps, items)) + "]" for key, items in lists.items()]
    Path(__file__).with_name(f"{name}.json").write_text("{" + ",\n ".join(entries) + "}\n")


if __name__ == "__main__":
    main()
