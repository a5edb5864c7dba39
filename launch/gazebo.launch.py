"""Fly a mission file in Gazebo: its world, a bridge, the planner and the follower."""

import shlex
import sys
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_path
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription
from turncost_planner import load_mission
from turncost_planner.sim.gazebo.world import world_sdf
from turncost_planner.sim.score import PASS_DISTANCE

PACKAGE = "turncost_planner"
SHARE = get_package_share_path(PACKAGE)


def harmonic(world: Path, gui: bool) -> list[Action]:
    source = PythonLaunchDescriptionSource(str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"))
    arguments = {"gz_args": shlex.join(["-r", *([] if gui else ["-s"]), str(world)]), "on_exit_shutdown": "true"}
    bridge = {"config_file": str(SHARE / "config" / "gazebo_bridge.yaml")}
    return [
        IncludeLaunchDescription(source, launch_arguments=arguments.items()),
        Node(package="ros_gz_bridge", executable="parameter_bridge", parameters=[bridge], output="screen"),
    ]


def classic(world: Path) -> list[Action]:
    module = ["-m", "turncost_planner.sim.gazebo.bridge"]
    return [Node(executable=sys.executable, arguments=module, parameters=[{"world": str(world)}], on_exit=Shutdown())]


def start(context: LaunchContext) -> list[Action]:
    options = context.launch_configurations
    mission = load_mission(options["mission_file"])
    is_classic = options["gazebo"] == "classic"
    # The context keeps the folder until the launch ends.
    folder = tempfile.TemporaryDirectory(prefix="turncost-world-")
    context.extend_globals({"turncost_world": folder})
    world = Path(folder.name) / "world.sdf"
    world.write_text(world_sdf(mission, classic=is_classic))
    planning = {"use_sim_time": True, "mission_file": options["mission_file"], "visit_radius": PASS_DISTANCE}
    following = [options["follower_params_file"], {"use_sim_time": True, "clearance": mission.clearance}]
    return [
        *(classic(world) if is_classic else harmonic(world, options["gui"] == "true")),
        Node(package=PACKAGE, executable="planner_node", parameters=[planning], output="screen"),
        Node(package=PACKAGE, executable="follower_node", parameters=following, output="screen"),
    ]


def generate_launch_description() -> LaunchDescription:
    example, settings = SHARE / "examples" / "flight" / "garden.json", SHARE / "config" / "follower.yaml"
    return LaunchDescription(
        [
            DeclareLaunchArgument("mission_file", default_value=str(example), description="a mission with a home"),
            DeclareLaunchArgument("gazebo", default_value="harmonic", choices=["harmonic", "classic"]),
            DeclareLaunchArgument("gui", default_value="true", choices=["true", "false"], description="Harmonic only."),
            DeclareLaunchArgument(
                "follower_params_file", default_value=str(settings), description="the drone's limits"
            ),
            OpaqueFunction(function=start),
        ]
    )
