"""Where each hotspot is visited, which cannot be reached, and where routes leave the start and home."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from turncost_planner.geometry.approaches import Approaches, hotspot_approaches, is_doubtful, ways_out
from turncost_planner.geometry.free_space import Checkpoint, FreeSpace
from turncost_planner.geometry.terrain.clearings import in_clearings
from turncost_planner.kernels.compiling import Flags, Floats, Ints
from turncost_planner.model import limits
from turncost_planner.model.errors import UnreachableError
from turncost_planner.model.mission import Mission

# Finding company for a lone hotspot may move others in turn, and the search grows fast with their number.
_MOST_MOVED_IN_TURN = 6


class Pass(NamedTuple):
    """A polyline in free space that is flown whole, either way. Flying it saves `value`, or is required if None.

    `load` is what it takes from the tank, if there is one.
    """

    points: Floats
    value: float | None = None
    load: float = 0.0


@dataclass(frozen=True)
class Placement:
    """Where a mission's routes must stop, in the site's frame.

    `points` are the hotspot sites, then the gates where the start and home join free space. `members` lists the
    mission's hotspots that each site visits. A point is `doubtful` if it may lack a leg that the true place has.
    The last sites are the two ends of each of `passes`, and have no members.
    A tour lies in `tour_region`, which is None for a cycle cover, and if nothing can be reached.
    """

    points: Floats
    doubtful: Flags
    members: list[list[int]]
    region: Ints
    unreachable: list[int]
    tour_region: int | None = None
    passes: Sequence[Pass] = ()

    @property
    def first_pass_site(self) -> int:
        return len(self.members) - 2 * len(self.passes)

    def with_passes(self, passes: Sequence[Pass]) -> Placement:
        ends, sites = np.array([flown.points[[0, -1]] for flown in passes]).reshape(-1, 2), len(self.members)
        return replace(
            self,
            points=np.insert(self.points, [sites] * len(ends), ends, axis=0),
            doubtful=np.insert(self.doubtful, [sites] * len(ends), False),
            members=self.members + [[] for _ in ends],
            region=np.insert(self.region, [sites] * len(ends), np.full(len(ends), self.tour_region)),
            passes=passes,
        )

    def keeping(self, sites: Flags) -> Placement:
        kept = np.append(sites, np.ones(len(self.points) - len(sites), bool))
        members = [self.members[site] for site in np.flatnonzero(sites)]
        passes = list(compress(self.passes, sites[self.first_pass_site :: 2]))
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
    reaches = np.array([max(mission.reach, mission.radius_of(hotspot)) for hotspot in mission.hotspots], float)
    approaches = hotspot_approaches(space, asked[:count], reaches, gates, checkpoint)
    approaches = in_clearings(mission, space, asked, reaches, approaches, checkpoint)
    chosen = None
    if mission.problem == "tour":
        chosen = _best_region(mission, approaches, gates, Counter(shapes))
        regions = [chosen if chosen in place else None for place in approaches + gates]
    else:
        regions = _regions_for_cycles(approaches)
    if not gates and count > 1 and chosen not in (shapes or ()):
        # A cycle needs two hotspots.
        sizes = Counter(regions)
        regions = [region if sizes[region] > 1 else None for region in regions]

    points = asked.copy()
    for index, (place, region) in enumerate(zip(approaches + gates, regions, strict=True)):
        if region is not None:
            points[index] = place[region]
    members = _group(mission, points, np.flatnonzero([region is not None for region in regions[:count]]))
    sites = np.array([*(group[0] for group in members), *range(count, len(asked))], np.int64)
    return Placement(
        points[sites],
        is_doubtful(space, asked[sites], points[sites]),
        members,
        np.array([regions[site] for site in sites], np.int64),
        [index for index, region in enumerate(regions) if region is None],
        chosen,
    )


def _best_region(
    mission: Mission, approaches: list[Approaches], gates: list[Approaches], served: Counter[int]
) -> int | None:
    """The region for a tour: that with the most hotspots, then the most required ones, then the nearest."""
    required = Counter[int]()
    for hotspot, place in zip(mission.hotspots, approaches, strict=True):
        for region in place:
            served[region] += 1
            required[region] += hotspot.penalty is None
    regions = [region for region in gates[1] if region in gates[0]] if gates else list(served)
    if gates and not regions:
        raise UnreachableError("there is no way from the start to home that keeps the clearance")
    return max(regions, key=lambda region: (served[region], required[region]), default=None)


def _regions_for_cycles(approaches: list[Approaches]) -> list[int | None]:
    """A region for each hotspot of a cover: its nearest, unless a move saves it or another from being alone."""
    chosen = [next(iter(place), None) for place in approaches]
    sizes = Counter(chosen)
    movable = [index for index, place in enumerate(approaches) if len(place) > 1]

    def move(index: int, region: int | None) -> int | None:
        left, chosen[index] = chosen[index], region
        sizes.update({left: -1, region: 1})
        return left

    def find_company(index: int, busy: frozenset[int]) -> bool:
        """Move a lone hotspot to others, or call another over. If that leaves a third alone, it does the same in turn.

        The `busy` hotspots are already being seen to, and are not moved.
        """
        original, busy = chosen[index], busy | {index}
        for region in approaches[index]:
            if region != original and sizes[region]:
                move(index, region)
                return True
        for region in approaches[index]:
            move(index, region)
            for other in (other for other in movable if other not in busy and region in approaches[other]):
                left = move(other, region)
                if sizes[left] != 1 or (
                    len(busy) < _MOST_MOVED_IN_TURN and find_company(chosen.index(left), busy | {other})
                ):
                    return True
                move(other, left)
        move(index, original)
        return False

    for index in range(len(chosen) if movable else 0):
        if chosen[index] is not None and sizes[chosen[index]] == 1:
            find_company(index, frozenset())
    return chosen


def _group(mission: Mission, points: Floats, reachable: Ints) -> list[list[int]]:
    """Hotspots at one place with the same headings become one site, where a tour loses nothing by that.

    They stay apart wherever they could be a whole cycle by themselves, and where they may need a tank each.
    """
    groups: dict[object, list[int]] = {}
    for index, (x, y) in zip(reachable.tolist(), points[reachable].tolist(), strict=True):
        hotspot = mission.hotspots[index]
        takes_from_tank = mission.tank is not None and mission.spot_dose_of(hotspot) > 0
        groups.setdefault(index if takes_from_tank else (x, y, hotspot.headings), []).append(index)
    required = sum(any(mission.hotspots[index].penalty is None for index in group) for group in groups.values())
    if mission.problem == "tour" and (mission.home is not None or required > 1):
        return list(groups.values())
    return [[index] for index in reachable.tolist()]
