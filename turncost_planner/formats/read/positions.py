"""The place or shape that one row of a table stands for."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import shapely

from turncost_planner.formats.parsing.delimited import Row
from turncost_planner.formats.parsing.documents import MAX_DEPTH, TOO_DEEP
from turncost_planner.formats.parsing.numerals import is_blank, parse_degrees
from turncost_planner.formats.read.column_names import TWO_IN_ONE, WKT, axis_names, with_plain_spaces, words_of
from turncost_planner.formats.read.features import Axes, Layer, joined, plain_name, single_shapes
from turncost_planner.formats.read.header import Header
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.settings import number

_SIDES = {"longitude": ("east", "west"), "latitude": ("north", "south")}
_HEMISPHERE_NAME = re.compile(r"hemi|lat|lon|lng|^(ns|sn|ew|we|northsouth|eastwest|nors|eorw|)$")


class Positions:
    """Reads the shape of each row of a table. `used` are the columns that hold coordinates.

    Making it looks at all rows once, to set the layer's `axes` and its style of `numbers`.
    """

    def __init__(self, header: Header, records: Sequence[Row], layer: Layer):
        self._header, self._layer = header, layer
        self._indices, self._is_swapped = header.columns.indices, header.columns.is_swapped
        layer.numbers = layer.numbers.given(row.cells[index] for row in records for index in self._indices)
        self._axes = layer.axes = header.columns.axes
        if self._is_swapped and _could_be_degrees(records, self._indices):
            self._axes = layer.axes = Axes.DEGREES
            names = " and ".join(repr(header.names[index]) for index in self._indices)
            layer.remarks.append(f"{names} read as latitude and longitude, in that order")
        self._sides: dict[str, int] = {}
        self._fractions: dict[str, list[int]] = {"longitude": [], "latitude": []}
        if header.columns.axes is Axes.DEGREES:
            self._find_sides(records)
            self._find_fractions()
        self.used = {
            *self._indices,
            *self._sides.values(),
            *(column for pair in self._fractions.values() for column in pair),
        }

    def is_missing(self, cells: Sequence[str]) -> bool:
        return not any(re.search(r"\d", cells[index]) for index in self._indices)

    def shape(self, cells: Sequence[str]) -> shapely.Geometry:
        texts = [cells[index] for index in self._indices]
        if len(texts) == 1:
            texts = [with_plain_spaces(texts[0])]
            if WKT.match(texts[0]):
                return self._from_wkt(texts[0])
            if not (pair := TWO_IN_ONE.fullmatch(texts[0][-600:])):
                raise InputError(f"expected WKT or two coordinates, not {texts[0]!r:.60}")
            texts = list(pair.groups())
        texts = texts[::-1] if self._is_swapped and self._axes is Axes.DEGREES else texts
        pairs = zip(axis_names(self._axes), texts, strict=True)
        return shapely.Point([self._coordinate(axis, text, cells) for axis, text in pairs])

    def _coordinate(self, axis: str, text: str, cells: Sequence[str]) -> float:
        if not text:
            raise InputError(f"{axis} is empty")
        if self._axes is not Axes.DEGREES:
            return number(self._layer.numbers.parse(text, axis), axis)
        degrees = parse_degrees(" ".join([text, *(cells[column] for column in self._fractions[axis])]).strip(), axis)
        hemisphere, (positive, negative) = self._hemisphere(axis, cells), _SIDES[axis]
        if hemisphere == positive and degrees < 0:
            raise InputError(f"{axis} {text} is negative, but its hemisphere is {positive}")
        return -abs(degrees) if hemisphere == negative else degrees

    def _hemisphere(self, axis: str, cells: Sequence[str]) -> str | None:
        """The hemisphere, such as `west`, if the row or the name of the coordinate's column gives one."""
        positive, negative = _SIDES[axis]
        if axis in self._sides:
            if is_blank(cells[self._sides[axis]]):
                return None
            return positive if cells[self._sides[axis]][0].lower() == positive[0] else negative
        if len(self._indices) == 1:
            return None
        name = self._header.names[self._indices[axis == "latitude"]]
        return negative if {negative, negative[0]} & set(words_of(name).split()) else None

    def _find_sides(self, records: Sequence[Row]) -> None:
        """Find the columns of hemispheres: named so, or one beside each coordinate."""
        names, lettered = self._header.names, {}
        for axis, sides in _SIDES.items():
            words = {*sides, *(side[0] for side in sides)}
            lettered[axis] = [
                index
                for index in range(len(names))
                if any(row.cells[index].lower() in words for row in records[:100])
                and all(row.cells[index].lower() in words or is_blank(row.cells[index]) for row in records)
            ]
        beside = {
            axis: [column for column in lettered[axis] if abs(column - index) == 1]
            for axis, index in zip(_SIDES, self._indices, strict=True)
        }
        for axis, indices in lettered.items():
            named = [index for index in indices if _HEMISPHERE_NAME.search(plain_name(names[index]))]
            if found := named or (beside[axis] if all(beside.values()) else []):
                self._sides[axis] = found[0]
            elif indices:
                hint = "call it N/S or E/W if it is one"
                self._layer.warnings.append(f"the column {names[indices[0]]!r} was not taken for a hemisphere; {hint}")

    def _find_fractions(self) -> None:
        """Find the minutes and seconds that go with columns of whole degrees."""
        names = list(map(plain_name, self._header.names))
        if "deg" not in names[self._indices[0]]:
            return
        for unit in ("min(ute)?s?$", "sec(ond)?s?$"):
            for other in self._header.others:
                if other.axes is Axes.DEGREES and re.search(unit, names[other.indices[0]]):
                    for axis, index in zip(_SIDES, other.indices, strict=True):
                        self._fractions[axis].append(index)

    def _from_wkt(self, text: str) -> shapely.Geometry:
        found = WKT.match(text)
        assert found is not None
        # GEOS reads nested collections by recursion, with no limit of its own.
        if text.upper().count("COLLECTION") > MAX_DEPTH:
            raise LimitError(TOO_DEEP)
        try:
            with np.errstate(invalid="ignore"):
                shapes = single_shapes(shapely.force_2d(shapely.from_wkt(text[found.start(2) :])))
        except (shapely.errors.GEOSException, NotImplementedError) as error:
            raise InputError(f"not valid WKT: {error!s:.80}") from None
        if not shapes:
            raise InputError("its shape is empty")
        if found[1] and int(found[1]):
            if self._layer.crs not in (None, f"EPSG:{found[1]}"):
                raise InputError(f"is in EPSG:{found[1]}, but earlier rows are in {self._layer.crs}")
            self._layer.crs = f"EPSG:{found[1]}"
        return joined(shapes)


def _could_be_degrees(records: Sequence[Row], indices: Sequence[int]) -> bool:
    """Whether most rows begin their position with a number that is small enough, and it is no WKT."""
    texts = [row.cells[indices[0]] for row in records if re.search(r"\d", row.cells[indices[0]])]
    if len(indices) == 1:
        texts = list(map(with_plain_spaces, texts))
        texts = [pair[1] for text in texts if not WKT.match(text) and (pair := TWO_IN_ONE.fullmatch(text[-600:]))]
    return 2 * sum(bool(re.match(r"\D*(1[0-8]\d|\d\d?)(?!\d)", text)) for text in texts) > len(texts)
