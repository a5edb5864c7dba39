"""The edges that the search tries, picked by the prices of the linear program.

The prices also estimate what it will cost to join up a stop that has lost one of its legs, which is a *loose end*.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from turncost_planner.kernels.angles import apart
from turncost_planner.kernels.compiling import Floats, Ints, inlined, kernel
from turncost_planner.solvers.locality import near_sites
from turncost_planner.solvers.pose_graph import PoseGraph, is_inward
from turncost_planner.solvers.scale import typical_edge
from turncost_planner.solvers.search import tuning

if TYPE_CHECKING:
    # Only the annotations need it. A plain import would recompile the search after every edit to the bounds' tuning.
    from turncost_planner.solvers.bounds.pricing import Cheapest

# Pads a short row of `partner_site` or `neighbours`.
NO_SITE = -1


class Candidates(NamedTuple):
    """The edges worth trying from each vertex, and the prices that rank them.

    `bracket[site, sector]` are the two vertices that may best continue a leg lying in that sector of directions.
    `behind` is each vertex's opposite heading, and `neighbours` the hotspots worth being next to each site.
    """

    price: Floats
    behind: Floats
    bracket: Ints
    partner_site: Ints
    reduced: Floats
    neighbours: Ints
    nearest: Ints
    scale: float


def make_candidates(graph: PoseGraph, price: Floats, cheapest: Cheapest) -> Candidates:
    spacing = graph.spacing[graph.spacing > 0]
    usual = round(math.tau / spacing[0]) if len(spacing) else int(np.diff(graph.first_vertex).max())
    behind = graph.heading - np.copysign(math.pi, graph.heading)
    partner_site = np.where(cheapest.is_listed, graph.site[cheapest.partner], NO_SITE)
    reduced = cheapest.reduced - np.nan_to_num(cheapest.reduced[:, :1], posinf=0.0)
    nearest = near_sites(graph, tuning.NEIGHBOURS)
    return Candidates(
        price,
        behind,
        _brackets(graph, behind, usual * math.ceil(tuning.FEWEST_DIRECTION_SECTORS / usual)),
        partner_site,
        reduced,
        _neighbours(graph, partner_site, cheapest.reduced, nearest),
        nearest,
        typical_edge(graph, price),
    )


@kernel
def _brackets(graph: PoseGraph, behind: Floats, sectors: int) -> Ints:
    bracket = np.empty((len(graph.points), sectors + 1, 2), np.int64)
    for site in range(len(graph.points)):
        for sector in range(sectors + 1):
            middle = (sector + 0.5) * math.tau / sectors - math.pi
            for side in range(2):
                least = math.inf
                for vertex in range(graph.first_vertex[site], graph.first_vertex[site + 1]):
                    offset = ((2 * side - 1) * (behind[vertex] - middle)) % math.tau
                    if offset < least and not is_inward(graph, vertex):
                        least, bracket[site, sector, side] = offset, vertex
    return bracket


@kernel
def _neighbours(graph: PoseGraph, partner_site: Ints, reduced: Floats, nearest: Ints) -> Ints:
    """The hotspots joined by the edges of least reduced cost, then the nearest ones."""
    neighbours = np.full(nearest.shape, NO_SITE)
    listed_for = np.full(len(graph.points), NO_SITE)
    priced = int(tuning.PRICED_NEIGHBOURS_SHARE * nearest.shape[1])
    for site in range(len(graph.points)):
        first, last, count = graph.first_vertex[site], graph.first_vertex[site + 1], 0
        ranked = partner_site[first:last].ravel()[np.argsort(reduced[first:last].ravel())]
        for source, room in ((ranked, priced), (nearest[site], nearest.shape[1])):
            for other in source:
                if (
                    count < room
                    and 0 <= other < graph.hotspots
                    and other != site
                    and other != graph.mate[site]
                    and listed_for[other] != site
                ):
                    neighbours[site, count], listed_for[other] = other, site
                    count += 1
    return neighbours


@inlined
def continuation(graph: PoseGraph, candidates: Candidates, stop: int, kept: float, side: int) -> tuple[int, float]:
    """One of the two vertices by which a stop with one leg may go on, and the turn to it plus its price."""
    sector = int((kept + math.pi) * ((candidates.bracket.shape[1] - 1) / math.tau))
    vertex = candidates.bracket[min(stop, graph.hotspots + 1), sector, side]
    turn = graph.turn_cost * apart(candidates.behind[vertex], kept) if stop < graph.hotspots else 0.0
    return vertex, turn + candidates.price[vertex]


@inlined
def loose_end(graph: PoseGraph, candidates: Candidates, stop: int, kept: float) -> float:
    """What the LP expects a stop's turn and its share of the missing leg to cost."""
    return min(continuation(graph, candidates, stop, kept, 0)[1], continuation(graph, candidates, stop, kept, 1)[1])
