"""A route with no home may begin right at the clearance. Its waypoints' straight legs must still keep it."""

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle

from turncost_planner import Hotspot, Mission, plan
from turncost_planner.autopilot.fitting import WaypointFitter
from turncost_planner.autopilot.kinds import AUTOPILOTS
from turncost_planner.geometry.collision import CollisionChecker


@pytest.mark.usefixtures("warm_planner")
@pytest.mark.parametrize("seed", range(12))
def test_the_legs_at_a_hotspot_by_a_wall_keep_the_clearance(seed):
    walls = [(0, 0, 10, 8), (-14, -3, -4.3, 9)]
    hotspots = [Hotspot(x, y) for x, y in np.random.default_rng(seed).uniform((-6, 0), (4, 8), (4, 2)).tolist()]
    mission = Mission(hotspots, [rectangle(*wall) for wall in walls], clearance=2, reach=8)
    fitter = WaypointFitter(mission, AUTOPILOTS["px4"], CollisionChecker.of(mission))
    legs = shapely.LineString(fitter.fit(plan(mission, work_limit=0.02).routes[0]).waypoints.places)
    assert min(legs.distance(shapely.box(*wall)) for wall in walls) >= 2 - 1e-6
