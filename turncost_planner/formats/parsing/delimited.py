"""Delimited text as rows of cells, within limits."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator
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


class Row(NamedTuple):
    line: int
    cells: list[str]


def rows(text: str, delimiter: str, first_line: int, is_comment: Callable[[str], bool] = bool) -> Iterator[Row]:
    """The rows that hold anything, each with its first line. `is_comment` judges each line that begins with `# `."""
    require_at_most(text.count("\n"), MAX_LINES, "lines")
    # One cell of WKT may hold a whole polygon.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    # Comments go first, since a quotation mark in one would swallow the lines after it.
    lines = (
        "\n" if line.lstrip().startswith("# ") and is_comment(line) else line
        for line in islice(io.StringIO(text), first_line - 1, None)
    )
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


def split_line(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:20_000].strip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
