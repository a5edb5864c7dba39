"""What the record makes of a flight: visits, heights, doses, wind and dry zones, and the files that hold it."""

import csv
import json
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from auditing.jobs import FLOW, HALF, POND, TRAPS, says
from auditing.made_logs import ORIGIN, BagMaker, fly
from formats.samples import box
from PIL import Image
from pytest import approx

from turncost_planner import Area, HeightMap, Hotspot, Line, NoSpray, Polygon
from turncost_planner.auditing.audit import audit
from turncost_planner.formats.read.logs.reading import read_log
from turncost_planner.geometry.projection import LocalFrame
from turncost_planner.model.mission import Zone

HOSTILE = '=cmd|"/c calc"!A1 <script>alert(1)</script> ]]> $x^$'


def fates(record):
    return [spot["reason"] or spot["fate"] for spot in record["hotspots"]]


def test_a_hotspot_is_visited_within_its_radius_and_at_its_time(job):
    spots = [Hotspot(30, 0.8, id="A"), Hotspot(40, 1.3), Hotspot(50, 4, radius=5), Hotspot(60, 4, radius=3)]
    # One position a second, so that no hotspot is near to one.
    record = job.record(replace(TRAPS, hotspots=spots), job.log("1.tlog", fly((100, 0), rate=1)))
    assert fates(record) == ["visited", "too_far", "visited", "too_far"]
    assert [spot["offset"] for spot in record["hotspots"]] == approx([0.8, 1.3, 4, 4], abs=0.02)
    first, second = record["hotspots"][:2]
    assert (first["hotspot"], first["id"], first["fate"], first["height"]) == (0, "A", "visited", 4)
    assert first["time"] in ("2026-06-01T05:01:48Z", "2026-06-01T05:01:49Z")
    assert (second["fate"], second["time"]) == ("missed", None)


def test_reach_serves_only_a_blocked_hotspot(job):
    spots, house = [Hotspot(30, 4), Hotspot(60, 4)], Polygon(box(27, 2, 33, 8))
    mission = replace(TRAPS, hotspots=spots, obstacles=[house], reach=4)
    assert fates(job.record(mission, job.log("1.bin", fly((100, 0))))) == ["visited", "too_far"]


def test_a_hotspot_over_which_the_drone_is_carried_is_not_visited(job):
    flown = fly((30, 0), speed=2)
    flown = replace(flown, armed=flown.armed & (flown.places[:, 0] < 20))
    assert fates(job.record(TRAPS, job.log("1.tlog", flown)))[0] == "too_far"


def test_a_pass_far_too_high_wets_but_neither_visits_nor_treats(job):
    mission = replace(POND, hotspots=[Hotspot(70, 7.5), Hotspot(70, 2.5)], no_spray=[NoSpray(box(50, 8, 60, 9))])
    flown = fly((20, 2.5, 0, 5.5), (120, 2.5, 1, 5.5), (120, 7.5, 0, 15), (20, 7.5, 1, 15))
    record = job.record(mission, job.log("1.bin", flown))
    assert fates(record) == ["too_high", "visited"] and record["swept"][0]["share"] == approx(0.25, abs=0.003)
    assert record["flights"][0]["load"] == approx(40 * FLOW, rel=0.01) and says(record, "20 s at over 6 m")
    assert record["wetted"][0]["area"] == approx(10)


def test_heights_are_judged_only_against_an_altitude_that_was_given(job):
    mission, log = replace(TRAPS, altitude=10), job.log("1.bin", fly((100, 0), altitude=20))
    assert fates(record := job.record(mission, log))[0] == "visited" and says(record, "No --altitude is given")
    assert fates(job.record(mission, log, flags=["--altitude", 10]))[0] == "too_high"


@pytest.mark.parametrize("name", ["1.bin", "1.ulg", "bag"])
def test_heights_count_from_the_terrain_beneath_the_drone(job, name):
    # The ground falls by a tenth towards the east.
    terrain = HeightMap(np.tile(500 - np.arange(-45, 200, 10) / 10, (10, 1)), 10, (-50, -50, 0))
    mission = replace(POND, terrain=terrain)
    following, level = fly((20, 2.5, 0, 2), (120, 2.5, 1, -8)), fly((20, 2.5), (120, 2.5, 1))
    logs = [read_log(job.log(f"{n}-{name}", flown), []) for n, flown in enumerate((following, level))]
    # The level flight is over 4 + 1 + 2 m above the ground from x = 30 on.
    assert [audit(mission, log).spray.swept[0].share for log in logs] == approx([0.25, 0.03], abs=0.003)


def test_a_bag_says_itself_where_the_ground_is(job):
    bag = BagMaker().add_flight(fly(*HALF, altitude=14))
    bag.add("/ground_z", 90, "std_msgs/Float64", 0)
    bag.add("/ground_z", 104, "std_msgs/Float64", 10)
    assert job.record(POND, bag.write(job.folder / "bag"))["swept"][0]["share"] == approx(0.5, abs=0.003)


def test_slowing_down_with_a_valve_raises_the_dose(job):
    fast, slow = (job.record(POND, job.log("1.bin", fly(*HALF, speed=speed)))["swept"][0] for speed in (5, 2.5))
    assert slow["dose"] == approx(2 * fast["dose"], rel=0.01) and slow["load"] == approx(80 * FLOW, rel=0.01)


def test_each_area_and_line_has_its_own_share_dose_and_load(job):
    areas, ditch = [*POND.areas, Area(box(20, 40, 60, 60))], Line([(130, 0), (130, 80)], id="ditch")
    flown = fly(*HALF, (131, 0), (131, 37.7, 1))
    record = job.record(replace(POND, areas=areas, lines=[ditch], tank=2), job.log("1.bin", flown))
    assert [(each["kind"], each["index"]) for each in record["swept"]] == [("area", 0), ("area", 1), ("line", 0)]
    assert [each["share"] for each in record["swept"]] == approx([0.5, 0, 0.5], abs=0.004)
    assert [each["load"] for each in record["swept"]] == approx([2, 0, 0.377], abs=0.01)
    assert [each["dose"] for each in record["swept"]] == approx([19.2, 0, 18.1], abs=0.3)
    assert says(record, "more than the tank of 2")


def test_without_a_dose_there_are_shares_but_no_amounts(job):
    record = job.record(replace(POND, dose=None), job.log("1.bin"))
    assert record["swept"][0]["share"] == approx(0.5, abs=0.003)
    assert record["swept"][0]["dose"] is None and record["flights"][0]["load"] is None and says(record, "no --dose")


def test_what_was_treated_earlier_counts_towards_the_share_and_not_the_overspray(job):
    record = job.record(replace(POND, treated=[Line([(0, 17.5), (140, 17.5)])]), job.log("1.bin"))
    assert (record["swept"][0]["share"], record["swept"][0]["earlier"]) == approx((0.75, 0.25), abs=0.003)
    assert record["overspray"] == job.record(POND, job.folder / "1.bin")["overspray"]


def test_spray_is_judged_where_it_lands(job):
    zones = [NoSpray(box(30, -9, 40, -4), buffer=1.5, id="hives"), NoSpray(box(30, 9, 40, 12), id="upwind")]
    mission = replace(POND, no_spray=zones, obstacles=[Zone(box(60, -9, 64, -2))], drift=3, wind_from=0)
    record = job.record(mission, job.log("1.bin"))
    assert record["swept"][0]["share"] == approx(0.35, abs=0.003) and record["overspray"] == approx(339, abs=3)
    assert [(zone["id"], zone["kind"]) for zone in record["wetted"]] == [("hives", "no_spray"), (None, "no_fly")]
    assert [zone["area"] for zone in record["wetted"]] == approx([5.8, 4], abs=0.2)
    assert record["wetted"][0]["time"] == "2026-06-01T05:01:49Z" and "hives (5.8 m²)" in job.summary


def test_what_must_stay_dry_is_no_failure(job):
    mission = replace(POND, no_spray=[NoSpray(box(0, 13, 140, 30), buffer=1)], lines=[Line([(0, 25), (90, 25)])])
    flown = fly((20, 0.5), (120, 0.5, 1), (120, 5.5), (20, 5.5, 1))
    flags = ["--out", job.folder / "record.csv", "--rest", job.folder / "rest.json"]
    record = job.record(replace(mission, drift=2, wind_from=180), job.log("1.bin", flown), flags=flags)
    assert [(each["share"], each["dry"]) for each in record["swept"]] == [approx((0.5, 0.5), abs=0.003), (0, 1)]
    rows = csv.DictReader((job.folder / "record.csv").read_text("utf-8-sig").splitlines())
    assert [row["fate"] for row in rows] == ["treated", "kept_dry"] and "left       nothing" in job.summary


def test_each_spot_dose_needs_its_release(job):
    spots = [Hotspot(10, 30), Hotspot(20, 30), Hotspot(30, 30), Hotspot(39, 30, radius=3), Hotspot(42, 30, radius=3)]
    mission = replace(POND, hotspots=spots, spot_dose=0.1)
    legs = (10, 30), ("wait", 2, 1), (20, 30), (30, 30), ("wait", 0.6, 1), (40, 30), ("wait", 4, 1)
    record = job.record(mission, job.log("1.bin", fly(*legs)))
    assert fates(record) == ["visited", "payload_off", "short_dose", "visited", "visited"]
    assert [spot["load"] for spot in record["hotspots"]] == approx([0.1, 0, 0.03, 0.1, 0.1], abs=0.006)
    assert record["overspray"] == 0
    blind = job.record(mission, job.log("2.bin", fly(*legs), relay=None))
    assert fates(blind) == ["visited"] * 5 and {spot["load"] for spot in blind["hotspots"]} == {None}


def test_under_our_follower_a_hotspot_needs_the_payload_unless_it_must_stay_dry(job):
    spots = [Hotspot(10, 0), Hotspot(20, 0), Hotspot(30, 0)]
    mission = replace(TRAPS, hotspots=spots, no_spray=[NoSpray(box(28, -2, 32, 2))])
    record = job.record(mission, job.log("bag", fly((9, 0), (11, 0, 1), (30, 0))))
    assert fates(record) == ["visited", "payload_off", "visited"] and record["wetted"] == []
    record = job.record(mission, job.log("wet", fly((30, 0, 1))))
    assert [zone["area"] for zone in record["wetted"]] == [None] and record["overspray"] is None


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, _):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("relay", [1, None], ids=["payload shown", "not shown"])
def test_every_file_has_the_record_and_keeps_names_as_text(job, relay):
    mission = replace(
        POND,
        areas=[replace(POND.areas[0], id=HOSTILE)],
        lines=[Line([(130, 0), (130, 30)])],
        hotspots=[Hotspot(50, 2.5, id=HOSTILE), Hotspot(50, 40, radius=2)],
        no_spray=[NoSpray(box(30, -9, 40, 1), id=HOSTILE)],
    )
    files = {suffix: job.folder / f"record.{suffix}" for suffix in ("csv", "geojson", "kml", "png", "html")}
    flags = [word for file in files.values() for word in ("--out", file)]
    record = job.record(mission, job.log("<b>&.bin", relay=relay), flags=flags)

    rows = list(csv.DictReader(files["csv"].read_text("utf-8-sig").splitlines()))
    assert [row["kind"] for row in rows] == ["hotspot", "hotspot", "area", "line"]
    shapes = ["partly_treated", "untreated"] if relay else ["unknown"] * 2
    assert [row["fate"] for row in rows] == ["visited", "missed", *shapes]
    assert rows[0]["id"] == rows[2]["id"] == f"'{HOSTILE}" and rows[0]["start"] == record["hotspots"][0]["time"]
    assert rows[2]["share"] == (str(record["swept"][0]["share"]) if relay else "")
    place = float(rows[0]["longitude"]), float(rows[0]["latitude"])
    assert LocalFrame(ORIGIN).to_metres(place)[0] == approx((50, 2.5), abs=0.01)

    features = json.loads(files["geojson"].read_text())["features"]
    kinds = {feature["properties"]["kind"] for feature in features}
    assert kinds >= {"track", "hotspot", "area", "line", "no_spray"}
    assert ({"footprint", "overspray", "wetted", "untreated"} <= kinds) == bool(relay)
    assert all(shapely.geometry.shape(feature["geometry"]).is_valid for feature in features)

    kml = ElementTree.parse(files["kml"])
    assert HOSTILE in [name.text for name in kml.iterfind(".//{*}name")]
    assert not any("<" in value.text for value in kml.iterfind(".//{*}value"))

    page = Page(files["html"].read_text("utf-8"))
    assert page.tags.count("script") == 1 and "b" not in page.tags and HOSTILE in page.texts
    assert ("unknown, as no log shows the payload" in page.texts) != bool(relay)
    with Image.open(files["png"]) as picture:
        assert min(picture.size) > 500


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "record.plan"], "unknown extension"),
        (["--out", "mission.json"], "would replace an input"),
        (["--rest", "mission.json"], "would replace an input"),
        (["--rest", "record.json"], "both --out and --rest"),
        (["--rest", "rest.kml"], "a mission file ends in"),
        (["--out", "absent/record.csv"], "there is no folder"),
    ],
)
def test_a_file_that_cannot_be_written_is_refused_before_any_is(job, flags, message):
    assert message in job.refusal(POND, job.log("1.bin"), flags=[flags[0], job.folder / flags[1]])
