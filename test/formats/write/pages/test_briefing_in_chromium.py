"""The briefing in a real browser: on a phone, with a mouse, with scripts off, and on paper."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from formats.samples import plan_along
from formats.spray_job import JOB, JOB_PLAN, named, timed
from PIL import Image, ImageColor

from turncost_planner import Grid, HeightMap, Hotspot, Mission, save_plan
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.pages.maps import SQUARENESS
from turncost_planner.formats.write.scene.framing import points_of, site_view

SHOWN_LABELS = """() => [...document.querySelectorAll(".chosen .label bdi")]
    .filter((label) => label.parentElement.offsetWidth > 0)
    .map((label) => [label.textContent, label.getBoundingClientRect().toJSON()])"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return save_plan(JOB_PLAN, tmp_path_factory.mktemp("job") / "job.html", JOB)[0]


def shown_sheets(page):
    return [sheet.get_attribute("id") for sheet in page.locator(".sheet").all() if sheet.is_visible()]


def view_box(page):
    return np.array(page.locator("#plan .shapes").get_attribute("viewBox").split(), float)


def touch(page, *moves):
    """Put fingers down at the first places, move them through the others, and lift them."""
    session = page.context.new_cdp_session(page)
    for step, places in enumerate(moves):
        points = [{"x": x, "y": y, "id": finger} for finger, (x, y) in enumerate(places)]
        session.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_sortie_is_picked_by_its_tab_or_its_tag_on_the_map(opened, job):
    page = opened(job)
    assert shown_sheets(page) == ["plan"]
    for link, sheet in (
        ("#plan .tag >> text=3", "route-3"),
        ("nav >> text=2", "route-2"),
        ("nav >> text=Checks", "checks"),
    ):
        page.tap(link)
        page.wait_for_selector(f"#{sheet}.chosen")
        assert shown_sheets(page) == [sheet] and page.evaluate("document.documentElement.scrollWidth") == 360
    page.go_back()
    page.wait_for_selector("#route-2.chosen")
    assert (
        min(
            min(box["width"], box["height"])
            for box in (each.bounding_box() for each in page.locator("nav a, .chosen button").all())
        )
        >= 44
    )


def test_two_fingers_zoom_and_then_one_pans(opened, job):
    page = opened(job)
    frame, whole = page.locator("#plan .frame").bounding_box(), view_box(page)
    x, y = frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2
    touch(page, *([(x - apart, y), (x + apart, y)] for apart in (40, 60, 80, 100, 120)))
    zoomed = view_box(page)
    assert whole[2] / zoomed[2] == pytest.approx(3, rel=0.02) and page.evaluate("visualViewport.scale") == 1
    assert zoomed[:2] + zoomed[2:] / 2 == pytest.approx(whole[:2] + whole[2:] / 2, abs=whole[2] / 200)
    touch(page, *([(x, y - step)] for step in (0, 30, 60)))
    assert view_box(page)[1] - zoomed[1] == pytest.approx(60 / frame["height"] * zoomed[3], rel=0.05)
    assert page.evaluate("scrollY") == 0
    page.click("#plan >> text=Fit")
    assert view_box(page) == pytest.approx(whole)


def test_the_wheel_zooms_about_the_pointer_and_marks_and_scale_follow(opened, job):
    page = opened(job, on_phone=False)
    home = page.locator(f"#plan .symbols path[fill='{colours.HOME}']")
    before, whole = home.bounding_box(), view_box(page)
    page.mouse.move(before["x"] + before["width"] / 2, before["y"] + before["height"] / 2)
    page.mouse.wheel(0, -200)
    page.wait_for_selector("#plan .zoomed")
    assert view_box(page)[2] == pytest.approx(whole[2] / 2) and home.bounding_box() == pytest.approx(before, abs=2)
    view, bar = site_view(JOB, points_of(*JOB_PLAN.routes), SQUARENESS), page.locator("#plan .bar")
    share = bar.bounding_box()["width"] / page.locator("#plan .frame").bounding_box()["width"]
    assert float(bar.inner_text().split()[0]) == pytest.approx(share * (view[2] - view[0]) / 2, rel=0.01)


def test_things_are_drawn_where_they_are(opened, tmp_path):
    grid = Grid(np.arange(900).reshape(30, 30) == 30 * 5 + 15, 10, (200, -50, np.pi / 2))
    mission = replace(JOB, map=grid)
    page = opened(*save_plan(JOB_PLAN, tmp_path / "a.html", mission), on_phone=False)
    page.add_style_tag(content=".overlay { display: none }")
    image = Image.open(io.BytesIO(page.locator("#plan .frame").screenshot())).convert("RGB")
    left, bottom, right, top = site_view(mission, points_of(*JOB_PLAN.routes), SQUARENESS)

    def colour_at(x, y):
        return image.getpixel(
            (int((x - left) / (right - left) * image.width), int((top - y) / (top - bottom) * image.height))
        )

    for place, colour in (((155, 65), colours.WATER), ((145, 105), colours.SOLID), ((145, 95), colours.GROUND)):
        assert colour_at(*place) == pytest.approx(ImageColor.getrgb(colour), abs=3)
    # The wind carries the spray of the pass at y = 58 north, so it lands from 55 to 65.
    assert colour_at(50, 64) != colour_at(50, 54) == ImageColor.getrgb(colours.GROUND)


def test_labels_never_overlap_and_all_appear_on_zooming_in(opened, tmp_path):
    places = np.random.default_rng(3).uniform(0, 300, (60, 2))
    mission = Mission([Hotspot(x, y, id=f"{'WM' * (n % 4)} trap {n}") for n, (x, y) in enumerate(places)])
    page = opened(
        *save_plan(plan_along(mission, [(x, y, 0, n) for n, (x, y) in enumerate(places)]), tmp_path / "a.html", mission)
    )
    counts = []
    for _ in range(6):
        labels = page.evaluate(SHOWN_LABELS)
        boxes = [shapely.box(box["left"], box["top"], box["right"], box["bottom"]) for _, box in labels]
        assert shapely.union_all(boxes).area == pytest.approx(sum(box.area for box in boxes))
        counts.append(len(labels))
        page.click("text=+")
    assert counts == sorted(counts) and counts[0] < 30 and counts[-1] == 60


def test_without_scripts_every_sheet_is_there(opened, job):
    page = opened(job, scripts=False)
    assert shown_sheets(page) == ["plan", "checks", "route-1", "route-2", "route-3"]
    assert not page.locator("#plan button").first.is_visible() and page.locator("#plan .tag").first.is_visible()


def test_hostile_names_are_shown_and_widen_nothing(opened, tmp_path):
    name = "<img src=x onerror=alert(1)></script><script>alert(2)</script>" + "W" * 200
    page = opened(*save_plan(JOB_PLAN, tmp_path / "<b>.html", named(name)))
    assert page.title() == "Briefing: <b>" and page.locator("img").count() == 0
    assert name in page.locator("#plan table").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_each_sortie_prints_on_one_page_however_full(opened, tmp_path, paper):
    slope = HeightMap(np.tile(np.arange(30.0), (60, 1)), 10, (-50, -50, 0))
    spots = [Hotspot(n % 7, 5 * n, id=f"catch basin {n} by the old school") for n in range(90)]
    mission = replace(JOB, hotspots=spots, terrain=slope, origin=None, tank=50)
    tall = [(0, 0, 0, None, False, 4.0), *((spot.x, spot.y, 0, n, False, 5.0) for n, spot in enumerate(spots))]

    def pages(count):
        flown = timed(plan_along(mission, *[[*tall, tall[0]]] * count), mission)
        page = opened(*save_plan(flown, tmp_path / "a.html", mission))
        page.click("#plan >> text=+")
        printed = len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))
        assert page.locator(".zoomed").count() == 0
        return printed

    assert pages(4) - pages(2) == 2
