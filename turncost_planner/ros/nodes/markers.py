"""What RViz shows: hotspots, their discs and headings, areas and what is treated, dry zones, home and obstacles."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from itertools import pairwise
from threading import Thread
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner.kernels.compiling import Floats
from turncost_planner.model.mission import Area, Hotspot, Line, Point
from turncost_planner.model.result import Plan
from turncost_planner.onboard.ground import GroundLevel
from turncost_planner.onboard.supervisor.decisions import Supervisor
from turncost_planner.onboard.supervisor.dry_ground import DryGround
from turncost_planner.onboard.supervisor.inputs import World
from turncost_planner.ros.messages import qos
from turncost_planner.ros.messages.builders import point_message
from turncost_planner.ros.messages.inflation import inflated_edges

PERIOD = 0.5
# A disc is drawn with fewer sides where there are many, since each point costs time.
_MOST_SIDES, _FEWEST_SIDES, _SIDES_IN_ALL = 32, 10, 16_000
COLOURS = {
    "pending": (0.0, 0.45, 0.9),
    "visited": (0.0, 0.75, 0.45),
    "skipped": (0.6, 0.6, 0.6),
    "unreachable": (0.9, 0.1, 0.1),
    "discs": (0.45, 0.7, 1.0),
    "headings": (1.0, 0.85, 0.2),
    "areas": (0.3, 0.6, 0.85),
    "treated": (0.45, 0.8, 0.25),
    "unconfirmed": (0.7, 0.7, 0.5),
    "no_spray": (0.9, 0.2, 0.6),
    "home": (0.8, 0.4, 0.9),
    "inflated_obstacles": (0.95, 0.5, 0.1),
}


class MarkerScene(NamedTuple):
    hotspots: Sequence[Hotspot]
    visited: frozenset[int]
    plan: Plan | None
    home: Point | None
    world: World
    clearance: float
    altitude: float
    shapes: Sequence[Area | Line]
    treated: Sequence[Line]
    unconfirmed: Sequence[Line]
    dry_ground: DryGround
    radii: Sequence[float]
    ground: GroundLevel


class Markers:
    """Publishes the scene for RViz.

    Drawing a large site takes a while, so it has its own thread and waits until somebody is looking.
    """

    def __init__(self, node: Node, supervisor: Supervisor, header: Callable[[], Header]) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", qos.latched())
        self._supervisor, self._header = supervisor, header
        self._drawn: MarkerScene | None = None
        self._next_look = time.monotonic()
        self._drawing: Thread | None = None

    def update(self) -> None:
        if time.monotonic() < self._next_look or (self._drawing and self._drawing.is_alive()):
            return
        if self._supervisor.label == "starting" or not self._publisher.get_subscription_count():
            return
        self._next_look = time.monotonic() + PERIOD
        supervisor, inputs = self._supervisor, self._supervisor.inputs
        treatment = supervisor.progress.treatment
        scene = MarkerScene(
            inputs.hotspots or (),
            frozenset(supervisor.progress.visited),
            supervisor.current_plan,
            inputs.home,
            inputs.world,
            inputs.settings["clearance"],
            inputs.settings["altitude"],
            inputs.shapes,
            # Finished pieces only, or the scene would change with every pose.
            tuple(treatment.wetted.finished),
            tuple(treatment.unconfirmed.finished),
            inputs.dry_ground,
            tuple(map(inputs.radius_of, inputs.hotspots or ())),
            inputs.ground,
        )
        if scene != self._drawn:
            self._drawn, header = scene, self._header()
            self._drawing = Thread(target=lambda: self._publisher.publish(draw(scene, header)), daemon=True)
            self._drawing.start()

    def close(self) -> None:
        if self._drawing is not None:
            self._drawing.join()


def draw(scene: MarkerScene, header: Header) -> MarkerArray:
    """One marker for each name in COLOURS, so that each array replaces the last."""
    places = np.array([(hotspot.x, hotspot.y) for hotspot in scene.hotspots]).reshape(-1, 2)
    size = max(0.25, float(np.ptp(places, axis=0).max()) / 120 if len(places) else 0.0)

    def marker(name: str, kind: int, points: ArrayLike, width: float, height: float) -> Marker:
        red, green, blue = COLOURS[name]
        made = Marker(header=header, ns=name, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=1.0))
        made.scale.x = width
        made.scale.y = made.scale.z = 0.0 if kind == Marker.LINE_LIST else width
        flat = np.reshape(points, (-1, 2))
        heights = height + np.nan_to_num(scene.ground.z_at(flat))
        made.points = [point_message(*point) for point in np.column_stack([flat, heights]).tolist()]
        made.action = Marker.ADD if made.points else Marker.DELETE
        return made

    fates = np.full(len(places), "pending", object)
    for skip in scene.plan.skipped if scene.plan else ():
        fates[skip.hotspot] = "unreachable" if skip.reason == "unreachable" else "skipped"
    fates[list(scene.visited)] = "visited"
    markers = [
        marker(fate, Marker.SPHERE_LIST, places[fates == fate], size, scene.altitude)
        for fate in ("pending", "visited", "skipped", "unreachable")
    ]
    visits = [
        pose for route in (scene.plan.routes if scene.plan else ()) for pose in route.poses if pose.hotspot is not None
    ]
    needles = [(p.x + out * math.cos(p.yaw), p.y + out * math.sin(p.yaw)) for p in visits for out in (0, 2 * size)]
    outlines = [item.points for item in scene.shapes if isinstance(item, Line)]
    outlines += [
        (*ring, ring[0]) for item in scene.shapes if isinstance(item, Area) for ring in (item.exterior, *item.holes)
    ]
    swath = scene.dry_ground.swath or size
    dry_parts = shapely.get_parts(scene.dry_ground.dry_zones.shape)
    for name, paths, width in (
        ("areas", outlines, size / 2),
        ("no_spray", [ring.coords for ring in shapely.get_rings(dry_parts)], size / 2),
        ("treated", [track.points for track in scene.treated], swath),
        ("unconfirmed", [track.points for track in scene.unconfirmed], swath),
    ):
        ends = [end for path in paths for leg in pairwise(path) for end in leg]
        markers.append(marker(name, Marker.LINE_LIST, ends, width, 0.0))
    return MarkerArray(
        markers=[
            *markers,
            marker("discs", Marker.LINE_LIST, _rims(places, np.array(scene.radii)), size / 6, scene.altitude),
            marker("headings", Marker.LINE_LIST, needles, size / 4, scene.altitude),
            marker("home", Marker.CUBE_LIST, [scene.home] if scene.home else [], 1.5 * size, 0.0),
            marker("inflated_obstacles", Marker.LINE_LIST, inflated_edges(scene.world, scene.clearance), size / 6, 0.0),
        ]
    )


def _rims(centres: Floats, radii: Floats) -> Floats:
    """The two ends of each side of each disc, as consecutive rows."""
    centres, radii = centres[radii > 0], radii[radii > 0]
    sides = min(max(_SIDES_IN_ALL // max(len(radii), 1), _FEWEST_SIDES), _MOST_SIDES)
    angles = np.repeat(np.linspace(0, math.tau, sides + 1), 2)[1:-1]
    rims = centres[:, None] + radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(rims.reshape(-1, 2))
