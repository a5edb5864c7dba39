"""Giving a mission its terrain and surface from raster files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turncost_planner.formats.options import CRS_UNUSED
from turncost_planner.formats.parsing.gdal_raster import RasterProcess
from turncost_planner.formats.site.terrain.files import raster_files
from turncost_planner.formats.site.terrain.window import SiteBox, needed_box, places_of_site
from turncost_planner.model.altitudes import Altitudes
from turncost_planner.model.errors import InputError
from turncost_planner.model.height_map import HeightMap
from turncost_planner.model.mission import Mission, Origin
from turncost_planner.model.notes import Notes, located

if TYPE_CHECKING:
    from turncost_planner.formats.site.terrain.tiles import HeightTile


class _LastWindow(NamedTuple):
    """The heights that were read last, and what they are good for."""

    terrain: HeightMap
    surface: HeightMap | None
    origin: Origin | None
    box: SiteBox


class HeightReader:
    """Reads from these files the window that a mission needs. Each name is a raster, or a folder of them.

    `unit` overrides the unit of all their heights, and `crs` is the coordinate system of those that state none.
    `is_crs_unused` is set if no field file needed the `crs`. Reading then warns, unless a raster needs it.
    """

    def __init__(
        self, terrain: Sequence[Path], surface: Sequence[Path] = (), unit: str | None = None, crs: str | None = None
    ):
        if not terrain:
            raise InputError("a surface needs a terrain, from which the altitude counts")
        self.terrain, self.surface, self.unit, self.crs = tuple(terrain), tuple(surface), unit, crs
        self.is_crs_unused = False
        self._last: _LastWindow | None = None

    def check(self) -> None:
        """Refuse files that are no rasters of heights, before any place is known."""
        with self._opened():
            pass

    def with_heights(self, mission: Mission, notes: Notes, places: Sequence[Sequence[float]] = ()) -> Mission:
        """The mission with a terrain and a surface that reach round its own places, and round these (x, y) too.

        The files are read again only if the places have left the window that was read last.
        """
        every_place = places_of_site(mission, places)
        needed, last = needed_box(mission, every_place), self._last
        if last is None or last.origin != mission.origin or needed.within(last.box) != needed:
            last = self._last = self._read(mission, every_place, notes)
        return replace(mission, terrain=last.terrain, surface=last.surface)

    def _read(self, mission: Mission, places: NDArray[np.float64], notes: Notes) -> _LastWindow:
        with self._opened() as (terrain_tiles, surface_tiles):
            from turncost_planner.formats.site.terrain import doubts
            from turncost_planner.formats.site.terrain.site_heights import SiteHeights

            ground = SiteHeights(terrain_tiles, mission, places)
            tops = SiteHeights(surface_tiles, mission, places) if surface_tiles else None
        if self.is_crs_unused and not any(tile.uses_given_system for tile in (*terrain_tiles, *surface_tiles)):
            notes.warnings.append(CRS_UNUSED)
        ground.report("terrain", notes)
        lowest = Altitudes.of(replace(mission, terrain=ground.height_map, surface=None)).lowest
        warnings = doubts.ground_doubts(ground.height_map, ground.unit) + doubts.coarseness(ground.cell_side, lowest)
        notes.warnings += [f"{ground.name}: {warning}" for warning in warnings]
        if tops is None:
            return _LastWindow(ground.height_map, None, mission.origin, ground.box)
        tops.report("surface", notes)
        with located(tops.name):
            warnings = doubts.surface_doubts(tops.height_map, ground.height_map)
        warnings += doubts.coarseness(tops.cell_side, lowest)
        notes.warnings += [f"{tops.name}: {warning}" for warning in warnings]
        return _LastWindow(ground.height_map, tops.height_map, mission.origin, tops.box.within(ground.box))

    @contextmanager
    def _opened(self) -> Iterator[tuple[list[HeightTile], list[HeightTile]]]:
        """The tiles of the terrain and those of the surface, which can be read until the block ends."""
        files = raster_files(self.terrain), raster_files(self.surface)
        with located(self.terrain[0]):
            process = RasterProcess()
        with process as gdal:
            # Imported here so that pyproj loads while the other process loads GDAL.
            from turncost_planner.formats.site.coordinate_systems import parse_crs
            from turncost_planner.formats.site.terrain.tiles import HeightTile

            with located("crs"):
                system = parse_crs(self.crs) if self.crs else None
            terrain, surface = ([HeightTile(file, gdal, self.unit, system) for file in group] for group in files)
            yield terrain, surface
