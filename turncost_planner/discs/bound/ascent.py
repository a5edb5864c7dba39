"""Raises the prices of the vertices, node by node, as far as the legs allow.

Prices are *feasible* if no leg costs less than those of its two vertices. Every tour then costs at least the sum of
what each node's cheapest pair of vertices is priced at. One sweep without smoothing makes any prices feasible, since
each node keeps to what its neighbours have left. The smoothed sweeps before it only serve to find high ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.discs.bound.cells import Cells, Pairs
from turncost_planner.discs.bound.relaxed import Relaxed
from turncost_planner.kernels.angles import wrapped
from turncost_planner.kernels.compiling import Floats, inlined, kernel, leaf

# Stands for the cost of a leg that does not exist. Differences of infinities would not be numbers.
_NO_LEG = 1e30
# In smoothings: two costs further apart than this do not affect each other. With it, `_least` resembles a log-sum-exp.
_BLEND = 4 * math.log(2)
# In smoothings: a cost this far above the least counts for nothing.
_NEGLIGIBLE = 12
# Metres by which the slots that a leg may join are widened, for rounding.
_ROUNDING = 1e-7


class DiscPrices(NamedTuple):
    """`vertices[node, row, sector]` has a row for each slot's crossings, then the corners that turn left, and right.

    `ports[node, sector, slot]` is the least that a vertex of the node costs to leave there, less its price. `visits` is
    what a disc's cheapest pair of vertices is priced at, or one leg at the start or home.
    """

    vertices: Floats
    ports: Floats
    visits: Floats


@inlined
def _least(one: float, other: float, blend: float, depth: float) -> float:
    """The lesser of two costs, and a little less where they are within `blend` of each other."""
    overlap = blend - abs(one - other)
    overlap = overlap if overlap > 0 else 0.0
    return (one if one < other else other) - depth * overlap * overlap


@leaf
def _lower_to(row: Floats, costs: Floats, extra: float, blend: float, depth: float) -> None:
    for index in range(len(row)):
        row[index] = _least(row[index], costs[index] + extra, blend, depth)


@leaf
def _price_legs(
    nodes: Relaxed, cells: Cells, pairs: Pairs, ports: Floats, node: int, blend: float, depth: float, legs: Floats
) -> None:
    """Fill `legs[slot, sector]` with the least cost of a leg from that port, less the price at its other end."""
    sectors, slots, radius = cells.sectors, cells.slots, nodes.radii[node]
    legs[:] = _NO_LEG
    for pair in range(pairs.first[node], pairs.first[node + 1]):
        other = pairs.others[pair]
        east, north = nodes.centres[other, 0] - nodes.centres[node, 0], nodes.centres[other, 1] - nodes.centres[node, 1]
        far_radius, widest = nodes.radii[other], radius + nodes.radii[other]
        far_slots_a_metre, slot_width = slots / max(2 * far_radius, 1e-12), 2 * radius / slots
        first = math.floor(pairs.angles[pair, 0] * sectors / math.tau)
        last, high = math.floor(pairs.angles[pair, 1] * sectors / math.tau), widest
        for turned in range(first, last + 1):
            # The leg's distances to the left of its two centres, as each end sees it, add up to between these.
            sector, border = turned % sectors, (turned + 1) % sectors
            low = -widest if turned == last else cells.borders[border, 0] * north - cells.borders[border, 1] * east
            low = min(max(low, -widest), widest)
            cost = nodes.distance_cost * math.sqrt(max(east * east + north * north - max(low * low, high * high), 0.0))
            far_ports = ports[other, (sector + sectors // 2) % sectors]
            for slot in range(slots):
                left = slot * slot_width - radius
                begin = (low - left - slot_width + far_radius - _ROUNDING) * far_slots_a_metre
                end = (high - left + far_radius + _ROUNDING) * far_slots_a_metre
                if end >= 0 and begin < slots:
                    least = _NO_LEG
                    for far_slot in range(int(max(begin, 0.0)), int(min(end, slots - 1.0)) + 1):
                        least = far_ports[far_slot] if far_ports[far_slot] < least else least
                    legs[slot, sector] = _least(legs[slot, sector], cost + least, blend, depth)
            high = low
    for slot in range(slots):
        for sector in range(sectors):
            legs[slot, sectors + sector] = legs[slot, sector]


@leaf
def _highest_prices(
    cells: Cells, node: int, legs: Floats, ceiling: float, blend: float, depth: float, highest: Floats
) -> None:
    """For each vertex of a disc, the price at which its cheapest leg is just paid for."""
    sectors, slots = cells.sectors, cells.slots
    for slot in range(slots):
        saving = cells.outer_savings[node] if slot == 0 or slot == slots - 1 else 0.0
        for sector in range(sectors):
            highest[slot, sector] = min(legs[slot, sector] - saving, ceiling)
    highest[slots:] = ceiling
    for turn in range(len(cells.turns)):
        step, slot, cost = cells.turns[turn, 0], cells.turns[turn, 1], cells.turn_costs[node, turn]
        _lower_to(highest[slots], legs[slot, step:], cost, blend, depth)
        _lower_to(highest[slots + 1], legs[slots - 1 - slot, sectors - 1 - step :], cost, blend, depth)


@leaf
def _price_ports(
    cells: Cells, node: int, prices: DiscPrices, blend: float, depth: float, ports: Floats, owed: Floats
) -> None:
    """Work out a disc's `prices.ports` from the prices of its vertices. `ports` and `owed` are scratch space."""
    sectors, slots = cells.sectors, cells.slots
    for row in range(slots + 2):
        saving = cells.outer_savings[node] if row == 0 or row == slots - 1 else 0.0
        for sector in range(sectors):
            owed[row, sector] = -prices.vertices[node, row, sector] - saving
    ports[:] = _NO_LEG
    for turn in range(len(cells.turns)):
        step, slot, cost = cells.turns[turn, 0], cells.turns[turn, 1], cells.turn_costs[node, turn]
        _lower_to(ports[slot, step : step + sectors], owed[slots], cost, blend, depth)
        begin = sectors - 1 - step
        _lower_to(ports[slots - 1 - slot, begin : begin + sectors], owed[slots + 1], cost, blend, depth)
    for slot in range(slots):
        for sector in range(sectors):
            turning = _least(ports[slot, sector], ports[slot, sectors + sector], blend, depth)
            prices.ports[node, sector, slot] = _least(turning, owed[slot, sector], blend, depth)


@inlined
def _opposite_row(slots: int, row: int) -> int:
    return slots - 1 - row if row < slots else 2 * slots + 1 - row


@leaf
def _cheapest_visit(highest: Floats, smoothing: float) -> float:
    """The least that two opposite vertices may be priced at together."""
    rows, half = highest.shape[0], highest.shape[1] // 2
    visit, weight = math.inf, 0.0
    for row in range(rows):
        for sector in range(half):
            visit = min(visit, highest[row, sector] + highest[_opposite_row(rows - 2, row), sector + half])
    if not smoothing:
        return visit
    for row in range(rows):
        for sector in range(half):
            excess = highest[row, sector] + highest[_opposite_row(rows - 2, row), sector + half] - visit
            if excess < _NEGLIGIBLE * smoothing:
                weight += math.exp(-excess / (2 * smoothing))
    return visit - 2 * smoothing * math.log(weight)


@leaf
def _balance(vertices: Floats, highest: Floats, visit: float, useful: float, stride: float) -> None:
    """Price each pair of opposite vertices at `visit`, and leave the two the same room below their highest prices.

    Room above `useful` does not count, so that a vertex with no leg gets a price of ordinary size.
    """
    rows, half = highest.shape[0], highest.shape[1] // 2
    for row in range(rows):
        opposite = _opposite_row(rows - 2, row)
        for sector in range(half):
            here, there = highest[row, sector], highest[opposite, sector + half]
            lead = min(here, max(visit - there, useful)) - min(there, max(visit - here, useful))
            vertices[row, sector] += stride * ((visit + lead) / 2 - vertices[row, sector])
            vertices[opposite, sector + half] += stride * ((visit - lead) / 2 - vertices[opposite, sector + half])


@leaf
def _price_end(
    nodes: Relaxed,
    prices: DiscPrices,
    node: int,
    legs: Floats,
    degree: int,
    smoothing: float,
    blend: float,
    depth: float,
) -> None:
    """The start and home have one price. Turning is free at home, and any number of sorties may land there."""
    sectors, price = prices.ports.shape[1], _NO_LEG
    for sector in range(sectors):
        turn = abs(wrapped((sector + 0.5) * math.tau / sectors - nodes.yaw)) - math.pi / sectors
        prices.ports[node, sector] = nodes.turn_cost * max(turn, 0.0) if node else 0.0
        price = _least(price, legs[0, sector] + prices.ports[node, sector, 0], blend, depth)
    price += smoothing * math.log(degree)
    prices.visits[node] = price = max(price, 0.0) if nodes.has_sorties and node == 0 else price
    for sector in range(sectors):
        prices.ports[node, sector] = prices.ports[node, sector, 0] - price


@kernel
def sweep(
    nodes: Relaxed,
    cells: Cells,
    pairs: Pairs,
    prices: DiscPrices,
    begin: int,
    end: int,
    home_legs: int,
    smoothing: float,
    stride: float,
) -> None:
    """Move the prices of these nodes, in turn, `stride` of the way to their best. At least `home_legs` end at home."""
    blend, depth = _BLEND * smoothing, 1 / (4 * _BLEND * smoothing) if smoothing else 0.0
    legs, highest = np.empty((cells.slots, 2 * cells.sectors)), np.empty((cells.slots + 2, cells.sectors))
    for node in range(begin, end):
        _price_legs(nodes, cells, pairs, prices.ports, node, blend, depth, legs)
        if node < nodes.ends:
            _price_end(nodes, prices, node, legs, 1 if node else home_legs, smoothing, blend, depth)
            continue
        rim = nodes.distance_cost * nodes.radii[node]
        # A leg that is not listed still owes its share of what a corner's two vertices pass between them.
        ceiling = pairs.ceilings[node] - rim * math.tau / cells.sectors
        _highest_prices(cells, node, legs, min(ceiling, _NO_LEG), blend, depth, highest)
        prices.visits[node] = visit = min(_cheapest_visit(highest, smoothing), nodes.penalties[node])
        useful = visit / 2 + math.pi * nodes.turn_cost + 2 * rim + _NEGLIGIBLE * smoothing
        _balance(prices.vertices[node], highest, visit, useful, stride)
        _price_ports(cells, node, prices, blend, depth, legs, highest)
