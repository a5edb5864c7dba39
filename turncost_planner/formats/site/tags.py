"""Matching a feature's properties against tags such as `natural=water`, the way OpenStreetMap describes things."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import Feature, plain_name

# Converters pack the tags that have no column into one of these: as an object, as JSON text, or as "key"=>"value".
_PACKED_COLUMNS = ("tags", "othertags", "alltags")
_PACKED_TAG = re.compile(r'"([^"]*)" ?(?:=>|:) ?"([^"]*)"')
_DENIALS = ("no", "false")


class Tags:
    """Some tags, each written as KEY or KEY=VALUE. A bare key stands for any value but `no` or `false`."""

    def __init__(self, tags: Sequence[str]):
        pairs = {tag: tag.partition("=")[::2] for tag in tags}
        self._wanted = {(plain_name(key), _plain_value(value)): tag for tag, (key, value) in pairs.items()}
        self._keys = {key for key, _ in self._wanted}

    def match(self, feature: Feature) -> str | None:
        """The first of these tags that the feature has, as it was given: `leisure` for a playground."""
        return next((tag for tag, _ in self._matches(feature)), None)

    def kind_of(self, feature: Feature) -> str | None:
        """As `match`, but always with the feature's value: `leisure=playground`."""
        return next((f"{tag.partition('=')[0]}={value}" for tag, value in self._matches(feature)), None)

    def _matches(self, feature: Feature) -> Iterator[tuple[str, str]]:
        for name, value in _unpacked(feature.properties):
            if (key := plain_name(name)) not in self._keys:
                continue
            text = _plain_value(value)
            if (key, "") in self._wanted and not is_blank(value) and text not in _DENIALS:
                yield self._wanted[key, ""], text
            elif text and (key, text) in self._wanted:
                yield self._wanted[key, text], text


def _plain_value(value: object) -> str:
    """A value without what people vary when they type it: case, spaces, full-width letters and a full stop."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return unicodedata.normalize("NFKC", text).strip().removesuffix(".").casefold()


def _unpacked(properties: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in properties.items():
        yield name, value
        if plain_name(name) in _PACKED_COLUMNS:
            yield from value.items() if isinstance(value, dict) else _PACKED_TAG.findall(str(value))
