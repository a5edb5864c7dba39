"""Finding a table's header among the titles above it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, zip_longest
from typing import NamedTuple

from turncost_planner.formats.parsing.delimited import DELIMITERS, HEADER_LINES, Row, rows, split_line
from turncost_planner.formats.parsing.units import unit_called
from turncost_planner.formats.read import column_names
from turncost_planner.formats.read.column_names import Columns
from turncost_planner.formats.read.features import Axes, plain_name
from turncost_planner.formats.read.split_degrees import by_split_degrees, names_units
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import closest, listed, located

_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 20, 400_000
_LENGTHS = ("radius", "buffer", "height")


@dataclass
class Candidate:
    """A line that may be the header. In a workbook's sheet, its delimiter is empty."""

    line: int
    names: list[str]
    delimiter: str
    rows_below: Callable[[], Iterator[Row]]

    @cached_property
    def below(self) -> list[list[str]]:
        return [row.cells for row in islice(self.rows_below(), _SAMPLE_ROWS)]

    @cached_property
    def split_degrees(self) -> list[Columns]:
        """The coordinates that have columns of minutes."""
        return list(by_split_degrees(self.names, self.below)) if len(self.names) >= 4 else []

    @cached_property
    def other_names(self) -> list[str]:
        """The names, with none for the parts of split degrees, which must not pass for whole coordinates."""
        parts = {index for columns in self.split_degrees for index in columns.used}
        return ["" if index in parts else name for index, name in enumerate(self.names)]


class Header(NamedTuple):
    """The line of a table that names its columns. `others` could also have been taken for the positions."""

    line: int
    names: list[str]
    delimiter: str
    columns: Columns
    others: list[Columns]


def text_candidates(text: str) -> list[Candidate]:
    lines = text[:_SAMPLE_CHARACTERS].split("\n")[: HEADER_LINES + 10 * _SAMPLE_ROWS]
    head, candidates = "\n".join(lines), []
    for index, line in enumerate(lines[:HEADER_LINES], 1):
        for delimiter in DELIMITERS:
            names = split_line(line.strip("#"), delimiter)
            is_one_column = delimiter == "," and not re.search(r"[;\t|]", line)
            if len(names) > 1 or (names and is_one_column):
                below = partial(rows, head, delimiter, index + 1, width=len(names))
                candidates.append(Candidate(index, names, delimiter, below))
    return candidates


def sheet_candidates(records: Sequence[Row]) -> list[Candidate]:
    return [
        Candidate(row.line, row.cells, "", partial(islice, records, index + 1, None))
        for index, row in enumerate(records[:HEADER_LINES])
    ]


def find_header(candidates: Sequence[Candidate], choice: str | None) -> Header | None:
    """The first line that has the columns which `--columns` chose.

    Failing that, the first with usual names such as `latitude`, and then the first with any sign of positions.
    """
    finders: list[Callable[[Candidate], Iterator[Columns]]] = [
        lambda candidate: _chosen_columns(candidate, choice or ""),
        _usual_columns,
        _likely_columns,
    ]
    for finder in finders:
        for candidate in candidates:
            with located(f"line {candidate.line}"):
                columns = None if _is_prose(candidate) else next(finder(candidate), None)
            if columns is not None:
                others = [] if finder is finders[0] else _likely_columns(candidate)
                apart = [other for other in dict.fromkeys(others) if not other.used & columns.used]
                return Header(*_line_and_names(candidate, columns), candidate.delimiter, columns, apart)
    return None


def _line_and_names(candidate: Candidate, columns: Columns) -> tuple[int, list[str]]:
    """A header's last line and its names. A second line may give units: "min" under "Latitude", "ft" under "radius"."""
    second = next(candidate.rows_below(), None)
    if second is None or any(re.search(r"\d", "".join(second.cells[index : index + 1])) for index in columns.used):
        return candidate.line, candidate.names
    pairs = list(zip_longest(candidate.names, second.cells, fillvalue=""))
    with_unit = {
        index
        for index, (top, under) in enumerate(pairs)
        if (plain_name(top) in _LENGTHS and unit_called(under.strip("()[]. ").lower()))
        or (plain_name(top) == "spotdose" and plain_name(under).isalpha())
    }
    if names_units(second.cells, columns):
        with_unit |= columns.used
    if not with_unit:
        return candidate.line, candidate.names
    names = [
        f"{top} {under}".strip() if index in with_unit else top or under for index, (top, under) in enumerate(pairs)
    ]
    return second.line, names


def _chosen_columns(candidate: Candidate, choice: str) -> Iterator[Columns]:
    """The columns that `--columns` names. Naming the degrees brings their minutes and seconds along."""
    for columns in column_names.by_choice(candidate.names, choice):
        split = (other for other in candidate.split_degrees if set(other.indices) == set(columns.indices))
        yield columns if columns.fractions else next(split, columns)


def _usual_columns(candidate: Candidate) -> Iterator[Columns]:
    """Decimal degrees come first, if they are filled in. Then come split degrees, and then x and y."""
    for columns in column_names.by_usual_names(candidate.other_names):
        if not candidate.split_degrees or (columns.axes is Axes.DEGREES and _has_numbers(candidate, columns)):
            yield columns
    yield from candidate.split_degrees


def _has_numbers(candidate: Candidate, columns: Columns) -> bool:
    cells = ([row[index] for index in columns.indices if index < len(row)] for row in candidate.below)
    return any(sum(bool(re.match(r"\W*[NSEW]? ?\d", cell)) for cell in pair) == 2 for pair in cells)


def _likely_columns(candidate: Candidate) -> Iterator[Columns]:
    yield from candidate.split_degrees
    for columns in column_names.by_parts_of_names(candidate.other_names):
        if _has_numbers(candidate, columns):
            yield columns
    if candidate.delimiter != " " and candidate.below and len(candidate.below[0]) <= len(candidate.names):
        is_title = not candidate.names[-1] and sum(map(bool, candidate.names)) < sum(map(bool, candidate.below[0]))
        yield from () if is_title else column_names.by_contents(candidate.names, candidate.below)


def _is_prose(candidate: Candidate) -> bool:
    """Whether this is a title such as "Traps by latitude and longitude": the next line has no such columns."""
    if candidate.delimiter != " ":
        return False
    return not candidate.below or sum(map(bool, candidate.below[0])) != sum(map(bool, candidate.names))


def missing_header(candidates: Sequence[Candidate], choice: str | None) -> InputError:
    def worded(candidate: Candidate) -> tuple[bool, int]:
        return candidate.delimiter != " " and len(candidate.names) > 1, len([name for name in candidate.names if name])

    seen = [name for name in max(candidates, key=worded).names if name] if candidates else []
    hints = [
        f"; is {word!r} meant to be {meant}?"
        for word in seen
        if (meant := closest(word, ("latitude", "longitude"), 0.75)) and word.lower() != meant
    ]
    wanted = choice or "latitude and longitude, or x and y"
    return InputError(
        f"none of the first {HEADER_LINES} lines is a header that names the columns {wanted}{next(iter(hints), '.')} "
        f"The columns seen are {listed(seen, 40) or 'none'}; --columns A,B picks two"
    )
