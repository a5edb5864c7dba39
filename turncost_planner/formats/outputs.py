"""From a Plan to files."""

from __future__ import annotations

from pathlib import Path

from turncost_planner.errors import InputError
from turncost_planner.formats.atomic import write_atomically
from turncost_planner.formats.plan_file import plan_to_json
from turncost_planner.mission import Mission
from turncost_planner.result import Plan


def save_plan(plan: Plan, path: str | Path, mission: Mission | None = None) -> list[Path]:
    path = Path(path)
    if path.suffix.lower() != ".json":
        raise InputError(f"cannot write {path}: unknown extension")
    write_atomically(path, plan_to_json(plan, mission) + "\n")
    return [path]
