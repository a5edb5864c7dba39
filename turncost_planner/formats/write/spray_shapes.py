"""The shapes that pictures and map layers show of the spraying: zones that stay dry, and what is left untreated.

Importing this loads numba, so its users wait until a mission has something of the kind.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import shapely

from turncost_planner.model.mission import Mission, NoSpray
from turncost_planner.model.result import Swept
from turncost_planner.sweeping.coverage import unreachable_shape
from turncost_planner.sweeping.dry_zones import DryZones
from turncost_planner.sweeping.figures import ROUNDNESS

# Metres. Two outlines of one edge may differ by this much, and the sliver between them is not shown.
_SLIVER = 0.01


class NoSprayShapes(NamedTuple):
    """A no-spray zone, what it encloses, and that together with its buffer."""

    zone: NoSpray
    inside: shapely.Geometry
    with_buffer: shapely.Geometry


def no_spray_shapes(mission: Mission) -> list[NoSprayShapes]:
    # The no-fly zones come after these among the outlines.
    pairs = zip(mission.no_spray, DryZones(mission).outlines, strict=False)
    return [NoSprayShapes(zone, inside, inside.buffer(zone.buffer, quad_segs=ROUNDNESS)) for zone, inside in pairs]


def untreatable(swept: Swept) -> tuple[shapely.Geometry, shapely.Geometry]:
    """What cannot be treated of an area or line, by cause: what the drone cannot reach, and what is kept dry."""
    whole, dry = unreachable_shape(swept), unreachable_shape(replace(swept, unreachable=swept.dry_outlines))
    if dry.is_empty:
        return whole, dry
    solid = dry.buffer(-_SLIVER).buffer(_SLIVER, join_style="mitre") if swept.kind == "area" else dry
    return whole.difference(dry.buffer(_SLIVER)), solid
