"""The record of an audit in a real browser."""

from dataclasses import replace

from auditing.jobs import POND, Job
from formats.samples import box

from turncost_planner import Hotspot, NoSpray

NAME = "<img src=x onerror=alert(1)>" + 8 * "Mühlteich"


def test_the_record_fits_a_phone_fetches_nothing_and_shows_names_as_text(opened, tmp_path, capsys):
    job, zones = Job(tmp_path, capsys), [NoSpray(box(30, -9, 40, 1), id=NAME)]
    mission = replace(POND, areas=[replace(POND.areas[0], id=NAME)], hotspots=[Hotspot(9, 9, id=NAME)], no_spray=zones)
    job.record(mission, job.log("1.bin"), flags=["--out", tmp_path / "record.html"])
    page = opened(tmp_path / "record.html")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    text = page.inner_text("body")
    assert text.count(NAME) == 3 and "50.0%" in text and "Dry zones that were wetted" in text
    assert page.locator("img").count() == 0 and page.locator("svg.shapes").is_visible()
