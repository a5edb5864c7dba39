"""Delimited text as rows of cells, within limits."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from turncost_planner.formats.parsing.text import MAX_FILE_BYTES
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most

MAX_LINES = 200_000
MAX_CELLS = 5_000_000
# A header must be among the first lines.
HEADER_LINES = 50
DELIMITERS = ",;\t| "
# Spreadsheets separate with semicolons exactly where the comma is the decimal mark.
PRESUMED_MARKS = {";": ","}
# Text hardly ever holds these, so programs that separate with them often quote nothing, not even a quotation mark.
_SELDOM_QUOTED = ("\t", "|")
_QUOTED = re.compile(r'"[^"]*(?:""[^"]*)*"')


class Row(NamedTuple):
    line: int
    cells: list[str]


def rows(
    text: str, delimiter: str, first_line: int, is_comment: Callable[[str], bool] = bool, width: int | None = None
) -> Iterator[Row]:
    """The rows that hold anything, each with its first line.

    `is_comment` judges each line that begins with `# `, and `width` is the number of columns, if it is known.
    """
    require_at_most(text.count("\n"), MAX_LINES, "lines")
    # One cell of WKT may hold a whole polygon.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    # Comments go first, since a quotation mark in one would swallow the lines after it.
    lines: Iterable[str] = (
        "\n" if line.lstrip().startswith("# ") and is_comment(line) else line
        for line in islice(io.StringIO(text), first_line - 1, None)
    )
    if delimiter in _SELDOM_QUOTED and '"' in text:
        lines = _with_stray_quotes_escaped(list(lines), delimiter, width)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, seen = first_line, 0
    try:
        for raw in reader:
            seen += len(raw)
            require_at_most(seen, MAX_CELLS, "or more cells")
            cells = [cell.strip() for cell in raw]
            if any(cells):
                yield Row(start, cells)
            start = reader.line_num + first_line
    except csv.Error as error:
        raise InputError(f"line {start}: not a table row ({error}); is a quotation mark left open?") from None


def _with_stray_quotes_escaped(lines: list[str], delimiter: str, width: int | None) -> Iterator[str]:
    """The same lines, with each quotation mark that quotes no cell made a part of its cell's text."""
    index = 0
    while index < len(lines):
        count = _lines_of_quoted_row(lines, index, delimiter, width) if '"' in lines[index] else 1
        if count is None:
            cells = (cell.strip() for cell in lines[index].split(delimiter))
            quoted = (cell if _QUOTED.fullmatch(cell) else '"' + cell.replace('"', '""') + '"' for cell in cells)
            yield delimiter.join(quoted) + "\n"
        else:
            yield from lines[index : index + count]
        index += count or 1


def _lines_of_quoted_row(lines: list[str], index: int, delimiter: str, width: int | None) -> int | None:
    """How many lines the row at `index` takes, or None if its quotation marks are broken, or swallow other cells."""
    following = map(lines.__getitem__, range(index, len(lines)))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    if reader.line_num > 1:
        has_swallowed = any(delimiter in cell and "\n" in cell for cell in cells)
    else:
        has_swallowed = len(cells) != width == lines[index].count(delimiter) + 1
    return None if has_swallowed else reader.line_num


def split_line(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:20_000].strip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
