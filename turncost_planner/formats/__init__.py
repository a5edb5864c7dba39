"""Files in, files out: one module for each format."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from turncost_planner.formats.inputs import load_mission, read_mission
    from turncost_planner.formats.outputs import save_plan
    from turncost_planner.formats.plan_file import load_plan, plan_to_json

__all__ = ["load_mission", "load_plan", "plan_to_json", "read_mission", "save_plan"]
_MODULES = {
    "load_mission": "inputs",
    "read_mission": "inputs",
    "save_plan": "outputs",
    "load_plan": "plan_file",
    "plan_to_json": "plan_file",
}


def __getattr__(name: str) -> object:
    # Lazy, so that `turncost --help` can read the options without loading numpy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
