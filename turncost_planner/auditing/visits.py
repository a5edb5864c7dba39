"""Each hotspot's fate: whether a flight came near enough and low enough, and released what was due there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.auditing.flights import LoggedFlight
from turncost_planner.auditing.log import Numbers
from turncost_planner.auditing.record import HotspotEntry
from turncost_planner.auditing.steps import Steps, lines_or_points
from turncost_planner.geometry.collision import CollisionChecker
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import nearest_shares

MISS_REASONS = {
    "too_far": "no flight came near enough",
    "too_high": "it was passed too high",
    "payload_off": "it was passed with the payload off",
    "short_dose": "it got under half its dose",
}
# Metres. No autopilot flies more exactly than this, so passing as near visits a hotspot whatever its radius.
_LEAST_RADIUS = {"px4": 1.5, "other": 1.0}
# The share of its spot dose that a hotspot must get.
_LEAST_DOSE = 0.5
# A drone that leaves a hotspot for more seconds than this comes back for another visit.
_AWAY = 2.0

Indices = NDArray[np.int64]


def visit_distances(mission: Mission, flights: Sequence[LoggedFlight]) -> Numbers:
    """How near to each hotspot a flight must come. A blocked one is passed at up to the mission's `reach`."""
    is_px4 = mission.autopilot == "px4" or any(flight.log.autopilot == "px4" for flight in flights)
    least = _LEAST_RADIUS["px4" if is_px4 else "other"]
    distances = np.array([max(mission.radius_of(spot), least) for spot in mission.hotspots])
    if mission.reach and mission.hotspots:
        centres = [(spot.x, spot.y) for spot in mission.hotspots]
        is_blocked = ~CollisionChecker.of(mission).clear(centres, centres, mission.clearance)
        distances[is_blocked] = np.maximum(distances[is_blocked], mission.reach + least)
    return distances


class Visits:
    """Judges a mission's hotspots. Only steps that are `at_work` visit one, and `flow` is the full flow, if known."""

    def __init__(
        self,
        mission: Mission,
        flights: Sequence[LoggedFlight],
        steps: Steps,
        at_work: NDArray[np.bool_],
        flow: float | None,
    ):
        self._mission, self._flights, self._steps, self._at_work, self._flow = mission, flights, steps, at_work, flow
        self._centres = np.array([(spot.x, spot.y) for spot in mission.hotspots]).reshape(-1, 2)
        self._flown = np.flatnonzero(steps.is_placed & steps.is_armed)
        self._tree = shapely.STRtree(lines_or_points(steps.legs[self._flown]) if mission.hotspots else [])
        self._distances = visit_distances(mission, flights)
        self._dry = set(DryZones(mission).dry_hotspots)
        self._is_on, self._open_seconds = steps.is_on, steps.open_seconds
        self._is_from_bag = np.array([flight.log.autopilot is None for flight in flights])[steps.flight]

    def entries(self) -> list[HotspotEntry]:
        releases = self._releases()
        return [self._entry(index, releases.get(index, {})) for index in range(len(self._centres))]

    def _steps_near(self, hotspot: int) -> Indices:
        found = self._tree.query(shapely.Point(self._centres[hotspot]), "dwithin", self._distances[hotspot])
        return np.asarray(self._flown[np.sort(found)])

    def _entry(self, hotspot: int, released: dict[int, float]) -> HotspotEntry:
        near = self._steps_near(hotspot)
        if not len(near):
            offsets = self._tree.query_nearest(shapely.Point(self._centres[hotspot]), return_distance=True)[1]
            return HotspotEntry(hotspot, "too_far", float(offsets[0]) if len(offsets) else None)
        offset, low = float(self._passes(hotspot, near)[1].min()), near[self._at_work[near]]
        if not len(low):
            return HotspotEntry(hotspot, "too_high", offset)
        dose, is_unknown = self._dose(hotspot), np.isnan(self._steps.level[low])
        load = self._flow * sum(released.values()) if dose and self._flow and not is_unknown.all() else None
        if dose and released and (load is None or load >= _LEAST_DOSE * dose):
            return self._visit(hotspot, np.array(list(released)), low)._replace(load=load)
        # A flight file switches the payload on only for a dose. Our follower does at every hotspot that is not dry.
        is_due = np.full(len(low), True) if dose else self._is_from_bag[low] & (hotspot not in self._dry)
        is_shown = np.array([flight.level is not None for flight in self._flights])[self._steps.flight[low]]
        counted = low[~(is_due & is_shown) | (self._is_on[low] & (not dose))]
        if len(counted):
            return self._visit(hotspot, counted, low)
        return HotspotEntry(hotspot, "short_dose" if released else "payload_off", offset, load=load)

    def _dose(self, hotspot: int) -> float:
        return 0.0 if hotspot in self._dry else self._mission.spot_dose_of(self._mission.hotspots[hotspot])

    def _visit(self, hotspot: int, counted: Indices, near: Indices) -> HotspotEntry:
        """The first visit among the `counted` steps, at its nearest. It lasts for as long as the drone stays `near`."""
        steps = self._steps
        is_new = (np.diff(steps.times[near]) - steps.seconds[near[:-1]] > _AWAY) | (np.diff(steps.flight[near]) != 0)
        stays = np.append(0, np.cumsum(is_new))
        stay = near[stays == stays[np.searchsorted(near, counted[0])]]
        counted = np.intersect1d(counted, stay)
        shares, offsets = self._passes(hotspot, counted)
        step, share = counted[offsets.argmin()], shares[offsets.argmin()]
        flight, height = int(steps.flight[step]), float(steps.heights[step])
        time = self._flights[flight].utc(steps.times[step] + share * steps.seconds[step])
        known_height = None if np.isnan(height) else height
        return HotspotEntry(hotspot, None, float(offsets.min()), time, flight, known_height, steps.seconds[stay].sum())

    def _passes(self, hotspot: int, chosen: Indices) -> tuple[Numbers, Numbers]:
        """The share of each step at which it comes nearest to a hotspot, and how near that is."""
        starts, ends = (self._steps.legs[chosen] @ np.array([1, 1j])).T
        centre = np.array([complex(*self._centres[hotspot])])
        shares = nearest_shares(centre, starts, ends)
        return shares, np.abs(starts + shares * (ends - starts) - centre)

    def _releases(self) -> dict[int, dict[int, float]]:
        """For each hotspot with a dose, the seconds of full flow that it got in each step.

        One place may serve several hotspots. So a step's release goes to the nearest that still lacks some of its dose.
        """
        served: dict[int, list[tuple[float, int]]] = {}
        for hotspot in filter(self._dose, range(len(self._centres))):
            near = self._steps_near(hotspot)
            near = near[self._at_work[near] & self._is_on[near]]
            for step, offset in zip(near.tolist(), self._passes(hotspot, near)[1].tolist(), strict=True):
                served.setdefault(step, []).append((offset, hotspot))
        releases: dict[int, dict[int, float]] = {}
        lacking = [self._dose(hotspot) / self._flow if self._flow else 0.0 for hotspot in range(len(self._centres))]
        for step in sorted(served):
            hotspots, left = [hotspot for _, hotspot in sorted(served[step])], float(self._open_seconds[step])
            for hotspot in hotspots:
                if (given := min(left, lacking[hotspot])) > 0 or not self._flow:
                    releases.setdefault(hotspot, {})[step] = given
                    lacking[hotspot], left = lacking[hotspot] - given, left - given
            if left > 0:
                nearest = releases.setdefault(hotspots[0], {})
                nearest[step] = nearest.get(step, 0.0) + left
        return releases
