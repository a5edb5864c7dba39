"""Explores the roadmap from one site, for every leg that is the cheapest for some pair of headings.

This is Dijkstra's search with several labels on a state. A label is a cost and the direction in which its path
left the site. It is dropped when another is no dearer even after turning to that direction.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from turncost_planner.geometry.legs.roadmap import Roadmap
from turncost_planner.geometry.walls import NO_WALL, Walls, blocker
from turncost_planner.kernels.angles import apart, opposite
from turncost_planner.kernels.compiling import Floats, Ints, helper, kernel

Arrival = tuple[int, float, float, float]


@helper
def _search(roadmap: Roadmap, site: int, most_labels: int, radius: float, newest: Ints) -> tuple[list[Arrival], float]:
    """Arrivals as (target, cost, first direction, direction back), and the cost below which none is missing.

    `newest` holds each state's latest label. It is all 0 on entry and on return.
    """
    turn_cost = roadmap.turn_cost
    labels, arrivals, heap = [(0.0, 0.0, 0, 0)], [(0, 0.0, 0.0, 0.0)], [(0.0, 0, 0.0)]
    arrivals.pop()
    heap.pop()
    for state in range(roadmap.site_start[site], roadmap.site_start[site + 1]):
        heap.append((0.0, state, roadmap.heading[state]))
    while heap and heap[0][0] < radius and len(labels) < most_labels:
        cost, state, first = heapq.heappop(heap)
        while cost < math.inf:
            label = newest[state]
            while label and labels[label][0] + turn_cost * apart(labels[label][1], first) > cost + 1e-11:
                label = labels[label][2]
            if label:
                break
            labels.append((cost, first, newest[state], state))
            newest[state] = len(labels) - 1
            ahead, there = roadmap.ahead[state], cost + roadmap.fly_cost[state]
            if ahead < 0:
                arrivals.append((-1 - ahead, there, first, opposite(roadmap.heading[state])))
            else:
                rival = labels[newest[ahead]]
                if not newest[ahead] or rival[0] + turn_cost * apart(rival[1], first) > there:
                    heapq.heappush(heap, (there, ahead, first))
            cost += roadmap.stay_cost[state]
            state += 1
    for label in range(1, len(labels)):
        newest[labels[label][3]] = 0
    return arrivals, min(radius, heap[0][0]) if heap else radius


@kernel
def legs_from(
    roadmap: Roadmap, walls: Walls, site: int, nearby: Ints, most_labels: int, radius: float, newest: Ints
) -> tuple[Floats, float]:
    """Rows (target, cost, direction out, direction back), by target and cheapest first, and their radius.

    Straight legs are tried to the `nearby` sites, which must include all within the given radius.
    """
    arrivals, radius = _search(roadmap, site, most_labels, radius, newest)
    x, y = roadmap.sites[site]
    legs = [(0.0, 0.0, 0.0, 0.0)]
    in_sight = np.zeros(len(roadmap.sites), np.bool_)
    in_sight[site] = True
    for target in nearby:
        dx, dy = roadmap.sites[target, 0] - x, roadmap.sites[target, 1] - y
        if target != site and blocker(walls, x, y, dx, dy) == NO_WALL:
            in_sight[target], first = True, math.atan2(dy, dx)
            legs.append((float(target), roadmap.distance_cost * math.hypot(dx, dy), first, opposite(first)))
    # No detour beats a straight leg, whatever the headings.
    detours = [arrival for arrival in arrivals if not in_sight[arrival[0]]]
    heapq.heapify(detours)
    while detours:
        target, cost, first, back = heapq.heappop(detours)
        rival = len(legs) - 1
        while rival and legs[rival][0] == target:
            if (
                legs[rival][1] + roadmap.turn_cost * (apart(legs[rival][2], first) + apart(legs[rival][3], back))
                <= cost + 1e-11
            ):
                break
            rival -= 1
        else:
            legs.append((float(target), cost, first, back))
    return np.array(legs)[1:], radius
