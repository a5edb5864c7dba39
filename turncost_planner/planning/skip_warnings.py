"""Telling users which hotspots, and how much of each area and line, are left out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.notes import listed
from turncost_planner.model.result import Skipped

_CAUSES = {"unreachable": "cannot be reached", "range": "cannot be flown within the range"}
_MOST_NAMED = 8
_SHARE_WORTH_SAYING = 0.001


def skip_warnings(hotspots: Sequence[Hotspot], skipped: Sequence[Skipped]) -> list[str]:
    """One warning for each reason, except that a penalty was cheaper."""
    by_cause = {cause: [skip.hotspot for skip in skipped if skip.reason == reason] for reason, cause in _CAUSES.items()}
    return [f"{name_hotspots(hotspots, indices)} {cause}" for cause, indices in by_cause.items() if indices]


def shape_warnings(mission: Mission, reachable: Iterable[float], short: Iterable[float]) -> list[str]:
    """`short` is the share swept of each shape that lacks its coverage, and 1 for the others."""
    hidden = [
        f"{1 - share:.1%} of {name_shape(mission, index)}"
        for index, share in enumerate(reachable)
        if share < 1 - _SHARE_WORTH_SAYING
    ]
    swept = [f"{share:.1%} of {name_shape(mission, index)}" for index, share in enumerate(short) if share < 1]
    cause = "within the range" if mission.route_limit else "between the obstacles"
    warnings = [f"{listed(hidden, _MOST_NAMED)} cannot be reached"] if hidden else []
    return warnings + ([f"only {listed(swept, _MOST_NAMED)} could be swept {cause}"] if swept else [])


def name_shape(mission: Mission, index: int) -> str:
    name = mission.shapes[index].id
    return "{} {}".format(*mission.shape_key(index)) + (f" ({name!r:.30})" if name else "")


def name_hotspots(hotspots: Sequence[Hotspot], indices: Sequence[int]) -> str:
    shown = indices[:_MOST_NAMED]
    names = [f"{index} ({hotspots[index].id!r:.40})" if hotspots[index].id else str(index) for index in shown]
    more = f" and {len(indices) - len(names)} more" if len(indices) > len(names) else ""
    return f"hotspot{'s' * (len(indices) > 1)} {', '.join(names)}{more}"
