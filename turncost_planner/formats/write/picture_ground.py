"""The part of the picture that shows the terrain: its relief and contours, tall things, and unknown ground."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap, to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.drawing import Box
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Mission

_Floats = NDArray[np.float64]
# The relief is read at about its cells' spacing, but at no fewer and no more places than this across the picture.
_FEWEST_SAMPLES, _MOST_SAMPLES = 60, 600
_MOST_CONTOURS = 22
# Metres. Contours any closer would show only the noise of a survey.
_CLOSEST_CONTOURS = 0.25
# Gentle ground is shaded as if its steeper parts had this slope, so that its shape shows.
_SHADED_SLOPE = 0.7


def draw_ground(axes: Axes, mission: Mission, view: Box) -> None:
    """Draw the terrain beneath all else. The relief is that of the surface, if there is one, so that trees show."""
    assert mission.terrain is not None
    shaded = mission.surface or mission.terrain
    _draw_relief(axes, shaded, *_samples(view, shaded.resolution))
    (xs, ys, points), corridor = _samples(view, 0), Corridor(mission)
    _draw_contours(axes, xs, ys, corridor.ground_at(points).reshape(len(ys), -1))
    if mission.surface is not None:
        is_tall = ~corridor.may_work_at(points)
        _draw_region(axes, xs, ys, is_tall, "too tall to work over", fc=to_rgba(colours.TALL, 0.55), ec="none")
    style = {"fc": colours.BEYOND_FENCE, "ec": colours.SOLID_EDGE, "hatch": "xxx", "lw": 0.5}
    _draw_region(axes, xs, ys, np.isnan(corridor.floor_at(points)), "no height known", **style)


def _draw_region(axes: Axes, xs: _Floats, ys: _Floats, is_in: NDArray[np.bool_], label: str, **style: Any) -> None:
    """Fill the part of the lattice whose points are in a region, if any of that is in view."""
    grid = is_in.reshape(len(ys), -1)
    if grid[1:-1, 1:-1].any():
        parts = contour_generator(xs, ys, grid.astype(float), fill_type="OuterCode").filled(0.5, 2)
        outline = Outline.make_compound_path(*map(Outline, *parts))
        axes.add_artist(PathPatch(outline, zorder=0.5, label=label, **style))


def _samples(view: Box, spacing: float) -> tuple[_Floats, _Floats, _Floats]:
    """The xs and ys of a lattice that reaches just past the view, and its points row by row."""
    left, bottom, right, top = view
    longest = max(right - left, top - bottom)
    step = float(np.clip(spacing, longest / _MOST_SAMPLES, longest / _FEWEST_SAMPLES))
    xs, ys = np.arange(left - step, right + 2 * step, step), np.arange(bottom - step, top + 2 * step, step)
    return xs, ys, np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def _draw_relief(axes: Axes, height_map: HeightMap, xs: _Floats, ys: _Floats, points: _Floats) -> None:
    """Shade the slopes as lit from the north-west."""
    step = xs[1] - xs[0]
    north, east = np.nan_to_num(np.gradient(height_map.heights_at(points).reshape(len(ys), -1), step))
    slopes = np.hypot(east, north)
    steep = float(np.percentile(slopes[slopes > 0], 90)) if slopes.any() else 0.0
    stretch = _SHADED_SLOPE / max(steep, 0.1)
    normals = np.dstack([-stretch * east, -stretch * north, np.ones_like(east)])
    light = normals @ LightSource(315, 45).direction / np.linalg.norm(normals, axis=2)
    shades = LinearSegmentedColormap.from_list("relief", [colours.SHADE, colours.GROUND])
    extent = (xs[0] - step / 2, xs[-1] + step / 2, ys[0] - step / 2, ys[-1] + step / 2)
    axes.imshow(light, shades, vmin=0, vmax=0.9, origin="lower", extent=extent, interpolation="bicubic", zorder=-1)


def _draw_contours(axes: Axes, xs: _Floats, ys: _Floats, ground: _Floats) -> None:
    known = ground[~np.isnan(ground)]
    if not len(known) or np.ptp(known) < _CLOSEST_CONTOURS:
        return
    low, high = known.min(), known.max()
    ticks = MaxNLocator(_MOST_CONTOURS, steps=[1, 2, 5, 10]).tick_values(low, high)
    spacing = max(float(ticks[1] - ticks[0]), _CLOSEST_CONTOURS)
    levels = spacing * np.arange(math.floor(low / spacing) + 1, math.ceil(high / spacing))
    if len(levels):
        style: dict[str, Any] = {"colors": colours.CONTOUR, "linewidths": 0.45, "linestyles": "solid", "zorder": 0.75}
        contours = axes.contour(xs, ys, ground, levels, **style)
        for label in axes.clabel(contours, levels[::2], fmt="%.6g", fontsize=6.5, inline=False):
            label.set(zorder=0.75, clip_on=True)
        axes.plot([], [], color=colours.CONTOUR, lw=0.6, label=f"ground, every {spacing:g} m")
