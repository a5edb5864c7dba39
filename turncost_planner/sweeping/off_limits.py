"""Where no treating leg may lie: within half a swath of a dry zone, or where the drone cannot come down to treat."""

from __future__ import annotations

import numpy as np
import shapely

from turncost_planner.geometry.free_space import Checkpoint
from turncost_planner.geometry.walls import clear_legs
from turncost_planner.kernels.compiling import Flags, Floats
from turncost_planner.sweeping.airspace import away_from
from turncost_planner.sweeping.dry_walls import dry_walls, grown
from turncost_planner.sweeping.figures import union

# Metres that a treating leg keeps from what is too tall. That holds the clearance already.
_GAP_TO_TALL_THINGS = 1e-3


class OffLimits:
    """The `dry` and the `tall` polygons as one set of `walls`, which a treating leg must keep their radius from."""

    def __init__(self, dry: shapely.Geometry, tall: shapely.Geometry, swath: float):
        self._cover, gap = dry, swath / 2
        if not tall.is_empty:
            self._cover, gap = union([tall] if dry.is_empty else [tall, grown(dry, gap)], 2), _GAP_TO_TALL_THINGS
        shapely.prepare(self._cover)
        self.walls = dry_walls(self._cover, gap)

    def allow(self, starts: Floats, ends: Floats) -> Flags:
        """For each leg near the areas and lines, whether it may treat."""
        if self._cover.is_empty:
            return np.ones(len(starts), bool)
        return np.asarray(clear_legs(self.walls, starts, ends) & ~shapely.intersects_xy(self._cover, *starts.T))

    def cut_from(self, polygons: list[shapely.Geometry], checkpoint: Checkpoint) -> np.ndarray:
        """The pieces of the polygons in which a leg may treat."""
        if self._cover.is_empty:
            return np.array(polygons, object)
        pieces = away_from(self.walls, polygons, checkpoint)
        # Besides the pieces inside a zone, an old GEOS leaves false holes in the buffer of a ring.
        inside = shapely.get_coordinates(shapely.point_on_surface(pieces))
        return np.asarray(pieces[self.allow(inside, inside)])
