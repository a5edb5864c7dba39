"""Bringing a layer from its own coordinate system into WGS 84, or leaving it in metres if it has none."""

from __future__ import annotations

import re

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from turncost_planner.formats.read.features import Axes, Layer, joined, on_globe
from turncost_planner.formats.site.degrees_as_metres import Suspicion, suspicion_of_degrees
from turncost_planner.formats.site.no_fix import drop_unfixed, is_zero
from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import MAX_COORDINATE
from turncost_planner.model.settings import number

# No site is this far from the zero of a local frame, and nearly every site is from that of a national grid.
_PROJECTED = 50_000
# Degrees within which a site lies round 0, 0, so that zero is one of its true positions.
_NEAR_ZERO = 0.5
# Degrees by which a site may lie outside the area that its system is made for.
_BEYOND_AREA = 1.0
_NAMES_A_FILE = re.compile(r"grids\s*=|init\s*=|file\s*=|PARAMETERFILE", re.IGNORECASE)


def coordinates(layer: Layer) -> NDArray[np.float64]:
    return np.asarray(shapely.get_coordinates([feature.shape for feature in layer.features]))


def parse_crs(text: str) -> pyproj.CRS:
    if _NAMES_A_FILE.search(text):
        raise InputError("the coordinate system refers to another file, which is not accepted")
    try:
        system = pyproj.CRS.from_user_input(text.strip())
    except pyproj.exceptions.CRSError:
        raise InputError(f"unknown coordinate system {text!r:.60}; it is a code such as EPSG:32610") from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"the coordinate system {system.name!r:.60} is neither projected nor in degrees")
    return system


def settle_axes(layer: Layer, given: pyproj.CRS | None) -> bool:
    """Convert the layer to WGS 84, or leave it in metres if it has no system, and skip its impossible positions.

    `given` is the system that `--crs` names. Returns whether it was used.
    """
    if not layer.features:
        return False
    points = np.abs(coordinates(layer))
    points = points[~is_zero(points)]
    fits_globe = 2 * (points <= 360).all(axis=1).sum() >= len(points)
    is_given = layer.crs is None and given is not None and _applies(given, layer.axes, fits_globe)
    if system := given if is_given else layer.crs and parse_crs(layer.crs):
        _check_not_degrees(layer, system, is_given)
        drop_unfixed(layer, _PROJECTED if system.is_projected else _NEAR_ZERO)
        _convert(layer, system)
    elif layer.axes is Axes.UNNAMED:
        layer.axes = Axes.WGS84 if fits_globe else Axes.X_AND_Y
        if fits_globe:
            layer.remarks.append("states no coordinate system, so it was read in WGS 84")
    elif layer.axes in (Axes.USUALLY_WGS84, Axes.DEGREES):
        layer.axes = Axes.WGS84
    looks_projected = layer.axes is Axes.X_AND_Y and len(points) > 0 and points.max(axis=1).min() > _PROJECTED
    if layer.in_degrees or looks_projected:
        drop_unfixed(layer, _NEAR_ZERO)
    _drop_impossible(layer, "" if system or fits_globe else "; if it is projected, --crs names its system")
    if looks_projected:
        layer.warnings.append(
            "x and y look projected, and were read as metres; --crs names their system, such as EPSG:32610, "
            "which also settles whether they are feet"
        )
    return is_given


def _applies(given: pyproj.CRS, axes: Axes, fits_globe: bool) -> bool:
    """One command reads several files, and those that are plainly in degrees must not be taken for projected."""
    if axes in (Axes.WGS84, Axes.LOCAL):
        return False
    if given.is_geographic:
        return fits_globe and axes is not Axes.USUALLY_WGS84
    return axes is Axes.X_AND_Y or not fits_globe


def _check_not_degrees(layer: Layer, system: pyproj.CRS, is_given: bool) -> None:
    """Refuse degrees that are said to be projected, since they would become a speck in the wrong country."""
    if system.is_projected and suspicion_of_degrees(layer) is Suspicion.LIKELY:
        cure = "--crs EPSG:4326 reads them so" if is_given else "save it with the system that it is truly in"
        raise InputError(f"its coordinates look like degrees, but {system.name!r:.60} is projected; {cure}")


def _convert(layer: Layer, system: pyproj.CRS) -> None:
    layer.axes = Axes.WGS84
    if not layer.features or system.equals("EPSG:4326", ignore_axis_order=True):
        return
    try:
        change = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"the coordinate system {system.name!r:.60} cannot be converted to WGS 84") from None
    shapes = shapely.transform(
        [feature.shape for feature in layer.features],
        lambda points: np.nan_to_num(np.column_stack(change.transform(*points.T.tolist())), nan=np.inf, posinf=np.inf),
    )
    for feature, shape in zip(layer.features, shapes, strict=True):
        feature.shape = shape
    longitude, latitude = np.median(coordinates(layer), axis=0)
    if not np.isfinite([longitude, latitude]).all():
        raise InputError(f"its coordinates are no places in {system.name!r:.60}")
    layer.remarks.append(f"converted from {system.name:.80}{_accuracy(change)}")
    if "allpark" in _operation(change).description:
        layer.warnings.append(f"the datum of {system.name!r:.60} is not tied to WGS 84, and may be 200 m off or more")
    if area := system.area_of_use:
        east_of_west = (longitude - area.west + _BEYOND_AREA) % 360
        is_within = east_of_west <= ((area.east - area.west) % 360 or 360) + 2 * _BEYOND_AREA
        if not (is_within and area.south - _BEYOND_AREA <= latitude <= area.north + _BEYOND_AREA):
            place = f"latitude {latitude:.4f}, longitude {longitude:.4f}"
            layer.warnings.append(f"lies at {place}, outside the area of {system.name!r:.60}; are x and y swapped?")


def _operation(change: pyproj.Transformer) -> pyproj.Transformer:
    """The conversion that was used, where there are several for different regions."""
    try:
        return change.get_last_used_operation()
    except pyproj.exceptions.ProjError:
        return change


def _accuracy(change: pyproj.Transformer) -> str:
    metres = _operation(change).accuracy
    return f", which agrees with WGS 84 to {metres:g} m" if metres > 0 else ""


def _drop_impossible(layer: Layer, hint: str) -> None:
    """Skip each part that has a position off the globe, or beyond what a mission may hold."""
    points, owners = shapely.get_coordinates([feature.shape for feature in layer.features], return_index=True)
    is_plain = (np.abs(points) <= ((180, 90) if layer.in_degrees else MAX_COORDINATE)).all(axis=1)

    def checked(point: list[float]) -> tuple[float, float]:
        if not layer.in_degrees:
            return number(point[0], "x", -MAX_COORDINATE, MAX_COORDINATE), number(
                point[1], "y", -MAX_COORDINATE, MAX_COORDINATE
            )
        try:
            return on_globe(point[1], point[0])
        except InputError as error:
            raise InputError(f"{error}{hint}") from None

    lost = set()
    for index in np.unique(owners[~is_plain]).tolist():
        feature, parts = layer.features[index], []
        for part in feature.parts:
            with layer.skipping(feature.place):
                parts.append(
                    shapely.transform(part, lambda ring: np.array([checked(point) for point in ring.tolist()]))
                )
        feature.shape = joined(parts)
        lost |= set() if parts else {index}
    layer.features = [feature for index, feature in enumerate(layer.features) if index not in lost]
