"""The outlines of the symbols that mark places. Each is about 1 across, and points along x."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import NDArray


def _spiked(count: int, first_angle: float, radii: tuple[float, ...], turns: tuple[float, ...]) -> list[complex]:
    """A figure of `count` equal arms. Each arm has corners at these radii, and at these angles from its middle."""
    arms = (first_angle + math.tau * arm / count for arm in range(count))
    return [cmath.rect(radius, angle + turn) for angle in arms for radius, turn in zip(radii, turns, strict=True)]


_CORNERS = {
    "dot": _spiked(24, 0, (0.5,), (0,)),
    "star": _spiked(5, math.pi / 2, (0.55, 0.23), (0, math.pi / 5)),
    "cross": _spiked(4, math.pi / 4, (0.56, 0.56, 0.22), (-0.29, 0.29, math.pi / 4)),
    "dart": [0.5, -0.375 + 0.325j, -0.175, -0.375 - 0.325j],
    # There and back, so that it is an open chevron although it is closed.
    "arrow": [-0.4 + 0.45j, 0.4, -0.4 - 0.45j, 0.4],
}


def symbol_outline(symbol: str) -> NDArray[np.float64]:
    """The corners of a closed outline. The first is not repeated."""
    corners = np.array(_CORNERS[symbol], complex)
    return np.column_stack([corners.real, corners.imag])
