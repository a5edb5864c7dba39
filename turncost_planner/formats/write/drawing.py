"""Drawing shapes and names on matplotlib's axes. Each call makes one artist, and so one entry in the legend."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from turncost_planner.formats.write.colours import INK, SOLID_EDGE

# With more things of one kind than this, their names would hide the picture.
MOST_LABELS = 40
# The left, bottom, right and top of what is shown, in metres.
Box = tuple[float, float, float, float]


def style_axes(axes: Axes) -> None:
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(colors="#57606a", labelsize=8)
    axes.spines[:].set_color(SOLID_EDGE)


def fill(axes: Axes, shapes: Iterable[shapely.Geometry], **style: Any) -> None:
    parts = _parts(shapes)
    # Holes show only where they wind against their outer ring.
    areas = [orient(part) for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    outlines = [Outline(ring.coords, closed=True) for area in areas for ring in (area.exterior, *area.interiors)]
    outlines += [Outline(part.coords) for part in parts if isinstance(part, shapely.LineString) and not part.is_empty]
    if outlines:
        axes.add_artist(PathPatch(Outline.make_compound_path(*outlines), **style))


def stroke(axes: Axes, shapes: Iterable[shapely.Geometry], **style: Any) -> None:
    points, line = shapely.get_coordinates(_parts(shapes), return_index=True)
    if len(points):
        axes.plot(*with_gaps(points, np.diff(line) == 0).T, **style)


def _parts(shapes: Iterable[shapely.Geometry]) -> NDArray[np.object_]:
    return np.asarray(shapely.get_parts(shapely.get_parts(np.array(list(shapes), dtype=object))))


def with_gaps(points: NDArray[np.float64], are_drawn: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The points of a polyline, with a gap in place of each leg that is not drawn."""
    return np.insert(points, np.flatnonzero(~are_drawn) + 1, np.nan, axis=0)


def annotate(axes: Axes, name: str, shape: shapely.Geometry, colour: str = INK) -> None:
    """Write a name beside the top of a shape."""
    corners = shapely.get_coordinates(shape)
    x, y = corners[corners[:, 1].argmax()]
    style: dict[str, Any] = {"fontsize": 7, "color": colour, "parse_math": False, "zorder": 8}
    axes.annotate(name[:24], (x, y), (6, 6), textcoords="offset points", **style)
