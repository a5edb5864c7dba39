"""A picture of a plan, as PNG or SVG."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D

from turncost_planner.formats.write.atomic import write_atomically
from turncost_planner.formats.write.colours import INK
from turncost_planner.formats.write.drawing import draw_scene
from turncost_planner.formats.write.labels import (
    cost_text,
    distance_text,
    route_figures,
    route_name,
    route_noun,
    square_metres_text,
    treated_text,
    visited,
    wind_text,
)
from turncost_planner.formats.write.picture_profile import draw_profiles
from turncost_planner.formats.write.route_heights import has_heights
from turncost_planner.formats.write.route_work import dry_visits
from turncost_planner.formats.write.scene.framing import mark_scale, points_of, site_view
from turncost_planner.formats.write.scene.layers import Box, Scene
from turncost_planner.formats.write.scene.routes import (
    arrow_layer,
    route_samples,
    route_scene,
    route_tag,
    skipped_scene,
)
from turncost_planner.formats.write.scene.site import hotspot_labels, site_scene
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted, printable
from turncost_planner.model.result import Plan

# With more routes than this, each has its figures on its tag, and none is in the legend.
_MOST_ROUTES_IN_LEGEND = 24
# A title is broken into lines of at most this many characters.
_TITLE_WIDTH = 110
# With more things of one kind than this, their names would hide the picture.
MOST_NAMES = 60


def draw_plan(plan: Plan, mission: Mission | None = None, *, title: str | None = None) -> tuple[Figure, Axes]:
    """The picture, in the mission's metres. Whatever is then drawn on the axes with a label joins the legend."""
    view = site_view(mission, points_of(*plan.routes))
    scale = mark_scale(len(visited(*plan.routes)) + len(plan.skipped))
    scenes = [] if mission is None else [_surroundings(plan, mission, view, scale)]
    heading = "\n".join([*textwrap.wrap(printable(title or ""), _TITLE_WIDTH), _headline(plan, mission)])
    figure, axes = draw_scene(Scene.joined([*scenes, _routes(plan, mission, view, scale)]), view, heading)
    if mission is not None:
        draw_wind(axes, mission)
    if has_heights(plan):
        draw_profiles(figure, plan, mission, scale)
    return figure, axes


def draw_wind(axes: Axes, mission: Mission) -> None:
    """Show the wind, if there is any. It stands to the right of the map, so that it hides nothing."""
    if not mission.drift:
        return
    # Imported late, since it loads numba.
    from turncost_planner.sweeping.wind import Wind

    east, north = Wind.of(mission).shift
    corners = [(1, 0), (0.3, 0.42), (0.3, 0.14), (-1, 0.14), (-1, -0.14), (0.3, -0.14), (0.3, -0.42), (1, 0)]
    arrow = MarkerStyle(Outline(corners, closed=True).transformed(Affine2D().rotate(math.atan2(north, east))))
    width, height = np.divide(axes.figure.bbox.size, axes.figure.dpi)
    x, y = 1 + 0.55 / width, 1 - 0.3 / height
    axes.plot(x, y, marker=arrow, ms=32, mew=0, color=INK, transform=axes.transAxes, clip_on=False)
    text = wind_text(mission).replace(", ", "\n").replace(" from ", " from\n")
    axes.text(x, y - 0.3 / height, text, ha="center", va="top", fontsize=8.5, color=INK, transform=axes.transAxes)


def _surroundings(plan: Plan, mission: Mission, view: Box, scale: float) -> Scene:
    """All but the routes: the site, what the plan wets, and what it leaves out."""
    scenes = [site_scene(mission, view)]
    if plan.swept:
        # Imported late, since it loads numba.
        from turncost_planner.formats.write.scene.spraying import swath_scene, untreatable_scene

        scenes += [swath_scene(plan, mission), untreatable_scene(plan)]
    scene = Scene.joined([*scenes, skipped_scene(plan, mission, scale)])
    if len(mission.hotspots) <= MOST_NAMES:
        scene.labels += hotspot_labels(mission, range(len(mission.hotspots)))
    ranks = Counter(label.rank for label in scene.labels)
    scene.labels = [label for label in scene.labels if ranks[label.rank] <= MOST_NAMES]
    return scene


def _routes(plan: Plan, mission: Mission | None, view: Box, scale: float) -> Scene:
    scenes, dry, are_listed = [], dry_visits(plan, mission), len(plan.routes) <= _MOST_ROUTES_IN_LEGEND
    for index, route in enumerate(plan.routes):
        figures = route_figures(route)
        key = ", ".join([route_name(index, plan, mission), distance_text(route.length), *figures])
        scenes.append(route_scene(plan, index, mission, scale, dry, key if are_listed else None))
        scenes[-1].add(arrow_layer(plan, index, view, scale))
        if len(plan.routes) > 1:
            tag = f"{index + 1}" if are_listed else " · ".join([f"{index + 1}", *figures])
            scenes[-1].labels.append(route_tag(plan, index, tag))
    return Scene.joined([Scene(samples=route_samples(plan.routes, plan, mission)), *scenes])


def save_figure(figure: Figure, path: str | Path) -> None:
    """Add the legend under all the axes and write the file, in the format of its extension."""
    axes, kind = figure.axes[0], Path(path).suffix.lower().lstrip(".")
    if entries := [entry for each in figure.axes for entry in zip(*each.get_legend_handles_labels(), strict=True)]:
        lowest = figure.axes[-1].get_position(original=True)
        below = (0.5, lowest.y0 - 0.5 / figure.get_figheight())
        handles, labels = zip(*entries, strict=True)
        column_inches = max(2.2, 0.6 + 0.062 * max(map(len, labels)))
        columns = max(2, int(figure.get_figwidth() * lowest.width / column_inches))
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": below, "bbox_transform": figure.transFigure}
        axes.legend(handles, labels, ncol=columns, frameon=False, fontsize=9, **place)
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
