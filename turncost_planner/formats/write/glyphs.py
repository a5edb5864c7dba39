"""Whether a picture can show a name."""

from __future__ import annotations

import unicodedata

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, get_font

# Older versions set each letter alone and from left to right.
_SHAPES_TEXT = tuple(matplotlib.__version_info__[:2]) >= (3, 11)


def legible(name: str, number: str) -> str:
    """The name, or the `number` in its place if the font lacks one of its letters or would set them backwards."""
    letters = get_font(findfont(FontProperties())).get_charmap()
    is_backwards = not _SHAPES_TEXT and any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in name)
    return name if all(ord(letter) in letters for letter in name) and not is_backwards else number
