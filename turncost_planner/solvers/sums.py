"""Sums over long arrays that stay on the caller's thread."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def inner(one: ArrayLike, other: ArrayLike) -> float:
    """The sum of the products.

    On 10,000 numbers or more, `one @ other` wakes OpenBLAS's threads. They then spin for a tenth of a second, on the
    cores that the search or other programs need.
    """
    return float(np.multiply(one, other).sum())
