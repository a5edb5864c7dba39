"""The penalty and the name of each feature of a layer, from its columns."""

from __future__ import annotations

from collections.abc import Sequence

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.counts import is_too_numerous, number_in_count
from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import Feature, Layer, plain_name
from turncost_planner.formats.site.names import Names
from turncost_planner.formats.site_size import extent_of, extent_text
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import Notes, closest, counted, listed, located, suggestion
from turncost_planner.model.settings import number


def check_penalty_column(layers: Sequence[Layer], options: ReadOptions) -> None:
    """Refuse a penalty column, or a scale for one, that none of the files to treat has."""
    wanted, layers = options.penalty_column or "penalty", [layer for layer in layers if layer.features]
    columns = list(dict.fromkeys(name for layer in layers for name in layer.columns))
    if not layers or plain_name(wanted) in map(plain_name, columns):
        return
    with located(listed([layer.name for layer in layers])):
        if options.penalty_column:
            raise InputError(f"has no column {wanted!r}; {suggestion(wanted, columns) if columns else 'it has none'}")
        if options.penalty_scale is not None:
            raise InputError("has no penalty column to scale; name one with --penalty-column")


class Attributes:
    """Reads the penalties and `names` of a layer of things to treat, and reports which columns gave them.

    `taken` are the columns that the caller reads itself.
    """

    def __init__(self, layer: Layer, options: ReadOptions, notes: Notes, taken: Sequence[str] = ()):
        self._layer, self._notes = layer, notes
        self._columns = [name for name in layer.columns if name not in taken or name == options.penalty_column]
        self._scale = 1.0 if options.penalty_scale is None else options.penalty_scale
        self._penalty = self._penalty_column(options.penalty_column)
        self.names = Names(layer, options, (self._penalty, *taken))
        texts = {value for feature in layer.features if isinstance(value := self._count(feature), str)}
        self._numbers = {text: number_in_count(text) for text in texts if not is_too_numerous(text)}
        self._style = layer.numbers.given(self._numbers.values())
        self._too_numerous, self._rough = list[str](), dict[str, float]()

    def penalty(self, feature: Feature) -> float | None:
        """The feature's count times the scale. It is None, which means required, without a count or with too many."""
        value = self._count(feature)
        if self._penalty is None or is_blank(value):
            return None
        if isinstance(value, str) and value not in self._numbers:
            self._too_numerous.append(feature.place)
            return None
        with located(feature.place):
            count = self._style.parse(self._numbers[value], self._penalty) if isinstance(value, str) else value
            count = number(count, self._penalty, 0, limits.MAX_PENALTY)
        if isinstance(value, str) and self._numbers[value] != value:
            self._rough[value] = count
        return self._scale * count

    def lacks_count(self, feature: Feature) -> bool:
        return is_blank(self._count(feature))

    def report(self, found: str, noun: str, blank: Sequence[str]) -> None:
        """Tell the user what was `found`, such as `3 hotspots`, and which columns were used.

        `blank` says where in the file each feature without a count stands, since those become required.
        """
        unused = [name for name in self._columns if name not in (self._penalty, *self.names.used)]
        parts = [found, f"penalties are {self._scale:g} × {self._penalty!r}" if self._penalty else "all required"]
        parts += [self.names.text(bool(unused))] if self.names.used or unused else []
        parts += [f"not used: {listed(unused, 8)}"] if unused else []
        self._notes.info.append(f"{self._layer.name}: {'; '.join(parts)}")
        if self._too_numerous:
            required = f"{self._penalty!r} is too numerous to count, which makes a {noun} required"
            self._notes.info.append(f"{self._layer.name}: {required}: {listed(self._too_numerous)}")
        if self._rough:
            readings = listed([f"{text!r} as {count:g}" for text, count in self._rough.items()])
            self._notes.info.append(f"{self._layer.name}: read {readings}")
        if self._penalty and blank and plain_name(self._penalty) != "penalty":
            required = f"{counted(len(blank), noun)} with no {self._penalty} must be visited: {listed(blank)}"
            self._notes.warnings.append(f"{self._layer.name}: {required}")

    def _count(self, feature: Feature) -> object:
        return None if self._penalty is None else feature.properties.get(self._penalty)

    def _penalty_column(self, named: str | None) -> str | None:
        wanted, warnings = named or "penalty", self._notes.warnings
        matches = [name for name in self._columns if plain_name(name) == plain_name(wanted)]
        if len(matches) > 1:
            raise InputError(f"has more than one column called {wanted!r}")
        if not matches and named:
            warnings.append(f"{self._layer.name}: has no column {named!r}, so all that it holds is required")
        elif not matches and (near := closest("penalty", self._columns, 0.7)):
            warnings.append(f"{self._layer.name}: the column {near!r} was ignored; did you mean 'penalty'?")
        return next(iter(matches), None)


def found_text(found: str, layer: Layer, used: int, points: Sequence[Sequence[float]], is_merged: bool = False) -> str:
    """How many of the file's records became what was `found`, and over what extent. A misread file shows here."""
    total = max(used, layer.records)
    records = counted(total, layer.noun) if used == total else f"{used:,} of {counted(total, layer.noun)}"
    extent = extent_of(points)
    where = f"over {extent_text(extent)}" if any(extent) else "at one place"
    return f"{found}{', merged' if is_merged else ''} from {records}, {where}"
