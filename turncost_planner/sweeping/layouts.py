"""The ways to lay passes over a tract: those of a first plan, and leaner ones to try."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import count

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import path_cost
from turncost_planner.model.drone import Drone
from turncost_planner.model.limits import MAX_PASSES
from turncost_planner.model.sweep_size import too_many_passes
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.contours import centre_lines, rings
from turncost_planner.sweeping.figures import legs_of, parts, polylines, thickness
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.lanes import directions, lanes, split_by_direction
from turncost_planner.sweeping.mowing import to_and_fro
from turncost_planner.sweeping.tracts import Tract

Layout = list[Floats]


def first_layouts(ground: Ground, without: Collection[int], checkpoint: Checkpoint) -> list[Layout]:
    """For each tract, passes that give it its coverage but for what lies against an obstacle. Those `without` get none.

    A required tract that is wide, or lies beside earlier swaths, is mown with lean lanes if that measures up. Any other
    gets passes that cover it whole.
    """
    swath, tracts = ground.swath, ground.tracts
    wide = [index for index, tract in enumerate(tracts) if not tract.is_line and not _is_ditch(tract.shape, swath)]
    best = {index: directions(tracts[index].shape, swath)[0] for index in wide}
    count = len(tracts) + sum(math.floor(lane_count) for _, lane_count in best.values())
    if count > MAX_PASSES:
        raise too_many_passes(f"about {count:,} passes", MAX_PASSES, swath * count / MAX_PASSES)
    # Old passes are kept on the tracts `without`, so what the others lack could not be told from what those treat.
    kept_shapes = [shape for index in without for shape in tracts[index].shapes]
    pending = [
        index
        for index, (_, lane_count) in best.items()
        if tracts[index].is_required
        if lane_count >= tuning.LEAST_MOWN_LANES or ground.coverage.is_begun[tracts[index].shapes].any()
        if index not in without and not np.isin(tracts[index].shapes, kept_shapes).any()
    ]
    plain = set(range(len(tracts))) - {*without, *pending}
    layouts = [_full(ground, tract, checkpoint) if index in plain else [] for index, tract in enumerate(tracts)]
    slacks = ground.slacks()
    for share in tuning.MOWING_SLACKS if pending else ():
        for index in pending:
            checkpoint()
            layouts[index] = _mown(
                ground, tracts[index], best[index][0], share * slacks[tracts[index].shapes].min(initial=1)
            )
        required = [
            points for tract, layout in zip(tracts, layouts, strict=True) if tract.is_required for points in layout
        ]
        is_short = ground.coverage.shares(legs_of(required), checkpoint) < ground.needed
        pending = [index for index in pending if is_short[tracts[index].shapes].any()]
    for index in pending:
        layouts[index] = _full(ground, tracts[index], checkpoint)
    return layouts


def _mown(ground: Ground, tract: Tract, angle: float, slack: float) -> Layout:
    def mown(direction: float) -> Layout:
        return to_and_fro(ground, _laid(ground, tract, lanes(tract.shape, direction, ground.swath, slack)), direction)

    contour = ground.slopes.contour_direction(tract.shape)
    return mown(angle) if contour is None else min(mown(angle), mown(contour), key=partial(_rough_cost, ground))


def _full(ground: Ground, tract: Tract, checkpoint: Checkpoint) -> Layout:
    checkpoint()
    passes = plain_passes(tract.shape, ground.swath) if tract.guide is None else polylines(tract.guide)
    contour = None if tract.is_line else ground.slopes.contour_direction(tract.shape)
    if contour is not None and not _is_ditch(tract.shape, ground.swath):
        passes = min(passes, lanes(tract.shape, contour, ground.swath), key=partial(_rough_cost, ground))
    return _laid(ground, tract, passes)


def _laid(ground: Ground, tract: Tract, passes: Layout) -> Layout:
    """The pieces of these passes that may be flown, and are of use."""
    pieces = [piece for points in passes for piece in ground.unfinished(points)]
    return flyable(ground, tract.free, pieces, tuning.SHORTEST)


def _is_ditch(shape: shapely.Geometry, swath: float) -> bool:
    return thickness(shape) < tuning.DITCH * swath


def plain_passes(shape: shapely.Geometry, swath: float) -> Layout:
    """Passes that cover a polygon or a line, as if nothing were in the way."""
    if not shape.area:
        return [shapely.get_coordinates(shape.simplify(tuning.OFF_LINE * swath))]
    angle, lane_count = directions(shape, swath)[0]
    return centre_lines(shape, swath) if _is_ditch(shape, swath) and lane_count > 1 else lanes(shape, angle, swath)


def lean_layouts(ground: Ground, tract: Tract, random: np.random.Generator) -> Iterator[Layout]:
    """Layouts that refining may bring up to the coverage: the likeliest few, and then random ones without end."""
    swath, shape, slack = ground.swath, tract.shape, 1 - ground.mission.coverage
    ranked = directions(shape, swath)
    angles = [angle for angle, lane_count in ranked if lane_count <= tuning.MORE_LANES * ranked[0][1] + 1]
    contour = ground.slopes.contour_direction(shape)

    def laid(passes: Layout) -> Layout:
        return flyable(ground, tract.free, passes, tuning.SHORTEST_LEAN)

    def filled(pieces: Sequence[shapely.Geometry], share: float) -> Layout:
        return [points for piece in pieces for points in _lean_passes(piece, swath, share * slack)]

    def ringed(most: float, closing: float, share: float) -> Layout:
        bank = shape.buffer(closing, 2).buffer(-closing - share * slack * thickness(shape) / 2, 2)
        start = shapely.get_coordinates(shape.exterior.interpolate(random.random(), normalized=True))[0]
        found = [rings(part, swath, most, start) for part in parts(bank, 2)]
        return [points for loops, left in found for points in (*loops, *filled(left, share))]

    first = laid(filled([shape], 0.4))
    is_steep = ground.slopes.cost(legs_of(first)) > tuning.SLOPE_WORTH_AVOIDING * _rough_cost(ground, first)
    # Each waypoint costs an autopilot seconds, and a ring has many. But round a pond's bank only a ring is level.
    may_ring = Drone.of(ground.mission).autopilot is None or thickness(shape) < 2 * swath or is_steep
    is_plump = shape.area > tuning.PLUMP * shape.convex_hull.area and not is_steep
    if is_plump:
        yield first
    pieces = split_by_direction(shape, swath, tuning.MOST_SPLITS)
    likely = [] if is_plump else [first]
    likely += [laid(filled(pieces, 0.3))] if len(pieces) > 1 else []
    if contour is not None:
        likely.append(laid(lanes(shape, contour, swath, 0.4 * slack)))
        angles.insert(1, contour)
    likely += [laid(ringed(math.inf, swath, 0.3))] if may_ring else []
    yield from sorted(filter(None, likely), key=lambda layout: _rough_cost(ground, layout))
    for index in count():
        share, kind = random.uniform(0.01, 1), random.random()
        if may_ring and kind < 0.4:
            yield laid(ringed(random.choice([1, 2, math.inf, math.inf]), swath * 4 ** random.uniform(-1, 2), share))
        elif len(pieces) > 1 and kind > 0.75:
            yield laid(filled(split_by_direction(shape, swath, int(random.integers(tuning.MOST_SPLITS)) + 1), share))
        else:
            angle = angles[random.integers(min(len(angles), 2 + index // 2))]
            yield laid(lanes(shape, angle + random.normal(0, 0.03) * (index % 2), swath, share * slack))


def flyable(ground: Ground, free: shapely.Geometry, passes: Layout, shortest: float) -> Layout:
    """The parts of these passes that lie in `free`, keep the dry zones dry, and are at least `shortest` swaths long."""
    kept = []
    for points in passes:
        line = shapely.LineString(points)
        for piece in [points] if _is_clear(ground, free, line) else polylines(line.intersection(free)):
            piece = piece[np.append(True, np.hypot(*np.diff(piece, axis=0).T) > 1e-6 * ground.swath)]
            is_long = np.hypot(*np.diff(piece, axis=0).T).sum() >= min(
                shortest * ground.swath, max(line.length / 2, tuning.SHORTEST * ground.swath)
            )
            if is_long and ground.may_treat_along(piece):
                kept.append(piece)
    return kept


def _is_clear(ground: Ground, free: shapely.Geometry, line: shapely.Geometry) -> bool:
    """A refined pass may run along the very clearance, just outside the polygon of free space."""
    return bool(free.intersects(line)) and ground.may_treat_along(shapely.get_coordinates(line))


def _rough_cost(ground: Ground, layout: Layout) -> float:
    mission = ground.mission
    turning_round = math.pi * mission.turn_cost + ground.swath * mission.distance_cost
    return sum(path_cost(points, mission) + turning_round for points in layout) + ground.slopes.cost(legs_of(layout))


def _lean_passes(piece: shapely.Geometry, swath: float, slack: float) -> Layout:
    angle, lane_count = directions(piece, swath)[0]
    is_narrow = thickness(piece) < swath and lane_count > 2
    return centre_lines(piece, swath) if is_narrow else lanes(piece, angle, swath, slack)
