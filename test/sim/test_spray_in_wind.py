"""A flight through the real planner and follower processes, in a wind that turns round on the way."""

import json

import numpy as np
import pytest
import shapely

pytest.importorskip("rclpy")

from acceptance.missions import rectangle

from turncost_planner.sim.spray_trial import SprayTrial
from turncost_planner.sweeping.footprint import footprint

SWATH, DITCH, HIVES = 3.0, shapely.LineString([(2, 0), (60, 0)]), rectangle(40, 4, 46, 8)


@pytest.mark.usefixtures("warm_planner")
def test_the_passes_follow_the_wind_and_the_hives_stay_dry(tmp_path):
    mission = {"home": {"x": 0, "y": 0}, "lines": [{"points": list(DITCH.coords)}], "swath": SWATH}
    mission |= {"no_spray": [{"exterior": HIVES.exterior}], "drift": 2.5, "wind_from": 0}
    (tmp_path / "site.json").write_text(json.dumps(mission))
    files = {"mission_file": str(tmp_path / "site.json"), "state_file": str(tmp_path / "state.json")}
    with SprayTrial(files | {"time_budget": 0.5}) as trial:
        trial.fly_until(lambda: trial.is_spraying and 20 < trial.position[0] < 30, "the middle of the pass")
        assert trial.position[1] == pytest.approx(2.5, abs=0.3)
        changed = trial.time
        assert trial.client.set_parameters(wind_from=180.0).successful
        trial.fly_until(lambda: trial.progress["state"] == "finished", "the end")
        trial.fly(1.5)

    north, later = np.array([0, 2.5]), trial.sprayed(changed)
    earlier = trial.sprayed()[: -len(later) or None]
    hives = shapely.Polygon(HIVES.exterior)
    assert not any(footprint(later + times * north, SWATH).intersects(hives) for times in (0, 1, 2))
    landed = footprint(earlier - north, SWATH) | footprint(later + north, SWATH)
    truth = landed.intersection(DITCH).length / DITCH.length
    assert truth > 0.8 and trial.progress["swept"][0]["share"] == pytest.approx(truth, abs=0.03)
    saved = json.loads((tmp_path / "state.json").read_text())
    assert saved["wind"] == [2.5, 180] and max(abs(y) for track in saved["treated"] for x, y in track if x < 15) < 0.5
