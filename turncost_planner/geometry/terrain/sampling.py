"""Reads a height map along a polyline, at so many places that nothing between them is missed.

Along a straight leg, bilinear ground is a parabola within each cell. With a sample wherever the leg enters a cell, the
height in the middle between two samples therefore gives the whole curve.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from turncost_planner.geometry.terrain import tuning
from turncost_planner.kernels.compiling import Floats, Ints
from turncost_planner.model.cost import SAME_PLACE
from turncost_planner.model.height_map import HeightMap, cells_at

# Metres within which two samples count as one.
SAME_SAMPLE = 1e-4


class Polyline:
    """Points in the plane, joined by straight legs. `distances` says how far along it each of them lies."""

    def __init__(self, points: ArrayLike):
        self.points = np.asarray(points, dtype=float).reshape(-1, 2)
        lengths = np.hypot(*np.diff(self.points, axis=0).T)
        self.distances = np.append(0.0, np.cumsum(np.where(lengths > SAME_PLACE, lengths, 0.0)))

    def at(self, distances: Floats) -> Floats:
        return np.column_stack([np.interp(distances, self.distances, axis) for axis in self.points.T])


def samples_along(line: Polyline, maps: Sequence[HeightMap], most_bulge: float, wanted: ArrayLike = ()) -> Floats:
    """Distances along the line, between which no map bulges more than `most_bulge` from straight.

    The line's own points and the `wanted` distances are among them.
    """
    steps = np.arange(0, line.distances[-1], tuning.SAMPLE_STEP) if maps else ()
    samples = np.unique(np.concatenate([line.distances, steps, np.ravel(wanted)]))
    crossings = [_cell_crossings(samples, cells_at(each, line.at(samples))) for each in maps]
    samples = _without_twins(np.unique(np.concatenate([samples, *crossings])), line.distances)
    worst = np.zeros(len(samples) - 1)
    for each in maps:
        worst = np.fmax(worst, np.abs(_read(line, each, samples)[1]))
    parts = np.ceil(np.sqrt(worst / most_bulge)).clip(1).astype(np.int64)
    gap, part = _counted(parts)
    return np.append(samples[gap] + np.diff(samples)[gap] * part / parts[gap], samples[-1])


def envelope(line: Polyline, height_map: HeightMap, samples: Floats) -> tuple[Floats, Floats, Floats]:
    """The heights at the samples, with lower and higher ones. Joined straight, those two enclose the whole curve."""
    heights, bulges = _read(line, height_map, samples)
    beside = np.array([np.append(0.0, bulges), np.append(bulges, 0.0)])
    return heights + np.minimum(beside.min(axis=0), 0), heights, heights + np.maximum(beside.max(axis=0), 0)


def _read(line: Polyline, height_map: HeightMap, samples: Floats) -> tuple[Floats, Floats]:
    """The height at each sample, and by how much the middle of each gap lies above straight."""
    heights = height_map.heights_at(line.at(samples))
    middles = height_map.heights_at(line.at((samples[:-1] + samples[1:]) / 2))
    return heights, middles - (heights[:-1] + heights[1:]) / 2


def _cell_crossings(samples: Floats, cells: Floats) -> Floats:
    """The distances at which the column or the row is a whole number."""
    found = []
    for axis in cells.T:
        whole = np.floor(axis).astype(np.int64)
        gap, number = _counted(np.abs(np.diff(whole)))
        crossed = np.minimum(whole[gap], whole[gap + 1]) + 1 + number
        found.append(samples[gap] + np.diff(samples)[gap] * (crossed - axis[gap]) / np.diff(axis)[gap])
    return np.concatenate(found).clip(0, samples[-1])


def _without_twins(samples: Floats, kept: Floats) -> Floats:
    is_kept, is_apart = np.isin(samples, kept), np.diff(samples) > SAME_SAMPLE
    is_before_kept = np.append(is_kept[1:] & ~is_apart, False)
    return samples[is_kept | (np.append(True, is_apart) & ~is_before_kept)]


def _counted(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it the numbers from 0 up to that count."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
