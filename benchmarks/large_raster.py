"""What a terrain of 20,000 × 20,000 cells adds to reading a mission, in time and in memory.

The rasters are invented hills in cells of 1 m. They are made once, and take about 4 GB.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

CELLS, CORNER, SYSTEM = 20_000, (490_000, 5_260_000), "EPSG:32632"
# The middle of the rasters.
ORIGIN = {"latitude": 47.4035, "longitude": 9.0}
LAYOUTS = {
    "plain strips": {},
    "LZW strips": {"compress": "lzw"},
    "Deflate tiles": {"compress": "deflate", "zlevel": 1, "tiled": True},
}
SITE_METRES = (500, 2000, 4000)
ROWS_AT_ONCE = 512


def make_raster(path: Path, layout: dict) -> None:
    import numpy as np
    import rasterio

    transform, across = rasterio.Affine(1, 0, CORNER[0], 0, -1, CORNER[1]), np.arange(CELLS, dtype=np.float32)
    partial = path.with_suffix(".part")
    with rasterio.open(partial, "w", "GTiff", CELLS, CELLS, 1, SYSTEM, transform, "float32", -9999, **layout) as raster:
        for top in range(0, CELLS, ROWS_AT_ONCE):
            rows = across[top : top + ROWS_AT_ONCE, None]
            heights = np.round(500 + 30 * np.sin(across / 170) * np.cos(rows / 230), 2)
            raster.write(heights, 1, window=((top, top + len(rows)), (0, CELLS)))
    partial.rename(path)


def read_once(mission: Path, terrain: Path) -> None:
    """Print what the terrain adds. Memory is this process's growth, and the whole peak of the one that runs GDAL."""
    from turncost_planner import load_mission

    def used() -> tuple[float, float, float]:
        both = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
        processor = sum(usage.ru_utime + usage.ru_stime for usage in both)
        return time.monotonic(), processor, sum(usage.ru_maxrss for usage in both) * 1024 / 1e6

    load_mission(mission)
    before = used()
    cells = load_mission(mission, terrain=terrain).terrain.heights.size
    print(json.dumps([cells, *(after - first for after, first in zip(used(), before, strict=True))]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"), help="folder for the rasters")
    parser.add_argument("--runs", type=int, default=3, help="the median of this many is shown")
    parser.add_argument("--read", nargs=2, type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--make", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    # Each step has a process of its own, since a child's peak memory counts from its parent's.
    if options.read:
        return read_once(*options.read)
    if options.make:
        return make_raster(Path(options.make[0]), LAYOUTS[options.make[1]])
    options.out.mkdir(parents=True, exist_ok=True)
    program, mission = [sys.executable, "-m", "benchmarks.large_raster"], options.out / "large_raster.json"
    print("| GeoTIFF | site | cells read | seconds | processor seconds | MB |\n|---|---|---|---|---|---|")
    for name in LAYOUTS:
        if not (raster := options.out / f"{name.replace(' ', '_').lower()}.tif").exists():
            subprocess.run([*program, "--make", raster, name], check=True)
        for metres in SITE_METRES:
            hotspots = [{"x": side * metres / 2, "y": side * metres / 2} for side in (-1, 1)]
            mission.write_text(json.dumps({"origin": ORIGIN, "home": {"x": 0, "y": 0}, "hotspots": hotspots}))
            runs = [subprocess.check_output([*program, "--read", mission, raster]) for _ in range(options.runs)]
            cells, seconds, processor, memory = map(statistics.median, zip(*map(json.loads, runs), strict=True))
            figures = f"{cells / 1e6:.1f} million | {seconds:.1f} | {processor:.1f} | {memory:.0f}"
            print(f"| {name} | {metres / 1000:g} km square | {figures} |", flush=True)


if __name__ == "__main__":
    main()
