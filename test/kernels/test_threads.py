"""Work that is shared among cores gives what one core gives, and stops as soon."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from acceptance.missions import random_mission
from solvers.test_parts import go_on, graph_of

from turncost_planner import Grid, Hotspot, LimitError, Mission, plan
from turncost_planner.geometry.free_space import FreeSpace
from turncost_planner.kernels.threads import map_on_cores
from turncost_planner.model import limits
from turncost_planner.solvers.bounds.pricing import cheapest_edges, plain_prices

pytestmark = pytest.mark.usefixtures("warm_planner")


def field(count):
    return Mission([Hotspot(*place) for place in np.random.default_rng(0).uniform(0, 300, (count, 2)).tolist()])


def speckled_space(cells, share, cores):
    grid = Grid(np.random.default_rng(0).random((cells, cells)) < share, 1.0)
    return FreeSpace((), None, grid, 0.3, go_on, cores)


def test_parts_run_at_the_same_time_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=60)

    def doubled_after_meeting(part):
        meeting.wait()
        return 2 * part

    assert map_on_cores(doubled_after_meeting, range(9), 3, go_on) == list(range(0, 18, 2))


def test_one_core_starts_no_thread():
    assert map_on_cores(lambda _: threading.get_ident(), range(3), 1, go_on) == [threading.get_ident()] * 3


@pytest.mark.parametrize("cores", [1, 3])
def test_a_checkpoint_that_raises_ends_the_work(cores):
    done = []

    def stop_after_five():
        if len(done) >= 5:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        map_on_cores(done.append, range(1000), cores, stop_after_five)
    assert 5 <= len(done) < 5 + cores


def test_the_geometry_does_not_depend_on_the_cores():
    alone, shared = speckled_space(150, 0.08, 1), speckled_space(150, 0.08, 3)
    assert len(alone.arcs) > 4096
    assert np.array_equal(alone.arcs, shared.arcs) and np.array_equal(alone.tangents(go_on), shared.tangents(go_on, 3))


def test_the_limit_on_tangents_counts_those_of_all_cores(monkeypatch):
    count = len(speckled_space(40, 0.05, 1).tangents(go_on))
    monkeypatch.setattr(limits, "MAX_TANGENTS", count)
    assert len(speckled_space(40, 0.05, 3).tangents(go_on, 3)) == count
    monkeypatch.setattr(limits, "MAX_TANGENTS", count - 1)
    with pytest.raises(LimitError, match="lines of sight"):
        speckled_space(40, 0.05, 3).tangents(go_on, 3)


def test_the_cheapest_edges_do_not_depend_on_the_cores():
    graph = graph_of(field(700))
    prices = plain_prices(graph, np.random.default_rng(0).uniform(0, 10, len(graph.site)))
    alone, shared = (cheapest_edges(graph, prices, 3, go_on, cores=cores) for cores in (1, 3))
    assert np.array_equal(alone.partner, shared.partner) and np.array_equal(alone.reduced, shared.reduced)


@pytest.mark.parametrize(
    "mission", [field(150), random_mission(0, count=80, walls=3, penalties=True)], ids=["open", "walls"]
)
def test_the_approximation_does_not_depend_on_the_cores(mission):
    alone, shared = (plan(mission, solver="approx", work_limit=100, cores=cores) for cores in (1, 2))
    assert alone.factor and replace(alone, seconds=0) == replace(shared, seconds=0)
