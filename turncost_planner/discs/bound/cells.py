"""Sorts the ways of passing a disc into cells, and gives each the least cost of any way in it.

A leg leaves a disc through a *port*: one of `sectors` equal ranges of direction, and one of `slots` equal ranges of its
distance to the left of the centre. A visit is two opposite *vertices*, as in the pose graph, each of which sends out
one leg. A straight crossing's vertices are two opposite ports. A corner's vertices face along the rim, on a border
between two sectors, with the disc on their left or right. Each may turn away from the disc by any number of sectors.

A leg costs the distance between the two centres along its own direction. A corner's vertex takes off what the leg
saves by beginning on the rim, and adds its turn.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from turncost_planner.discs.bound.relaxed import Relaxed
from turncost_planner.kernels.compiling import Floats, Ints

# A corner lies up to a sector round the rim from its vertices. That lengthens one of its legs by about this many radii
# for each radian and shortens the other as much, so that much is passed between the two. Any share is sound.
_PASSED_ON = 0.85


class Cells(NamedTuple):
    """The tables for one size of cell.

    Row t of `turns` is a way for a corner's vertex to leave: by how many whole sectors it turns, and in which slot.
    It costs `turn_costs[node, t]`. A crossing in an outer slot stands also for the corners that turn within one sector,
    and `outer_savings` is what they may save. `borders` has the cosine and sine of each sector's first border.
    """

    sectors: int
    slots: int
    turns: Ints
    turn_costs: Floats
    outer_savings: Floats
    borders: Floats


class Pairs(NamedTuple):
    """The legs that are priced one by one: from node i to `others[first[i] : first[i + 1]]`.

    Any other leg costs at least the sum of its two nodes' `ceilings`. `angles` has the least and the greatest
    direction of a leg between each pair.
    """

    first: Ints
    others: Ints
    angles: Floats
    ceilings: Floats


def cells_of(nodes: Relaxed, sectors: int, slots: int) -> Cells:
    width = math.tau / sectors
    assert math.cos(width) > 1 - 2 / slots, "a corner within one sector must lie in an outer slot"
    step, slot = (grid.ravel() for grid in np.meshgrid(np.arange(sectors // 2 + 1), np.arange(slots), indexing="ij"))
    # The angle between the leg and the true tangent. The vertex faces the border nearest to that within the turn.
    least = np.maximum((step - 0.5) * width, np.arccos(np.clip(2 * (slot + 1) / slots - 1, -1, 1)))
    most = np.minimum((step + 2) * width, np.arccos(np.clip(2 * slot / slots - 1, -1, 1)))
    step, slot, least, most = (column[least <= most] for column in (step, slot, least, most))
    angle = np.clip(math.acos(_PASSED_ON), least, most)
    rim = nodes.distance_cost * nodes.radii[:, None]
    per_radian = nodes.turn_cost - _PASSED_ON * rim
    costs = per_radian * width * (step + (per_radian < 0)) - rim * (np.sin(angle) - _PASSED_ON * angle)
    savings = np.maximum(rim[:, 0] - nodes.turn_cost, 0) * width / 2
    borders = np.exp(1j * width * np.arange(sectors)).view(float).reshape(-1, 2)
    return Cells(sectors, slots, np.column_stack([step, slot]), costs, savings, borders)


def pairs_of(nodes: Relaxed, neighbours: int) -> Pairs:
    """Each disc is paired with its nearest `neighbours`, and with the start and home."""
    count, ends, radii = len(nodes.radii), nodes.ends, nodes.radii
    listed = min(neighbours + 1, count - ends)
    distances, near = KDTree(nodes.centres[ends:]).query(nodes.centres[ends:], np.arange(listed + 1) + 1)
    one = np.append(np.repeat(np.arange(ends, count), listed), np.repeat(np.arange(ends), count - ends))
    other = np.append(near[:, :-1] + ends, np.tile(np.arange(ends, count), ends))
    if ends == 2 and nodes.has_sorties:
        one, other = np.append(one, 0), np.append(other, 1)
    one, other = np.divmod(np.unique(np.append(one * count + other, other * count + one)), count)
    one, other = one[one != other], other[one != other]
    east, north = (nodes.centres[other] - nodes.centres[one]).T
    distance = np.hypot(east, north)
    spread = np.arcsin(np.minimum((radii[one] + radii[other]) / np.maximum(distance, 1e-300), 1)) + 1e-9
    spread[distance < 1e-6] = math.pi
    angles = np.arctan2(north, east)[:, None] + spread[:, None] * [-1, 1]
    # An unlisted pair is at least as far apart as the mean of the distances beyond which its two discs list nothing.
    beyond = np.append(np.full(ends, math.inf), distances[:, -1])
    is_bounded, ceilings = np.isfinite(beyond), np.full(count, math.inf)
    ceilings[is_bounded] = nodes.distance_cost * (beyond / 2 - radii)[is_bounded]
    return Pairs(np.searchsorted(one, np.arange(count + 1)), other, angles, ceilings)
