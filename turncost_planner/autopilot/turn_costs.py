"""The price of turning that fits each autopilot's way of flying waypoints."""

import numpy as np

# Metres for each radian at these speeds in m/s, as `benchmarks/turn_costs.py` fits them to the models.
SPEEDS = (2.0, 3.0, 5.0, 8.0, 10.0)
TURN_COSTS = {"ardupilot": (0.4, 0.6, 1.6, 2.9, 2.8), "px4": (2.6, 5.2, 10.4, 10.3, 12.0)}


def fitted_turn_cost(autopilot: str, speed: float) -> float:
    """The metres that could be flown in the time that a radian of turn costs."""
    return round(float(np.interp(speed, SPEEDS, TURN_COSTS[autopilot])), 1)
