"""Finding a table's header among the titles above it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

from turncost_planner.formats.parsing.delimited import DELIMITERS, HEADER_LINES, Row, rows, split_line
from turncost_planner.formats.read import column_names
from turncost_planner.formats.read.column_names import Columns
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import closest, listed, located

_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 20, 400_000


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
                candidates.append(Candidate(index, names, delimiter, partial(rows, head, delimiter, index + 1)))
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
        lambda candidate: column_names.by_choice(candidate.names, choice or ""),
        lambda candidate: column_names.by_usual_names(candidate.names),
        _likely_columns,
    ]
    for finder in finders:
        for candidate in candidates:
            with located(f"line {candidate.line}"):
                columns = None if _is_prose(candidate) else next(finder(candidate), None)
            if columns is not None:
                others = [] if finder is finders[0] else _likely_columns(candidate)
                apart = [other for other in dict.fromkeys(others) if not set(other.indices) & set(columns.indices)]
                return Header(candidate.line, candidate.names, candidate.delimiter, columns, apart)
    return None


def _likely_columns(candidate: Candidate) -> Iterator[Columns]:
    for columns in column_names.by_parts_of_names(candidate.names):
        cells = ([row[index] for index in columns.indices if index < len(row)] for row in candidate.below)
        if any(sum(bool(re.match(r"\W*[NSEW]? ?\d", cell)) for cell in pair) == 2 for pair in cells):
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
        f"none of the first {HEADER_LINES} lines is a header that names the columns {wanted}{''.join(hints[:1])}. "
        f"The columns seen are {listed(seen, 40) or 'none'}; --columns A,B picks two"
    )
