"""Placing the autopilot's frame in the mission's, and refusing a drone that stands in the wrong place."""

import math

import pyproj
import pytest

from turncost_planner import Origin, Point, Start
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.onboard.tracking.autopilot_frame import AutopilotFrame, AutopilotHome, Expected, Position

ORIGIN = Origin(47.4, 8.5)
AT_HOME = Expected(Point(0.0, 0.0), None, None, 5.0)


def home_at(east, north, position):
    longitude, latitude = LocalFrame(ORIGIN).to_degrees([east, north])[0]
    return AutopilotHome(Origin(latitude, longitude), Position(*position))


def see(frame, place, is_armed, expected=AT_HOME, is_placed_by_tf=False):
    """The shift and the objection after one reading."""
    frame.is_armed = is_armed
    shift = frame.shift(Position(*place), None if is_placed_by_tf else expected.origin)
    return shift, shift and frame.objection(expected, is_placed_by_tf)


@pytest.mark.parametrize("ground", [1.7, -6.0, 0.0])
def test_the_ground_is_where_the_drone_stood_when_it_was_armed(ground):
    frame = AutopilotFrame()
    assert see(frame, (0, 0, 9.0), None) == (None, None)
    assert see(frame, (0, 0, ground - 1), False) == ((0, 0, 1 - ground), None)
    see(frame, (0, 0, ground), False)
    frame.hear_home(home_at(0, 0, (0, 0, 30.0)))
    assert see(frame, (70, 0, ground + 4), True) == ((0, 0, -ground), None)


def test_a_planner_that_starts_in_flight_takes_the_ground_from_the_autopilots_home():
    frame = AutopilotFrame()
    assert see(frame, (70, 0, 5.7), True) == (None, None) and frame.lacks_home(None)
    frame.hear_home(home_at(0, 0, (0, 0, 1.7)))
    assert see(frame, (70, 0, 5.7), True) == ((0, 0, -1.7), None)


def test_a_mission_on_the_globe_is_tied_to_the_autopilots_home_until_the_drone_is_disarmed():
    frame, expected = AutopilotFrame(), Expected(Point(100.0, 50.0), None, ORIGIN, 5.0)
    assert see(frame, (30, -8, 0), False, expected) == (None, None)
    frame.hear_home(home_at(100, 50, (30, -8, 0)))
    assert see(frame, (30, -8, 0), True, expected) == (pytest.approx((70, 58, 0)), None)
    frame.hear_home(home_at(0, 0, (1, 1, 1)))
    assert see(frame, (30, -8, 4), True, expected) == (pytest.approx((70, 58, 0)), None)
    # The autopilot has been restarted with a fresh battery.
    frame.is_armed = False
    frame.hear_home(home_at(101, 50, (0, 0, 0)))
    assert see(frame, (0, 0, 0), False, expected) == (pytest.approx((101, 50, 0)), None)


@pytest.mark.parametrize("is_armed", [False, True])
def test_a_drone_that_stands_far_from_home_is_refused_even_if_it_takes_off(is_armed):
    frame = AutopilotFrame()
    frame.hear_home(home_at(0, 0, (40, 0, 0)))
    assert "stands 40 m from the mission's home" in str(see(frame, (40, 0, 0), is_armed)[1])
    assert see(frame, (1, 0, 4), True)[1] is not None
    assert see(frame, (1, 0, 0), False)[1] is None


def test_a_drone_may_set_off_from_the_start_from_where_it_landed_and_anywhere_without_a_home():
    assert see(AutopilotFrame(), (40, 0, 0), False, AT_HOME._replace(start=Start(41, 0, 0)))[1] is None
    assert see(AutopilotFrame(), (40, 0, 0), False, AT_HOME._replace(home=None))[1] is None
    frame = AutopilotFrame()
    flight = [((0, 0, 0), False), ((0, 0, 0), True), ((60, 0, 0), True), ((60, 0, 0), False)]
    assert [see(frame, *step)[1] for step in flight] == [None] * 4
    assert see(frame, (30, 0, 0), False)[1] is not None


@pytest.mark.parametrize(("error", "is_refused"), [(2, False), (25, True)])
def test_a_transform_is_kept_but_checked_against_the_gps(error, is_refused):
    frame = AutopilotFrame()
    frame.hear_home(home_at(0, error, (0, 0, 0)))
    shift, objection = see(frame, (0, 0, 0), False, AT_HOME._replace(origin=ORIGIN), is_placed_by_tf=True)
    assert shift == (0, 0, 0) and ("tf puts the drone 25 m" in str(objection)) == is_refused


def test_over_a_terrain_the_ground_where_the_drone_stood_gets_its_own_z():
    frame = AutopilotFrame(lambda place: 0.1 * place.x)
    assert see(frame, (40, 0, 1.7), False)[0] == pytest.approx((0, 0, 4 - 1.7))
    assert see(frame, (90, 0, 12), True)[0] == pytest.approx((0, 0, 4 - 1.7))
    restarted = AutopilotFrame(lambda place: 0.1 * place.x)
    restarted.hear_home(home_at(100, 50, (30, -8, 1.7)))
    shift = see(restarted, (0, 0, -5), True, Expected(Point(0.0, 0.0), None, ORIGIN, 5.0))[0]
    assert shift == pytest.approx((70, 58, 10 - 1.7), abs=0.08) and shift.z == pytest.approx(10 - 1.7)


@pytest.mark.parametrize(("autopilot", "radius"), [("ardupilot", 6_378_100), ("px4", 6_371_000)])
@pytest.mark.parametrize("latitude", [0.3, 47.4, -70.0])
@pytest.mark.parametrize("away", [(0, 1000), (-700, -500)])
def test_far_from_home_the_drone_is_placed_where_its_gps_has_it(autopilot, radius, latitude, away):
    origin, home = Origin(latitude, 32.5), Origin(latitude + 0.004, 32.51)
    longitude, north, _ = pyproj.Geod(a=radius, b=radius).fwd(
        home.longitude, home.latitude, math.degrees(math.atan2(*away)), math.hypot(*away)
    )
    frame = AutopilotFrame()
    frame.is_armed, place = True, Position(30 + away[0], -8 + away[1], 5)
    frame.hear_home(AutopilotHome(home, Position(30, -8, 0)))
    shift = frame.shift(place, origin, autopilot)
    on_the_map = LocalFrame(origin).to_metres([longitude, north])[0]
    assert (place.x + shift.x, place.y + shift.y) == pytest.approx(tuple(on_the_map), abs=0.02)
