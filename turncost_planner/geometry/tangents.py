"""Straight flights that touch clearance arcs: the edges of the visibility graph.

An orbit is an arc flown one way: orbit 2a + 1 keeps arc a's centre on the left (side +1), orbit 2a on the right.
A tangent is a row (tail, head, heading, length). Its ends are orbits, but the tail may be `_FROM_SITE`.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from turncost_planner.geometry.arcs import HALF, MIDDLE, X, Y
from turncost_planner.geometry.walls import GRAZE, NO_WALL, Walls, blocker, wall_blocks
from turncost_planner.kernels.angles import apart, wrapped
from turncost_planner.kernels.compiling import Floats, inlined, kernel
from turncost_planner.kernels.threads import map_on_cores
from turncost_planner.model import limits

TAIL, HEAD, HEADING, LENGTH = range(4)
_FROM_SITE = -1.0
# The length of a tangent that does not exist.
_NO_TANGENT = -1.0
# Tangents are sought in one sector of headings at a time. The number of sectors changes only the speed.
_MOST_SECTORS, _FEWEST_SECTORS, _ARCS_A_SECTOR = 256, 8, 12
# Not a multiple of anything, so that no wall of a grid or a building lies on the edge between two sectors.
_FIRST_HEADING = 0.0012345
_MOST_OVERHANG = 1e-3


def tangents_between(walls: Walls, arcs: Floats, checkpoint: Callable[[], None], cores: int = 1) -> Floats:
    """All clear tangents between these arcs, each one way only."""
    orbits, sectors, counts = orbit_directions(arcs, walls.radius), _sector_count(arcs), list[int]()

    def tangents_in(sector: int) -> Floats:
        found = _sector_tangents(walls, arcs, orbits, sector, math.pi / sectors)
        counts.append(len(found))
        limits.require_at_most(sum(counts), limits.MAX_TANGENTS, "or more lines of sight between obstacle corners")
        return found

    return np.concatenate(map_on_cores(tangents_in, range(sectors), cores, checkpoint))


def sector_orbits(arcs: Floats) -> float:
    """How many orbits reach into an average sector. The pairs that are tried in all number about its square."""
    return float(2 * arcs[:, HALF].sum() / math.pi + len(arcs) / _sector_count(arcs))


def _sector_count(arcs: Floats) -> int:
    return min(max(len(arcs) // _ARCS_A_SECTOR, _FEWEST_SECTORS), _MOST_SECTORS)


@inlined
def side_of(orbit: int) -> int:
    return 2 * (orbit & 1) - 1


@inlined
def _tangent(dx: float, dy: float, shift: float) -> tuple[float, float, float]:
    """Unit direction and length of the line that has the point (dx, dy) at `shift` to its left, if there is one."""
    square = dx * dx + dy * dy
    if square == 0 or math.sqrt(square) < abs(shift) - 2 * GRAZE:
        return 0.0, 0.0, _NO_TANGENT
    length = math.sqrt(max(square - shift * shift, 0.0))
    scale = 1 / math.sqrt(square * max(square, shift * shift))
    return (dx * length + dy * shift) * scale, (dy * length - dx * shift) * scale, length


@kernel
def orbit_directions(arcs: Floats, radius: float) -> Floats:
    """For each orbit: its middle heading, that heading's unit vector, and the least dot product of a heading on it.

    An orbit overhangs its arc, so that rounding cannot cut off a site in the nook where the arc ends. A tangent's ends
    are checked, and between one of them and the arc so short a piece cannot dip into the clearance.
    """
    orbits, overhang = np.empty((2 * len(arcs), 4)), min(math.sqrt(2 * GRAZE / radius), _MOST_OVERHANG)
    for orbit in range(len(orbits)):
        heading = wrapped(arcs[orbit >> 1, MIDDLE] + side_of(orbit) * math.pi / 2)
        orbits[orbit] = heading, math.cos(heading), math.sin(heading), math.cos(arcs[orbit >> 1, HALF] + overhang)
    return orbits


@inlined
def _on_orbit(orbits: Floats, orbit: int, east: float, north: float) -> bool:
    return east * orbits[orbit, 1] + north * orbits[orbit, 2] >= orbits[orbit, 3]


@inlined
def _first_blocker(walls: Walls, suspect: int, x: float, y: float, east: float, north: float, length: float) -> int:
    """A wall that blocks a flight, or `NO_WALL`.

    Neighbouring flights mostly meet the same wall, so the last one found is tried first.
    """
    if suspect != NO_WALL and wall_blocks(walls, suspect, x, y, east * length, north * length, length):
        return suspect
    return blocker(walls, x, y, east * length, north * length)


@kernel
def _sector_tangents(walls: Walls, arcs: Floats, orbits: Floats, sector: int, width: float) -> Floats:
    """Clear tangents between arcs whose heading lies in one sector of a half turn.

    Only orbits that reach the sector matter, and sorted sideways each needs trying against few others.
    """
    radius = walls.radius
    low, high = _FIRST_HEADING + sector * width, _FIRST_HEADING + (sector + 1) * width
    low_x, low_y, high_x, high_y = math.cos(low), math.sin(low), math.cos(high), math.sin(high)
    middle = wrapped(low + width / 2)
    cos, sin = math.cos(middle), math.sin(middle)
    leeway = width / 2 + 1.1 * _MOST_OVERHANG
    chosen = np.array([k for k in range(len(orbits)) if apart(orbits[k, 0], middle) <= arcs[k >> 1, HALF] + leeway])
    across = np.array([arcs[k >> 1, Y] * cos - arcs[k >> 1, X] * sin - side_of(k) * radius for k in chosen])
    order = np.argsort(across)
    chosen, across = chosen[order], across[order]
    along = np.array([arcs[k >> 1, X] * cos + arcs[k >> 1, Y] * sin for k in chosen])
    found = [(0.0, 0.0, 0.0, 0.0)]
    furthest, slope = along.max() if len(along) else 0.0, 1.02 * math.tan(width / 2)
    for first, tail in enumerate(chosen):
        x, y, side, suspect = arcs[tail >> 1, X], arcs[tail >> 1, Y], side_of(tail), NO_WALL
        window = (furthest - along[first] + 4 * radius) * slope + 1e-6
        for second in range(np.searchsorted(across, across[first] - window), len(chosen)):
            sideways = across[second] - across[first]
            if sideways > window:
                break
            if abs(sideways) > (along[second] - along[first] + 4 * radius) * slope + 1e-6:
                continue
            head = chosen[second]
            east, north, length = _tangent(
                arcs[head >> 1, X] - x, arcs[head >> 1, Y] - y, (side_of(head) - side) * radius
            )
            if length == _NO_TANGENT or low_x * north < low_y * east or high_x * north >= high_y * east:
                continue
            if _on_orbit(orbits, tail, east, north) and _on_orbit(orbits, head, east, north):
                wall = _first_blocker(
                    walls, suspect, x + side * radius * north, y - side * radius * east, east, north, length
                )
                if wall == NO_WALL:
                    found.append((float(tail), float(head), math.atan2(north, east), length))
                else:
                    suspect = wall
    return np.array(found)[1:]


@kernel
def site_tangents(walls: Walls, arcs: Floats, orbits: Floats, x: float, y: float) -> Floats:
    """Clear tangents from a site to the arcs."""
    found, suspect = [(0.0, 0.0, 0.0, 0.0)], NO_WALL
    for orbit in range(len(orbits)):
        dx, dy = arcs[orbit >> 1, X] - x, arcs[orbit >> 1, Y] - y
        # The tangent ends within the radius of the centre, so this rules out most orbits without a division.
        if dx * orbits[orbit, 1] + dy * orbits[orbit, 2] + 2 * walls.radius < orbits[orbit, 3] * math.sqrt(
            dx * dx + dy * dy
        ):
            continue
        east, north, length = _tangent(dx, dy, side_of(orbit) * walls.radius)
        if length != _NO_TANGENT and _on_orbit(orbits, orbit, east, north):
            wall = _first_blocker(walls, suspect, x, y, east, north, length)
            if wall == NO_WALL:
                found.append((_FROM_SITE, float(orbit), math.atan2(north, east), length))
            else:
                suspect = wall
    return np.array(found)[1:]
