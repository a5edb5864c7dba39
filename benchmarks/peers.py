"""The planner beside PyVRP, OR-Tools, LKH and the reference program: same instances, time and cost function."""

import math
from importlib.util import find_spec
from statistics import mean

import numpy as np
from matplotlib.axes import Axes

from benchmarks.bench import Bench, options_parser
from benchmarks.instances import Instance, mixed_kappa, uniform
from benchmarks.peer_models import MODELS
from benchmarks.report import panels, percent_above, print_table, save
from benchmarks.tasks import Result

CONTENDERS = {
    "auto": lambda bench, instance, budget: bench.plan(instance, budget),
    "auto, one core": lambda bench, instance, budget: bench.plan(instance, budget, cores=1),
    "PyVRP": lambda bench, instance, budget: bench.peer(instance, budget, "pyvrp"),
    "OR-Tools": lambda bench, instance, budget: bench.peer(instance, budget, "ortools"),
    "LKH": lambda bench, instance, budget: bench.peer(instance, budget, "elkai"),
    "reference": lambda bench, instance, budget: bench.plan(instance, budget, "reference"),
}
RIVALS = {
    "turns": ["PyVRP", "OR-Tools", "LKH", "reference"],
    "mixed": ["PyVRP", "OR-Tools", "LKH", "reference"],
    "sorties": ["PyVRP"],
}


def missing_peers() -> str | None:
    missing = [name for name in MODELS if find_spec(name) is None]
    return f"{', '.join(missing)} not installed: pip install '.[peers]'" if missing else None


def instance_of(kind: str, n: int, seed: int) -> Instance:
    return uniform(
        n, seed, 0 if kind == "turns" else mixed_kappa(n), **({"sorties": True} if kind == "sorties" else {})
    )


def race(bench: Bench, kind: str, n: int, budget: float, names: list[str]) -> dict[str, list[Result]]:
    return {name: [CONTENDERS[name](bench, instance_of(kind, n, s), budget) for s in bench.seeds] for name in names}


def wins(ours: list[Result], theirs: list[Result]) -> int:
    return sum(a["cost"] < b.get("cost", math.inf) * (1 - 1e-9) for a, b in zip(ours, theirs, strict=True))


def _summary(results: list[Result], bounds: list[float], ours: list[Result]) -> list[str]:
    if refusal := next((result["refused"] for result in results if "refused" in result), None):
        return [refusal, "", "", ""]
    gaps = [percent_above(result["cost"], bound) for result, bound in zip(results, bounds, strict=True)]
    longest = max(result["seconds"] for result in results)
    beaten = "" if results is ours else f"{wins(ours, results)} of {len(results)}"
    return [f"{mean(gaps):.2f}", f"{max(gaps):.2f}", f"{longest:.1f}", beaten]


def _draw(axes: Axes, name: str, results: list[Result], bounds: list[float], budget: float) -> None:
    """The mean over the instances, from the moment at which all of them have a plan."""
    if any("refused" in result for result in results):
        return
    traces = [np.array(result["trace"]) for result in results]
    times = np.unique(np.concatenate([[budget], *(trace[:, 0] for trace in traces)]))
    times = times[times >= max(trace[0, 0] for trace in traces)]
    costs = [trace[np.searchsorted(trace[:, 0], times, "right") - 1, 1] for trace in traces]
    gaps = np.mean([percent_above(cost, bound) for cost, bound in zip(costs, bounds, strict=True)], axis=0)
    colour = f"C{list(CONTENDERS).index(name)}"
    axes.step(times, gaps, where="post", label=name, color=colour, marker="o", markersize=4, markevery=[-1])


def main(argv: list[str] | None = None) -> None:
    parser = options_parser(__doc__, RIVALS, seeds=5)
    parser.add_argument("--sizes", type=int, nargs="+", default=[200, 1000], help="numbers of hotspots")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each run (default: %(default)s)")
    options = parser.parse_args(argv)
    if reason := missing_peers():
        parser.error(reason)
    bench, rows = Bench(options), []
    cases = [(kind, n) for kind in options.only for n in options.sizes]
    figure, all_axes = panels(len(cases), columns=len(options.sizes))
    for (kind, n), axes in zip(cases, all_axes, strict=True):
        results = race(bench, kind, n, options.time_limit, ["auto", "auto, one core", *RIVALS[kind]])
        if kind == "sorties":
            # Every sortie turns for free at home, so a cover's bound does not hold.
            bounds, base = [result["lower_bound"] for result in results["auto"]], "the plan's bound"
        else:
            bounds, base = [bench.cover_lp(instance_of(kind, n, s))["bound"] for s in bench.seeds], "the cover LP"
        title = f"n = {n}, κ = {instance_of(kind, n, 0)['distance_cost']:g}" + (
            ", sorties" if kind == "sorties" else ""
        )
        for name, outcomes in results.items():
            rows.append([title, name, *_summary(outcomes, bounds, results["auto"])])
            _draw(axes, name, outcomes, bounds, options.time_limit)
        axes.set(title=title, xlabel="seconds", ylabel=f"% above {base}", xscale="log", yscale="log")
    header = ["instances", "solver", "mean % above bound", "worst %", "longest run, s", "auto is cheaper"]
    print_table(f"Peers, {options.time_limit:g} s, {options.seeds} seeds", header, rows)
    save(figure, options.out / "peers.png")


if __name__ == "__main__":
    main()
