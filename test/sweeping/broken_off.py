"""Flights that are broken off, as a GPS logs them, and what they treat together with a plan of the rest."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from acceptance.validity import downwind, enclosed, treating_legs
from scipy.ndimage import gaussian_filter1d

from turncost_planner import Line

STEP = 0.5


def flown_tracks(mission, plan, wander, share, random):
    """Where the spray of the plan's first `share` lands, if the drone strays by `wander` metres in each direction."""
    legs = downwind(mission, treating_legs(plan))
    run_numbers = np.cumsum([0, *(one.coords[1] != other.coords[0] for one, other in pairwise(legs))])
    left, tracks = share * shapely.length(legs).sum(), []
    for _, run in groupby(zip(run_numbers, legs, strict=False), lambda pair: pair[0]):
        line = shapely.LineString([point for _, leg in run for point in leg.coords])
        stations = np.linspace(0, min(line.length, left), 2 + int(min(line.length, left) / STEP))
        # The error changes over about ten metres of flight.
        errors = gaussian_filter1d(random.normal(size=(len(stations) + 200, 2)), 5 / STEP, axis=0)[100:-100]
        errors *= wander * math.sqrt(2 * math.sqrt(math.pi) * 5 / STEP)
        points = shapely.get_coordinates(shapely.line_interpolate_point(line, stations)) + errors
        tracks.append(Line(list(shapely.LineString(points).simplify(0.02).coords)))
        if (left := left - line.length) <= 0.01:
            break
    return tracks


class Together(NamedTuple):
    """Shares of what the whole plan treats of the areas and lines. A line counts as a strip a swath wide."""

    treated: float
    twice: float


def together(mission, plan, tracks, rest):
    shapes = [*map(enclosed, mission.areas), *(shapely.LineString(line.points) for line in mission.lines)]
    flown = [shapely.LineString(leg) for track in tracks for leg in pairwise(track.points)]
    planned, first, second = (
        shapely.union_all(shapely.buffer(legs, mission.swath / 2, quad_segs=8))
        for legs in (downwind(mission, treating_legs(plan)), flown, downwind(mission, treating_legs(rest)))
    )

    def size(wet):
        return sum((shape & wet).area if shape.area else (shape & wet).length * mission.swath for shape in shapes)

    # What is wet twice counts on the bank too.
    return Together(size(first | second) / size(planned), (first & second).area / size(planned))
