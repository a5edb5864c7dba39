"""A picture of a plan, as PNG or SVG. It needs no display and leaves pyplot's state alone."""

from __future__ import annotations

import io
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from turncost_planner.formats.write.atomic import write_atomically
from turncost_planner.formats.write.colours import (
    ALERT,
    BEYOND_FENCE,
    GROUND,
    HOME,
    INK,
    LOW,
    LOW_EDGE,
    NO_FLY,
    SOLID,
    SOLID_EDGE,
    route_colour,
)
from turncost_planner.formats.write.drawing import MOST_LABELS, Box, annotate, fill, style_axes, with_gaps
from turncost_planner.formats.write.glyphs import legible
from turncost_planner.formats.write.labels import (
    SKIP_REASONS,
    cost_text,
    distance_text,
    has_spraying,
    hotspot_name,
    route_name,
    route_noun,
    square_metres_text,
    treated_text,
    visited,
)
from turncost_planner.formats.write.picture_discs import draw_discs, passed_freely
from turncost_planner.formats.write.picture_profile import draw_profiles
from turncost_planner.formats.write.route_heights import has_heights
from turncost_planner.geometry.heights import flown_over, solid
from turncost_planner.geometry.shapes import filled_shape, valid_shape
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Grid, Mission, Zone, obstacles_at, polygons_in
from turncost_planner.model.notes import counted, printable
from turncost_planner.model.result import Plan, Route

_IDLE = (0, (4, 2))
LONG_SIDE_INCHES = 9.0
MOST_ROUTES_IN_LEGEND = 10
MAP_PIXELS = 1600
_SKIP_COLOURS = {"penalty": "#8a7f6d", "range": "#e8833a", "unreachable": ALERT}


def draw_plan(plan: Plan, mission: Mission | None = None, *, title: str | None = None) -> tuple[Figure, Axes]:
    """The picture, in the mission's metres. Whatever is then drawn on the axes with a label joins the legend."""
    left, bottom, right, top = view = _view(plan, mission)
    inches = LONG_SIDE_INCHES / max(right - left, top - bottom)
    figure = Figure(figsize=((right - left) * inches, (top - bottom) * inches), dpi=150)
    axes = figure.add_axes((0, 0, 1, 1), facecolor=GROUND)
    # Marks shrink as hotspots crowd, so that a thousand stay apart.
    size = float(np.clip(math.sqrt(150 / (len(visited(*plan.routes)) + len(plan.skipped) + 1)), 0.25, 1.15))
    if mission is not None:
        _draw_site(axes, mission, view)
        if has_spraying(plan, mission):
            # Imported late, since it loads numba.
            from turncost_planner.formats.write.picture_spray import draw_spraying

            draw_spraying(axes, plan, mission, view, size)
        draw_discs(axes, plan, mission, size)
    without_dart = passed_freely(mission)
    for index, route in enumerate(plan.routes):
        label = f"{route_name(index, plan, mission)}, {distance_text(route.length)}"
        named = len(plan.routes) <= MOST_ROUTES_IN_LEGEND
        _draw_route(axes, route, route_colour(index), label if named else None, size, 1 / inches, bool(plan.swept))
        _draw_darts(axes, route, route_colour(index), size, without_dart)
    if plan.routes and plan.swept:
        axes.plot([], [], ls=_IDLE, lw=0.9, color=INK, label="not treating")
    if visited(*plan.routes) - without_dart:
        axes.plot([], [], ls="", marker=_dart(), ms=10, color=INK, label="hotspot and heading")
    if mission is not None:
        _draw_skipped(axes, plan, mission, size)
        _draw_places(axes, plan, mission)

    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="east (m)", ylabel="north (m)")
    style_axes(axes)
    heading = _headline(plan, mission) if title is None else f"{printable(title)}\n{_headline(plan, mission)}"
    axes.set_title(heading, loc="left", fontsize=10.5, color=INK, parse_math=False)
    if has_heights(plan):
        draw_profiles(figure, plan, mission, size)
    return figure, axes


def save_figure(figure: Figure, path: str | Path) -> None:
    """Add the legend under all the axes and write the file, in the format of its extension."""
    axes, kind = figure.axes[0], Path(path).suffix.lower().lstrip(".")
    if entries := [entry for each in figure.axes for entry in zip(*each.get_legend_handles_labels(), strict=True)]:
        lowest = figure.axes[-1].get_position(original=True)
        below = (0.5, lowest.y0 - 0.5 / figure.get_figheight())
        columns = max(2, int(figure.get_figwidth() * lowest.width / 2.2))
        handles, labels = zip(*entries, strict=True)
        axes.legend(handles, labels, loc="upper center", bbox_to_anchor=below, ncol=columns, frameon=False, fontsize=9)
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        metadata = {"Date": None} if kind == "svg" else None
        figure.savefig(stream, format=kind, bbox_inches="tight", pad_inches=0.15, facecolor="white", metadata=metadata)
    write_atomically(path, stream.getvalue())


def _headline(plan: Plan, mission: Mission | None) -> str:
    count = len(visited(*plan.routes))
    routes = f" in {counted(len(plan.routes), route_noun(mission))}" if len(plan.routes) > 1 else ""
    quality = "optimal" if plan.status == "optimal" else f"gap {plan.gap:.1%}"
    if plan.bound_scope == "passes":
        quality += " for these passes"
    done = [treated_text(plan, mission)] if plan.swept and mission else []
    if count or plan.skipped or not done:
        done.append(f"{count:,} of {counted(count + len(plan.skipped), 'hotspot')}")
    overspray = "" if plan.overspray is None else f"  ·  {square_metres_text(plan.overspray)} of overspray"
    separator = "\n" if plan.swept else "  ·  "
    return (
        f"{', '.join(done)}{routes}{overspray}{separator}{distance_text(plan.length)}  ·  "
        f"{math.degrees(plan.turn):,.0f}° of turns  ·  cost {cost_text(plan.cost)}, {quality}"
    )


def _view(plan: Plan, mission: Mission | None) -> Box:
    """What to show: the flight and its targets, with discs, fence, obstacles and zones unless they dwarf it."""
    points: list[Any] = [(pose.x, pose.y) for route in plan.routes for pose in route.poses]
    if mission is not None:
        points += mission.goal_points + ([mission.home] if mission.home else [])
        radii = [(spot, mission.radius_of(spot)) for spot in mission.hotspots if mission.has_radius]
        discs: list[Any] = [
            (spot.x + side * radius, spot.y + side * radius) for spot, radius in radii for side in (-1, 1)
        ]
        near = obstacles_at(mission.fence, mission.obstacles)
        groups = (([mission.fence] if mission.fence else [], 3), (near, 1.25), (mission.no_spray, 1.5))
        outlines = [([point for each in polygons for point in each.exterior], growth) for polygons, growth in groups]
        for others, growth in [(discs, 3.0), *outlines]:
            wider = points + others
            if not points or np.ptp(wider, axis=0).max() <= growth * np.ptp(points, axis=0).max():
                points = wider
    low, high = np.min(points or [(0, 0)], axis=0), np.max(points or [(0, 0)], axis=0)
    longest = (high - low).max() or 20.0
    swath = Drone.of(mission).payload.swath if mission and plan.swept else None
    half = np.maximum(high - low, 0.4 * longest) / 2 + max(0.05 * longest, swath or 0)
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    return left, bottom, right, top


def _draw_site(axes: Axes, mission: Mission, view: Box) -> None:
    if mission.terrain is not None:
        # Imported late, since it loads numba.
        from turncost_planner.formats.write.picture_ground import draw_ground

        draw_ground(axes, mission, view)
    if mission.map is not None:
        _draw_map(axes, mission.map, view, over_relief=mission.terrain is not None)
    if mission.fence is not None:
        inside = valid_shape(mission.fence).buffer(0)
        fill(axes, [shapely.box(*view).difference(inside)], fc=BEYOND_FENCE, ec="none", alpha=0.75)
        fill(axes, [inside], fc="none", ec=ALERT, ls=(0, (5, 3)), lw=1.1, label="fence")
    shown = polygons_in(view, mission.obstacles)
    zones = [filled_shape(polygon) or valid_shape(polygon) for polygon in shown if isinstance(polygon, Zone)]
    fill(axes, zones, fc=NO_FLY, ec=ALERT, lw=0.7, label="no-fly zone")
    low = polygons_in(view, flown_over(mission))
    fill(axes, map(valid_shape, low), zorder=0.95, fc=LOW, ec=LOW_EDGE, lw=0.5, label="low obstacle, flown over")
    solids = [polygon for polygon in polygons_in(view, solid(mission)) if not isinstance(polygon, Zone)]
    fill(axes, map(valid_shape, solids), fc=SOLID, ec=SOLID_EDGE, lw=0.5, label="obstacle")


def _draw_map(axes: Axes, grid: Grid, view: Box, over_relief: bool) -> None:
    """Draw an occupancy grid.

    Blocks of cells are drawn as one, blocked if any of them is, so that a thin wall never fades away.
    """
    cells_across = max(view[2] - view[0], view[3] - view[1]) / grid.resolution
    block = max(1, int(min(cells_across, max(grid.blocked.shape)) / MAP_PIXELS))
    cells: NDArray[np.bool_] = grid.blocked
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, cells.shape[axis], block), axis=axis)
    height, width = np.array(cells.shape) * block * grid.resolution
    placed = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
    shades = LinearSegmentedColormap.from_list("map", [to_rgba(GROUND, 0 if over_relief else 1), to_rgba(SOLID)])
    axes.set_facecolor(SOLID)
    axes.imshow(cells, shades, vmin=0, vmax=1, origin="lower", extent=(0, width, 0, height), transform=placed, zorder=0)
    if over_relief:
        inside = shapely.Polygon(
            (placed - axes.transData).transform([(0, 0), (width, 0), (width, height), (0, height)])
        )
        fill(axes, [shapely.box(*view).difference(inside)], fc=SOLID, ec="none", zorder=0)
    axes.fill([], [], fc=SOLID, label="blocked or unknown")


def _draw_route(
    axes: Axes, route: Route, colour: str, label: str | None, size: float, metres_an_inch: float, sweeps: bool
) -> None:
    points = np.array([(pose.x, pose.y) for pose in route.poses], float)
    if sweeps:
        treats = np.array([pose.treating for pose in route.poses[:-1]], bool)
        axes.plot(*with_gaps(points, treats).T, color=colour, lw=0.7, solid_joinstyle="round", label=label, zorder=3)
        axes.plot(*with_gaps(points, ~treats).T, color=colour, lw=0.9, ls=_IDLE, zorder=3)
    else:
        axes.plot(*points.T, color=colour, lw=max(0.6, 1.5 * size), solid_joinstyle="round", label=label, zorder=3)

    # An open arrowhead on each leg long enough to hold one, and on the longest in any case.
    legs = np.diff(points, axis=0)
    lengths = np.hypot(*legs.T)
    long = (lengths >= min(0.55 * metres_an_inch, lengths.max(initial=0))) & (lengths > 0)
    if sweeps and not treats.all():
        long &= ~treats
    ahead = legs[long] / lengths[long, None] * 0.05 * min(max(size, 0.6), 1) * metres_an_inch
    tips, aside = points[:-1][long] + legs[long] / 2 + ahead / 2, ahead[:, ::-1] * (-0.6, 0.6)
    strokes = np.stack([tips - ahead + aside, tips, tips - ahead - aside, tips * np.nan], axis=1).reshape(-1, 2)
    axes.add_artist(Line2D(*strokes.T, color=colour, lw=max(0.6, 0.9 * size), solid_capstyle="round", zorder=3))


def _draw_darts(axes: Axes, route: Route, colour: str, size: float, left_out: set[int]) -> None:
    visits = [pose for pose in route.poses if pose.hotspot is not None and pose.hotspot not in left_out]
    if visits:
        xs, ys = [pose.x for pose in visits], [pose.y for pose in visits]
        marks = axes.scatter(xs, ys, s=(13 * size) ** 2, color=colour, ec="white", lw=0.6 * size, zorder=5)
        marks.set_paths([_dart().transformed(Affine2D().rotate(pose.yaw).scale(0.5)) for pose in visits])


def _dart() -> Outline:
    return Outline([(1, 0), (-0.75, 0.65), (-0.35, 0), (-0.75, -0.65), (1, 0)], closed=True)


def _draw_skipped(axes: Axes, plan: Plan, mission: Mission, size: float) -> None:
    """Mark the hotspots that the plan leaves out.

    The area of a mark grows with the penalty paid. Required hotspots have none, and are crosses.
    """
    skipped = [(mission.hotspots[skip.hotspot], skip.reason) for skip in plan.skipped]
    highest = max((spot.penalty or 0 for spot, _ in skipped), default=0) or 1
    for reason, colour in _SKIP_COLOURS.items():
        optional = [
            (spot.x, spot.y, spot.penalty) for spot, why in skipped if why == reason and spot.penalty is not None
        ]
        required = [(spot.x, spot.y) for spot, why in skipped if why == reason and spot.penalty is None]
        if optional:
            xs, ys, penalties = np.array(optional).T
            areas = (10 + 220 * penalties / highest) * size**2
            label = f"{SKIP_REASONS[reason]} (size: penalty)"
            axes.scatter(xs, ys, s=areas, fc=colour + "40", ec=colour, lw=0.8, zorder=4, label=label)
        if required:
            style: dict[str, Any] = {"marker": "X", "color": colour, "ec": "white", "lw": 0.5, "zorder": 6}
            xs, ys = np.array(required).T
            axes.scatter(xs, ys, s=70 * max(size, 0.7), label=SKIP_REASONS[reason], **style)


def _draw_places(axes: Axes, plan: Plan, mission: Mission) -> None:
    for name, place, marker, size in (("home", mission.home, "*", 17), ("start", mission.start, "o", 9)):
        if place is not None:
            axes.plot(*place[:2], ls="", marker=marker, ms=size, mfc=HOME, mec=INK, mew=0.8, zorder=7, label=name)
    if len(mission.hotspots) <= MOST_LABELS:
        for index, spot in enumerate(mission.hotspots):
            if spot.id:
                annotate(axes, legible(hotspot_name(index, mission), f"#{index}"), shapely.Point(spot.x, spot.y))
