"""The missions that are measured. An instance is a small dict, so that it can stand in a result file."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.affinity

import turncost_planner
from benchmarks.large_sites import SITES
from benchmarks.shapes import shaped
from turncost_planner import Hotspot, Mission, Point, Polygon

SHARED = Path(__file__).resolve().parents[2] / "shared"
Instance = dict[str, Any]
# The distance cost at which turning and flying weigh about the same, by the number of hotspots.
MIXED_KAPPA = {200: 23.5, 1000: 47.0}


def uniform(n: int, seed: int, kappa: float = 0, omega: int = 2, **more: Any) -> Instance:
    """Points in the unit square at τ = 1. `more` is `penalties`, `obstacles`, `sorties` or a mission setting."""
    return {"n": n, "seed": seed, "distance_cost": float(kappa), "orientations": omega, **more}


def mixed_kappa(n: int) -> float:
    return MIXED_KAPPA.get(n, round(1.6 * math.sqrt(n), 1))


def shared_file(path: str, **settings: Any) -> Instance:
    """A mission file, a TSPLIB file of hotspots, or a table of discs, below ../shared."""
    return {"file": path, **settings}


def invented_site(name: str, n: int, seed: int, **settings: Any) -> Instance:
    """One of `large_sites.SITES`."""
    return {"site": name, "n": n, "seed": seed, **settings}


def in_shape(name: str, n: int, seed: int, has_home: bool) -> Instance:
    """One of `shapes.SHAPES`."""
    return {"shape": name, "n": n, "seed": seed, "has_home": has_home}


def build(instance: Instance) -> Mission:
    settings = dict(instance)
    if "shape" in settings:
        return shaped(settings["shape"], settings["n"], settings["seed"], settings["has_home"])
    if "site" in settings:
        mission = SITES[settings.pop("site")](settings.pop("n"), settings.pop("seed"))
        return replace(mission, **settings)
    if "file" not in settings:
        return _uniform_mission(**settings)
    file = SHARED / settings.pop("file")
    if file.suffix == ".csv":
        discs = np.loadtxt(file, delimiter=",", skiprows=1).tolist()
        return Mission([Hotspot(x, y, radius=radius) for x, y, radius in discs], **settings)
    mission = (
        turncost_planner.load_mission(hotspots=file) if file.suffix == ".tsp" else turncost_planner.load_mission(file)
    )
    return replace(mission, **settings)


def _blocks(random: np.random.Generator) -> list[shapely.Polygon]:
    """Sixteen turned rectangles that cover about 15% of the square and never touch."""
    blocks = []
    for x, y in (np.array(list(np.ndindex(4, 4))) + 0.5) / 4:
        width, depth = random.uniform(0.02, 0.08, 2)
        block = shapely.box(x - width, y - depth, x + width, y + depth)
        blocks.append(shapely.affinity.rotate(block, random.uniform(0, 180)))
    return blocks


def _uniform_mission(
    n: int, seed: int, penalties: bool = False, obstacles: bool = False, sorties: bool = False, **settings: Any
) -> Mission:
    random = np.random.default_rng(seed)
    places, kappa = random.random((n, 2)), settings["distance_cost"]
    if obstacles:
        blocks, clearance = _blocks(random), 0.005
        walls = shapely.union_all(blocks).buffer(1.1 * clearance)
        while (inside := shapely.intersects_xy(walls, *places.T)).any():
            places[inside] = random.random((inside.sum(), 2))
        settings |= {"obstacles": [Polygon(list(block.exterior.coords)) for block in blocks], "clearance": clearance}
    if sorties:
        # About a quarter of a tour, but always enough to reach a corner of the square and return.
        settings |= {"home": Point(0.5, 0.5), "range": max(0.35 * kappa * math.sqrt(n), 1.5 * kappa + math.tau)}
    # The mean penalty is about what one more visit costs, so that the choice is a real one.
    prices = random.uniform(0, 2 * (1 + 0.75 * kappa / math.sqrt(n)), n).tolist() if penalties else [None] * n
    hotspots = [Hotspot(x, y, price) for (x, y), price in zip(places.tolist(), prices, strict=True)]
    return Mission(hotspots, turn_cost=1, **settings)
