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
from turncost_planner.formats.write.glyphs import legible
from turncost_planner.formats.write.labels import (
    SKIP_REASONS,
    cost_text,
    distance_text,
    hotspot_name,
    route_colour,
    route_name,
    route_noun,
    shape_name,
    treated_text,
    visited,
)
from turncost_planner.geometry.heights import blocking, flown_over
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model.mission import Grid, Mission, Zone, obstacles_at, polygons_in
from turncost_planner.model.notes import counted, printable
from turncost_planner.model.result import Plan, Route

GROUND, SOLID, EDGE, INK, ALERT = "#fbfaf6", "#c5cad3", "#8b93a1", "#22272e", "#d1242f"
WATER, BANK, SWEPT = "#9ccbf0", "#4f9bd8", "#b9e29b"
LOW, LOW_EDGE = "#f3e7c4", "#c9b072"
_IDLE = (0, (4, 2))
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
        _draw_shapes(axes, plan, mission)
    for index, route in enumerate(plan.routes):
        label = f"{route_name(index, plan, mission)}, {distance_text(route.length)}"
        named = len(plan.routes) <= MOST_ROUTES_IN_LEGEND
        _draw_route(axes, route, route_colour(index), label if named else None, size, 1 / inches, bool(plan.swept))
    if plan.routes and plan.swept:
        axes.plot([], [], ls=_IDLE, lw=0.9, color=INK, label="not treating")
    if visited(*plan.routes):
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
    if plan.bound_scope == "passes":
        quality += " for these passes"
    done = [treated_text(plan, mission)] if plan.swept and mission else []
    if count or plan.skipped or not done:
        done.append(f"{count:,} of {counted(count + len(plan.skipped), 'hotspot')}")
    separator = "\n" if plan.swept else "  ·  "
    return (
        f"{', '.join(done)}{routes}{separator}{distance_text(plan.length)}  ·  "
        f"{math.degrees(plan.turn):,.0f}° of turns  ·  cost {cost_text(plan.cost)}, {quality}"
    )


def _view(plan: Plan, mission: Mission | None) -> Box:
    """The flight and its hotspots, with the fence and the obstacles too unless they would dwarf it."""
    points: list[Any] = [(pose.x, pose.y) for route in plan.routes for pose in route.poses]
    if mission is not None:
        points += mission.goal_points + ([mission.home] if mission.home else [])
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
    low = polygons_in(view, flown_over(mission))
    _fill(axes, map(valid_shape, low), 0.95, fc=LOW, ec=LOW_EDGE, lw=0.5, label="low obstacle, flown over")
    solids = [polygon for polygon in polygons_in(view, blocking(mission)) if not isinstance(polygon, Zone)]
    _fill(axes, map(valid_shape, solids), fc=SOLID, ec=EDGE, lw=0.5, label="obstacle")


def _draw_shapes(axes: Axes, plan: Plan, mission: Mission) -> None:
    """The areas and lines, the swath that the plan treats, and what cannot be reached."""
    if not plan.swept:
        return
    # Imported late, since they load numba.
    from turncost_planner.sweeping.coverage import shape_of, treating_legs, unreachable_shape
    from turncost_planner.sweeping.footprint import footprint

    _fill(axes, map(shape_of, mission.areas), 0.7, fc=WATER, ec=BANK, lw=0.6, label="area")
    _stroke(axes, map(shape_of, mission.lines), color=BANK, lw=2.5, zorder=0.9, label="line")
    swath = footprint(treating_legs(plan.routes), mission.swath or 0.0)
    _fill(axes, [swath], 0.8, fc=SWEPT, ec="none", alpha=0.55, label="swept")
    hidden = [unreachable_shape(swept) for swept in plan.swept if swept.unreachable]
    _fill(
        axes,
        (shape for shape in hidden if shape.area),
        2,
        fc="none",
        ec=ALERT,
        hatch="//////",
        lw=0.6,
        label="unreachable area",
    )
    _stroke(
        axes, (shape for shape in hidden if not shape.area), color=ALERT, lw=2.5, zorder=2, label="unreachable line"
    )
    for index, item in enumerate(mission.shapes if len(mission.shapes) <= MOST_LABELS else ()):
        if item.id:
            corners = shapely.get_coordinates(shape_of(item))
            number = "{} #{}".format(*mission.shape_key(index))
            _annotate(axes, legible(shape_name(index, mission), number), tuple(corners[corners[:, 1].argmax()]))


def _stroke(axes: Axes, shapes: Iterable[shapely.Geometry], **style: Any) -> None:
    points, line = shapely.get_coordinates(shapely.get_parts(np.array(list(shapes), dtype=object)), return_index=True)
    if len(points):
        axes.plot(*_runs(points, np.diff(line) == 0).T, **style)


def _annotate(axes: Axes, name: str, place: tuple[float, float]) -> None:
    axes.annotate(
        name[:24], place, (6, 6), textcoords="offset points", fontsize=7, color=INK, parse_math=False, zorder=8
    )


def _fill(axes: Axes, shapes: Iterable[shapely.Geometry], height: float = 1, **style: Any) -> None:
    parts = shapely.get_parts(shapely.get_parts(np.array(list(shapes), dtype=object)))
    # Holes show only where they wind against their outer ring.
    areas = [orient(part) for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    outlines = [Outline(ring.coords, closed=True) for area in areas for ring in (area.exterior, *area.interiors)]
    outlines += [Outline(part.coords) for part in parts if isinstance(part, shapely.LineString)]
    if outlines:
        axes.add_artist(PathPatch(Outline.make_compound_path(*outlines), zorder=height, **style))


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


def _draw_route(
    axes: Axes, route: Route, colour: str, label: str | None, size: float, metres_an_inch: float, sweeps: bool
) -> None:
    points = np.array([(pose.x, pose.y) for pose in route.poses])
    if sweeps:
        treats = np.array([pose.treating for pose in route.poses[:-1]], bool)
        axes.plot(*_runs(points, treats).T, color=colour, lw=0.7, solid_joinstyle="round", label=label, zorder=3)
        axes.plot(*_runs(points, ~treats).T, color=colour, lw=0.9, ls=_IDLE, zorder=3)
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

    visits = [pose for pose in route.poses if pose.hotspot is not None]
    if visits:
        xs, ys = [pose.x for pose in visits], [pose.y for pose in visits]
        marks = axes.scatter(xs, ys, s=(13 * size) ** 2, color=colour, ec="white", lw=0.6 * size, zorder=5)
        marks.set_paths([_dart().transformed(Affine2D().rotate(pose.yaw).scale(0.5)) for pose in visits])


def _runs(points: NDArray[np.float64], legs: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The points of a polyline, with a gap in place of each leg that is not chosen."""
    return np.insert(points, np.flatnonzero(~legs) + 1, np.nan, axis=0)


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
                _annotate(axes, legible(hotspot_name(index, mission), f"#{index}"), (spot.x, spot.y))
