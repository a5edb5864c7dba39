"""One flight through the real planner and follower processes, with one mishap after another."""

import json

import pytest
import shapely

pytest.importorskip("rclpy")

from acceptance.missions import rectangle

from turncost_planner import NoSpray
from turncost_planner.ros.messages.builders import no_spray_message
from turncost_planner.sim.spray_trial import SprayTrial
from turncost_planner.sweeping.footprint import footprint

SWATH, DITCH, HIVES = 3.0, shapely.LineString([(2, 0), (110, 0)]), rectangle(85, 1, 90, 4)


@pytest.mark.usefixtures("warm_planner")
def test_the_payload_stops_at_once_nothing_is_sprayed_twice_and_progress_is_true(tmp_path):
    mission = {"home": {"x": 0, "y": 0}, "lines": [{"points": list(DITCH.coords)}], "swath": SWATH}
    (tmp_path / "site.json").write_text(json.dumps(mission))
    files = {"mission_file": str(tmp_path / "site.json"), "state_file": str(tmp_path / "state.json")}
    with SprayTrial(files | {"time_budget": 0.5}) as trial:
        mishaps = []

        def at_full_speed():
            trial.fly_until(lambda: trial.is_spraying and abs(trial.velocity[0]) > 4.5, "a pass")
            mishaps.append(trial.time)
            return trial.time

        began = at_full_speed()
        trial.client.call("cancel")
        trial.fly(1.5)
        assert trial.seconds_sprayed(began) <= 0.3
        trial.client.call("replan")

        began = at_full_speed()
        trial.pilot = (0.0, 0.0, 0.0)
        trial.fly(2)
        assert trial.seconds_sprayed(began) <= 0.3
        trial.pilot = None

        at_full_speed()
        trial.call("replan")
        trial.fly(2)

        at_full_speed()
        trial.planner.process.kill()
        trial.fly(1.5)
        trial.start_planner()

        began = at_full_speed()
        trial.client.publish("no_spray", no_spray_message([NoSpray(HIVES.exterior)]))
        trial.fly_until(lambda: trial.progress["state"] == "finished", "the end")

    assert not footprint(trial.sprayed(began), SWATH).intersects(shapely.Polygon(HIVES.exterior))
    assert max(trial.metres_sprayed_twice(time, SWATH) for time in mishaps) < SWATH
    truth = footprint(trial.sprayed(), SWATH).intersection(DITCH).length / DITCH.length
    assert truth > 0.93 and truth - 0.02 < trial.progress["swept"][0]["share"] < truth + 0.005
