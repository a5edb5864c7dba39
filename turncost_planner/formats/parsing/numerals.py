"""Numbers and angles as people and spreadsheets spell them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from turncost_planner.model.errors import InputError

_SIGNS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{RIGHT DOUBLE QUOTATION MARK}": '"'}
)
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(rf"([-+]?){_PART}(?:[°o: ]+{_PART}(?:['\N{{PRIME}}: ]+{_PART})?)?[°o'\"\N{{PRIME}} ]*")
# Degrees, minutes or seconds in a cell of their own, perhaps with their mark and the hemisphere.
_ANGLE_PART = re.compile(
    r"([NSEW]?) ?([-+]?)((?:\d+[.,]?\d*|[.,]\d+)(?:E[-+]\d\d?)?) ?[°o'\"\N{PRIME}]{0,2} ?([NSEW]?)", re.I
)

# What R, pandas, SPSS, spreadsheets, databases and people write for "no value".
_NO_VALUE = re.compile(
    r"#?n[./]?[ad]\.?|<na>|nan|<?null>?|none|nil|missing|unknown|no ?data|\\n|[-.?\u2013\u2014]*", re.I
)


def is_blank(value: object) -> bool:
    """Whether a cell or property holds nothing, or only a mark for that."""
    return value is None or value != value or (isinstance(value, str) and bool(_NO_VALUE.fullmatch(value.strip())))


def _tidy(text: str) -> str:
    if len(text) > 64:
        raise InputError(f"{text!r:.60} is too long to be a number")
    # A leading apostrophe is how spreadsheets mark a number kept as text.
    return (text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)).strip().lstrip("'")


def _proven_mark(text: str) -> str | None:
    """The decimal mark, where this one number leaves no doubt of it."""
    if _EITHER.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3][0] if grouped[3] else {".": ",", ",": "."}.get(grouped[2])
    return next((mark for mark in ".," if mark in text), None) if _PLAIN.fullmatch(text) else None


@dataclass(frozen=True)
class NumberStyle:
    """How to read 1.234 and 1,234: by the `proven` decimal mark, or else only with the `presumed` one."""

    proven: str | None = None
    presumed: str | None = "."

    def given(self, values: Iterable[object]) -> NumberStyle:
        """The style of a column: what its own values prove comes before what the file does."""
        marks = {_proven_mark(_tidy(text[:64])) for text in {v for v in values if isinstance(v, str)}} - {None}
        if len(marks) == 2:
            return NumberStyle(None, None)
        return NumberStyle(marks.pop(), self.presumed) if marks else self

    def parse(self, text: str, what: str) -> float:
        tidy = _tidy(text)
        if either := _EITHER.fullmatch(tidy):
            whole, fraction = tidy.replace(either[1], ""), tidy.replace(",", ".")
            if self.proven is None and either[1] != self.presumed:
                raise InputError(f"{what} {text!r} could be {fraction} or {whole}: write {tidy}0 or {whole}")
            return float(fraction if self.proven in (None, either[1]) else whole)
        if grouped := _GROUPED.fullmatch(tidy):
            tidy = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
        if not _PLAIN.fullmatch(tidy):
            raise InputError(f"{what} must be a number, not {text!r}")
        return float(tidy.replace(",", "."))


def parse_degrees(text: str, what: str) -> float:
    """A `latitude` or `longitude`, as 53.5858, 53,5858, 53.5858 N or 53°35'08.9"N."""
    tidy = _tidy(text)
    if _PLAIN.fullmatch(tidy):
        return float(tidy.replace(",", "."))
    letters = "".join(re.findall("[NSEW]", tidy.upper()))
    parts = _SEXAGESIMAL.fullmatch(tidy.strip("NSEWnsew "))
    if not parts or len(letters) > 1 or (letters and parts[1]):
        raise InputError(f"{what} must be in degrees, such as 47.3977, not {text!r}")
    if letters not in ("NS" if what == "latitude" else "EW"):
        raise InputError(f"{what} is {text!r}: latitude and longitude look swapped")
    values = [float(part.replace(",", ".")) for part in parts.groups()[1:] if part]
    # Rounding makes 60 of 59.996.
    if any(value > 60 for value in values[1:]) or not all(value.is_integer() for value in values[:-1]):
        raise InputError(f"{what} {text!r} is not in degrees, minutes and seconds")
    degrees = sum(value / 60**place for place, value in enumerate(values))
    return -degrees if parts[1] == "-" or letters in ("S", "W") else degrees


def bare_number(text: str) -> float | None:
    """The number in a cell of degrees, minutes or seconds, such as `24'`, or None if the cell holds something else."""
    part = _ANGLE_PART.fullmatch(_tidy(text[:64]))
    return float(part[2] + part[3].replace(",", ".")) if part else None


def parse_split_degrees(texts: Sequence[str], what: str) -> float:
    """A `latitude` or `longitude` from its cells of degrees, minutes and perhaps seconds.

    The sign and the hemisphere hold for the whole angle, whichever cell they stand in: -0, 7, 30 is -0.125.
    """
    given = [text for text in texts if not is_blank(text)]
    parts = [part for text in given if (part := _ANGLE_PART.fullmatch(_tidy(text)))]
    if len(given) == 1 and not parts:
        return parse_degrees(given[0], what)
    if len(parts) < len(given):
        raise InputError(f"{what} {' '.join(given)!r} is not in degrees, minutes and seconds")
    values = [float(part[3].replace(",", ".")) for part in parts]
    for index, unit in enumerate(("degrees", "minutes", "seconds")[: len(texts)]):
        # Nothing need follow a number that has decimals.
        is_needed = index in (0, len(given)) and (index == 0 or values[-1].is_integer())
        if is_blank(texts[index]) and (is_needed or index < len(given)):
            raise InputError(f"the {unit} of its {what} are empty")
    while len(values) > 1 and values[-1] == 0:
        values.pop()
    sign = "-" if any(part[2] == "-" for part in parts) else ""
    letters = "".join(dict.fromkeys("".join(part[1] + part[4] for part in parts).upper()))
    if sign and letters in ("S", "W"):
        sign = ""
    numbers = " ".join(f"{value:.12f}".rstrip("0").rstrip(".") for value in values)
    return parse_degrees(sign + numbers + letters, what)
