"""The messages of a ground station's `.tlog`: MAVLink frames, each behind the time at which it was received.

pymavlink checks and decodes the frames. They are found here, so that the many which are not asked for cost next to
nothing, and so that the times stay in step with the frames after some damage.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import Any, BinaryIO

from pymavlink.dialects.v20 import ardupilotmega as mavlink

_BLOCK, _STAMP, _LONGEST = 1 << 20, 8, 300
_VERSION_1, _VERSION_2 = 0xFE, 0xFD
_MARKER = re.compile(b"[\xfd\xfe]")
# The bytes of a frame beside its payload, and those of a signature.
_FRAMING_1, _FRAMING_2, _SIGNATURE = 8, 12, 13


class Telemetry:
    """Gives each message of the `wanted` kinds, behind its Unix time. `damaged` counts the bytes passed over."""

    def __init__(self, stream: BinaryIO, wanted: Collection[str]):
        self._stream, self._decoder, self.damaged = stream, mavlink.MAVLink(None), 0
        self._wanted = {number for number, kind in mavlink.mavlink_map.items() if kind.msgname in wanted}

    def __iter__(self) -> Iterator[tuple[float, Any]]:
        data, place, has_decoded = b"", 0, False
        # A file that begins with so much of something else is no telemetry log.
        while has_decoded or self.damaged < _BLOCK // 2:
            block = self._stream.read(_BLOCK)
            data, place = data[place:] + block, 0
            last = len(data) - (_LONGEST if block else _STAMP + _FRAMING_1)
            while place < last:
                frame = place + _STAMP
                end, number = _end_and_number(data, frame)
                if number in self._wanted:
                    if (message := self._decoded(data[frame:end])) is not None:
                        yield int.from_bytes(data[place:frame], "big") / 1e6, message
                        place, has_decoded = end, True
                        continue
                # The first two bytes of a time stay the same for years.
                elif number is not None and (end == len(data) or data[end : end + 2] == data[place : place + 2]):
                    place = end
                    continue
                marker = _MARKER.search(data, frame + 1)
                found = marker.start() - _STAMP if marker else last
                place, self.damaged = found, self.damaged + found - place
            if not block:
                return

    def _decoded(self, frame: bytes) -> Any:
        try:
            return self._decoder.decode(bytearray(frame))
        except mavlink.MAVError:
            return None


def _end_and_number(data: bytes, frame: int) -> tuple[int, int | None]:
    """Where the frame ends that begins here, and its message's number. That is None if no frame begins here."""
    if data[frame] == _VERSION_2:
        signature = _SIGNATURE if data[frame + 2] & 1 else 0
        return frame + _FRAMING_2 + data[frame + 1] + signature, int.from_bytes(data[frame + 7 : frame + 10], "little")
    if data[frame] == _VERSION_1:
        return frame + _FRAMING_1 + data[frame + 1], data[frame + 5]
    return frame, None
