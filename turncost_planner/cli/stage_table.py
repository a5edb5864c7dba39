"""The table that `turncost plan --verbose` prints, which shows where a solve spent its time and what that gained."""

from __future__ import annotations

from dataclasses import replace

from turncost_planner.formats.write.labels import cost_text
from turncost_planner.model.result import Plan, Stage


def stage_table(plan: Plan) -> str:
    rows = [("stage", "seconds", "cost", "bound", "gap"), *(_row(stage, plan) for stage in plan.stages)]
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]) for name, *cells in rows)


def _row(stage: Stage, plan: Plan) -> tuple[str, ...]:
    cost = gap = "-"
    if stage.cost is not None:
        cost, gap = cost_text(stage.cost), f"{replace(plan, cost=stage.cost, lower_bound=stage.lower_bound).gap:.1%}"
    return stage.name, f"{stage.seconds:.2f}", cost, cost_text(stage.lower_bound), gap
