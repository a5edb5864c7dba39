"""Where each hotspot is visited, which cannot be reached, and where routes leave the start and home."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.approaches import Approaches, hotspot_approaches, is_doubtful, ways_out
from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model import limits
from turncost_planner.model.errors import UnreachableError
from turncost_planner.model.mission import Mission

_NOWHERE = -1


class Pass(NamedTuple):
    """A polyline in free space that is flown whole, either way. Flying it saves `value`, or is required if None."""

    points: Floats
    value: float | None = None


@dataclass(frozen=True)
class Placement:
    """Where a mission's routes must stop, in the site's frame.

    `points` are the hotspot sites, then the gates where the start and home join free space. `members` lists the
    mission's hotspots that each site visits. A point is `doubtful` if it may lack a leg that the true place has.
    The last sites are the two ends of each of `passes`, and have no members. A tour lies in `tour_region`.
    """

    points: Floats
    doubtful: Flags
    members: list[list[int]]
    region: Ints
    unreachable: list[int]
    tour_region: int = _NOWHERE
    passes: Sequence[Pass] = ()

    @property
    def first_pass_site(self) -> int:
        return len(self.members) - 2 * len(self.passes)

    def with_passes(self, passes: Sequence[Pass]) -> Placement:
        ends, sites = np.array([own.points[[0, -1]] for own in passes]).reshape(-1, 2), len(self.members)
        return replace(
            self,
            points=np.insert(self.points, [sites] * len(ends), ends, axis=0),
            doubtful=np.insert(self.doubtful, [sites] * len(ends), False),
            members=self.members + [[] for _ in ends],
            region=np.insert(self.region, [sites] * len(ends), self.tour_region),
            passes=passes,
        )

    def keeping(self, sites: Flags) -> Placement:
        kept = np.append(sites, np.ones(len(self.points) - len(sites), bool))
        members = [self.members[site] for site in np.flatnonzero(sites)]
        passes = [own for own, is_kept in zip(self.passes, sites[self.first_pass_site :: 2], strict=True) if is_kept]
        points, doubtful, region = self.points[kept], self.doubtful[kept], self.region[kept]
        return replace(self, points=points, doubtful=doubtful, members=members, region=region, passes=passes)


def place_sites(
    mission: Mission, space: FreeSpace, checkpoint: Checkpoint, shapes: Counter[int] | None = None
) -> Placement:
    """Choose the regions of free space that serve the most hotspots, and in them the points nearest to those asked.

    `shapes` counts the areas and lines that each region serves, most area first. Each weighs as much as a hotspot.
    """
    ends = [] if mission.home is None else [mission.start or mission.home, mission.home]
    asked = np.array([(place.x, place.y) for place in (*mission.hotspots, *ends)]).reshape(-1, 2) - space.offset
    count = len(mission.hotspots)
    if not space.is_open:
        limits.require_at_most(np.abs(asked).max(initial=0), limits.MAX_EXTENT, "metres across the site")
    names = ("start" if mission.start else "home", "home")
    gates = [ways_out(space, point, name) for point, name in zip(asked[count:], names, strict=False)]
    approaches = hotspot_approaches(space, asked[:count], mission.reach, gates, checkpoint)
    chosen = _NOWHERE
    if mission.problem == "tour":
        chosen = _best_region(mission, approaches, gates, Counter(shapes))
        region = np.array([chosen if chosen in own else _NOWHERE for own in approaches + gates], np.int64)
    else:
        region = np.array(_regions_for_cycles(approaches), np.int64)
    if not gates and count > 1 and chosen not in (shapes or ()):
        # A cycle needs two hotspots.
        _, group, sizes = np.unique(region, return_inverse=True, return_counts=True)
        region[sizes[group] < 2] = _NOWHERE

    points, labels = asked.copy(), region.tolist()
    for index, own in enumerate(approaches + gates):
        points[index] = own.get(labels[index], points[index])
    members = _group(mission, points, np.flatnonzero(region[:count] != _NOWHERE))
    sites = np.array([*(group[0] for group in members), *range(count, len(asked))], np.int64)
    return Placement(
        points[sites],
        is_doubtful(space, asked[sites], points[sites]),
        members,
        region[sites],
        np.flatnonzero(region == _NOWHERE).tolist(),
        chosen,
    )


def _best_region(mission: Mission, approaches: list[Approaches], gates: list[Approaches], served: Counter[int]) -> int:
    """The region for a tour: that with the most hotspots, then the most required ones, then the nearest."""
    required = Counter[int]()
    for hotspot, own in zip(mission.hotspots, approaches, strict=True):
        for region in own:
            served[region] += 1
            required[region] += hotspot.penalty is None
    regions = [region for region in gates[1] if region in gates[0]] if gates else list(served)
    if gates and not regions:
        raise UnreachableError("there is no way from the start to home that keeps the clearance")
    return max(regions, key=lambda region: (served[region], required[region]), default=_NOWHERE)


def _regions_for_cycles(approaches: list[Approaches]) -> list[int]:
    """A region for each hotspot of a cover: its nearest, unless a move saves it or another from being alone."""
    chosen = [next(iter(own), _NOWHERE) for own in approaches]
    sizes = Counter(chosen)
    movable = [index for index, own in enumerate(approaches) if len(own) > 1]

    def move(index: int, region: int) -> int:
        left, chosen[index] = chosen[index], region
        sizes.update({left: -1, region: 1})
        return left

    def find_company(index: int, busy: frozenset[int]) -> bool:
        """Join others, or call one over, whose own partner may then have to do the same. Moves none that is busy."""
        own, busy = chosen[index], busy | {index}
        for region in approaches[index]:
            if region != own and sizes[region]:
                move(index, region)
                return True
        for region in approaches[index]:
            move(index, region)
            for other in (other for other in movable if other not in busy and region in approaches[other]):
                left = move(other, region)
                if sizes[left] != 1 or (len(busy) < 6 and find_company(chosen.index(left), busy | {other})):
                    return True
                move(other, left)
        move(index, own)
        return False

    for index in range(len(chosen) if movable else 0):
        if chosen[index] != _NOWHERE and sizes[chosen[index]] == 1:
            find_company(index, frozenset())
    return chosen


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
