"""Fly missions in Gazebo with and without a turn cost, and fit the turn cost of the simulated drone.

.venv/bin/python examples/flight/compare.py [MISSION]...
"""

import subprocess
import sys
from pathlib import Path

import numpy as np

from turncost_planner import load_mission
from turncost_planner.sim.gazebo.gazebo_flight import fly_in_gazebo
from turncost_planner.sim.simulated_flight import SimulatedFlight

HERE = Path(__file__).parent
MISSIONS = (HERE / "garden.json", HERE / "meadow.json", HERE / "hamlet.json")
WORK_LIMIT = 5.0


def fly_and_print(mission: Path, name: str, turn_cost: float, orientations: int) -> SimulatedFlight:
    settings = {"turn_cost": turn_cost, "orientations": orientations, "work_limit": WORK_LIMIT}
    flight = fly_in_gazebo(load_mission(mission), {"mission_file": str(mission), **settings}, log=subprocess.DEVNULL)
    plan = flight.plans[0]
    print(
        f"{mission.stem}, {name}: {plan.length:.0f} m, {plan.turn:.1f} rad, gap {plan.gap:.1%}; {flight.score}",
        flush=True,
    )
    return flight


def fit_turn_cost(flights: list[SimulatedFlight]) -> float:
    """Least squares for time = fixed + a · length + b · turn. A radian then costs as much as b / a metres."""
    terms = np.array([(1, flight.plans[0].length, flight.plans[0].turn) for flight in flights])
    times = np.array([flight.score.flight_time for flight in flights])
    fixed, per_metre, per_radian = fit = np.linalg.lstsq(terms, times, rcond=None)[0]
    print(
        f"time = {fixed:.1f} s + {per_metre:.4f} s/m + {per_radian:.3f} s/rad, within "
        f"{np.abs(terms @ fit / times - 1).max():.1%}: turn_cost {per_radian / per_metre:.1f}"
    )
    return round(float(per_radian / per_metre), 1)


def main() -> int:
    missions = [Path(name) for name in sys.argv[1:]] or MISSIONS
    free = [
        fly_and_print(mission, name, turn_cost, 0)
        for mission in missions
        for name, turn_cost in (("shortest", 0.0), ("turn_cost 8.5, free headings", 8.5))
    ]
    flights = free + [fly_and_print(mission, "turn_cost 8.5, 4 orientations", 8.5, 4) for mission in missions]
    # With fixed orientations, a plan's turn includes swings of the nose that take this drone no time.
    if len(missions) > 1 and (fitted := fit_turn_cost(free)) > 0:
        flights += [fly_and_print(mission, f"turn_cost {fitted}, free headings", fitted, 0) for mission in missions]
    return 1 if any(flight.score.faults for flight in flights) else 0


if __name__ == "__main__":
    sys.exit(main())
