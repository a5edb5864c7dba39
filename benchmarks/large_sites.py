"""Invented sites that are large or awkward in one way each. All use the default settings."""

import math

import numpy as np
import shapely
from shapely import affinity

from turncost_planner import Area, Grid, Hotspot, Mission, Point, Polygon
from turncost_planner.geometry.collision import CollisionChecker

# Square metres to a hotspot, on a field.
FIELD_DENSITY = 200


def field(n: int, seed: int) -> Mission:
    """Uniform hotspots in the open."""
    places = np.random.default_rng(seed).uniform(0, math.sqrt(n * FIELD_DENSITY), (n, 2))
    return Mission([Hotspot(x, y) for x, y in places.tolist()])


def town(n: int, seed: int) -> Mission:
    """About n buildings, 30 m apart. Four hotspots lie within a fence of 15 ha in the middle."""
    random, side = np.random.default_rng(seed), round(math.sqrt(n))
    buildings = [_building(random, 30 * x, 30 * y, 20) for x, y in np.ndindex(side, side)]
    low, high = 15 * side - 193.65, 15 * side + 193.65
    fence = Polygon([(low, low), (high, low), (high, high), (low, high)])
    return _among(random, 4, low, high, obstacles=buildings, fence=fence)


def orchard(n: int, seed: int) -> Mission:
    """200 hotspots among n round trees, each of 16 sides and 2 to 5 m in radius, on 9 km²."""
    random, angles = np.random.default_rng(seed), np.arange(16) * math.tau / 16
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    trees = [Polygon((random.uniform(0, 3000, 2) + random.uniform(2, 5) * circle).tolist()) for _ in range(n)]
    return _among(random, 200, 0, 3000, obstacles=trees)


def speckle(n: int, seed: int) -> Mission:
    """100 hotspots on a map of n × n cells of half a metre, 0.2% of them blocked."""
    random = np.random.default_rng(seed)
    return _among(random, 100, 0, n / 2, map=Grid(random.random((n, n)) < 0.002, 0.5))


def estate(n: int, seed: int) -> Mission:
    """A field of n hotspots with 300 buildings on it."""
    random, side = np.random.default_rng(seed), math.sqrt(n * FIELD_DENSITY)
    buildings = [_building(random, *random.uniform(0, side, 2), 30) for _ in range(300)]
    return _among(random, n, 0, side, obstacles=buildings)


def ditch(n: int, seed: int) -> Mission:
    """Hotspots within a few metres of a winding line, one to 5 m of its reach."""
    random = np.random.default_rng(seed)
    along = random.uniform(0, 5 * n, n)
    places = np.column_stack([along, 60 * np.sin(along / 60)]) + random.normal(0, 1.5, (n, 2))
    return Mission([Hotspot(x, y) for x, y in places.tolist()])


def clusters(n: int, seed: int) -> Mission:
    """Ten clusters on 9 km², each with a spread of 20 m."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 3000, (10, 2))[np.arange(n) % 10] + random.normal(0, 20, (n, 2))
    return Mission([Hotspot(x, y) for x, y in places.tolist()])


def ponds(n: int, seed: int, hectares: float = 2.0) -> Mission:
    """n lobed ponds of this mean size, none touching another, for a swath of 5 m. Home is at a corner of the site."""
    random, angles = np.random.default_rng(seed), np.arange(64) * math.tau / 64
    sizes, side = random.uniform(0.4, 1.6, n), math.ceil(math.sqrt(1.5 * n))
    pitch, areas = 300 * math.sqrt(hectares), []
    for size, cell in zip(sizes * hectares * 1e4 / sizes.mean(), random.permutation(side**2), strict=False):
        radii = 1 + sum(
            random.uniform(0, 0.5 / k) * np.cos(k * angles + random.uniform(0, math.tau)) for k in range(2, 6)
        )
        bank = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        middle = pitch * (np.array(divmod(cell, side)) + 0.5 + random.uniform(-0.08, 0.08, 2))
        areas.append(Area((middle + bank * math.sqrt(size / shapely.Polygon(bank).area)).tolist()))
    return Mission(areas=areas, swath=5, home=Point(0, 0))


def small_ponds(n: int, seed: int) -> Mission:
    return ponds(n, seed, 0.25)


SITES = {site.__name__: site for site in (field, town, orchard, speckle, estate, ditch, clusters, ponds, small_ponds)}


def _building(random: np.random.Generator, x: float, y: float, longest: float) -> Polygon:
    width, depth = random.uniform(8, longest, 2) / 2
    box = affinity.rotate(shapely.box(x - width, y - depth, x + width, y + depth), random.uniform(0, 180))
    return Polygon(box.exterior.coords[:-1])


def _among(random: np.random.Generator, count: int, low: float, high: float, **world) -> Mission:
    """Home and hotspots at random places that keep the clearance."""
    places = random.uniform(low, high, (20 + 4 * count, 2))
    home, *places = places[CollisionChecker.of(Mission(**world)).clear(places, places, 1.01)][: count + 1].tolist()
    return Mission([Hotspot(x, y) for x, y in places], home=Point(*home), **world)
