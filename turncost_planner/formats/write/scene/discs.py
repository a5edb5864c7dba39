"""The part of a map that shows how near a hotspot must be passed, and where it is."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import shapely

from turncost_planner.formats.write.colours import INK
from turncost_planner.formats.write.labels import offset_of, visits_of
from turncost_planner.formats.write.scene.layers import Circles, MapLayer, Marks, Stroke
from turncost_planner.model.mission import Mission
from turncost_planner.model.result import Route


def is_passed_freely(hotspot: int, mission: Mission | None) -> bool:
    """Whether a hotspot has a radius and no headings. A dot marks where it is passed, since no heading matters."""
    return mission is not None and bool(mission.radius_of(spot := mission.hotspots[hotspot])) and not spot.headings


def disc_layer(hotspots: Iterable[int], mission: Mission, colour: str) -> Circles:
    """The discs of those of these hotspots that have a radius."""
    spots = [mission.hotspots[index] for index in hotspots] if mission.has_radius else []
    circles, pale = [(spot.x, spot.y, radius) for spot in spots if (radius := mission.radius_of(spot))], 1.0
    if circles:
        # Discs that lie many deep are paler, or together they would hide the route.
        centres, widths = np.array(circles)[:, :2], 2 * np.array(circles)[:, 2]
        pale = 1 / max(1, (widths**2).sum() / (np.ptp(centres, axis=0) + widths.max()).prod())
    return Circles(circles, 0.6 * pale**0.5, level=2.2, colour=colour, opacity=0.12 * pale)


def passing_layers(route: Route, mission: Mission, colour: str, scale: float) -> list[MapLayer]:
    """A route's discs and where it passes them. A hairline ties each visit that is off a centre to that centre."""
    visits = visits_of(route)
    dots = [(pose.x, pose.y) for hotspot, pose in visits.items() if is_passed_freely(hotspot, mission)]
    off_centre = [(mission.hotspots[index], pose) for index, pose in visits.items() if offset_of(pose, mission) > 1e-3]
    ties = [shapely.LineString([(spot.x, spot.y), (pose.x, pose.y)]) for spot, pose in off_centre]
    return [
        disc_layer(visits, mission, colour),
        Marks(dots, "dot", max(1.5, 4.5 * scale), "#ffffff", 0.4 * scale, level=5, colour=colour),
        Stroke(ties, 0.5 * min(scale, 1), level=3.5, colour=INK),
        Marks([(spot.x, spot.y) for spot, _ in off_centre], size=1.5 * min(scale, 1), level=3.5, colour=INK),
    ]


def disc_sample(mission: Mission) -> Marks:
    """The legend's entry for the discs of a mission that has some."""
    radii = {mission.radius_of(spot) for spot in mission.hotspots} - {0}
    key = f"within {min(radii):g} m of a hotspot" if len(radii) == 1 else "a hotspot's radius"
    return Marks([], "dot", 11, INK, 0.5, level=0, colour=INK, opacity=0.08, key=key)
