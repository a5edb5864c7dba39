"""A route from the side, as charts for its sheet."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.pages.svg import steps_text
from turncost_planner.formats.write.route_heights import ShownHeights, has_heights
from turncost_planner.formats.write.scene.ticks import round_step
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route

_Floats = NDArray[np.float64]
# A chart's paths are in a square of this many units, which the page stretches.
_UNITS = 1000
# A line of more points is thinned to its lowest and highest in each of half as many columns.
_MOST_POINTS = 1000


class Chart(NamedTuple):
    """Heights over the distance flown. A tick is a percentage from the left or from the top, and its text.

    `areas` are filled from the bottom, each as its path and colour. `treating` and `visits` are paths along the bottom.
    """

    caption: str
    flight: str
    areas: list[tuple[str, str]]
    treating: str
    visits: str
    height_ticks: list[tuple[float, str]]
    distance_ticks: list[tuple[float, str]]


def profile_charts(plan: Plan, mission: Mission, count: int) -> list[list[Chart]]:
    """The charts of the first `count` routes: the height above the take-off, and over a terrain that above the ground.

    On a hillside a few metres cannot be seen in the first, which is why there is the second.
    """
    above = f"Height above {'home' if mission.home else 'the take-off'}"
    if not has_heights(plan):
        return [[_level_chart(route, mission.altitude, above)] for route in plan.routes[:count]]
    heights, charts = ShownHeights(plan, mission), []
    for route, profile in zip(plan.routes[:count], heights.profiles, strict=False):
        base = heights.datum if mission.home else profile.ground[0]
        tops = [] if profile.tops is None else [(profile.tops, colours.TALL)]
        solids = [(line - base, colour) for line, colour in (*tops, (profile.ground, colours.SHADE))]
        along = profile.distances, profile.distances[profile.of_pose]
        charts.append([_chart(above, route, *along, profile.flight - base, solids if heights.has_ground else [])])
        if heights.has_ground:
            solids = [(line - profile.ground, colour) for line, colour in tops]
            charts[-1].append(_chart("Height above the ground", route, *along, profile.above_ground, solids))
    return charts


def _level_chart(route: Route, altitude: float, caption: str) -> Chart:
    steps = np.diff([(pose.x, pose.y) for pose in route.poses], axis=0)
    of_poses = np.append(0, np.hypot(*steps.T).cumsum())
    return _chart(caption, route, of_poses[[0, -1]], of_poses, np.full(2, altitude), [])


def _chart(
    caption: str,
    route: Route,
    distances: _Floats,
    of_poses: _Floats,
    flight: _Floats,
    solids: list[tuple[_Floats, str]],
) -> Chart:
    """`flight` and the `solids` are heights at the `distances`, and `of_poses` is the distance at each pose."""
    every = np.concatenate([[0], flight, *(line for line, _ in solids)])
    low, high, length = float(np.nanmin(every)), float(np.nanmax(every)), float(distances[-1]) or 1.0
    span = high - low or 1.0
    low, high = low - (0.08 * span if solids and low < 0 else 0), high + 0.15 * span
    across = _UNITS * distances / length

    def placed(heights: _Floats) -> NDArray[np.int64]:
        return _thinned(across, _UNITS * (high - np.nan_to_num(heights, nan=low)) / (high - low))

    at_poses = np.rint(_UNITS * of_poses / length).astype(int)
    treats = np.array([pose.treating for pose in route.poses[:-1]], bool)
    runs = np.unique(at_poses[np.flatnonzero(np.diff(treats, prepend=False, append=False))].reshape(-1, 2), axis=0)
    is_visit = np.array([pose.hotspot is not None for pose in route.poses])
    unit, metres = ("km", 1000) if length > 2000 else ("m", 1)
    lowest, highest = (f"{value:,.1f}".removesuffix(".0") for value in (np.nanmin(flight), np.nanmax(flight)))
    return Chart(
        f"{caption}: {lowest} m" if lowest == highest else f"{caption}: {lowest} to {highest} m",
        steps_text(placed(flight)),
        [(f"{steps_text(placed(line))}V{_UNITS}H0z", colour) for line, colour in solids],
        "".join(f"M{first} {_UNITS}h{max(last - first, 1)}" for first, last in runs.tolist()),
        "".join(f"M{x} {_UNITS}v-90" for x in np.unique(at_poses[is_visit]).tolist()) if is_visit.sum() <= 100 else "",
        [(100 * (high - value) / (high - low), text) for value, text in _ticks(low, high, 3)],
        [(100 * value * metres / length, f"{text} {unit}") for value, text in _ticks(0, 0.93 * length / metres, 4)],
    )


def _ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    step = round_step((high - low) / most)
    values = (step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(value, f"{value:,.10g}") for value in values]


def _thinned(xs: _Floats, ys: _Floats) -> NDArray[np.int64]:
    """A line with few whole-numbered points, which keeps every peak and dip that can be seen."""
    if len(xs) > _MOST_POINTS:
        starts = np.unique(np.searchsorted(xs, np.linspace(0, xs[-1], _MOST_POINTS // 2, endpoint=False)))
        groups = np.split(np.arange(len(xs)), starts[1:])
        kept = np.unique(
            [0, len(xs) - 1, *(group[pick(ys[group])] for group in groups for pick in (np.argmin, np.argmax))]
        )
        xs, ys = xs[kept], ys[kept]
    points = np.column_stack([xs, ys])
    line = shapely.LineString(points if len(points) > 1 else [points[0]] * 2).simplify(1, preserve_topology=False)
    return np.asarray(np.rint(shapely.get_coordinates(line)), np.int64)
