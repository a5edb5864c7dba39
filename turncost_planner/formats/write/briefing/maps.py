"""The briefing's maps: one of the whole plan, and one of each route."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from turncost_planner.formats.write.colours import HOME, INK
from turncost_planner.formats.write.labels import route_name, visited
from turncost_planner.formats.write.pages.maps import SQUARENESS, PageMap
from turncost_planner.formats.write.pages.rendering import MOST_ROWS
from turncost_planner.formats.write.route_work import dry_visits
from turncost_planner.formats.write.scene.framing import mark_scale, points_of, site_view, view_round
from turncost_planner.formats.write.scene.layers import Box, Label, MapLayer, Marks, Scene
from turncost_planner.formats.write.scene.routes import (
    arrow_layer,
    route_samples,
    route_scene,
    route_tag,
    skipped_scene,
)
from turncost_planner.formats.write.scene.site import hotspot_labels, site_scene
from turncost_planner.formats.write.scene.spraying import swath_layer, swath_scene, untreatable_scene
from turncost_planner.model.mission import Mission, Point
from turncost_planner.model.result import Plan, Route
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.wind import Wind

# With more hotspots than this, their names would be most of the file.
_MOST_NAMED_HOTSPOTS = 1500
# On the maps of all routes together.
_MOST_SITE_LABELS = 4000
# With more routes than this, arrows would crowd the map of the whole plan.
_MOST_ROUTES_WITH_ARROWS = 8


class BriefingMaps:
    """`take_offs` are the places where the routes begin, in a mission that has no home."""

    def __init__(self, plan: Plan, mission: Mission, take_offs: list[Point]):
        self._take_offs = take_offs
        self._plan, self._mission, self._dry = plan, mission, dry_visits(plan, mission)
        self._view = site_view(mission, points_of(*plan.routes), SQUARENESS)
        self._views = [view_round(points_of(route), mission, SQUARENESS) for route in plan.routes[:MOST_ROWS]]
        # The site is drawn once for all maps, and the view of a route may reach past that of the whole plan.
        reach = shapely.total_bounds([shapely.box(*view) for view in (self._view, *self._views)])
        self._site = site_scene(mission, tuple(reach.tolist()))
        if plan.swept:
            self._site = Scene.joined([self._site, untreatable_scene(plan)])
        if mission.home is not None:
            self._site.labels.append(Label("home", shapely.Point(mission.home), rank=4))
        self._named = shapely.STRtree([label.beside for label in self._site.labels])

    def whole(self) -> PageMap:
        plan, mission = self._plan, self._mission
        scale = mark_scale(len(mission.hotspots))
        scenes = [
            self._site,
            skipped_scene(plan, mission, scale),
            *([swath_scene(plan, mission)] if plan.swept else []),
        ]
        for index in range(len(plan.routes)):
            scenes.append(route_scene(plan, index, mission, scale, self._dry))
            if len(plan.routes) <= _MOST_ROUTES_WITH_ARROWS:
                scenes[-1].add(arrow_layer(plan, index, self._view, scale))
            if len(plan.routes) > 1 and index < MOST_ROWS:
                scenes[-1].labels.append(route_tag(plan, index, f"{index + 1}", f"route-{index + 1}"))
        scene = Scene.joined([*scenes, Scene(samples=self._samples(plan.routes))])
        scene.add(_take_off_layer(self._take_offs))
        # A hotspot without a name has its number on the map that stands beside the list which gives that number.
        scene.labels += self._names([skip.hotspot for skip in plan.skipped], numbered=True)
        scene.labels += self._names(sorted(visited(*plan.routes)), numbered=len(plan.routes) == 1)
        return PageMap(scene, self._view, "Map of the whole plan", mission)

    def of_route(self, index: int) -> PageMap:
        plan, mission, view = self._plan, self._mission, self._views[index]
        route = plan.routes[index]
        scale = mark_scale(len(visited(route)))
        scene = route_scene(plan, index, mission, scale, self._dry)
        scene.add(arrow_layer(plan, index, view, scale), *([swath_layer(mission, route)] if plan.swept else []))
        scene.add(_take_off_layer(self._take_offs[index : index + 1]))
        scene.samples += self._samples([route])
        scene.labels += self._names(sorted(visited(route)), numbered=True)
        site = replace(self._site, labels=self._site_labels(route, view))
        return PageMap(Scene.joined([site, scene]), view, f"Map of {route_name(index, plan, mission)}", mission)

    def _samples(self, routes: Sequence[Route]) -> list[MapLayer]:
        # On a crowded page a hotspot is a dot, which shows no heading.
        return route_samples(routes, self._plan, self._mission, dart_key="hotspot")

    def _site_labels(self, route: Route, view: Box) -> list[Label]:
        """The site's labels in a route's view, up to its share of what a page can hold. What it treats is first."""
        landed = shapely.linestrings(Wind.of(self._mission).landed(treating_legs([route])))
        treated = self._named.query(landed, "dwithin", (self._mission.swath or 0.0) / 2)[1]
        found = dict.fromkeys([*np.unique(treated), *np.sort(self._named.query(shapely.box(*view)))])
        return [self._site.labels[index] for index in list(found)[: _MOST_SITE_LABELS // len(self._views)]]

    def _names(self, hotspots: list[int], numbered: bool) -> list[Label]:
        are_few = len(self._mission.hotspots) <= _MOST_NAMED_HOTSPOTS
        return hotspot_labels(self._mission, hotspots, numbered) if are_few else []


def _take_off_layer(places: list[Point]) -> Marks:
    return Marks(places, "dot", 9, INK, 1, level=7, colour=HOME, key="take-off")
