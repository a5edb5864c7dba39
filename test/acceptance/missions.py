"""Seeded random missions, small enough for the oracle."""

import math
from dataclasses import replace

import numpy as np
import shapely

from acceptance.oracle import area_of
from turncost_planner import Hotspot, Mission, Point, Polygon, Start

WEIGHTS = [(8.5, 1.0), (1.0, 0.0), (40.0, 1.0), (0.0, 1.0), (2.0, 1.0)]


def rectangle(left, bottom, right, top):
    return Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


def _star(random, x, y):
    """Five corners around (x, y), often concave, and at most 18 m from it."""
    angles = (np.arange(5) + random.uniform(0, 0.9, 5)) * math.tau / 5
    radii = random.uniform(5, 18, 5)
    return Polygon(np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)]).tolist())


def random_mission(seed, *, count=6, penalties=False, home=False, start=False, walls=3, **settings):
    """A 100 m square whose free space is connected. The seed also picks the weights and the orientations."""
    random = np.random.default_rng(seed)
    turn_cost, distance_cost = WEIGHTS[seed % len(WEIGHTS)]
    defaults = {"turn_cost": turn_cost, "distance_cost": distance_cost, "orientations": 1 + seed % 3, "clearance": 0}
    obstacles = [_star(random, x, y) for x, y in [(27, 30), (73, 35), (48, 74)][:walls]]
    mission = Mission(obstacles=obstacles, **(defaults | settings))
    near_walls = shapely.union_all([area_of(obstacle) for obstacle in obstacles]).buffer(1.1 * mission.clearance + 0.1)
    places = [
        place for place in random.uniform(0, 100, (200, 2)).tolist() if not shapely.intersects_xy(near_walls, *place)
    ]
    typical_leg = 40 * mission.distance_cost + 1.3 * mission.turn_cost
    hotspots = [
        Hotspot(
            *place,
            penalty=random.uniform(0.1, 2.2) * typical_leg if penalties and random.random() < 0.85 else None,
            headings=random.uniform(-4, 4, random.integers(1, 3)).tolist() if random.random() < 0.2 else (),
        )
        for place in places[:count]
    ]
    return replace(
        mission,
        hotspots=hotspots,
        home=Point(*places[-1]) if home or start else None,
        start=Start(*places[-2], random.uniform(-3, 3)) if start else None,
    )
