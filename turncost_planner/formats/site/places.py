"""Home, start and origin as they are typed: `12,-3`, `47.3977,8.5456`, `47.3977N,8.5456E` or `12m,-3m`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from turncost_planner.formats.parsing.numerals import NumberStyle, parse_degrees
from turncost_planner.formats.read.features import on_globe
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Origin
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number

GivenPlace = str | Sequence[float]
_FORMS = {"home": "X,Y or LATITUDE,LONGITUDE", "start": "X,Y,YAW", "origin": "LATITUDE,LONGITUDE"}


class TypedPlace(NamedTuple):
    """The numbers in the order typed. `in_degrees` is None unless a unit says which they are."""

    values: tuple[float, ...]
    in_degrees: bool | None = None


def parse_place(given: GivenPlace, name: str) -> TypedPlace:
    parts = given.strip("()[] ").split(",") if isinstance(given, str) else given
    if not hasattr(parts, "__len__") or len(parts) != (3 if name == "start" else 2):
        raise InputError(f"{name} must be {_FORMS[name]}, with decimal points, not {given!r:.60}")
    with located(name):
        if not isinstance(given, str):
            return TypedPlace(tuple(number(part, "each coordinate") for part in parts))
        texts, style = [str(part).strip() for part in parts], NumberStyle()
        yaw = [style.parse(text, "the yaw") for text in texts[2:]]
        if any(re.search(r"^[NSEW]|[NSEW]$|°", text.upper()) and text.lower() != "nan" for text in texts[:2]):
            return TypedPlace((parse_degrees(texts[0], "latitude"), parse_degrees(texts[1], "longitude"), *yaw), True)
        pair = [number(style.parse(text.removesuffix("m"), "each coordinate"), "each coordinate") for text in texts[:2]]
        return TypedPlace((*pair, *yaw), False if any(text.endswith("m") for text in texts[:2]) else None)


def parse_origin(given: GivenPlace) -> Origin:
    place = parse_place(given, "origin")
    with located("origin"):
        if place.in_degrees is False:
            raise InputError("must be in degrees")
        return Origin(*on_globe(*place.values)[::-1])
