"""The part of the picture that shows the routes from the side, one after another."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.drawing import style_axes, with_gaps
from turncost_planner.formats.write.route_heights import ShownHeights, ShownProfile
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route

# In inches: the gap under the map, a panel's height, the gap between the panels, and their least width.
_GAP, _PANEL, _BETWEEN, _LEAST_WIDTH = 0.65, 1.45, 0.12, 7.0


def draw_profiles(figure: Figure, plan: Plan, mission: Mission | None, size: float) -> None:
    """Add panels under the map: the flight over the terrain, if there is one, and its height above the ground.

    On a hillside a few metres cannot be seen in the first, which is why there is the second.
    """
    heights = ShownHeights(plan, mission)
    panels = _add_panels(figure, 2 if heights.has_ground else 1)
    begin, base = 0.0, min(np.nanmin(profile.ground, initial=np.inf) for profile in heights.profiles)
    for index, (route, profile) in enumerate(zip(plan.routes, heights.profiles, strict=True)):
        profile, colour = profile._replace(distances=profile.distances + begin), colours.route_colour(index)
        visits = profile.of_pose[[pose.hotspot is not None for pose in route.poses]]
        for panel, line in zip(panels[::-1], (profile.above_ground, profile.flight), strict=False):
            panel.plot(profile.distances, line, color=colour, lw=0.8, zorder=3)
            panel.plot(profile.distances[visits], line[visits], "o", color=colour, ms=3 * size, mew=0, zorder=4)
            if index:
                panel.axvline(begin, color=colours.SOLID_EDGE, lw=0.5)
        if heights.has_ground:
            _draw_ground(panels[0], profile, base)
        if mission is not None:
            _draw_corridor(panels[-1], profile, is_first=index == 0)
        if plan.swept:
            _draw_treating(panels[-1], route, profile, is_first=index == 0)
        begin = profile.distances[-1]

    highest = max(np.nanmax(profile.above_ground, initial=1) for profile in heights.profiles)
    lowest = min(np.nanmin(profile.above_ground, initial=0) for profile in heights.profiles)
    ylabel = "above ground (m)" if heights.has_ground else "above home (m)"
    panels[-1].set(xlim=(0, begin or 1), ylim=(lowest, 1.25 * highest), xlabel="distance flown (m)", ylabel=ylabel)
    if heights.has_ground:
        panels[0].set_ylabel("elevation (m)")
        panels[0].tick_params(labelbottom=False)


def _add_panels(figure: Figure, count: int) -> list[Axes]:
    """The map fills the figure, so these lie outside it, as the legend does. The file grows to hold them."""
    width, height = figure.get_size_inches()
    across = max(1, _LEAST_WIDTH / width)
    panels: list[Axes] = []
    for index in range(count):
        bottom = -(_GAP + _PANEL + index * (_PANEL + _BETWEEN)) / height
        place = ((1 - across) / 2, bottom, across, _PANEL / height)
        panels.append(figure.add_axes(place, facecolor="white", sharex=panels[0] if panels else None))
        style_axes(panels[-1])
    return panels


def _draw_ground(panel: Axes, profile: ShownProfile, base: float) -> None:
    ground = panel.fill_between(
        profile.distances, base - 1, profile.ground, fc=colours.SHADE, ec=colours.CONTOUR, lw=0.4
    )
    ground.sticky_edges.y.append(base - 1)
    if profile.tops is not None:
        panel.fill_between(profile.distances, profile.ground, profile.tops, fc=colours.TALL, lw=0)


def _draw_corridor(panel: Axes, profile: ShownProfile, is_first: bool) -> None:
    floor, ceiling = profile.floor - profile.ground, profile.ceiling - profile.ground
    label = "heights allowed" if is_first else None
    panel.fill_between(profile.distances, floor, ceiling, fc=colours.CORRIDOR, lw=0, label=label)
    if profile.tops is not None:
        label = "treetops and roofs" if is_first else None
        panel.fill_between(profile.distances, 0, profile.tops - profile.ground, fc=colours.TALL, lw=0, label=label)


def _draw_treating(panel: Axes, route: Route, profile: ShownProfile, is_first: bool) -> None:
    """Mark the ground under the treating legs."""
    points = np.column_stack([profile.distances[profile.of_pose], np.zeros(len(route.poses))])
    treats = np.array([pose.treating for pose in route.poses[:-1]], bool)
    label = "ground treated" if is_first else None
    panel.plot(*with_gaps(points, treats).T, color=colours.TREATED, lw=6, solid_capstyle="butt", label=label)
