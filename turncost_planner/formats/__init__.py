"""Files in, files out.

Start with `site/loading` for the way in and `write/saving` for the way out. `plan_file` goes both ways.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from turncost_planner.formats.plan_file import load_plan, plan_to_json
    from turncost_planner.formats.site.loading import load_mission, read_mission
    from turncost_planner.formats.write.saving import save_plan

__all__ = ["load_mission", "load_plan", "plan_to_json", "read_mission", "save_plan"]
_MODULES = {
    "load_mission": "site.loading",
    "read_mission": "site.loading",
    "save_plan": "write.saving",
    "load_plan": "plan_file",
    "plan_to_json": "plan_file",
}


def __getattr__(name: str) -> object:
    # Lazy, so that `turncost --help` can read the options without loading numpy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
