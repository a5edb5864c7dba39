"""Fekete and Krupke's experiments, and those that their paper leaves open."""

from itertools import product
from statistics import mean, median

from benchmarks.bench import Bench, options_parser
from benchmarks.instances import Instance, mixed_kappa, uniform
from benchmarks.report import panels, percent_above, print_table, save
from benchmarks.tasks import Result

# The paper's runs, as (ω, κ).
SERIES = {"2": (2, 0), "3": (3, 0), "4": (4, 0), "mixed": (2, 0.5)}
PROBLEMS: dict[str, Instance] = {"cover": {"problem": "cycle_cover"}, "tour": {}}
# The approximation stops by itself. This only has to be long enough.
UNHURRIED = 3600


def _proven(results: list[Result]) -> int:
    return sum(result["status"] == "optimal" for result in results)


def _outcome(result: Result) -> str:
    return f"{result['seconds']:.1f} s" if _proven([result]) else f"{100 * result['gap']:.2f}%"


def _chosen_series(bench: Bench) -> list[tuple[str, tuple[int, float]]]:
    """Each series that was asked for, as its label and its (ω, κ)."""
    chosen = [SERIES[name] for name in bench.options.series]
    return [(f"ω = {omega}, κ = {kappa}" if kappa else f"ω = {omega}", (omega, kappa)) for omega, kappa in chosen]


def _exact(bench: Bench, instances: list[Instance]) -> list[Result]:
    return [bench.plan(instance, bench.options.time_limit, "exact") for instance in instances]


def _approximation_excess(bench: Bench, instances: list[Instance]) -> list[float]:
    """Percent above the optimum. Where that is unproven its lower bound stands in, which can only overstate."""
    excess = []
    for instance, exact in zip(instances, _exact(bench, instances), strict=True):
        approx = bench.plan(instance, UNHURRIED, "approx")
        bound = exact["cost"] if exact["status"] == "optimal" else max(exact["lower_bound"], approx["lower_bound"])
        excess.append(percent_above(approx["cost"], bound))
    return excess


def exact(bench: Bench) -> None:
    (figure, (axes,)), sizes, rows = panels(1), bench.options.sizes, []
    for name, (omega, kappa) in _chosen_series(bench):
        runs = {n: _exact(bench, [uniform(n, seed, kappa, omega) for seed in bench.seeds]) for n in sizes}
        axes.plot(sizes, [100 * _proven(results) / len(results) for results in runs.values()], marker="o", label=name)
        for n, results in runs.items():
            outcomes = sorted(results, key=lambda run: (0, run["seconds"]) if _proven([run]) else (1, run["gap"]))
            rows.append([name, n, f"{_proven(results)} of {len(results)}", ", ".join(map(_outcome, outcomes))])
    title = f"Tours solved exactly in {bench.options.time_limit:g} s"
    axes.set(title=title, xlabel="hotspots", ylabel="% proven optimal", ylim=(-5, 105))
    print_table(title, ["series", "n", "proven", "time of each proof, or the gap left"], rows)
    save(figure, bench.options.out / "exact.png")


def quality(bench: Bench) -> None:
    (figure, all_axes), sizes, rows = panels(len(PROBLEMS)), bench.options.sizes, []
    for (problem, settings), axes in zip(PROBLEMS.items(), all_axes, strict=True):
        for name, (omega, kappa) in _chosen_series(bench):
            groups = [[uniform(n, seed, kappa, omega, **settings) for seed in bench.seeds] for n in sizes]
            excess = [_approximation_excess(bench, group) for group in groups]
            axes.plot(sizes, list(map(mean, excess)), marker="o", label=name)
            proven = f"{sum(_proven(_exact(bench, group)) for group in groups)} of {len(sizes) * len(bench.seeds)}"
            rows.append([problem, name, f"{mean(map(mean, excess)):.2f}", f"{max(map(max, excess)):.2f}", proven])
        axes.set(title=f"Approximate {problem}s", xlabel="hotspots", ylabel="mean % above the optimum")
    print_table("Approximation against the optimum", ["problem", "series", "mean %", "worst %", "optima proven"], rows)
    save(figure, bench.options.out / "quality.png")


def speed(bench: Bench) -> None:
    (figure, (axes,)), sizes, rows = panels(1), bench.options.speed_sizes, []
    for omega in (2, 3, 4):
        runs = [[bench.plan(uniform(n, seed, 0, omega), UNHURRIED, "approx") for seed in bench.seeds] for n in sizes]
        seconds = [median(run["seconds"] for run in results) for results in runs]
        axes.plot(sizes, seconds, marker="o", label=f"ω = {omega}")
        rows.append([omega, *(f"{value:.2f}" for value in seconds)])
    axes.set(title="Time of the approximate tour", xlabel="hotspots", ylabel="median seconds", yscale="log")
    print_table("Median seconds for an approximate tour", ["ω", *(f"n = {n}" for n in sizes)], rows)
    save(figure, bench.options.out / "speed.png")


def variants(bench: Bench) -> None:
    (figure, all_axes), n, rows = panels(len(PROBLEMS)), bench.options.open_size, []
    extras = {
        "plain": {},
        "penalties": {"penalties": True},
        "obstacles": {"obstacles": True},
        "both": {"penalties": True, "obstacles": True},
    }
    for (problem, settings), axes in zip(PROBLEMS.items(), all_axes, strict=True):
        for series, kappa in enumerate((0, mixed_kappa(n))):
            means = []
            for name, extra in extras.items():
                instances = [uniform(n, seed, kappa, **settings, **extra) for seed in bench.seeds]
                excess, results = _approximation_excess(bench, instances), _exact(bench, instances)
                means.append(mean(excess))
                figures = [mean(run[key] for run in results) for key in ("cost", "skipped", "seconds")]
                proven = f"{_proven(results)} of {len(results)}"
                rows.append([problem, kappa, name, proven, *(f"{x:.2f}" for x in (*figures, means[-1], max(excess)))])
            axes.bar([index + 0.4 * series - 0.2 for index in range(len(extras))], means, 0.4, label=f"κ = {kappa:g}")
        axes.set_xticks(range(len(extras)), list(extras))
        axes.set(title=f"Approximate {problem}s, n = {n}", ylabel="mean % above the optimum")
    header = ["problem", "κ", "with", "proven", "cost", "skipped", "exact, s", "approx, mean %", "approx, worst %"]
    print_table(f"Penalties and obstacles, n = {n}, ω = 2", header, rows)
    save(figure, bench.options.out / "variants.png")


def headings(bench: Bench) -> None:
    (figure, (axes,)), n, rows = panels(1), bench.options.open_size, []
    omegas, budget = range(1, 9), bench.options.search_time
    for kappa in (0, mixed_kappa(n)):
        runs = {(w, s): bench.plan(uniform(n, s, kappa, w), budget) for w, s in product([0, *omegas], bench.seeds)}
        excess = [mean(percent_above(runs[w, s]["cost"], runs[0, s]["cost"]) for s in bench.seeds) for w in omegas]
        axes.plot(omegas, excess, marker="o", label=f"κ = {kappa:g}")
        gaps = [100 * mean(runs[w, s]["gap"] for s in bench.seeds) for w in [*omegas, 0]]
        rows.append([kappa, "% above free headings", *(f"{value:.1f}" for value in [*excess, 0])])
        rows.append([kappa, "certified gap, %", *(f"{value:.1f}" for value in gaps)])
    title = f"The price of orientations, n = {n}, auto for {budget:g} s"
    axes.set(title=title, xlabel="orientations ω", ylabel="mean % above free headings")
    print_table(title, ["κ", "mean", *(f"ω = {omega}" for omega in omegas), "free"], rows)
    save(figure, bench.options.out / "headings.png")


EXPERIMENTS = {experiment.__name__: experiment for experiment in (exact, quality, speed, variants, headings)}


def main(argv: list[str] | None = None) -> None:
    parser = options_parser(__doc__, EXPERIMENTS, seeds=3)
    parser.add_argument("--sizes", type=int, nargs="+", default=[25, 50, 75], help="hotspots for exact and quality")
    parser.add_argument("--series", nargs="+", choices=SERIES, default=list(SERIES), help="for exact and quality")
    parser.add_argument("--speed-sizes", type=int, nargs="+", default=[100, 200, 400], help="hotspots for speed")
    parser.add_argument("--open-size", type=int, default=50, help="hotspots for variants and headings")
    parser.add_argument("--time-limit", type=float, default=8, help="seconds for each exact run (default: %(default)s)")
    parser.add_argument("--search-time", type=float, default=2, help="seconds for each run of headings")
    options = parser.parse_args(argv)
    # Hundreds of short runs: a new process for each would take longer than they do.
    bench = Bench(options, isolated=False)
    for name in options.only:
        EXPERIMENTS[name](bench)


if __name__ == "__main__":
    main()
