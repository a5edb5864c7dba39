"""What a plan leaves out of the hotspots, areas and lines: what that costs, and how users are told."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from turncost_planner.model.mission import Hotspot, Mission
from turncost_planner.model.notes import listed
from turncost_planner.model.result import Skipped, Swept
from turncost_planner.model.sortie_limits import has_sortie_limit

_MOST_NAMED = 8
_SHARE_WORTH_SAYING = 0.001


def skip_penalty(mission: Mission, skipped: Sequence[Skipped]) -> float:
    return sum((mission.hotspots[skip.hotspot].penalty or 0.0 for skip in skipped), 0.0)


def skip_warnings(hotspots: Sequence[Hotspot], skipped: Sequence[Skipped], tank: float | None = None) -> list[str]:
    """One warning for each reason, except that a penalty was cheaper. The reason `range` stands for the `tank` too."""
    causes = {"unreachable": "cannot be reached", "range": f"cannot be flown {_within_limits(tank)}"}
    by_cause = {cause: [skip.hotspot for skip in skipped if skip.reason == reason] for reason, cause in causes.items()}
    return [f"{name_hotspots(hotspots, indices)} {cause}" for cause, indices in by_cause.items() if indices]


def shape_warnings(mission: Mission, swept: Sequence[Swept], short: Sequence[int]) -> list[str]:
    """One warning for each cause that leaves a part untreated. The `short` shapes lack their coverage."""

    def named(shares: Iterable[tuple[int, float]]) -> str:
        return listed([f"{share:.1%} of {name_shape(mission, index)}" for index, share in shares], _MOST_NAMED)

    warnings = []
    hidden = [(index, 1 - shape.reachable - shape.dry) for index, shape in enumerate(swept)]
    if names := named(pair for pair in hidden if pair[1] > _SHARE_WORTH_SAYING):
        warnings.append(f"{names} cannot be reached")
    if names := named((index, shape.dry) for index, shape in enumerate(swept) if shape.dry > _SHARE_WORTH_SAYING):
        warnings.append(f"{names} is left untreated, to keep a dry zone dry")
    if names := named((index, swept[index].share) for index in short):
        cause = _within_limits(mission.tank) if has_sortie_limit(mission) else "between the obstacles"
        warnings.append(f"only {names} could be swept {cause}")
    return warnings


def _within_limits(tank: float | None) -> str:
    return "within the range" if tank is None else "within the tank and the range"


def name_shape(mission: Mission, index: int) -> str:
    name = mission.shapes[index].id
    return "{} {}".format(*mission.shape_key(index)) + (f" ({name!r:.30})" if name else "")


def name_hotspots(hotspots: Sequence[Hotspot], indices: Sequence[int]) -> str:
    shown = indices[:_MOST_NAMED]
    names = [f"{index} ({hotspots[index].id!r:.40})" if hotspots[index].id else str(index) for index in shown]
    more = f" and {len(indices) - len(names)} more" if len(indices) > len(names) else ""
    return f"{'hotspots' if len(indices) > 1 else 'hotspot'} {', '.join(names)}{more}"
