"""The layers of a scene as SVG. Only numbers and our own colours go into this markup, never a user's text."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Iterable

import numpy as np
import shapely
from markupsafe import Markup
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageColor

from turncost_planner.formats.write.scene.layers import Box, Circles, Fill, MapLayer, Marks, Shading, Stroke
from turncost_planner.formats.write.scene.symbols import symbol_outline

# CSS pixels to a typographic point. Marks are smaller than in a picture, to suit a phone, and lines are bolder.
MARK_PIXELS, _LINE_PIXELS = 1.2, 1.7
# Places are rounded to between a tenth of this share of the map and the whole of it, and never finer than 1 mm.
_FINENESS = 1 / 20_000
# Hatching would grow as the map is zoomed, so a tint of this strength stands for it.
_HATCH_TINT = 0.8
_SHADES = 16
_LARGEST_DOT = 6.0


class SvgGrid:
    """The whole-numbered coordinates in which a page's maps are written. They keep a large plan's page small."""

    def __init__(self, view: Box):
        longest = max(view[2] - view[0], view[3] - view[1])
        self.unit = max(10.0 ** math.floor(math.log10(longest * _FINENESS)), 0.001)
        self._corner = np.array([view[0], view[3]])

    def places(self, points: ArrayLike) -> NDArray[np.int64]:
        return np.asarray(np.rint((np.asarray(points, float) - self._corner) * (1, -1) / self.unit), np.int64)

    def view_box(self, view: Box) -> str:
        (left, top), (right, bottom) = self.places([(view[0], view[3]), (view[2], view[1])]).tolist()
        return f"{left} {top} {right - left} {bottom - top}"

    def markup(self, layer: MapLayer) -> Markup:
        """A layer's elements. Marks become plain dots, or squares if they are crosses."""
        if isinstance(layer, Shading):
            return self._image(layer)
        if isinstance(layer, Marks):
            return _dots("".join(f"M{x} {y}h0" for x, y in self.places(layer.places).tolist()), layer)
        if isinstance(layer, Circles):
            circles = np.array(layer.circles)
            radii = np.maximum(np.rint(circles[:, 2] / self.unit), 1).astype(int).tolist()
            pairs = zip(self.places(circles[:, :2]).tolist(), radii, strict=True)
            return _path("".join(f"M{x} {y - r}a{r} {r} 0 1 0 .1 0z" for (x, y), r in pairs), layer)
        assert isinstance(layer, (Fill, Stroke))
        return _path("".join(self._outlines(layer.parts)), layer)

    def _outlines(self, parts: NDArray[np.object_]) -> Iterable[str]:
        for part in shapely.simplify(parts, self.unit, preserve_topology=False):
            if isinstance(part, shapely.LineString):
                yield steps_text(self.places(part.coords))
                continue
            # Holes show only where they wind against their outer ring, as they do in a normalised polygon.
            for ring in shapely.get_rings(shapely.get_parts(part.normalize())):
                yield steps_text(self.places(ring.coords)[:-1]) + "z"

    def _image(self, layer: Shading) -> Markup:
        is_sharp = layer.strengths.dtype == bool
        shades = 2 if is_sharp else _SHADES
        image, stream = Image.fromarray(np.rint(layer.strengths * (shades - 1)).astype(np.uint8)), io.BytesIO()
        image.putpalette(list(ImageColor.getrgb(layer.colour)) * shades)
        image.save(stream, "png", transparency=bytes(255 * shade // (shades - 1) for shade in range(shades)))
        (x, y), cell = self.places(layer.corner[:2]).tolist(), layer.cell / self.unit
        placed = f"translate({x} {y}) rotate({-math.degrees(layer.corner[2]):.5f}) scale({cell:.7g} {-cell:.7g})"
        return Markup('<image width="{}" height="{}" transform="{}"{} href="data:image/png;base64,{}"/>').format(
            *image.size,
            placed,
            Markup(' class="sharp"' if is_sharp else ""),
            base64.b64encode(stream.getvalue()).decode(),
        )


def steps_text(points: NDArray[np.int64]) -> str:
    """The data of a path through whole-numbered points."""
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}" + (f"l{steps}" if steps else "")


def symbol_markup(layer: Marks, size: float, yaw: float) -> Markup:
    """One mark about (0, 0), in pixels."""
    turn = complex(math.cos(yaw), math.sin(yaw)) * size * MARK_PIXELS * (1.3 if layer.symbol == "arrow" else 1)
    if layer.symbol == "dot":
        return _path(f"M0 {-abs(turn) / 2:.1f}a{abs(turn) / 2:.1f} {abs(turn) / 2:.1f} 0 1 0 .01 0z", layer)
    corners = symbol_outline(layer.symbol) @ (1, 1j) * turn
    return _path("M" + " ".join(f"{corner.real:.1f} {-corner.imag:.1f}" for corner in corners) + "z", layer)


def sample_markup(layer: MapLayer, as_dots: bool) -> Markup:
    """A layer's entry in the legend, about (0, 0) and at most 24 by 16 pixels."""
    if isinstance(layer, Marks):
        size = float(np.clip(np.max(layer.size), 6, 12))
        return _dots("M0 0h0", layer, size) if as_dots else symbol_markup(layer, size, 0)
    return _path("M-11 0h22" if isinstance(layer, Stroke) else "M-10-6h20v12h-20z", layer)


def _path(data: str, layer: MapLayer) -> Markup:
    style: dict[str, object] = {"fill": layer.colour, "fill-opacity": round(layer.opacity, 3)}
    if isinstance(layer, Stroke):
        style = {"fill": "none", "stroke": layer.colour}
    elif isinstance(layer, Circles):
        style |= {"stroke": layer.colour, "stroke-opacity": round(layer.edge_opacity, 3)}
    elif isinstance(layer, (Fill, Marks)) and layer.edge:
        style["stroke"] = layer.edge
    if isinstance(layer, Fill) and layer.hatch and not layer.opacity:
        style["fill-opacity"] = _HATCH_TINT
    if isinstance(layer, Stroke):
        style |= _growing_width(layer.width * _LINE_PIXELS)
    elif isinstance(layer, (Fill, Marks)) and layer.edge:
        is_line = isinstance(layer, Fill) or layer.symbol == "arrow"
        style["stroke-width"] = round(layer.width * (_LINE_PIXELS if is_line else MARK_PIXELS), 2)
    if isinstance(layer, (Fill, Stroke)) and layer.dashed:
        style["stroke-dasharray"] = "6 4"
    return _element(data, {name: value for name, value in style.items() if (name, value) != ("fill-opacity", 1)})


def _dots(data: str, layer: Marks, size: float | None = None) -> Markup:
    """Lines of no length, of which only the caps show. Those keep their size when the map is zoomed."""
    size = (size or float(np.median(layer.sizes))) * MARK_PIXELS
    # A dot fills much more of its width than a dart does.
    size = min(0.7 * size, _LARGEST_DOT) if layer.symbol == "dart" else size
    cap = "square" if layer.symbol == "cross" else "round"
    colour = layer.edge if layer.colour == "#ffffff" else layer.colour
    return _element(data, {"stroke": colour, "stroke-linecap": cap, **_growing_width(size)})


def _growing_width(pixels: float) -> dict[str, object]:
    """A width that the page makes a little less on a small map, and a little more on a zoomed one."""
    return {"style": f"stroke-width:calc({pixels:.2f}px*var(--boldness,1))"}


def _element(data: str, style: dict[str, object]) -> Markup:
    attributes = Markup("").join(Markup(' {}="{}"').format(*pair) for pair in style.items())
    return Markup('<path d="{}"{}/>').format(data, attributes)
