"""A replan's passes over ground that is treated already."""

from dataclasses import replace

import pytest
import shapely
from acceptance.missions import rectangle

from turncost_planner import Area, Line, Mission, plan
from turncost_planner.model.cost import measure_route
from turncost_planner.onboard.repeats import without_repeats
from turncost_planner.sweeping.coverage import treating_legs

pytestmark = pytest.mark.usefixtures("warm_planner")


@pytest.mark.parametrize("penalty", [None, 1e4])
def test_a_pass_is_dry_along_a_treated_track_but_not_across_one_and_the_figures_stay_true(penalty):
    pond = shapely.box(5, 0, 55, 9)
    mission = Mission(areas=[Area(rectangle(*pond.bounds).exterior, penalty=penalty)], swath=3, home=(0, 0))
    whole = plan(mission, work_limit=0.1)
    legs = shapely.linestrings(treating_legs(whole.routes))
    lane = max(legs, key=shapely.length)
    along = shapely.LineString([lane.interpolate(metres) for metres in (10, 30)]).offset_curve(0.1)
    tracks = [along, shapely.LineString([(30, -5), (30, 15)])]
    mission = replace(mission, treated=[Line(list(track.coords)) for track in tracks])

    trimmed = without_repeats(whole, mission)
    left = shapely.linestrings(treating_legs(trimmed.routes))
    assert shapely.length(legs).sum() - shapely.length(left).sum() == pytest.approx(20.7, abs=0.1)
    (route,) = trimmed.routes
    assert measure_route(route.poses, mission).cost == pytest.approx(route.cost)
    wet = shapely.union_all(shapely.buffer(left, 1.5, quad_segs=16))
    share = shapely.union_all([wet, *shapely.buffer(tracks, 1.5)]).intersection(pond).area / pond.area
    assert trimmed.swept[0].share == pytest.approx(share, abs=1e-3)
    assert trimmed.overspray == pytest.approx(wet.difference(pond).area, abs=0.05)
    assert trimmed.cost == pytest.approx(route.cost + (penalty or 0) * (1 - trimmed.swept[0].share))
    assert trimmed.stages[-1].cost == trimmed.cost >= trimmed.lower_bound
    assert without_repeats(trimmed, mission) is trimmed
