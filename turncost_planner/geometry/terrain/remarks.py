"""What users are told of the heights: why a place is left out, and what stands over home."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.model.mission import Mission
from turncost_planner.model.omissions import name_hotspots
from turncost_planner.model.result import Skipped

# Metres above the ground from which the surface is more than grass, or than the error between two rasters.
_LOWEST_TREE = 1.5


def height_warnings(mission: Mission, skipped: Sequence[Skipped]) -> list[str]:
    if mission.terrain is None:
        return []
    corridor = Corridor(mission)
    return [*_why_unreachable(corridor, skipped), *_over_home(corridor)]


def _why_unreachable(corridor: Corridor, skipped: Sequence[Skipped]) -> list[str]:
    hotspots, altitudes = corridor.mission.hotspots, corridor.altitudes
    indices = np.array([skip.hotspot for skip in skipped if skip.reason == "unreachable"], np.int64)
    points = [(hotspots[index].x, hotspots[index].y) for index in indices]
    causes = {
        "the rasters have no height there": np.isnan(corridor.floor_at(points)),
        f"something there is too tall to fly over at {altitudes.highest_at_work:g} m": ~corridor.may_work_at(points),
    }
    return [f"{name_hotspots(hotspots, indices[has].tolist())}: {cause}" for cause, has in causes.items() if has.any()]


def _over_home(corridor: Corridor) -> list[str]:
    home = corridor.mission.home
    if home is None or (tall := corridor.tallest_near(home)[0]) < _LOWEST_TREE:
        return []
    return [
        f"the surface has something {tall:.0f} m tall, such as a tree, over home or within the clearance of it: "
        "take-off and landing go straight through that, so move home into the open"
    ]
