"""Seeded missions made of coincidences: gaps of exactly twice the clearance, and places on walls and in nooks."""

import cmath
import math
from dataclasses import replace
from random import Random

import numpy as np
import shapely

from acceptance.missions import rectangle
from acceptance.validity import blocked_area
from turncost_planner import Grid, Hotspot, Mission, Point, Polygon, Start

SIDE = 24


def _furniture(random, clearance):
    """One piece, with its corner at the origin."""
    a, b = random.randint(2, 6), random.randint(2, 6)
    gap = 2 * clearance + random.choice([0, 0, 0, 0.002, -0.002]) * (clearance > 0)
    room = 2 * clearance + 5
    pieces = {
        "alley": [rectangle(0, 0, a, b), rectangle(a + gap, 1, 2 * a + gap, 2 * b)],
        "pinch": [rectangle(0, 0, a, b), rectangle(a + 0.8 * gap, b + 0.6 * gap, 2 * a + gap, 2 * b + gap)],
        "chequers": [rectangle(0, 0, a, b), rectangle(a, b, 2 * a, 2 * b)],
        "terrace": [rectangle(0, 0, a, b), rectangle(a, 0, 2 * a, b + 1)],
        "hedge": [rectangle(0, 0, 3 * a, 0.02)],
        "spike": [Polygon([(0, 0), (3 * a, -1), (3 * a, 0)])],
        "bow tie": [Polygon([(0, 0), (a, b), (a, 0), (0, b)])],
        "yard": [Polygon(rectangle(0, 0, room, room).exterior, [rectangle(1, 1, room - 1, room - 1).exterior])],
        "shed": [
            *(rectangle(x, 0, x + 1, room) for x in (0, room - 1)),
            *(rectangle(*span) for span in [(0, room - 1, room, room), (0, 0, 2, 1), (2 + gap, 0, room, 1)]),
        ],
    }
    return pieces[random.choice(list(pieces))]


def _polygon_moved(polygon, move):
    exterior, *holes = ([move(*point) for point in ring] for ring in (polygon.exterior, *polygon.holes))
    return Polygon(exterior, holes)


def _mover(angle, east, north):
    turn = cmath.rect(1, angle) if angle else 1

    def move(x, y):
        place = complex(x, y) * turn + complex(east, north)
        return place.real, place.imag

    return move


def moved(mission, east, north):
    move, grid = _mover(0, east, north), mission.map
    return replace(
        mission,
        hotspots=[replace(spot, x=spot.x + east, y=spot.y + north) for spot in mission.hotspots],
        obstacles=[_polygon_moved(obstacle, move) for obstacle in mission.obstacles],
        fence=mission.fence and _polygon_moved(mission.fence, move),
        map=grid and Grid(grid.blocked, grid.resolution, (*move(*grid.origin[:2]), grid.origin[2])),
        home=mission.home and Point(*move(*mission.home)),
        start=mission.start and Start(*move(*mission.start[:2]), mission.start.yaw),
    )


def awkward_world(random):
    clearance = random.choice([0, 0.5, 1, 1, 1.3])
    obstacles = []
    for _ in range(random.randint(1, 4)):
        move = _mover(random.choice([0, random.uniform(0, 6)]), random.randint(0, 16), random.randint(0, 16))
        obstacles += [_polygon_moved(piece, move) for piece in _furniture(random, clearance)]
    specks = np.random.default_rng(random.getrandbits(32)).random((SIDE, SIDE)) < 0.03
    bounds = [{}, {"fence": rectangle(0, 0, SIDE, SIDE)}, {"map": Grid(specks, 1.0)}]
    return Mission(obstacles=obstacles, clearance=clearance, **random.choice(bounds))


def awkward_mission(seed):
    random = Random(seed)
    world = awkward_world(random)
    blocked = blocked_area(world)
    corners = [point for point in shapely.get_coordinates(blocked).tolist() if max(map(abs, point)) < 2 * SIDE]

    def place():
        if random.random() < 0.5:
            return random.randint(1, SIDE - 1), random.randint(1, SIDE - 1)
        away, angle = world.clearance * random.choice([0, 0.5, 1, 1]), random.randrange(8) * math.pi / 4
        return _mover(angle, *random.choice(corners))(away, 0)

    def off_the_walls():
        return next(point for point in iter(place, None) if blocked.distance(shapely.Point(point)) > 0.01)

    hotspots = [Hotspot(*place(), random.choice([None, None, 40.0])) for _ in range(random.randint(2, 6))]
    kinds = [
        {"problem": "cycle_cover"},
        {},
        {"home": off_the_walls()},
        {"home": off_the_walls(), "start": (*off_the_walls(), 1.0)},
        {"home": off_the_walls(), "range": 120, "max_routes": 2},
    ]
    reach = random.choice([0, 0, 1, 3])
    return replace(world, hotspots=hotspots, reach=reach, orientations=2, **random.choice(kinds))


def roomy_parts(mission, spare=0.01):
    """The parts of free space at a slightly larger clearance, within each of which a drone can surely fly."""
    around = shapely.box(-3 * SIDE, -3 * SIDE, 4 * SIDE, 4 * SIDE)
    return shapely.get_parts(around - blocked_area(mission).buffer(mission.clearance + spare, quad_segs=32))
