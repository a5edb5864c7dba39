"""The error of a simulation that cannot go on."""

from turncost_planner.model.errors import PlannerError


class SimulationError(PlannerError):
    """A simulator or a node is missing, died or fell silent."""

    code = "simulation_failed"
