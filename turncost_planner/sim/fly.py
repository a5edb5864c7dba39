"""`make fly`: fly a mission, draw the track over the plan, and judge it."""

from __future__ import annotations

import argparse
import signal
import sys
from pathlib import Path

from turncost_planner.formats.write.atomic import check_writable
from turncost_planner.formats.write.picture import draw_plan, save_figure
from turncost_planner.model.errors import InputError, PlannerError
from turncost_planner.sim.node_flight import Flight, fly

# Repeatable work in place of the clock, so that every run flies the same plan.
WORK_LIMIT = 2.0


def draw_flight(flight: Flight, path: Path) -> None:
    figure, axes = draw_plan(flight.plans[0], flight.mission, title=str(flight.score))
    axes.plot(
        flight.track[:, 1], flight.track[:, 2], color="black", linewidth=0.9, dashes=(4, 2), zorder=9, label="flown"
    )
    save_figure(figure, path)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Fly a mission in Gazebo Classic.")
    parser.add_argument("mission", type=Path)
    parser.add_argument("picture", type=Path, help="a PNG or SVG file to write")
    options = parser.parse_args(argv)
    try:
        check_writable(options.picture)
        flight = fly(options.mission, {"work_limit": WORK_LIMIT})
        draw_flight(flight, options.picture)
    except PlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    print(f"Saved {options.picture}\n{flight.score}")
    return 1 if flight.score.faults else 0


if __name__ == "__main__":
    # Unwind, so that Gazebo and the nodes are stopped too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
