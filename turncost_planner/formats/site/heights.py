"""The height of an obstacle, from the properties that OpenStreetMap and GIS files give it. Doubt means higher."""

from __future__ import annotations

import math
import re
from collections import Counter
from functools import lru_cache
from typing import Any

from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import plain_name

# More than the 3 m that map renderers take, since a low guess is a collision.
LEVEL_HEIGHT = 3.5
_LOWEST_LEVEL = 2.0
_FOOT = 0.3048
# By plain name. A shapefile cuts names to ten characters.
_HEIGHTS = {"height": 1.0, "buildingheight": 1.0, "buildingh": 1.0, "heightm": 1.0, "heightft": _FOOT}
_LEVELS = ("buildinglevels", "buildingl")
_KEYS = {*_HEIGHTS, *_LEVELS, "building", "manmade", "roofheight", "rooflevels", "roofshape"}
# One level of these says nothing of their height.
_HALLS = re.compile(
    r"church|cathedral|chapel|mosque|temple|synagogue|religious|tower|silo|tank|stadium|grandstand|hall|hangar"
    r"|industrial|manufacture|warehouse|barn"
)
_NUMBER = r"(\d{1,4}(?:[.,]\d{1,20})?)"
_METRES = re.compile(rf"{_NUMBER} ?(m|met(?:er|re)s?)?")
_FEET = re.compile(rf"{_NUMBER} ?(?:'|ft|feet|foot)(?: ?{_NUMBER} ?(?:\"|in))?")


def height_of(properties: dict[str, Any], tally: Counter[str]) -> float:
    """The height in metres. An unknown one is infinite, so that the obstacle is never flown over.

    `tally` counts how each height was found, so that the user can be told of those `estimated` or `unreadable`.
    """
    tags = tuple((key, str(value)) for name, value in properties.items() if (key := plain_name(name)) in _KEYS)
    height, kind = _height(tags)
    tally[kind] += 1
    return height


# A town has few different heights.
@lru_cache(maxsize=4096)
def _height(pairs: tuple[tuple[str, str], ...]) -> tuple[float, str]:
    tags = {key: value for key, value in pairs if not is_blank(value)}
    heights = [_metres(tags[name], unit) for name, unit in _HEIGHTS.items() if name in tags]
    counts = [_metres(tags[name]) for name in _LEVELS if name in tags]
    if None in (heights or counts):
        return math.inf, "unreadable"
    stated, levels = max(filter(None, heights), default=None), max(filter(None, counts), default=0)
    if stated is not None and stated >= _LOWEST_LEVEL * levels:
        return stated, "stated"
    if not levels or _HALLS.search(f"{tags.get('building')} {tags.get('manmade')}"):
        return math.inf, "unknown"
    roof = _roof(tags)
    return (math.inf, "unreadable") if roof is None else (LEVEL_HEIGHT * levels + roof, "estimated")


def _roof(tags: dict[str, str]) -> float | None:
    if "roofheight" in tags:
        return _metres(tags["roofheight"], may_be_zero=True)
    # A pitched roof has a height, even with no level in it.
    least = 0 if tags.get("roofshape") == "flat" else 1
    levels = _metres(tags.get("rooflevels", "0"), may_be_zero=True)
    return None if levels is None else LEVEL_HEIGHT * max(levels, least)


def _metres(value: str, unit: float = 1.0, may_be_zero: bool = False) -> float | None:
    """The greatest of the lengths in a value such as `4`, `4 m`, `12'` or `3;5`, or None if it is not understood.

    A zero counts as not understood unless `may_be_zero`, since many files write 0 for unknown.
    """
    lengths = []
    for text in re.split(r";|(?<=\d) ?- ?", value.lower()[:100]):
        if found := _METRES.fullmatch(text.strip()):
            lengths.append(float(found[1].replace(",", ".")) * (1 if found[2] else unit))
        elif found := _FEET.fullmatch(text.strip()):
            feet, inches = (float((part or "0").replace(",", ".")) for part in found.groups())
            lengths.append(_FOOT * (feet + inches / 12))
        else:
            return None
    return max(lengths) if max(lengths) > 0 or may_be_zero else None
