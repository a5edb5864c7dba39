"""`turncost replay` gives the same result for the same bag, and says so when it does not."""

import runpy
from pathlib import Path

import pytest
import yaml
from acceptance.missions import rectangle
from rclpy.qos import DurabilityPolicy
from ros.rig import RING, YARD, crowd, distance, passes, points_of
from rosbags.rosbag2 import StoragePlugin

from turncost_planner import Hotspot, Mission
from turncost_planner.cli import main
from turncost_planner.ros.messages import builders
from turncost_planner.ros.nodes.publications import RESULTS
from turncost_planner.ros.replay.bags import Entry, read_bag, write_bag
from turncost_planner.ros.replay.player import PLAYED

pytestmark = pytest.mark.usefixtures("warm_planner")
EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "bag"


def replay(*arguments):
    return main(["replay", "--param", "work_limit:=0.1", *map(str, arguments)])


def bag_of(mission, folder, storage=StoragePlugin.MCAP, prefix=""):
    messages = builders.mission_messages(mission).items()
    write_bag(folder, [Entry(10**9, prefix + topic, message) for topic, message in messages], storage)
    return folder


def paths_in(bag):
    return [entry.message for entry in read_bag(bag, RESULTS, {}) if entry.topic == "path"]


def test_the_example_bag_is_what_its_script_makes():
    made = runpy.run_path(str(EXAMPLE / "make_bag.py"))["entries"]()
    shipped = read_bag(EXAMPLE / "orchard", PLAYED, {})
    # As text, because the penalty NaN is not equal to itself.
    assert sorted(map(str, shipped)) == sorted(map(str, made))


def test_bags_state_their_qos_as_humbles_player_reads_it(tmp_path):
    for bag in (EXAMPLE / "orchard", bag_of(YARD, tmp_path / "in")):
        metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
        offers = [topic["topic_metadata"]["offered_qos_profiles"] for topic in metadata["topics_with_message_count"]]
        # As YAML inside a string, and with numbers for the policies.
        assert {yaml.safe_load(offer)[0]["durability"] for offer in offers} == {DurabilityPolicy.TRANSIENT_LOCAL}


def test_the_example_holds_for_the_lorry_and_goes_round(tmp_path):
    assert replay(EXAMPLE / "orchard", "--record", tmp_path / "out") == 0
    first, hold, second = paths_in(tmp_path / "out")
    lorry = rectangle(28, 7, 32, 13)
    assert distance(first, lorry) == 0 and not hold.poses and distance(second, lorry) >= 1 - 1e-6
    assert (first.header.stamp.sec, hold.header.stamp.sec) == (1_700_000_000, 1_700_000_006)
    assert replay(EXAMPLE / "orchard" / "orchard.mcap", "--expect", tmp_path / "out") == 0


def test_expect_passes_on_a_search_that_is_cut_short_and_fails_on_a_difference(tmp_path, capsys):
    bag = bag_of(Mission(hotspots=crowd(120), home=(0, 0)), tmp_path / "in")
    common = [bag, "--param", "require_map:=false"]
    assert replay(*common, "--record", tmp_path / "out") == 0
    assert replay(*common, "--expect", tmp_path / "out") == 0
    assert replay(*common, "--param", "altitude:=2.001", "--expect", tmp_path / "out") == 1
    assert "path 1: expected pose 0 at" in capsys.readouterr().out


def test_each_blockage_is_planned_for_before_the_next_message_even_at_the_same_time(tmp_path):
    mission = builders.mission_messages(Mission(hotspots=[Hotspot(50, 0)], home=(0, 0)))
    entries = [Entry(1, topic, message) for topic, message in mission.items()]
    for half in (5, 20):
        entries.append(Entry(2_300_000_007, "obstacles", builders.obstacles_message([rectangle(20, -half, 30, half)])))
    write_bag(tmp_path / "in", entries)
    assert replay(tmp_path / "in", "--param", "require_map:=false", "--record", tmp_path / "out") == 0
    assert [bool(path.poses) for path in paths_in(tmp_path / "out")] == [True, False, True, False, True]


def test_sqlite_with_remapped_topics_and_a_parameter_file(tmp_path):
    bag = bag_of(YARD, tmp_path / "in", StoragePlugin.SQLITE3, prefix="survey/")
    remaps = [f"--remap=/survey/{topic}:={topic}" for topic in ("hotspots", "obstacles", "home")]
    (tmp_path / "params.yaml").write_text(
        "survey:\n turncost_planner:\n  ros__parameters: {require_map: false, altitude: 6}"
    )
    assert replay(bag, *remaps, "--params-file", tmp_path / "params.yaml", "--record", tmp_path / "out") == 0
    (path,) = paths_in(tmp_path / "out")
    assert len(passes(path, RING)) == len(RING) and points_of(path)[0] == YARD.home
    assert path.poses[0].pose.position.z == 6


def test_mistakes_exit_with_status_2_and_their_cause(tmp_path, capsys):
    bag, foreign = bag_of(YARD, tmp_path / "in"), bag_of(YARD, tmp_path / "foreign", prefix="survey/")
    cut = tmp_path / "cut.mcap"
    cut.write_bytes((bag / "in.mcap").read_bytes()[:500])
    for arguments, cause in [
        ([tmp_path / "nothing"], "no such bag"),
        ([cut], "cannot be read as a rosbag2"),
        ([tmp_path], "cannot be read as a rosbag2"),
        ([foreign], "only survey/home"),
        ([bag], "the bag has no map"),
        ([bag, "--remap", "home:=map"], "holds geometry_msgs/msg/PoseStamped, not nav_msgs/msg/OccupancyGrid"),
        ([bag, "--remap", "hotspot:=hotspots"], "did you mean 'hotspots'"),
        ([bag, "--record", foreign], "exists already"),
        ([bag, "--expect", foreign], "none of the topics path, report"),
        ([bag, "--param", "clearence:=2"], "did you mean 'clearance'"),
        ([bag, "--param", "clearance:=-2"], "clearance must be between"),
        ([bag, "--params-file", bag / "metadata.yaml"], "no ros__parameters for turncost_planner"),
        ([bag, "--param", "clearance:=[1"], "bad parameters"),
    ]:
        assert replay(*arguments) == 2
        assert cause in capsys.readouterr().err


@pytest.mark.parametrize("storage", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
def test_a_bag_without_its_metadata_is_played_from_all_its_files_or_refused_with_the_reason(tmp_path, capsys, storage):
    bag = tmp_path / "bag"
    bag.mkdir()
    for part, (topic, message) in zip((9, 10, 11), builders.mission_messages(YARD).items(), strict=True):
        write_bag(tmp_path / f"bag_{part}", [Entry(part * 10**9, topic, message)], storage)
        (file,) = (tmp_path / f"bag_{part}").glob("bag_*")
        file = file.rename(bag / file.name)
    assert replay(bag, "--param", "require_map:=false", "--record", tmp_path / "out") == 0
    (path,) = paths_in(tmp_path / "out")
    assert len(passes(path, RING)) == len(RING) and points_of(path)[0] == YARD.home
    file.write_bytes(file.read_bytes()[:500])
    assert replay(bag) == 2
    assert "no metadata.yaml, and a storage file is damaged" in capsys.readouterr().err
