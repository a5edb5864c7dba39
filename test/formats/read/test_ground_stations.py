"""Fences, polygons and surveys as ground stations save them."""

import pytest
import shapely
from formats.samples import ORIGIN, TRAPS, box, lon_lat, qgc_plan, ring
from pymavlink import mavwp

from turncost_planner import InputError, load_mission, plan, save_plan
from turncost_planner.formats import read_mission
from turncost_planner.formats.read.mission_items import read_waypoints

SITE, YARD, SHED = box(-50, -50, 250, 250), box(30, 60, 40, 70), box(50, 20, 60, 30)


def items(*rows):
    """Each row is a command, its first parameter and a place in metres."""
    lines = [
        "{0} 0 3 {1} {2} 0 0 0 {4} {3} 25 1".format(index, command, first, *lon_lat(*place))
        for index, (command, first, place) in enumerate(rows)
    ]
    return "\n".join(["QGC WPL 110", *lines])


def lines(points, pattern="{1} {0}"):
    return "".join(pattern.format(*lon_lat(*point)) + "\n" for point in points)


def bounds(polygon):
    return pytest.approx(shapely.Polygon(polygon.exterior).bounds, abs=0.3)


FENCE = items(
    (5000, 0, (1, 2)),
    *((5001, 4, corner) for corner in SITE),
    *((5002, 4, corner) for corner in (*YARD, *SHED)),
    (5004, 5, (200, 200)),
    (5100, 0, (3, 4)),
)


def test_a_list_of_fence_items_goes_in_and_comes_out_again(write, tmp_path):
    traps = write("t.csv", TRAPS)
    mission = load_mission(traps, fence=write("in.waypoints", FENCE), origin=ORIGIN)
    assert save_plan(plan(mission, 1), tmp_path / "out.waypoints", mission) == [tmp_path / "out.waypoints"]
    again = load_mission(traps, fence=tmp_path / "out-fence.waypoints", origin=ORIGIN)
    for site in (mission, again):
        assert bounds(site.fence) == (-50, -50, 250, 250) and site.breach_return == pytest.approx((1, 2, 25), abs=1e-3)
        assert list(map(bounds, site.obstacles)) == [(30, 60, 40, 70), (50, 20, 60, 30), (195, 195, 205, 205)]
    # Mission Planner drops the first item of each list, which it takes for home.
    for name, commands in (("fence", [5000, *[5001] * 4, *[5002] * 8, 5004]), ("rally", [5100])):
        loader = mavwp.MAVWPLoader()
        loader.load(str(tmp_path / f"out-{name}.waypoints"))
        assert [item.command for item in loader.wpoints] == [16, *commands]
    assert len(read_waypoints((tmp_path / "out-rally.waypoints").read_text()).rally_points) == 1


def test_a_fence_polygon_that_lacks_a_corner_is_refused(write):
    with pytest.raises(InputError, match="line 2: a fence polygon says it has 4 corners, but 3 follow"):
        load_mission(fence=write("a.waypoints", items(*((5001, 4, corner) for corner in SITE[:3]))))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.poly", "#saved by Mission Planner 1.3\n" + lines([*SITE, SITE[0]])),
        ("a.poly", lines(SITE).replace(".", ",")),
        ("a.poly", f"site\n1\n{lines(SITE, '  {:.12E}  {:.12E}')}END\n!2\n{lines(YARD, '{} {}')}END\nEND\n"),
        ("a.fen", "#saved by APM Planner\n" + lines([(1, 2), *SITE, SITE[0]])),
        ("a.txt", lines([(1, 2), *SITE, SITE[0]], "{1}\t{0}")),
        ("a.csv", "lat,lon\n" + lines(SITE, "{1},{0}")),
        ("a.csv", 'name,WKT\nsite,"' + shapely.Polygon(ring(SITE)).wkt + '"'),
    ],
    ids=["mission planner", "commas", "osmosis", "fen", "mavproxy", "corners", "wkt"],
)
def test_a_fence_as_a_list_of_corners(write, name, text):
    mission, notes = read_mission(fence=write(name, text), origin=ORIGIN)
    assert bounds(mission.fence) == (-50, -50, 250, 250) and notes.warnings == []
    assert len(mission.fence.holes) == text.count("!")


def test_corners_that_are_faulty_or_out_of_order_are_refused(write):
    with pytest.raises(InputError, match=r"line 6: lat.* every corner"):
        load_mission(fence=write("a.csv", "lon,lat\n" + lines(SITE, "{},{}") + "8.5,\n"))
    with pytest.raises(InputError, match="crosses itself"):
        load_mission(fence=write("a.csv", "lon,lat\n" + lines([SITE[index] for index in (0, 2, 1, 3)], "{},{}")))


def test_a_survey_is_swept_with_a_swath_and_is_its_waypoints_without(write):
    def waypoint(x, y):
        return {"command": 16, "frame": 3, "params": [0, 0, 0, None, *lon_lat(x, y)[::-1], 30]}

    def survey(kind, key, corners, **more):
        inside = {"TransectStyleComplexItem": {"Items": [waypoint(*corners[0])]}}
        return {"complexItemType": kind, key: [lon_lat(*corner)[::-1] for corner in corners], **inside, **more}

    document = qgc_plan()
    corridor = survey("CorridorScan", "polyline", [(0, 0), (90, 0)], CorridorWidth=8)
    document["mission"]["items"] = [survey("survey", "polygon", YARD), corridor, waypoint(7, 8)]
    path = write("a.plan", document)
    assert len(load_mission(path).hotspots) == 3
    mission = load_mission(path, swath=4, origin=ORIGIN)
    assert list(map(bounds, mission.areas)) == [(30, 60, 40, 70), (0, -4, 90, 4)]
    assert [(spot.x, spot.y) for spot in mission.hotspots] == [pytest.approx((7, 8))]
