"""Switches the payload off where a replan's passes run along ground that has been treated already.

A quick plan lays a whole lane to reach a scrap at its far end, or a sliver beside a track that wobbled.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import shapely

from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Pose, Route, Stage
from turncost_planner.onboard.path_points import z_between
from turncost_planner.sweeping.coverage import Coverage, treating_legs
from turncost_planner.sweeping.figures import legs_of, polylines
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.overspray import Overspray
from turncost_planner.sweeping.wind import Wind

# In swaths: a leg repeats a track where it is this near to it, for this long. A shorter piece only crosses the track.
_NEAR, _SHORTEST = 0.125, 0.5
_SAME_PLACE = 1e-3


def without_repeats(plan: Plan, mission: Mission) -> Plan:
    """The same flight with those pieces dry, and with the shares, overspray and penalty that it then has."""
    began, swath = time.monotonic(), Drone.of(mission).payload.swath
    if swath is None or not (mission.treated and plan.swept):
        return plan
    wind = Wind.of(mission)
    tracks = shapely.STRtree(shapely.linestrings(legs_of([track.points - wind.shift for track in mission.treated])))
    routes = tuple(_trimmed(route, tracks, swath) for route in plan.routes)
    if routes == plan.routes:
        return plan
    legs = wind.landed(treating_legs(routes))
    shares = Coverage(mission.shapes, swath, mission.treated).shares(legs).tolist()
    lost = sum(
        (shape.penalty or 0.0) * (swept.share - share)
        for shape, swept, share in zip(mission.shapes, plan.swept, shares, strict=True)
    )
    cost, seconds = plan.cost + lost, time.monotonic() - began
    bound = min(plan.lower_bound, cost)
    return replace(
        plan,
        routes=routes,
        swept=tuple(replace(swept, share=share) for swept, share in zip(plan.swept, shares, strict=True)),
        overspray=float(Overspray(mission.shapes, swath).shape(footprint(legs, swath)).area),
        status="feasible",
        cost=cost,
        penalty=plan.penalty + lost,
        lower_bound=bound,
        seconds=plan.seconds + seconds,
        stages=(*plan.stages, Stage("repeats", seconds, cost, bound)),
    )


def _trimmed(route: Route, tracks: shapely.STRtree, swath: float) -> Route:
    poses = [pose for start, end in pairwise(route.poses) for pose in _split(start, end, tracks, swath)]
    return replace(route, poses=(*poses, route.poses[-1]))


def _split(start: Pose, end: Pose, tracks: shapely.STRtree, swath: float) -> Iterator[Pose]:
    """The poses that begin each piece of one leg. The new ones lie on it and face along it, so they cost nothing."""
    if not start.treating:
        yield start
        return
    leg = shapely.LineString([(start.x, start.y), (end.x, end.y)])
    near = tracks.geometries[tracks.query(leg, "dwithin", _NEAR * swath)]
    repeated = polylines(leg.intersection(shapely.union_all(shapely.buffer(near, _NEAR * swath))))
    spans = sorted(sorted(shapely.line_locate_point(leg, shapely.points(piece[[0, -1]]))) for piece in repeated)
    switches = [along for span in spans if span[1] - span[0] >= _SHORTEST * swath for along in span]
    yield replace(start, treating=not (switches and switches[0] <= _SAME_PLACE))
    yaw = math.atan2(end.y - start.y, end.x - start.x)
    for index, along in enumerate(switches):
        if _SAME_PLACE < along < leg.length - _SAME_PLACE:
            x, y = leg.interpolate(along).coords[0]
            yield Pose(x, y, yaw, treating=index % 2 == 1, z=z_between(start, end, along / leg.length))
