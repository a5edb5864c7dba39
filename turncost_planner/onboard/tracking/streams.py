"""Which of the autopilot's messages are missing or too slow, and when to ask for them.

On stock parameters, ArduCopter sends a companion computer little but its heartbeat until it is asked for more.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple


class Stream(NamedTuple):
    """One MAVLink message. `rate` is what we ask for, and `least_rate` what we need, both in Hz."""

    name: str
    number: int
    rate: float
    least_rate: float


POSITION = Stream("LOCAL_POSITION_NED", 32, 30.0, 10.0)
ATTITUDE = Stream("ATTITUDE", 30, 30.0, 2.0)
BATTERY = Stream("BATTERY_STATUS", 147, 1.0, 0.2)
HOME = Stream("HOME_POSITION", 242, 0.5, 0.0)
# A rate is measured over this many seconds, and a request is given as long to take effect.
WINDOW = 5.0
# A slow stream must get this many times as fast as is needed, so that its warning does not flicker.
_RECOVERY = 1.2


class StreamWatch:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._heard: dict[Stream, deque[float]] = {stream: deque() for stream in (POSITION, ATTITUDE, BATTERY)}
        self._lacking: list[Stream] = []
        self._asked: dict[Stream, float] = {}

    def hear(self, stream: Stream) -> None:
        self._heard[stream].append(self._clock())

    def rate(self, stream: Stream) -> float:
        """In Hz. A stream that has only just begun is judged by what it has sent so far."""
        times, now = self._heard[stream], self._clock()
        while times and not 0 <= now - times[0] <= WINDOW:
            times.popleft()
        return len(times) / max(now - times[0], 1 / stream.rate) if times else 0.0

    def lacking(self) -> list[Stream]:
        self._lacking = [
            stream
            for stream in self._heard
            if self.rate(stream) < stream.least_rate * (_RECOVERY if stream in self._lacking else 1)
        ]
        return self._lacking

    def warnings(self) -> Iterator[str]:
        for stream in self.lacking():
            if self._heard[stream]:
                yield f"the autopilot's {stream.name} comes too slowly, at about {stream.least_rate:g} Hz or less"
            else:
                yield f"the autopilot's {stream.name} is missing"

    def next_request(self, is_armed: bool, has_home: bool) -> Stream | None:
        """The stream to ask for now, if any. One that comes fast enough keeps its rate, which others may rely on.

        In flight nothing is asked for twice, since MAVROS would make the payload's commands wait for each answer.
        """
        now = self._clock()
        for stream in self.lacking() if has_home else [*self.lacking(), HOME]:
            asked = self._asked.get(stream)
            if asked is None or (not is_armed and abs(now - asked) >= WINDOW):
                self._asked[stream] = now
                return stream
        return None
