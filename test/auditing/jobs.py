"""A pond and its flight, whose figures are worked out on paper, and the command that audits them."""

import json
from dataclasses import replace

from auditing.made_logs import ORIGIN, fly, write_log
from formats.samples import box

from turncost_planner import Area, Hotspot, Mission
from turncost_planner.cli import main
from turncost_planner.formats.write.mission_file import RasterSources, write_mission

FORMATS = ["1.bin", "1.tlog", "1.ulg", "bag"]
# The flow is 20 L/ha × 5 m × 5 m/s, or 0.05 L a second.
FLOW = 0.05
POND = Mission(
    areas=[Area(box(20, 0, 120, 20), id="pond")],
    swath=5,
    dose=20,
    speed=5,
    altitude=4,
    relay=1,
    home=(0, 0),
    origin=ORIGIN,
)
TRAPS = replace(POND, areas=(), swath=None, dose=None, relay=None, hotspots=[Hotspot(30, 0, id="A"), Hotspot(60, 30)])
# Two of the pond's four lanes. They take 20 s each, and wet 1,000 m² of it.
HALF = ((20, 0), (20, 2.5), (120, 2.5, 1), (120, 7.5), (20, 7.5, 1))
OTHER_HALF = ((20, 0), (20, 12.5), (120, 12.5, 1), (120, 17.5), (20, 17.5, 1))


class Job:
    """Runs `turncost audit` in a folder. `errors` and `summary` are what it printed last."""

    def __init__(self, folder, capsys):
        self.folder, self._capsys, self.errors, self.summary = folder, capsys, "", ""

    def log(self, name, flown=None, **options):
        return write_log(self.folder / name, fly(*HALF) if flown is None else flown, **options)

    def run(self, mission, *logs, flags=()):
        if isinstance(mission, Mission):
            write_mission(mission, self.folder / "mission.json", RasterSources())
            mission = self.folder / "mission.json"
        words = [mission, *(word for log in logs for word in ("--log", log)), "--out", self.folder / "record.json"]
        status = main(["audit", *map(str, (*words, *flags))])
        self.summary, self.errors = self._capsys.readouterr()
        return status

    def record(self, mission, *logs, flags=()):
        assert self.run(mission, *logs, flags=flags) == 0, self.errors
        return json.loads((self.folder / "record.json").read_text())

    def refusal(self, mission, *logs, flags=()):
        assert self.run(mission, *logs, flags=flags) == 2
        assert not (self.folder / "record.json").exists()
        return self.errors


def says(record, text):
    return any(text in warning for warning in record["warnings"])
