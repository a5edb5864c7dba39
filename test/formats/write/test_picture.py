"""Pictures show each thing where it is."""

import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from formats.samples import box, plan_along
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from PIL import Image

from turncost_planner import Grid, Hotspot, Mission, Polygon, Skipped, save_plan
from turncost_planner.formats.write.colours import GROUND, SOLID, route_colour
from turncost_planner.formats.write.picture import draw_plan, save_figure

HOTSPOTS = [Hotspot(90, 0, id=r"$\bad{$ <池>"), Hotspot(0, 90), Hotspot(80, 80, 5), Hotspot(90, 60, 50)]
MISSION = Mission(HOTSPOTS, [Polygon(box(20, 20, 60, 60), [box(30, 30, 50, 50)])], home=(0, 0), range=500)
SORTIES = [(0, 0), (90, 0, math.pi / 2, 0), (0, 0)], [(0, 0), (0, 90, 0, 1), (0, 0)]
PLAN = plan_along(MISSION, *SORTIES, skipped=(Skipped(2, "penalty"), Skipped(3, "penalty")))


def colours_at(mission, *points):
    figure, axes = draw_plan(PLAN, mission)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    return [to_hex(pixels[int(row), int(column)]) for column, row in axes.transData.transform(points)]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_obstacles_have_holes_and_sorties_their_own_colours():
    expected = [SOLID, GROUND, route_colour(0), route_colour(1)]
    assert colours_at(MISSION, (25, 25), (40, 40), (20, 0), (0, 20)) == expected
    assert len({route_colour(index) for index in range(100)}) == 100


@pytest.mark.filterwarnings("ignore:Glyph")
def test_map_is_turned_about_its_origin():
    grid = Grid(np.array([[False, True], [False, False]]), 20, (60, 20, math.pi / 2))
    seen = colours_at(replace(MISSION, obstacles=(), map=grid), (50, 30), (50, 50), (30, 50), (70, 30))
    assert seen == [GROUND, SOLID, GROUND, SOLID]


def test_marks_show_heading_and_penalty():
    by_place = {
        tuple(marks.get_offsets()[0]): marks
        for marks in draw_plan(PLAN, MISSION)[1].collections
        if len(marks.get_offsets())
    }
    first_sortie, skipped = by_place[90, 0], by_place[80, 80]
    assert first_sortie.get_paths()[0].vertices[0] == pytest.approx((0, 0.5))
    small, large = skipped.get_sizes()
    assert large > 5 * small


def test_files_are_written_with_a_callers_track_in_the_legend(tmp_path):
    figure, axes = draw_plan(PLAN, MISSION, title="$ flown")
    axes.plot([0, 90], [1, 1], label="flown track")
    save_figure(figure, tmp_path / "a.svg")
    assert "flown track" in [text.get_text() for text in axes.get_legend().get_texts()]
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    for plan, mission in ((PLAN, None), (plan_along(Mission()), Mission())):
        with Image.open(*save_plan(plan, tmp_path / "a.png", mission)) as image:
            assert image.width > 1000
