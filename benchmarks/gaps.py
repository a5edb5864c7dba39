"""The certified gap on each shape of mission, with the whole processor and with a quarter of it."""

from benchmarks.bench import Bench, options_parser
from benchmarks.instances import in_shape
from benchmarks.report import print_table
from benchmarks.shapes import SHAPES
from benchmarks.tasks import Result

HOTSPOTS = {"far_clusters": 300, "nested_clusters": 240}
USUAL_HOTSPOTS = 200


def worst(results: list[Result]) -> str:
    gap = max(result["gap"] for result in results)
    return f"{100 * gap:.2f}%" if gap > 1e-4 else f"optimal in {max(result['seconds'] for result in results):.1f} s"


def main() -> None:
    parser = options_parser(__doc__, SHAPES, seeds=2)
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for each plan (default: %(default)s)")
    parser.add_argument("--hotspots", type=int, help="give every shape this many, in place of 200 to 300")
    options = parser.parse_args()
    bench, seconds, rows = Bench(options, isolated=False), options.time_limit, []
    for name in options.only:
        count = options.hotspots or HOTSPOTS.get(name, USUAL_HOTSPOTS)
        missions = [in_shape(name, count, seed, has_home) for seed in bench.seeds for has_home in (False, True)]
        whole = [bench.plan(mission, seconds) for mission in missions]
        quarter = [bench.plan(mission, seconds / 2, cores=1) for mission in missions]
        rows.append([name, count, worst(whole), worst(quarter)])
    header = ["shape", "hotspots", f"{seconds:g} s", f"{seconds / 2:g} s on one core"]
    print_table("The worst gap, with and without a home", header, rows)


if __name__ == "__main__":
    main()
