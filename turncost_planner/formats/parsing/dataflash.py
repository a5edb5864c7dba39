"""The messages of ArduPilot's `.bin` logs, which describe their own layouts.

pymavlink reads these too, but first indexes every message in memory, and an hour's log has millions. This reads a block
at a time, and unpacks only the few kinds that are asked for.
"""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO, NamedTuple

HEADER = b"\xa3\x95"
_BLOCK, _LONGEST = 1 << 20, 255
# The message that describes another: its type, its length, its name, the codes of its fields and their names.
_FORMAT_TYPE, _FORMAT = 128, struct.Struct("<BB4s16s64s")
_CODES = dict(zip("bBhHiIqQfdMcCeELg", "bBhHiIqQfdBhHiIie", strict=True)) | {
    "n": "4s",
    "N": "16s",
    "Z": "64s",
    "a": "64s",
}
_SCALES = {"c": 100, "C": 100, "e": 100, "E": 100, "L": 1e7}


class _MessageLayout(NamedTuple):
    name: str
    fields: struct.Struct
    columns: list[str]
    scales: list[tuple[str, float]]


class Dataflash:
    """Gives the name and the fields of each message of the `wanted` kinds. `damaged` counts the bytes passed over."""

    def __init__(self, stream: BinaryIO, wanted: Collection[str]):
        self._stream, self._wanted, self.damaged = stream, wanted, 0
        self._lengths = [0] * 256
        self._lengths[_FORMAT_TYPE] = 3 + _FORMAT.size
        self._layouts: dict[int, _MessageLayout] = {}

    def __iter__(self) -> Iterator[tuple[str, dict[str, Any]]]:
        data, place, lengths, layouts = b"", 0, self._lengths, self._layouts
        while True:
            block = self._stream.read(_BLOCK)
            data, place = data[place:] + block, 0
            last = len(data) - (_LONGEST + len(HEADER) if block else len(HEADER))
            while place < last:
                kind = data[place + 2]
                end = place + lengths[kind]
                if end == place or data[place] != 0xA3 or data[place + 1] != 0x95:
                    place = self._next_header(data, place, last)
                    continue
                if kind in layouts or kind == _FORMAT_TYPE:
                    if end > len(data):
                        return
                    # There is no checksum. A message that is not followed by another may have lost its end.
                    if not HEADER.startswith(data[end : end + 2]):
                        place = self._next_header(data, place, last)
                        continue
                    if kind == _FORMAT_TYPE:
                        self._learn(*_FORMAT.unpack_from(data, place + 3))
                    else:
                        yield _unpacked(layouts[kind], data, place + 3)
                place = end
            if not block:
                return

    def _next_header(self, data: bytes, place: int, last: int) -> int:
        found = data.find(HEADER, place + 1)
        found = last if found < 0 else found
        self.damaged += found - place
        return found

    def _learn(self, kind: int, length: int, *texts: bytes) -> None:
        name, codes, names = map(text_of, texts)
        if kind == _FORMAT_TYPE or length < 3:
            return
        self._lengths[kind] = length
        self._layouts.pop(kind, None)
        if name in self._wanted and set(codes) <= _CODES.keys():
            fields, columns = struct.Struct("<" + "".join(map(_CODES.__getitem__, codes))), names.split(",")
            if fields.size == length - 3 and len(columns) == len(codes):
                scales = [
                    (column, _SCALES[code]) for column, code in zip(columns, codes, strict=True) if code in _SCALES
                ]
                self._layouts[kind] = _MessageLayout(name, fields, columns, scales)


def text_of(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii", "replace")


def _unpacked(layout: _MessageLayout, data: bytes, place: int) -> tuple[str, dict[str, Any]]:
    message = dict(zip(layout.columns, layout.fields.unpack_from(data, place), strict=True))
    for column, scale in layout.scales:
        message[column] /= scale
    return layout.name, message
