"""Markdown tables and plots."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from turncost_planner.formats.write.atomic import write_atomically


def percent_above(value: float, base: float) -> float:
    return 100 * (value / base - 1)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]]
    print(f"## {title}", "", *lines, "", sep="\n", flush=True)


def panels(count: int, columns: int = 2) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(5.5 * columns, 3.8 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def save(figure: Figure, path: Path) -> None:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110, bbox_inches="tight")
    write_atomically(path, picture.getvalue())
    print(f"Plot: {path}\n", flush=True)
