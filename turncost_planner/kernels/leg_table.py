"""The table of the legs that are known between sites. Geometry fills it, and the solvers read their costs from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel

# Up to this many sites, a square array finds a pair's legs at once. Beyond, it is too large, and they are searched for.
DENSE_INDEX_SITES = 2000
# The row of a pair of sites between which no leg is known.
NO_LEG = -1
# The radius of a site that may lack a leg because of rounding. Bounds then price its legs as in the open air.
DOUBTED = -1.0


class LegTable(NamedTuple):
    """For each pair of sites, the legs that are cheapest for some pair of headings, cheapest first.

    A row of `legs` is the cost without end turns, and the directions in which the leg leaves each of its ends.
    Every leg from site p that costs less than `radius[p]` is listed, or is beaten by one that is. For a pair with no
    known leg, the search multiplies the least possible cost by `guess[0]` and adds `guess[1]`.
    """

    row_start: Ints
    target: Ints
    legs: Floats
    radius: Floats
    lookup: NDArray[np.int32]
    guess: tuple[float, float]


def open_air_table(site_count: int) -> LegTable:
    """The table for a site without obstacles. It is empty, since the solvers work out straight legs themselves."""
    return build_table(np.empty((0, 2), np.int64), np.empty((0, 3)), np.zeros(site_count), (1.0, 0.0))


def build_table(pairs: Ints, legs: Floats, radius: Floats, guess: tuple[float, float]) -> LegTable:
    """Make a table from legs and the pairs of sites that they join.

    Each pair is given one way round only, with its legs together and cheapest first.
    """
    count = len(radius)
    source, target = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.argsort(source * count + target, kind="stable")
    source, target = source[order], target[order]
    index = np.full((count, count) if len(pairs) and count <= DENSE_INDEX_SITES else (0, 0), NO_LEG, np.int32)
    if index.size:
        first = np.flatnonzero(np.diff(source * count + target, prepend=-1))
        index[source[first], target[first]] = first
    both_ways = np.concatenate([legs, legs[:, [0, 2, 1]]])[order]
    return LegTable(np.searchsorted(source, np.arange(count + 1)), target, both_ways, radius, index, guess)


@inlined
def first_leg(table: LegTable, site: int, other: int) -> int:
    """The row of the cheapest known leg, or `NO_LEG`."""
    if len(table.lookup):
        return np.int64(table.lookup[site, other])  # type: ignore[return-value]
    low, high = table.row_start[site], table.row_start[site + 1]
    while low < high:
        middle = (low + high) >> 1
        if table.target[middle] < other:
            low = middle + 1
        else:
            high = middle
    return low if low < table.row_start[site + 1] and table.target[low] == other else NO_LEG


@inlined
def leg_rows(table: LegTable, site: int, other: int) -> tuple[int, int]:
    """The first row of a pair's legs, and the row after their last. They are equal if no leg is known."""
    begin = end = first_leg(table, site, other)
    while 0 <= end < table.row_start[site + 1] and table.target[end] == other:
        end += 1
    return begin, end


@kernel
def first_legs(table: LegTable, pairs: Ints) -> Ints:
    """`first_leg` for each pair of sites."""
    rows = np.empty(len(pairs), np.int64)
    for pair in range(len(pairs)):
        rows[pair] = first_leg(table, pairs[pair, 0], pairs[pair, 1])
    return rows
