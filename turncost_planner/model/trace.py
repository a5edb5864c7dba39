"""The record of a solve's stages, which shows where its time went and what each stage gained."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from turncost_planner.model.result import Plan, Stage


class _SoFar(NamedTuple):
    ended: tuple[Stage, ...]
    running: str
    since: float

    def stages(self, plan: Plan | None, now: float) -> tuple[Stage, ...]:
        """The stages, if the one that is running ends now with this plan."""
        cost, bound = (None, 0.0) if plan is None else (plan.cost, plan.lower_bound)
        return (*self.ended, Stage(self.running, now - self.since, cost, bound))


class Trace:
    """The stages of one solve, which `began` at that monotonic time. Each lasts until the next begins.

    One thread at a time begins stages, and any thread may read.
    """

    def __init__(self, best_plan: Callable[[], Plan | None], first_stage: str, began: float):
        self._best_plan, self._began = best_plan, began
        self._so_far = _SoFar((), first_stage, began)

    def begin(self, stage: str) -> None:
        now = time.monotonic()
        self._so_far = _SoFar(self._so_far.stages(self._best_plan(), now), stage, now)

    def traced_plan(self) -> Plan:
        """The best plan, of which there must be one, with its seconds and its stages up to now."""
        # In this order, so that no stage shows a better plan than the one returned.
        so_far, plan, now = self._so_far, self._best_plan(), time.monotonic()
        assert plan is not None
        return replace(plan, seconds=now - self._began, stages=so_far.stages(plan, now))
