"""The things that a map is made of.

Places are in the mission's metres. Widths and sizes are in typographic points, and do not grow when a map is zoomed.
A layer lies over those of a lower `level`, and one that has a `key` is in the legend under that text.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from turncost_planner.formats.write.colours import INK
from turncost_planner.model.notes import printable

# The left, bottom, right and top of what is shown, in metres.
Box = tuple[float, float, float, float]
# A longer name loses its middle, since the number that tells it from others is often at its end.
_LONGEST_NAME, _KEPT_END = 24, 7


@dataclass(frozen=True, eq=False, kw_only=True)
class MapLayer:
    level: float
    colour: str
    opacity: float = 1.0
    key: str | None = None

    @property
    def is_empty(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class _Shapes(MapLayer):
    shapes: Sequence[shapely.Geometry]
    width: float = 0.6
    dashed: bool = False

    @cached_property
    def parts(self) -> NDArray[np.object_]:
        """The single polygons and lines."""
        parts = shapely.get_parts(shapely.get_parts(np.array(list(self.shapes), dtype=object)))
        return np.asarray(parts[~shapely.is_empty(parts) & (shapely.get_dimensions(parts) > 0)])

    @property
    def is_empty(self) -> bool:
        return not len(self.parts)


@dataclass(frozen=True, eq=False)
class Fill(_Shapes):
    """Polygons. `opacity` is that of the inside. `hatch` is one of matplotlib's, in the colour of the `edge`."""

    edge: str | None = None
    hatch: str | None = None


@dataclass(frozen=True, eq=False)
class Stroke(_Shapes):
    """Lines."""


@dataclass(frozen=True, eq=False)
class Marks(MapLayer):
    """A symbol at each point. `size` is one width or one for each. Darts and arrows point along their `angles`."""

    points: ArrayLike
    symbol: Literal["dot", "star", "cross", "dart", "arrow"] = "dot"
    size: ArrayLike = 4.0
    edge: str | None = None
    width: float = 0.6
    angles: ArrayLike = 0.0

    @cached_property
    def places(self) -> NDArray[np.float64]:
        return np.asarray(self.points, float).reshape(-1, 2)

    @property
    def sizes(self) -> NDArray[np.float64]:
        return np.broadcast_to(np.asarray(self.size, float), len(self.places))

    @property
    def yaws(self) -> NDArray[np.float64]:
        return np.broadcast_to(np.asarray(self.angles, float), len(self.places))

    @property
    def is_empty(self) -> bool:
        return not len(self.places)


@dataclass(frozen=True, eq=False)
class Circles(MapLayer):
    """Discs to scale, each as its x, y and radius."""

    circles: Sequence[tuple[float, float, float]]
    edge_opacity: float = 1.0

    @property
    def is_empty(self) -> bool:
        return not self.circles


@dataclass(frozen=True, eq=False)
class Shading(MapLayer):
    """A raster that lays one colour on with a strength from 0 to 1, bottom row first.

    `corner` is the x, y and yaw of its lower left corner, and `cell` the metres across one cell.
    """

    strengths: NDArray[np.float64] | NDArray[np.bool_]
    corner: Sequence[float]
    cell: float


@dataclass(frozen=True, eq=False)
class Label:
    """Text that stands `beside` a shape: a `name`, a route's `tag` in white on its colour, or a contour's `figure`.

    Where there is no room for all, a lower `rank` comes first. `number` stands in if a font lacks the text's letters.
    """

    text: str
    beside: shapely.Geometry
    colour: str = INK
    style: Literal["name", "tag", "figure"] = "name"
    rank: int = 2
    number: str = ""
    link: str | None = None


def short_name(name: str) -> str:
    """A user's name, cut to fit on a map."""
    name = " ".join(printable(name).split())
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - _KEPT_END - 1]}…{name[-_KEPT_END:]}"


@dataclass
class Scene:
    """Layers and labels. `samples` are layers that are only in the legend, such as one line for all routes."""

    layers: list[MapLayer] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    samples: list[MapLayer] = field(default_factory=list)

    def add(self, *layers: MapLayer) -> None:
        """Add those of the layers that have anything to show."""
        self.layers += [layer for layer in layers if not layer.is_empty]

    @classmethod
    def joined(cls, scenes: Iterable[Scene]) -> Scene:
        whole = cls()
        for scene in scenes:
            whole.layers += scene.layers
            whole.labels += scene.labels
            whole.samples += scene.samples
        return whole
