"""The best plan of a mission that has areas or lines."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import SolverError
from turncost_planner.model.result import Plan, Route, Skipped, Swept
from turncost_planner.planning.incumbent import LATE, Incumbent, checked_bound
from turncost_planner.planning.skip_warnings import shape_warnings, skip_warnings
from turncost_planner.planning.timing import RouteTimer
from turncost_planner.planning.verification import verify
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.figures import parts
from turncost_planner.sweeping.ground import Ground

NOT_WEIGHED = "the time budget ended before it was known which optional areas and lines pay; give it more time"


class Sweep(NamedTuple):
    """Verified routes. Sweeps rank by the required hotspots `missed`, the required swaths `lacking`, and the cost."""

    missed: int
    lacking: float
    cost: float
    routes: tuple[Route, ...]
    skipped: tuple[Skipped, ...]
    shares: Floats
    shape_penalty: float
    penalty: float


class SweepIncumbent:
    """Verifies the routes that are offered and keeps the best. Reading it never waits, as with `Incumbent`."""

    def __init__(self, ground: Ground, checkpoint: Checkpoint):
        self._ground, self._mission, self._checkpoint = ground, ground.mission, checkpoint
        self.timer = RouteTimer(ground.mission, ground.space.checker)
        self.best: Sweep | None = None
        self.found_at, self._version = math.inf, 0
        self._last: Incumbent | None = None
        self._solver_error: str | None = None
        self.has_weighed_optional = all(tract.is_required for tract in ground.tracts)
        self._unreachable = [self._outlines(index) for index in range(len(ground.targets))]

    @property
    def has_plan(self) -> bool:
        return self.best is not None

    @property
    def version(self) -> int:
        return self._version + (self._last.version if self._last else 0)

    def offer(self, routes: Sequence[Route], skipped: tuple[Skipped, ...]) -> bool:
        """Make these routes the best, if they are better and fit the battery. Returns whether they now are."""
        ground, mission = self._ground, self._mission
        shares = ground.coverage.shares(treating_legs(routes) - ground.space.offset, self._checkpoint)
        penalties = [mission.hotspots[skip.hotspot].penalty for skip in skipped]
        shape_penalty = float(ground.penalties @ (1 - shares))
        penalty = shape_penalty + sum(filter(None, penalties))
        lacking = float(np.maximum(ground.needed - shares - 1e-9, 0) @ (ground.coverage.sizes / ground.coverage.widths))
        rank = penalties.count(None), lacking, sum(route.cost for route in routes) + penalty
        if self.best is not None and (rank >= self.best[:3] or not self._fits_battery(routes)):
            return False
        verify(mission, ground.space.checker, routes, skipped)
        timed = tuple(replace(route, flight_time=self.timer.seconds(route)) for route in routes)
        self.best = Sweep(*rank, timed, skipped, shares, shape_penalty, penalty)
        self.found_at, self._version = min(self.found_at, time.monotonic()), self._version + 1
        return True

    def follow(self, last: Incumbent, hotspot_weight: int) -> None:
        """From now on take the bound, and any better order, from the solve of the best plan's passes."""
        self._hotspot_weight, self._last = hotspot_weight, last

    def record_solver_error(self, error: SolverError) -> None:
        self._solver_error = str(error)

    def plan(self, solver: str, seconds: float, late: bool) -> Plan:
        assert self.best is not None
        has_weighed = self.has_weighed_optional
        best, ground, mission, last = self.best, self._ground, self._mission, self._last
        bound, solver_error = self._treating_cost(best.routes), self._solver_error
        if last is not None and last.has_plan:
            ordered = last.plan(solver, seconds, late)
            best, solver_error = self._better(best, ordered), solver_error or ordered.solver_error
            bound = max(bound, last.stated_bound(best.missed * self._hotspot_weight))
        bound, warnings = checked_bound(bound + best.shape_penalty, best.cost)
        warnings += skip_warnings(mission.hotspots, best.skipped)
        warnings += shape_warnings(
            mission, ground.reachable, np.where(best.shares < ground.needed - 1e-9, best.shares, 1)
        )
        warnings += [NOT_WEIGHED] * (not has_weighed)
        if best.routes and not self._fits_battery(best.routes):
            warnings.append(
                f"even the direct way home costs {best.routes[0].cost:.6g}, more than the range that is left"
            )
        swept = [
            Swept(*mission.shape_key(index), float(share), float(max(reachable, share)), outlines)
            for index, (share, reachable, outlines) in enumerate(
                zip(best.shares, ground.reachable, self._unreachable, strict=True)
            )
        ]
        return Plan(
            status="feasible",
            cost=best.cost,
            lower_bound=bound,
            length=sum((route.length for route in best.routes), 0.0),
            turn=sum((route.turn for route in best.routes), 0.0),
            penalty=best.penalty,
            seconds=seconds,
            routes=best.routes,
            skipped=best.skipped,
            solver=solver,
            late=late,
            warnings=(*warnings, *[LATE] * late),
            solver_error=solver_error,
            origin=mission.origin,
            swept=tuple(swept),
            bound_scope="passes",
        )

    def _better(self, best: Sweep, ordered: Plan) -> Sweep:
        """The best plan, or the other order of its passes if that has them all and is better."""
        missed = sum(self._mission.hotspots[skip.hotspot].penalty is None for skip in ordered.skipped)
        cost, has_all = (
            ordered.cost + best.shape_penalty,
            len(treating_legs(ordered.routes)) == len(treating_legs(best.routes)),
        )
        if not has_all or (missed, cost) >= (best.missed, best.cost):
            return best
        penalty = ordered.penalty + best.shape_penalty
        return best._replace(missed=missed, cost=cost, routes=ordered.routes, skipped=ordered.skipped, penalty=penalty)

    def _treating_cost(self, routes: Sequence[Route]) -> float:
        legs = treating_legs(routes)
        return self._mission.distance_cost * float(np.hypot(*(legs[:, 1] - legs[:, 0]).T).sum())

    def _fits_battery(self, routes: Sequence[Route]) -> bool:
        return all(self.timer.room(route, index == 0) >= 0 for index, route in enumerate(routes))

    def _outlines(self, index: int) -> tuple[tuple[tuple[float, float], ...], ...]:
        ground, shape = self._ground, self._ground.coverage.shapes[index]
        if ground.reachable[index] > 1 - 1e-9:
            return ()
        reached = ground.targets[index] if shape.area else ground.targets[index].buffer(1e-6)
        rest = parts(shape.difference(reached).simplify(ground.swath / 100), shapely.get_dimensions(shape))
        lines = shapely.get_rings([part for part in rest if part.area > 1e-6]) if shape.area else rest
        return tuple(
            tuple(map(tuple, (shapely.get_coordinates(line) + ground.space.offset).tolist())) for line in lines
        )
