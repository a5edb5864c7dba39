"""Which features of a file are meant as obstacles."""

from __future__ import annotations

from collections.abc import Sequence

from turncost_planner.formats.parsing.numerals import is_blank
from turncost_planner.formats.read.features import Feature, Layer, plain_name
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted, listed

# OpenStreetMap's keys and tags for what stands above the ground, and its keys for what only covers it.
_STANDING_KEYS = ("building", "building:part", "man_made", "power", "barrier", "aerialway", "bridge", "height")
_STANDING_TAGS = (
    "natural=tree",
    "natural=tree_row",
    "natural=wood",
    "natural=cliff",
    "landuse=forest",
    "landuse=orchard",
)
_GROUND_KEYS = ("landuse", "natural", "leisure", "amenity", "highway", "waterway", "railway", "boundary", "place")


def apply_filter(layer: Layer, filters: Sequence[str] | None) -> None:
    """Keep the features that match a filter, and every geofence zone. With no filter, warn of those that lie flat."""
    drawn = [feature for feature in layer.features if feature.role is None]
    if not filters:
        _warn_of_ground(layer, drawn)
        return
    wanted = _Tags(filters)
    layer.features = [feature for feature in layer.features if feature.role or wanted.match(feature)]
    kept = sum(feature.role is None for feature in layer.features)
    if drawn and not layer.features:
        keys = listed(list(dict.fromkeys(name for feature in drawn for name in feature.properties)), 20) or "none"
        raise InputError(
            f"{layer.name}: no feature has {' or '.join(filters)}, which --obstacle-filter asks for; its properties "
            f"are {keys}. A --no-fly file is not filtered"
        )
    if kept < len(drawn):
        layer.warnings.append(f"--obstacle-filter left out {len(drawn) - kept:,} of {counted(len(drawn), 'feature')}")


class _Tags:
    """Tags written as KEY or KEY=VALUE. A bare key matches any value but a denial."""

    def __init__(self, tags: Sequence[str]):
        pairs = {tag: tag.partition("=")[::2] for tag in tags}
        self._wanted = {(plain_name(key), value.strip().casefold()): tag for tag, (key, value) in pairs.items()}
        self._keys = {key for key, _ in self._wanted}

    def match(self, feature: Feature) -> str | None:
        """The first tag that the feature has, as it was written."""
        for name, value in feature.properties.items():
            if (key := plain_name(name)) in self._keys:
                text = (f"{value:g}" if isinstance(value, float) else str(value)).strip().casefold()
                is_there = not is_blank(value) and text not in ("no", "false")
                if tag := (is_there and self._wanted.get((key, ""))) or (text and self._wanted.get((key, text))):
                    return tag
        return None


def _warn_of_ground(layer: Layer, features: list[Feature]) -> None:
    standing, ground = _Tags((*_STANDING_KEYS, *_STANDING_TAGS)), _Tags(_GROUND_KEYS)
    if keys := [key for feature in features if not standing.match(feature) and (key := ground.match(feature))]:
        found = dict.fromkeys(filter(None, map(standing.match, features))) or ["building"]
        cure = " ".join(f"--obstacle-filter {tag}" for tag in found)
        kinds = (
            f"{len(keys):,} of {counted(len(features), 'feature')} are not structures, but {listed(sorted(set(keys)))}"
        )
        layer.warnings.append(f"{kinds}; {cure} leaves them out")
