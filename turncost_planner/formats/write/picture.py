"""A picture of a plan, as PNG or SVG. It needs no display and leaves pyplot's state alone."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from shapely.geometry.polygon import orient

from turncost_planner.formats.write.atomic import write_atomically
from turncost_planner.formats.write.labels import (
    SKIP_REASONS,
    cost_text,
    distance_text,
    hotspot_name,
    route_colour,
    route_name,
    route_noun,
    visited,
)
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model.mission import Grid, Mission, Polygon, Zone, obstacles_at, polygons_in
from turncost_planner.model.notes import counted, printable
from turncost_planner.model.result import Plan, Route

GROUND, SOLID, EDGE, INK, ALERT = "#fbfaf6", "#c5cad3", "#8b93a1", "#22272e", "#d1242f"
LONG_SIDE_INCHES = 9.0
MOST_LABELS = 40
MOST_ROUTES_IN_LEGEND = 10
MAP_PIXELS = 1600
_SKIP_COLOURS = {"penalty": "#8a7f6d", "range": "#e8833a", "unreachable": ALERT}
Box = tuple[float, float, float, float]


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
    for index, route in enumerate(plan.routes):
        label = f"{route_name(index, plan, mission)}, {distance_text(route.length)}"
        named = len(plan.routes) <= MOST_ROUTES_IN_LEGEND
        _draw_route(axes, route, route_colour(index), label if named else None, size, 1 / inches)
    if plan.routes:
        axes.plot([], [], ls="", marker=_dart(), ms=10, color=INK, label="hotspot and heading")
    if mission is not None:
        _draw_skipped(axes, plan, mission, size)
        _draw_places(axes, plan, mission)

    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="east (m)", ylabel="north (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(colors="#57606a", labelsize=8)
    axes.spines[:].set_color(EDGE)
    heading = _headline(plan, mission) if title is None else f"{printable(title)}\n{_headline(plan, mission)}"
    axes.set_title(heading, loc="left", fontsize=10.5, color=INK, parse_math=False)
    return figure, axes


def save_figure(figure: Figure, path: str | Path) -> None:
    """Add the legend under the first axes and write the file, in the format of its extension."""
    axes, kind = figure.axes[0], Path(path).suffix.lower().lstrip(".")
    if axes.get_legend_handles_labels()[0]:
        below = (0.5, -0.5 / figure.get_figheight())
        columns = max(2, int(figure.get_figwidth() / 2.2))
        axes.legend(loc="upper center", bbox_to_anchor=below, ncol=columns, frameon=False, fontsize=9)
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
    return (
        f"{count:,} of {counted(count + len(plan.skipped), 'hotspot')}{routes}  ·  {distance_text(plan.length)}  ·  "
        f"{math.degrees(plan.turn):,.0f}° of turns  ·  cost {cost_text(plan.cost)}, {quality}"
    )


def _view(plan: Plan, mission: Mission | None) -> Box:
    """The flight and its hotspots, with the fence and the obstacles too unless they would dwarf it."""
    points: list[Any] = [(pose.x, pose.y) for route in plan.routes for pose in route.poses]
    if mission is not None:
        points += [(spot.x, spot.y) for spot in mission.hotspots] + ([mission.home] if mission.home else [])
        near = obstacles_at(mission.fence, mission.obstacles)
        for polygons, growth in (([mission.fence] if mission.fence else [], 3), (near, 1.25)):
            wider = points + [point for polygon in polygons for point in polygon.exterior]
            if not points or np.ptp(wider, axis=0).max() <= growth * np.ptp(points, axis=0).max():
                points = wider
    low, high = np.min(points or [(0, 0)], axis=0), np.max(points or [(0, 0)], axis=0)
    longest = (high - low).max() or 20.0
    half = np.maximum(high - low, 0.4 * longest) / 2 + 0.05 * longest
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    return left, bottom, right, top


def _draw_site(axes: Axes, mission: Mission, view: Box) -> None:
    if mission.map is not None:
        _draw_map(axes, mission.map, view)
    if mission.fence is not None:
        inside = valid_shape(mission.fence).buffer(0)
        _fill(axes, [shapely.box(*view).difference(inside)], fc="#e9e7e1", ec="none", alpha=0.75)
        _fill(axes, [inside], fc="none", ec=ALERT, ls=(0, (5, 3)), lw=1.1, label="fence")
    shown = polygons_in(view, mission.obstacles)
    zones = [valid_shape(polygon) for polygon in shown if isinstance(polygon, Zone)]
    _fill(axes, zones, fc="#f6d5d5", ec=ALERT, lw=0.7, label="no-fly zone")
    solids: list[Polygon] = [polygon for polygon in shown if not isinstance(polygon, Zone)]
    _fill(axes, map(valid_shape, solids), fc=SOLID, ec=EDGE, lw=0.5, label="obstacle")


def _fill(axes: Axes, shapes: Iterable[shapely.Geometry], **style: Any) -> None:
    parts = shapely.get_parts(shapely.get_parts(np.array(list(shapes), dtype=object)))
    # Holes show only where they wind against their outer ring.
    areas = [orient(part) for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    outlines = [Outline(ring.coords, closed=True) for area in areas for ring in (area.exterior, *area.interiors)]
    outlines += [Outline(part.coords) for part in parts if isinstance(part, shapely.LineString)]
    if outlines:
        axes.add_artist(PathPatch(Outline.make_compound_path(*outlines), zorder=1, **style))


def _draw_map(axes: Axes, grid: Grid, view: Box) -> None:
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
    shades = LinearSegmentedColormap.from_list("map", [GROUND, SOLID])
    axes.set_facecolor(SOLID)
    axes.imshow(cells, shades, vmin=0, vmax=1, origin="lower", extent=(0, width, 0, height), transform=placed, zorder=0)
    axes.fill([], [], fc=SOLID, label="blocked or unknown")


def _draw_route(axes: Axes, route: Route, colour: str, label: str | None, size: float, metres_an_inch: float) -> None:
    points = np.array([(pose.x, pose.y) for pose in route.poses])
    axes.plot(*points.T, color=colour, lw=max(0.6, 1.5 * size), solid_joinstyle="round", label=label, zorder=3)

    # An open arrowhead on each leg long enough to hold one, and on the longest in any case.
    legs = np.diff(points, axis=0)
    lengths = np.hypot(*legs.T)
    long = (lengths >= min(0.55 * metres_an_inch, lengths.max(initial=0))) & (lengths > 0)
    ahead = legs[long] / lengths[long, None] * 0.05 * min(max(size, 0.6), 1) * metres_an_inch
    tips, aside = points[:-1][long] + legs[long] / 2 + ahead / 2, ahead[:, ::-1] * (-0.6, 0.6)
    strokes = np.stack([tips - ahead + aside, tips, tips - ahead - aside, tips * np.nan], axis=1).reshape(-1, 2)
    axes.add_artist(Line2D(*strokes.T, color=colour, lw=max(0.6, 0.9 * size), solid_capstyle="round", zorder=3))

    visits = [pose for pose in route.poses if pose.hotspot is not None]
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
            label = f"{SKIP_REASONS[reason]} (area: penalty)"
            axes.scatter(xs, ys, s=areas, fc=colour + "40", ec=colour, lw=0.8, zorder=4, label=label)
        if required:
            style: dict[str, Any] = {"marker": "X", "color": colour, "ec": "white", "lw": 0.5, "zorder": 6}
            xs, ys = np.array(required).T
            axes.scatter(xs, ys, s=70 * max(size, 0.7), label=SKIP_REASONS[reason], **style)


def _draw_places(axes: Axes, plan: Plan, mission: Mission) -> None:
    for name, place, marker, size in (("home", mission.home, "*", 17), ("start", mission.start, "o", 9)):
        if place is not None:
            axes.plot(*place[:2], ls="", marker=marker, ms=size, mfc="#ffc933", mec=INK, mew=0.8, zorder=7, label=name)
    for pose in (pose for route in plan.routes for pose in route.poses if pose.hotspot is not None):
        spot = mission.hotspots[pose.hotspot or 0]
        if math.hypot(spot.x - pose.x, spot.y - pose.y) > 1e-3:
            # Visited from within reach: tie the visit to the hotspot itself.
            axes.add_artist(Line2D([spot.x, pose.x], [spot.y, pose.y], c=INK, lw=0.5, marker=".", ms=3, markevery=[0]))
    if len(mission.hotspots) <= MOST_LABELS:
        for index, spot in enumerate(mission.hotspots):
            if spot.id:
                text: dict[str, Any] = {"fontsize": 7, "color": INK, "parse_math": False, "zorder": 8}
                name = hotspot_name(index, mission)[:24]
                axes.annotate(name, (spot.x, spot.y), (6, 6), textcoords="offset points", **text)
