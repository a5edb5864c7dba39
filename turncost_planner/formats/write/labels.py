"""What summaries, pictures and exports say alike about a plan: names, sizes and times."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise

from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Mission, Zone
from turncost_planner.model.notes import counted, printable
from turncost_planner.model.result import Plan, Pose, Route
from turncost_planner.model.sortie_limits import has_sortie_limit

SKIP_REASONS = {"penalty": "not worth the detour", "range": "out of range", "unreachable": "unreachable"}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def route_noun(mission: Mission | None) -> str:
    if mission is None:
        return "route"
    if mission.problem == "cycle_cover":
        return "cycle"
    return "sortie" if has_sortie_limit(mission) else "route"


def route_name(index: int, plan: Plan, mission: Mission | None) -> str:
    return route_noun(mission) + (f" {index + 1}" if len(plan.routes) > 1 else "")


def hotspot_name(index: int, mission: Mission | None) -> str:
    name = mission.hotspots[index].id if mission else None
    return printable(name) if name else f"#{index}"


def shape_name(index: int, mission: Mission) -> str:
    name = mission.shapes[index].id
    return printable(name) if name else "{} #{}".format(*mission.shape_key(index))


def flow_text(mission: Mission) -> str | None:
    """The flow rate to calibrate the payload to, if the mission releases anything."""
    drone = Drone.of(mission)
    if not drone.payload.flow or not (mission.shapes or mission.largest_spot_dose):
        return None
    rate = f"{_three_figures(60 * drone.payload.flow)} L/min"
    if not drone.payload.load_a_metre:
        return rate
    return f"{rate}, for {mission.dose:g} L/ha with a swath of {mission.swath:g} m at {drone.speed:g} m/s"


def _three_figures(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:#.3g}".rstrip(".")


def treated_text(plan: Plan, mission: Mission) -> str:
    """How much of the areas and of the lines is swept, such as `1.20 ha of 3 areas (98.1%)`."""
    # Imported late, since the summary of a plan without areas needs no shapely.
    from turncost_planner.sweeping.coverage import shape_of
    from turncost_planner.sweeping.figures import size_of

    pairs = zip(mission.shapes, plan.swept, strict=True)
    return share_text((swept.kind, size_of(shape_of(item)), swept.share) for item, swept in pairs)


def share_text(shapes: Iterable[tuple[str, float, float]]) -> str:
    """As `treated_text`, from the kind, the size and the treated share of each area and line."""
    parts, shapes = [], list(shapes)
    for kind, text_of in (("area", _hectares_text), ("line", distance_text)):
        if sizes := [(size, share) for each, size, share in shapes if each == kind]:
            whole, swept = sum(size for size, _ in sizes), sum(size * share for size, share in sizes)
            parts.append(f"{text_of(swept)} of {counted(len(sizes), kind)} ({swept / whole:.1%})")
    return " and ".join(parts)


def size_text(kind: str, size: float) -> str:
    """The length of a `line`, or the size of an `area` in square metres or, from a tenth of one on, in hectares."""
    if kind == "line":
        return distance_text(round(size, 1) or size)
    return square_metres_text(size) if size < 1000 else _hectares_text(size)


def _hectares_text(square_metres: float) -> str:
    return f"{square_metres / 1e4:,.2f} ha" if square_metres >= 1000 else f"{square_metres / 1e4:.2g} ha"


def square_metres_text(square_metres: float) -> str:
    return f"{square_metres:,.0f} m²"


def has_spraying(plan: Plan, mission: Mission) -> bool:
    """Whether there is a swath or a dry zone to show."""
    return bool(plan.swept or mission.no_spray) or any(isinstance(polygon, Zone) for polygon in mission.obstacles)


def idle_length(*routes: Route) -> float:
    """The metres flown without treating."""
    legs = (leg for route in routes for leg in pairwise(route.poses))
    return sum(math.hypot(end.x - start.x, end.y - start.y) for start, end in legs if not start.treating)


def visits_of(route: Route) -> dict[int, Pose]:
    """The pose at each hotspot, in flying order. A cycle's first counts once."""
    return {pose.hotspot: pose for pose in route.poses if pose.hotspot is not None}


def offset_of(pose: Pose, mission: Mission) -> float:
    """The metres from a pose that visits a hotspot to the hotspot's centre."""
    assert pose.hotspot is not None
    spot = mission.hotspots[pose.hotspot]
    return math.hypot(pose.x - spot.x, pose.y - spot.y)


def visited(*routes: Route) -> set[int]:
    return {hotspot for route in routes for hotspot in visits_of(route)}


def distance_text(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.1f} km"
    return f"{metres:,.0f} m" if metres >= 100 else f"{metres:.3g} m"


def time_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60:,} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def cost_text(cost: float) -> str:
    return f"{cost:,.1f}" if cost >= 100 else f"{cost:.4g}"


def minutes_text(seconds: float) -> str:
    """A flight time in minutes, rounded up to a tenth, or from 100 minutes on to a whole one."""
    tenths = math.ceil(round(seconds / 6, 6))
    return f"{tenths / 10:.1f} min" if tenths < 1000 else f"{math.ceil(tenths / 10):,} min"


def route_figures(route: Route) -> list[str]:
    """A route's minutes and its load, as far as they are known."""
    minutes = [] if route.flight_time is None else [minutes_text(route.flight_time)]
    return minutes + ([] if route.load is None else [load_text(route.load)])


def wind_text(mission: Mission) -> str:
    """Such as `wind from W (272°), 3 m of drift`."""
    point = _COMPASS[round(mission.wind_from / 45) % 8]
    return f"wind from {point} ({round(mission.wind_from) % 360}°), {mission.drift:g} m of drift"


def load_text(load: float) -> str:
    """A load in litres, to a tenth or else to two digits. It is rounded up, since a tank is filled by it."""
    decimals = 1 if load >= 1 or load <= 0 else 1 - math.floor(math.log10(load))
    return f"{math.ceil(round(load * 10**decimals, 4)) / 10**decimals:,.{decimals}f} L"


def sentence(message: str) -> str:
    """A message with a capital and a full stop. A first word that may be a file's name or a flag is left as it is."""
    first = message.partition(" ")[0].removesuffix(":")
    text = message[0].upper() + message[1:] if first.isalpha() and first.islower() else message
    return text if text.endswith((".", "?")) else f"{text}."
