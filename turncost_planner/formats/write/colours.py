"""The colours of pictures and map layers.

Each hue has one meaning: red is where the drone may not or cannot go, violet stays dry, green is treated, and yellow
is treated for nothing. Routes take none of those hues, and are darker than water, so that no route is mistaken for
a zone, a ditch or the swath. White text can be read on each.
"""

from __future__ import annotations

import colorsys

GROUND, BEYOND_FENCE, INK = "#fbfaf6", "#e9e7e1", "#22272e"
SOLID, SOLID_EDGE = "#c5cad3", "#8b93a1"
LOW, LOW_EDGE = "#f3e7c4", "#c9b072"
WATER, BANK = "#9ccbf0", "#4f9bd8"
NO_FLY, ALERT = "#f6d5d5", "#d1242f"
NO_SPRAY, DRY = "#c9a6f0", "#7a32c9"
SWEPT, TREATED = "#b9e29b", "#3f9c1a"
EARLIER, EARLIER_EDGE = "#a3bba4", "#4a6b4c"
NOT_WORTH_IT, OUT_OF_RANGE = "#8a7f6d", "#8c1220"
OVERSPRAY = "#f2cf1d"
SHADE, CONTOUR, TALL, CORRIDOR = "#c4bfb4", "#8f7f68", "#8c9686", "#e3ecf5"
HOME = "#ffc933"

_FIRST_ROUTES = ("#0b50b8", "#c95f00", "#c9208a", "#007a8a", "#6b4220", "#151b4f", "#85365f")
# Further routes alternate between the blues and the oranges: the first hue of each, and how far they reach.
_ROUTE_HUES = ((0.51, 0.13), (0.065, 0.035))
_GOLDEN_SECTION = 0.381966


def route_colour(index: int) -> str:
    if index < len(_FIRST_ROUTES):
        return _FIRST_ROUTES[index]
    first, span = _ROUTE_HUES[index % 2]
    hue, brightness = first + span * (index * _GOLDEN_SECTION % 1), 0.3 + 0.3 * (index * 0.2929 % 1)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in colorsys.hsv_to_rgb(hue, 0.95, brightness))
