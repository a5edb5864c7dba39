"""Reading each field file into one layer, in WGS 84 or in metres."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path

from turncost_planner.formats.options import CRS_UNUSED, ReadOptions
from turncost_planner.formats.read.column_names import by_choice
from turncost_planner.formats.read.contents import choice_text, contents_of, offering_parts
from turncost_planner.formats.read.features import Layer
from turncost_planner.formats.read.layers import read_layers
from turncost_planner.formats.read.raster import cells_as_areas
from turncost_planner.formats.site.coordinate_systems import parse_crs, settle_axes
from turncost_planner.formats.site.no_fix import check_has_a_fix
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import Notes, listed, located


class Sources:
    """Reads the files of one command, which share its options."""

    def __init__(self, options: ReadOptions):
        self._options, self._headers, self._is_crs_used = options, list[list[str]](), False
        with located("crs"):
            self._crs = parse_crs(options.crs) if options.crs else None

    def read(self, name: str | Path, *, cells_are_areas: bool, reads_tracks: bool) -> Layer:
        """One file as one layer. A raster's cells are squares or else points, and GPS tracks are lines or ignored."""
        parts = read_layers(name, self._options, reads_tracks)
        contents = contents_of(parts)
        with located(name), offering_parts(contents):
            for part in parts:
                part.records = part.records or sum(feature.role != "blocked" for feature in part.features)
                if cells_are_areas and part.cell_size:
                    cells_as_areas(part)
                with located(repr(part.name)) if part.name else nullcontext():
                    self._is_crs_used |= settle_axes(part, self._crs)
                if part.header:
                    self._headers.append(part.header)
                # So many faulty rows mean that the table is misread.
                if part.header and len(part.skipped) >= max(len(part.features), 1):
                    raise InputError(f"sheet {part.name!r}: {part.skipped[0]}" if part.name else part.skipped[0])
            layer = _as_one(parts)
            if layer.skipped and not layer.features:
                raise InputError(layer.skipped[0])
            check_has_a_fix(layer)
        layer.contents = contents
        layer.name = str(name)
        if len(contents) > 1:
            layer.remarks.append(choice_text(contents))
        return layer

    def check_options_used(self, notes: Notes) -> None:
        choice = self._options.columns
        if choice and not any(any(by_choice(header, choice)) for header in self._headers):
            seen = listed(list(dict.fromkeys(name for header in self._headers for name in header if name)), 40)
            hint = f"; the columns seen are {seen}" if seen else ""
            raise InputError(f"no table has the columns {choice!r:.80}{hint}")
        if self._crs is not None and not self._is_crs_used:
            notes.warnings.append(CRS_UNUSED)


def _as_one(parts: list[Layer]) -> Layer:
    filled = [part for part in parts if part.features]
    if len({part.in_degrees for part in filled}) > 1:
        names = listed([repr(part.name) for part in filled if not part.in_degrees])
        raise InputError(f"some parts are on the globe, but no coordinate system is stated for {names}; --crs names it")
    if len(parts) == 1:
        return parts[0]
    first = (filled or parts)[0]
    layer = Layer(first.axes, numbers=first.numbers, header=first.header, records=sum(part.records for part in parts))
    for part in parts:
        prefix, groups = (f"{part.name}, ", (part.name,)) if part.name else ("", ())
        for feature in part.features:
            feature.place, feature.groups = prefix + feature.place, feature.groups or groups
            layer.add(feature)
        layer.ignored += part.ignored
        layer.unfixed += [prefix + place for place in part.unfixed]
        layer.skipped += [prefix + fault for fault in part.skipped]
        layer.warnings += [warning for warning in part.warnings if warning not in layer.warnings]
        layer.remarks += [remark for remark in part.remarks if remark not in layer.remarks]
    return layer
