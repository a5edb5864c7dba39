"""Hotspots in shapes that are hard on a lower bound, since they are far from an even field."""

import math
from collections.abc import Callable

import numpy as np

from turncost_planner import Hotspot, Mission, Point

Places = Callable[[int, np.random.Generator], np.ndarray]
# Metres between neighbours along a ditch, a road or a bank.
SPACING = 3.0


def winding(n: int, random: np.random.Generator) -> np.ndarray:
    """Evenly along a ditch that meanders."""
    along = SPACING * np.arange(n)
    course = sum(random.uniform(0.3, 0.8) * np.sin(along / bend + random.uniform(0, math.tau)) for bend in (25, 60))
    return SPACING * np.cumsum(np.column_stack([np.cos(course), np.sin(course)]), axis=0)


def jittery(n: int, random: np.random.Generator) -> np.ndarray:
    """The same ditch, as a GPS that is good to a metre records it."""
    return winding(n, random) + random.normal(0, 1, (n, 2))


def straight(n: int, random: np.random.Generator) -> np.ndarray:
    """Drains at uneven distances along a straight road."""
    course = random.uniform(0, math.pi)
    return np.outer(np.cumsum(random.uniform(1, 2 * SPACING, n)), [math.cos(course), math.sin(course)])


def branches(n: int, random: np.random.Generator) -> np.ndarray:
    """Four ditches that meet."""
    arms = (jittery(n // 4, random) @ [1, 1j] * 1j**arm for arm in range(4))
    return np.concatenate(list(arms)).view(float).reshape(-1, 2)


def rings(n: int, random: np.random.Generator) -> np.ndarray:
    """Round the banks of three ponds."""
    radius, pond = SPACING * n / 3 / math.tau, np.arange(n) % 3
    middles = 3 * np.exp(1j * random.uniform(0, 1, 3) + 2j * np.arange(3))
    places = radius * (np.exp(1j * math.tau * np.arange(n) / n) + middles[pond])
    return places.view(float).reshape(-1, 2) + random.normal(0, 0.5, (n, 2))


def grid(n: int, random: np.random.Generator) -> np.ndarray:
    """A turned lattice with 10 m between its points, on which many tours cost the same."""
    rows, columns = np.divmod(np.arange(n), round(math.sqrt(n)))
    return (10 * (rows + 1j * columns) * np.exp(1j * random.uniform(0, math.pi))).view(float).reshape(-1, 2)


def far_clusters(n: int, random: np.random.Generator) -> np.ndarray:
    """Clusters of 30 on 9 km², each with a spread of 20 m."""
    count = max(n // 30, 1)
    return random.uniform(0, 3000, (count, 2))[np.arange(n) % count] + random.normal(0, 20, (n, 2))


def nested_clusters(n: int, random: np.random.Generator) -> np.ndarray:
    """Yards with six hotspots each, in five villages."""
    yards = random.uniform(0, 2000, (5, 2))[np.arange(n // 6) % 5] + random.normal(0, 80, (n // 6, 2))
    return yards[np.arange(n) % len(yards)] + random.normal(0, 4, (n, 2))


def duplicates(n: int, random: np.random.Generator) -> np.ndarray:
    """A field whose traps are each listed about three times, at the same place or up to a metre off."""
    traps = random.uniform(0, math.sqrt(200 * n / 3), (n // 3, 2))
    return traps[random.integers(len(traps), size=n)] + random.integers(2, size=(n, 1)) * random.normal(0, 0.5, (n, 2))


SHAPES: dict[str, Places] = {
    shape.__name__: shape
    for shape in (winding, jittery, straight, branches, rings, grid, far_clusters, nested_clusters, duplicates)
}


def shaped(name: str, n: int, seed: int, has_home: bool) -> Mission:
    """A mission at the default settings. Its home, if it has one, lies anywhere in the box round its hotspots."""
    random = np.random.default_rng(seed)
    places = SHAPES[name](n, random)
    home = Point(*random.uniform(places.min(axis=0) - 10, places.max(axis=0) + 10).tolist()) if has_home else None
    return Mission([Hotspot(x, y) for x, y in places.tolist()], home=home)
