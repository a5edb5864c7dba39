"""The supervisor in a wind that changes. The rehearsal itself checks that no zone is wetted, at any drift."""

import pytest
import shapely
from onboard.supervisor.rehearsal import ALTITUDE, SHAPES, Rehearsal, play_sequence

from turncost_planner import Start
from turncost_planner.formats.state_file import StateFile
from turncost_planner.onboard.supervisor.health import health_of
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.onboard.tracking.payload_watch import Stretch

pytestmark = pytest.mark.usefixtures("warm_planner")

POND = shapely.Polygon(SHAPES[0].exterior)


def sweeping(**settings):
    return Rehearsal("tour", hotspots=4, has_areas=True, drift=1.0, wind_from=270.0, **settings)


def wetted(flight):
    return flight.supervisor.progress.treatment.wetted.tracks


@pytest.mark.parametrize("seed", range(8))
def test_the_invariants_hold_whatever_the_wind_does(seed):
    play_sequence(seed, has_areas=seed % 2 == 0, has_wind=True)


@pytest.mark.parametrize("wind", [0, 2, 3])
def test_what_was_treated_stays_where_it_landed_and_the_rest_is_treated_once(wind):
    flight = sweeping()
    flight.fly(42)
    before, runs = flight.shares(), len(flight.sprayed)
    assert 0.3 < before[0] < 0.8
    flight.change_wind(wind)
    assert flight.shares() == before
    flight.finish()
    first, second = (
        shapely.union_all(shapely.buffer(some, 1.5)) for some in (flight.sprayed[:runs], flight.sprayed[runs:])
    )
    assert flight.shares()[0] == pytest.approx((POND & (first | second)).area / POND.area, abs=0.003)
    assert min(flight.shares()) >= 0.975 and (POND & first & second).area < 0.1 * POND.area


def test_the_drone_flies_on_while_it_replans_and_a_hotspot_that_is_now_upwind_of_a_zone_stays_dry():
    flight = Rehearsal("tour", hotspots=1)
    flight.switch_zone(0)
    flight.wait(1)
    flight.fly(5)
    assert {point[:2] for point in flight.points if point.is_dry} == {(14, 10)}
    flight.switch_solver()
    flight.change_wind(3)
    assert flight.supervisor.label == "planning"
    assert {point[:2] for point in flight.points if point.is_dry} == {(12, 0), (14, 10)}


def test_a_wind_that_changes_nothing_leaves_the_path_alone():
    zapping, calm = Rehearsal("tour"), Rehearsal("tour", has_areas=True)
    paths = len(zapping.paths), len(calm.paths)
    zapping.change_wind(2)
    calm.supervisor.inputs.settings["wind_from"] = 90.0
    calm.supervisor.review()
    assert (len(zapping.paths), len(calm.paths)) == paths and zapping.supervisor.label == "path_ready"


def stretch(time):
    return Stretch(time, [Reading(Start(x, 4, 0), ALTITUDE) for x in (10, 14, 18)])


@pytest.mark.parametrize(("ended", "start"), [(-0.5, (11, 4)), (0.5, None), (4, (10, 8))])
def test_a_late_stretch_counts_in_the_wind_of_its_time(ended, start):
    flight = sweeping()
    flight.wait(3)
    changed = flight.time
    flight.change_wind(3)
    flight.wait(5)
    flight.supervisor.situation.payload.hear(stretch(changed + ended))
    flight.step()
    assert [track.points[0] for track in wetted(flight)] == ([pytest.approx(start)] if start else [])


def test_a_restart_in_another_wind_moves_nothing_and_is_a_warning(tmp_path):
    flight = sweeping()
    flight.fly(60)
    flight.wait(2)
    before, died = wetted(flight), flight.time
    file = StateFile(tmp_path / "state.json")
    file.save(flight.file.saved)
    file.close()
    flight.file.saved = file.load()
    flight.settings |= {"drift": 0.0}
    flight.time += 1
    flight.restart()
    assert wetted(flight) == before
    flight.supervisor.situation.payload.hear(stretch(died + 0.5))
    flight.wait(2)
    assert wetted(flight)[-1].points[0] == pytest.approx((11, 4))
    assert "the drift was 1 m from 270°" in health_of(flight.supervisor).message
    flight.change_wind(1)
    assert "the drift was" not in health_of(flight.supervisor).message
