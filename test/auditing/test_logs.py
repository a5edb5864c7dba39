"""Each format of log gives the same record, also when it has gaps, damage, or more than the one flight."""

import math
import random
import sys
from dataclasses import replace

import numpy as np
import pytest
from auditing.jobs import FLOW, FORMATS, HALF, OTHER_HALF, POND, TRAPS, says
from auditing.made_logs import POWER_UP, PX4_WIRING, BagMaker, bin_bytes, bin_message, fly, tlog_bytes, tlog_frames
from pymavlink import DFReader
from pytest import approx
from rosbags.rosbag2 import StoragePlugin

from turncost_planner import Origin
from turncost_planner.formats.parsing.dataflash import Dataflash

each_format = pytest.mark.parametrize("name", FORMATS)
each_autopilot_format = pytest.mark.parametrize("name", FORMATS[:3])
SERVO = replace(POND, relay=None, servo=9)
SPRAYER = replace(POND, relay=None, sprayer=True)
# The first lane of HALF begins at this time.
LANE = 107.5


def assert_half_treated(record):
    (pond,) = record["swept"]
    assert pond["share"] == approx(0.5, abs=0.003)
    assert sum(flight["load"] for flight in record["flights"]) == approx(40 * FLOW, rel=0.01)


def assert_not_shown(record, why):
    assert [record[key] for key in ("swept", "overspray", "wetted")] == [None] * 3
    assert {flight["load"] for flight in record["flights"]} == {None}
    assert says(record, "does not show the payload") and says(record, why)


def storage_of(log):
    return next(file for file in log.iterdir() if file.suffix != ".yaml") if log.is_dir() else log


@each_format
def test_the_figures_are_those_worked_out_on_paper(job, name):
    record = job.record(POND, log := job.log(name))
    distance, ends = 20 + 2.5 + 205 + math.hypot(20, 7.5), 2 * math.pi * 2.5**2
    (flight,), (pond,) = record["flights"], record["swept"]
    assert (flight["log"], flight["start"]) == (str(log), "2026-06-01T05:01:40Z")
    assert (flight["seconds"], flight["distance"]) == approx((6 + distance / 5, distance), rel=0.01)
    assert_half_treated(record)
    assert (pond["kind"], pond["index"], pond["id"]) == ("area", 0, "pond")
    assert pond["dose"] == approx(40 * FLOW / (1000 + ends) * 1e4, rel=0.01)
    assert pond["start"] in ("2026-06-01T05:01:47Z", "2026-06-01T05:01:48Z")
    assert record["overspray"] == approx(ends, abs=4) and record["wetted"] == []
    assert len(record["warnings"]) == (name == "bag")


def test_our_reader_of_bin_files_agrees_with_pymavlink(job):
    log = job.log("1.bin", fly((5, 5, 1)))
    reader, theirs = DFReader.DFReader_binary(str(log)), []
    while message := reader.recv_match(type=["POS", "GPS", "RELY"]):
        theirs.append(message.to_dict())
    reader.close()
    with log.open("rb") as stream:
        ours = [{"mavpackettype": kind} | fields for kind, fields in Dataflash(stream, {"POS", "GPS", "RELY"})]
    assert len(ours) > 100 and ours == [approx(message, abs=1e-9) for message in theirs]


@pytest.mark.parametrize(
    ("name", "mission", "options"),
    [
        ("1.BIN", SERVO, {"servo": 9}),
        ("1.bin", replace(SERVO, servo=16, servo_on=1100, servo_off=1900), {"servo": 16, "pulses": (1900, 1100)}),
        ("1.bin", replace(POND, relay=3), {"relay": 3, "parameters": {"RELAY3_INVERTED": 1}}),
        ("1.bin", POND, {"leave_out": ["POS"]}),
        ("1.tlog", SERVO, {"servo": 9}),
        ("1.tlog", replace(SERVO, servo=7), {"servo": 7, "version": 1}),
        ("1.tlog", POND, {"servo": 5, "px4": True, "parameters": {"PWM_MAIN_FUNC5": 301}}),
        ("1.ulg", POND, {"outputs": False}),
        ("1.ulg", replace(SERVO, servo=1), {}),
        (
            "1.ulg",
            POND,
            {"parameters": PX4_WIRING | {"PWM_AUX_MIN2": 1200, "PWM_AUX_MAX2": 1800}, "pulses": (1200, 1800)},
        ),
        ("1.ulg", POND, {"parameters": PX4_WIRING | {"PWM_AUX_REV": 2}, "pulses": (2000, 1000)}),
    ],
)
def test_each_way_of_wiring_the_payload_is_read(job, name, mission, options):
    # A reversed output's disarmed pulse of 900 would open the valve on the ground.
    flown = fly(*HALF).where(slice(10, -10)) if options.get("pulses") == (2000, 1000) else None
    assert_half_treated(job.record(mission, job.log(name, flown, **options)))


@pytest.mark.parametrize("name", ["1.bin", "1.tlog"])
def test_a_sprayers_pump_gives_the_same_dose_at_half_the_speed(job, name):
    parameters = {"SERVO10_FUNCTION": 22, "SERVO10_MIN": 1050, "SERVO10_MAX": 1950, "SPRAY_PUMP_RATE": 16}
    slow = fly(*((*leg[:2], 0.16 * 2.5 * (len(leg) > 2)) for leg in HALF), speed=2.5)
    record = job.record(SPRAYER, job.log(name, slow, servo=10, pulses=(1050, 1950), parameters=parameters))
    assert_half_treated(record)
    assert record["flights"][0]["payload_seconds"] == approx(80, abs=0.3)


@pytest.mark.parametrize(
    ("name", "mission", "options", "why"),
    [
        ("1.bin", replace(POND, relay=None), {}, "none of --relay, --servo and --sprayer"),
        ("1.bin", replace(POND, relay=2), {}, "no state of relay 2, only of relay 1"),
        ("1.bin", SERVO, {}, "no pulse on servo output 9"),
        ("1.bin", replace(SERVO, servo=5), {"servo": 5, "parameters": {"SERVO5_FUNCTION": 37}}, "another job"),
        ("1.bin", replace(SERVO, servo=2), {}, "another job"),
        ("1.bin", SPRAYER, {"servo": 9}, "SERVOn_FUNCTION 22"),
        ("1.tlog", POND, {"servo": 9}, "RELAY_STATUS"),
        ("1.tlog", POND, {"servo": 5, "px4": True}, "lacks the parameters"),
        ("1.ulg", POND, {"commands": False}, "no command for actuator set 1"),
        ("1.ulg", POND, {"parameters": PX4_WIRING | {"PWM_AUX_FUNC2": 302}}, "Peripheral via Actuator Set 1"),
        ("1.ulg", SPRAYER, {}, "this log is PX4's"),
        ("bag", POND, {"payload": None}, "neither of the topics"),
    ],
)
def test_a_payload_that_is_not_shown_is_not_assumed(job, name, mission, options, why):
    assert_not_shown(job.record(mission, job.log(name, **options)), why)
    assert "unknown, as no log shows the payload" in job.summary


def test_a_payload_that_is_shown_to_be_off_has_treated_nothing(job):
    record = job.record(SERVO, job.log("1.bin", fly((120, 10)), servo=9))
    assert (record["flights"][0]["load"], record["swept"][0]["share"], record["overspray"]) == (0, 0, 0)
    assert says(record, "never on")


def test_a_servo_left_at_its_stock_trim_counts_as_half_open(job):
    record = job.record(SERVO, job.log("1.bin", fly((20, 10), (120, 10, 0.5)), servo=9))
    assert record["flights"][0]["load"] == approx(10 * FLOW, rel=0.01) and says(record, "between off and on for 20 s")


def test_a_lost_change_of_a_relay_leaves_that_time_unknown(job):
    whole, off = bin_bytes(fly(*HALF), relay=1), bin_message("RELY", LANE + 20, 0, 0)
    assert off in whole
    (log := job.folder / "1.bin").write_bytes(whole.replace(off, b""))
    record = job.record(POND, log)
    assert record["swept"][0]["share"] == approx(0.25, abs=0.003)
    assert record["flights"][0]["unlogged_seconds"] == approx(21, abs=0.1)


@pytest.mark.parametrize(("time", "state"), [(LANE, 1), (LANE + 41, 0)], ids=["first", "last"])
def test_a_relays_damaged_first_or_last_change_does_not_spray_the_way_home(job, time, state):
    whole, change = bin_bytes(fly(*HALF), relay=1), bin_message("RELY", time, 0, state)
    assert change in whole
    (log := job.folder / "1.bin").write_bytes(whole.replace(change, bytes(len(change))))
    record = job.record(POND, log)
    assert_half_treated(record)
    assert record["overspray"] < 45 and says(record, "is unknown")


def test_a_ulog_on_which_pyulog_would_go_round_for_ever_is_refused(job):
    whole = job.log("1.ulg").read_bytes()
    # A message of an unknown kind, which is said to be as long as the definitions before it are.
    (job.folder / "1.ulg").write_bytes(whole[:59] + b"\x2c\x00\x00")
    assert "makes no progress" in job.refusal(POND, job.folder / "1.ulg")


@each_format
def test_nothing_is_claimed_across_a_gap(job, name):
    # From the middle of the first lane to the middle of the second.
    record = job.record(POND, job.log(name, fly(*HALF).without(LANE + 10, LANE + 31)))
    assert record["swept"][0]["share"] == approx(0.26, abs=0.005)
    assert record["flights"][0]["unlogged_seconds"] == approx(21, abs=0.6) and says(record, "is unknown, for a gap")


def test_a_few_lost_packets_are_no_gap(job):
    flown = fly(*HALF, rate=4)
    record = job.record(POND, job.log("1.tlog", flown.without(LANE + 5, LANE + 6.5)))
    assert_half_treated(record)
    assert record["warnings"] == []


@each_autopilot_format
def test_positions_without_a_fix_are_not_believed(job, name):
    flown = fly(*HALF)
    record = job.record(POND, job.log(name, replace(flown, has_fix=np.abs(flown.times - LANE - 10) > 5)))
    assert record["swept"][0]["share"] == approx(0.385, abs=0.01)
    # It was released all the same.
    assert record["flights"][0]["load"] == approx(40 * FLOW, rel=0.01)


@each_autopilot_format
def test_a_log_that_never_had_a_fix_or_a_flight_is_refused(job, name):
    flown = fly((5, 0))
    assert "GPS never had a fix" in job.refusal(POND, job.log(name, replace(flown, has_fix=~flown.has_fix)))
    if name != "1.bin":
        assert "never armed" in job.refusal(POND, job.log(name, replace(flown, armed=~flown.has_fix)))


@each_format
def test_one_wild_position_wets_nothing(job, name):
    flown = fly(*HALF)
    flown.places[150, 1] += 400
    record = job.record(POND, job.log(name, flown))
    assert record["overspray"] < 45 and record["flights"][0]["distance"] < 250


@each_format
def test_a_log_from_another_site_is_refused(job, name):
    flown = fly((9000, 50), home=(9000, 0)) if name == "bag" else replace(fly(*HALF), origin=Origin(46.58, -93.9))
    message = job.refusal(POND, job.log(name, flown))
    assert f"{name}: is from another site" in message and "8.9 km" in message


def test_a_log_on_the_globe_needs_the_missions_origin(job):
    assert "--origin" in job.refusal(replace(POND, origin=None), job.log("1.bin"))
    assert_half_treated(job.record(replace(POND, origin=None), job.log("bag")))


@each_format
def test_a_wait_for_a_battery_parts_two_flights_and_a_short_one_does_not(job, name):
    first = fly(*HALF)
    for wait, flights in ((200, 2), (10, 1)):
        both = first.then(fly(*OTHER_HALF, start=first.times[-1] + wait))
        record = job.record(POND, job.log(f"{wait}-{name}", both))
        assert len(record["flights"]) == flights and record["swept"][0]["share"] > 0.995
        assert sum(flight["seconds"] for flight in record["flights"]) == approx(113 + (wait < 30) * wait, abs=3)


@pytest.mark.parametrize("make", [bin_bytes, tlog_bytes])
def test_the_clock_may_start_again_within_a_log(job, make):
    second = replace(fly(*OTHER_HALF), power_up=POWER_UP + 600)
    elsewhere = replace(fly((5, 0)), power_up=POWER_UP + 9000, origin=Origin(47, -93))
    log = job.folder / ("1.bin" if make is bin_bytes else "1.tlog")
    log.write_bytes(b"".join(make(flown, relay=1) for flown in (fly(*HALF), second, elsewhere)))
    record = job.record(POND, log)
    assert [flight["start"][11:] for flight in record["flights"]] == ["05:01:40Z", "05:11:40Z"]
    assert record["swept"][0]["share"] > 0.995 and says(record, "left out 1 flight at another site")


def test_another_vehicle_in_a_tlog_is_kept_apart(job):
    frames = [*tlog_frames(fly((30, 0), (60, 30), ("wait", 90, 0)), system=7), *tlog_frames(fly(*HALF), relay=1)]
    (log := job.folder / "1.tlog").write_bytes(b"".join(sorted(frames, key=lambda frame: frame[:8])))
    mission = replace(POND, hotspots=TRAPS.hotspots)
    record = job.record(mission, log)
    assert_half_treated(record)
    assert {spot["fate"] for spot in record["hotspots"]} == {"missed"} and says(record, "left out system 7")
    assert {spot["fate"] for spot in job.record(mission, f"{log}#7")["hotspots"]} == {"visited"}
    assert job.run(mission, f"{log}#3") == 2 and "only system 1, 7" in job.errors


def test_without_gps_time_a_tlog_has_the_ground_stations_and_a_bin_has_none(job):
    flown = replace(fly(*HALF), power_up=None)
    record = job.record(POND, job.log("1.tlog", flown, late=60))
    assert record["flights"][0]["start"] == "2026-06-01T05:02:40Z" and says(record, "those of the computer")
    record = job.record(POND, job.log("1.bin", flown))
    assert record["flights"][0]["start"] is None and record["swept"][0]["start"] is None and says(record, "has no date")


@pytest.mark.parametrize("other", ["1.tlog", "copy.bin", "bag", "late bag", "undated.tlog"])
def test_one_flight_in_two_logs_counts_once(job, other):
    flown = replace(fly(*HALF), power_up={"late bag": POWER_UP + 9, "undated.tlog": None}.get(other, POWER_UP))
    record = job.record(POND, job.log(other, flown), job.log("1.bin"))
    assert_half_treated(record)
    assert len(record["flights"]) == 1 and says(record, "holds the same flight")


def test_of_two_logs_the_one_that_shows_the_payload_counts_and_the_other_completes_it(job):
    flown = fly(*HALF)
    record = job.record(POND, job.log("blind.bin", relay=None), job.log("1.tlog", fly(*HALF, rate=4)))
    assert [flight["log"][-6:] for flight in record["flights"]] == ["1.tlog"]
    cut = job.log("cut.bin", flown.where(flown.times < LANE + 10))
    assert_half_treated(job.record(POND, cut, job.folder / "1.tlog"))


def test_the_same_route_flown_twice_counts_twice_and_so_do_two_drones_at_once(job):
    again = job.log("2.bin", replace(fly(*HALF), power_up=POWER_UP + 300))
    record = job.record(POND, again, job.log("1.bin"))
    assert [flight["log"][-5:] for flight in record["flights"]] == ["1.bin", "2.bin"]
    assert record["swept"][0]["dose"] == approx(38.5, rel=0.01)
    record = job.record(POND, job.folder / "1.bin", job.log("3.bin", fly(*OTHER_HALF)))
    assert record["swept"][0]["share"] > 0.995


@pytest.mark.parametrize("name", [*FORMATS, "sqlite"])
def test_a_log_cut_short_is_read_as_far_as_it_goes(job, name):
    if name == "sqlite":
        log = BagMaker().add_flight(fly(*HALF)).write(job.folder / name, StoragePlugin.SQLITE3)
    else:
        log = job.log(name)
    file = storage_of(log)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 4 // 10 + 1])
    (log / "metadata.yaml").unlink() if log.is_dir() else None
    record = job.record(POND, log)
    # Two fifths of 56 s are 15 s of the first lane.
    assert 0.14 < record["swept"][0]["share"] < 0.22 and says(record, "read as far as it goes")


def test_a_bin_that_was_opened_after_arming_and_cut_short_has_no_word_on_either(job):
    # For over 30 s it sprays at the height of home, as over a pond in a hollow.
    flown = fly(*((*leg[:2], len(leg) - 2, 0) for leg in HALF), (20, 0), ("wait", 9, 0))
    record = job.record(POND, job.log("1.bin", flown.where(flown.times < LANE + 45), leave_out=["EV"]))
    assert_half_treated(record)
    assert len(record["flights"]) == 1 and says(record, "ends before the flight does")


@each_format
def test_damage_gives_a_smaller_record_or_a_clear_error(job, name):
    log, generator = job.log(name, fly((20, 2.5), (60, 2.5, 1), rate=5)), random.Random(1)
    whole = storage_of(log).read_bytes()
    for attempt in range(24):
        data, place = bytearray(whole), generator.randrange(len(whole) if attempt % 2 else 1500)
        length = generator.choice([1, 7, 300])
        data[place : place + length] = [b"", bytes(length), generator.randbytes(length)][attempt % 3]
        storage_of(log).write_bytes(data[:place] if attempt % 8 == 0 else data)
        assert job.run(POND, log) in (0, 2), job.errors
        assert "Traceback" not in job.errors and not job.summary.startswith("File")


@pytest.mark.parametrize("name", ["1.bin", "1.tlog"])
def test_reading_goes_on_after_a_damaged_block(job, name):
    data = bytearray((log := job.log(name)).read_bytes())
    data[len(data) // 3 : len(data) // 3 + 512] = random.Random(2).randbytes(512)
    log.write_bytes(data)
    record = job.record(POND, log)
    assert_half_treated(record)
    assert says(record, "bytes are damaged")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("1.bin", b"", "is empty"),
        ("1.bin", b"no log" * 100, "is not an ArduPilot log"),
        ("1.tlog", b"no log" * 100, "is not a telemetry log"),
        ("1.ulg", b"no log" * 100, "is not a PX4 log"),
        ("1.mcap", b"no log" * 100, "cannot be read as a rosbag2"),
        ("1.log", b"FMT, 128, 89", "give the .bin"),
        ("1.csv", b"x,y", "is not a log that can be audited"),
        ("absent.bin", None, "No such file"),
    ],
)
def test_what_is_no_log_is_refused(job, name, content, message):
    if content is not None:
        (job.folder / name).write_bytes(content)
    assert f"{name}: " in job.refusal(POND, job.folder / name) and message in job.errors


def test_a_missing_library_is_named(job, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    monkeypatch.delitem(sys.modules, "turncost_planner.formats.read.logs.px4_log", raising=False)
    assert job.run(POND, job.log("1.ulg")) == 1 and "pip install pyulog" in job.errors


def test_a_bags_odometry_is_placed_as_the_planner_places_it(job):
    flown, bag = fly(*HALF), BagMaker()
    x, y, z = (flown.places - (3, -2, 0.7)).T
    # The odometry's frame is turned by a right angle, and lies at (10, 0).
    bag.add_flight(replace(flown, places=np.column_stack([y, 10 - x, z])), "/mavros/local_position/odom", frame="odom")
    turn = bag.new("geometry_msgs/Quaternion", 0, 0, math.sqrt(0.5), math.sqrt(0.5))
    transform = bag.new("geometry_msgs/Transform", bag.new("geometry_msgs/Vector3", 10, 0, 0), turn)
    stamped = bag.new("geometry_msgs/TransformStamped", bag.header(0, "map"), "odom", transform)
    bag.add("/tf_static", 99, "tf2_msgs/TFMessage", [stamped])
    assert says(job.record(POND, bag.write(job.folder / "unshifted")), "has no odom_shift")
    bag.add("/odom_shift", 101, "geometry_msgs/Vector3", 3, -2, 0.7)
    for time, is_armed in zip(flown.times[::10].tolist(), flown.armed[::10].tolist(), strict=True):
        bag.add("/mavros/state", time, "mavros_msgs/State", bag.header(time, ""), True, is_armed, True, False, "", 4)
    assert_half_treated(job.record(POND, bag.write(job.folder / "bag")))


def test_in_a_bag_the_drivers_word_counts_and_only_while_it_is_repeated(job):
    flown, bag = fly(*HALF), BagMaker().add_flight(fly(*HALF))
    for time, level in zip(flown.times.tolist(), flown.on.tolist(), strict=True):
        if time < LANE + 10:
            bag.add("/payload_state", time, "std_msgs/Bool", level > 0)
    assert job.record(POND, bag.write(job.folder / "bag"))["flights"][0]["payload_seconds"] == approx(10.15, abs=0.1)


def test_one_drone_of_a_bag_is_picked_by_its_odometry(job):
    bag = BagMaker().add_flight(fly(*HALF), "/one/odom", "/one/payload").add_flight(fly((9, 9)), "/two/odom", None)
    path = bag.write(job.folder / "bag")
    assert "'BAG#/one/odom'" in job.refusal(POND, path)
    assert_half_treated(job.record(POND, f"{path}#/one/odom"))
    assert_not_shown(job.record(POND, f"{path}#two/odom"), "neither of the topics")


@pytest.mark.parametrize(
    ("name", "origin", "start", "seconds", "distance"),
    [
        ("arducopter_survey_mission.tlog", (37.8713, -122.3174), "2014-05-10T01:02:24Z", 419, 1106),
        ("arducopter_loiter_flight.bin", (40.7556, -73.9542), "2014-06-15T22:51:25Z", 250, 668),
        ("px4_quad_land_and_return.ulg", (48.7678, 11.3369), "2023-06-26T11:53:06Z", 63, 103),
    ],
)
@pytest.mark.parametrize("mission", [POND, SERVO, SPRAYER], ids=["relay", "servo", "sprayer"])
def test_real_logs_have_their_flights_and_no_payload(job, shared, mission, name, origin, start, seconds, distance):
    record = job.record(replace(mission, origin=origin), shared / "data" / "logs" / name)
    (flight,) = record["flights"]
    assert flight["start"] == start and (flight["seconds"], flight["distance"]) == approx((seconds, distance), rel=0.01)
    assert_not_shown(record, "It tells only where the drone flew")
