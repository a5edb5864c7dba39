"""Every performance target, measured and set beside its goal."""

import csv
import math
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

from benchmarks.bench import ROOT, Bench, options_parser
from benchmarks.instances import SHARED, Instance, invented_site, mixed_kappa, shared_file, uniform
from benchmarks.peers import RIVALS, instance_of, missing_peers, race, wins
from benchmarks.report import percent_above, print_table
from benchmarks.tasks import Result

QUARTER_HOUR = 900
PR1002_OPTIMUM = 259_045
# Birgin, Coelho and Ertel's ALNS: its mean percentage above the table of best-known Angular TSP tours.
ALNS_GAP = {50: 0.06, 100: -0.46, 200: 0.62}
SITE_GAP = {
    "warehouse_100": 1.2,
    "basement_rotated_60": 8,
    "suburb_300": 1.2,
    "suburb_penalty_300": 8,
    "campus_300": 15,
}


class Finding(NamedTuple):
    """`met` is None for a figure that has no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


class Trials(Bench):
    def size(self, n: int) -> int:
        return max(5, round(n * self.options.shrink))

    def budget(self, seconds: float) -> float:
        return min(seconds, self.options.time_limit)

    def open_air(
        self, n: int, seconds: float, solver: str = "auto", seeds: int | None = None, **more: Any
    ) -> list[Result]:
        return [self.plan(uniform(n, seed, **more), self.budget(seconds), solver) for seed in self.seeds[:seeds]]

    def instances(self, name: str, n: int, **settings: Any) -> list[Instance]:
        return [invented_site(name, self.size(n), seed, **settings) for seed in self.seeds]

    def invented(self, name: str, n: int, seconds: float = 10, solver: str = "auto", **settings: Any) -> list[Result]:
        return [self.plan(instance, self.budget(seconds), solver) for instance in self.instances(name, n, **settings)]

    def site(self, name: str, first_only: bool = False, **settings: Any) -> list[Result]:
        instance = shared_file(f"cases/sites/{name}.json", **settings)
        return [self.plan(instance, self.budget(10), seed=seed, first_only=first_only) for seed in self.seeds]


def at_most(
    what: str, values: list[float], limit: float, unit: str, judge: Callable[[list[float]], float] = max
) -> Finding:
    spread = f" ({min(values):.3g} to {max(values):.3g})" if len(values) > 1 else ""
    label = "worst" if judge is max else judge.__name__
    return Finding(
        f"{what}, {label}", f"{judge(values):.3g}{unit}{spread}", f"≤ {limit:g}{unit}", judge(values) <= limit
    )


def column(results: list[Result], name: str) -> list[float]:
    return [result[name] for result in results]


def on_time(what: str, results: list[Result], budget: float) -> Finding:
    return at_most(f"{what}: time", column(results, "seconds"), budget + max(0.2, 0.05 * budget), " s")


def certified_gap(what: str, results: list[Result], limit: float) -> Finding:
    percents = [100 * gap for gap in column(results, "gap")]
    measured = f"median {median(percents):.2f}%, worst {max(percents):.2f}%"
    return Finding(f"{what}: certified gap", measured, f"≤ {limit:g}%", max(percents) <= limit)


def first_tour_seconds(results: list[Result]) -> list[float]:
    return [result["trace"][0][0] for result in results]


def proof_seconds(results: list[Result]) -> list[float]:
    return [result["seconds"] if result.get("status") == "optimal" else math.inf for result in results]


def above_the_cover_lp(trials: Trials, kind: str, limits: dict[int, float]) -> Iterator[Finding]:
    for size, limit in limits.items():
        n = trials.size(size)
        results = race(trials, kind, n, trials.budget(10), ["auto"])["auto"]
        bounds = [trials.cover_lp(instance_of(kind, n, seed))["bound"] for seed in trials.seeds]
        gaps = list(map(percent_above, column(results, "cost"), bounds))
        what = f"auto, n = {n}, κ = {instance_of(kind, n, 0)['distance_cost']:g}"
        yield at_most(f"{what}: above the cover LP", gaps, limit, "%", mean)
        yield on_time(what, results, trials.budget(10))


def against_rivals(trials: Trials, kind: str) -> Iterator[Finding]:
    for n in map(trials.size, (200, 1000)):
        results = race(trials, kind, n, trials.budget(10), ["auto", *RIVALS[kind]])
        ours = results.pop("auto")
        for name, theirs in results.items():
            count = wins(ours, theirs)
            yield Finding(f"{kind}, n = {n}: cheaper than {name}", f"{count} of {len(ours)}", "all", count == len(ours))


def gaps(trials: Trials) -> Iterator[Finding]:
    invented = trials.invented
    village = shared_file(str(ROOT / "examples/village.json"))
    for what, results, limit in (
        ("field, n = 100", invented("field", 100), 1),
        ("field, n = 200", invented("field", 200), 0.1),
        ("field, n = 1000", invented("field", 1000), 0.5),
        ("field, n = 200, free headings", invented("field", 200, orientations=0), 5),
        ("ditch, n = 200", invented("ditch", 200), 1),
        ("ten clusters of 30", invented("clusters", 300), 1),
        ("village", [trials.plan(village, trials.budget(10), seed=seed) for seed in trials.seeds], 1),
    ):
        yield certified_gap(what, results, limit)
        yield on_time(what, results, trials.budget(10))


def proven_in_time(what: str, results: list[Result], least: int) -> Finding:
    proven = sum(map(math.isfinite, proof_seconds(results)))
    runs = ", ".join(f"{result['seconds']:.0f} s at gap {100 * result['gap']:.2f}%" for result in results)
    return Finding(
        f"exact, {what}: proven", f"{proven} of {len(results)} ({runs})", f"{least} in 15 min", proven >= least
    )


def exact_field(trials: Trials, size: int) -> Iterator[Finding]:
    results = trials.invented("field", size, QUARTER_HOUR, "exact")
    if size <= 100:
        yield at_most(f"exact, field, n = {size}: proof", proof_seconds(results), 30, " s", median)
    else:
        yield proven_in_time(f"field, n = {size}", results, 3)


def exact_200(trials: Trials) -> Iterator[Finding]:
    n = trials.size(200)
    seconds = proof_seconds(trials.open_air(n, QUARTER_HOUR, "exact"))
    yield at_most(f"exact, n = {n}: proof", seconds, 45, " s", median)


def exact_omega(trials: Trials) -> Iterator[Finding]:
    for omega, n in ((2, trials.size(350)), (3, trials.size(150)), (4, trials.size(100))):
        yield proven_in_time(f"ω = {omega}, n = {n}", trials.open_air(n, QUARTER_HOUR, "exact", 3, omega=omega), 2)


def exact_speedup(trials: Trials) -> Iterator[Finding]:
    n = trials.size(100)
    exact, reference = (trials.open_air(n, QUARTER_HOUR, solver) for solver in ("exact", "reference"))
    # A reference run that ended without a proof counts with the time that it had, which understates the ratio.
    ratio = median(slow["seconds"] / fast for slow, fast in zip(reference, proof_seconds(exact), strict=True))
    unproven = proof_seconds(reference).count(math.inf)
    times = f"{median(proof_seconds(exact)):.3g} s against {median(column(reference, 'seconds')):.3g} s"
    measured = f"{ratio:.3g}× ({times}; {unproven} reference runs unproven)"
    yield Finding(f"exact against reference, n = {n}, median", measured, "≥ 20×", ratio >= 20)


def approx(trials: Trials) -> Iterator[Finding]:
    n = trials.size(1700)
    results = trials.open_air(n, QUARTER_HOUR, "approx")
    # Without a factor, the budget ran out before the algorithm did.
    seconds = [result["seconds"] if result["factor"] else math.inf for result in results]
    yield at_most(f"approx, n = {n}: time", seconds, 30, " s")
    yield at_most(f"approx, n = {n}: memory", [size / 1000 for size in column(results, "megabytes")], 1, " GB")


def lp_speedup(trials: Trials) -> Iterator[Finding]:
    n = trials.size(400)
    priced, whole = ([trials.cover_lp(uniform(n, seed), whole) for seed in trials.seeds] for whole in (False, True))
    ratio = median(slow["seconds"] / fast["seconds"] for fast, slow in zip(priced, whole, strict=True))
    times = " against ".join(f"{median(column(results, 'seconds')):.3g} s" for results in (priced, whole))
    yield Finding(f"priced against whole LP, n = {n}, median", f"{ratio:.3g}× ({times})", "≥ 20×", ratio >= 20)
    errors = [abs(percent_above(fast["bound"], slow["bound"])) for fast, slow in zip(priced, whole, strict=True)]
    yield at_most("difference between their optima", errors, 0.01, "%")


def angular(trials: Trials) -> Iterator[Finding]:
    with (SHARED / "data/angular/angle_tsp_bks.csv").open() as file:
        table = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    for n, limit in ALNS_GAP.items():
        gaps = []
        for name in (f"PointSet_{n}_{seed + 1}" for seed in trials.seeds[:5]):
            instance = shared_file(f"data/angular/{name}.tsp", turn_cost=1000, distance_cost=0, orientations=0)
            gaps.append(percent_above(trials.plan(instance, trials.budget(10))["cost"], table[name]))
        yield at_most(f"free headings, n = {n}: above the table", gaps, limit, "%", mean)


def tsplib(trials: Trials) -> Iterator[Finding]:
    instance = shared_file("data/tsplib/pr1002.tsp", turn_cost=0)
    lengths = [trials.plan(instance, trials.budget(10), seed=seed)["rounded_length"] for seed in trials.seeds]
    yield at_most("pr1002: above the optimum", [percent_above(length, PR1002_OPTIMUM) for length in lengths], 2, "%")


def sites(trials: Trials) -> Iterator[Finding]:
    for name, limit in SITE_GAP.items():
        results = trials.site(name)
        yield certified_gap(name, results, limit)
        yield on_time(name, results, trials.budget(10))


def penalties(trials: Trials) -> Iterator[Finding]:
    for n in map(trials.size, (200, 1000)):
        for kappa in (0, mixed_kappa(n)):
            results = trials.open_air(n, 10, kappa=kappa, penalties=True)
            measured = f"{100 * mean(column(results, 'gap')):.3g}% ({mean(column(results, 'skipped')):.0f} skipped)"
            yield Finding(f"penalty tour, n = {n}, κ = {kappa:g}: certified gap, mean", measured)


def first_tour_open(trials: Trials) -> Iterator[Finding]:
    n = trials.size(1000)
    results = [trials.plan(uniform(n, seed), trials.budget(10), first_only=True) for seed in trials.seeds]
    yield at_most(f"first tour, n = {n}", first_tour_seconds(results), 1, " s")


def first_tour_sites(trials: Trials) -> Iterator[Finding]:
    for name, limit in (("suburb_300", 1), ("campus_300", 5)):
        yield at_most(f"first tour, {name}", first_tour_seconds(trials.site(name, first_only=True)), limit, " s")


def scale(trials: Trials) -> Iterator[Finding]:
    for n in map(trials.size, (1000, 3000, 10_000)):
        results = trials.open_air(n, 30)
        yield Finding(f"n = {n}: first tour, median", f"{median(first_tour_seconds(results)):.3g} s")
        yield Finding(f"n = {n}: certified gap, mean", f"{100 * mean(column(results, 'gap')):.3g}%")
        yield at_most(f"n = {n}: memory", [size / 1000 for size in column(results, "megabytes")], 2, " GB")
        yield on_time(f"n = {n}", results, trials.budget(30))


def large_sites(trials: Trials) -> Iterator[Finding]:
    instances, plans = trials.instances, trials.invented
    for n in (14_400, 41_000):
        seconds = [trials.seconds("command", instance) for instance in instances("town", n)]
        yield at_most(f"a fence in a town of {n:,} buildings: the whole command", seconds, 5, " s")
    orchards = plans("orchard", 5000)
    yield at_most("5,000 trees: first tour", first_tour_seconds(orchards), 10, " s")
    yield at_most("5,000 trees: memory", [size / 1000 for size in column(orchards, "megabytes")], 0.7, " GB")
    seconds = [trials.seconds("replan", instance) for instance in instances("orchard", 5000)]
    yield at_most("5,000 trees: replan", seconds, 2, " s")
    yield at_most("speckled map: first tour", first_tour_seconds(plans("speckle", 2000)), 4, " s")
    for name, n, limit in (("field", 20_000, 4), ("estate", 5000, 20)):
        results = plans(name, n)
        yield certified_gap(f"{name}, n = {n:,}", results, limit)
        yield on_time(f"{name}, n = {n:,}", results, trials.budget(10))


def small(trials: Trials) -> Iterator[Finding]:
    yield at_most("ten hotspots: proof", proof_seconds(trials.open_air(10, 10)), 0.5, " s")
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("turncost"), "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    yield at_most("turncost --help", seconds, 0.3, " s", median)


def sorties_site(trials: Trials) -> Iterator[Finding]:
    sorties, tours = trials.site("suburb_range_300"), trials.site("suburb_range_300", range=None)
    ratios = [cost / min(column(tours, "cost")) for cost in column(sorties, "cost")]
    yield at_most("suburb_range_300: against its best unlimited tour", ratios, 1.2, "×")
    yield at_most("suburb_range_300: hotspots skipped", column(sorties, "skipped"), 0, "")
    yield certified_gap("suburb_range_300", sorties, 3)
    yield on_time("suburb_range_300", sorties, trials.budget(10))


ROWS = {
    "turns": lambda trials: above_the_cover_lp(trials, "turns", {200: 2, 1000: 4}),
    "mixed": lambda trials: above_the_cover_lp(trials, "mixed", {200: 2.6, 1000: 3.2}),
    "mixed-peers": lambda trials: against_rivals(trials, "mixed"),
    "approx": approx,
    "lp": lp_speedup,
    "angular": angular,
    "tsplib": tsplib,
    "sites": sites,
    "gaps": gaps,
    "penalties": penalties,
    "first-open": first_tour_open,
    "first-sites": first_tour_sites,
    "scale": scale,
    "large-sites": large_sites,
    "small": small,
    "sorties-site": sorties_site,
    "sorties-peers": lambda trials: against_rivals(trials, "sorties"),
    "exact-field-100": lambda trials: exact_field(trials, 100),
    "exact-field-200": lambda trials: exact_field(trials, 200),
    "exact-200": exact_200,
    "exact-speedup": exact_speedup,
    "exact-omega": exact_omega,
}
NEED_SHARED = {"angular", "tsplib", "sites", "first-sites", "sorties-site"}


def reason_to_skip(row: str) -> str | None:
    if row in NEED_SHARED and not SHARED.is_dir():
        return "the reference data is not in ../shared"
    return missing_peers() if row.endswith("-peers") else None


def main(argv: list[str] | None = None) -> None:
    parser = options_parser(__doc__, ROWS, seeds=5)
    parser.add_argument("--time-limit", type=float, default=math.inf, help="cut each budget to this many seconds")
    parser.add_argument("--shrink", type=float, default=1, help="scale the random instances, for a trial run")
    options = parser.parse_args(argv)
    trials, rows = Trials(options), []
    verdicts = {True: "yes", False: "**no**", None: ""} if options.shrink == 1 else {}
    for row in options.only:
        reason = reason_to_skip(row)
        for finding in [Finding("skipped", reason)] if reason else ROWS[row](trials):
            rows.append([row, *finding[:3], verdicts.get(finding.met, "")])
    title = f"Targets, {options.seeds} seeds, cores: {options.cores or 'all'}"
    if math.isfinite(options.time_limit):
        title += f", budgets cut to {options.time_limit:g} s"
    print_table(title, ["row", "what", "measured", "target", "met"], rows)


if __name__ == "__main__":
    main()
