"""Bringing every input into one frame of local metres."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely

from turncost_planner.formats.read.features import Layer, Position, on_globe
from turncost_planner.formats.site import plausibility
from turncost_planner.formats.site.coordinate_systems import coordinates
from turncost_planner.formats.site.degrees_as_metres import Suspicion, suspicion_of_degrees
from turncost_planner.formats.site.places import TypedPlace
from turncost_planner.geometry.projection import LocalFrame, distances, middle
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_EXTENT
from turncost_planner.model.mission import Origin
from turncost_planner.model.notes import Notes, located


class CommonFrame:
    """The frame that the layers share. Making it checks them against each other and projects them in place.

    `in_metres` names the other inputs that have coordinates in metres, such as a map. Every layer in degrees must lie
    near the first such layer, which is the hotspots or the areas if there are any.
    """

    def __init__(
        self, layers: Sequence[Layer], in_metres: Sequence[str], origin: Origin | None, allow_far: bool, notes: Notes
    ):
        global_layers = [layer for layer in layers if layer.in_degrees and layer.features]
        self._most = plausibility.ERROR_DISTANCE if global_layers and not allow_far else MAX_EXTENT
        local_layers = [layer for layer in layers if not layer.in_degrees and layer.features]
        site = origin or (middle(coordinates(global_layers[0])) if global_layers else None)
        for layer in local_layers:
            _check_in_metres(layer, site, "the map" in in_metres, notes)
        in_metres = [*in_metres, *(layer.name for layer in local_layers)]
        if global_layers and in_metres and origin is None:
            raise InputError(
                f"{in_metres[0]} is in metres but {global_layers[0].name} is in latitude and longitude; "
                "--origin LATITUDE,LONGITUDE says where (0, 0) lies, or --crs names a projected system"
            )

        self._name = "the origin"
        self._positions = np.array([origin[::-1]] if origin else [])
        if global_layers:
            self._name, self._positions = global_layers[0].name, coordinates(global_layers[0])
            for layer in global_layers[1:]:
                self._check_near(layer.name, coordinates(layer))
            if origin is None:
                plausibility.check_not_polar(global_layers[0], allow_far)
                origin = middle(self._positions)
                notes.info.append(f"origin: latitude {origin.latitude}, longitude {origin.longitude}")
            else:
                self._check_near("the origin", np.array([origin[::-1]]))
        self.origin = origin
        self._frame = LocalFrame(origin) if origin else None
        for layer in global_layers:
            self._project(layer)

    def place(self, name: str, typed: TypedPlace, hotspots_in_degrees: bool) -> tuple[float, ...]:
        """Home or the start in metres. Without a unit it is in the hotspots' coordinates."""
        first, second, *yaw = typed.values
        if typed.in_degrees or (typed.in_degrees is None and hotspots_in_degrees):
            try:
                with located(name):
                    position = on_globe(first, second)
                return (*self.to_metres(name, position), *yaw)
            except InputError as error:
                if typed.in_degrees:
                    raise
                hint = f"Give LATITUDE,LONGITUDE like the hotspots, or metres from the origin as {first:g}m,{second:g}m"
                raise InputError(f"{error}. {hint}") from None
        if typed.in_degrees is None and self.origin is not None:
            away = distances((second, first), self.origin[::-1])[0]
            if away < plausibility.ERROR_DISTANCE and not math.isclose(away, math.hypot(first, second), abs_tol=1):
                raise InputError(
                    f"{name} {first},{second} could be metres, like the hotspots, or degrees: write {first}m,{second}m "
                    f"or {abs(first)}{'NS'[first < 0]},{abs(second)}{'EW'[second < 0]}"
                )
        return typed.values

    def to_metres(self, name: str, position: Position, near: bool = True) -> Position:
        """Project a position, and unless `near` is false refuse one that is far from the site."""
        if self._frame is None:
            raise InputError(f"{name} is in latitude and longitude but the rest is in metres; --origin ties them")
        if near:
            self._check_near(name, np.array([position]))
        x, y = self._frame.to_metres(position)[0]
        return float(x), float(y)

    def _check_near(self, name: str, positions: np.ndarray) -> None:
        plausibility.check_same_site(name, positions, self._name, self._positions, self._most)

    def _project(self, layer: Layer) -> None:
        assert self._frame is not None
        shapes = shapely.transform([feature.shape for feature in layer.features], self._frame.to_metres)
        for feature, shape in zip(layer.features, shapes, strict=True):
            feature.shape = shape
        plausibility.keep_within_frame(layer)


def _check_in_metres(layer: Layer, site: Origin | None, has_map: bool, notes: Notes) -> None:
    """Refuse, or warn of, x and y that look like degrees. On a robot's map, a few close points are nothing strange."""
    suspicion = suspicion_of_degrees(layer, site and (site.longitude, site.latitude))
    if suspicion is Suspicion.NONE:
        return
    message = (
        f"{layer.name}: x and y look like degrees; if they are longitude and latitude, --crs EPSG:4326 reads them so"
    )
    if layer.header:
        message += ". If they are metres, call the columns x_m and y_m"
    if suspicion is Suspicion.LIKELY and (site or not has_map):
        raise InputError(message)
    notes.warnings.append(message)
