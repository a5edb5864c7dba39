"""Where each hotspot is visited, which cannot be reached, and how routes leave the start and home."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model.errors import UnreachableError
from turncost_planner.model.mission import Mission

# A point on the very edge of free space is moved this far, which is within rounding of where it was asked to be.
NUDGE = 8e-7
_LONGEST_ESCAPE = 16
_MOST_CANDIDATES = 64


@dataclass(frozen=True)
class Placement:
    """Where a mission's routes must stop.

    `points` are the hotspot sites, then the gates where the start and home join free space. `members` lists the
    mission's hotspots that each site visits.
    """

    points: Floats
    tangents: list[Floats]
    members: list[list[int]]
    region: Ints
    unreachable: list[int]

    def keeping(self, sites: Flags) -> Placement:
        kept = np.flatnonzero(np.append(sites, np.ones(len(self.points) - len(sites), bool)))
        return replace(
            self,
            points=self.points[kept],
            tangents=[self.tangents[site] for site in kept],
            members=[self.members[site] for site in np.flatnonzero(sites)],
            region=self.region[sites],
        )


def place_sites(mission: Mission, space: FreeSpace, checkpoint: Checkpoint) -> Placement:
    ends = {} if mission.home is None else {"start": mission.start or mission.home, "home": mission.home}
    gates = [_gate(space, np.array(end[:2]), name if mission.start else "home") for name, end in ends.items()]
    asked = np.array([(hotspot.x, hotspot.y) for hotspot in mission.hotspots]).reshape(-1, 2)
    points, free = asked.copy(), space.is_free(asked)
    for index in np.flatnonzero(~free):
        checkpoint()
        nearest = space.free_points_near(asked[index], max(mission.reach, NUDGE - 1e-7))[:1]
        if len(nearest):
            points[index], free[index] = nearest[0], True

    placed = np.flatnonzero(free)
    everyone = np.vstack([points[placed], *gates])
    tangents = space.tangents_from(everyone, checkpoint)
    labels = space.regions(everyone, tangents)
    if gates and labels[-2] != labels[-1]:
        raise UnreachableError("there is no way from the start to home that keeps the clearance")
    region = np.full(len(asked), -1)
    region[placed] = labels[: len(placed)]
    tangent_of = dict(zip(placed.tolist(), tangents, strict=False))

    if mission.problem == "tour" and len(labels):
        anchor = len(labels) - 1 if gates else int(np.argmax(np.bincount(labels)[labels]))
        for index in placed[region[placed] != labels[anchor]] if mission.reach else ():
            found = _nearest_in_region(
                space, asked[index], mission.reach, everyone[anchor], tangents[anchor], checkpoint
            )
            if found is not None:
                points[index], tangent_of[index], region[index] = *found, labels[anchor]
        region[region != labels[anchor]] = -1
    if not gates and len(asked) > 1:
        # A cycle needs two hotspots.
        region[np.bincount(region + 1)[region + 1] < 2] = -1

    members = _group(mission, points, np.flatnonzero(region >= 0))
    firsts = [group[0] for group in members]
    return Placement(
        np.vstack([points[firsts], *gates]),
        [tangent_of[index] for index in firsts] + tangents[len(placed) :],
        members,
        region[firsts],
        np.flatnonzero(region < 0).tolist(),
    )


def _gate(space: FreeSpace, point: Floats, name: str) -> Floats:
    """The point itself, or the nearest free one that a straight leg reaches without touching an obstacle."""
    if space.is_free(point[None])[0]:
        return point
    where = f"{name} ({point[0]:g}, {point[1]:g})"
    if not space.checker.clear(point, point, 0.0)[0]:
        raise UnreachableError(f"{where} is inside an obstacle, or outside the fence or the map's free cells")
    distance = space.walls.radius
    while distance <= _LONGEST_ESCAPE * space.walls.radius:
        for gate in space.free_points_near(point, distance):
            if space.checker.clear(point, gate, 0.0)[0]:
                return gate
        distance *= 2
    raise UnreachableError(f"{where} is too closely hemmed in: no short straight leg leads out of the clearance")


def _nearest_in_region(
    space: FreeSpace, point: Floats, reach: float, anchor: Floats, anchor_tangents: Floats, checkpoint: Checkpoint
) -> tuple[Floats, Floats] | None:
    candidates = space.free_points_near(point, reach)
    for block in np.array_split(candidates, math.ceil(len(candidates) / _MOST_CANDIDATES) or 1):
        tangents = space.tangents_from(block, checkpoint)
        labels = space.regions(np.vstack([block, anchor]), [*tangents, anchor_tangents])
        for index in np.flatnonzero(labels[:-1] == labels[-1]):
            return block[index], tangents[index]
    return None


def _group(mission: Mission, points: Floats, reachable: Ints) -> list[list[int]]:
    """Hotspots at one place with the same headings become one site, where a tour loses nothing by that.

    They stay apart wherever they could be a whole cycle by themselves.
    """
    groups: dict[object, list[int]] = {}
    for index, (x, y) in zip(reachable.tolist(), points[reachable].tolist(), strict=True):
        groups.setdefault((x, y, mission.hotspots[index].headings), []).append(index)
    required = sum(any(mission.hotspots[index].penalty is None for index in group) for group in groups.values())
    if mission.problem == "tour" and (mission.home is not None or required > 1):
        return list(groups.values())
    return [[index] for index in reachable.tolist()]
