"""Plans made without the whole roadmap, as on a large site, are valid and have true bounds."""

from dataclasses import replace

import numpy as np
import pytest
from acceptance.validity import assert_valid

from turncost_planner import Grid, Hotspot, Mission, plan
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.geometry.legs import tracer

pytestmark = pytest.mark.usefixtures("warm_planner")


def speckled(seed, count=10, **settings):
    random = np.random.default_rng(seed)
    cells = random.random((120, 120)) < 0.012
    cells[:4, :4] = False
    hotspots = [Hotspot(*place) for place in random.uniform(2, 118, (count, 2)).tolist()]
    return Mission(hotspots, map=Grid(cells, 1.0), clearance=0.6, home=(2, 2), **settings)


@pytest.fixture
def as_a_large_site(monkeypatch):
    """Makes every whole roadmap look slow, and returns a list that notes each time one is built all the same."""

    def pretend():
        built, seconds, tangents = [], tracer.roadmap_seconds, FreeSpace.tangents
        monkeypatch.setattr(tracer, "roadmap_seconds", lambda arcs, sites: 1e4 if len(arcs) > 500 else seconds(arcs, 2))
        monkeypatch.setattr(FreeSpace, "tangents", lambda *given: built.append(True) or tangents(*given))
        return built

    return pretend


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [{}, {"range": 420}, {"orientations": 0}, {"count": 0, "start": (3, 2.5, 1)}])
def test_windows_give_a_nearly_optimal_plan_and_a_true_bound(as_a_large_site, settings, seed, by_either_method):
    mission = speckled(seed, **settings)
    best = plan(mission, work_limit=0.3)
    with_spare_range = plan(replace(mission, range=mission.range / 1.05), work_limit=0.3) if mission.range else best
    built = as_a_large_site()
    result = plan(mission, work_limit=0.3)
    assert not built
    assert_valid(mission, result)
    assert result.skipped == best.skipped
    assert 0.5 * best.cost < result.lower_bound <= best.cost
    assert best.lower_bound <= result.cost <= 1.05 * with_spare_range.cost


def test_a_way_round_that_no_window_holds_is_found_on_the_whole_roadmap(as_a_large_site):
    mission = speckled(0)
    cells = mission.map.blocked.copy()
    cells[6, :112], cells[:14, 112:], cells[8:12, :4] = True, False, False
    mission = replace(mission, map=Grid(cells, 1.0), hotspots=[Hotspot(2, 10)])
    built = as_a_large_site()
    result = plan(mission, work_limit=0.05)
    assert_valid(mission, result)
    assert built and not result.skipped and result.length > 400


def test_exact_builds_the_whole_roadmap(as_a_large_site):
    best = plan(speckled(1), 60, solver="exact")
    as_a_large_site()
    result = plan(speckled(1), 60, solver="exact")
    assert (result.status, result.cost) == ("optimal", pytest.approx(best.cost, rel=1e-4))
