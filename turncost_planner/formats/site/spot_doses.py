"""The spot dose that a hotspot states in a column or property of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator

from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import Feature, Layer, plain_name
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import listed, located
from turncost_planner.model.settings import MISSION_SETTINGS, number

# Each unit, in litres or kilograms.
_UNITS = {"l": 1.0, "kg": 1.0, "ml": 1e-3, "g": 1e-3}
_WORDS = {"l": "lit(?:re|er)s?", "kg": "kilo(?:gram)?s?", "ml": "millilit(?:re|er)s?", "g": "grams?"}
_ANY_UNIT = "|".join(f"(?P<{unit}>{unit}|{words})" for unit, words in _WORDS.items())
_COLUMN = re.compile(rf"spotdose(?:(?:in)?(?:{_ANY_UNIT}))?")
_WITH_UNIT = re.compile(rf"(?P<amount>.*\d)\.? ?(?:{_ANY_UNIT})\.?", re.IGNORECASE)


class SpotDoses:
    """Reads the `columns` called `spot_dose`, with or without a unit, such as `spot dose (g)`.

    A value may have a unit of its own, such as `20 ml`. Where neither has one, it is in the unit of the tank.
    """

    def __init__(self, layer: Layer):
        self._layer, self._found = layer, list[float]()
        matches = {name: _COLUMN.fullmatch(plain_name(name)) for name in layer.columns}
        self.columns = {name: _UNITS[found.lastgroup or "l"] for name, found in matches.items() if found}
        stated = (value for feature in layer.features if self.columns for _, value, _ in self._stated(feature))
        self._style = layer.numbers.given(stated)
        for name in layer.columns if not self.columns else ():
            if plain_name(name).startswith(("spotdos", "dose", "dosage")):
                cure = "call it spot_dose, spot_dose_ml or spot_dose_g if it is"
                layer.warnings.append(f"the column {name!r:.60} was not taken for the hotspots' spot dose; {cure}")

    def of(self, feature: Feature) -> float | None:
        """The litres or kilograms that the feature states, or None. A value that is no amount is an input error."""
        if not self.columns:
            return None
        amounts, most = set(), MISSION_SETTINGS["spot_dose"].high
        with located(feature.place):
            for name, value, unit in self._stated(feature):
                parsed = self._style.parse(value, name) if isinstance(value, str) else value
                amounts.add(round(unit * number(parsed, name, 0, most), 12))
            if len(amounts) > 1:
                raise InputError(f"{listed([repr(name) for name in self.columns])} give different spot doses")
        self._found += amounts
        return amounts.pop() if amounts else None

    def report(self) -> None:
        """Say what spot doses have been read, and from where."""
        if self._found:
            least, most = min(self._found), max(self._found)
            sizes = f"{most:g}" if least == most else f"{least:g} to {most:g}"
            sources = listed([repr(name) for name in self.columns])
            self._layer.remarks.append(f"hotspots have a spot dose of {sizes} litres or kilograms, from {sources}")

    def _stated(self, feature: Feature) -> Iterator[tuple[str, object, float]]:
        for name, unit in self.columns.items():
            value = feature.properties.get(name)
            if isinstance(value, str) and (found := _WITH_UNIT.fullmatch(" ".join(value[:100].split()))):
                yield name, found["amount"], _UNITS[found.lastgroup or "l"]
            elif not is_blank(value):
                yield name, value, unit
