"""Which features of a file are meant as obstacles, and which as areas and lines.

An export from OpenStreetMap holds everything in a box. A filter chooses among it; without one, the tags are our guide.
A feature with a role, such as a geofence zone or a survey, is never filtered.
"""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Callable, Sequence

from turncost_planner.formats.read.features import Feature, Layer
from turncost_planner.formats.site.kinds import (
    GROUND_KEYS,
    OSM_KINDS,
    STRUCTURE_KEYS,
    kind_of,
    tally_text,
    wires_and_masts,
)
from turncost_planner.formats.site.tags import Tags
from turncost_planner.model.errors import InputError
from turncost_planner.model.notes import counted, listed

_WOODS_AND_CLIFFS = [
    "natural=tree",
    "natural=tree_row",
    "natural=wood",
    "natural=cliff",
    "landuse=forest",
    "landuse=orchard",
]
_STANDING = Tags([*STRUCTURE_KEYS, "height", *_WOODS_AND_CLIFFS])
_GROUND = Tags(GROUND_KEYS)
_WATER = Tags(["natural=water", "natural=wetland", "waterway", "landuse=basin", "landuse=reservoir"])
# These come with a tag for water, but spray would land on a structure, or on the road above a culvert.
_NO_OPEN_WATER = Tags(["tunnel", "covered", "waterway=dam", "waterway=weir", "waterway=lock_gate", "waterway=boatyard"])


def filter_obstacles(layer: Layer, filters: Sequence[str]) -> None:
    """Keep the features that match a filter, and warn of the wires and masts that this leaves out."""
    before = layer.features
    _apply(layer, filters, "--obstacle-filter")
    if before and not layer.features:
        fault = _nothing_matches(before, filters, "--obstacle-filter")
        raise InputError(f"{layer.name}: {fault}. A --no-fly file is not filtered")
    kept = set(map(id, layer.features))
    if wires := wires_and_masts((feature for feature in before if id(feature) not in kept), _keys_of(filters)):
        # A layer's name is no property, so no filter brings its features back.
        tags = [kind for kind in wires if "=" in kind and not kind.startswith("in ")]
        cure = " ".join(f"--obstacle-filter {shlex.quote(tag)}" for tag in tags) or "--obstacles without the filter"
        layer.warnings.append(
            f"--obstacle-filter left out wires or masts, which the path may hit: {tally_text(wires)}; "
            f"to keep clear of them, give {cure}, and --line-width METRES"
        )


def filter_areas(layers: Sequence[Layer], filters: Sequence[str] | None) -> list[Layer]:
    """Keep the features that match a filter, or with no filter leave out what is tagged as other than water.

    Returns the layers that are still to be swept. A filter may empty some of them, but not all.
    """
    if not filters:
        for layer in layers:
            _keep_water(layer)
        return list(layers)
    before = [feature for layer in layers for feature in layer.features]
    for layer in layers:
        _apply(layer, filters, "--area-filter")
    if layers and not any(layer.features for layer in layers):
        names = listed([layer.name for layer in layers])
        raise InputError(f"{names}: {_nothing_matches(before, filters, '--area-filter')}")
    return [layer for layer in layers if layer.features]


def _apply(layer: Layer, filters: Sequence[str], flag: str) -> None:
    wanted, keys = Tags(filters), _keys_of(filters)
    if left_out := _leave_out(layer, lambda feature: None if wanted.match(feature) else kind_of(feature, keys)):
        layer.warnings.append(f"{flag} left out {left_out}")


def _keys_of(filters: Sequence[str]) -> Tags:
    return Tags([tag.partition("=")[0] for tag in filters])


def _leave_out(layer: Layer, unwanted_kind: Callable[[Feature], str | None]) -> str | None:
    """Remove each feature for which `unwanted_kind` names a kind. Returns those counted by kind, for a message."""
    count = sum(feature.role is None for feature in layer.features)
    kinds = [unwanted_kind(feature) if feature.role is None else None for feature in layer.features]
    layer.features = [feature for feature, kind in zip(layer.features, kinds, strict=True) if kind is None]
    left_out = Counter(filter(None, kinds))
    return f"{left_out.total():,} of {counted(count, 'feature')}: {tally_text(left_out)}" if left_out else None


def _nothing_matches(features: Sequence[Feature], filters: Sequence[str], flag: str) -> str:
    keys = listed(list(dict.fromkeys(name for feature in features for name in feature.properties)), 20) or "none"
    return f"no feature has {' or '.join(filters)}, which {flag} asks for; its properties are {keys}"


def _keep_water(layer: Layer) -> None:
    """In a file that has tags for water, leave out what is tagged as something else. What has no such tags stays."""
    if not any(map(_WATER.match, layer.features)):
        if kinds := Counter(filter(None, map(OSM_KINDS.kind_of, layer.features))):
            found = f"nothing is tagged as water, so all is swept, even {tally_text(kinds)}"
            layer.warnings.append(f"{found}; --area-filter KEY=VALUE chooses what to sweep")
        return
    left_out = _leave_out(
        layer, lambda feature: (_NO_OPEN_WATER if _WATER.match(feature) else OSM_KINDS).kind_of(feature)
    )
    if not layer.features:
        raise InputError(f"{layer.name}: holds no open water, but {left_out}; --area-filter chooses what to sweep")
    if left_out:
        layer.warnings.append(f"only open water is swept, which leaves out {left_out}; --area-filter chooses otherwise")


def warn_of_ground(layer: Layer) -> None:
    """Warn of features that are tagged as lying flat on the ground, since they become obstacles too."""
    features = [feature for feature in layer.features if feature.role is None]
    if keys := [key for feature in features if not _STANDING.match(feature) and (key := _GROUND.match(feature))]:
        found = dict.fromkeys(filter(None, map(_STANDING.match, features))) or ["building"]
        cure = " ".join(f"--obstacle-filter {tag}" for tag in found)
        kinds = (
            f"{len(keys):,} of {counted(len(features), 'feature')} are not structures, but {listed(sorted(set(keys)))}"
        )
        layer.warnings.append(f"{kinds}; {cure} leaves them out")
