"""Seeded random missions with areas and lines, each awkward in a few ways."""

import math
from dataclasses import replace

import numpy as np
import shapely
from acceptance.missions import WEIGHTS, random_mission, rectangle

from turncost_planner import Area, Grid, Line, Point


def box(left, bottom, right, top, **more):
    return Area(rectangle(left, bottom, right, top).exterior, **more)


def area_from(polygon, **more):
    return Area(polygon.exterior.coords[:-1], [hole.coords[:-1] for hole in polygon.interiors], **more)


def _winding(random, count):
    steps = random.uniform(3, 15, count) * np.exp(1j * np.cumsum(random.normal(0, 0.9, count)))
    places = complex(*random.uniform(10, 90, 2)) + np.cumsum(steps)
    return np.column_stack([places.real, places.imag]).tolist()


def _pond(random, penalty):
    kind, (x, y) = random.integers(7), random.uniform(10, 90, 2).round()
    if kind == 0:
        return box(x, y, x + random.integers(1, 30), y + random.integers(1, 30), penalty=penalty)
    if kind == 1:
        ditch = shapely.LineString(_winding(random, 6)).buffer(random.choice([0.05, 0.5, 3]), 2)
        return area_from(ditch, penalty=penalty)
    if kind == 2:
        return Area(random.uniform(-15, 15, (5, 2)) + np.array([x, y]), penalty=penalty)
    angles = np.arange(12) * math.tau / 12
    rim = (
        random.uniform(0.5, 1, (12, 1))
        * np.column_stack([np.cos(angles), np.sin(angles)])
        * random.choice([0.5, 8, 22])
    )
    return Area(np.add(rim, (x, y)).tolist(), [(rim / 3 + (x, y)).tolist()] * int(kind == 3), penalty)


def random_site(seed):
    random = np.random.default_rng([seed, 1])

    def chance(share):
        return random.random() < share

    def penalty(most):
        return random.uniform(0, most) if has_penalties and chance(0.7) else None

    has_home, has_penalties = chance(0.7), chance(0.3)
    mission = random_mission(
        seed,
        count=random.choice([0, 0, 1, 4]),
        penalties=has_penalties,
        home=has_home,
        start=has_home and chance(0.3),
        walls=random.choice([0, 3]),
        clearance=random.choice([0, 0.5, 2]),
        orientations=random.choice([0, 4]),
        swath=random.choice([2.0, 4.0, 9.0]),
        coverage=random.choice([0.98, 0.98, 0.9, 0.999]),
    )
    areas = [_pond(random, penalty(1500)) for _ in range(random.integers(4))]
    lines = [Line(_winding(random, random.integers(2, 9)), penalty(300)) for _ in range(random.integers(not areas, 3))]
    changes = {"areas": areas, "lines": lines}
    if chance(0.2):
        changes["fence"] = rectangle(-3, -3, 103, 103)
    elif chance(0.1):
        blocked = np.zeros((53, 53), bool)
        blocked[random.integers(53, size=8), random.integers(53, size=8)] = True
        changes["map"] = Grid(blocked, 2.0, (-3, -3, 0))
    if chance(0.15):
        changes["treated"] = [Line(_winding(random, 12))]
    if has_home and chance(0.35):
        turn_cost, distance_cost = WEIGHTS[seed % len(WEIGHTS)]
        changes |= {"range": random.uniform(150, 600) * distance_cost + 20 * turn_cost}
        changes |= {"max_routes": 2} if chance(0.3) else {}
    return replace(mission, **changes)


def far_away(mission, east=5e5, north=5.9e6):
    """The same site in coordinates like UTM's."""

    def moved(points):
        return [(x + east, y + north) for x, y in points]

    def polygon(own):
        return replace(own, exterior=moved(own.exterior), holes=[moved(hole) for hole in own.holes])

    return replace(
        mission,
        hotspots=[replace(own, x=own.x + east, y=own.y + north) for own in mission.hotspots],
        obstacles=list(map(polygon, mission.obstacles)),
        areas=list(map(polygon, mission.areas)),
        lines=[replace(own, points=moved(own.points)) for own in mission.lines],
        treated=[replace(own, points=moved(own.points)) for own in mission.treated],
        fence=mission.fence and polygon(mission.fence),
        map=mission.map and replace(mission.map, origin=(*moved([mission.map.origin[:2]])[0], 0)),
        home=mission.home and Point(*moved([mission.home])[0]),
        start=mission.start and (*moved([mission.start[:2]])[0], mission.start.yaw),
    )
