"""Angle arithmetic for kernels."""

import math

from turncost_planner.kernels.compiling import inlined


@inlined
def wrapped(angle: float) -> float:
    """The same direction within [−π, π]."""
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@inlined
def apart(first: float, second: float) -> float:
    """The angle between two directions that are both within [−π, π]."""
    difference = abs(first - second)
    return min(difference, math.tau - difference)


@inlined
def opposite(angle: float) -> float:
    return angle - math.copysign(math.pi, angle)


@inlined
def bearing(east: float, north: float) -> float:
    """atan2 to within 2e-8, several times faster (Abramowitz and Stegun, 4.4.49)."""
    x, y = abs(east), abs(north)
    ratio = min(x, y) / max(x, y, 1e-300)
    square = ratio * ratio
    fourth = square * square
    low = 1.0 - 0.3333314528 * square + fourth * (0.1999355085 - 0.1420889944 * square)
    high = (
        0.1065626393 - 0.0752896400 * square + fourth * (0.0429096138 - 0.0161657367 * square + 0.0028662257 * fourth)
    )
    angle = ratio * (low + fourth * fourth * high)
    angle = math.pi / 2 - angle if y > x else angle
    angle = math.pi - angle if east < 0 else angle
    return math.copysign(angle, north)
