"""Finding coordinates whose degrees, minutes and seconds stand in columns of their own."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from turncost_planner.formats.parsing.numerals import bare_number
from turncost_planner.formats.read.column_names import LATITUDE, LONGITUDE, Columns, words_of
from turncost_planner.formats.read.features import Axes

_Rows = Sequence[Sequence[str]]


class _Unit(Enum):
    """The parts of an angle, each with the words that name it."""

    DEGREES = r"d|dd|ddd|g|deg|degs|degr\w+|grad\w*|graus?"
    MINUTES = r"m|mm|mn|dm|mins?|minut\w*|primi|dec(?:imal)?min\w*|mindec\w*"
    SECONDS = r"s|ss|secs?|sek|seg|se[ckg][ou]nd\w*|dec(?:imal)?sec\w*"


_MARKS = {r"\"|''|[\u2033\u201d]": " sec ", r"['\u2032\u2019]": " min ", "[°º]": " deg "}
_ANY_UNIT = "|".join(unit.value for unit in _Unit)
# The axis may share a word with its unit, as in LatM and mlat. With a long unit it may follow anything: traplatmin.
_AXIS_PATTERNS = {
    axis: (
        re.compile(rf"\b(?:{_ANY_UNIT}|gps)??({words})(?:{_ANY_UNIT})?\b"),
        re.compile(rf"({words})(?:deg|min|sec)"),
    )
    for axis, words in (("longitude", LONGITUDE), ("latitude", LATITUDE))
}
_COMPASS = {"longitude": {"e", "w", "east", "west", "x"}, "latitude": {"n", "s", "north", "south", "y"}}
_ANY_AXIS = re.compile(f"{LATITUDE}|north|south|deg|grad|[°º]", re.IGNORECASE)
_MOST_COORDINATES = 50
_FILLERS = {"dec", "decimal", "whole", "dms", "ddm", "unnamed", "field", *_COMPASS["longitude"], *_COMPASS["latitude"]}


class _Meaning(NamedTuple):
    """What a column's name says. `rest` is its other words, which tell a `start` from an `end`."""

    axis: str | None
    unit: _Unit | None
    rest: tuple[str, ...]


def by_split_degrees(names: Sequence[str], below: _Rows) -> Iterator[Columns]:
    """Pairs of columns of whole degrees, each with its column of minutes, and of seconds if there is one."""
    if not _ANY_AXIS.search(" ".join(names)):
        return
    meanings, taken = list(map(_meaning, names)), set[int]()
    found: dict[str, list[tuple[int, ...]]] = {"longitude": [], "latitude": []}
    # A lone S may also say that these degrees are south, so such a column is tried too.
    units = (_Unit.DEGREES, None, _Unit.SECONDS)
    axes = [
        (index, each.axis) for unit in units for index, each in enumerate(meanings) if each.axis and each.unit is unit
    ]
    for index, axis in axes[:_MOST_COORDINATES]:
        if index not in taken and (fractions := _fractions(meanings, index, below, taken)):
            found[axis].append((index, *fractions))
            taken.update(fractions)
    is_only_pair = all(len(groups) == 1 for groups in found.values())
    for east in found["longitude"]:
        for north in found["latitude"]:
            if is_only_pair or meanings[east[0]].rest == meanings[north[0]].rest:
                yield Columns(Axes.DEGREES, (east[0], north[0]), fractions=(east[1:], north[1:]))
                break


def names_units(cells: Sequence[str], columns: Columns) -> bool:
    """Whether a row says "min" or the like under each column of minutes, as the second line of a header does."""
    minutes = [parts[0] for parts in columns.fractions if parts and parts[0] < len(cells)]
    return bool(minutes) and all(
        _meaning(cells[index]).unit is _Unit.MINUTES and bare_number(cells[index]) is None for index in minutes
    )


def _meaning(name: str) -> _Meaning:
    for mark, word in _MARKS.items():
        name = re.sub(mark, word, name)
    text, axis = re.sub(r"\d+", " ", words_of(name)), None
    for candidate, (alone, joined) in _AXIS_PATTERNS.items():
        if found := alone.search(text) or joined.search(text):
            text, axis = f"{text[: found.start(1)]} {text[found.end(1) :]}", axis or candidate
    others = text.split()
    named = [(word, unit) for word in others for unit in _Unit if re.fullmatch(unit.value, word)]
    # In "lat deg S" and "lat DD min", the longer word is the unit.
    unit_word, unit = max(named, key=lambda pair: len(pair[0]), default=("", None))
    if axis is None and (len(unit_word) > 2 or {"north", "south", "east", "west"} & set(others)):
        axis = next((candidate for candidate, letters in _COMPASS.items() if letters & set(others)), None)
    return _Meaning(axis, unit, tuple(word for word in others if word not in _FILLERS and word not in dict(named)))


def _fractions(meanings: Sequence[_Meaning], degrees: int, below: _Rows, taken: set[int]) -> tuple[int, ...]:
    """The columns of minutes and seconds that go with this one, if it holds whole degrees."""
    found, axis, rest = [degrees], meanings[degrees].axis, meanings[degrees].rest
    for unit in (_Unit.MINUTES, _Unit.SECONDS):
        named = [index for index, meaning in enumerate(meanings) if meaning == (axis, unit, rest)]
        # The next column may be called just "min", or repeat the name, or lie under a merged cell and have none.
        following = [
            index
            for index, meaning in enumerate(meanings[found[-1] + 1 : found[-1] + 2], found[-1] + 1)
            if meaning.axis in (None, axis) and meaning.unit in (None, unit) and meaning.rest in ((), rest)
        ]
        for index in (index for index in (*following, *named) if index not in (*found, *taken)):
            is_certain = unit is _Unit.SECONDS and index in named
            if is_certain or _subdivides(below, found[-1], index, is_named=meanings[index].unit is unit):
                found.append(index)
                break
        else:
            break
    return tuple(found[1:])


def _subdivides(below: _Rows, whole: int, part: int, is_named: bool) -> bool:
    """Whether one column holds whole numbers and the other sixtieths. Where no row has both, the name decides."""
    numbers = [(bare_number(row[whole]), bare_number(row[part])) for row in below if max(whole, part) < len(row)]
    fits = [
        first.is_integer() and (abs(second) <= 60 or (is_named and abs(second) < 1000))
        for first, second in numbers
        if first is not None and second is not None
    ]
    return 2 * sum(fits) >= len(fits) if fits else is_named
