"""The final word on whether the payload is on only where it should be, and on whether what is reported is treated.

It measures the legs of finished routes against the mission's own zones, areas and lines. It uses none of the code that
lays, trims or measures passes, so that a fault there cannot hide itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from turncost_planner.geometry.shapes import filled_shape
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.drone import Drone
from turncost_planner.model.errors import VerificationError
from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.omissions import name_hotspots, name_shape
from turncost_planner.model.result import Route
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import edges_of, pieces_of, union

# Metres by which a treating swath may miss every area and line.
_NEAR_MISS = 0.02
# Metres by which rounding may move a point across the edge of a swath.
_ROUNDING = 1e-4
# What is reported as treated is tried at about this many points, but at no fewer than the second number in a shape.
_PROBES, _LEAST_PROBES = 2000, 2
_SPREAD = np.random.default_rng(0).random((_PROBES, 2))


class SprayChecker:
    """Checks routes against one mission. Each `check` raises VerificationError if they break the promise."""

    def __init__(self, mission: Mission):
        self._mission, self._zones = mission, DryZones(mission)
        self._half = (Drone.of(mission).payload.swath or 0.0) / 2
        lines = [shapely.LineString(line.points) for line in mission.lines]
        self._shapes = np.array([*map(filled_shape, mission.areas), *lines], object)
        probes = [_probes(shape, max(_PROBES // len(self._shapes), _LEAST_PROBES)) for shape in self._shapes]
        self._probes = np.concatenate([np.empty((0, 2)), *probes])
        self._probe_shape = np.repeat(np.arange(len(probes)), [len(points) for points in probes])
        self._probe_tree = shapely.STRtree(shapely.points(self._probes))

    def check_payload(self, routes: Sequence[Route]) -> None:
        """No treating leg wets a dry zone, and the swath of each touches an area or line wherever it lands."""
        legs = _treating_legs(routes)
        for start, _ in legs[self._zones.are_wetted_by(legs)].tolist():
            raise VerificationError(f"the swath from {tuple(start)} wets a dry zone, so the plan was withheld")
        if len(legs) and (place := self._idle_place(self._zones.wind.landed(legs))) is not None:
            raise VerificationError(f"spray lands at {place}, by no area or line, so the plan was withheld")

    def check_treated(self, routes: Sequence[Route], unswept: Sequence[shapely.Geometry], offset: Floats) -> None:
        """Whatever is not reported as `unswept` of each shape, in coordinates from `offset`, lies under a swath."""
        earlier = [leg for track in self._mission.treated for leg in pairwise(track.points)]
        planned = self._zones.wind.landed(_treating_legs(routes))
        legs = shapely.linestrings(np.concatenate([planned, np.reshape(earlier, (-1, 2, 2))]))
        is_dry = np.ones(len(self._probes), bool)
        is_dry[self._probe_tree.query(legs, "dwithin", self._half + _ROUNDING)[1]] = False
        shapes, rests = self._probe_shape[is_dry], np.array(unswept, object)
        shapely.prepare(rests)
        for index in shapes[~shapely.dwithin(rests[shapes], shapely.points(self._probes[is_dry] - offset), _ROUNDING)]:
            name = name_shape(self._mission, index)
            raise VerificationError(f"more of {name} is reported as treated than is, so the plan was withheld")

    def warnings(self, routes: Sequence[Route]) -> list[str]:
        return dry_warnings(self._mission.hotspots, self._zones.dry_visits(routes))

    def _idle_place(self, legs: Floats) -> tuple[float, ...] | None:
        """A point of the legs whose swath touches no shape.

        A piece of a leg is cleared if its middle is so near a shape that its ends must be near enough too. Any other is
        halved.
        """
        pieces, limit = pieces_of(legs, 2 * self._half or math.inf)[1], self._half + _NEAR_MISS
        while len(pieces):
            middles, reaches = pieces.mean(axis=1), np.hypot(*(pieces[:, 1] - pieces[:, 0]).T) / 2
            distances = self._distances(middles)
            for place in middles[distances > limit].tolist():
                return tuple(place)
            is_doubtful = (distances + reaches > limit) & (reaches > _NEAR_MISS / 2)
            (starts, ends), middles = pieces[is_doubtful].transpose(1, 0, 2), middles[is_doubtful]
            pieces = np.concatenate([np.stack([starts, middles], axis=1), np.stack([middles, ends], axis=1)])
        return None

    def _distances(self, points: Floats) -> Floats:
        """How far each point is from the nearest area or line."""
        water, edges = self._targets
        distances = np.where(shapely.intersects_xy(water, *points.T), 0.0, math.inf)
        outside = np.flatnonzero(distances)
        (found, _), nearest = edges.query_nearest(
            shapely.points(points[outside]), return_distance=True, all_matches=False
        )
        distances[outside[found]] = nearest
        return distances

    @cached_property
    def _targets(self) -> tuple[shapely.Geometry, shapely.STRtree]:
        """All areas as one, and a tree of its edges and of the lines' legs."""
        count = len(self._mission.areas)
        water = union(self._shapes[:count], 2)
        shapely.prepare(water)
        return water, shapely.STRtree(shapely.linestrings(edges_of([water, *self._shapes[count:]])))


def _treating_legs(routes: Sequence[Route]) -> Floats:
    pairs = (pair for route in routes for pair in pairwise(route.poses))
    return np.reshape([(start.x, start.y, end.x, end.y) for start, end in pairs if start.treating], (-1, 2, 2))


def _probes(shape: shapely.Geometry, count: int) -> Floats:
    """Up to `count` points of a shape: some of its corners, which passes miss first, and points inside an area."""
    corners = shapely.get_coordinates(shape)
    corners = corners[:: 2 * len(corners) // count + 1]
    if not shape.area or len(corners) >= count:
        return corners
    west, south, east, north = shape.bounds
    inside = (west, south) + _SPREAD[: count - len(corners)] * (east - west, north - south)
    return np.concatenate([corners, inside[shapely.intersects_xy(shape, *inside.T)]])


def dry_warnings(hotspots: Sequence[Hotspot], dry: Sequence[int]) -> list[str]:
    """A warning that names the hotspots which are visited where the payload must stay off, if there are any."""
    if not dry:
        return []
    return [f"{name_hotspots(hotspots, dry)} will be visited with the payload off, to keep a dry zone dry"]
