"""The penalty and the name of each feature of a layer, from its columns."""

from __future__ import annotations

from collections.abc import Sequence

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import Feature, Layer, plain_name
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import Notes, closest, counted, listed, located, suggestion
from turncost_planner.model.settings import number

_NAME_COLUMNS = (
    "id",
    "name",
    "trap",
    "trapid",
    "label",
    "site",
    "trapname",
    "siteid",
    "sitename",
    "sitecode",
    "station",
)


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


class Names:
    """Finds each feature's name. `columns` are those that may hold it, the most likely first."""

    def __init__(self, layer: Layer):
        self._features, present = layer.features, layer.columns
        found = [name for key in _NAME_COLUMNS for name in present if plain_name(name) == key]
        self.columns = sorted(found, key=self._is_row_number)

    def of(self, feature: Feature) -> str | None:
        values = (feature.properties.get(name) for name in self.columns)
        name = next((value for value in values if value not in (None, "") and value == value), None)
        # A column of whole numbers that has a gap comes from GDAL as floats.
        return name if name is None else str(int(name) if isinstance(name, float) and name.is_integer() else name)

    def _is_row_number(self, column: str) -> bool:
        """Whether a column only numbers the features, which makes it the last choice for their names."""
        if column == "@id":
            return True
        features = self._features if plain_name(column) == "id" else []
        values = [str(feature.properties.get(column)) for feature in features]
        return len(values) > 1 and any(
            values == [str(row) for row in range(first, first + len(values))] for first in (0, 1)
        )


class Attributes:
    """Reads the penalties and `names` of a layer of things to treat, and reports which columns gave them."""

    def __init__(self, layer: Layer, options: ReadOptions, notes: Notes):
        self._layer, self._notes, self._columns = layer, notes, layer.columns
        self._scale = 1.0 if options.penalty_scale is None else options.penalty_scale
        self._penalty = self._penalty_column(options.penalty_column)
        self.names = Names(layer)
        self._style = layer.numbers.given(feature.properties.get(self._penalty or "") for feature in layer.features)

    def penalty(self, feature: Feature) -> float | None:
        """The feature's count times the scale, or None if it has none and so is required."""
        if self._penalty is None:
            return None
        value = feature.properties.get(self._penalty)
        with located(feature.place):
            if is_blank(value):
                return None
            value = self._style.parse(value, self._penalty) if isinstance(value, str) else value
            return self._scale * number(value, self._penalty, 0, limits.MAX_PENALTY)

    def report(self, found: str, noun: str, blank: Sequence[str]) -> None:
        """Tell the user what was `found`, such as `3 hotspots`, and which columns were used.

        `blank` says where in the file each feature without a penalty stands, since those become required.
        """
        parts = [found, f"penalties are {self._scale:g} × {self._penalty!r}" if self._penalty else "all required"]
        if unused := [name for name in self._columns if name not in (self._penalty, *self.names.columns[:1])]:
            parts.append(f"not used: {listed(unused, 8)}")
        self._notes.info.append(f"{self._layer.name}: {'; '.join(parts)}")
        if self._penalty and blank and plain_name(self._penalty) != "penalty":
            required = f"{counted(len(blank), noun)} with no {self._penalty} must be visited: {listed(blank)}"
            self._notes.warnings.append(f"{self._layer.name}: {required}")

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
