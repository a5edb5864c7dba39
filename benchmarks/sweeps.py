"""Areas and lines: the reference cases, a large site, and ponds beside survey planners."""

import json
from importlib.util import find_spec
from statistics import mean

from benchmarks.bench import Bench, options_parser
from benchmarks.instances import SHARED, invented_site, shared_file
from benchmarks.report import percent_above, print_table
from benchmarks.sweep_peers import SWEEPERS
from turncost_planner.model.settings import MISSION_SETTINGS

BUDGET = 10


def cases(bench: Bench) -> None:
    if not SHARED.is_dir():
        print("cases: skipped, since the reference data is not in ../shared")
        return
    targets, rows, means = json.loads((SHARED / "cases/targets.json").read_text()), [], []
    for name in sorted(name for name in targets if name.startswith("areas/")):
        results = [bench.plan(shared_file(f"cases/{name}"), BUDGET, seed=seed) for seed in bench.seeds]
        above = [percent_above(result["cost"], targets[name]["lattice_cost"]) for result in results]
        means.append(mean(above))
        rows.append([name, f"{mean(above):.1f}", f"{max(above):.1f}", f"{max(run['seconds'] for run in results):.2f}"])
    rows.append(["all", f"{mean(means):.1f}", "", ""])
    print_table("Cost against the lattice, in percent", ["mission", "mean", "worst", "most seconds"], rows)


def large(bench: Bench) -> None:
    results = [bench.plan(invented_site("ponds", 50, seed), BUDGET) for seed in bench.seeds]
    rows = [
        [
            seed,
            *(f"{value:.3g}" for value in (run["trace"][0][0], run["seconds"], run["megabytes"], 100 * run["swept"])),
        ]
        for seed, run in enumerate(results)
    ]
    print_table("100 ha in 50 ponds", ["seed", "first plan, s", "seconds", "MB", "swept, %"], rows)


def peers(bench: Bench) -> None:
    rows = []
    for site, n in (("small_ponds", 12), ("ponds", 50)):
        for name in (name for name in SWEEPERS if name == "lawnmower" or find_spec(name)):
            theirs = [bench.sweep_peer(invented_site(site, n, seed), name) for seed in bench.seeds]
            # Each pond is asked for what the peer sweeps of them all.
            wanted = [min(max(round(run["swept"], 4), 0.98), MISSION_SETTINGS["coverage"].high) for run in theirs]
            ours = [bench.plan(invented_site(site, n, seed, coverage=wanted[seed]), BUDGET) for seed in bench.seeds]
            pairs = list(zip(ours, theirs, strict=True))
            savings = [-percent_above(our["cost"], their["cost"]) for our, their in pairs]
            wins = sum(our["cost"] < their["cost"] and our["swept"] >= their["swept"] for our, their in pairs)
            shares = [f"{100 * mean(run['swept'] for run in runs):.2f}" for runs in (theirs, ours)]
            rows.append(
                [f"{n} {site}", name, *shares, f"{mean(savings):.1f}", f"{min(savings):.1f}", f"{wins} of {len(pairs)}"]
            )
    header = ["site", "peer", "it sweeps, %", "we sweep, %", "mean saving, %", "least", "cheaper with no less swept"]
    print_table("Beside survey planners", header, rows)


TABLES = {table.__name__: table for table in (cases, large, peers)}


def main(argv: list[str] | None = None) -> None:
    bench = Bench(options_parser(__doc__, TABLES, seeds=3).parse_args(argv))
    for name in bench.options.only:
        TABLES[name](bench)


if __name__ == "__main__":
    main()
