"""What was released for Gazebo Classic still works, where that is installed."""

import pytest

from turncost_planner import InputError, Mission
from turncost_planner.sim.errors import SimulationError
from turncost_planner.sim.gazebo.classic import NOT_FOUND, classic_command, running_classic
from turncost_planner.sim.gazebo.world import world_sdf

pytestmark = pytest.mark.skipif(classic_command() is None, reason=NOT_FOUND)


def test_the_bridge_node_flies_the_drone_as_cmd_vel_says(tmp_path):
    pytest.importorskip("rclpy")
    from geometry_msgs.msg import Twist, Vector3
    from nav_msgs.msg import Odometry

    from turncost_planner.cli import main
    from turncost_planner.ros.client import NodeProcess, PlannerClient
    from turncost_planner.ros.messages import qos

    mission, world = tmp_path / "mission.json", str(tmp_path / "world.sdf")
    mission.write_text('{"home": {"x": 0, "y": 0}, "hotspots": [{"x": 5, "y": 0}]}')
    assert main(["world", str(mission), "--gazebo", "classic", "--out", world]) == 0
    bridge = NodeProcess("classic", {"world": world}, module="turncost_planner.sim.gazebo.bridge")
    with bridge, PlannerClient("classic", bridge) as client:
        readings = client.collect(Odometry, "odom", qos.reliable())
        commands = client.publisher("cmd_vel", Twist, qos.reliable())

        def has_climbed():
            commands.publish(Twist(linear=Vector3(x=0.5, z=1.0)))
            return readings and readings[-1].pose.pose.position.z > 2

        client.wait_until(has_climbed, "the drone to climb", timeout=180)
    velocity = readings[-1].twist.twist.linear
    assert (velocity.x, velocity.y, velocity.z) == pytest.approx((0.5, 0, 1), abs=0.15)


def test_a_second_gazebo_and_a_broken_world_are_reported():
    with pytest.raises(InputError, match="--gazebo classic"), running_classic(world_sdf(Mission())):
        pass
    world = world_sdf(Mission(), classic=True)
    with running_classic(world[:-100]) as gazebo:
        with pytest.raises(SimulationError, match="another flight"), running_classic(world):
            pass
        with pytest.raises(SimulationError, match="could not load the world"):
            gazebo.step([0.0] * 4)
