"""How the dry zones stay dry in flight: plans keep a margin from them, and the Path tells the follower what is left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from turncost_planner.model.limits import MAX_BUFFER
from turncost_planner.model.mission import Hotspot, Mission, NoSpray, Point
from turncost_planner.model.result import Pose, Route
from turncost_planner.onboard.path_points import LONGEST_LEEWAY
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.wind import Wind


@dataclass(frozen=True)
class DryGround:
    """`zones` are the no-spray and no-fly zones. No drone flies exactly, so plans keep `margin` metres more."""

    zones: tuple[NoSpray, ...]
    margin: float
    swath: float | None
    hotspots: tuple[Hotspot, ...]
    wind: Wind

    @cached_property
    def with_margin(self) -> tuple[NoSpray, ...]:
        """The zones to plan with."""
        return tuple(replace(zone, buffer=min(zone.buffer + self.margin, MAX_BUFFER)) for zone in self.zones)

    @cached_property
    def dry_hotspots(self) -> frozenset[int]:
        """The hotspots that lie so near to a zone that they are visited with the payload off."""
        return frozenset(self._as_planned.dry_hotspots if self.zones else ())

    def dry_visits(self, poses: Sequence[Pose]) -> list[int]:
        """The hotspots that these poses visit with the payload off, also because a visit within `reach` is too near."""
        return self._as_planned.dry_visits([Route(tuple(poses), 0.0, 0.0, 0.0)]) if self.zones else []

    @cached_property
    def _as_planned(self) -> DryZones:
        return self._in_the_wind(self.with_margin, self.hotspots)

    @cached_property
    def dry_zones(self) -> DryZones:
        """The zones as they were given, without the margin."""
        return self._in_the_wind(self.zones)

    def _in_the_wind(self, zones: Sequence[NoSpray], hotspots: Sequence[Hotspot] = ()) -> DryZones:
        drift, source = self.wind
        return DryZones(Mission(hotspots, no_spray=zones, swath=self.swath, drift=drift, wind_from=source))

    def is_wetted_by(self, start: Point, end: Point) -> bool:
        return bool(self.dry_zones.are_wetted_by([start, end])[0])

    def leeways(self, poses: Sequence[Pose]) -> list[float | None]:
        """The `leeway` of a PathPoint for each pose. It is measured afresh, so it also checks the plan."""
        leeways: list[float | None] = [None for _ in poses]
        dry = set(self.dry_visits(poses))
        for index, pose in enumerate(poses if self.zones else ()):
            # A treating leg has a leeway of its own, whatever hotspots it serves in passing.
            if pose.hotspot in dry and not pose.treating:
                leeways[index] = 0.0
            elif pose.treating or pose.hotspot is not None:
                leeways[index] = self._leeway(poses[index : index + 2] if pose.treating else [pose])
        return leeways

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.dry_zones.outlines)

    def _leeway(self, poses: Sequence[Pose]) -> float | None:
        """How far the swath of a leg or a single pose is from the nearest zone, wherever the wind may carry it."""
        outlines, reaches = self.dry_zones.outlines, self.dry_zones.buffers + (self.swath or 0.0) / 2
        (place,) = self.wind.scatter([(pose.x, pose.y) for pose in (poses[0], poses[-1])])
        near = self._tree.query(place, "dwithin", reaches.max() + LONGEST_LEEWAY)
        leeway = float(np.min(shapely.distance(place, outlines[near]) - reaches[near], initial=LONGEST_LEEWAY))
        return max(leeway, 0.0) if leeway < LONGEST_LEEWAY else None
