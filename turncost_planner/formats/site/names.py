"""Finding the column that holds a team's own names for its traps, drains and ponds."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum, auto

import numpy as np
import shapely

from turncost_planner.formats.options import ReadOptions
from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.column_names import holds_position, words_of
from turncost_planner.formats.read.features import Feature, Layer, plain_name
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted, listed, suggestion

_USUAL = ("id", "name", "trap", "trapid", "label", "site", "trapname", "siteid", "sitename", "sitecode", "station")
_PLACE = (
    "(?:ovi)?trap|site|station|plot|basin|catchbasin|cb|drain|inlet|manhole|pond|ditch|hive|well|location|loc|place"
    "|point|waypoint|wpt|hotspot|structure|facility|asset|parcel"
    "|(?:ovi)?trampa|sitio|punto|criadero|armadilha|ponto|pi[eè]ge|falle|standort|trappola"
)
# Alone, these may as well head a measurement, a count or a kind.
_PLACE_OR_OTHER = f"{_PLACE}|area|pool|container|source|habitat|zone|field"
_NAME = "id|name|code|label|ref|ident|identifier|nom|nome|nombre|naam|c[oó]digo|codice|cod|bezeichnung|title"
_NUMBER = "no|nr|num|number|nummer|n[uú]mero|key"
_PLACE_COLUMN = re.compile(
    rf"{_PLACE}|.*(?:{_PLACE})(?:{_NUMBER})|.*(?:{_PLACE_OR_OTHER})(?:{_NAME})|(?:{_NAME})(?:{_PLACE_OR_OTHER})"
)
_NAME_COLUMN = re.compile(rf".*(?:id|name|code)|.*\b(?:{_NAME})|(?:{_NAME})\b.*")
# Columns that name something other than the place, or only end like a name.
_OTHER_COLUMN = re.compile(
    r"species|taxon|scientific|vernacular|common|genus|observer|collector|user|tech|inspector|operator|owner|editor"
    r"|creat|country|county|state\b|city|street|zip|postal|dataset|file|photo|image|type|status|date|time|week|note"
    r"|comment|remark|desc|style|colou?r|(?:gr|val|hum|liqu|ac|pyrethro|culic|aph|hybr|sol|centro)id$"
)
_ROW_NUMBER_COLUMN = re.compile(r"(?:object|f|o|g|ogcf|origf|cartodb|global|uu|gu|row|osm|osmway)id\d?")
_MADE_UP_NAME = re.compile(r"[{(]?[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}[})]?|(?:uuid:|kml_).*", re.IGNORECASE)
_CODE = re.compile(r"[^\W\d_]{1,10}[-_ .#]?\d[\w.-]{0,12}")
_WORDS = re.compile(r"[^\W\d_].{0,39}")
# Rows that share a name stand for one place if they lie this many metres apart, or less.
_ONE_PLACE = 30.0
_SAMPLE_SIZE = 2_000


class _Likelihood(IntEnum):
    """How likely a column is to hold the names, from most to least."""

    USUAL = auto()
    # Such as BASIN_ID.
    OF_A_PLACE = auto()
    # Such as sample_id.
    OF_SOMETHING = auto()
    # A usual column whose names are shared by places far apart, as a `site` with many traps is.
    SHARED = auto()
    BY_ITS_VALUES = auto()
    ROW_NUMBER = auto()


def check_id_column(layers: Sequence[Layer], options: ReadOptions) -> None:
    """Refuse an `--id-column` that none of these files has."""
    columns = list(dict.fromkeys(name for layer in layers for name in layer.columns))
    if layers and options.id_column and not _called(options.id_column, columns):
        hint = suggestion(options.id_column, columns) if columns else "it has none"
        names = listed([layer.name for layer in layers])
        raise InputError(f"{names}: has no column {options.id_column!r:.60} for --id-column; {hint}")


class Names:
    """Finds the name of each feature of a layer in metres. `used` are the columns that have given a name so far.

    `not_names` are the columns that serve another purpose.
    """

    def __init__(self, layer: Layer, options: ReadOptions, not_names: Sequence[str | None] = ()):
        present, self._ranks = layer.columns, dict[str, _Likelihood]()
        self._columns = _called(options.id_column, present) if options.id_column else []
        self._is_chosen, self.used = bool(self._columns), dict[str, None]()
        if not self._is_chosen:
            self._ranks = _likely_columns(layer.features, [name for name in present if name not in not_names])
            self._columns = list(self._ranks)
        if options.id_column and not self._is_chosen:
            layer.remarks.append(f"has no column {options.id_column!r:.60}, so --id-column does not apply to it")
        if self._is_chosen and (nameless := [item.place for item in layer.features if self._find(item) is None]):
            layer.warnings.append(
                f"{counted(len(nameless), layer.noun)} with no {self._columns[0]}: {listed(nameless)}"
            )

    def of(self, feature: Feature) -> str | None:
        if (column := self._find(feature)) is None:
            return None
        self.used[column] = None
        return _text(feature.properties[column])

    @property
    def are_of_places(self) -> bool:
        """Whether a name stands for a place, so that two names mean two places. A sample's number does not."""
        first = next(iter(self._columns), None)
        return self._is_chosen or (first is not None and self._ranks[first] <= _Likelihood.OF_A_PLACE and first != "id")

    def text(self, has_other_columns: bool) -> str:
        """Where the names are from, for the user, and how to choose if that was a guess."""
        used = [repr(name) for name in self._columns if name in self.used]
        if not used:
            return "no names (--id-column NAME takes them from a column)"
        is_sure = self._is_chosen or all(self._ranks[name] is _Likelihood.USUAL for name in self.used)
        hint = "" if is_sure or not has_other_columns else " (--id-column NAME takes another)"
        return f"names are from {', or else '.join(used[:3])}{hint}"

    def _find(self, feature: Feature) -> str | None:
        return next((name for name in self._columns if _text(feature.properties.get(name))), None)


def _called(wanted: str, columns: Sequence[str]) -> list[str]:
    """The columns with this name, the one that is spelt exactly so first."""
    found = [name for name in columns if name == wanted or plain_name(name) == plain_name(wanted) != ""]
    return sorted(found, key=lambda name: name != wanted)


def _text(value: object) -> str:
    if value is None or value != value:
        return ""
    # A column of whole numbers that has a gap comes from GDAL as floats.
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    # Exports pad their text, and pasting leaves spaces that only look like plain ones.
    return text.replace("\N{NO-BREAK SPACE}", " ").strip(" \0")


def _likely_columns(features: Sequence[Feature], columns: Sequence[str]) -> dict[str, _Likelihood]:
    """The columns that may hold the names, the likeliest first."""
    step = len(features) // _SAMPLE_SIZE + 1
    sample = features[::step]
    corners = shapely.bounds([feature.shape for feature in sample]).reshape(-1, 4)[:, :2].round(2)
    places = list(map(tuple, corners.tolist()))
    found = []
    for index, column in enumerate(columns):
        plain, values = plain_name(column), _Values(column, sample, places, step)
        if (rank := _rank(column, values, is_first=index == 0)) is not None:
            order = _USUAL.index(plain) if plain in _USUAL else len(_USUAL) + index
            found.append((rank, values.changes_at_a_place, order, column))
    # What a program or a person has given as the name comes before a guess.
    if any(rank <= _Likelihood.SHARED or column == "@id" for rank, _, _, column in found):
        found = [entry for entry in found if entry[0] is not _Likelihood.BY_ITS_VALUES]
    return {column: rank for rank, _, _, column in sorted(found)}


def _rank(column: str, values: _Values, is_first: bool) -> _Likelihood | None:
    plain, words = plain_name(column), words_of(column)
    if column == "@id" or _ROW_NUMBER_COLUMN.fullmatch(plain) or (plain == "id" and values.only_number_the_rows):
        return _Likelihood.ROW_NUMBER
    is_of_a_place = _PLACE_COLUMN.fullmatch(plain)
    is_a_name = is_of_a_place or (_NAME_COLUMN.fullmatch(words) and not _OTHER_COLUMN.search(words))
    if (is_a_name or plain in _USUAL) and values.are_all(_MADE_UP_NAME):
        return _Likelihood.ROW_NUMBER
    if plain in _USUAL and not values.is_empty:
        return _Likelihood.USUAL if values.tell_places_apart else _Likelihood.SHARED
    if is_a_name and values.could_be_names and values.tell_places_apart:
        return _Likelihood.OF_A_PLACE if is_of_a_place else _Likelihood.OF_SOMETHING
    if values.are_all(_CODE) or (is_first and values.are_all(_WORDS) and len(values.texts) > 1):
        is_name = values.could_be_names and values.tell_places_apart and not _OTHER_COLUMN.search(words)
        return _Likelihood.BY_ITS_VALUES if is_name else None
    return None


class _Values:
    """What one column holds in a sample of the features, which is every `step`-th of them."""

    def __init__(self, column: str, sample: Sequence[Feature], places: Sequence[tuple[float, float]], step: int):
        cells = [feature.properties.get(column) for feature in sample]
        filled = [index for index, cell in enumerate(cells) if not is_blank(cell)]
        self.texts, self._places = [_text(cells[index]) for index in filled], [places[index] for index in filled]
        # A column of one layer is not empty for being absent from the others.
        groups = {sample[index].groups for index in filled}
        self._is_mostly_filled = 2 * len(filled) >= sum(feature.groups in groups for feature in sample) > 0
        self._count, self._step = len(sample), step
        self.is_empty = step == 1 and not filled

    def are_all(self, pattern: re.Pattern[str]) -> bool:
        return bool(self.texts) and all(map(pattern.fullmatch, self.texts))

    @property
    def could_be_names(self) -> bool:
        return self._is_mostly_filled and all(len(text) <= 100 and not holds_position(text) for text in self.texts[:20])

    @property
    def only_number_the_rows(self) -> bool:
        rows = range(0, self._count * self._step, self._step)
        return self._count > 1 and any(self.texts == [str(row + first) for row in rows] for first in (0, 1))

    @property
    def tell_places_apart(self) -> bool:
        """Whether most places have a name that no distant place has, and not all have the same one."""
        by_name = defaultdict(set)
        for text, place in zip(self.texts, self._places, strict=True):
            by_name[text].add(place)
        sizes = [len(places) for places in by_name.values()]
        close = [len(places) for places in by_name.values() if len(places) == 1 or _extent(places) <= _ONE_PLACE]
        return 2 * sum(close) >= sum(sizes) and (len(sizes) > 1 or sum(sizes) == 1)

    @property
    def changes_at_a_place(self) -> bool:
        """Whether the rows of one place tend to differ in it, as they do in the number of a weekly sample."""
        return len(set(zip(self.texts, self._places, strict=True))) > 1.5 * len(set(self._places))


def _extent(places: set[tuple[float, float]]) -> float:
    return float(np.ptp(list(places), axis=0).max())
