"""One simulated flight, with its score and its picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from turncost_planner.formats.write.picture import draw_plan, save_figure
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Pose
from turncost_planner.sim.score import (
    Score,
    Standard,
    Track,
    heights_above_ground,
    is_airborne,
    score_flight,
    swept_shares,
)


@dataclass(frozen=True)
class SimulatedFlight:
    """A mission as it was flown. `plans` are all that the planner made, and `holds` when it withdrew its path."""

    mission: Mission
    plans: tuple[Plan, ...]
    track: Track
    score: Score
    holds: tuple[float, ...] = ()

    @classmethod
    def of(
        cls, mission: Mission, plans: Sequence[Plan], track: Track, standard: Standard, holds: Sequence[float] = ()
    ) -> SimulatedFlight:
        score = score_flight(track, _due(mission, plans), mission, standard)
        score = replace(score, swept=swept_shares(track, mission, plans[-1])) if plans else score
        return cls(mission, tuple(plans), track, score, tuple(holds))

    @property
    def route_seconds(self) -> list[float]:
        """The time from each lift-off to the next touch-down."""
        airborne = is_airborne(self.track, self.mission, self.score.standard)
        changes = self.track[1:, 0][np.diff(airborne)]
        return [seconds for seconds in (changes[1::2] - changes[:-1:2]).tolist() if seconds > 1]

    @property
    def battery_faults(self) -> list[str]:
        allowance = Drone.of(self.mission).battery.allowance
        if allowance is None:
            return []
        over = [number for number, seconds in enumerate(self.route_seconds, 1) if seconds > allowance]
        return [f"route {number} took more than the {allowance:.0f} s allowed" for number in over]

    def draw(self, path: Path) -> None:
        figure, axes = draw_plan(self.plans[0], self.mission, title=str(self.score))
        style: dict[str, Any] = {"color": "black", "linewidth": 0.9, "zorder": 9}
        style["dashes"] = (1, 1.5) if self.mission.shapes else (4, 2)
        axes.plot(*self.track[:, 1:3].T, label="flown", **style)
        # After a replan, the distances are no longer those of the plan that is drawn.
        if (profile := figure.axes[-1]) is not axes and len(self.plans) == 1:
            gone = np.append(0, np.hypot(*np.diff(self.track[:, 1:3], axis=0).T).cumsum())
            # A track is a little longer or shorter than its plan, so it is stretched to the same length.
            gone *= profile.get_xlim()[1] / (gone[-1] or 1)
            profile.plot(gone, heights_above_ground(self.track, self.mission), **style)
        corners = np.vstack([axes.viewLim.get_points(), self.track[:, 1:3] - 1, self.track[:, 1:3] + 1])
        (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
        axes.set(xlim=(left, right), ylim=(bottom, top))
        save_figure(figure, path)


def _due(mission: Mission, plans: Sequence[Plan]) -> list[Pose]:
    """The poses that the flight is judged on.

    Each hotspot as last planned. A required one that no plan visits is due all the same.
    """
    poses: dict[int | None, Pose] = {
        index: Pose(spot.x, spot.y, 0.0, index) for index, spot in enumerate(mission.hotspots) if spot.penalty is None
    }
    for plan in plans:
        poses |= {pose.hotspot: pose for route in plan.routes for pose in route.poses if pose.hotspot is not None}
        for skipped in plan.skipped:
            if mission.hotspots[skipped.hotspot].penalty is not None:
                poses.pop(skipped.hotspot, None)
    return list(poses.values())
