"""The sheets of an `.xlsx` or `.ods` workbook, each read as a table."""

from __future__ import annotations

from collections import Counter

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.archives import unzip
from turncost_planner.formats.parsing.delimited import Row
from turncost_planner.formats.parsing.gdal import read_with_gdal
from turncost_planner.formats.read.features import Layer, is_named, no_such_part
from turncost_planner.formats.read.header import find_header, missing_header, sheet_candidates
from turncost_planner.formats.read.table import read_rows
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import listed, located


def read_workbook(data: bytes, suffix: str, part: str | None, options: ReadOptions) -> list[Layer]:
    """Each sheet that has positions, or the one called `part`."""
    driver = suffix[1:].upper()
    # Only to hold it to the size limit.
    unzip(data, "workbook", lambda name: name.endswith((".xml", ".rels")))
    as_written = {f"OGR_{driver}_HEADERS": "DISABLE", f"OGR_{driver}_FIELD_TYPES": "STRING"}
    sheets, warnings = read_with_gdal(driver, {f"book{suffix}": data}, as_written)
    chosen = [sheet for sheet in sheets if is_named(part, sheet.name)]
    if part is not None and not chosen:
        raise no_such_part(part, (sheet.name for sheet in sheets))
    layers, refusals = [], {}
    for sheet in chosen:
        cells = ([str(cell or "").strip() for cell in row] for row in sheet.rows)
        records = [Row(line, row) for line, row in zip(sheet.ids, cells, strict=True) if any(row)]
        candidates = sheet_candidates(records)
        with located(f"sheet {sheet.name!r}"):
            header = find_header(candidates, options.columns)
            if header is not None:
                above = Counter({"line above the header": sum(row.line < header.line for row in records)})
                layers.append(read_rows([row for row in records if row.line > header.line], header, options, above))
                layers[-1].name = sheet.name
            elif records:
                refusals[sheet.name] = missing_header(candidates, options.columns)
    if not layers:
        raise InputError(next((f"sheet {name!r}: {error}" for name, error in refusals.items()), "is empty"))
    if refusals:
        warnings.append(f"ignored the sheets without columns of positions: {listed(list(refusals))}")
    if len(layers) > 1:
        warnings.append(f"read the sheets {listed([layer.name for layer in layers])} as one; 'FILE#SHEET' picks one")
    layers[0].warnings += warnings
    return layers
