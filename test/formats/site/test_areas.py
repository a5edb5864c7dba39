"""Areas and lines from field files, and through every file that is written."""

import json
from dataclasses import replace

import pytest
import shapely
from formats.samples import ORIGIN, box, write_shapes

from turncost_planner import Area, InputError, Line, Mission, Polygon, export_program, load_plan, plan, save_plan
from turncost_planner.cli import main
from turncost_planner.formats import read_mission

SITE = Mission(
    areas=[Area(box(20, 0, 80, 24), id="=pond<b>")],
    lines=[Line([(0, 60), (60, 60)], id="ditch")],
    obstacles=[Polygon(box(74, 18, 90, 40))],
    swath=6,
    home=(0, 0),
    origin=ORIGIN,
    autopilot="ardupilot",
)


@pytest.fixture(scope="module")
def planned(warm_planner):
    return plan(SITE, work_limit=0.3)


@pytest.fixture
def ponds(tmp_path):
    return write_shapes(
        tmp_path / "ponds.geojson",
        (shapely.MultiPolygon([shapely.box(0, 0, 30, 10), shapely.box(0, 20, 10, 30)]), {"name": "twins", "larvae": 8}),
        (shapely.LineString([(0, 50), (40, 50)]), {"name": "ditch"}),
        (shapely.Point(5, 5), {}),
    )


def test_polygons_become_areas_that_share_their_count_by_size(ponds):
    mission, notes = read_mission(areas=ponds, swath=4, penalty_column="larvae", penalty_scale=10)
    assert [(area.id, area.penalty) for area in mission.areas] == [
        ("twins", pytest.approx(share, 1e-4)) for share in (60, 20)
    ]
    assert [(line.id, line.penalty) for line in mission.lines] == [("ditch", None)]
    assert "2 areas and 1 line" in notes.info[-1] and "ignored 1 point" in notes.warnings[-1]


def test_a_penalty_column_may_be_in_just_one_of_the_files(ponds, tmp_path):
    traps = write_shapes(tmp_path / "traps.geojson", (shapely.Point(50, 50), {}))
    mission, notes = read_mission(hotspots=traps, areas=[ponds], swath=4, penalty_column="larvae")
    assert mission.hotspots[0].penalty is None and "has no column 'larvae', so all" in notes.warnings[0]


def test_polygons_given_as_hotspots_stay_points_and_mention_areas(ponds):
    mission, notes = read_mission(hotspots=ponds, swath=4)
    assert not mission.shapes and any("--areas" in line for line in notes.info)


def test_areas_without_a_swath_are_refused_with_the_cure(ponds, capsys):
    assert main(["plan", "--areas", str(ponds)]) == 2 and "--swath" in capsys.readouterr().err


def test_a_raster_with_a_swath_is_swept_by_value(tmp_path, warm_planner):
    (tmp_path / "density.csv").write_text("1,1,1,1,-1\n90,90,90,80,0\n")
    mission, _ = read_mission(hotspots=tmp_path / "density.csv", cell_size=10, swath=5, penalty_scale=2, home=(0, 0))
    assert sorted(area.penalty for area in mission.areas) == [8, 160, 540] and len(mission.obstacles) == 1
    shares = {
        area.penalty: swept.share
        for area, swept in zip(mission.areas, plan(mission, work_limit=0.3).swept, strict=True)
    }
    assert shares[8] < 0.2 and shares[160] > 0.85 and shares[540] > 0.9


def test_the_plan_file_holds_the_sweep_whole(planned, tmp_path):
    (path,) = save_plan(planned, tmp_path / "plan.json", SITE)
    assert load_plan(path) == planned and planned.swept[0].unreachable
    assert [swept["id"] for swept in json.loads(path.read_text())["swept"]] == ["=pond<b>", "ditch"]
    with pytest.raises(InputError, match="not made for this mission"):
        save_plan(planned, tmp_path / "plan.png", replace(SITE, lines=()))
    with pytest.raises(InputError, match="holds hotspots only"):
        export_program(SITE, tmp_path / "plan.lp")


def test_map_layers_and_pictures_show_what_is_swept_and_what_cannot_be(planned, tmp_path):
    (layers,) = save_plan(planned, tmp_path / "plan.geojson", SITE)
    kinds = {feature["properties"]["kind"] for feature in json.loads(layers.read_text())["features"]}
    assert kinds >= {"area", "line", "treating", "unreachable"}
    assert "=pond&lt;b&gt;" in save_plan(planned, tmp_path / "plan.kml", SITE)[0].read_text()
    picture = save_plan(planned, tmp_path / "plan.svg", SITE)[0].read_text()
    assert all(f"<!-- {label} -->" in picture for label in ("swept", "unreachable area", "not treating"))


def test_the_summary_gives_hectares_and_the_idle_distance(ponds, capsys, warm_planner):
    assert main(["plan", "--areas", str(ponds), "--swath", "4", "--work-limit", "0.1"]) == 0
    summary = capsys.readouterr().out
    assert "0.039 ha of 2 areas (98." in summary or "0.04 ha of 2 areas" in summary
    assert "without treating" in summary and "for these passes" in summary and "hotspot" not in summary
