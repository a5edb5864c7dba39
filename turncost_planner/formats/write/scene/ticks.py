"""Round numbers for contours, scale bars and axes."""

from __future__ import annotations

import math


def round_step(least: float) -> float:
    """The smallest 1, 2 or 5 times a power of ten that is at least this much."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))
