"""Hotspots with a radius, against the targets: three fields, Mennell's instances, and 5,000 hotspots."""

import csv
import json
import math
from statistics import mean

from benchmarks.bench import Bench, options_parser
from benchmarks.instances import SHARED, shared_file, uniform
from benchmarks.report import percent_above, print_table
from benchmarks.tasks import Result

LEAST_SAVING, MOST_GAP = 3.0, 25.0
MEAN_EXCESS, WORST_EXCESS = 1.0, 4.0
LARGE, FIRST_PLAN_SECONDS, MEGABYTES = 5000, 2.0, 1000
# The large mission has the density, the radius and the turn cost of the fields, scaled to the unit square.
LARGE_METRES = math.sqrt(200 * LARGE)


def verdict(is_met: bool) -> str:
    return "met" if is_met else "missed"


def complete(result: Result) -> Result:
    if result["skipped"]:
        raise SystemExit("a plan has skipped hotspots, so its cost cannot be compared")
    return result


def fields(bench: Bench, seconds: float) -> None:
    """`shrunk_cost` is the best of five plans through the centres, each with its places then moved within the discs."""
    targets, rows = json.loads((SHARED / "cases" / "targets.json").read_text()), []
    for file, known in ((file, known) for file, known in targets.items() if file.startswith("radius/")):
        for seed in bench.seeds:
            result = complete(bench.plan(shared_file(f"cases/{file}"), seconds, seed=seed))
            centres, shrunk = (-percent_above(result["cost"], known[key]) for key in ("through_centres", "shrunk_cost"))
            gap = 100 * result["gap"]
            saving = f"{shrunk:.2f}% ({verdict(shrunk >= LEAST_SAVING)})"
            judged = f" ({verdict(gap < MOST_GAP)})" if "field_100_r2" in file else ""
            rows.append([file, f"{result['cost']:.1f}", f"{centres:.1f}%", saving, f"{gap:.1f}%{judged}"])
    print_table("Fields", ["mission", "cost", "below the centres", f"below shrunk (≥ {LEAST_SAVING:g}%)", "gap"], rows)


def close_enough(bench: Bench, seconds: float) -> None:
    with (SHARED / "data" / "close_enough" / "best_known.csv").open() as file:
        best = {row["name"]: float(row["best"]) for row in csv.DictReader(file)}
    rows, excesses = [], {}
    for name, length in best.items():
        instance = shared_file(f"data/close_enough/{name}.csv", turn_cost=0, orientations=0)
        results = [complete(bench.plan(instance, seconds, seed=seed)) for seed in bench.seeds]
        cost, gap = (mean(result[key] for result in results) for key in ("cost", "gap"))
        excesses[name] = percent_above(cost, length)
        rows.append([name, f"{cost:.3f}", length, f"{excesses[name]:.2f}%", f"{100 * gap:.0f}%"])
    print_table("Mennell's instances", ["instance", "length", "best known", "above it", "gap"], rows)
    worst, average = max(excesses, key=excesses.__getitem__), mean(excesses.values())
    summary = [
        ["mean", f"{average:.2f}%", f"≤ {MEAN_EXCESS:g}%", verdict(average <= MEAN_EXCESS)],
        [
            f"worst, {worst}",
            f"{excesses[worst]:.2f}%",
            f"≤ {WORST_EXCESS:g}%",
            verdict(excesses[worst] <= WORST_EXCESS),
        ],
    ]
    print_table("Above the best known lengths", ["what", "measured", "target", "verdict"], summary)


def large(bench: Bench, seconds: float) -> None:
    rows = []
    for seed in bench.seeds:
        instance = uniform(LARGE, seed, kappa=LARGE_METRES / 8.5, omega=0, radius=2 / LARGE_METRES, home=(0, 0))
        result, centres = complete(bench.plan(instance, seconds)), bench.plan(instance | {"radius": 0}, seconds)
        first, memory = result["trace"][0][0], result["megabytes"]
        rows.append(
            [
                f"{first:.2f} s ({verdict(first <= FIRST_PLAN_SECONDS)})",
                f"{memory:.0f} MB ({verdict(memory < MEGABYTES)})",
                f"{result['seconds']:.2f} s",
                f"{-percent_above(result['cost'], centres['cost']):.1f}%",
                f"{100 * result['gap']:.0f}%",
            ]
        )
    header = [f"first plan (≤ {FIRST_PLAN_SECONDS:g} s)", "memory (< 1 GB)", "in all", "below the centres", "gap"]
    print_table(f"{LARGE:,} hotspots", header, rows)


ROWS = {"fields": fields, "close-enough": close_enough, "large": large}


def main() -> None:
    parser = options_parser(__doc__, ROWS, seeds=1)
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for each plan (default: %(default)s)")
    options = parser.parse_args()
    for name in options.only:
        if name != "large" and not SHARED.is_dir():
            print(f"{name}: skipped, since the reference data is not in ../shared")
            continue
        # Only the large mission's memory is measured, which needs a process of its own.
        ROWS[name](Bench(options, isolated=name == "large"), options.time_limit)


if __name__ == "__main__":
    main()
