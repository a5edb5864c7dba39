"""What planning returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from turncost_planner.model.mission import Origin

OPTIMALITY_GAP = 1e-4
Outlines = tuple[tuple[tuple[float, float], ...], ...]


@dataclass(frozen=True)
class Pose:
    """A point of a route. `hotspot` indexes the mission's hotspots; corners, home and start have None.

    `treating` says that the leg which leaves the pose treats an area or line. `z` is metres above the ground at
    home, or with no home at the plan's first pose, and changes evenly along a leg. It is None for a level flight.
    """

    x: float
    y: float
    yaw: float
    hotspot: int | None = None
    treating: bool = False
    z: float | None = None


def first_work(poses: Sequence[Pose]) -> int:
    """The index of the first pose that visits a hotspot or begins to treat, or else the number of poses."""
    return next((index for index, pose in enumerate(poses) if pose.hotspot is not None or pose.treating), len(poses))


@dataclass(frozen=True)
class Route:
    """One flight. `flight_time` is in seconds, and None in a plan that was stored without it.

    `load` is what it releases, in the unit of the doses. It is None in a mission that has no dose.
    """

    poses: tuple[Pose, ...]
    cost: float
    length: float
    turn: float
    flight_time: float | None = None
    load: float | None = None


def has_work(route: Route) -> bool:
    """Whether a route visits or treats anything. One that does not is only the way home."""
    return first_work(route.poses) < len(route.poses)


@dataclass(frozen=True)
class Skipped:
    """A hotspot left out, for the reason `penalty`, `unreachable` or `range`."""

    hotspot: int
    reason: str


@dataclass(frozen=True)
class Swept:
    """How much of one `area` or `line` is treated, and how much could be, as shares of its whole area or length.

    `unreachable` outlines the rest: the rings around those parts of an area, or those parts of a line.
    `dry` is the share that cannot be treated because a dry zone would be wetted. It is a part of that rest, and
    `dry_outlines` outlines it.
    """

    kind: str
    index: int
    share: float
    reachable: float = 1.0
    unreachable: Outlines = ()
    dry: float = 0.0
    dry_outlines: Outlines = ()


@dataclass(frozen=True)
class Stage:
    """One stage of a solve: the `seconds` that it took, and the best cost and lower bound after it.

    `cost` is None after a stage that comes before the first plan.
    """

    name: str
    seconds: float
    cost: float | None
    lower_bound: float


@dataclass(frozen=True)
class Plan:
    """Verified routes with their cost and a lower bound on the cost of any plan for the mission.

    `late` says that the first valid plan came after the budget. `factor` is the approximation
    factor, where its conditions were met. `solver_error` says why the solver process failed, if it
    did; the plan is valid all the same. `free_heading_saving` is the share of the cost that free headings would
    save on the same order, if that is worth saying. With a `bound_scope` of `passes`, the bound holds only for plans
    that treat along the same legs as this one. `overspray` is the square metres treated that lie in no area, nor
    within half a swath of a line; it is None without areas and lines. `stages` tells how the solve went.
    """

    status: str
    cost: float
    lower_bound: float
    length: float
    turn: float
    penalty: float
    seconds: float
    routes: tuple[Route, ...]
    skipped: tuple[Skipped, ...]
    solver: str = "auto"
    late: bool = False
    factor: float | None = None
    warnings: tuple[str, ...] = ()
    solver_error: str | None = None
    origin: Origin | None = None
    free_heading_saving: float | None = None
    swept: tuple[Swept, ...] = ()
    bound_scope: str = "mission"
    # Their times differ from run to run, so they take no part when two plans are compared.
    stages: tuple[Stage, ...] = field(default=(), compare=False)
    overspray: float | None = None

    @property
    def gap(self) -> float:
        """The share of the cost that a better plan could save at most."""
        return max(0.0, 1 - self.lower_bound / self.cost) if self.cost > 0 else 0.0
