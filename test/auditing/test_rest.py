"""The mission that is left, and that the file of a mission gives the same mission again."""

import json
import math
import re
import shutil
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from auditing.jobs import POND, TRAPS
from auditing.made_logs import ORIGIN, fly
from formats.samples import box
from pytest import approx

from turncost_planner import Area, Hotspot, InputError, Line, Mission, NoSpray, Polygon, load_mission, plan
from turncost_planner.formats.write.mission_file import RasterSources, write_mission
from turncost_planner.model.drone import Drone
from turncost_planner.model.mission import Zone
from turncost_planner.model.settings import MISSION_SETTINGS
from turncost_planner.sweeping.coverage import treating_legs
from turncost_planner.sweeping.footprint import treated_earlier, wetted_by

EXAMPLES = Path(__file__).parents[2] / "examples" / "field"


def rest_after(job, mission, *logs, flags=(), name="rest.json"):
    job.record(mission, *logs, flags=[*flags, "--rest", job.folder / name])
    return load_mission(job.folder / name)


@pytest.mark.parametrize("name", ["mission.json", "mission.yaml"])
def test_a_mission_with_every_key_is_read_back_the_same(tmp_path, name):
    circles = load_mission(hotspots=EXAMPLES / "traps.csv", fence=EXAMPLES / "site.plan")
    mission = replace(
        circles,
        hotspots=[Hotspot(1, 2, 0, [0.5], "no", 0, 0.3), Hotspot(1e-7, 4, id="Тростник\n007: é")],
        obstacles=[Polygon(box(5, 5, 9, 9), [box(6, 6, 7, 7)], height=3), *circles.obstacles, Zone(box(0, 9, 1, 10))],
        areas=[Area(box(20, 0, 40, 20), [box(25, 5, 30, 9)], 12.5, "1.0")],
        lines=[Line([(0, 0), (1 / 3, 9)], 0, "ditch")],
        treated=[Line([(20, 2), (40, 2)])],
        no_spray=[NoSpray(box(50, 0, 60, 9), buffer=2, id="hives")],
        fence=Zone([(300 * math.cos(side / 16), 300 * math.sin(side / 16)) for side in range(100)], (), (0, 0, 300)),
        start=(1, 1, 0.5),
        rally_points=[(3, 4, 20)],
        breach_return=(5, 6, 30),
        swath=4,
        dose=10,
        tank=5,
        servo=9,
        servo_on=1900,
        drift=2,
        autopilot="ardupilot",
    )
    assert any(isinstance(zone, Zone) and zone.circle for zone in mission.obstacles)
    write_mission(mission, tmp_path / name, RasterSources())
    assert load_mission(tmp_path / name) == mission


def test_the_writer_knows_every_field_of_a_mission():
    """A new field that is no setting must be added to the writer, and then here."""
    written = {"hotspots", "obstacles", "fence", "map", "home", "start", "origin", "rally_points", "breach_return"}
    written |= {"areas", "lines", "treated", "no_spray", "terrain", "surface", *MISSION_SETTINGS}
    assert {field.name for field in fields(Mission)} - written == {"range_used", "load_used"}


def test_a_circle_that_is_not_its_polygons_is_refused(tmp_path):
    zone = {"exterior": box(0, 0, 9, 9), "circle": {"x": 50, "y": 0, "radius": 5}}
    (tmp_path / "mission.json").write_text(json.dumps({"no_fly": [zone]}))
    with pytest.raises(InputError, match=r"no_fly\[0\]: its exterior does not follow its circle"):
        load_mission(tmp_path / "mission.json")


def test_the_rest_finds_its_rasters_and_its_map_after_the_folder_is_moved(job):
    pytest.importorskip("rasterio")
    (site := job.folder / "job" / "site").mkdir(parents=True)
    (job.folder / "job" / "out").mkdir()
    # In feet and in degrees, neither of which the file states.
    corner = f"xllcorner {ORIGIN.longitude - 0.004}\nyllcorner {ORIGIN.latitude - 0.004}"
    head = f"ncols 40\nnrows 40\n{corner}\ncellsize 0.0002\n"
    (site / "ground.asc").write_text(head + 40 * (" ".join(str(1200 + column / 4) for column in range(40)) + "\n"))
    (site / "map.pgm").write_bytes(b"P5 30 30 255\n" + bytes([254]) * 900)
    thresholds = "negate: 0\nfree_thresh: 0.2\noccupied_thresh: 0.6"
    (site / "map.yaml").write_text(f"image: map.pgm\nresolution: 10\norigin: [-100, -100, 0]\n{thresholds}")
    given = {"terrain": site / "ground.asc", "map": site / "map.yaml", "terrain_unit": "ft", "crs": "EPSG:4326"}
    flags = [word for key, value in given.items() for word in (f"--{key.replace('_', '-')}", value)]
    rest_after(job, POND, job.log("1.bin"), flags=flags, name="job/out/rest.yaml")
    whole = load_mission(job.folder / "mission.json", **given)
    shutil.move(job.folder / "job", job.folder / "moved")
    rest = load_mission(job.folder / "moved" / "out" / "rest.yaml")
    assert rest.map == whole.map and rest.terrain == whole.terrain and len(rest.treated) == 2


def test_missed_hotspots_keep_their_names_their_flow_and_what_they_lack(job):
    spots = [Hotspot(10, 0, id="done", spot_dose=0.8), Hotspot(20, 0, id="begun"), Hotspot(30, 9, penalty=7, radius=2)]
    mission = replace(TRAPS, hotspots=spots, spot_dose=0.4, flow=None, relay=1, start=(1, 0, 0))
    rest = rest_after(job, mission, job.log("1.bin", fly((10, 0), ("wait", 4, 1), (20, 0), ("wait", 0.5, 1))))
    assert rest.hotspots == (replace(spots[1], spot_dose=0.3), replace(spots[2], id="#2"))
    assert rest.start is None and Drone.of(rest).payload.flow == approx(Drone.of(mission).payload.flow)


def test_the_rest_of_a_windy_flight_is_planned_beside_what_has_landed(job, warm_planner):
    flown = fly((20, 0.5), (120, 0.5, 1), (120, 5.5), (20, 5.5, 1))
    rest = rest_after(job, replace(POND, drift=2, wind_from=180), job.log("1.bin", flown))
    assert [area.id for area in rest.areas] == ["pond"] and re.search(
        r"left +(99\d|1,00\d) m² of the areas", job.summary
    )
    assert sorted(line.points[0][1] for line in rest.treated) == approx([2.5, 7.5], abs=0.15)
    planned = plan(rest, work_limit=0.3)
    assert planned.swept[0].share >= 0.98
    assert wetted_by(treating_legs(planned.routes), rest).intersection(treated_earlier(rest)).area < 0.05 * 2000


def test_after_a_whole_job_nothing_is_left_to_fly(job, warm_planner):
    lanes = [leg for y in (2.5, 7.5, 12.5, 17.5) for leg in ((20, y), (120, y, 1))]
    rest = rest_after(job, replace(POND, hotspots=[Hotspot(50, 2.5)]), job.log("1.bin", fly(*lanes)))
    assert not rest.hotspots and not len(treating_legs(plan(rest, work_limit=0.1).routes))


def test_slivers_between_the_swaths_of_a_noisy_track_get_no_pass(job, warm_planner):
    flown = fly(*(leg for y in (2.5, 7.5, 12.5, 17.5) for leg in ((20, y), (120, y, 1))))
    flown.places[:, 1] += 0.5 * np.sin(flown.times)
    rest = rest_after(job, POND, job.log("1.bin", flown))
    assert json.loads((job.folder / "record.json").read_text())["swept"][0]["share"] < 0.97
    assert not len(treating_legs(plan(rest, work_limit=0.1).routes)) and "of slivers" in job.errors


def test_what_a_log_does_not_show_to_be_treated_is_left(job):
    rest = rest_after(job, POND, job.log("1.bin", relay=None))
    assert rest == POND and "to be treated again" in job.errors
