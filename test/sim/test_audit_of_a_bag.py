"""A bag of the real planner and follower processes, audited and judged by the true track."""

import json
import time

import numpy as np
import pytest
import shapely
from pytest import approx

pytest.importorskip("rclpy")

from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from turncost_planner import load_mission
from turncost_planner.cli import main
from turncost_planner.ros.messages import qos
from turncost_planner.ros.replay.bags import Entry, write_bag
from turncost_planner.sim.spray_trial import SprayTrial
from turncost_planner.sweeping.footprint import footprint

POND = shapely.box(4, 0, 24, 9)


@pytest.mark.usefixtures("warm_planner")
def test_a_cancelled_flight_is_audited_from_its_bag(tmp_path):
    site, record, rest, entries = *(tmp_path / f"{name}.json" for name in ("site", "record", "rest")), []
    mission = {"home": {"x": 0, "y": 0}, "areas": [{"exterior": list(POND.exterior.coords)}], "swath": 3, "altitude": 2}
    site.write_text(json.dumps(mission))
    with SprayTrial({"mission_file": str(site), "time_budget": 0.5}) as trial:
        for topic, kind in (("odom", Odometry), ("payload", Bool)):

            def keep(message, topic=topic):
                entries.append(Entry(time.time_ns(), topic, message))

            trial.client.node.create_subscription(kind, topic, keep, qos.reliable(100))
        trial.fly_until(lambda: sum(moment.is_spraying for moment in trial.track) > 200, "some passes")
        trial.call("cancel")
        trial.fly(1.5)
    write_bag(tmp_path / "bag", entries)

    assert main(["audit", *map(str, (site, "--log", tmp_path / "bag", "--out", record, "--rest", rest))]) == 0
    found, track = json.loads(record.read_text()), np.array(trial.track)
    truth = footprint(trial.sprayed(), 3).intersection(POND).area / POND.area
    assert 0.1 < truth < 0.9 and found["swept"][0]["share"] == approx(truth, abs=0.02)
    assert found["flights"][0]["payload_seconds"] == approx(np.diff(track[:, 0])[track[1:, 4] > 0].sum(), abs=0.5)
    assert load_mission(rest).treated
