"""Lengths that features state in a column of their own: a hotspot's radius, and a no-spray zone's buffer."""

from __future__ import annotations

import re
from collections.abc import Iterator

from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.parsing.units import ANY_UNIT, METRES, LengthUnit, unit_called
from turncost_planner.formats.read.column_names import words_of
from turncost_planner.formats.read.features import Feature, Layer, plain_name
from turncost_planner.model.notes import listed, located
from turncost_planner.model.settings import MISSION_SETTINGS, number

_WITH_UNIT = re.compile(rf"(.*\d)\.? ?({ANY_UNIT})\.?", re.IGNORECASE)
_RADIUS = "(?:hotspot|swarm|zap|zapper|visit|treatment)?radius|swarmradi"
# Radii of something else, which need no warning: a GPS's doubt, a drone's turns, or a symbol on a map.
_OTHER_RADIUS = re.compile(r"accura|uncertain|error|precision|confidence|gps|spatial fit|turn|accept|marker|symbol")
# In metres. A larger radius is more likely a mosquito's range, or in another unit.
_LIKELY_RADIUS = 50.0


class Lengths:
    """Reads lengths from the `columns` whose names match `noun`, with or without a unit, such as `radius (ft)`.

    A value may have a unit of its own, such as `10 ft`. Where neither has one, it is in metres.
    """

    def __init__(self, layer: Layer, noun: str, most: float):
        pattern, self._most = re.compile(rf"(?:{noun})(?:(?:in)?({ANY_UNIT}))?"), most
        matches = {name: pattern.fullmatch(plain_name(name)) for name in layer.columns}
        self.columns = {name: unit_called(found[1] or "") or METRES for name, found in matches.items() if found}
        stated = (value for feature in layer.features if self.columns for _, value, _ in self._stated(feature))
        self._style = layer.numbers.given(stated)

    def of(self, feature: Feature) -> list[float]:
        """The metres that the feature states in each of the columns. A value that is no length is an input error."""
        lengths = []
        for name, value, unit in self._stated(feature):
            parsed = self._style.parse(value, name) if isinstance(value, str) else value
            lengths.append(min(self._most, unit.metres * number(parsed, name, 0, self._most / unit.metres)))
        return lengths

    def _stated(self, feature: Feature) -> Iterator[tuple[str, object, LengthUnit]]:
        for name, unit in self.columns.items():
            value = feature.properties.get(name)
            if isinstance(value, str) and (found := _WITH_UNIT.fullmatch(" ".join(value[:100].split()))):
                yield name, found[1], unit_called(found[2].lower()) or unit
            elif not is_blank(value):
                yield name, value, unit


class Radii:
    """Reads each hotspot's radius, and warns of a column that may be meant as one but is not taken."""

    def __init__(self, layer: Layer):
        present, self._layer, self._found = layer.columns, layer, list[float]()
        # Benchmarks are tables of x, y and r. Among other columns, an r could be anything.
        is_benchmark = not layer.in_degrees and set(map(plain_name, present)) <= {"r", "z", "id", "name", "penalty"}
        self._lengths = Lengths(layer, _RADIUS + "|r" if is_benchmark else _RADIUS, MISSION_SETTINGS["radius"].high)
        self.columns = list(self._lengths.columns)
        for name in present if not self.columns else ():
            if "radius" in plain_name(name) and not _OTHER_RADIUS.search(words_of(name)):
                cure = "call it radius, radius_m or radius_ft if it is"
                layer.warnings.append(f"the column {name!r:.60} was not taken for the hotspots' radius; {cure}")

    def of(self, feature: Feature) -> float | None:
        """The least radius that the feature states, which satisfies them all, or None if it states none."""
        if not self.columns:
            return None
        with located(feature.place):
            radius = min(self._lengths.of(feature), default=None)
        if radius is not None:
            self._found.append(radius)
        return radius

    def report(self) -> None:
        """Say what radii have been read, and from where."""
        if not self._found:
            return
        least, most = min(self._found), max(self._found)
        sizes = f"{most:g} m" if least == most else f"{least:g} to {most:g} m"
        sources = listed([f"{name!r} in {unit.name}" for name, unit in self._lengths.columns.items()])
        self._layer.remarks.append(f"hotspots have a radius of {sizes}, from {sources}")
        if most > _LIKELY_RADIUS and self._layer.in_degrees:
            cure = f"rename {self.columns[0]!r} if it means something else"
            self._layer.warnings.append(f"the drone may pass {most:g} m from a hotspot and count it as visited; {cure}")
