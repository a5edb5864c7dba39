"""The place or shape that one row of a table stands for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import shapely

from turncost_planner.formats.parsing.delimited import Row
from turncost_planner.formats.parsing.documents import MAX_DEPTH, TOO_DEEP
from turncost_planner.formats.parsing.numerals import bare_number, is_blank, parse_degrees, parse_split_degrees
from turncost_planner.formats.read.column_names import TWO_IN_ONE, WKT, axis_names, with_plain_spaces, words_of
from turncost_planner.formats.read.features import Axes, Layer, joined, plain_name, single_shapes
from turncost_planner.formats.read.header import Header
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.settings import number

_SIDES = {"longitude": ("east", "west"), "latitude": ("north", "south")}
_SPELLINGS = {
    "east": "e east est este ost l leste",
    "west": "w west oeste ouest ovest",
    "north": "n north nord norte",
    "south": "s south sud süd sur sul",
}
_SIDE_WORDS: dict[str, dict[str, str | None]] = {
    axis: {word: side for side in sides for word in _SPELLINGS[side].split()} for axis, sides in _SIDES.items()
}
# O is east in German and west in Spanish, so it marks a column of hemispheres and is a fault in it.
_SIDE_WORDS["longitude"]["o"] = None
_HEMISPHERE_NAME = re.compile(r"hemi|lat|lon|lng|^(ns|sn|ew|we|northsouth|eastwest|nors|eorw|)$")


class Positions:
    """Reads the shape of each row of a table. `used` are the columns that hold coordinates.

    Making it looks at all rows once, to set the layer's `axes` and its style of `numbers`.
    """

    def __init__(self, header: Header, records: Sequence[Row], layer: Layer):
        self._header, self._layer = header, layer
        self._indices, self._is_swapped = header.columns.indices, header.columns.is_swapped
        # The columns of each coordinate: its own, and then those of its minutes and seconds.
        self._groups = header.columns.groups
        layer.numbers = layer.numbers.given(row.cells[index] for index in header.columns.used for row in records)
        self._axes = layer.axes = header.columns.axes
        if self._is_swapped and _could_be_degrees(records, self._indices):
            self._axes = layer.axes = Axes.DEGREES
            names = " and ".join(repr(header.names[index]) for index in self._indices)
            layer.remarks.append(f"{names} read as latitude and longitude, in that order")
        elif self._axes is Axes.X_AND_Y and _are_marked_as_degrees(records, self._indices):
            self._axes = layer.axes = Axes.DEGREES
        self._sides: dict[str, int] = {}
        if header.columns.axes is Axes.DEGREES:
            self._find_sides(records)
        if header.columns.fractions:
            self._check_fractions(records)
        self.used = {*header.columns.used, *self._sides.values()}

    def is_missing(self, cells: Sequence[str]) -> bool:
        return not any(re.search(r"\d", cells[index]) for index in self._indices)

    def shape(self, cells: Sequence[str]) -> shapely.Geometry:
        texts = [cells[index] for index in self._indices]
        if len(texts) == 1:
            texts = [with_plain_spaces(texts[0])]
            if WKT.match(texts[0]):
                return self._from_wkt(texts[0])
            if re.fullmatch(r"[(\[]?0[,; ]+0[)\]]?", texts[0]):
                return shapely.Point(0, 0)
            if not (pair := TWO_IN_ONE.fullmatch(texts[0][-600:])):
                raise InputError(f"expected WKT or two coordinates, not {texts[0]!r:.60}")
            texts = list(pair.groups())
        texts = texts[::-1] if self._is_swapped and self._axes is Axes.DEGREES else texts
        if self._header.columns.fractions:
            groups = zip(_SIDES, self._groups, strict=True)
            angles = {axis: parse_split_degrees([cells[index] for index in group], axis) for axis, group in groups}
            return shapely.Point([self._in_hemisphere(axis, degrees, cells) for axis, degrees in angles.items()])
        pairs = zip(axis_names(self._axes), texts, strict=True)
        return shapely.Point([self._coordinate(axis, text, cells) for axis, text in pairs])

    def _coordinate(self, axis: str, text: str, cells: Sequence[str]) -> float:
        if not text:
            raise InputError(f"{axis} is empty")
        if self._axes is not Axes.DEGREES:
            return number(self._layer.numbers.parse(text, axis), axis)
        return self._in_hemisphere(axis, parse_degrees(text, axis), cells)

    def _in_hemisphere(self, axis: str, degrees: float, cells: Sequence[str]) -> float:
        hemisphere, (positive, negative) = self._hemisphere(axis, cells), _SIDES[axis]
        if hemisphere == positive and degrees < 0:
            raise InputError(f"{axis} {degrees:.10g} is negative, but its hemisphere is {positive}")
        return -abs(degrees) if hemisphere == negative else degrees

    def _hemisphere(self, axis: str, cells: Sequence[str]) -> str | None:
        """The hemisphere, such as `west`, if the row or the name of the coordinate's column gives one."""
        positive, negative = _SIDES[axis]
        if axis in self._sides:
            cell = cells[self._sides[axis]]
            if is_blank(cell):
                return None
            if (side := _SIDE_WORDS[axis].get(plain_name(cell))) is None:
                letters = f"{positive[0].upper()} or {negative[0].upper()}"
                raise InputError(f"the hemisphere of its {axis} must be {letters}, not {cell!r:.60}")
            return side
        if len(self._indices) == 1:
            return None
        name = self._header.names[self._indices[axis == "latitude"]]
        return negative if {negative, negative[0]} & set(words_of(name).split()) else None

    def _find_sides(self, records: Sequence[Row]) -> None:
        """Find the columns of hemispheres: named so, or one beside each coordinate."""
        names, lettered = self._header.names, {}
        for axis, words in _SIDE_WORDS.items():
            lettered[axis] = [
                index
                for index in range(len(names))
                if any(len(row.cells[index]) < 7 and plain_name(row.cells[index]) in words for row in records[:100])
                and _are_mostly([row.cells[index] for row in records], words)
            ]
        beside = {
            axis: [column for column in lettered[axis] if column in (min(group) - 1, max(group) + 1)]
            for axis, group in zip(_SIDES, self._groups, strict=True)
        }
        for axis, indices in lettered.items():
            named = [index for index in indices if _HEMISPHERE_NAME.search(plain_name(names[index]))]
            if found := named or (beside[axis] if all(beside.values()) else []):
                self._sides[axis] = found[0]
            elif indices := [index for index in indices if _has_compass_point(records, index)]:
                hint = "call it N/S or E/W if it is one"
                self._layer.warnings.append(f"the column {names[indices[0]]!r} was not taken for a hemisphere; {hint}")

    def _check_fractions(self, records: Sequence[Row]) -> None:
        """Say which columns are minutes and seconds, and refuse one that holds something else, such as hundredths.

        Skipping its rows above 60 would leave all the others in wrong places.
        """
        for axis, group in reversed(list(zip(_SIDES, self._groups, strict=True))):
            parts = list(zip(("degrees", "minutes", "seconds"), group, strict=False))
            for unit, index in parts[1:]:
                large = [row for row in records if abs(bare_number(row.cells[index]) or 0) > 60]
                if len(large) > max(1, len(records) / 10):
                    raise InputError(
                        f"{self._column_text(index)} stands where the {unit} of the {axis} would, but "
                        f"{len(large):,} of its values are over 60, such as {large[0].cells[index]}"
                    )
            minutes = [value for row in records if (value := bare_number(row.cells[group[1]])) is not None]
            if len(group) == 2 and all(value.is_integer() for value in minutes):
                cure = "if it has seconds, --columns LAT,MIN,SEC,LON,MIN,SEC names them"
                self._layer.warnings.append(f"the {axis} has only whole minutes, and may be 1.9 km off; {cure}")
            sources = ", ".join(f"{unit} from {self._column_text(index)}" for unit, index in parts)
            self._layer.remarks.append(f"the {axis} has its {sources}")

    def _column_text(self, index: int) -> str:
        return repr(self._header.names[index]) if self._header.names[index] else f"column {index + 1}"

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


def _are_mostly(cells: Sequence[str], words: Collection[str]) -> bool:
    """Whether the cells that hold anything are these words, but for a few slips."""
    tally = Counter(cells)
    found = sum(count for cell, count in tally.items() if plain_name(cell) in words)
    return found >= 3 * sum(
        count for cell, count in tally.items() if plain_name(cell) not in words and not is_blank(cell)
    )


def _has_compass_point(records: Sequence[Row], index: int) -> bool:
    """Whether a column has more than L and O, which alone are more likely to mean larvae, or ovitrap."""
    return any(plain_name(row.cells[index]) not in ("", "l", "o", "na") for row in records[:100])


def _are_marked_as_degrees(records: Sequence[Row], indices: Sequence[int]) -> bool:
    """Whether most coordinates have a degree sign or a hemisphere, whatever their columns are called."""
    texts = [row.cells[index] for row in records[:100] for index in indices if re.search(r"\d", row.cells[index])]
    return 2 * sum(bool(re.search(r"[°º]|^[NSEW] ?\d{1,3}\b|^\d{1,3}\b.*[NSEW]$", text)) for text in texts) > len(texts)


def _could_be_degrees(records: Sequence[Row], indices: Sequence[int]) -> bool:
    """Whether most rows begin their position with a number that is small enough, and it is no WKT."""
    texts = [row.cells[indices[0]] for row in records if re.search(r"\d", row.cells[indices[0]])]
    if len(indices) == 1:
        texts = list(map(with_plain_spaces, texts))
        texts = [pair[1] for text in texts if not WKT.match(text) and (pair := TWO_IN_ONE.fullmatch(text[-600:]))]
    return 2 * sum(bool(re.match(r"\D*(1[0-8]\d|\d\d?)(?!\d)", text)) for text in texts) > len(texts)
