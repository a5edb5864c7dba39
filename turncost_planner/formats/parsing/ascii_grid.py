"""Checking the text of an ESRI ASCII grid before GDAL reads it.

GDAL takes a word for 0, and one value too many or too few moves all later cells. Either would be silently wrong ground.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most

MAX_GRID_BYTES = 500_000_000
_BYTES_AT_ONCE = 4_000_000
_SPACES = b" \t\r\n"
_HEADER_LINE = re.compile(rb"\s*(?!nan\b)([a-z_]{2,})[ \t]+([^\r\n]*)", re.IGNORECASE)
_NUMBER = re.compile(rb"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan)", re.IGNORECASE)
_CURE = "export it again, best as a GeoTIFF"


def check_ascii_start(path: Path) -> None:
    """Refuse a file that does not begin as a grid does, which is all that GDAL knows one by."""
    if not re.match(rb"ncols|nrows|[xy]ll|d[xy]|cellsize", next(_pieces(path, 100)), re.IGNORECASE):
        raise InputError("an ASCII grid begins with `ncols`, with no title, space or byte order mark before it")


def check_ascii_grid(path: Path, cells: int) -> None:
    """Refuse a grid that has anything but numbers after its header, or another number of them than `cells`."""
    require_at_most(path.stat().st_size, MAX_GRID_BYTES, "bytes in an ASCII grid (a GeoTIFF may be any size)")
    values, line, marks = 0, 1, set[bytes]()
    for index, text in enumerate(_pieces(path, _BYTES_AT_ONCE)):
        if index == 0:
            start = _header_length(text)
            line, text = line + text.count(b"\n", 0, start), text[start:]
        values += _count_numbers(text, line)
        line += text.count(b"\n")
        marks |= {mark for mark in (b".", b",") if mark in text}
    if len(marks) > 1:
        raise InputError(f"has both points and commas in its heights: {_CURE}")
    if values != cells:
        raise InputError(f"has {values:,} heights, but its header promises {cells:,}: {_CURE}")


def _pieces(path: Path, size: int) -> Iterator[bytes]:
    """The file in pieces that each end with a space, so that no value is cut in two."""
    rest = b""
    try:
        with path.open("rb") as stream:
            while block := stream.read(size):
                text = rest + block
                end = max(map(text.rfind, _SPACES)) + 1 or len(text)
                yield text[:end]
                rest = text[end:]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    yield rest.rstrip(b"\x1a") + b" "


def _header_length(text: bytes) -> int:
    length = 0
    while entry := _HEADER_LINE.match(text, length):
        if not _NUMBER.fullmatch(entry[2].strip()):
            raise InputError(f"{_quoted(entry[1])} in its header must be a number, not {_quoted(entry[2])}")
        length = entry.end()
    return length


def _count_numbers(text: bytes, first_line: int) -> int:
    """Count the words of a text that ends with a space. Only one that looks odd as a whole is read word by word."""
    characters = np.frombuffer(text, np.uint8)
    is_space = characters <= ord(" ")
    last_letters = characters[:-1][is_space[1:] & ~is_space[:-1]].tobytes()
    plain = text.lower().replace(b"nan", b"0") if last_letters.translate(None, b"0123456789") else text
    if plain.translate(None, b"0123456789+-.,eE" + _SPACES) or last_letters.translate(None, b"0123456789nN"):
        for line, words in enumerate(text.split(b"\n"), first_line):
            for word in words.split():
                if not _NUMBER.fullmatch(word):
                    raise InputError(
                        f"line {line:,}: {_quoted(word)} is not a height; an unknown one is written as the NODATA_value"
                    )
    return len(last_letters)


def _quoted(word: bytes) -> str:
    return repr(word[:30].decode(errors="replace"))
