"""The passes that a round orders, and those of a first plan."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.model.result import Route
from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.course import TRANSIT, Run
from turncost_planner.sweeping.figures import legs_of
from turncost_planner.sweeping.ground import Ground
from turncost_planner.sweeping.layouts import first_layouts, flyable
from turncost_planner.sweeping.patching import patch


class Draft(NamedTuple):
    """Passes to order: the hotspots and runs of each route of a plan to begin from, and other runs."""

    routes: list[list[int | Run]]
    others: list[Run]

    def with_runs(self, tracts: Sequence[int], runs: Sequence[Run]) -> Draft:
        """The draft with these runs in place of all that it has of these tracts."""
        replaced = set(tracts)
        routes = [
            [visit for visit in route if isinstance(visit, int) or visit.tract not in replaced] for route in self.routes
        ]
        return Draft(routes, [*(run for run in self.others if run.tract not in replaced), *runs])

    def trimmed(self, ground: Ground) -> Draft:
        """The draft without the stretches of its runs that treat no area or line."""
        runs = self.runs
        kept = dict(zip(map(id, runs), ground.trimmer.trimmed([run.points for run in runs]), strict=True))

        def pieces(run: Run) -> list[Run]:
            return [Run(run.tract, points) for points in kept[id(run)]]

        def visits(visit: int | Run) -> Sequence[int | Run]:
            return [visit] if isinstance(visit, int) else pieces(visit)

        routes = [[piece for visit in route for piece in visits(visit)] for route in self.routes]
        return Draft(routes, [piece for run in self.others for piece in pieces(run)])

    @property
    def runs(self) -> list[Run]:
        return [*(visit for route in self.routes for visit in route if isinstance(visit, Run)), *self.others]


def first_draft(ground: Ground, earlier: Sequence[Route], checkpoint: Checkpoint) -> Draft:
    """Passes that give every required shape its coverage, with as many as still serve of the earlier routes'."""
    routes = _still_to_fly(ground, earlier, checkpoint) if ground.tracts else []
    kept = Draft(routes, []).runs
    layouts = first_layouts(ground, _served_by(ground, kept, checkpoint) if kept else (), checkpoint)
    for run in kept:
        layouts[run.tract].append(run.points)
    patch(ground, layouts, checkpoint)
    known = {id(run.points) for run in kept}
    new = [Run(tract, points) for tract, layout in enumerate(layouts) for points in layout if id(points) not in known]
    return Draft(routes, new).trimmed(ground)


def _served_by(ground: Ground, kept: Sequence[Run], checkpoint: Checkpoint) -> set[int]:
    """The tracts that need no new passes: those that have some, and scraps that the coverage can do without."""
    legs = legs_of([run.points for run in kept if ground.tracts[run.tract].is_required])
    is_met = ground.coverage.shares(legs, checkpoint) >= ground.needed
    scraps = {index for index, tract in enumerate(ground.tracts) if tract.is_required and is_met[tract.shapes].all()}
    return scraps | {run.tract for run in kept}


def _still_to_fly(ground: Ground, earlier: Sequence[Route], checkpoint: Checkpoint) -> list[list[int | Run]]:
    """Each route's hotspots, and what is free and untreated of its treating legs."""
    tree, routes = shapely.STRtree([tract.shape for tract in ground.tracts]), []
    for route in earlier:
        visits: list[int | Run] = []
        points = np.array([(pose.x, pose.y) for pose in route.poses]) - ground.space.offset
        tracts = np.full(len(points), TRANSIT)
        legs = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
        treating = np.flatnonzero([pose.treating for pose in route.poses[:-1]])
        found, nearest = tree.query_nearest(legs[treating], ground.swath / 2, all_matches=False)
        tracts[treating[found]] = nearest
        keys = list(zip(tracts.tolist(), np.cumsum([pose.hotspot is not None for pose in route.poses]), strict=True))
        for (tract, _), group in groupby(range(len(points)), keys.__getitem__):
            checkpoint()
            indices = list(group)
            visits += [pose.hotspot for pose in route.poses[indices[0] : indices[0] + 1] if pose.hotspot is not None]
            if tract != TRANSIT:
                line = shapely.LineString(points[indices[0] : indices[-1] + 2])
                # With this overlap, a pass that was broken off goes on from the very place where it stopped.
                rest = ground.unfinished(shapely.get_coordinates(line), (0.5 - tuning.LEAD_IN) * ground.swath)
                free = ground.free_near(line)
                visits += [Run(tract, piece) for piece in flyable(ground, free, rest, tuning.SHORTEST)]
        routes.append(visits)
    return routes
