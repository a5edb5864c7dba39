"""The cheapest leg between two poses, and the corners that fly it."""

from __future__ import annotations

import heapq
import math

import numpy as np

from turncost_planner.geometry.arcs import X, Y
from turncost_planner.geometry.legs.roadmap import Roadmap
from turncost_planner.geometry.tangents import side_of
from turncost_planner.geometry.walls import GRAZE, NO_WALL, Walls, blocker
from turncost_planner.kernels.angles import apart, opposite, wrapped
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel

# The heading at an end of a leg where the drone may face any way for free.
ANY_HEADING = math.nan


@inlined
def _end_turn(roadmap: Roadmap, heading: float, direction: float) -> float:
    return 0.0 if math.isnan(heading) else roadmap.turn_cost * apart(heading, direction)


@kernel
def cheapest_leg(
    roadmap: Roadmap, walls: Walls, site: int, target: int, leave: float, arrive: float, best: Floats
) -> tuple[Ints, float, float, float]:
    """A* from a site to a target. `best` is scratch space, which is all infinite on entry and on return.

    Returns the states flown (none if straight), the cost with its end turns, and the directions out of both ends.
    """
    x, y = roadmap.sites[site]
    arcs = roadmap.arcs
    goal_x, goal_y = roadmap.sites[target]
    if blocker(walls, x, y, goal_x - x, goal_y - y) == NO_WALL:
        course = math.atan2(goal_y - y, goal_x - x)
        cost = roadmap.distance_cost * math.hypot(goal_x - x, goal_y - y)
        cost += _end_turn(roadmap, leave, course) + _end_turn(roadmap, arrive, course)
        return np.empty(0, np.int64), cost, course, opposite(course)
    # A label is (state, the label flown before it); the heap holds (estimate, cost, state, label before).
    labels, heap = [(0, 0)], [(math.inf, math.inf, 0, 0)]
    for state in range(roadmap.site_start[site], roadmap.site_start[site + 1]):
        heapq.heappush(heap, (0.0, _end_turn(roadmap, leave, roadmap.heading[state]), state, 0))
    total, last = math.inf, 0
    while heap[0][0] < total:
        _, cost, state, before = heapq.heappop(heap)
        while cost < best[state]:
            best[state] = cost
            labels.append((state, before))
            ahead, there = roadmap.ahead[state], cost + roadmap.fly_cost[state]
            if ahead == -1 - target:
                there += _end_turn(roadmap, arrive, roadmap.heading[state])
                if there < total:
                    total, last = there, len(labels) - 1
            elif ahead >= 0 and there < best[ahead]:
                arc = roadmap.orbit[ahead] >> 1
                left = max(0.0, math.hypot(goal_x - arcs[arc, X], goal_y - arcs[arc, Y]) - walls.radius)
                heapq.heappush(heap, (there + roadmap.distance_cost * left, there, ahead, len(labels) - 1))
            cost += roadmap.stay_cost[state]
            state = min(state + 1, len(best) - 1)
    for label in range(1, len(labels)):
        best[labels[label][0]] = math.inf
    flown = [0]
    while last:
        flown.append(labels[last][0])
        last = labels[last][1]
    if len(flown) == 1:
        return np.empty(0, np.int64), math.inf, 0.0, 0.0
    return np.array(flown)[:0:-1].copy(), total, roadmap.heading[flown[-1]], opposite(roadmap.heading[flown[1]])


@kernel
def corners_of(roadmap: Roadmap, walls: Walls, flown: Ints, step: float) -> Floats:
    """Replace each arc flown by corners outside it, none turning more than `step`. The total turn is unchanged.

    Where a corner would come too near another wall, it is split in two, which brings both closer to the arc.
    """
    corners, pending, radius = [(0.0, 0.0)], [(0.0, 0.0)], walls.radius
    pending.pop()
    for index in range(1, len(flown)):
        orbit, arriving = roadmap.orbit[flown[index]], roadmap.heading[flown[index - 1]]
        side, x, y = side_of(orbit), roadmap.arcs[orbit >> 1, X], roadmap.arcs[orbit >> 1, Y]
        turn = side * wrapped(roadmap.heading[flown[index]] - arriving - side * math.pi / 2) + math.pi / 2
        pieces = math.ceil(turn / step) if turn > 1e-11 else 0
        for piece in range(pieces - 1, -1, -1):
            pending.append((arriving + side * (turn * (piece + 0.5) / pieces - math.pi / 2), turn / pieces / 2))
        while pending:
            normal, half = pending.pop()
            reach = radius / math.cos(half)
            corner_x, corner_y = x + reach * math.cos(normal), y + reach * math.sin(normal)
            clear = True
            for end in (normal - half, normal + half):
                dx, dy = x + radius * math.cos(end) - corner_x, y + radius * math.sin(end) - corner_y
                clear = clear and blocker(walls, corner_x, corner_y, dx, dy) == NO_WALL
            if clear or reach - radius < GRAZE:
                corners.append((corner_x, corner_y))
            else:
                pending.append((normal + side * half / 2, half / 2))
                pending.append((normal - side * half / 2, half / 2))
    return np.array(corners)[1:]
