"""Counts as field teams write them, such as `TNTC`, `>500` and `10-20`."""

from __future__ import annotations

import re
import unicodedata

_TOO_NUMEROUS = re.compile(r"t[nm]t?c|too(numerous|many)(tocount)?|(uncountabl|innumerabl)e|countless|incontables?")
_NUMBER = r"\d[\d.,' ]*"
_BEFORE = r"[<>]=?|=[<>]|[≤≥~≈]|ca?\.?|approx\.?|est\.?|about|over|under|(?:more|less|greater) than|at least"
_AFTER = r"\++|[?*]|or more|\(?(?:est|approx|tntc)[a-z]*\.?\)?"
_ROUGH = re.compile(rf"(?:(?:{_BEFORE}|{_NUMBER}(?:[-\u2013\u2014]|to)) ?)?({_NUMBER}) ?(?:{_AFTER})?")


def is_too_numerous(value: object) -> bool:
    """Whether a cell says "too numerous to count"."""
    if not isinstance(value, str) or len(value) > 64:
        return False
    return bool(_TOO_NUMEROUS.fullmatch(re.sub(r"[\W_]+", "", _folded(value))))


def number_in_count(text: str) -> str:
    """The number of a rough count: 500 of `>500`, `500+` or `~500`, and 20 of `10-20`. Other text is left as it is."""
    rough = _ROUGH.fullmatch(_folded(text)) if len(text) <= 64 else None
    return rough[1].strip() if rough and rough[1] != rough[0] else text


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).lstrip("'").removesuffix(".")
