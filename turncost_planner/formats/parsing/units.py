"""Units of length, as people spell them."""

from __future__ import annotations

import re
from typing import NamedTuple


class LengthUnit(NamedTuple):
    name: str
    metres: float
    spellings: str


METRES = LengthUnit("metres", 1.0, "m|met|mtrs?|met(?:er|re|ro)s?")
# A shapefile cuts a column's name to ten characters, which leaves RADIUS_FEE.
_UNITS = (
    METRES,
    LengthUnit("feet", 0.3048, "ft|fee|feet|foot|'"),
    LengthUnit("yards", 0.9144, "yds?|yar|yards?"),
    LengthUnit("centimetres", 0.01, "cm|centimet(?:er|re)s?"),
    LengthUnit("kilometres", 1000.0, "km|kilomet(?:er|re)s?"),
)
ANY_UNIT = "|".join(unit.spellings for unit in _UNITS)


def unit_called(spelling: str) -> LengthUnit | None:
    return next((unit for unit in _UNITS if re.fullmatch(unit.spellings, spelling)), None)
