"""`turncost world`, and the files that tie its Harmonic plugins to ROS."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml

from turncost_planner import Area, Grid, Hotspot, InputError, LimitError, Mission, Polygon
from turncost_planner.cli import main
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model.height_map import HeightMap
from turncost_planner.onboard.follower.settings import FOLLOWER_SETTINGS
from turncost_planner.sim.gazebo.world import blocked_rectangles, world_files, world_sdf

ROOT = Path(__file__).parents[3]
GARDEN = ROOT / "examples/flight/garden.json"


def world_of(mission, **options):
    return ElementTree.fromstring(world_sdf(mission, **options)).find("world")


def numbers(element, path="."):
    return [float(word) for word in element.find(path).text.split()]


@pytest.mark.parametrize(
    "obstacle",
    [
        Polygon([(0, 0), (9, 0), (9, 9), (6, 9), (6, 3), (3, 3), (3, 9), (0, 9)]),
        Polygon([(0, 0), (9, 0), (9, 9), (0, 9)], [[(2, 2), (7, 2), (7, 7), (2, 7)]]),
        Polygon([(0, 0), (9, 9), (9, 0), (0, 9)]),
        Polygon([(0, 0), (4, 0), (9, 0)]),
        Polygon([(500_000.25, 5_900_000.25), (500_009, 5_900_000), (500_004, 5_900_009)]),
    ],
    ids=["concave", "holed", "crossed", "flat", "far"],
)
def test_an_obstacle_is_extruded_in_its_own_shape(obstacle):
    model = world_of(Mission(obstacles=[obstacle], home=(-5, -5)), height=7).find("model[@name='obstacle_0']")
    parts = []
    for geometry in model.findall("link/collision/geometry"):
        rings = [np.array([numbers(point) for point in line.findall("point")]) for line in geometry]
        outer, *holes = (ring + numbers(model, "pose")[:2] for ring in rings)
        parts.append(shapely.Polygon(outer, holes))
        assert numbers(geometry, "polyline/height") == [7]
    built, wanted = shapely.union_all(parts), valid_shape(obstacle)
    assert built.covers(wanted) and wanted.buffer(0.03).covers(built)


def test_boxes_cover_each_blocked_cell_once():
    blocked = np.random.default_rng(0).random((30, 40)) < 0.4
    blocked[10:20, 5:] = True
    cover = np.zeros(blocked.shape, int)
    for left, bottom, right, top in blocked_rectangles(Grid(blocked, 1)):
        cover[bottom:top, left:right] += 1
    assert np.array_equal(cover, blocked)


def test_a_map_keeps_its_origin_and_resolution():
    blocked = np.zeros((20, 20), bool)
    blocked[2:6, 10:12] = True
    model = world_of(Mission(map=Grid(blocked, 0.5, (3, 4, 0.7)), home=(3, 9))).find("model[@name='map']")
    (box,) = model.findall("link/collision")
    assert numbers(model, "pose") == [3, 4, 0, 0, 0, 0.7]
    assert numbers(box, "pose")[:3] == [5.5, 2, 5] and numbers(box, "geometry/box/size") == [1, 2, 10]


def test_a_map_of_noise_is_refused():
    with pytest.raises(LimitError, match="boxes"):
        world_sdf(Mission(map=Grid(np.random.default_rng(0).random((900, 900)) < 0.5, 1), home=(1, 1)))


def test_hotspots_are_marked_but_not_solid_and_the_drone_stands_at_the_start():
    world = world_of(Mission([Hotspot(1, 2), Hotspot(3, 4, 5)], home=(7, 8), start=(9, 10, 1.5)))
    marks = world.find("model[@name='marks']/link")
    assert [numbers(visual, "pose")[:2] for visual in marks.findall("visual")] == [[1, 2], [3, 4], [7, 8]]
    assert not marks.findall("collision")
    assert numbers(world, "model[@name='quadrotor']/pose") == [9, 10, 0.06, 0, 0, 1.5]


def test_with_no_home_the_drone_stands_on_a_free_hotspot():
    house = Polygon([(0, 0), (4, 0), (4, 4), (0, 4)])
    assert numbers(world_of(Mission([Hotspot(2, 2), Hotspot(9, 8)], [house])), "model[@name='quadrotor']/pose")[0] == 9
    with pytest.raises(InputError, match="nowhere to stand"):
        world_sdf(Mission([Hotspot(2, 2)], [house]))


def test_the_command_writes_one_geometry_for_both_gazebos_and_refers_to_no_other_file(tmp_path):
    bare = []
    for gazebo in ("harmonic", "classic"):
        out = tmp_path / f"{gazebo}.sdf"
        assert main(["world", str(GARDEN), "--gazebo", gazebo, "--out", str(out)]) == 0
        assert not any(word in out.read_text() for word in ("<uri", "<include", "://"))
        world = ElementTree.parse(out).getroot()
        bare.append([ElementTree.tostring(shape).split() for shape in world.iter("collision")])
    assert bare[0] == bare[1] and len(bare[0]) == 5


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent.json"], "absent.json"),
        ([GARDEN, "--height", "nan"], "--height"),
        ([GARDEN, "--out", "a.json"], ".sdf"),
    ],
)
def test_the_command_names_bad_input(words, cause, capsys):
    assert main(["world", *map(str, words)]) == 2
    assert cause in capsys.readouterr().err


def test_the_harmonic_bridge_names_the_topics_of_the_plugins():
    world = world_of(Mission(home=(0, 0)))
    control = world.find(".//plugin[@name='gz::sim::systems::MulticopterVelocityControl']")
    odometry = world.find(".//plugin[@name='gz::sim::systems::OdometryPublisher']")
    bridge = yaml.safe_load((ROOT / "config/gazebo_bridge.yaml").read_text())
    assert {entry["ros_topic_name"]: entry["gz_topic_name"] for entry in bridge} == {
        "cmd_vel": f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}",
        "odom": odometry.findtext("odom_topic"),
        "/clock": f"/world/{world.get('name')}/clock",
    }
    assert odometry.findtext("dimensions") == "3"


def test_the_harmonic_controller_agrees_with_the_motors_and_can_steer_every_axis():
    model = world_of(Mission(home=(0, 0))).find("model[@name='quadrotor']")
    motors = model.findall("plugin[@name='gz::sim::systems::MulticopterMotorModel']")
    effects, lift = [], 0.0
    for number, (rotor, motor) in enumerate(zip(model.findall(".//rotorConfiguration/rotor"), motors, strict=True)):
        assert motor.findtext("actuator_number") == str(number)
        assert rotor.findtext("jointName") == motor.findtext("jointName")
        assert rotor.findtext("forceConstant") == motor.findtext("motorConstant")
        assert rotor.findtext("direction") == {"ccw": "1", "cw": "-1"}[motor.findtext("turningDirection")]
        link = model.findtext(f"joint[@name='{motor.findtext('jointName')}']/child")
        assert link == motor.findtext("linkName")
        effects.append([1, *numbers(model, f"link[@name='{link}']/pose")[:2], *numbers(rotor, "direction")])
        lift += numbers(motor, "motorConstant")[0] * numbers(motor, "maxRotVelocity")[0] ** 2
    assert np.linalg.matrix_rank(effects) == 4
    assert lift > 2 * 9.8 * math.fsum(numbers(mass)[0] for mass in model.iter("mass"))


def test_the_parameter_file_shows_the_defaults():
    text = re.sub(r"(?m)^    # (\w+: )", r"    \1", (ROOT / "config/follower.yaml").read_text())
    shown = yaml.safe_load(text)["/**/turncost_follower"]["ros__parameters"]
    defaults = {name: setting.default or 0 for name, setting in FOLLOWER_SETTINGS.items()}
    assert shown == defaults | {"output": "cmd_vel", "frame_id": "map", "heartbeat_timeout": 1, "use_mavros": False}


def test_a_terrain_becomes_a_mesh_with_everything_standing_on_it():
    heights = 300 + np.tile(0.25 * np.arange(-30, 51, 2.0), (41, 1))
    heights[-4:] = np.nan
    barn = Polygon([(20, 10), (28, 10), (28, 14), (20, 14)], height=3)
    mission = Mission(
        [Hotspot(-12, 30)],
        [barn],
        areas=[Area([(4, -9), (16, -9), (16, -3)])],
        swath=3,
        home=(0, 0),
        start=(8, 0, 0),
        terrain=HeightMap(heights, 2.0, (-31, -31, 0)),
    )
    sdf, meshes = world_files(mission, name="farm")
    world = ElementTree.fromstring(sdf).find("world")
    assert {uri.text for uri in world.iter("uri")} == meshes.keys() == {"farm_ground.obj", "farm_water.obj"}
    x, y, z = np.array(
        [line.split()[1:] for line in meshes["farm_ground.obj"].splitlines() if line[:2] == "v "], float
    ).T
    off_pads = np.minimum(np.hypot(x, y), np.hypot(x - 8, y)) > 0.85
    assert np.abs(z - 0.25 * x)[off_pads].max() < 2e-3 and 38 < y.max() <= 42 and x.min() < -25
    assert numbers(world, "model[@name='quadrotor']/pose")[2] == pytest.approx(2, abs=0.1)
    base, height = numbers(world, "model[@name='obstacle_0']/pose")[2], numbers(world, ".//polyline/height")[0]
    assert (base, base + height) == pytest.approx((5, 10))
    assert numbers(world, ".//visual[@name='hotspot_0']/pose")[2] == pytest.approx(-3)
    with pytest.raises(InputError, match="Harmonic only"):
        world_files(mission, classic=True)


def test_the_command_writes_the_ground_beside_the_world(tmp_path, capsys):
    pytest.importorskip("rasterio")
    (hill := tmp_path / "hill.asc").write_text(
        "ncols 2\nnrows 2\nxllcenter -90\nyllcenter -90\ncellsize 180\n1 9\n3 5\n"
    )
    arguments = ["world", str(GARDEN), "--terrain", str(hill)]
    assert main(arguments) == 2 and "needs --out" in capsys.readouterr().err
    assert main([*arguments, "--out", str(tmp_path / "my #1.sdf")]) == 0
    assert (tmp_path / ElementTree.parse(tmp_path / "my #1.sdf").find(".//uri").text).is_file()
