"""A plan tells how its solve went."""

from dataclasses import replace
from itertools import pairwise

import pytest
from acceptance.missions import random_mission
from pytest import approx

from turncost_planner import Area, Mission, load_plan, plan, save_plan

pytestmark = pytest.mark.usefixtures("warm_planner")

POND = Mission(areas=[Area([(0, 0), (40, 0), (30, 25)])], swath=4, home=(0, -10))


def assert_tells_the_solve(result):
    names = [stage.name for stage in result.stages]
    assert names[:3] == ["kernels", "free space", "first plan"]
    assert [stage.cost is None for stage in result.stages] == [True, True] + [False] * (len(names) - 2)
    assert min(stage.seconds for stage in result.stages) >= 0
    assert sum(stage.seconds for stage in result.stages) == approx(result.seconds)
    assert all(later.cost <= earlier.cost for earlier, later in pairwise(result.stages[2:]))
    assert all(stage.lower_bound <= stage.cost for stage in result.stages[2:])
    assert (result.stages[-1].cost, result.stages[-1].lower_bound) == (result.cost, result.lower_bound)
    return names[3:]


@pytest.mark.parametrize(
    ("mission", "solver", "expected"),
    [
        (random_mission(0), "auto", ["legs", "subsets"]),
        (random_mission(0, count=30), "auto", ["legs", "prices", "descent", "quick bound", "cuts"]),
        (random_mission(0), "exact", ["legs", "prices", "descent", "quick bound", "cuts"]),
        (random_mission(0), "approx", ["legs", "prices", "plain LP", "approximation"]),
        (random_mission(0), "reference", ["legs", "integer program"]),
        (POND, "auto", ["new passes", "legs"]),
    ],
)
def test_stages_come_in_order_and_end_with_the_plan(mission, solver, expected):
    assert assert_tells_the_solve(plan(mission, work_limit=1, solver=solver))[: len(expected)] == expected


def test_a_solve_that_is_cut_short_ends_with_the_stage_that_was_running():
    reports = []
    result = plan(random_mission(1, count=150), 600, on_progress=reports.append, cancel=lambda: len(reports) > 1)
    for report in (*reports, result):
        assert_tells_the_solve(report)


def test_stages_are_stored_but_do_not_make_two_plans_differ(tmp_path):
    result = plan(random_mission(0), work_limit=1)
    save_plan(result, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").stages == result.stages
    assert replace(result, stages=()) == result
