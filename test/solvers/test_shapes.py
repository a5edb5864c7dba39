"""The bound on missions that are far from an even field. A work limit makes each result the same on any machine."""

from dataclasses import replace
from pathlib import Path
from runpy import run_path

import pytest

from turncost_planner import plan

pytestmark = pytest.mark.usefixtures("warm_planner")
shaped = run_path(str(Path(__file__).parents[2] / "benchmarks" / "shapes.py"))["shaped"]


@pytest.mark.parametrize("has_home", [False, True])
@pytest.mark.parametrize("name", ["winding", "straight", "far_clusters", "nested_clusters"])
def test_lines_and_clusters_are_bounded_closely_with_little_work(name, has_home):
    result = plan(shaped(name, 90, 7, has_home), work_limit=1)
    assert result.gap < 0.01 and not result.warnings


@pytest.mark.parametrize("has_home", [False, True])
def test_far_clusters_of_optional_hotspots_are_too(has_home):
    mission = shaped("far_clusters", 120, 7, has_home)
    mission = replace(mission, hotspots=[replace(hotspot, penalty=200) for hotspot in mission.hotspots])
    result = plan(mission, work_limit=1.5)
    assert result.gap < 0.01 and len(result.skipped) < 60


def test_combs_close_the_gap_round_ponds():
    # The other cuts level off at 1.5% here.
    assert plan(shaped("rings", 200, 1, has_home=True), work_limit=6).gap < 0.01


def test_a_long_ditch_is_bounded_closely_too():
    assert plan(shaped("winding", 500, 0, has_home=False), work_limit=6).gap < 0.01


@pytest.mark.parametrize("seed", [0, 1])
def test_the_rounds_go_on_while_their_prices_swing(seed):
    assert plan(shaped("straight", 200, seed, has_home=True), work_limit=8).gap < 0.001
