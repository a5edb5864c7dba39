"""What a plan leaves untreated, and why."""

from __future__ import annotations

from typing import NamedTuple

from turncost_planner.formats.write.labels import hotspot_name, shape_name, size_text
from turncost_planner.formats.write.route_work import dry_visits
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted, listed
from turncost_planner.model.result import Plan
from turncost_planner.model.sortie_limits import has_sortie_limit
from turncost_planner.sweeping.coverage import shape_of
from turncost_planner.sweeping.figures import size_of

_MOST_NAMED = 100
# A smaller share of an area or line is rounding.
_SHARE_WORTH_SAYING = 0.001


class Untreated(NamedTuple):
    """All that is left for one `reason`. `what` names it, and `why` explains the reason."""

    reason: str
    what: list[str]
    why: str


def left_untreated(plan: Plan, mission: Mission) -> list[Untreated]:
    names: dict[str, list[str]] = {}
    edges: dict[str, list[float]] = {}
    for index, swept in enumerate(plan.swept):
        for reason, share in _shares_left(index, plan, mission):
            if share <= _SHARE_WORTH_SAYING:
                continue
            size = share * size_of(shape_of(mission.shapes[index]))
            if reason == "edges":
                edges.setdefault(swept.kind, []).append(size)
            else:
                line = f"{shape_name(index, mission)}: {size_text(swept.kind, size)} ({share:.1%})"
                names.setdefault(reason, []).append(line)
    # Nearly every shape has such edges, and naming each would bury the rest.
    names["edges"] = [f"{size_text(kind, sum(sizes))} of {counted(len(sizes), kind)}" for kind, sizes in edges.items()]
    hotspots = {"dry": sorted(dry_visits(plan, mission))}
    for skip in plan.skipped:
        hotspots.setdefault(skip.reason, []).append(skip.hotspot)
    left = []
    for reason, (heading, why) in _reasons(mission).items():
        parts = _some(names.get(reason, []))
        if indices := hotspots.get(reason):
            named = listed([hotspot_name(index, mission) for index in indices], _MOST_NAMED)
            parts.append(f"{counted(len(indices), 'hotspot')}: {named}")
        if parts:
            left.append(Untreated(heading, parts, why))
    return left


def _some(lines: list[str]) -> list[str]:
    return lines[:_MOST_NAMED] + ([f"and {len(lines) - _MOST_NAMED:,} more"] if len(lines) > _MOST_NAMED else [])


def _shares_left(index: int, plan: Plan, mission: Mission) -> list[tuple[str, float]]:
    """The share of an area or line that is left for each reason. They add up to all that is left."""
    swept = plan.swept[index]
    dry = min(swept.dry, 1 - swept.share)
    unreachable = max(min(1 - swept.reachable, 1 - swept.share) - dry, 0.0)
    if swept.share >= mission.coverage * swept.reachable - _SHARE_WORTH_SAYING:
        reason = "edges"
    elif mission.shapes[index].penalty is not None:
        reason = "penalty"
    else:
        reason = "range" if has_sortie_limit(mission) else "no room"
    return [("dry", dry), ("unreachable", unreachable), (reason, 1 - swept.share - dry - unreachable)]


def _reasons(mission: Mission) -> dict[str, tuple[str, str]]:
    """The heading and the explanation of each reason, the gravest first."""
    tall = " or of something tall" if mission.surface else ""
    unknown = ", or the height of the ground is unknown" if mission.terrain else ""
    limits = "the battery" if mission.tank is None else "the battery and the tank"
    too_far = f", or is too much for {limits}" if has_sortie_limit(mission) else ""
    in_wind = ", allowing for gusts" if mission.drift else ""
    return {
        "unreachable": (
            "Cannot be reached",
            f"No safe way leads there: it is shut in, outside the fence, or within {mission.clearance:g} m of an "
            f"obstacle{tall}{unknown}. Treat it from the ground.",
        ),
        "range": ("Out of range", f"It is too much for {limits}, in the sorties that are allowed."),
        "no room": ("No room", "The passes that it needs do not fit between the obstacles."),
        "dry": ("Kept dry", f"Spray there could reach a no-spray or no-fly zone{in_wind}, so the payload stays off."),
        "penalty": ("Not worth the flight", f"The flight would cost more than its penalty{too_far}."),
        "edges": (
            "Edges and corners",
            f"The plan was asked to cover {100 * mission.coverage:.4g}% of what it can reach.",
        ),
    }
