"""The optimum of a small mission by exhaustive search. It reads a Mission's fields and calls nothing of the planner.

Polygons only, at clearance 0, and about thirteen hotspots at most. A set of hotspots is a bit mask.
"""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

ANY_HEADING = math.nan


class Optimum(NamedTuple):
    """Ordered as plans are ranked: fewest required hotspots missed, then least cost with penalties."""

    missed: int
    cost: float


def turn(first, second):
    """The angle between headings. Turning from or to ANY_HEADING is free."""
    return np.nan_to_num(np.abs((np.subtract(first, second) + math.pi) % math.tau - math.pi))


def area_of(polygon):
    return shapely.make_valid(shapely.Polygon(polygon.exterior, polygon.holes))


def forbidden_area(mission):
    areas = [area_of(obstacle) for obstacle in mission.obstacles]
    if mission.fence is not None:
        fence = area_of(mission.fence)
        areas.append(fence.envelope.buffer(1e4, join_style="mitre") - fence)
    return shapely.union_all(areas)


class VisibilityGraph:
    """An arc each way between every two places or corners that see each other. Nothing is pruned."""

    def __init__(self, places, forbidden):
        self.points = sorted({*places, *map(tuple, shapely.get_coordinates(forbidden))})
        interior = forbidden.buffer(-1e-9, join_style="mitre")
        shapely.prepare(interior)
        xy = np.array(self.points)
        pairs = np.array(list(combinations(range(len(xy)), 2)), dtype=int).reshape(-1, 2)
        pairs = pairs[~shapely.intersects(interior, shapely.linestrings(xy[pairs]))]
        self.tail, self.head = np.concatenate([pairs, pairs[:, ::-1]]).T
        east, north = (xy[self.head] - xy[self.tail]).T
        self.length, self.course = np.hypot(east, north), np.arctan2(north, east)

    def courses_from(self, place):
        return self.course[self.tail == self.points.index(place)]

    def leg_costs(self, poses, turn_cost, distance_cost):
        """The cheapest way from each (place, heading) to each other: Dijkstra with the arcs as its vertices."""
        at = np.array([self.points.index(place) for place, _ in poses])
        heading = np.array([heading for _, heading in poses])
        # Three kinds of vertex: arcs, departures from a pose, arrivals at a pose. -1 is no point.
        nowhere = np.full(len(poses), -1)
        begins, ends = np.concatenate([self.tail, nowhere, at]), np.concatenate([self.head, at, nowhere])
        course = np.concatenate([self.course, heading, heading])
        length = np.concatenate([self.length, np.zeros(2 * len(poses))])
        before, after = np.nonzero((ends[:, None] == begins) & (begins >= 0))
        weight = turn_cost * turn(course[before], course[after]) + distance_cost * length[after]
        graph = sparse.csr_matrix((weight, (before, after)), shape=(len(course), len(course)))
        departures = len(self.tail) + np.arange(len(poses))
        return dijkstra(graph, indices=departures)[:, departures + len(poses)]


def _headings(hotspot, mission, graph):
    orientations = hotspot.headings or [i * math.pi / mission.orientations for i in range(mission.orientations)]
    if orientations:
        return [orientation + flip for orientation in orientations for flip in (0, math.pi)]
    # A free heading loses nothing by pointing along the arc that leaves the hotspot.
    return [*graph.courses_from((hotspot.x, hotspot.y))] or [0.0]


class _Search:
    """The poses of the hotspots come first, then home, then the start."""

    def __init__(self, mission, forbidden):
        self.mission, self.count = mission, len(mission.hotspots)
        places = [(hotspot.x, hotspot.y) for hotspot in mission.hotspots]
        terminals = [(tuple(mission.home), ANY_HEADING)] if mission.home else []
        terminals += [(tuple(mission.start[:2]), mission.start.yaw)] if mission.start else []
        graph = VisibilityGraph(places + [place for place, _ in terminals], forbidden)
        visits = [(i, h) for i, hotspot in enumerate(mission.hotspots) for h in _headings(hotspot, mission, graph)]
        self.owner = np.array([i for i, _ in visits] + [self.count] * len(terminals))
        self.home, self.start = len(visits), len(visits) + 1
        poses = [(places[i], heading) for i, heading in visits] + terminals
        self.legs = graph.leg_costs(poses, mission.turn_cost, mission.distance_cost)

    def paths(self, first, last):
        """For each set, the cheapest way from pose `first` through just those hotspots to pose `last`."""
        best = np.full((1 << self.count, len(self.owner)), math.inf)
        best[0, first] = 0
        for visited in range(len(best)):
            onward = (best[visited][:, None] + self.legs).min(axis=0)
            new = np.flatnonzero((self.owner < self.count) & (visited >> self.owner & 1 == 0))
            best[visited | 1 << self.owner[new], new] = onward[new]
        return (best + self.legs[:, last]).min(axis=1)

    def cycles(self):
        """For each set, its cheapest cycle. The empty set is free; a single hotspot is no cycle."""
        sets = np.arange(1 << self.count)
        best = np.where(sets == 0, 0.0, math.inf)
        for pose, hotspot in enumerate(self.owner):
            others = sets[(sets > 0) & (sets >> hotspot & 1 == 0)]
            whole = others | 1 << hotspot
            best[whole] = np.minimum(best[whole], self.paths(pose, pose)[others])
        return best

    def with_more_routes(self, best, routes, count):
        """For each set, its cheapest union of what `best` holds and up to `count` routes, which may overlap."""
        sets = np.arange(len(best))
        for _ in range(count):
            before, best = best, best.copy()
            reached = sets[np.isfinite(before)]
            for route in sets[np.isfinite(routes)]:
                np.minimum.at(best, reached | route, before[reached] + routes[route])
            if (best == before).all():
                break
        return best

    def sorties(self):
        mission, limit = self.mission, self.mission.route_limit
        first = self.paths(self.start if mission.start else self.home, self.home)
        if limit is None and mission.tank is None:
            return first
        limit, tank = limit or math.inf, (mission.tank or math.inf) + 1e-9
        doses = [(mission.spot_dose if h.spot_dose is None else h.spot_dose) or 0 for h in mission.hotspots]
        loads = (np.arange(len(first))[:, None] >> np.arange(self.count) & 1) @ np.array(doses, float)
        first[loads > max(tank - mission.load_used, 0)] = math.inf
        # The way home is flown even when the battery does not cover it.
        first[1:][first[1:] > limit - mission.range_used] = math.inf
        further = self.paths(self.home, self.home)
        further[(further > limit) | (loads > tank)] = math.inf
        return self.with_more_routes(first, further, min(self.count, (mission.max_routes or math.inf) - 1))

    def flying_costs(self):
        if self.mission.home:
            return self.sorties()
        cycles = self.cycles()
        return cycles if self.mission.problem == "tour" else self.with_more_routes(cycles, cycles, self.count)


def optimum(mission, forbidden=None) -> Optimum:
    """The best plan's figures. `forbidden` replaces the mission's obstacles, fence and clearance."""
    if forbidden is None:
        assert mission.clearance == 0 or not (mission.obstacles or mission.fence)
        forbidden = forbidden_area(mission)
    assert mission.map is None and mission.reach == 0
    options = []
    for visited, cost in enumerate(_Search(mission, forbidden).flying_costs()):
        if math.isfinite(cost):
            left = [hotspot.penalty for i, hotspot in enumerate(mission.hotspots) if not visited >> i & 1]
            options.append(Optimum(left.count(None), float(cost) + sum(penalty or 0 for penalty in left)))
    return min(options)


def optimum_between(mission, sides=24) -> tuple[float, float]:
    """Bounds on the optimal cost under an exactly rounded clearance, from polygons inside and around its circle."""
    forbidden = forbidden_area(mission)
    rings = shapely.get_rings(shapely.get_parts(forbidden))
    walls = [points[i : i + 2] for points in map(shapely.get_coordinates, rings) for i in range(len(points) - 1)]
    angles = np.arange(sides) * math.tau / sides
    costs = []
    for radius in (mission.clearance, mission.clearance / math.cos(math.pi / sides)):
        disc = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        swept = [shapely.MultiPoint([end + rim for end, rim in product(wall, disc)]).convex_hull for wall in walls]
        costs.append(optimum(mission, shapely.union_all([forbidden, *swept])).cost)
    return costs[0], costs[1]
