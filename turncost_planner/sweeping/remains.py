"""Parts what earlier swaths have left of an area or line into what is worth a pass, and slivers.

No drone flies its lanes exactly, so thin gaps open between its swaths. A pass over one treats mostly what has been
treated already, and so gives it a double dose.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from turncost_planner.sweeping import tuning
from turncost_planner.sweeping.figures import only, parts, size_of, union

# Metres by which a mask reaches beyond a piece, so that rounding leaves none of the piece outside.
_OVERLAP = 1e-4
_NOTHING = shapely.MultiPolygon()


class Remains(NamedTuple):
    """What is left of one shape: the part that is `wanted`, and the `slivers`, which lie within the polygons `mask`."""

    wanted: shapely.Geometry
    slivers: shapely.Geometry
    mask: shapely.Geometry

    @classmethod
    def whole(cls, left: shapely.Geometry) -> Remains:
        return cls(left, _NOTHING, _NOTHING)

    @classmethod
    def masked(cls, left: shapely.Geometry, mask: shapely.Geometry) -> Remains:
        dimensions = shapely.get_dimensions(left)
        return cls(only(left.difference(mask), dimensions), only(left.intersection(mask), dimensions), mask)


class Gaps:
    """The gaps in one shape of this `size`. `left` is what can still be treated of it, and `barred` what cannot."""

    def __init__(
        self, left: shapely.Geometry, barred: shapely.Geometry, treated: shapely.Geometry, size: float, swath: float
    ):
        self._left, self._swath = left, swath
        self._least_area = min(tuning.SCRAP * swath**2, tuning.SCRAP_SHARE * size)
        window = shapely.box(*(left.bounds + swath * np.array([-1, -1, 1, 1])))
        self._treated = only(treated.intersection(window), 2).simplify(tuning.SLIVER_PRECISION * swath)
        # A pass can hang over a bank, but not over what is barred.
        self._sides = union([self._treated, barred], 2) if barred.area else self._treated

    def _without_slivers(self) -> Remains:
        """All is wanted but the gaps that are well narrower than a swath, and scraps that are too small for a run."""
        remains = Remains.masked(self._left, self._narrower_than(tuning.SLIVER_WIDTHS[0]))
        pieces = np.array(parts(remains.wanted, 2), object)
        scraps = pieces[shapely.area(pieces) < self._least_area]
        scraps = scraps[shapely.dwithin(self._treated, scraps, tuning.SLIVER_WIDTHS[0] * self._swath)]
        return Remains.masked(self._left, union([remains.mask, *_masks(scraps)], 2)) if len(scraps) else remains

    def with_at_least(self, size: float, narrowest: float = 0.0) -> Remains:
        """All that is worth a pass, and as many of the widest slivers as it takes for this `size` to be wanted.

        Those that are less than `narrowest` swaths wide stay slivers in any case.
        """
        remains = self._without_slivers()
        for width in (*tuning.SLIVER_WIDTHS, 0.0):
            if (lacking := size - size_of(remains.wanted)) <= 0 or width < narrowest:
                break
            wider = remains.slivers.difference(self._narrower_than(width)) if width else remains.slivers
            pieces = sorted(parts(wider, shapely.get_dimensions(self._left)), key=size_of, reverse=True)
            if width:
                pieces = [piece for piece in pieces if size_of(piece) > (width * self._swath) ** 2 or not piece.area]
            count = int(np.searchsorted(np.cumsum([size_of(piece) for piece in pieces]), lacking)) + 1
            if pieces:
                mask = remains.mask.difference(union(_masks(pieces[:count]), 2))
                remains = Remains.masked(self._left, only(mask, 2))
        return remains

    def with_nothing_wanted(self) -> Remains:
        return Remains.masked(self._left, self._left.buffer(_OVERLAP, quad_segs=1))

    def _narrower_than(self, swaths: float) -> shapely.Geometry:
        """Polygons that hold what is left beside the treated ground, wherever that is so narrow."""
        half = swaths * self._swath / 2
        core = self._left.difference(self._sides.buffer(half, quad_segs=3))
        wide = core.buffer(half + 2 * tuning.SLIVER_PRECISION * self._swath, 2, join_style="mitre", mitre_limit=2.0)
        return only(self._treated.buffer(2 * half, quad_segs=2).difference(wide), 2)


def _masks(pieces: list[shapely.Geometry] | np.ndarray) -> np.ndarray:
    return np.asarray(shapely.buffer(pieces, _OVERLAP, quad_segs=1))
