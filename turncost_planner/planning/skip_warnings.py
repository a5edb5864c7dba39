"""Telling users which hotspots are left out."""

from __future__ import annotations

from collections.abc import Sequence

from turncost_planner.model.mission import Hotspot
from turncost_planner.model.result import Skipped

_CAUSES = {"unreachable": "cannot be reached", "range": "cannot be flown within the range"}
_MOST_NAMED = 8


def skip_warnings(hotspots: Sequence[Hotspot], skipped: Sequence[Skipped]) -> list[str]:
    """One warning for each reason, except that a penalty was cheaper."""
    by_cause = {cause: [skip.hotspot for skip in skipped if skip.reason == reason] for reason, cause in _CAUSES.items()}
    return [f"{name_hotspots(hotspots, indices)} {cause}" for cause, indices in by_cause.items() if indices]


def name_hotspots(hotspots: Sequence[Hotspot], indices: Sequence[int]) -> str:
    shown = indices[:_MOST_NAMED]
    names = [f"{index} ({hotspots[index].id!r:.40})" if hotspots[index].id else str(index) for index in shown]
    more = f" and {len(indices) - len(names)} more" if len(indices) > len(names) else ""
    return f"hotspot{'s' * (len(indices) > 1)} {', '.join(names)}{more}"
