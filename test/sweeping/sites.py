"""Seeded random missions with areas and lines, each awkward in a few ways."""

import math
from dataclasses import replace

import numpy as np
import shapely
from acceptance.missions import WEIGHTS, random_mission, rectangle

from turncost_planner import Area, Grid, Line, NoSpray, Point
from turncost_planner.model.mission import Zone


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
    return Area(np.add(rim, (x, y)).tolist(), [(rim / 3 + (x, y)).tolist()] if kind == 3 else [], penalty)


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


def jittery(random, points, step, amplitude):
    """The line as a GPS that errs by up to the amplitude would log it."""
    places = shapely.get_coordinates(shapely.segmentize(shapely.LineString(points), step))
    errors = amplitude * np.sqrt(random.random(len(places))) * np.exp(1j * random.uniform(0, math.tau, len(places)))
    return (places + np.column_stack([errors.real, errors.imag])).tolist()


def random_site_with_zones(seed):
    """A random site with dry zones on its areas and lines, and at times a line that jitters."""
    mission, random = random_site(seed), np.random.default_rng([seed, 2])
    corners = [point for shape in mission.shapes for point in getattr(shape, "points", None) or shape.exterior]
    ends = shapely.points([place[:2] for place in (mission.home, mission.start) if place] or np.empty((0, 2)))
    no_spray, no_fly = [], []
    for _ in range(random.integers(1, 5)):
        pond = _pond(random, None)
        shift = corners[random.integers(len(corners))] + random.normal(0, 4, 2) - np.mean(pond.exterior, axis=0)
        rings = np.add(pond.exterior, shift), [np.add(hole, shift) for hole in pond.holes]
        is_off_the_ends = not shapely.dwithin(shapely.Polygon(rings[0]).convex_hull, ends, 3).any()
        if random.random() < 0.25 and is_off_the_ends and not mission.start:
            no_fly.append(Zone(*rings))
        else:
            no_spray.append(NoSpray(*rings, buffer=random.choice([0, 0, 0.5, 3, 8])))
    lines = [
        replace(line, points=jittery(random, line.points, 1.5, 0.4 * mission.swath)) if random.random() < 0.3 else line
        for line in mission.lines
    ]
    return replace(mission, no_spray=no_spray, obstacles=[*mission.obstacles, *no_fly], lines=lines)


def in_a_wind(mission, seed):
    """The same site with a drift from a few centimetres to several swaths, at times along an axis."""
    random = np.random.default_rng([seed, 3])
    wind_from = random.choice([0, 90, 180, 270, 360]) if random.random() < 0.4 else random.uniform(0, 360)
    return replace(mission, drift=random.choice([0.05, 1, 3, 3, 12]), wind_from=wind_from)


def far_away(mission, east=5e5, north=5.9e6):
    """The same site in coordinates like UTM's."""

    def moved(points):
        return [(x + east, y + north) for x, y in points]

    def polygon(item):
        return replace(item, exterior=moved(item.exterior), holes=[moved(hole) for hole in item.holes])

    return replace(
        mission,
        hotspots=[replace(item, x=item.x + east, y=item.y + north) for item in mission.hotspots],
        obstacles=list(map(polygon, mission.obstacles)),
        areas=list(map(polygon, mission.areas)),
        no_spray=list(map(polygon, mission.no_spray)),
        lines=[replace(item, points=moved(item.points)) for item in mission.lines],
        treated=[replace(item, points=moved(item.points)) for item in mission.treated],
        fence=mission.fence and polygon(mission.fence),
        map=mission.map and replace(mission.map, origin=(*moved([mission.map.origin[:2]])[0], 0)),
        home=mission.home and Point(*moved([mission.home])[0]),
        start=mission.start and (*moved([mission.start[:2]])[0], mission.start.yaw),
    )
