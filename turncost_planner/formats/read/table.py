"""Tables of places or shapes, as spreadsheets and GIS programs save them."""

from __future__ import annotations

import re
from collections import Counter

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.delimited import MAX_CELLS, PRESUMED_MARKS, Row, rows, split_line
from turncost_planner.formats.parsing.numerals import NumberStyle
from turncost_planner.formats.read.column_names import Columns
from turncost_planner.formats.read.features import Axes, Feature, Layer
from turncost_planner.formats.read.header import Header
from turncost_planner.formats.read.positions import Positions
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted, listed

_DECIMAL_COMMA = "; a decimal comma needs quotation marks, or semicolons between columns"
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_COORDINATE = re.compile(r"[-+(\N{MINUS SIGN}]?[NSEW]? ?\d[\d\W]*[NSEW]?|(?i:(MULTI)?(POINT|LINESTRING|POLYGON)).*")


def read_delimited(text: str, header: Header, options: ReadOptions) -> Layer:
    passed_over = Counter({"line above the header": sum(map(bool, text.split("\n", header.line)[: header.line - 1]))})

    def is_comment(line: str) -> bool:
        cells = split_line(line, header.delimiter)
        is_row = len(cells) == len(header.names) and all(
            _COORDINATE.fullmatch(cells[column]) for column in header.columns.indices
        )
        passed_over["comment"] += not is_row
        return not is_row

    records = list(rows(text, header.delimiter, header.line + 1, is_comment, len(header.names)))
    for row in records:
        _check_quotes(row, header)
    layer = read_rows(records, header, options, passed_over)
    if marked := [row.line for row in records if row.cells[0].startswith("# ")]:
        layer.warnings.append(f"line {listed(marked)}: begins like a comment, but has a position and was read")
    return layer


def read_rows(records: list[Row], header: Header, options: ReadOptions, passed_over: Counter[str]) -> Layer:
    """The rows below a header. `passed_over` counts the lines that were left out before."""
    width, count = len(header.names), len(records)
    records = [row for row in records if row.cells != header.names]
    passed_over["repeated header"] = count - len(records)
    limits.require_at_most(len(records) * width, MAX_CELLS, "cells")
    for row in records:
        row.cells.extend([""] * (width - len(row.cells)))
    _check_size(records, header, options)

    layer = Layer(header.columns.axes, header=header.names, records=len(records))
    layer.numbers = NumberStyle(None, PRESUMED_MARKS.get(header.delimiter, "."))
    positions = Positions(header, records, layer)
    others, placeless = _other_columns(header, positions.used), []
    noun = "line" if header.delimiter else "row"
    for row in records:
        place = f"{noun} {row.line}"
        if any(row.cells[width:]):
            cause = _DECIMAL_COMMA if header.delimiter == "," else ""
            layer.skipped.append(f"{place} has {len(row.cells)} cells, but the header has {width}{cause}")
        elif _is_remark(row, header) or positions.is_missing(row.cells):
            placeless.append(row.line)
        else:
            with layer.skipping(place):
                properties = {name: row.cells[column] for name, column in others.items()}
                layer.add(Feature(positions.shape(row.cells), place, properties))
    if placeless:
        rows_ignored = counted(len(placeless), "row")
        layer.warnings.append(f"ignored {rows_ignored} with a total or without a position: {noun} {listed(placeless)}")
    if +passed_over:
        layer.remarks.append("passed over " + ", ".join(f"{kind}: {n:,}" for kind, n in (+passed_over).items()))
    _warn_of_other_positions(header, positions.used, layer)
    return layer


def _check_size(records: list[Row], header: Header, options: ReadOptions) -> None:
    if len(header.columns.indices) == 2 and not options.merge_within:
        # Twice the limit, since one place may be spelt in two ways. The exact count comes after merging.
        used = header.columns.used
        spellings = len({tuple(row.cells[column] for column in used) for row in records})
        if spellings > 2 * limits.MAX_HOTSPOTS:
            limits.require_at_most(spellings, limits.MAX_HOTSPOTS, "places")


def _is_remark(row: Row, header: Header) -> bool:
    is_lone = sum(map(bool, row.cells)) == 1 and re.search(r"[^\W\d]{3}", "".join(row.cells))
    is_shape = len(header.columns.indices) == 1 and row.cells[header.columns.indices[0]].endswith(")")
    return bool(is_lone and not is_shape) or any(_TOTAL.fullmatch(cell) for cell in row.cells[:2])


def _warn_of_other_positions(header: Header, used: set[int], layer: Layer) -> None:
    def named(columns: Columns) -> str:
        indices = columns.indices[::-1] if columns.axes is Axes.DEGREES else columns.indices
        return ",".join(header.names[index] for index in indices)

    if choices := [named(other) for other in header.others if not used & other.used]:
        taken = named(header.columns)
        layer.warnings.append(
            f"positions are from {taken}, not from {listed(choices)}; --columns {choices[0]} takes those"
        )


def _other_columns(header: Header, used: set[int]) -> dict[str, int]:
    """Columns by name. A name that is used again gains spaces, so that asking for it is found to be ambiguous."""
    columns: dict[str, int] = {}
    for column, name in enumerate(header.names):
        if name and column not in used:
            columns[name + " " * header.names[:column].count(name)] = column
    return columns


def _check_quotes(row: Row, header: Header) -> None:
    """A stray quotation mark folds the rows after it into one cell, and their hotspots would be lost."""
    for column, cell in enumerate(row.cells):
        if "\n" not in cell or (header.columns.indices == (column,) and cell.endswith(")")):
            continue
        if any(part.count(header.delimiter) >= len(header.names) - 1 for part in cell.split("\n")[1:]):
            raise InputError(f"line {row.line}: a quotation mark is left open")
