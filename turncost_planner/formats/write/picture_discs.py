"""The part of the picture that shows how near a hotspot must be passed, and where it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from turncost_planner.formats.write.colours import INK, SOLID_EDGE, route_colour
from turncost_planner.formats.write.labels import offset_of, visited, visits_of
from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.result import Plan


def passed_freely(mission: Mission | None) -> set[int]:
    """The hotspots that have a radius and no headings. A dot marks where they are passed, since no heading matters."""
    if mission is None:
        return set()
    return {index for index, spot in enumerate(mission.hotspots) if mission.radius_of(spot) and not spot.headings}


def draw_discs(axes: Axes, plan: Plan, mission: Mission, size: float) -> None:
    """Draw each disc in the colour of its route, and tie each visit that is off a hotspot's centre to that centre."""
    free, ties = passed_freely(mission), []
    for index, route in enumerate(plan.routes):
        visits, colour = visits_of(route), route_colour(index)
        _draw_circles(axes, [mission.hotspots[hotspot] for hotspot in visits], mission, colour)
        if dots := [(pose.x, pose.y) for hotspot, pose in visits.items() if hotspot in free]:
            axes.plot(
                *np.transpose(dots), "o", color=colour, ms=max(1.5, 4.5 * size), mec="white", mew=0.4 * size, zorder=5
            )
        for hotspot, pose in visits.items():
            if offset_of(pose, mission) > 1e-3:
                spot = mission.hotspots[hotspot]
                ties += [(spot.x, spot.y), (pose.x, pose.y), (np.nan, np.nan)]
    _draw_circles(axes, [mission.hotspots[skip.hotspot] for skip in plan.skipped], mission, SOLID_EDGE)
    if ties:
        style: dict[str, Any] = {"c": INK, "lw": 0.5 * min(size, 1), "marker": ".", "ms": 3 * min(size, 1), "mew": 0}
        axes.add_artist(Line2D(*np.transpose(ties), markevery=3, zorder=3.5, **style))
    if mission.has_radius:
        radii = {mission.radius_of(spot) for spot in mission.hotspots} - {0}
        label = f"within {min(radii):g} m of a hotspot" if len(radii) == 1 else "a hotspot's radius"
        axes.plot([], [], "o", ms=11, mfc=to_rgba(INK, 0.08), mec=INK, mew=0.5, label=label)
    if free & visited(*plan.routes):
        axes.plot([], [], "o", ms=4, color=INK, label="where it is passed")


def _draw_circles(axes: Axes, spots: Sequence[Hotspot], mission: Mission, colour: str) -> None:
    if circles := [(spot.x, spot.y, radius) for spot in spots if (radius := mission.radius_of(spot))]:
        centres, widths = np.array(circles)[:, :2], 2 * np.array(circles)[:, 2]
        # Discs that lie many deep are paler, or together they would hide the route.
        depth = (widths**2).sum() / (np.ptp(centres, axis=0) + widths.max()).prod()
        pale = 1 / max(1, depth)
        style: dict[str, Any] = {"fc": to_rgba(colour, 0.12 * pale), "ec": to_rgba(colour, 0.6 * pale**0.5), "lw": 0.5}
        placing: dict[str, Any] = {"units": "xy", "offsets": centres, "offset_transform": axes.transData}
        axes.add_collection(EllipseCollection(widths, widths, 0, zorder=2.2, **placing, **style), autolim=False)
