"""The final check withholds a plan that sprays where it should not, and trimming agrees with plain sampling."""

import numpy as np
import pytest
import shapely
from acceptance.missions import rectangle
from sweeping.sites import box, random_site

from turncost_planner import Line, Mission, NoSpray, Pose, Route, VerificationError, plan
from turncost_planner.model.mission import Zone
from turncost_planner.sweeping.course import Course
from turncost_planner.sweeping.coverage import Coverage
from turncost_planner.sweeping.figures import legs_of
from turncost_planner.sweeping.footprint import footprint
from turncost_planner.sweeping.off_limits import OffLimits
from turncost_planner.sweeping.spray_check import SprayChecker
from turncost_planner.sweeping.trimming import Trimmer

MISSION = Mission(
    areas=[box(0, 0, 40, 20), box(46, 0, 60, 20)],
    lines=[Line([(0, 40), (60, 40)])],
    no_spray=[NoSpray(rectangle(10, 8, 12, 10).exterior, buffer=3)],
    obstacles=[Zone(rectangle(50, 14, 52, 16).exterior)],
    swath=4,
)


def treating(*points):
    poses = [Pose(x, y, 0, treating=index < len(points) - 1) for index, (x, y) in enumerate(points)]
    return [Route(tuple(poses), 0, 0, 0)]


@pytest.mark.parametrize(
    ("points", "fault"),
    [
        ([(0, 3), (40, 3)], None),
        ([(0, 3.01), (40, 3.01)], "wets a dry zone"),
        ([(11, 9), (11.5, 9)], "wets a dry zone"),
        ([(46, 12), (60, 12)], None),
        ([(46, 12.01), (60, 12.01)], "wets a dry zone"),
        ([(0, 42), (60, 38)], None),
        ([(0, 42.1), (60, 38)], "by no area or line"),
        ([(30, 3), (55, 3)], "by no area or line"),
        ([(100, 100), (110, 100)], "by no area or line"),
    ],
)
def test_each_leg_is_judged_by_its_whole_swath(points, fault):
    checker = SprayChecker(MISSION)
    if fault is None:
        assert checker.check_payload(treating(*points)) is None
    else:
        with pytest.raises(VerificationError, match=fault):
            checker.check_payload(treating(*points))


def test_a_share_that_is_overstated_is_caught():
    routes, checker, coverage = treating((0, 40), (30, 40)), SprayChecker(MISSION), Coverage(MISSION.shapes, 4)
    checker.check_treated(routes, coverage.unswept(np.array([[(0, 40), (30, 40)]], float)), np.zeros(2))
    with pytest.raises(VerificationError, match="more of area 1 is reported as treated than is"):
        claimed = np.array([[(0, 40), (30, 40)], [(46, 5), (60, 5)]], float)
        checker.check_treated(routes, coverage.unswept(claimed), np.zeros(2))


@pytest.mark.usefixtures("warm_planner")
def test_a_planner_that_forgets_the_zones_gives_no_plan(monkeypatch):
    monkeypatch.setattr("turncost_planner.sweeping.ground.dry_cover", lambda *_: shapely.MultiPolygon())
    with pytest.raises(VerificationError, match="wets a dry zone"):
        plan(MISSION, work_limit=0.1)


@pytest.mark.usefixtures("warm_planner")
def test_a_planner_that_treats_on_every_leg_gives_no_plan(monkeypatch):
    monkeypatch.setattr(Course, "trim", lambda course: course.tract.fill(0))
    monkeypatch.setattr(OffLimits, "allow", lambda _, starts, ends: np.ones(len(starts), bool))
    with pytest.raises(VerificationError, match="by no area or line"):
        plan(Mission(areas=MISSION.areas, swath=4, home=(-30, -30)), work_limit=0.1)


def test_a_short_stretch_beside_no_shape_is_found_on_a_long_leg():
    def ponds(gap):
        return SprayChecker(Mission(areas=[box(0, 0, 333, 9), box(333 + gap, 0, 900, 9)], swath=4))

    assert ponds(4.03).check_payload(treating((0, 3), (900, 4))) is None
    with pytest.raises(VerificationError, match=r"spray lands at \(335\.0"):
        ponds(4.07).check_payload(treating((0, 3), (900, 4)))


@pytest.mark.parametrize("seed", range(20))
def test_trimming_leaves_nothing_idle_and_sweeps_as_much(seed):
    mission = random_site(seed)
    coverage, half = Coverage(mission.shapes, mission.swath), mission.swath / 2
    random = np.random.default_rng(seed)
    corners = random.choice(shapely.get_coordinates(coverage.shapes), 25)
    # Whole metres make legs run exactly along edges and through corners.
    points = (corners + random.normal(0, mission.swath, (25, 2))).round(seed % 2 * 6)
    kept = legs_of(Trimmer(coverage.shapes, mission.swath).trimmed([points])[0])
    places = shapely.points(shapely.get_coordinates(shapely.segmentize(shapely.linestrings(kept), 0.1)))
    assert len(kept) and shapely.dwithin(coverage.shapes[:, None], places, half + 0.0101).any(axis=0).all()
    assert coverage.shares(kept) == pytest.approx(coverage.shares(legs_of([points])), abs=2e-4)
    assert footprint(kept, mission.swath).difference(footprint(legs_of([points]), 1.01 * mission.swath)).is_empty
