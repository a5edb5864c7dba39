"""Finds a height profile through a corridor: straight lines that bend seldom, and are quick to fly.

The profile may bend only at *stations*, which are a few of the corridor's samples, and at one of a few *levels* there.
It is then a cheapest path through those levels. Heights and distances are in metres, and prices in seconds.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.terrain import tuning
from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf

_ROUNDING = 1e-9
_NO_STATION = -1


class Tube(NamedTuple):
    """Samples of a corridor, and for each what a bend there costs: 0 at a corner, and infinity where none may be."""

    distances: Floats
    floor: Floats
    aim: Floats
    ceiling: Floats
    bend_price: Floats


def cheapest_profile(
    tube: Tube, is_pose: Flags, tolerance: float, loft_price: float, speeds: tuple[float, float, float]
) -> tuple[Ints, Floats] | None:
    """The samples at which the profile bends, and its heights there. None if the tube holds no profile.

    `loft_price` is for each metre above the aim's tolerance. `speeds` are those of the cruise, climb and descent.
    """
    is_station = is_pose.copy()
    _add_stations(tube, is_station)
    stations = np.flatnonzero(is_station & np.isfinite(tube.bend_price))
    heights, prices = _levels(tube, stations, tolerance, loft_price)
    totals, came_from = np.full(heights.shape, np.inf), np.full(heights.shape, _NO_STATION)
    totals[0] = prices[0]
    _find_cheapest(tube, stations, heights, prices, speeds, totals, came_from)
    if not np.isfinite(totals[-1]).any():
        return None
    path = [heights.size - heights.shape[1] + int(totals[-1].argmin())]
    while (before := came_from.flat[path[-1]]) != _NO_STATION:
        path.append(before)
    return stations[np.array(path[::-1]) // heights.shape[1]], heights.ravel()[path[::-1]]


def _levels(tube: Tube, stations: Ints, tolerance: float, loft_price: float) -> tuple[Floats, Floats]:
    """The heights that are tried at each station, and what a bend at each costs."""
    floor, aim, ceiling = (values[stations, None] for values in (tube.floor, tube.aim, tube.ceiling))
    shares, above = np.linspace(0, 1, tuning.LEVELS_EACH_WAY + 1)[1:], np.minimum(ceiling - aim, tolerance)
    heights = np.hstack([aim, aim + (floor - aim) * shares, aim + above * shares, aim + above + tuning.LOFTS])
    prices = tuning.STRAYING_SECONDS * np.abs(heights - aim)
    prices[:, -len(tuning.LOFTS) :] += (loft_price - tuning.STRAYING_SECONDS) * np.array(tuning.LOFTS)
    prices[[0, -1]] = tuning.STRICT_STRAYING_SECONDS * np.abs(heights - aim)[[0, -1]]
    return heights, np.where(heights <= ceiling + _ROUNDING, prices + tube.bend_price[stations, None], np.inf)


@kernel
def _add_stations(tube: Tube, is_station: Flags) -> None:
    """Mark samples until straight lines between the aims at the marked ones lie well within the tube.

    So a profile exists. Where the ceiling is far, only crests become stations.
    """
    first = 0
    while first < len(is_station) - 1:
        last = first + 1
        while not is_station[last]:
            last += 1
        worst = _worst_misfit(tube, first, last)
        if worst == _NO_STATION:
            first = last
        else:
            is_station[worst] = True


@leaf
def _worst_misfit(tube: Tube, first: int, last: int) -> int:
    aim, distances = tube.aim, tube.distances
    slope = (aim[last] - aim[first]) / (distances[last] - distances[first])
    worst, most = _NO_STATION, _ROUNDING / 2
    for sample in range(first + 1, last):
        above = aim[first] + slope * (distances[sample] - distances[first]) - aim[sample]
        room = tube.ceiling[sample] - aim[sample] if above > 0 else aim[sample] - tube.floor[sample]
        misfit = abs(above) - tuning.STATION_BEND * room
        if misfit > most:
            worst, most = sample, misfit
    return worst


@kernel
def _find_cheapest(
    tube: Tube,
    stations: Ints,
    heights: Floats,
    prices: Floats,
    speeds: tuple[float, float, float],
    totals: Floats,
    came_from: Ints,
) -> None:
    """Fill in the least total at each level of each station, and the level before it as an index of all levels."""
    count, levels = heights.shape
    for station in range(count - 1):
        for level in range(levels):
            if totals[station, level] == math.inf:
                continue
            height, begin = heights[station, level], tube.distances[stations[station]]
            # The slopes that stay within the tube so far.
            least, most, reached = -math.inf, math.inf, station + 1
            for sample in range(stations[station] + 1, len(tube.distances)):
                length = tube.distances[sample] - begin
                least = max(least, (tube.floor[sample] - _ROUNDING - height) / length)
                most = min(most, (tube.ceiling[sample] + _ROUNDING - height) / length)
                if least > most:
                    break
                if sample < stations[reached]:
                    continue
                for other in range(levels):
                    rise = heights[reached, other] - height
                    total = totals[station, level] + prices[reached, other] + _leg_price(length, rise, speeds)
                    if least <= rise / length <= most and total < totals[reached, other]:
                        totals[reached, other], came_from[reached, other] = total, station * levels + level
                if tube.bend_price[sample] == 0:
                    break
                reached += 1


@leaf
def _leg_price(length: float, rise: float, speeds: tuple[float, float, float]) -> float:
    cruise, up, down = speeds
    seconds = max(length / cruise, max(rise / up, -rise / down))
    return seconds + tuning.SHORT_LEG_SECONDS if length < tuning.SHORT_LEG else seconds
