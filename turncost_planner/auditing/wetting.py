"""Where the spray of some flights landed: on each area and line, beside them, and in dry zones."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.auditing.flights import LoggedFlight
from turncost_planner.auditing.log import Numbers
from turncost_planner.auditing.record import ShapeEntry, Spray, WettedZone
from turncost_planner.auditing.steps import Steps, lines_or_points
from turncost_planner.auditing.visits import visit_distances
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import ROUNDNESS, legs_of, moved, only, parts, size_of, union
from turncost_planner.sweeping.footprint import footprint, treated_earlier
from turncost_planner.sweeping.overspray import Overspray
from turncost_planner.sweeping.wind import Wind

# A track is straightened by up to this many metres, which is about what a log's coordinates are rounded to.
_STRAIGHTENING = 0.02
# A noisy track is straightened further until it has at most this many legs, but only up to this share of the swath.
_MOST_LEGS, _MOST_STRAIGHTENING = 10_000, 0.05
# Square metres. Less than this of a dry zone is rounding.
_LEAST_WETTED = 0.005
_HECTARE = 1e4

Chosen = NDArray[np.bool_]


class Wetting:
    """Measures the spray. All of it wets the ground, but only that of steps `at_work` treats an area or a line."""

    def __init__(
        self, mission: Mission, flights: Sequence[LoggedFlight], steps: Steps, at_work: Chosen, flow: float | None
    ):
        self._mission, self._flights, self._flow, self._swath = mission, flights, flow, mission.swath or 0.0
        self._steps = steps._replace(legs=Wind.of(mission).landed(steps.legs))
        self._is_wet = steps.is_on & steps.is_placed
        self._is_treating = self._is_wet & at_work
        self._wet_steps = np.flatnonzero(self._is_wet)
        self._tree = shapely.STRtree(lines_or_points(self._steps.legs[self._wet_steps]))
        self._straightening = _STRAIGHTENING
        while self._straightening < _MOST_STRAIGHTENING * self._swath and len(self._legs(self._is_wet)) > _MOST_LEGS:
            self._straightening = min(2 * self._straightening, _MOST_STRAIGHTENING * self._swath)

    def spray(self) -> Spray:
        mission = self._mission
        shapes = Coverage(mission.shapes, self._swath).shapes if mission.shapes else np.empty(0, object)
        touching = [self._steps_within(shape, self._swath / 2, self._is_treating) for shape in shapes]
        footprints, is_pass = self._footprints(touching)
        wet = union([*footprints.values(), self._footprint(self._is_wet & ~is_pass)], 2)
        earlier, loads = treated_earlier(mission), self._loads(shapes, touching)
        own: list[list[shapely.Geometry]] = [[] for _ in shapes]
        for touched, ground in footprints.items():
            for index in touched:
                own[index].append(ground)
        swept = [
            self._entry(index, shape, touching[index], union(own[index], 2), earlier, loads[index])
            for index, shape in enumerate(shapes)
        ]
        overspray = self._overspray(wet) if self._swath else None
        return Spray(swept, self._wetted(wet), wet, overspray, self._runs(is_pass))

    def _steps_within(self, shape: shapely.Geometry, metres: float, among: Chosen) -> NDArray[np.int64]:
        found = self._wet_steps[np.sort(self._tree.query(shape, "dwithin", metres))]
        return np.asarray(found[among[found]])

    def _runs(self, chosen: Chosen) -> list[Numbers]:
        lines = [shapely.LineString(run) for run in self._steps.runs(chosen)]
        straightened = shapely.simplify(lines, self._straightening, preserve_topology=False)
        return [shapely.get_coordinates(line) for line in straightened]

    def _legs(self, chosen: Chosen) -> Numbers:
        return legs_of(self._runs(chosen))

    def _footprint(self, chosen: Chosen) -> shapely.Geometry:
        return footprint(self._legs(chosen), self._swath)

    def _footprints(self, touching: list[NDArray[np.int64]]) -> tuple[dict[tuple[int, ...], shapely.Geometry], Chosen]:
        """The footprint of the steps that touch each set of shapes, so none is drawn twice, and all those steps."""
        shapes_of: dict[int, tuple[int, ...]] = {}
        for index, steps in enumerate(touching):
            for step in steps.tolist():
                shapes_of[step] = (*shapes_of.get(step, ()), index)
        groups: dict[tuple[int, ...], int] = {}
        group_of = np.full(len(self._is_wet), -1)
        for step, shapes in shapes_of.items():
            group_of[step] = groups.setdefault(shapes, len(groups))
        return {shapes: self._footprint(group_of == group) for shapes, group in groups.items()}, group_of >= 0

    def _loads(self, shapes: np.ndarray, touching: list[NDArray[np.int64]]) -> Numbers:
        """The seconds of full flow for each shape. A step that touches several counts for the nearest."""
        owner, nearest = np.full(len(self._is_wet), len(shapes)), np.full(len(self._is_wet), np.inf)
        for index, steps in enumerate(touching):
            distances = shapely.distance(shapes[index], shapely.points(self._steps.legs[steps].mean(axis=1)))
            is_nearer = distances < nearest[steps]
            owner[steps[is_nearer]], nearest[steps[is_nearer]] = index, distances[is_nearer]
        return np.asarray(np.bincount(owner, self._steps.open_seconds, len(shapes)), float)

    def _entry(
        self,
        index: int,
        shape: shapely.Geometry,
        touching: NDArray[np.int64],
        wet: shapely.Geometry,
        earlier: shapely.Geometry,
        open_seconds: float,
    ) -> ShapeEntry:
        steps, size, dimensions = self._steps, size_of(shape), shapely.get_dimensions(shape)
        left_before = only(shape.difference(earlier), dimensions)
        left = only(left_before.difference(wet), dimensions)
        share, share_before = (min(max(1 - size_of(rest) / size, 0.0), 1.0) for rest in (left, left_before))
        dose = load = start = end = None
        if self._flow is not None:
            released = self._flow * float(steps.level[touching] @ steps.seconds[touching])
            dose, load = released / wet.area * _HECTARE if wet.area else 0.0, self._flow * float(open_seconds)
        if len(touching):
            start, end = self._time(touching[0]), self._time(touching[-1], steps.seconds[touching[-1]])
        rests = (only(rest, dimensions) for rest in (left.difference(self._dry), left.intersection(self._dry)))
        return ShapeEntry(*self._mission.shape_key(index), size, share, share_before, dose, load, start, end, *rests)

    @cached_property
    def _dry(self) -> shapely.Geometry:
        """Where no spray may be aimed: the dry zones, and all from where less wind or more would carry it into them."""
        wind = Wind.of(self._mission)
        return moved(wind.upwind_of(only(DryZones(self._mission).shape, 2)), wind.shift)

    def _time(self, step: int, later: float = 0.0) -> float | None:
        return self._flights[self._steps.flight[step]].utc(self._steps.times[step] + later)

    def _overspray(self, wet: shapely.Geometry) -> shapely.Geometry:
        """What is wet beside the areas and lines. The payload is meant to be on at a hotspot, so that is none."""
        mission = self._mission
        beside = Overspray(mission.shapes, self._swath).shape(wet) if mission.shapes else wet
        has_bag = any(flight.log.autopilot is None for flight in self._flights)
        is_meant = np.array([has_bag or mission.spot_dose_of(spot) > 0 for spot in mission.hotspots], bool)
        if not is_meant.any():
            return beside
        centres = Wind.of(mission).landed([(spot.x, spot.y) for spot in mission.hotspots])[is_meant]
        radii = visit_distances(mission, self._flights)[is_meant] + self._swath / 2
        return only(beside.difference(union(shapely.buffer(shapely.points(centres), radii), 2)), 2)

    def _wetted(self, wet: shapely.Geometry) -> list[WettedZone]:
        zones, no_spray, wetted = DryZones(self._mission), self._mission.no_spray, []
        pieces = shapely.STRtree(parts(wet, 2))
        for index, (outline, buffer) in enumerate(zip(zones.outlines, zones.buffers, strict=True)):
            if not len(steps := self._steps_within(outline, buffer + self._swath / 2, self._is_wet)):
                continue
            zone = outline.buffer(buffer, quad_segs=ROUNDNESS)
            part = only(zone.intersection(shapely.multipolygons(pieces.geometries[pieces.query(zone)])), 2)
            # Without a swath, or in a zone that is drawn flat, what was wetted has no area.
            if part.area >= _LEAST_WETTED or not (self._swath and zone.area):
                is_no_spray = index < len(no_spray)
                name = (
                    ("no_spray", index, no_spray[index].id) if is_no_spray else ("no_fly", index - len(no_spray), None)
                )
                wetted.append(WettedZone(*name, self._time(steps[0]), part))
        return wetted
