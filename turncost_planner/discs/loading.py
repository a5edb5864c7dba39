"""Makes a circuit of a plan's routes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from turncost_planner.discs import tuning
from turncost_planner.discs.circuit import GROUND, NOBODY, STATE, STOP, TRANSIT, TREATING, Circuit, close_ring
from turncost_planner.discs.targets import Discs, orientations_at
from turncost_planner.geometry.approaches import NUDGE
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.cost import SAME_PLACE, angle_between
from turncost_planner.model.dosing import hold_seconds, loads_along
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Pose, Route
from turncost_planner.model.sortie_limits import tank_limits


class CircuitLoader:
    """Makes circuits for one mission. `gates` are where the start and home join free space, in the site's frame."""

    def __init__(self, mission: Mission, discs: Discs, gates: Floats, offset: Floats):
        self._mission, self._offset, self._gates = mission, offset, gates + offset
        self._stop_of = {hotspot: stop for stop, hotspot in enumerate(discs.hotspots.tolist())}
        listed = [orientations_at(mission, mission.hotspots[index]) for index in self._stop_of]
        self._headings = [math.remainder(h + turn, math.tau) for some in listed for h in some for turn in (0, math.pi)]
        self._is_free = [not some for some in listed]
        self._hotspots = stops = np.zeros(len(listed), STOP)
        stops["centre_x"], stops["centre_y"], stops["radius"] = *discs.centres.T, discs.radii
        stops["anchor_x"], stops["anchor_y"] = discs.anchors.T
        stops["end_heading"] = np.cumsum([2 * len(some) for some in listed])
        stops["first_heading"][1:] = stops["end_heading"][:-1]
        drone, hotspots = Drone.of(mission), [mission.hotspots[index] for index in self._stop_of]
        stops["drain"] = [drone.hold_cost(hold_seconds(hotspot, mission)) for hotspot in hotspots]
        stops["load"] = [mission.spot_dose_of(hotspot) for hotspot in hotspots]
        # A required hotspot is worth more than all penalties and any detour together.
        extent = np.ptp(np.vstack([discs.centres, gates]), axis=0).sum() if len(listed) else 0.0
        detour = 1e4 * (mission.distance_cost * extent + mission.turn_cost + 1)
        is_required = np.isinf(discs.penalties)
        stops["skip_price"] = np.where(is_required, discs.penalties[~is_required].sum() + detour, discs.penalties)

    def circuit_of(self, routes: Sequence[Route], has_start: bool, spare_routes: int) -> Circuit:
        """The circuit of these routes and of some empty ones. With `has_start`, the first leaves the start."""
        mission, count = self._mission, len(self._hotspots)
        flights = [route.poses for route in routes]
        if mission.home is not None:
            flights += [self._empty_sortie()] * spare_routes
        others = sum(pose.hotspot is None for poses in flights for pose in poses) + 2 * len(flights)
        stops = np.concatenate([self._hotspots, np.zeros(2 * others + count + tuning.SPARE_BENDS, STOP)])
        stops["host"] = stops["first_rider"] = NOBODY
        builder = _RingBuilder(stops, self._stop_of, self._is_free, list(self._headings), self._offset)
        for index, poses in enumerate(flights):
            if mission.home is None:
                builder.add_poses(poses[:-1] or poses)
            else:
                self._add_sortie(builder, poses, is_from_start=has_start and index == 0)
        if not builder.ring:
            # There is no cycle yet. The search grows one from any hotspot.
            x, y = (stops[["anchor_x", "anchor_y"]][0].tolist() + self._offset).tolist()
            builder.add_poses([Pose(x, y, 0.0, min(self._stop_of))])

        state = np.zeros(1, STATE)
        state["turn_cost"], state["distance_cost"] = mission.turn_cost, mission.distance_cost
        state["hotspots"], state["first_limit"], state["limit"] = count, math.inf, math.inf
        first_tank, tank = tank_limits(mission)
        state["first_tank"], state["tank"] = first_tank if has_start else tank, tank
        self._load_runs(stops, builder.ring, flights, has_start)
        state["start"] = NOBODY if mission.home is None else builder.ring[0]
        if mission.home is None and TREATING not in stops["leg"]:
            state["fewest_served"] = min(count, 2)
        lists = (np.empty(len(stops), np.int64) for _ in range(3))
        drains, loads = np.zeros((2, len(flights) or 1))
        circuit = Circuit(stops, state, np.array(builder.headings, float), drains, loads, stops.copy(), *lists)
        close_ring(circuit, np.array(builder.ring, np.int64))
        return circuit

    def _load_runs(
        self, stops: np.ndarray, ring: list[int], flights: Sequence[Sequence[Pose]], has_start: bool
    ) -> None:
        """Add what each run releases to its first corner, which stays in the run's route whatever moves."""
        if self._mission.tank is None:
            return
        treats = stops["leg"][ring] == TREATING
        firsts = np.array(ring)[treats & ~np.roll(treats, 1)]
        loads = (loads_along(poses, self._mission, has_start and not index) for index, poses in enumerate(flights))
        stops["load"][firsts] += [load for of_route in loads for load in of_route]

    def _has_gate(self, is_start: bool) -> bool:
        place = self._mission.start if is_start else self._mission.home
        assert place is not None
        return math.dist(place[:2], self._gates[0 if is_start else 1]) > NUDGE

    def _empty_sortie(self) -> tuple[Pose, ...]:
        assert self._mission.home is not None
        x, y = self._gates[1].tolist()
        home, gate = Pose(*self._mission.home, 0.0), Pose(x, y, 0.0)
        return (home, gate, home) if self._has_gate(is_start=False) else (gate, gate)

    def _add_sortie(self, builder: _RingBuilder, poses: Sequence[Pose], is_from_start: bool) -> None:
        first, last = int(self._has_gate(is_from_start)), len(poses) - 1 - self._has_gate(is_start=False)
        builder.add_end(poses[0], poses[first], poses[0].yaw if is_from_start else None, self._mission, TRANSIT)
        builder.add_poses(poses[first : last + 1 if poses[last].hotspot is not None else last])
        builder.add_end(poses[-1], poses[last], None, self._mission, GROUND)


class _RingBuilder:
    """Fills in the stops of one circuit, and lists its corners in flying order."""

    def __init__(
        self, stops: np.ndarray, stop_of: dict[int, int], is_free: list[bool], headings: list[float], offset: Floats
    ):
        self._stops, self._stop_of, self._is_free, self._offset = stops, stop_of, is_free, offset.tolist()
        self._unused, self._last_place = len(stop_of), (math.inf, math.inf)
        self.ring: list[int] = []
        self.headings = headings

    def add_poses(self, poses: Sequence[Pose]) -> None:
        """Poses at one place make one corner, but for hotspots that have headings."""
        for pose in poses:
            stop = None if pose.hotspot is None else self._stop_of[pose.hotspot]
            is_beside = math.dist((pose.x, pose.y), self._last_place) <= SAME_PLACE
            if stop is not None and self._stops["host"][stop] != NOBODY:
                stop = None
            if not is_beside or (stop is not None and not self._is_free[stop]):
                self._add_corner(stop, pose)
            elif stop is not None:
                self._stops["host"][stop] = self.ring[-1]
            self._stops["leg"][self.ring[-1]] = TREATING if pose.treating else TRANSIT

    def add_end(self, place: Pose, gate: Pose, yaw: float | None, mission: Mission, leg: int) -> None:
        """An end lies at its gate, and has the start or home itself for its anchor."""
        self._add_corner(None, gate)
        end, length = self._stops[self.ring[-1]], math.hypot(gate.x - place.x, gate.y - place.y)
        end["is_end"], end["leg"] = True, leg
        end["anchor_x"], end["anchor_y"] = place.x - self._offset[0], place.y - self._offset[1]
        heading = math.atan2(gate.y - place.y, gate.x - place.x) if length else yaw
        if heading is not None:
            turn = 0.0 if yaw is None else angle_between(yaw, heading)
            end["access"] = mission.distance_cost * length + mission.turn_cost * turn
            end["first_heading"], end["end_heading"] = len(self.headings), len(self.headings) + 1
            self.headings.append(math.remainder(heading, math.tau))

    def _add_corner(self, stop: int | None, pose: Pose) -> None:
        if stop is None:
            stop, self._unused = self._unused, self._unused + 1
        corner = self._stops[stop]
        corner["x"], corner["y"] = pose.x - self._offset[0], pose.y - self._offset[1]
        corner["host"], corner["is_clear"] = stop, True
        self.ring.append(stop)
        self._last_place = pose.x, pose.y
