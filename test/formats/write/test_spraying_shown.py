"""Pictures and map layers show what is wet, what stays dry, and why something is left untreated."""

import colorsys
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from formats.samples import ORIGIN, box, plan_along
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from turncost_planner import Area, Hotspot, Line, Mission, NoSpray, Swept, load_mission, save_plan
from turncost_planner.formats.write import colours
from turncost_planner.formats.write.picture import draw_plan
from turncost_planner.geometry.shapes import filled_shape
from turncost_planner.model.mission import Zone


def outline(*corners):
    return (*box(*corners), box(*corners)[0])


SITE = Mission(
    [Hotspot(90, 50, id="drain"), Hotspot(100, 0)],
    [Zone(box(20, 8, 30, 20))],
    areas=[Area(box(0, 0, 60, 60), id="pond")],
    lines=[Line([(0, 80), (100, 80)])],
    treated=[Line([(5, 30), (55, 30)])],
    no_spray=[NoSpray(box(80, 40, 100, 60), buffer=8, id="<b>hives"), NoSpray(box(45, 45, 60, 60))],
    swath=10,
    origin=ORIGIN,
)
# Made by hand, so that it has every fault: its one pass wets the no-fly zone and runs on beyond the pond.
_FLOWN = plan_along(SITE, [(0, 5), (75, 5), (100, 0, 0, 1), (90, 50, 0, 0), (0, 5)])
_POSES = (replace(_FLOWN.routes[0].poses[0], treating=True), *_FLOWN.routes[0].poses[1:])
PLAN = replace(
    _FLOWN,
    routes=(replace(_FLOWN.routes[0], poses=_POSES),),
    swept=(
        Swept("area", 0, 0.3, 0.9, (outline(0, 50, 10, 60), outline(45, 45, 60, 60)), 0.06, (outline(45, 45, 60, 60),)),
        Swept("line", 0, 0, 0.7, (((0, 80), (30, 80)),), 0.2, (((10, 80), (30, 80)),)),
    ),
    overspray=228.5,
)


def test_the_picture_names_each_thing_and_gives_the_overspray():
    _, axes = draw_plan(PLAN, SITE)
    drawn = {label: artist for artist, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    assert "228 m² of overspray" in axes.get_title("left")
    assert drawn["no-spray buffer"].get_path().get_extents().extents == pytest.approx([72, 32, 108, 68])
    assert drawn["area kept dry"].get_path().get_extents().extents == pytest.approx([45, 45, 60, 60])
    assert drawn["unreachable area"].get_path().get_extents().extents == pytest.approx([0, 50, 10, 60])
    assert drawn["unreachable line"].get_xdata() == pytest.approx([0, 10], abs=0.02)
    assert drawn["line kept dry"].get_xdata() == pytest.approx([10, 30])
    assert drawn["visited, payload off"].get_offsets().tolist() == [[90, 50]]
    assert {"no-spray zone", "no-fly zone", "overspray, 228 m²", "treated earlier"} <= drawn.keys()


def test_no_zone_hides_the_swath():
    figure, axes = draw_plan(PLAN, replace(SITE, no_spray=[NoSpray(box(40, 8, 50, 20))]))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255

    def hue_at(point):
        column, row = axes.transData.transform(point)
        return 360 * colorsys.rgb_to_hsv(*pixels[int(row), int(column)])[0]

    wet_no_fly, wet_no_spray, beyond_pond = hue_at((25, 9)), hue_at((45, 9)), hue_at((70, 8))
    assert 70 < wet_no_fly < 150 and 70 < wet_no_spray < 150 and 45 < beyond_pond < 65
    assert hue_at((25, 15)) == 0 and 260 < hue_at((45, 15)) < 280


def test_zones_are_drawn_in_a_plan_of_hotspots_alone():
    mission = Mission(SITE.hotspots, no_spray=SITE.no_spray)
    labels = draw_plan(replace(_FLOWN, swept=()), mission)[1].get_legend_handles_labels()[1]
    assert {"no-spray zone", "visited, payload off"} <= set(labels)


def test_no_route_has_the_hue_of_a_zone_or_of_the_swath():
    def hue(colour):
        return 360 * colorsys.rgb_to_hsv(*to_rgb(colour))[0]

    taken = np.array([hue(colour) for colour in (colours.ALERT, colours.DRY, colours.SWEPT, colours.OVERSPRAY)])
    for index in range(100):
        assert np.abs((hue(colours.route_colour(index)) - taken + 180) % 360 - 180).min() > 12


def test_geojson_carries_the_zones(tmp_path):
    (path,) = save_plan(PLAN, tmp_path / "a.geojson", SITE)
    shown = [item["properties"] for item in json.loads(path.read_text())["features"]]

    def of(kind, key):
        return [properties.get(key) for properties in shown if properties["kind"] == kind]

    assert of("no_spray", "buffer") == [8, 0] and of("no_spray_buffer", "id") == ["<b>hives"]
    assert of("obstacle", "no_fly") == [True] and of("hotspot", "payload_off") == [None, True]
    assert of("kept_dry", "dry") == of("unreachable", "dry") == [0.06, 0.2]


def test_the_zones_in_kml_read_back(tmp_path):
    (path,) = save_plan(PLAN, tmp_path / "a.kml", SITE)
    zones = load_mission(no_spray=f"{path}#no_spray", origin=ORIGIN).no_spray
    assert [(zone.id, zone.buffer) for zone in zones] == [("<b>hives", 8), ("no-spray #1", 0)]
    assert shapely.bounds(filled_shape(zones[0])) == pytest.approx([80, 40, 100, 60])
