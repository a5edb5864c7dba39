"""Makes a tour of passes cheaper by moving its corners, until each required shape has just its coverage."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely

from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.solvers.clock import Clock
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.course import TRANSIT, Course
from turncost_planner.sweeping.descent import Terms, descend
from turncost_planner.sweeping.figures import legs_of, only, size_of, union
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.samples import nearest_legs, sample


class Refiner:
    """What all refinements on one ground share.

    The `samples` have one shape more than the ground: what was treated earlier near the tracts, which passes avoid.
    """

    def __init__(self, ground: Ground):
        self.ground, mission, swath = ground, ground.mission, ground.swath
        unswept = ground.coverage.untreated
        left = [ground.in_reach(index, rest) for index, rest in enumerate(unswept)]
        self.samples = sample([*left, _treated_near_tracts(ground)], swath)
        # What is unswept of each shape whatever is flown, and how much more may be.
        self.beyond = np.array([size_of(rest) - size_of(reached) for rest, reached in zip(unswept, left, strict=True)])
        self.slack = (ground.reachable - ground.needed) * ground.coverage.sizes + 1e-12
        # With no cost for distance, nothing would keep a corner from running away.
        self.distance_cost = max(mission.distance_cost, mission.turn_cost / (100 * swath))
        self.usual_price = (self.distance_cost + mission.turn_cost / (10 * swath)) / ground.coverage.widths
        # By how much the samples last overstated what is unswept.
        self.bias = np.zeros(len(left))

    def values(self, passes: Sequence[Floats]) -> Floats:
        """The penalties that each pass saves, when each sample counts for the nearest."""
        ground, samples = self.ground, self.samples.of(np.append(~self.ground.is_required, False))
        nearest = nearest_legs(samples, legs_of(passes), ground.swath / 2)[0]
        owner = np.append(np.repeat(np.arange(len(passes)), [len(points) - 1 for points in passes]), len(passes))
        worth = samples.size * (ground.penalties / ground.coverage.sizes)[samples.shape]
        return np.bincount(owner[nearest], worth, len(passes) + 1)[:-1].astype(float)


def _treated_near_tracts(ground: Ground) -> shapely.Geometry:
    near = [tract.surroundings for tract in ground.tracts if ground.treated.intersects(tract.surroundings)]
    return only(ground.treated.intersection(union(near, 2)), 2)


class Refinement:
    """Moves the corners of a course that treat the chosen `tracts`. `limits` is the most that each route may cost."""

    def __init__(self, refiner: Refiner, course: Course, tracts: Flags, limits: Floats, clock: Clock):
        self._refiner, self._course, self._clock = refiner, course, clock
        self._ground = ground = refiner.ground
        self._tracts = tracts & np.array([not tract.is_line for tract in ground.tracts], bool)
        self.shapes = np.zeros(len(ground.targets), bool)
        for tract in compress(ground.tracts, self._tracts):
            self.shapes[tract.shapes] = True
        self._samples = refiner.samples.of(np.append(self.shapes, True))
        self._step_seconds = tuning.WORK_PER_SAMPLE_STEP * (len(self._samples.size) + 10 * len(course.tract) + 100)
        prices = np.where(
            ground.is_required, tuning.FIRST_PRICE * refiner.usual_price, ground.penalties / ground.coverage.sizes
        )
        allowed = np.where(ground.is_required, (1 - tuning.CAUTION) * refiner.slack + refiner.bias, math.inf)
        self._terms = Terms(
            ground.swath,
            ground.mission.turn_cost,
            refiner.distance_cost,
            # Leaving treated ground unswept is a gain. Its price never changes, so it needs no tolerance or range.
            np.append(prices, -ground.double_dose_price),
            np.append(allowed, math.inf),
            tuning.FULL_EXCESS * refiner.slack,
            np.outer(refiner.usual_price, tuning.PRICE_RANGE),
            np.ones(len(limits)),
            limits,
        )

    def refine(self) -> Floats:
        """Move the corners. Returns an estimate of the share swept, which holds for the `shapes` at the tracts."""
        refiner, course = self._refiner, self._course
        course.treat_on_the_way(self._tracts)
        for phase in range(len(tuning.STRIDES) - 1):
            if phase in (1, 2):
                course.spare_what_is_finished(self._tracts)
                self._stop_needless_treating()
            if phase:
                course.straighten(self._tracts * tuning.STRAIGHT / 2 ** (phase - 1))
            self._descend(self._tracts, tuning.STRIDES[phase : phase + 2], tuning.PHASE_STEPS)
        return np.asarray(1 - (self._unswept - refiner.bias + refiner.beyond) / self._ground.coverage.sizes)

    def mend(self) -> Floats:
        """Measure the refined course, and move it on where the estimate erred. Returns the true shares."""
        ground, terms, refiner = self._ground, self._terms, self._refiner
        for attempt in range(tuning.MENDS + 1):
            legs = self._course.treating_legs
            shares = ground.coverage.shares(legs, self._clock.cancel_point)
            self._clock.spend(tuning.WORK_PER_MEASURED_LEG * len(legs))
            if attempt == 0:
                error = self._unswept - (1 - shares) * ground.coverage.sizes + refiner.beyond
                refiner.bias[self.shapes] = np.clip(error, -refiner.slack / 2, refiner.slack / 2)[self.shapes]
            lacking = (ground.needed - shares) * ground.coverage.sizes
            is_short = self.shapes & (lacking > 0)
            if attempt == tuning.MENDS or not is_short.any():
                break
            short = np.flatnonzero(is_short)
            terms.allowed[short] = (self._unswept - lacking - tuning.CAUTION * 2**attempt * refiner.slack)[short]
            terms.price[short] *= 1.3
            moving = self._tracts & [is_short[tract.shapes].any() for tract in ground.tracts]
            near = np.isin(
                np.arange(len(shares)), np.concatenate([tract.shapes for tract in compress(ground.tracts, moving)])
            )
            self._step_seconds *= near.sum() / self.shapes.sum()
            self.shapes, self._samples = near, self._samples.of(np.append(near, True))
            self._descend(moving, tuning.MEND_STRIDES, tuning.PHASE_STEPS // 2)
        return shares

    def _descend(self, tracts: Flags, strides: tuple[float, ...], most_steps: int) -> None:
        self._clock.cancel_point()
        corners = self._course.corners(tracts)
        began = self._clock.left()
        affordable = np.clip(tuning.PHASE_SHARE * began / self._step_seconds, tuning.FEWEST_PHASE_STEPS, most_steps)
        steps = int(affordable) if corners.may_move.any() else 0
        metres = self._ground.swath * np.geomspace(strides[0], strides[1], steps)
        self._unswept = descend(
            self._ground.space.walls, self._ground.off_limits.walls, self._samples, corners, self._terms, metres
        )[:-1]
        self._clock.spend((steps + 1) * self._step_seconds)
        self._step_seconds = max((began - self._clock.left()) / (steps + 1), 1e-9)

    def _stop_needless_treating(self) -> None:
        """Stop treating on long legs that hardly add to the others, as a way back across an area may."""
        course, samples, swath = self._course, self._samples.of(np.append(self.shapes, False)), self._ground.swath
        treating, legs = np.flatnonzero(course.tract != TRANSIT), course.treating_legs
        nearest, counts = nearest_legs(samples, legs, swath / 2)
        alone = np.bincount(nearest[counts == 1], minlength=len(legs)) * samples.spacing**2
        lengths = np.hypot(*(legs[:, 1] - legs[:, 0]).T)
        is_needless = (alone < tuning.LEAST_USE * swath * lengths) & (lengths > 2 * swath)
        # Over what is narrower than the swath, a needed leg covers little too.
        is_needless &= np.bincount(nearest[counts == 1], minlength=len(legs)) < np.bincount(
            nearest[counts > 1], minlength=len(legs)
        )
        course.tract[treating[is_needless & self._tracts[course.tract[treating]]]] = TRANSIT
