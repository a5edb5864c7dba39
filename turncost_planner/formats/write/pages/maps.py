"""The maps of a page. What several of them show alike is written once.

A map is an SVG in the site's coordinates. Marks and labels lie over it at percentages, so that they keep their size.
"""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from turncost_planner.formats.write.labels import wind_text
from turncost_planner.formats.write.pages.svg import MARK_PIXELS, SvgGrid, sample_markup, symbol_markup
from turncost_planner.formats.write.scene.label_placing import place_labels
from turncost_planner.formats.write.scene.layers import Box, Label, MapLayer, Marks, Scene
from turncost_planner.formats.write.scene.ticks import round_step
from turncost_planner.model.mission import Mission

# The short side of a map's view should be about this share of the long one, or more, to suit a phone.
SQUARENESS = 0.7
# Pixels across the narrowest map, as in page.css, and across one on a small phone.
_NARROWEST, _SMALL_PHONE = 260, 320
# A map can be zoomed until it shows this many metres across, and at least this many times.
_CLOSEST, _LEAST_ZOOM = 10.0, 4.0
# On a page with more marks than this, hotspots are plain dots.
_MOST_SYMBOLS = 2500
# In pixels, as in page.css: the size of each style's letters, its height, and its padding on both sides together.
_LABEL_SIZES = {"name": (13, 17, 6), "tag": (15, 24, 14), "figure": (11, 13, 2)}
_NARROW_LETTERS, _WIDE_LETTERS = " .,:;'|!iIjlftr()-·", "mwMW@%…"


class PageMap(NamedTuple):
    """A scene to show. The `description` is for those who cannot see it, and the `mission` gives the wind."""

    scene: Scene
    view: Box
    description: str
    mission: Mission


class PaintedMap(NamedTuple):
    """What the `site_map` macro needs. A label comes with its CSS, and the wind with its arrow's degrees."""

    description: str
    view_box: str
    metres: float
    aspect: float
    most_zoom: float
    shapes: list[Markup]
    symbols: list[Markup]
    labels: list[tuple[Label, str]]
    legend: list[tuple[Markup, str]]
    bar_metres: float
    wind: tuple[str, float] | None


def paint_maps(maps: Sequence[PageMap]) -> tuple[list[PaintedMap], list[Markup]]:
    """The maps, and the definitions that they refer to. The first map should be the widest."""
    if not maps:
        return [], []
    painter = _Painter(maps)
    return [painter.paint(each) for each in maps], painter.definitions


class _Painter:
    def __init__(self, maps: Sequence[PageMap]):
        self._grid = SvgGrid(maps[0].view)
        layers = [layer for each in maps for layer in each.scene.layers]
        self._is_dense = sum(len(layer.places) for layer in layers if isinstance(layer, Marks)) > _MOST_SYMBOLS
        shared = [layer for layer, count in Counter(layers).items() if count > 1 and not self._has_symbols(layer)]
        self._references = {layer: Markup('<use href="#layer-{}"/>').format(n) for n, layer in enumerate(shared)}
        self.definitions = [
            Markup('<g id="layer-{}">{}</g>').format(n, self._grid.markup(layer)) for n, layer in enumerate(shared)
        ]

    def paint(self, page_map: PageMap) -> PaintedMap:
        scene, view, description, mission = page_map
        layers, metres = sorted(scene.layers, key=lambda layer: layer.level), view[2] - view[0]
        most_zoom = max(metres / _CLOSEST, _LEAST_ZOOM)
        shapes = [layer for layer in layers if not self._has_symbols(layer)]
        keys = {layer.key: layer for layer in (*scene.layers, *scene.samples) if layer.key}
        return PaintedMap(
            description,
            self._grid.view_box(view),
            metres,
            metres / (view[3] - view[1]),
            most_zoom,
            [self._references.get(layer) or self._grid.markup(layer) for layer in shapes],
            [symbol for layer in layers if self._has_symbols(layer) for symbol in _symbols(layer, view)],
            list(_labels(scene, view, most_zoom)),
            [(sample_markup(layer, not self._has_symbols(layer)), key) for key, layer in keys.items()],
            round_step(metres / 10),
            _wind(mission),
        )

    def _has_symbols(self, layer: MapLayer) -> bool:
        return isinstance(layer, Marks) and (not self._is_dense or layer.symbol in ("star", "arrow"))


def _percentages(places: NDArray[np.float64], view: Box) -> NDArray[np.float64]:
    left, bottom, right, top = view
    return np.asarray(100 * (places - (left, top)) / (right - left, bottom - top))


def _symbols(layer: MapLayer, view: Box) -> Iterator[Markup]:
    assert isinstance(layer, Marks)
    for (x, y), size, yaw in zip(_percentages(layer.places, view), layer.sizes, layer.yaws, strict=True):
        if 0 <= x <= 100 and 0 <= y <= 100:
            yield Markup('<svg x="{:.3f}%" y="{:.3f}%">{}</svg>').format(x, y, symbol_markup(layer, size, yaw))


def _labels(scene: Scene, view: Box, most_zoom: float) -> Iterator[tuple[Label, str]]:
    """Each label with its place, its width, and the width of the whole map from which there is room for it."""
    metres = view[2] - view[0]
    scales = _NARROWEST / metres, _SMALL_PHONE * most_zoom / metres
    for label, anchor, offset, size, least_scale in place_labels(scene, view, _label_size, scales, MARK_PIXELS):
        x, y = _percentages(anchor, view)
        place = f"left:{x:.3f}%;top:{y:.3f}%;margin:{-offset[1] - size[1]:.1f}px 0 0 {offset[0]:.1f}px"
        yield label, f"{place};--width:{size[0]:.0f}px;--from:{least_scale * metres - 1:.0f}px;--colour:{label.colour}"


def _label_size(label: Label) -> tuple[float, float]:
    """Room for a label in any usual font. The page cuts off one that is wider still."""
    letters, height, padding = _LABEL_SIZES[label.style]
    return max(math.ceil(letters * sum(map(_ems, label.text)) + padding), height), height


def _ems(letter: str) -> float:
    if letter in _WIDE_LETTERS or unicodedata.east_asian_width(letter) in ("W", "F"):
        return 1.1
    if letter in _NARROW_LETTERS:
        return 0.5
    return 0.73 if letter.islower() or letter.isdigit() else 0.86


def _wind(mission: Mission) -> tuple[str, float] | None:
    if not mission.drift:
        return None
    # Imported late, since it loads numba.
    from turncost_planner.sweeping.wind import Wind

    return wind_text(mission), Wind.of(mission).source + 180
