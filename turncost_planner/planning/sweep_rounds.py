"""Plans a mission that has areas or lines.

A first plan flies passes that are sure to cover. Each later round lays new passes over some tracts, orders them with
the rest of the best plan, and refines them. Last, the named solver orders and bounds the best plan's passes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, cycle, islice, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.placement import Pass
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.errors import UnreachableError
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan
from turncost_planner.planning import budget
from turncost_planner.planning.first_routes import as_sites
from turncost_planner.planning.ordering import Options, Ordering
from turncost_planner.planning.problem import Problem
from turncost_planner.planning.skip_warnings import name_shape
from turncost_planner.planning.sweep_incumbent import SweepIncumbent
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.sweeping.course import Course, Run, leg_key
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.cutting import cut_all
from turncost_planner.sweeping.draft import Draft, first_draft
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.layouts import lean_layouts
from turncost_planner.sweeping.refining import Refinement, Refiner

# Rounds end once each tract has had this many in a row that gained nothing.
_STALLED_ROUNDS = 60
# A refined course is measured if it seems to cost less than this times the best, and to lack no more than this share
# of what may be left unswept.
_WORTH_MEASURING, _NEAR_ENOUGH = 1.001, 0.3
_RANGE_AIMED_AT = 0.998
_SECONDS_A_ROUND, _SECONDS_A_PASS = 0.02, 3e-4


class _Ordered(NamedTuple):
    course: Course
    plan: Plan
    unflown: list[Run]

    @property
    def draft(self) -> Draft:
        return Draft(self.course.visits(), self.unflown)


class SweepRounds:
    def __init__(self, mission: Mission, space: FreeSpace, options: Options, process: SolverProcess, clock: Clock):
        self._mission, self._options, self._process, self._clock = mission, options, process, clock
        self._ground = ground = Ground(mission, space, clock.cancel_point)
        for index in np.flatnonzero(
            options.strict & ground.is_required & (ground.reachable < mission.coverage)
        ).tolist():
            share, name = ground.reachable[index], name_shape(mission, index)
            raise UnreachableError(f"only {share:.1%} of required {name} can be reached")
        self.incumbent = SweepIncumbent(ground, clock.cancel_point)
        # Fitting waypoints is slow, and the rounds need it only where the battery limits time.
        is_fitted = self.incumbent.timer.limits_time or mission.autopilot is None
        self._quick = mission if is_fitted else replace(mission, autopilot=None)
        self._seeds = count(options.seed)

    def run(self) -> None:
        ground, clock = self._ground, self._clock
        draft = first_draft(ground, self._options.earlier, clock.cancel_point)
        optional = [run for run in draft.runs if not ground.tracts[run.tract].is_required]
        self._offer(self._order(draft.with_runs([run.tract for run in optional], []), None))
        self._best.others.extend(optional)
        clock.checkpoint()
        is_auto = self._options.solver == "auto"
        self._improve(clock.share(budget.SWEEP_ROUNDS if is_auto else budget.SWEEP_ROUNDS_BEFORE_A_NAMED_SOLVER))
        clock.checkpoint()
        self._order_the_best_passes()

    def _improve(self, clock: Clock) -> None:
        """Try new passes on all areas at once, and then on one after another."""
        ground = self._ground
        self._refiner, self._random = Refiner(ground), np.random.default_rng(self._options.seed)
        areas = [index for index, tract in enumerate(ground.tracts) if not tract.is_line]
        areas.sort(key=lambda index: -ground.tracts[index].shape.length)
        self._layouts = {index: lean_layouts(ground, ground.tracts[index], self._random) for index in areas}
        if self._best.others:
            # The first plan has no optional passes, and a whole round on a large site may outlast the budget.
            self._offer(self._order(self._best, clock.share(budget.SWEEP_SEARCH)))
        self.incumbent.has_weighed_optional = True
        if self._options.earlier or not self._round(areas, clock):
            self._offer(self._order(self._best, clock))
        stalled, longest = 0, 0.0
        for tract in cycle(areas):
            began = clock.left()
            if began < longest or stalled >= _STALLED_ROUNDS * len(areas):
                return
            stalled = 0 if self._round([tract], clock) else stalled + 1
            longest = max(began - clock.left(), 0.8 * longest)

    def _round(self, tracts: list[int], clock: Clock) -> bool:
        """Returns whether new passes on these tracts gave a better plan."""
        try:
            return self._try_new_passes(tracts, clock)
        except shapely.errors.GEOSException:
            # GEOS gives up on a few slivers. That costs the round, and must not cost the plan in hand.
            ground = self._ground
            self._layouts |= {index: lean_layouts(ground, ground.tracts[index], self._random) for index in tracts}
            return False

    def _try_new_passes(self, tracts: list[int], clock: Clock) -> bool:
        runs = []
        for tract in tracts:
            clock.cancel_point()
            runs += [Run(tract, points) for points in next(self._layouts[tract])]
        ground, ordered = self._ground, self._order(self._best.with_runs(tracts, runs), clock)
        routes, timer = ordered.plan.routes, self.incumbent.timer
        limits = _RANGE_AIMED_AT * np.array([own.cost + timer.room(own, not index) for index, own in enumerate(routes)])
        is_chosen = np.isin(np.arange(len(ground.tracts)), tracts)
        refinement = Refinement(self._refiner, ordered.course, is_chosen, limits, clock)
        estimate = refinement.refine()
        if len(tracts) == 1 and not self._may_win(ordered, np.where(refinement.shapes, estimate, np.nan)):
            return False
        is_short = refinement.mend() < ground.needed
        if self._offer(ordered):
            return True
        failed = [tract for tract in tracts if is_short[ground.tracts[tract].shapes].any()]
        if not 0 < len(failed) < len(tracts):
            return False
        as_before = [run for run in self._best.runs if run.tract in failed]
        return self._offer(self._order(ordered.draft.with_runs(failed, as_before), clock))

    def _may_win(self, ordered: _Ordered, estimate: Floats) -> bool:
        """Whether a course is worth measuring. The estimate of a share is NaN where there is none."""
        best, ground = self.incumbent.best, self._ground
        assert best is not None
        if best.missed or best.lacking:
            return True
        penalties = ground.penalties @ np.nan_to_num(1 - estimate)
        penalties += sum(self._mission.hotspots[skip.hotspot].penalty or 0.0 for skip in ordered.plan.skipped)
        is_short = estimate < ground.needed - _NEAR_ENOUGH * (ground.reachable - ground.needed)
        cost = sum(route.cost for route in ordered.course.routes()) + penalties
        return cost < _WORTH_MEASURING * best.cost and not is_short.any()

    def _offer(self, ordered: _Ordered) -> bool:
        is_better = self.incumbent.offer(ordered.course.routes(), ordered.plan.skipped)
        if is_better:
            self._best = ordered.draft
        return is_better

    def _order(self, draft: Draft, clock: Clock | None) -> _Ordered:
        """Order the draft's passes with the hotspots. Without a clock this only makes a first plan."""
        ground, offset = self._ground, self._ground.space.offset
        pieces = cut_all(ground, draft.runs, self.incumbent.timer.first_limit())
        runs = [piece for own in pieces for piece in own]
        values = self._refiner.values([run.points for run in runs]).tolist() if clock else [0.0] * len(runs)
        passes = [
            Pass(run.points, None if ground.tracts[run.tract].is_required else value)
            for run, value in zip(runs, values, strict=True)
        ]
        (clock or self._clock).spend(_SECONDS_A_ROUND + _SECONDS_A_PASS * len(passes))
        ordering = self._ordering(self._quick, passes, (clock or self._clock).share(budget.SWEEP_SEARCH))
        is_mostly_kept = len(draft.others) <= 2 * (len(draft.runs) - len(draft.others))
        self._begin(ordering, draft.routes if is_mostly_kept else [], list(map(len, pieces)), passes)
        if clock:
            ordering.search()
        plan = ordering.incumbent.plan("auto", 0.0, False)
        keys = [[leg_key(*leg) for leg in pairwise((run.points + offset).tolist())] for run in runs]
        course = Course(
            ground, plan.routes, {key: run.tract for run, own in zip(runs, keys, strict=True) for key in own}
        )
        course.close_joints()
        flown = {leg_key(*leg) for leg in treating_legs(plan.routes).tolist()}
        return _Ordered(course, plan, [run for run, own in zip(runs, keys, strict=True) if own[0] not in flown])

    def _ordering(self, mission: Mission, passes: Sequence[Pass], clock: Clock) -> Ordering:
        placement = self._ground.placement.with_passes(passes) if passes else None
        space, options = self._ground.space, self._options
        problem = Problem(mission, space, options.strict, self._clock.cancel_point, placement, options.cores)
        return Ordering(problem, replace(self._options, seed=next(self._seeds)), self._process, clock)

    def _begin(self, ordering: Ordering, routes: list[list[int | Run]], counts: list[int], passes: list[Pass]) -> None:
        """Begin from these routes. Their runs are the first `passes`, and `counts` says how many each was cut into."""
        ends, pieces = count(len(self._mission.hotspots)), iter(counts)
        warm = [
            [index for own in route for index in ([own] if isinstance(own, int) else islice(ends, 2 * next(pieces)))]
            for route in routes
        ]
        ordering.begin(as_sites(ordering.problem, warm, passes))

    def _order_the_best_passes(self) -> None:
        passes = [Pass(run.points) for run in self._best._replace(others=[]).runs]
        ordering = self._ordering(self._mission, passes, self._clock)
        self.incumbent.follow(ordering.incumbent, ordering.problem.hotspot_weight)
        self._begin(ordering, self._best.routes, [1] * len(passes), passes)
        ordering.solve()
