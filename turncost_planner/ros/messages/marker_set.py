"""The markers of one topic, which add up by `ns` and `id` until they are deleted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner.model import limits
from turncost_planner.model.notes import located
from turncost_planner.ros.messages.frames import Frames, Transform

Item = TypeVar("Item")


class MarkerSet(Generic[Item]):
    def __init__(self, frames: Frames, read: Callable[[Marker, Transform], Item]) -> None:
        self._frames, self._read = frames, read
        self._markers: dict[tuple[str, int], Marker] = {}
        self._items: dict[tuple[str, int], Item] = {}

    def update(self, message: MarkerArray) -> None:
        for marker in message.markers:
            key = marker.ns, marker.id
            if marker.action == Marker.DELETEALL:
                self._markers = {old: kept for old, kept in self._markers.items() if marker.ns and old[0] != marker.ns}
            elif marker.action == Marker.DELETE or _shows_no_shape(marker):
                self._markers.pop(key, None)
            else:
                self._markers[key] = marker
                self._items.pop(key, None)
        self._items = {key: item for key, item in self._items.items() if key in self._markers}

    def items(self) -> tuple[Item, ...]:
        """What all current markers stand for. A refused one stays refused until it is replaced or deleted."""
        points = sum(len(marker.points) or 4 for marker in self._markers.values())
        limits.require_at_most(points, limits.MAX_POLYGON_POINTS, "polygon points")
        for key, marker in self._markers.items():
            if key not in self._items:
                with located(f"marker '{marker.ns}' {marker.id}"):
                    self._items[key] = self._read(marker, self._frames.transform_from(marker.header.frame_id))
        return tuple(self._items[key] for key in sorted(self._markers))


def _shows_no_shape(marker: Marker) -> bool:
    is_label = marker.type in (Marker.ARROW, Marker.TEXT_VIEW_FACING)
    return is_label or (marker.type == Marker.LINE_STRIP and not marker.points)
