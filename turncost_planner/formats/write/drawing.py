"""Drawing a scene with matplotlib. It needs no display and leaves pyplot's state alone."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from turncost_planner.formats.write.colours import GROUND, INK, SOLID_EDGE
from turncost_planner.formats.write.glyphs import legible
from turncost_planner.formats.write.scene.label_placing import place_labels
from turncost_planner.formats.write.scene.layers import (
    Box,
    Circles,
    Fill,
    Label,
    MapLayer,
    Marks,
    Scene,
    Shading,
    Stroke,
)
from turncost_planner.formats.write.scene.symbols import symbol_outline

_LONG_SIDE_INCHES = 9.0
_DASHES = (0, (4, 2.3))
_FONTS = {
    "name": FontProperties(size=7.5),
    "tag": FontProperties(size=7.5, weight="bold"),
    "figure": FontProperties(size=6.5),
}
# Points round the text of a label, on which nothing else is drawn.
_PADDING = 1.5


def draw_scene(scene: Scene, view: Box, title: str) -> tuple[Figure, Axes]:
    """A figure of a scene, in metres. Whatever is then drawn on the axes with a label joins the legend."""
    left, bottom, right, top = view
    inches = _LONG_SIDE_INCHES / max(right - left, top - bottom)
    figure = Figure(figsize=((right - left) * inches, (top - bottom) * inches), dpi=150)
    axes, keys = figure.add_axes((0, 0, 1, 1), facecolor=GROUND), set()
    for layer in (*scene.layers, *scene.samples):
        _draw_layer(axes, layer, {"zorder": layer.level, "label": None if layer.key in keys else layer.key})
        keys.add(layer.key)
    _draw_labels(axes, scene, view, 72 * inches)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="east (m)", ylabel="north (m)")
    style_axes(axes)
    axes.set_title(title, loc="left", fontsize=10.5, color=INK, parse_math=False)
    return figure, axes


def style_axes(axes: Axes) -> None:
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(colors="#57606a", labelsize=8)
    axes.spines[:].set_color(SOLID_EDGE)


def with_gaps(points: NDArray[np.float64], are_drawn: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The points of a polyline, with a gap in place of each leg that is not drawn."""
    return np.insert(points, np.flatnonzero(~are_drawn) + 1, np.nan, axis=0)


def _draw_layer(axes: Axes, layer: MapLayer, style: dict[str, Any]) -> None:
    colour = to_rgba(layer.colour, layer.opacity)
    if isinstance(layer, (Fill, Stroke)):
        style |= {"lw": layer.width, "ls": _DASHES if layer.dashed else "-"}
    if isinstance(layer, Fill):
        axes.add_artist(PathPatch(_outline(layer), fc=colour, ec=layer.edge or "none", hatch=layer.hatch, **style))
    elif isinstance(layer, Stroke):
        points, line = shapely.get_coordinates(layer.parts, return_index=True)
        axes.plot(*with_gaps(points, np.diff(line) == 0).T, color=colour, solid_joinstyle="round", **style)
    elif isinstance(layer, Marks):
        _draw_marks(axes, layer, style)
    elif isinstance(layer, Circles):
        centres, widths = np.array(layer.circles)[:, :2], 2 * np.array(layer.circles)[:, 2]
        style |= {"fc": colour, "ec": to_rgba(layer.colour, layer.edge_opacity), "lw": 0.5, "units": "xy"}
        discs = EllipseCollection(widths, widths, 0, offsets=centres, offset_transform=axes.transData, **style)
        axes.add_collection(discs, autolim=False)
    elif isinstance(layer, Shading):
        _draw_shading(axes, layer, style["label"])


def _outline(layer: Fill) -> Outline:
    # Holes show only where they wind against their outer ring.
    areas = [orient(part) for part in layer.parts if isinstance(part, shapely.Polygon)]
    outlines = [Outline(ring.coords, closed=True) for area in areas for ring in (area.exterior, *area.interiors)]
    outlines += [Outline(part.coords) for part in layer.parts if isinstance(part, shapely.LineString)]
    return Outline.make_compound_path(*outlines)


def _draw_marks(axes: Axes, layer: Marks, style: dict[str, Any]) -> None:
    corners = symbol_outline(layer.symbol)
    outline = Outline(np.vstack([corners, corners[:1]]), closed=True)
    style |= {"fc": to_rgba(layer.colour, layer.opacity), "ec": layer.edge or "none", "lw": layer.width}
    marks = axes.scatter(layer.places[:, 0], layer.places[:, 1], np.square(layer.size), joinstyle="round", **style)
    turned = [outline.transformed(Affine2D().rotate(yaw)) for yaw in layer.yaws] if layer.yaws.any() else [outline]
    marks.set_paths(turned)


def _draw_shading(axes: Axes, layer: Shading, key: str | None) -> None:
    height, width = np.array(layer.strengths.shape) * layer.cell
    placed = Affine2D().rotate(layer.corner[2]).translate(*layer.corner[:2]) + axes.transData
    shades = LinearSegmentedColormap.from_list("shading", [to_rgba(layer.colour, 0), to_rgba(layer.colour)])
    style: dict[str, Any] = {"origin": "lower", "extent": (0, width, 0, height), "zorder": layer.level}
    smoothing = None if layer.strengths.dtype == bool else "bicubic"
    axes.imshow(layer.strengths, shades, vmin=0, vmax=1, transform=placed, interpolation=smoothing, **style)
    if key is not None:
        axes.fill([], [], fc=layer.colour, label=key)


def _draw_labels(axes: Axes, scene: Scene, view: Box, scale: float) -> None:
    """`scale` is the points that one metre takes."""
    labels = [replace(label, text=legible(label.text, label.number)) for label in scene.labels]
    for label, anchor, offset, size, _ in place_labels(replace(scene, labels=labels), view, _size, (scale, scale), 1):
        font, is_tag = _FONTS[label.style], label.style == "tag"
        ground = to_rgba(label.colour) if is_tag else to_rgba("white", 0.5 if label.style == "figure" else 0.85)
        axes.annotate(
            label.text,
            tuple(anchor),
            tuple(offset + size / 2),
            textcoords="offset points",
            ha="center",
            va="center",
            color="white" if is_tag else label.colour,
            fontproperties=font,
            bbox={"boxstyle": f"round,pad={_PADDING / font.get_size()}", "fc": ground, "lw": 0},
            parse_math=False,
            zorder=0.76 if label.style == "figure" else 8,
        )


def _size(label: Label) -> tuple[float, float]:
    font = _FONTS[label.style]
    width, height, _ = text_to_path.get_text_width_height_descent(label.text, font, ismath=False)
    # Hinting widens small text a little.
    return 1.03 * width + 2 * _PADDING, max(height, 1.1 * font.get_size()) + 2 * _PADDING
