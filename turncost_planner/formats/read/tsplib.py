"""TSPLIB instances with coordinates in the plane, which are taken as metres."""

from __future__ import annotations

import re

import shapely

from turncost_planner.formats.parsing.numerals import NumberStyle
from turncost_planner.formats.read.features import Axes, Feature, Layer
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number

_PLANAR = ("EUC_2D", "CEIL_2D", "ATT")
_NUMBERS = NumberStyle()


def read_tsplib(text: str) -> Layer:
    limits.require_at_most(text.count("\n"), 5 * limits.MAX_HOTSPOTS, "lines")
    header: dict[str, str] = {}
    layer, section = Layer(Axes.LOCAL, exact=True), None
    for index, line in enumerate(text.split("\n"), 1):
        key, _, value = (part.strip() for part in line.partition(":"))
        if key.upper() == "EOF":
            break
        if re.fullmatch(r"[A-Z_]+_SECTION", key.upper()):
            section = key.upper()
            if section != "NODE_COORD_SECTION":
                layer.warnings.append(f"ignored {section}")
        elif key and section is None:
            header[key.upper()] = value.upper()
        elif key and section == "NODE_COORD_SECTION":
            with located(f"line {index}"):
                layer.add(_node(line, f"line {index}"))

    weights = header.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if weights not in _PLANAR:
        raise InputError(f"EDGE_WEIGHT_TYPE is {weights!r:.30}; only points in the plane ({', '.join(_PLANAR)}) fly")
    if not layer.features:
        raise InputError("has no nodes in a NODE_COORD_SECTION")
    if _NUMBERS.parse(header.get("DIMENSION", str(len(layer.features))), "DIMENSION") != len(layer.features):
        raise InputError(f"DIMENSION is {header['DIMENSION']}, but there are {len(layer.features)} nodes")
    return layer


def _node(line: str, place: str) -> Feature:
    words = line.split()
    if len(words) != 3:
        raise InputError(f"expected a node's number, x and y, not {line.strip()!r:.60}")
    x, y = (
        number(_NUMBERS.parse(word, axis), axis, -limits.MAX_COORDINATE, limits.MAX_COORDINATE)
        for word, axis in zip(words[1:], "xy", strict=True)
    )
    return Feature(shapely.Point(x, y), place, {"id": words[0]})
