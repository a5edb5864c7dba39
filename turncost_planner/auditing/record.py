"""The record: what some flights really did at a site, all measured from their logs.

Times are Unix times, and None if the log has no date. Places are in the mission's metres. An amount is in the unit of
the mission's `dose`, and None if the logs do not show the payload or the mission gives no flow.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import shapely

from turncost_planner.auditing.log import Numbers

# The shares from which an area or a line is called treated, of what may be, and partly treated.
_TREATED, _BEGUN = 0.95, 0.01


class FlightEntry(NamedTuple):
    """One flight. In its `unlogged_seconds` the drone was armed, and its place or its payload's state is unknown.

    `track` is where it flew, broken at each gap of the log.
    """

    log: str
    start: float | None
    seconds: float
    distance: float
    load: float | None
    payload_seconds: float | None
    unlogged_seconds: float
    track: shapely.Geometry


class HotspotEntry(NamedTuple):
    """One hotspot, and the `time`, `flight` and `height` of its visit. Without a `reason` for a miss, it was visited.

    `offset` is how near the drone came to it, `seconds` how long it stayed, and `load` what it released there.
    """

    hotspot: int
    reason: str | None
    offset: float | None
    time: float | None = None
    flight: int | None = None
    height: float | None = None
    seconds: float = 0.0
    load: float | None = None

    @property
    def fate(self) -> str:
        return "visited" if self.reason is None else "missed"


class ShapeEntry(NamedTuple):
    """One area or line. Its `share` includes the share that was treated `earlier`.

    Of the rest, a part is `kept_dry` for the dry zones, and `left` is all the other.
    `dose` is what its passes released for each hectare that they wetted. They took from `start` until `end`.
    """

    kind: str
    number: int
    size: float
    share: float
    earlier: float
    dose: float | None
    load: float | None
    start: float | None
    end: float | None
    left: shapely.Geometry
    kept_dry: shapely.Geometry

    @property
    def dry(self) -> float:
        """The share that is kept dry."""
        return float(self.kept_dry.area or self.kept_dry.length) / self.size

    @property
    def fate(self) -> str:
        if self.share < _BEGUN:
            return "kept_dry" if self.dry >= _TREATED else "untreated"
        return "treated" if self.share >= _TREATED * (1 - self.dry) else "partly_treated"


class WettedZone(NamedTuple):
    """A dry zone of the kind `no_spray` or `no_fly`, the `part` of it that was wetted, and when that began."""

    kind: str
    number: int
    id: str | None
    time: float | None
    part: shapely.Geometry


class Spray(NamedTuple):
    """Where the spray went. `wet` is all of it, and `passes` are the middles of the swaths that count as treating.

    `overspray` is None if the mission has no swath to measure it with.
    """

    swept: list[ShapeEntry]
    wetted: list[WettedZone]
    wet: shapely.Geometry
    overspray: shapely.Geometry | None
    passes: list[Numbers]


@dataclass(frozen=True)
class TreatmentRecord:
    """`spray` is None where no log shows the payload. `flow` is the amount a second from which loads are worked out."""

    flights: list[FlightEntry]
    hotspots: list[HotspotEntry]
    spray: Spray | None
    flow: float | None
    warnings: list[str]

    @property
    def load(self) -> float | None:
        loads = [flight.load for flight in self.flights if flight.load is not None]
        return sum(loads) if loads else None
