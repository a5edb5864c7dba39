"""Plans a mission that has areas or lines.

A first plan flies passes that give the coverage. Each later round lays new passes over some tracts, orders them with
the rest of the best plan, and refines them. Last, the named solver orders and bounds the best plan's passes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, count, cycle, islice, pairwise
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.autopilot.timing import RouteTimer
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.placement import Pass, Placement
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.dosing import room_for_runs, run_loads, runs_along
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import UnreachableError
from turncost_planner.model.mission import Mission
from turncost_planner.model.omissions import name_shape, skip_penalty
from turncost_planner.model.result import Plan, Route, Skipped
from turncost_planner.model.sortie_limits import TOLERANCE, has_sortie_limit, spare_cost
from turncost_planner.planning import tuning
from turncost_planner.planning.first_routes import as_sites
from turncost_planner.planning.incumbent import Incumbent, Rank
from turncost_planner.planning.problem import make_problem
from turncost_planner.planning.strategies import Options, Strategies
from turncost_planner.planning.verification import is_flyable, verified_plan, with_bound, with_warnings
from turncost_planner.solvers.clock import Clock
from turncost_planner.solvers.highs.process import SolverProcess
from turncost_planner.sweeping.course import Course, Run, leg_key
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.cutting import check_tanks, cut_all, cut_where_empty, loads_of
from turncost_planner.sweeping.draft import Draft, first_draft
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.layouts import lean_layouts
from turncost_planner.sweeping.puddles import even_out_puddles
from turncost_planner.sweeping.refining import Refinement, Refiner
from turncost_planner.sweeping.spray_check import SprayChecker
from turncost_planner.sweeping.tally import Tally

NOT_WEIGHED = "the time budget ended before it was known which optional areas and lines pay; give it more time"


class _Ordered(NamedTuple):
    """Passes in an order: as a course to refine, as the plan that ordering them gave, and those that it left out."""

    course: Course
    plan: Plan
    unflown: list[Run]

    @property
    def draft(self) -> Draft:
        return Draft(self.course.visits(), self.unflown)


class _Measured(NamedTuple):
    """A verified plan with no bound yet, its rank, and what it sweeps."""

    plan: Plan
    rank: Rank
    tally: Tally


class SweepRounds:
    """One solve of a mission that has areas or lines. `run` gives its plans to `incumbent`."""

    def __init__(
        self,
        mission: Mission,
        space: FreeSpace,
        options: Options,
        process: SolverProcess,
        clock: Clock,
        incumbent: Incumbent,
        begin_stage: Callable[[str], None],
    ):
        self._mission, self._options, self._process, self._clock = mission, options, process, clock
        self._incumbent, self._begin_stage = incumbent, begin_stage
        self._ground = ground = Ground(mission, space, clock.cancel_point, options.leaves_slivers)
        out_of_reach = np.flatnonzero(ground.is_required & (ground.reachable_if_wet < mission.coverage)).tolist()
        if options.strict and out_of_reach:
            share, name = ground.reachable_if_wet[out_of_reach[0]], name_shape(mission, out_of_reach[0])
            raise UnreachableError(f"only {share:.1%} of required {name} can be reached")
        self._timer, self._spray_checker = RouteTimer(mission, space.checker), SprayChecker(mission)
        # Fitting waypoints is slow, and the rounds need it only where the battery limits time.
        is_fitted = self._timer.limits_time or Drone.of(mission).autopilot is None
        self._quick = mission if is_fitted else replace(mission, autopilot=None)
        self._has_weighed_optional = all(tract.is_required for tract in ground.tracts)
        self._seeds = count(options.seed)
        # The tracts whose passes in the best plan are no longer those of the first.
        self._refined: set[int] = set()
        self._last_order: Strategies | None = None
        self._solver_error: str | None = None

    @property
    def placement(self) -> Placement:
        """Where the hotspots are visited."""
        return self._ground.placement

    @property
    def tally(self) -> Tally:
        """What the best plan sweeps. There must be one."""
        return self._best.tally

    def run(self) -> None:
        ground, clock = self._ground, self._clock
        draft = first_draft(ground, self._options.warm_start.sweeping, clock.cancel_point)
        check_tanks(ground, draft.runs)
        optional = [run for run in draft.runs if not ground.tracts[run.tract].is_required]
        required = draft.with_runs([run.tract for run in optional], [])
        if not self._offer(self._order(required, self._first_search(required)), None) or self._best.rank.lacking:
            # Joining the passes may have lost a sliver, or changed an autopilot's time. As they were laid, they serve.
            as_laid = self._order(required, None, joins=False)
            if self._offer_routes(as_laid.plan.routes, as_laid.plan.skipped, self._tally(as_laid.plan.routes)):
                self._draft = as_laid.draft
        self._draft.others.extend(optional)
        clock.checkpoint()
        self._begin_stage("new passes")
        is_auto = self._options.solver == "auto"
        self._improve(clock.share(tuning.SWEEP_ROUNDS if is_auto else tuning.SWEEP_ROUNDS_BEFORE_A_NAMED_SOLVER))
        clock.checkpoint()
        self._order_the_best_passes()

    def _first_search(self, draft: Draft) -> Clock | None:
        """A little counted work for ordering a first plan's passes, where that is worth it and sure to be quick.

        The nearest pass first is a poor way through many ponds, and a slow computer may never get beyond this plan.
        """
        ground, sites = self._ground, len(draft.runs) + len(self._mission.hotspots)
        is_quick = sites <= tuning.FIRST_SEARCH_SITES and len(ground.space.walls.ends) <= tuning.FIRST_SEARCH_WALLS
        is_worth_it = len({run.tract for run in draft.others}) >= tuning.FIRST_SEARCH_TRACTS and not draft.routes
        if not (is_quick and is_worth_it) or has_sortie_limit(self._mission):
            return None
        return Clock(math.inf, tuning.FIRST_SEARCH_WORK, self._clock)

    def _improve(self, clock: Clock) -> None:
        """Try new passes on all areas at once, and then on one after another."""
        ground = self._ground
        self._refiner, self._random = Refiner(ground), np.random.default_rng(self._options.seed)
        areas = [index for index, tract in enumerate(ground.tracts) if not tract.is_line]
        areas.sort(key=lambda index: -ground.tracts[index].shape.length)
        self._layouts = {index: lean_layouts(ground, ground.tracts[index], self._random) for index in areas}
        if self._draft.others:
            # The first plan has no optional passes, and a whole round on a large site may outlast the budget.
            self._offer(self._order(self._draft, clock.share(tuning.SWEEP_SEARCH)), clock)
        if not self._has_weighed_optional:
            self._has_weighed_optional = True
            self._publish()
        if self._options.warm_start.sweeping or not self._round(areas, clock):
            self._offer(self._order(self._draft, clock), clock)
        unrefined = [tract for tract in areas if tract not in self._refined]
        if unrefined and not self._options.warm_start.sweeping and clock.left() > 0:
            # Lean passes may fall short behind a zone or an obstacle, where the first plan has its patches.
            self._round(unrefined, clock, keeps_passes=True)
        stalled, longest = 0, 0.0
        for tract in cycle(areas):
            began = clock.left()
            if began < longest or stalled >= tuning.STALLED_ROUNDS * len(areas):
                return
            stalled = 0 if self._round([tract], clock) else stalled + 1
            longest = max(began - clock.left(), tuning.LONGEST_ROUND_FADING * longest)

    def _round(self, tracts: list[int], clock: Clock, keeps_passes: bool = False) -> bool:
        """Returns whether refining new passes on these tracts, or else those that they have, gave a better plan."""
        try:
            draft = self._draft if keeps_passes else self._draft.with_runs(tracts, self._new_runs(tracts, clock))
            return self._refine(draft, tracts, clock)
        except shapely.errors.GEOSException:
            # GEOS gives up on a few slivers. That costs the round, and must not cost the plan in hand.
            ground = self._ground
            self._layouts |= {index: lean_layouts(ground, ground.tracts[index], self._random) for index in tracts}
            return False

    def _new_runs(self, tracts: list[int], clock: Clock) -> list[Run]:
        runs = []
        for tract in tracts:
            clock.cancel_point()
            runs += [Run(tract, points) for points in next(self._layouts[tract])]
        return runs

    def _refine(self, draft: Draft, tracts: list[int], clock: Clock) -> bool:
        ground, ordered = self._ground, self._order(draft, clock)
        routes = enumerate(ordered.plan.routes)
        limits = np.array([route.cost + spare_cost(route, self._mission, index == 0) for index, route in routes])
        is_chosen = np.isin(np.arange(len(ground.tracts)), tracts)
        refinement = Refinement(self._refiner, ordered.course, is_chosen, tuning.RANGE_AIMED_AT * limits, clock)
        estimate = refinement.refine()
        if len(tracts) == 1 and not self._may_win(ordered, np.where(refinement.shapes, estimate, np.nan)):
            return False
        is_short = refinement.mend() < ground.needed
        if self._offer(ordered, clock):
            self._refined.update(tracts)
            return True
        failed = [tract for tract in tracts if is_short[ground.tracts[tract].shapes].any()]
        if not 0 < len(failed) < len(tracts):
            return False
        as_before = [run for run in self._draft.runs if run.tract in failed]
        is_better = self._offer(self._order(ordered.draft.with_runs(failed, as_before), clock), clock)
        if is_better:
            self._refined.update(set(tracts) - set(failed))
        return is_better

    def _may_win(self, ordered: _Ordered, estimate: Floats) -> bool:
        """Whether a course is worth measuring. The estimate of a share is NaN where there is none."""
        best, ground = self._best.rank, self._ground
        if best.missed or best.lacking:
            return True
        penalties = ground.penalties @ np.nan_to_num(1 - estimate) + skip_penalty(self._mission, ordered.plan.skipped)
        is_short = estimate < ground.needed - tuning.NEAR_ENOUGH * (ground.reachable - ground.needed)
        cost = sum(route.cost for route in ordered.course.routes()) + penalties
        return cost < tuning.WORTH_MEASURING * best.cost and not is_short.any()

    def _offer(self, ordered: _Ordered, clock: Clock | None) -> bool:
        """Make this course the best, if it is better and fits. Returns whether it now is."""
        course, skipped = ordered.course, ordered.plan.skipped
        routes, legs = course.routes(), course.treating_legs
        tally = self._tally(routes)
        if not self._incumbent.is_beaten_by(self._rank(routes, skipped, tally)):
            return False
        # Where the payload is switched hardly changes the cost, so that is settled only for a course that wins.
        if self._mission.dose is None:
            even_out_puddles(self._ground, course)
            course.trim()
        else:
            # A puddle's full dose may need a run that goes further past its banks than trimming leaves one.
            course.trim()
            even_out_puddles(self._ground, course)
        if self._overdraws_a_tank(course):
            # Refining and the puddles' runs have added to what is released, so the sorties are parted anew.
            ordered = self._order(ordered.draft, clock)
            course, skipped = ordered.course, ordered.plan.skipped
        if self._mission.tank is not None or not np.array_equal(course.treating_legs, legs):
            routes = course.routes()
            tally = self._tally(routes)
        is_better = self._offer_routes(routes, skipped, tally)
        if is_better:
            self._draft = ordered.draft
        return is_better

    def _overdraws_a_tank(self, course: Course) -> bool:
        """Whether a route lacks the room to give each of its runs its whole load."""
        mission, payload = self._mission, Drone.of(self._mission).payload
        return mission.tank is not None and any(
            sum(run_loads(runs_along(route.poses), payload))
            > room_for_runs((pose.hotspot for pose in route.poses), mission, index == 0) + TOLERANCE * mission.tank
            for index, route in enumerate(course.routes())
        )

    def _offer_routes(self, routes: Sequence[Route], skipped: Sequence[Skipped], tally: Tally) -> bool:
        mission, checker = self._mission, self._ground.space.checker
        if not self._incumbent.is_beaten_by(rank := self._rank(routes, skipped, tally)):
            return False
        level, routes = routes, [self._timer.timed(route) for route in routes]
        rank = rank._replace(cost=rank.cost + sum(map(self._timer.cost_of_hops, level, routes)))
        if not is_flyable(mission, routes) or not self._incumbent.is_beaten_by(rank):
            return False
        plan = verified_plan(mission, checker, routes, skipped, tally.penalty, self._spray_checker, tally)
        self._best = _Measured(plan, rank, tally)
        self._publish()
        return True

    def _tally(self, routes: Sequence[Route]) -> Tally:
        return Tally.of(self._ground, routes, self._clock.cancel_point)

    def _rank(self, routes: Sequence[Route], skipped: Sequence[Skipped], tally: Tally) -> Rank:
        # Passes up and down a slope take longer than they cost, so along its contours they may cost more and still win.
        extras = skip_penalty(self._mission, skipped) + tally.penalty + self._ground.slopes.cost(tally.legs)
        extras += self._ground.double_dose_price * tally.double_dosed
        return Rank(self._missed(skipped), tally.lacking, sum(route.cost for route in routes) + extras)

    def _missed(self, skipped: Iterable[Skipped]) -> int:
        return sum(self._mission.hotspots[skip.hotspot].penalty is None for skip in skipped)

    def _publish(self) -> None:
        """Give the incumbent the best plan, with the bound on every order of its passes."""
        plan, rank, tally = self._best
        bound = self._mission.distance_cost * tally.treating_length
        if (last := self._last_order) is not None:
            # The solvers know nothing of the hotspots that no plan can visit, so those do not count as missed.
            missed = self._missed(set(plan.skipped) - set(last.problem.ruled_out))
            bound = max(bound, last.referee.stated_bound(missed * last.problem.hotspot_weight))
        plan = with_bound(replace(plan, solver_error=self._solver_error), bound + tally.penalty)
        self._incumbent.offer(plan if self._has_weighed_optional else with_warnings(plan, NOT_WEIGHED), rank)

    def _order(self, draft: Draft, clock: Clock | None, joins: bool = True) -> _Ordered:
        """Order the draft's passes with the hotspots. Without a clock this only makes a first plan.

        `joins` says to treat across the gaps between the pieces that a pass was cut into.
        """
        ground, offset, incumbent = self._ground, self._ground.space.offset, Incumbent()
        pieces = cut_all(ground, draft.runs, self._timer.battery_drain())
        if self._mission.tank is not None:
            pieces = cut_where_empty(ground, list(chain(*draft.routes, draft.others)), pieces)
        runs = [piece for pieces_of_run in pieces for piece in pieces_of_run]
        is_weighed = clock is not None and not all(ground.tracts[run.tract].is_required for run in runs)
        values = self._refiner.values([run.points for run in runs]).tolist() if is_weighed else [0.0] * len(runs)
        passes = [
            Pass(run.points, None if ground.tracts[run.tract].is_required else value, load)
            for run, value, load in zip(runs, values, loads_of(ground, draft.runs, pieces), strict=True)
        ]
        (clock or self._clock).spend(tuning.WORK_PER_ROUND + tuning.WORK_PER_PASS * len(passes))
        strategies = self._strategies(self._quick, passes, (clock or self._clock).share(tuning.SWEEP_SEARCH), incumbent)
        is_mostly_kept = len(draft.others) <= 2 * (len(draft.runs) - len(draft.others))
        self._begin(strategies, draft.routes if is_mostly_kept else [], list(map(len, pieces)), passes)
        if clock:
            strategies.search()
        plan = incumbent.plan
        assert plan is not None
        keys = [[leg_key(*leg) for leg in pairwise((run.points + offset).tolist())] for run in runs]
        tract_of = {key: run.tract for run, legs in zip(runs, keys, strict=True) for key in legs}
        course = Course(ground, plan.routes, tract_of)
        if joins:
            course.close_joints()
        flown = {leg_key(*leg) for leg in treating_legs(plan.routes).tolist()}
        return _Ordered(course, plan, [run for run, legs in zip(runs, keys, strict=True) if legs[0] not in flown])

    def _strategies(
        self,
        mission: Mission,
        passes: Sequence[Pass],
        clock: Clock,
        incumbent: Incumbent,
        begin_stage: Callable[[str], None] = lambda name: None,
    ) -> Strategies:
        """The solvers for the order of these passes and the hotspots."""
        placement = self._ground.placement.with_passes(passes) if passes else None
        space, options = self._ground.space, replace(self._options, seed=next(self._seeds))
        problem = make_problem(mission, space, options.strict, self._clock.cancel_point, placement, options.cores)
        return Strategies(problem, options, self._process, clock, incumbent, begin_stage)

    def _begin(
        self, strategies: Strategies, routes: list[list[int | Run]], counts: list[int], passes: list[Pass]
    ) -> None:
        """Begin from these routes. Their runs are the first `passes`, and `counts` says how many each was cut into."""
        ends, pieces = count(len(self._mission.hotspots)), iter(counts)

        def indices(visit: int | Run) -> list[int]:
            return [visit] if isinstance(visit, int) else list(islice(ends, 2 * next(pieces)))

        warm = [[index for visit in route for index in indices(visit)] for route in routes]
        strategies.begin(as_sites(strategies.problem, warm, passes))

    def _order_the_best_passes(self) -> None:
        """Solve the order of the best plan's passes, and take the bound and any better order from that."""
        passes, payload = list[Pass](), Drone.of(self._mission).payload
        for index, visits in enumerate(self._draft.routes):
            runs = [visit.points for visit in visits if isinstance(visit, Run)]
            room = room_for_runs((visit for visit in visits if isinstance(visit, int)), self._mission, index == 0)
            loads = run_loads([points.tolist() for points in runs], payload, room)
            passes += [Pass(points, None, load) for points, load in zip(runs, loads, strict=True)]
        self._last_order = self._strategies(
            self._mission, passes, self._clock, Incumbent(self._follow), self._begin_stage
        )
        self._begin(self._last_order, self._draft.routes, [1] * len(passes), passes)
        self._last_order.solve()

    def _follow(self, ordered: Plan) -> None:
        """Take over a better order of the best plan's passes, if it has them all, or else just its bound."""
        best, self._solver_error = self._best, ordered.solver_error
        has_every_pass = len(treating_legs(ordered.routes)) == len(best.tally.legs)
        if not (has_every_pass and self._offer_routes(ordered.routes, ordered.skipped, best.tally)):
            self._publish()
