"""Cuts each disc down to a part in which the drone can do its work. The search keeps to those; the bound does not."""

from __future__ import annotations

import math

import numpy as np
import shapely

from turncost_planner.discs.targets import Discs
from turncost_planner.geometry.terrain.corridor import Corridor
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.sweeping.dry_zones import DryZones

# The centres that are tried for the part of a disc, in radii from its own.
_TRIED = np.array(
    [0, *(away * np.exp(1j * turn * math.pi / 6) for away in (0.1, 0.2, 0.3, 0.4, 0.5) for turn in range(12))]
)
# Metres kept from the edge of what may be used, for rounding.
_SPARE_ROOM = 1e-3


def usable_discs(mission: Mission, discs: Discs, offset: Floats) -> Discs:
    """The discs without what lies under tall things, and without dry places unless the anchor is dry itself."""
    corridor, zones = Corridor(mission), DryZones(mission)
    if corridor.has_tall_things and len(discs.radii):
        centres, half = discs.centres + offset, discs.radii[:, None] + 1.0
        window = shapely.union_all(shapely.box(*(centres - half).T, *(centres + half).T))
        tall = shapely.get_parts(corridor.too_tall_for_work(window))
        discs = _cut_down(discs, _KeepOut(tall, np.zeros(len(tall)), offset), spares_hemmed_in=False)
    if zones:
        gaps = zones.buffers + (Drone.of(mission).payload.swath or 0.0) / 2
        discs = _cut_down(discs, _KeepOut(zones.upwind_outlines, gaps, offset), spares_hemmed_in=True)
    return discs


class _KeepOut:
    """Shapes in the mission's frame, and the gap to keep from each."""

    def __init__(self, shapes: np.ndarray, gaps: Floats, offset: Floats):
        self._shapes, self._gaps, self._offset = shapes, gaps + _SPARE_ROOM, offset

    def room(self, points: Floats, most: Floats) -> Floats:
        """The radius of the widest disc round each point of the site's frame that keeps out, up to `most`."""
        places, least = shapely.points(points + self._offset), most.copy()
        if len(places) and len(self._shapes):
            shape, place = shapely.STRtree(places).query(self._shapes, "dwithin", self._gaps + most.max())
            np.minimum.at(least, place, shapely.distance(self._shapes[shape], places[place]) - self._gaps[shape])
        return least


def _cut_down(discs: Discs, keep_out: _KeepOut, spares_hemmed_in: bool) -> Discs:
    """For each disc the widest of some discs within it that keep out and hold its anchor, or else the anchor alone.

    With `spares_hemmed_in`, a disc stays whole if its anchor does not keep out.
    """
    is_cut = keep_out.room(discs.centres, discs.radii) < discs.radii
    if spares_hemmed_in:
        is_cut &= keep_out.room(discs.anchors, discs.radii) > -_SPARE_ROOM
    centres, anchors, radii = discs.centres[is_cut, None], discs.anchors[is_cut, None], discs.radii[is_cut, None]
    tried = np.concatenate([anchors, centres + radii[..., None] * np.column_stack([_TRIED.real, _TRIED.imag])], axis=1)
    most = radii - np.linalg.norm(tried - centres, axis=2)
    room = np.maximum(keep_out.room(tried.reshape(-1, 2), most.ravel()), 0).reshape(most.shape)
    best = np.arange(len(tried)), np.where(np.linalg.norm(tried - anchors, axis=2) <= room, room, -1).argmax(axis=1)
    usable = discs._replace(centres=discs.centres.copy(), radii=discs.radii.copy())
    usable.centres[is_cut], usable.radii[is_cut] = tried[best], room[best]
    return usable
