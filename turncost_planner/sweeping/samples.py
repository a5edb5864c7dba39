"""The areas and lines as weighted points, on which the coverage of some legs is quick to estimate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Flags, Floats, Ints, kernel, leaf
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.crowded import smoothed
from turncost_planner.sweeping.figures import legs_of, parts, pieces_of, size_of, thickness

_MOST_ROWS = 100_000
# Columns of a touch, which is a sample near a leg: the two, how far along the leg it comes nearest, their distance,
# and the direction to the sample.
SAMPLE, LEG, ALONG, DISTANCE, EAST, NORTH = range(6)


class Samples(NamedTuple):
    """Points about `spacing` apart, each standing for `size` of its `shape`. They are sorted by row, and then by x."""

    points: Floats
    size: Floats
    shape: Ints
    spacing: float
    south: float
    row_height: float
    row_start: Ints

    def of(self, shapes: Flags) -> Samples:
        """Those of the chosen shapes."""
        kept = shapes[self.shape]
        row_start = np.append(0, np.cumsum(kept))[self.row_start]
        return self._replace(
            points=self.points[kept], size=self.size[kept], shape=self.shape[kept], row_start=row_start
        )


def sample(shapes: list[shapely.Geometry], swath: float) -> Samples:
    spacing = float(
        np.clip(
            math.sqrt(shapely.area(shapes).sum() / tuning.USUAL_SAMPLE_COUNT),
            swath / tuning.FINEST_SAMPLES,
            swath / tuning.COARSEST_SAMPLES,
        )
    )
    points, sizes, owners = [np.zeros((1, 2))], [np.zeros(1)], [np.zeros(1, np.int64)]
    for index, shape in enumerate(shapes):
        for part in parts(shape, shapely.get_dimensions(shape)):
            places, lengths = _spread(_lines_through(part, spacing), spacing)
            points.append(places)
            sizes.append(lengths * size_of(part) / lengths.sum())
            owners.append(np.full(len(places), index))
    # The first is there so that there is one.
    points[0] = points[-1][:1]
    places = np.concatenate(points)
    south, height = float(places[:, 1].min()), max(0.7 * swath, float(np.ptp(places[:, 1])) / _MOST_ROWS)
    rows = ((places[:, 1] - south) / height).astype(np.int64)
    order = np.lexsort((places[:, 0], rows))
    row_start = np.searchsorted(rows[order], np.arange(rows.max() + 2))
    size, owner = np.concatenate(sizes)[order], np.concatenate(owners)[order]
    return Samples(places[order], size, owner, spacing, south, height, row_start)


def _lines_through(part: shapely.Geometry, spacing: float) -> Floats:
    """Legs that stand for a shape: level lines across it, or its outline if it is too thin for that."""
    if part.area and thickness(smoothed(part, 2 * spacing)) > spacing:
        west, south, east, north = part.bounds
        levels = np.arange(south + spacing / 2, north, spacing)
        across = shapely.linestrings([[(west, level), (east, level)] for level in levels])
        lines = parts(shapely.multilinestrings(across).intersection(part), 1)
    else:
        lines = list(shapely.get_rings(part)) or [part]
    return legs_of([shapely.get_coordinates(line) for line in lines])


def _spread(legs: Floats, spacing: float) -> tuple[Floats, Floats]:
    """The middles and the lengths of these legs' pieces, none longer than the spacing."""
    pieces = pieces_of(legs, spacing)[1]
    return pieces.mean(axis=1), np.hypot(*(pieces[:, 1] - pieces[:, 0]).T)


@leaf
def add_touches(
    samples: Samples, leg: int, start: complex, span: complex, radius: float, touches: Floats, count: int
) -> int:
    """List the samples within `radius` of a leg after the first `count` touches, while there is room."""
    bottom, top = min(start.imag, start.imag + span.imag) - radius, max(start.imag, start.imag + span.imag) + radius
    first, last = int((bottom - samples.south) / samples.row_height), int((top - samples.south) / samples.row_height)
    inverse = 1 / max(span.real**2 + span.imag**2, 1e-300)
    for row in range(max(first, 0), min(last + 1, len(samples.row_start) - 1)):
        enter, leave, level = 0.0, 1.0, samples.south + row * samples.row_height - start.imag
        if span.imag != 0:
            enter = min(1.0, max(0.0, (level - radius) / span.imag))
            leave = min(1.0, max(0.0, (level + samples.row_height + radius) / span.imag))
        west = start.real + min(enter * span.real, leave * span.real) - radius
        east = start.real + max(enter * span.real, leave * span.real) + radius
        index, high = samples.row_start[row], samples.row_start[row + 1]
        while index < high:
            middle = (index + high) >> 1
            index, high = (middle + 1, high) if samples.points[middle, 0] < west else (index, middle)
        while index < samples.row_start[row + 1] and samples.points[index, 0] <= east and count < len(touches):
            x, y = samples.points[index, 0] - start.real, samples.points[index, 1] - start.imag
            along = min(max((x * span.real + y * span.imag) * inverse, 0.0), 1.0)
            x, y = x - along * span.real, y - along * span.imag
            if x * x + y * y < radius * radius:
                distance = math.sqrt(x * x + y * y) + 1e-100
                touches[count, SAMPLE], touches[count, LEG] = index, leg
                touches[count, ALONG], touches[count, DISTANCE] = along, distance
                touches[count, EAST], touches[count, NORTH] = x / distance, y / distance
                count += 1
            index += 1
    return count


@kernel
def touches_of(samples: Samples, legs: Floats, radius: float) -> Floats:
    """A touch for each sample within `radius` of each leg."""
    touches = np.empty((2 * len(samples.size) + 1000, 6))
    while True:
        count = 0
        for leg in range(len(legs)):
            start, end = complex(legs[leg, 0, 0], legs[leg, 0, 1]), complex(legs[leg, 1, 0], legs[leg, 1, 1])
            count = add_touches(samples, leg, start, end - start, radius, touches, count)
        if count < len(touches):
            return touches[:count]
        touches = np.empty((2 * count, 6))


def nearest_legs(samples: Samples, legs: Floats, radius: float) -> tuple[Ints, Ints]:
    """For each sample, its nearest leg within the radius or −1, and how many legs are within it."""
    touches = touches_of(samples, legs, radius)
    index, leg = touches[:, [SAMPLE, LEG]].astype(np.int64).T
    least, nearest = np.full(len(samples.size), math.inf), np.full(len(samples.size), -1)
    np.minimum.at(least, index, touches[:, DISTANCE])
    is_nearest = touches[:, DISTANCE] == least[index]
    nearest[index[is_nearest]] = leg[is_nearest]
    return nearest, np.bincount(index, minlength=len(nearest))
