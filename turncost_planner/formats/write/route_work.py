"""What each route of a plan does, in flying order: the hotspots it visits, and the areas and lines it treats."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.write.labels import has_spraying, visits_of
from turncost_planner.model.dosing import loads_along, runs_along
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Pose, Route

# Treating legs are cut into pieces of half a swath, or longer ones if the plan would have more than this many.
_MOST_PIECES = 40_000


class Chore(NamedTuple):
    """A visit to the `hotspot` of the pose, or all that one route treats of one of the mission's shapes.

    For a shape, the pose is where that begins, and `length` is the metres flown with the payload on.
    `load` is what is released, if the plan has loads.
    """

    pose: Pose
    shape: int | None = None
    length: float = 0.0
    load: float | None = None


def dry_visits(plan: Plan, mission: Mission | None) -> set[int]:
    """The hotspots that a plan visits with the payload off."""
    if mission is None or not has_spraying(plan, mission):
        return set()
    # Imported late, since it loads numba.
    from turncost_planner.sweeping.dry_zones import DryZones

    return set(DryZones(mission).dry_visits(plan.routes))


def chores_of(plan: Plan, mission: Mission | None) -> list[list[Chore]]:
    """The chores of each route. Without the mission, those are its visits alone."""
    sharer = _Sharer(plan, mission) if mission is not None and plan.swept else None
    chores, dry = [], dry_visits(plan, mission)
    for number, route in enumerate(plan.routes):
        first_poses = {pose.hotspot: index for index, pose in reversed(list(enumerate(route.poses)))}
        placed = []
        for hotspot, pose in visits_of(route).items():
            dose = None if mission is None or route.load is None else mission.spot_dose_of(mission.hotspots[hotspot])
            placed.append((float(first_poses[hotspot]), Chore(pose, load=0.0 if dose and hotspot in dry else dose)))
        if sharer is not None:
            placed += sharer.chores(route, is_first=number == 0)
        chores.append([chore for _, chore in sorted(placed, key=lambda pair: pair[0])])
    return chores


def has_loads(plan: Plan) -> bool:
    return any(route.load is not None for route in plan.routes)


def shape_loads(plan: Plan, chores: list[list[Chore]]) -> list[float]:
    """What all routes together release on each area and line."""
    loads = [0.0] * len(plan.swept)
    for chore in (chore for work in chores for chore in work):
        if chore.shape is not None:
            loads[chore.shape] += chore.load or 0.0
    return loads


class _Sharer:
    """Shares treating legs out among the areas and lines: each piece goes to the nearest to where its spray lands."""

    def __init__(self, plan: Plan, mission: Mission):
        # Imported late, since they load numba.
        from turncost_planner.sweeping.coverage import shape_of
        from turncost_planner.sweeping.wind import Wind

        self._wind, self._shapes = Wind.of(mission), shapely.STRtree([shape_of(item) for item in mission.shapes])
        self._mission = mission
        self._piece = max((Drone.of(mission).payload.swath or 0.0) / 2, plan.length / _MOST_PIECES)

    def chores(self, route: Route, is_first: bool) -> list[tuple[float, Chore]]:
        """Each chore with its place in the route, counted in legs."""
        points = np.array([(pose.x, pose.y) for pose in route.poses])
        steps = np.diff(points, axis=0)
        lengths = np.hypot(*steps.T) * [pose.treating for pose in route.poses[:-1]]
        counts = np.ceil(lengths / self._piece).astype(int)
        leg = np.repeat(np.arange(len(counts)), counts)
        if not len(leg):
            return []
        along = (np.arange(len(leg)) - (np.cumsum(counts) - counts)[leg] + 0.5) / counts[leg]
        landed = shapely.points(self._wind.landed(points[leg] + along[:, None] * steps[leg]))
        # Shapes that overlap are equally near, and get equal parts.
        pieces, shapes = self._shapes.query_nearest(landed, all_matches=True)
        parts = (lengths[leg] / counts[leg] / np.bincount(pieces))[pieces]
        metres = np.bincount(shapes, parts)
        loads = np.bincount(shapes, parts * self._load_a_metre(route, is_first, lengths)[leg[pieces]])
        chores = []
        for shape, first in zip(*np.unique(shapes, return_index=True), strict=True):
            piece = pieces[first]
            begin, start = along[piece] - 0.5 / counts[leg[piece]], leg[piece]
            x, y = (points[start] + begin * steps[start]).tolist()
            zs = route.poses[start].z, route.poses[start + 1].z
            z = None if zs[0] is None or zs[1] is None else zs[0] + begin * (zs[1] - zs[0])
            pose = Pose(x, y, float(np.arctan2(*steps[start, ::-1])), None, True, z)
            part = None if route.load is None else float(loads[shape])
            chores.append((float(start + along[piece]), Chore(pose, int(shape), float(metres[shape]), part)))
        return chores

    def _load_a_metre(self, route: Route, is_first: bool, lengths: NDArray[np.float64]) -> NDArray[np.float64]:
        """What a metre of each leg releases, given the `lengths` that they treat. It is more on a short run."""
        runs, loads = runs_along(route.poses), loads_along(route.poses, self._mission, is_first)
        rates = [load / shapely.LineString(run).length for run, load in zip(runs, loads, strict=True)]
        of_legs = np.zeros(len(lengths))
        of_legs[lengths > 0] = np.repeat(rates, [len(run) - 1 for run in runs])
        return of_legs
