"""Plan drone tours that pay for turning. The names in `__all__` are the public API; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from turncost_planner.formats import load_mission, load_plan, save_plan
    from turncost_planner.formats.write.program_file import export_program
    from turncost_planner.model.errors import (
        CancelledError,
        InputError,
        LimitError,
        PlannerError,
        SolverError,
        UnreachableError,
        VerificationError,
    )
    from turncost_planner.model.height_map import HeightMap
    from turncost_planner.model.mission import (
        Area,
        Grid,
        Hotspot,
        Line,
        Mission,
        NoSpray,
        Origin,
        Point,
        Polygon,
        Start,
    )
    from turncost_planner.model.result import Plan, Pose, Route, Skipped, Stage, Swept
    from turncost_planner.planning.planner import plan, warm_up

__version__ = "0.2.0"
__all__ = [
    "Area",
    "CancelledError",
    "Grid",
    "HeightMap",
    "Hotspot",
    "InputError",
    "LimitError",
    "Line",
    "Mission",
    "NoSpray",
    "Origin",
    "Plan",
    "PlannerError",
    "Point",
    "Polygon",
    "Pose",
    "Route",
    "Skipped",
    "SolverError",
    "Stage",
    "Start",
    "Swept",
    "UnreachableError",
    "VerificationError",
    "export_program",
    "load_mission",
    "load_plan",
    "plan",
    "save_plan",
    "warm_up",
]
_SOURCES = (
    "model.errors",
    "model.mission",
    "model.result",
    "formats",
    "planning.planner",
    "formats.write.program_file",
)


def __getattr__(name: str) -> object:
    # Lazy, lightest module first, so that `turncost --help` and the solver process never load numba.
    if name in __all__:
        for source in _SOURCES:
            module = import_module(f"{__name__}.{source}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
