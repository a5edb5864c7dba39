"""The supervisor with areas: nothing is treated twice, and nothing is forgotten, whatever happens in flight."""

from itertools import pairwise

import pytest
import shapely
from acceptance.missions import rectangle
from onboard.supervisor.rehearsal import Rehearsal, play_sequence

from turncost_planner.onboard.supervisor.health import Level, health_of

pytestmark = pytest.mark.usefixtures("warm_planner")


def sweeping(kind="tour", **settings):
    return Rehearsal(kind, hotspots=4, has_areas=True, **settings)


def shares(flight):
    return flight.supervisor.progress.treatment.shares(flight.settings["swath"])


def length_to_treat(poses):
    return sum(shapely.LineString([(a.x, a.y), (b.x, b.y)]).length for a, b in pairwise(poses) if a.treating)


@pytest.mark.parametrize("event", ["replan", "obstacle", "restart", "pilot"])
def test_a_replan_treats_what_is_left_and_no_more(event):
    flight = sweeping()
    whole = length_to_treat(flight.latched)
    flight.fly(60)
    assert 0.3 < shares(flight)[0] < 0.8
    if event == "replan":
        flight.call("replan")
    elif event == "obstacle":
        flight.send("obstacles", (rectangle(14, 11.5, 16, 13),))
    elif event == "restart":
        flight.wait(1.5)
        flight.restart()
    else:
        flight.take_over(3)
        flight.wait(6)
    flight.finish()
    assert (
        min(shares(flight)) >= 0.98 * flight.reports[-1].swept[0].reachable
        and len([path for path in flight.paths if path]) > 1
    )
    assert shapely.length(flight.sprayed).sum() < 1.1 * whole
    assert health_of(flight.supervisor).level is (Level.WARN if event == "obstacle" else Level.OK)


def test_lanes_that_a_pilot_crosses_do_not_count():
    flight = sweeping()
    flight.take_over(2)
    flight.take_over(1)
    flight.take_over(0)
    assert max(shares(flight)) < 0.25 and flight.supervisor.label != "finished"


def test_sorties_go_on_where_the_last_ended():
    flight = sweeping("sorties")
    flight.finish()
    assert flight.supervisor.progress.routes_flown >= 1 and min(shares(flight)) >= 0.98


def test_without_odometry_the_next_route_counts_the_last_as_treated():
    flight = sweeping("sorties", has_odometry=False)
    assert shares(flight) == [0, 0] and flight.call("next_route")[0] and max(shares(flight)) > 0.2


def test_a_short_battery_brings_the_drone_home_from_a_pond():
    flight = sweeping()
    flight.fly(25)
    flight.send_battery(0.1)
    flight.step()
    assert length_to_treat(flight.latched) == 0 and flight.latched


def test_seeded_sequences():
    for seed in range(30):
        play_sequence(seed, has_areas=True)
