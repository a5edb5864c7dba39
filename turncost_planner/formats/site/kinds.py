"""What kind of thing a feature is, for saying what has been left out."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from turncost_planner.formats.read.features import Feature
from turncost_planner.formats.site.tags import Tags
from turncost_planner.model.notes import listed

# OpenStreetMap's keys for what stands above the ground, and for what only covers it.
STRUCTURE_KEYS = ["building", "building:part", "man_made", "power", "barrier", "aerialway", "bridge"]
GROUND_KEYS = ["landuse", "natural", "leisure", "amenity", "highway", "waterway", "railway", "boundary", "place"]
# The keys by which OpenStreetMap says what kind of thing a feature is.
OSM_KINDS = Tags(
    [
        *GROUND_KEYS,
        *STRUCTURE_KEYS,
        *("aeroway", "area:highway", "admin_level", "craft", "emergency", "geological", "golf", "healthcare"),
        *("historic", "indoor", "landcover", "military", "office", "piste:type", "playground", "public_transport"),
        *("route", "shop", "sport", "telecom", "tourism"),
    ]
)
# The columns in which other files say it.
_GIS_KINDS = Tags(["type", "kind", "class", "fclass", "category", "feature", "feature_type", "ftype", "layer"])
_WIRES_AND_MASTS = Tags(
    [
        *(f"power={kind}" for kind in ("line", "minor_line", "cable", "tower", "pole", "portal", "catenary_mast")),
        *(f"man_made={kind}" for kind in ("mast", "tower", "communications_tower", "antenna", "utility_pole")),
        *(f"man_made={kind}" for kind in ("chimney", "crane", "flagpole", "lighthouse", "water_tower", "windmill")),
        *("aerialway", "telecom=line", "telecom=pole", "communication=line", "highway=street_lamp"),
        *("electrified=contact_line", "generator:source=wind"),
    ]
)
_BURIED = Tags(["location=underground", "location=underwater", "location=indoor", "tunnel"])
_WIRE_WORDS = re.compile(
    r"(?<![a-z])(?:wire|cable|overhead|(?:power|transmission)[ _-]?line|pylon|mast|pole|tower|antenna|turbine|crane)s?"
    r"(?![a-z])"
)
_MOST_KINDS_SHOWN = 10


def kind_of(feature: Feature, asked: Tags) -> str:
    """The feature's kind, such as `power=line`: by its tags, the keys that a filter `asked` about, or its layer."""
    stated = OSM_KINDS.kind_of(feature) or asked.kind_of(feature) or _GIS_KINDS.kind_of(feature)
    return stated or (f"in {feature.groups[-1]!r}" if feature.groups else "of no stated kind")


def wires_and_masts(features: Iterable[Feature], asked: Tags) -> Counter[str]:
    """Count by kind the features that are thin and high, which neither a pilot nor a drone's sensors see in time."""
    found = Counter[str]()
    for feature in features:
        kind = _WIRES_AND_MASTS.kind_of(feature)
        if kind is None and OSM_KINDS.match(feature) is None:
            said = (kind_of(feature, asked), _GIS_KINDS.kind_of(feature), *(f"in {name!r}" for name in feature.groups))
            kind = next((text for text in said if text and _WIRE_WORDS.search(text.casefold())), None)
        if kind is not None and not _BURIED.match(feature):
            found[kind] += 1
    return found


def tally_text(kinds: Counter[str]) -> str:
    return listed([f"{count:,} {kind}" for kind, count in kinds.most_common()], _MOST_KINDS_SHOWN)
