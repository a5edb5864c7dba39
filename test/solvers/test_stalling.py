"""When the rounds of cuts give way to the tree or the search."""

import pytest

from turncost_planner.solvers.bounds.tightening import has_stalled

COST = 1000.0


def rising(first, step, rounds=12):
    return [first + step * index for index in range(rounds)]


def test_only_a_patient_run_follows_a_slow_steady_rise_on_a_wide_gap():
    bounds = rising(988.0, 0.06)
    assert has_stalled(bounds, COST, is_patient=False)
    assert not has_stalled(bounds, COST, is_patient=True)


@pytest.mark.parametrize("is_patient", [False, True])
@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        pytest.param(rising(988.0, 0.001), True, id="level on a wide gap"),
        pytest.param(rising(999.0, 0.005), True, id="slow on a narrow gap"),
        pytest.param(rising(COST, 0.0), True, id="no gap"),
        pytest.param(rising(999.8, 0.005), False, id="closing a narrow gap"),
        pytest.param(rising(988.0, 0.0, rounds=9), False, id="too early to tell"),
        pytest.param([995.0, *rising(900.0, 2.0)], False, id="rising below an early best"),
    ],
)
def test_patience_changes_nothing_else(bounds, expected, is_patient):
    assert has_stalled(bounds, COST, is_patient) == expected
