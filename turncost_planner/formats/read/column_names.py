"""Which columns of a table hold its positions, by their names or by what is in them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from turncost_planner.formats.read.features import Axes, plain_name
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import listed

LATITUDE, LONGITUDE = "latitude|latitud|lat|breitengrad|breite", "longitude|longitud|long|lon|lng|längengrad|länge"
_USUAL = {
    Axes.DEGREES: tuple(
        re.compile(rf"(gps|decimal|geo)?({words})(dd|deg|degrees|{side}|wgs84)?")
        for words, side in ((LONGITUDE, "e"), (LATITUDE, "n"))
    ),
    Axes.X_AND_Y: tuple(re.compile(rf"({words})(m|metres|meters|coord)?") for words in ("x|easting", "y|northing")),
}
# These are searched for in a name's words. A lone letter counts only as a word, or beside one of a few others.
_WITHIN = {
    Axes.DEGREES: (re.compile(LONGITUDE), re.compile(LATITUDE)),
    Axes.X_AND_Y: tuple(
        re.compile(rf"{words}|(?:\b|(?<=point)|(?<=coord)|(?<=utm)){letter}(?:\b|(?=coo?rd|utm))|(?<=utm) ?{side}\b")
        for words, letter, side in (
            ("easting|\\beast\\b|rechtswert", "x", "e"),
            ("northing|\\bnorth\\b|hochwert", "y", "n"),
        )
    ),
}
_DECIMAL = r"[-+]?\d+\.\d+"
_MARKED = r"[\d .'\"\N{PRIME}\N{DOUBLE PRIME}]{0,20}"
_DEGREES = rf"{_DECIMAL} ?°? ?[NSEW]?|\d+°{_MARKED}[NSEW]|[NSEW] ?\d+[° ]{_MARKED}(?<! )"
# Open-data portals put an address on the lines above, and phones add an altitude and an accuracy.
TWO_IN_ONE = re.compile(
    rf"(?:(?s:.{{0,500}})(?=\())?[(\[]? ?({_DEGREES})[,; ] *({_DEGREES})(?:[, ] *-?[\d.]+){{0,2}} ?[)\]]?"
)
WKT = re.compile(
    r"(?:SRID=(\d+);)?((?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)[ ZM]*(?:\(|EMPTY))", re.I
)


class Columns(NamedTuple):
    """The columns of a table that hold its positions.

    `indices` are two columns, with the x or longitude first, or else one column that holds WKT or both numbers.
    `is_swapped` says that if the numbers turn out to be degrees, the latitude comes first.
    `fractions` are the columns of minutes and seconds that go with each of two columns of whole degrees.
    """

    axes: Axes
    indices: tuple[int, ...]
    is_swapped: bool = False
    fractions: tuple[tuple[int, ...], ...] = ()

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """Each of `indices`, followed by its minutes and seconds."""
        fractions = self.fractions or [()] * len(self.indices)
        return [(index, *parts) for index, parts in zip(self.indices, fractions, strict=True)]

    @property
    def used(self) -> set[int]:
        return {index for group in self.groups for index in group}


def words_of(name: str) -> str:
    """A name in lower case, with a space between its words."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).casefold()))


def by_choice(names: Sequence[str], choice: str) -> Iterator[Columns]:
    """The columns that `--columns` names, if the table has them."""
    plain = list(map(plain_name, names))
    wanted = [plain_name(choice)] if plain_name(choice) in plain else list(map(plain_name, choice.split(",")))
    if not all(wanted) or not set(wanted) <= set(plain):
        return
    indices = tuple(map(plain.index, wanted))
    if len(indices) == 1:
        yield _one_column(names, indices[0])
        return
    if len(indices) in (4, 6):
        north, east = indices[: len(indices) // 2], indices[len(indices) // 2 :]
        if re.search(LONGITUDE, plain[north[0]]) and re.search(LATITUDE, plain[east[0]]):
            north, east = east, north
        yield Columns(Axes.DEGREES, (east[0], north[0]), fractions=(east[1:], north[1:]))
    if len(indices) != 2:
        return
    for axes, patterns in _WITHIN.items():
        for order in (indices, indices[::-1]):
            if all(pattern.search(words_of(names[index])) for pattern, index in zip(patterns, order, strict=True)):
                yield Columns(axes, order)
                return
    yield Columns(Axes.UNNAMED, indices, is_swapped=True)


def by_usual_names(names: Sequence[str]) -> Iterator[Columns]:
    plain = list(map(plain_name, names))
    for axes, patterns in _USUAL.items():
        found = [[index for index, name in enumerate(plain) if pattern.fullmatch(name)] for pattern in patterns]
        for indices, axis in zip(found, axis_names(axes), strict=True) if all(found) else ():
            if len(indices) > 1:
                both = listed([names[index] for index in indices])
                raise InputError(f"more than one column could be the {axis}: {both}; --columns A,B picks two")
        if all(found):
            yield Columns(axes, (found[0][0], found[1][0]))


def by_parts_of_names(names: Sequence[str]) -> Iterator[Columns]:
    """Columns whose names differ only in the axis, such as `site_lat` and `site_lon`; or the only two with an axis."""
    words = list(map(words_of, names))
    for axes, patterns in _WITHIN.items():
        easts, norths = (
            {
                (name[: hit.start()], name[hit.end() :]): index
                for index, name in enumerate(words)
                for hit in pattern.finditer(name)
            }
            for pattern in patterns
        )
        yield from (Columns(axes, (easts[rest], norths[rest])) for rest in easts if rest in norths)
    lone = [
        [index for index, name in enumerate(words) if re.search(rf"\b({axis})\b", name)]
        for axis in (LONGITUDE, LATITUDE)
    ]
    if len(lone[0]) == len(lone[1]) == 1 and lone[0] != lone[1]:
        yield Columns(Axes.DEGREES, (lone[0][0], lone[1][0]))


def by_contents(names: Sequence[str], below: Sequence[Sequence[str]]) -> Iterator[Columns]:
    """Columns in which most cells hold WKT, or two coordinates."""
    for index, name in enumerate(names):
        cells = [row[index] for row in below if index < len(row) and row[index]]
        if name and not holds_position(name) and 2 * sum(map(holds_position, cells)) > len(cells):
            yield _one_column(names, index)


def holds_position(cell: str) -> bool:
    cell = with_plain_spaces(cell)
    return bool(WKT.match(cell) or (len(cell) < 600 and TWO_IN_ONE.fullmatch(cell)))


def with_plain_spaces(cell: str) -> str:
    return " ".join(cell.split())


def axis_names(axes: Axes) -> tuple[str, str]:
    return ("longitude", "latitude") if axes is Axes.DEGREES else ("x", "y")


def _one_column(names: Sequence[str], index: int) -> Columns:
    return Columns(Axes.UNNAMED, (index,), not re.search(r"(lon|lng).*lat|xy", plain_name(names[index])))
