"""A picture of a record, as PNG or SVG."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from turncost_planner.auditing.record import TreatmentRecord
from turncost_planner.formats.write.drawing import draw_scene
from turncost_planner.formats.write.picture import MOST_NAMES, draw_wind, save_figure
from turncost_planner.formats.write.record.scene import record_scene, record_view
from turncost_planner.formats.write.record.wording import clock_text, results
from turncost_planner.model.mission import Mission
from turncost_planner.model.notes import counted


def save_record_picture(record: TreatmentRecord, mission: Mission, path: Path) -> None:
    view = record_view(record, mission)
    scene = record_scene(record, mission, view)
    ranks = Counter(label.rank for label in scene.labels)
    scene.labels = [label for label in scene.labels if ranks[label.rank] <= MOST_NAMES]
    figure, axes = draw_scene(scene, view, _headline(record, mission))
    draw_wind(axes, mission)
    save_figure(figure, path)


def _headline(record: TreatmentRecord, mission: Mission) -> str:
    """The zones that were wetted are counted, not named, since a title has no room for users' names."""
    start, found = record.flights[0].start, dict(results(record, mission))
    flown = counted(len(record.flights), "flight") + ("" if start is None else f" from {clock_text(start)} UTC")
    if record.spray is not None and record.spray.wetted:
        found["wetted"] = counted(len(record.spray.wetted), "dry zone")
    done = [f"{word}: {found.pop(word)}" for word in ("visited", "treated") if word in found]
    lines = [[f"Record of {flown}"], done, [f"{word}: {finding}" for word, finding in found.items()]]
    return "\n".join("  ·  ".join(line) for line in lines if line)
