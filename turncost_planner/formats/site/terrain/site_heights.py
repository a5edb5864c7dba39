"""The heights of one site from one set of tiles, with the errors and notes that the user needs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from turncost_planner.formats.site.terrain.doubts import impossible_heights, tile_doubts
from turncost_planner.formats.site.terrain.mosaic import PlacedTile, joined_tiles
from turncost_planner.formats.site.terrain.tiles import UNIT_NAMES, HeightTile
from turncost_planner.formats.site.terrain.window import SiteBox, needed_box, wanted_box
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import Notes, counted, listed


class SiteHeights:
    """Reads the window round the `places` from these tiles. Finer tiles come before coarser, then as they are listed.

    `box` is what was read, `cell_side` the longest side of a cell at the site, and `name` names the tiles used.
    """

    def __init__(self, tiles: Sequence[HeightTile], mission: Mission, places: NDArray[np.float64]):
        self._mission, self._places = mission, places
        every = [PlacedTile(tile, tile.placed_at(mission.origin)) for tile in tiles]
        needed = needed_box(mission, places)
        at_site = [placed for placed in every if placed.part_in(needed).size]
        if not any(placed.covers(np.vstack([places, needed.lattice()])).any() for placed in at_site):
            raise self._off_the_raster(every)
        self.box = wanted_box(mission, needed, min(self._cell_area(placed, needed) for placed in at_site))
        near = [placed for placed in every if placed.part_in(self.box).size]
        self._tiles = sorted(near, key=lambda placed: (placed not in at_site, self._fineness(placed, needed)))
        self.name = listed([placed.tile.path for placed in self._tiles], 3) if len(near) > 1 else str(near[0].tile.path)
        self.unit = self._tiles[0].tile.unit
        self.height_map = joined_tiles(self._tiles, self.box)
        self.cell_side = self._coarsest_cell(needed)
        self._check_known()

    def report(self, role: str, notes: Notes) -> None:
        """Say what was read as the `role`, which is terrain or surface, and what is doubtful about the files."""
        first, heights = self._tiles[0].tile, self.height_map.heights
        system = f"in {first.system.name:.60}" if first.system else "in the mission's metres, as it states no system"
        unit = f"read as {UNIT_NAMES[first.unit]}" + (", as it states no unit" if first.is_unit_assumed else "")
        low, high = np.nanmin(heights), np.nanmax(heights)
        notes.info.append(
            f"{self.name}: {role} {system}; {heights.shape[1]:,} by {heights.shape[0]:,} cells of "
            f"{self.height_map.resolution:.3g} m, from {low:,.1f} to {high:,.1f} m ({unit})"
        )
        notes.warnings += [f"{tile.path}: {doubt}" for tile, _ in self._tiles for doubt in tile_doubts(tile)]
        spots = [(spot.x, spot.y) for spot in self._mission.hotspots]
        corners = self._mission.goal_points[len(spots) :]
        for points, noun in ((spots, "hotspot"), (corners, "corner")):
            if points and (unknown := int(np.isnan(self.height_map.heights_at(points)).sum())):
                what = counted(unknown, noun) + (" of areas and lines" if noun == "corner" else "")
                notes.warnings.append(f"{self.name}: has no height at {what}; unknown ground is never flown over")

    @staticmethod
    def _cell_area(placed: PlacedTile, box: SiteBox) -> float:
        return float(placed.placing.cell_sides(box.middle).prod())

    def _fineness(self, placed: PlacedTile, box: SiteBox) -> int:
        """A rank that is the same for cells of about the same size, and lower for smaller ones."""
        return round(math.log2(self._cell_area(placed, box) / 1.1))

    def _coarsest_cell(self, needed: SiteBox) -> float:
        """The longest side of a cell that a place lies on, leaving out the tiles that finer ones cover there."""
        sides, left = list[float](), self._places
        for placed in self._tiles:
            is_covered = placed.covers(left)
            if is_covered.any() or not sides:
                sides.append(placed.placing.cell_sides(needed.middle).max())
            left = left[~is_covered]
            if not len(left):
                break
        return float(max(sides))

    def _check_known(self) -> None:
        tile, home = self._tiles[0].tile, self._mission.home
        cause = f"; {impossible_heights(tile)}. Is --terrain-unit needed?" if tile.impossible else ""
        if np.isnan(self.height_map.heights).all():
            raise InputError(f"{self.name}: has no data at the site{cause}")
        if home is not None and math.isnan(self.height_map.heights_at(home)[0]):
            is_on_raster = any(placed.covers(np.array([home]))[0] for placed in self._tiles)
            where = "on or beside a cell with no data" if is_on_raster else "off the raster"
            raise InputError(
                f"{self.name}: home ({home.x:.1f}, {home.y:.1f}) is {where}, and the flight's heights count from "
                f"the ground there: move home, or give a raster that covers it{cause}"
            )

    def _off_the_raster(self, tiles: Sequence[PlacedTile]) -> InputError:
        site = np.array(SiteBox.round(self._places).middle)

        def offset(placed: PlacedTile) -> NDArray[np.float64]:
            middle = placed.placing.to_metres(np.divide(placed.tile.whole.shape[::-1], 2) - 0.5)[0]
            return np.asarray(np.nan_to_num(middle - site, nan=math.inf, posinf=math.inf, neginf=math.inf))

        nearest = min(tiles, key=lambda placed: math.hypot(*offset(placed)))
        east, north = offset(nearest).tolist()
        message = "the site is off the raster" if len(tiles) == 1 else f"the site is off all {len(tiles)} tiles"
        if math.isfinite(away := math.hypot(east, north)):
            side = ("east" if east > 0 else "west") if abs(east) > abs(north) else ("north" if north > 0 else "south")
            message += f": the middle of this one lies {away / 1000:,.2f} km to the {side}"
        if nearest.tile.system is None:
            message += (
                ". It states no coordinate system, so it was taken to be in the mission's metres; --crs names one"
            )
        elif nearest.tile.uses_given_system:
            message += f". Is it really in {nearest.tile.system.name:.60}, as --crs says?"
        return InputError(f"{nearest.tile.path}: {message}")
