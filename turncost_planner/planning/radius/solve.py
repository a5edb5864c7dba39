"""Plans a mission whose hotspots have a radius.

The ordinary solvers first plan through one point of each disc. That gives a valid plan at once, finds the ways round
the obstacles, and lays the passes over areas and lines. Their bound is for those points only, and is not used. The
search among discs then improves the order and the places together, and a bound of its own is worked out beside it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from turncost_planner.discs.annealing import DiscSearch
from turncost_planner.discs.bound.proof import DiscBound
from turncost_planner.discs.bound.relaxed import (
    beyond_range,
    has_tours,
    out_and_back,
    relaxed,
    sharpest_first,
    way_home,
)
from turncost_planner.discs.targets import Discs, discs_of, orientations_at
from turncost_planner.discs.usable import usable_discs
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.placement import Placement, place_sites
from turncost_planner.kernels.compiling import Flags
from turncost_planner.kernels.rng import make_rng
from turncost_planner.model.cost import measure_route
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route
from turncost_planner.model.sortie_limits import has_sortie_limit, tank_limits
from turncost_planner.planning import tuning
from turncost_planner.planning.first_routes import as_sites
from turncost_planner.planning.incumbent import Incumbent
from turncost_planner.planning.problem import make_problem
from turncost_planner.planning.radius.judging import DiscReferee
from turncost_planner.planning.referee import NO_CYCLE
from turncost_planner.planning.strategies import Options, Strategies, side_by_side
from turncost_planner.planning.sweep_rounds import NOT_WEIGHED, SweepRounds
from turncost_planner.solvers.clock import Clock, Stopped
from turncost_planner.solvers.highs.process import SolverProcess


class RadiusSolve:
    """One solve of a mission that has a radius. `run` gives its plans to `incumbent`."""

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
        self._mission, self._space, self._options, self._process = mission, space, options, process
        self._clock, self._incumbent, self._begin_stage = clock, incumbent, begin_stage
        self._through_points = stand_in(mission, options.solver)
        self._rounds: SweepRounds | None = None
        self._followed: Sequence[Route] | None = None

    def run(self) -> None:
        if self._mission.shapes:
            self._sweep()
        else:
            self._order_points()
        clock, seed = self._clock, self._options.seed
        if not len(self._discs.radii):
            self._bound(clock)
            return
        if clock.counts_work or self._options.cores == 1:
            self._bound(clock.share(tuning.DISC_BOUND_ON_ONE_CORE))
            self._search.search(clock, make_rng(seed))
            return

        def bound_then_search() -> None:
            with suppress(Stopped):
                self._bound(clock.share(tuning.DISC_BOUND))
                self._search.search(clock, make_rng(seed, 1))

        side_by_side(clock, partial(self._search.search, clock, make_rng(seed)), bound_then_search)

    def _bound(self, clock: Clock) -> None:
        """Bound the plans that miss no more required hotspots than the best one."""
        self._begin_stage("bound for discs")
        referee, discs = self._referee, self._discs
        is_beyond = beyond_range(self._mission, discs, self._space.offset, referee.true_limit)
        preferred, beyond = sharpest_first(discs, referee.routes), int(is_beyond.sum())
        nodes = relaxed(self._mission, discs, self._space.offset, preferred[~is_beyond[preferred]])
        referee.raise_bound(way_home(nodes), len(discs.radii))
        referee.raise_bound(out_and_back(nodes), beyond)
        missed, price = max(referee.rank.missed - beyond, 0), 0.0
        if missed:
            # Each required disc may be left out at a price, which is refunded for the number missed.
            visit = sum(route.cost for route in referee.routes) / max(len(discs.radii) - beyond - missed, 1)
            price, is_disc = tuning.DISC_MISS_PENALTY * visit, np.arange(len(nodes.radii)) >= nodes.ends
            nodes = nodes._replace(penalties=np.where(np.isinf(nodes.penalties) & is_disc, price, nodes.penalties))

        def report(bound: float) -> None:
            referee.raise_bound(bound - price * missed, beyond + missed)

        if has_tours(nodes):
            DiscBound(nodes, referee.true_limit, report, self._fewest_tanks(is_beyond)).run(clock)
        self._begin_stage("search among discs")

    def _fewest_tanks(self, is_beyond: Flags) -> int:
        """How many tanks the spot doses of the required discs within range take, but at least one."""
        mission, required = self._mission, self._discs.hotspots[np.isinf(self._discs.penalties) & ~is_beyond]
        load = sum(mission.spot_dose_of(mission.hotspots[index]) for index in required.tolist())
        return max(math.ceil(load / tank_limits(mission)[1] - 1e-6), 1)

    def _prepare(self, placement: Placement) -> None:
        mission, space = self._mission, self._space
        self._discs, self._gates = (
            discs_of(mission, placement, space.offset),
            placement.points[len(placement.members) :],
        )
        self._usable = usable_discs(mission, self._discs, space.offset)
        self._referee = DiscReferee(mission, space, self._discs, self._clock, self._incumbent)

    def _new_search(self) -> DiscSearch:
        return DiscSearch(self._mission, self._space, self._usable, self._gates, self._referee)

    def _sweep(self) -> None:
        """Lay and order the passes. After that, only the legs between them change."""
        share, incumbent = self._clock.share(tuning.SWEEPS_BEFORE_DISCS), Incumbent(self._follow)
        self._rounds = SweepRounds(
            self._through_points, self._space, self._options, self._process, share, incumbent, self._begin_stage
        )
        self._prepare(self._rounds.placement)
        with suppress(Stopped):
            self._rounds.run()
        if len(self._discs.radii):
            self._clock.cancel_point()
            self._search = self._new_search()
            self._tighten()

    def _order_points(self) -> None:
        mission, space, options, clock = self._through_points, self._space, self._options, self._clock
        self._prepare(placement := place_sites(mission, space, clock.cancel_point))
        placement = _at_earlier_places(placement, self._usable, options.warm_start.places, space)
        problem = make_problem(mission, space, options.strict, clock.cancel_point, placement, options.cores)
        is_auto, warm = options.solver == "auto", options.warm_start.orders
        share = clock.share(tuning.POINTS_BEFORE_DISCS if is_auto else tuning.NAMED_SOLVER_BEFORE_DISCS)
        strategies = Strategies(problem, options, self._process, share, Incumbent(self._follow), self._begin_stage)
        strategies.begin(as_sites(strategies.problem, warm))
        if not len(self._discs.radii):
            return
        self._search = self._new_search()
        self._tighten()
        # An earlier plan's order suits the discs better than any that is made for the points.
        if is_auto and 2 * sum(map(len, warm)) > len(self._discs.radii):
            return
        first = self._followed
        with suppress(Stopped):
            clock.checkpoint()
            (strategies.search if is_auto else strategies.solve)()
        if self._followed is not first:
            self._tighten()

    def _follow(self, plan: Plan) -> None:
        """Take over the routes of a plan through the points, and what it has to say of anything but its bound."""
        referee = self._referee
        referee.notes = [warning for warning in plan.warnings if warning in (NO_CYCLE, NOT_WEIGHED)]
        referee.solver_error = plan.solver_error
        is_new, self._followed = plan.routes is not self._followed, plan.routes
        routes = (measure_route(route.poses, self._mission) for route in plan.routes)
        if not (is_new and referee.offer([*routes], self._rounds.tally if self._rounds else None)):
            referee.publish()

    def _tighten(self) -> None:
        assert self._followed is not None
        routes = self._referee.routes if self._rounds else self._followed
        self._search.tighten(routes, self._clock, make_rng(self._options.seed))


def stand_in(mission: Mission, solver: str) -> Mission:
    """The mission as the ordinary solvers get it. Any plan for it is valid for the mission itself.

    `auto` gets the free headings that a radius allows. Where no limit rests on the cost it also pays less for turning,
    as a flight among discs does. The other solvers are far quicker with a few orientations.
    """
    if solver != "auto":
        return replace(mission, orientations=mission.orientations or tuning.ORIENTATIONS_FOR_A_NAMED_SOLVER)
    if not mission.shapes and not has_sortie_limit(mission):
        radius = float(np.mean([mission.radius_of(hotspot) for hotspot in mission.hotspots]))
        eased = mission.turn_cost - tuning.TURN_SAVING_IN_RADII * radius * mission.distance_cost
        mission = replace(mission, turn_cost=max(eased, tuning.LEAST_SHARE_OF_TURN_COST * mission.turn_cost))
    if not mission.orientations:
        return mission
    hotspots = [
        hotspot if mission.radius_of(hotspot) > 0 else replace(hotspot, headings=orientations_at(mission, hotspot))
        for hotspot in mission.hotspots
    ]
    return replace(mission, orientations=0, hotspots=hotspots)


def _at_earlier_places(
    placement: Placement, discs: Discs, earlier: Mapping[int, tuple[float, float]], space: FreeSpace
) -> Placement:
    """The placement with each hotspot where an earlier plan passed it, if it may still be passed there."""
    alone = [
        (site, group[0]) for site, group in enumerate(placement.members) if len(group) == 1 and group[0] in earlier
    ]
    if not alone:
        return placement
    sites, hotspots = np.array(alone).T
    places, disc = (
        np.array([earlier[index] for index in hotspots]) - space.offset,
        np.searchsorted(discs.hotspots, hotspots),
    )
    serves = np.hypot(*(places - discs.centres[disc]).T) <= discs.radii[disc] + 1e-7
    serves[serves] = space.is_free(places[serves])
    serves[serves] = space.regions.labels(places[serves]) == placement.tour_region
    points = placement.points.copy()
    points[sites[serves]] = places[serves]
    return replace(placement, points=points)
