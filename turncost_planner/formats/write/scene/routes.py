"""The part of a map that shows a plan's routes, and the hotspots that it visits and skips."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.write import colours
from turncost_planner.formats.write.labels import SKIP_REASONS, visited, visits_of
from turncost_planner.formats.write.scene.discs import disc_layer, disc_sample, is_passed_freely, passing_layers
from turncost_planner.formats.write.scene.framing import points_of
from turncost_planner.formats.write.scene.layers import Box, Label, MapLayer, Marks, Scene, Stroke
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Plan, Route

_SKIP_COLOURS = {"penalty": colours.NOT_WORTH_IT, "range": colours.OUT_OF_RANGE, "unreachable": colours.ALERT}
# A leg has an arrow if it is at least this share of the map's long side.
_ARROW_ROOM = 0.06
_MOST_ARROWS = 60
_PAYLOAD_OFF = "visited, payload off"


def route_scene(
    plan: Plan, index: int, mission: Mission | None, scale: float, dry: set[int], key: str | None = None
) -> Scene:
    """One route with its hotspots. `scale` is the factor on the marks, and `dry` are the plan's `dry_visits`."""
    route, colour, scene = plan.routes[index], colours.route_colour(index), Scene()
    points, width = np.array(points_of(route), float), 0.8 if plan.swept else max(0.6, 1.5 * scale)
    is_solid = _treats(route) if plan.swept else np.ones(len(points) - 1, bool)
    scene.add(
        Stroke(_runs(points, is_solid), width, level=3, colour=colour),
        Stroke(_runs(points, ~is_solid), 0.9, True, level=3, colour=colour),
    )
    if key is not None:
        scene.samples.append(Stroke([], 2, level=3, colour=colour, key=key))
    visits = [pose for pose in visits_of(route).values() if pose.hotspot is not None]
    headed = [pose for pose in visits if not is_passed_freely(pose.hotspot or 0, mission)]
    places, yaws = [(pose.x, pose.y) for pose in headed], [pose.yaw for pose in headed]
    unsprayed = [(pose.x, pose.y) for pose in visits if pose.hotspot in dry]
    scene.add(
        *(passing_layers(route, mission, colour, scale) if mission else ()),
        Marks(places, "dart", 13 * scale, "#ffffff", 0.6 * scale, yaws, level=5, colour=colour),
        Marks(unsprayed, "dot", 15 * scale, colours.DRY, 1.4 * scale, level=4, colour="#ffffff", key=_PAYLOAD_OFF),
    )
    return scene


def arrow_layer(plan: Plan, index: int, view: Box, scale: float) -> Marks:
    """An arrowhead on a route's longest legs. With areas or lines, only on those between the passes."""
    route = plan.routes[index]
    points = np.array(points_of(route), float)
    legs, treats = np.diff(points, axis=0), _treats(route)
    lengths = np.hypot(*legs.T) * (1 if treats.all() else ~treats)
    least = min(_ARROW_ROOM * max(view[2] - view[0], view[3] - view[1]), lengths.max(initial=0))
    longest = np.argsort(-lengths, kind="stable")[:_MOST_ARROWS]
    chosen = longest[(lengths[longest] >= least) & (lengths[longest] > 0)]
    middles, yaws = points[chosen] + legs[chosen] / 2, np.arctan2(*legs[chosen].T[::-1])
    colour, size = colours.route_colour(index), 5 * min(max(scale, 0.6), 1)
    return Marks(middles, "arrow", size, colour, max(0.6, 0.9 * scale), yaws, level=3, colour=colour, opacity=0)


def route_tag(plan: Plan, index: int, text: str, link: str | None = None) -> Label:
    """A route's tag. It stands at the edge of the route's work, since near home the routes run together."""
    poses = plan.routes[index].poses
    work = [pose for pose in poses if pose.hotspot is not None or pose.treating] or poses
    places = shapely.multipoints([(pose.x, pose.y) for pose in work])
    return Label(text, places, colours.route_colour(index), "tag", rank=0, link=link)


def route_samples(
    routes: Sequence[Route], plan: Plan, mission: Mission | None, dart_key: str = "hotspot and heading"
) -> list[MapLayer]:
    """The legend's entries for what all these routes have in common."""
    samples: list[MapLayer] = []
    are_free = {is_passed_freely(hotspot, mission) for hotspot in visited(*routes)}
    if routes and plan.swept:
        samples.append(Stroke([], 0.9, level=0, colour=colours.INK, key="treating"))
        samples.append(Stroke([], 0.9, True, level=0, colour=colours.INK, key="not treating"))
    if False in are_free:
        samples.append(Marks([], "dart", 10, level=0, colour=colours.INK, key=dart_key))
    if mission is not None and mission.has_radius:
        samples.append(disc_sample(mission))
    if True in are_free:
        samples.append(Marks([], level=0, colour=colours.INK, key="where it is passed"))
    return samples


def skipped_scene(plan: Plan, mission: Mission, scale: float) -> Scene:
    """The hotspots that the plan leaves out.

    The area of a mark grows with the penalty paid. Required hotspots have none, and are crosses.
    """
    scene, skipped = Scene(), [(mission.hotspots[skip.hotspot], skip.reason) for skip in plan.skipped]
    scene.add(disc_layer([skip.hotspot for skip in plan.skipped], mission, colours.SOLID_EDGE))
    highest = max((spot.penalty or 0 for spot, _ in skipped), default=0) or 1
    for reason, colour in _SKIP_COLOURS.items():
        spots, key = [spot for spot, why in skipped if why == reason], SKIP_REASONS[reason]
        optional = [(spot.x, spot.y) for spot in spots if spot.penalty is not None]
        sizes = [scale * (10 + 220 * spot.penalty / highest) ** 0.5 for spot in spots if spot.penalty is not None]
        required = [(spot.x, spot.y) for spot in spots if spot.penalty is None]
        scene.add(
            Marks(
                optional, "dot", sizes, colour, 0.8, level=4, colour=colour, opacity=0.25, key=f"{key} (size: penalty)"
            ),
            Marks(required, "cross", 9 * max(scale, 0.7), "#ffffff", 0.5, level=6, colour=colour, key=key),
        )
    return scene


def _treats(route: Route) -> NDArray[np.bool_]:
    return np.array([pose.treating for pose in route.poses[:-1]], bool)


def _runs(points: NDArray[np.float64], are_chosen: NDArray[np.bool_]) -> list[shapely.Geometry]:
    """The unbroken lines that the chosen legs of a polyline make."""
    ends = np.flatnonzero(np.diff(are_chosen, prepend=False, append=False)).reshape(-1, 2)
    return [shapely.LineString(points[first : last + 1]) for first, last in ends]
