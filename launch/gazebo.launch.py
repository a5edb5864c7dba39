"""Fly a mission file in Gazebo: its world, a bridge, the planner and the follower."""

import shlex
import subprocess
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import EnvironmentVariable
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription

PACKAGE = "turncost_planner"
SHARE = get_package_share_path(PACKAGE)
# How near a simulated flight must pass a hotspot, in metres.
VISIT_RADIUS = 0.5


def harmonic(world: Path, gui: bool) -> list[Action]:
    source = PythonLaunchDescriptionSource(str(get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"))
    arguments = {"gz_args": shlex.join(["-r", *([] if gui else ["-s"]), str(world)]), "on_exit_shutdown": "true"}
    bridge = {"config_file": str(SHARE / "config" / "gazebo_bridge.yaml")}
    return [
        # Unless the user has chosen an address, Gazebo's topics stay on this machine.
        SetEnvironmentVariable("GZ_IP", EnvironmentVariable("GZ_IP", default_value="127.0.0.1")),
        IncludeLaunchDescription(source, launch_arguments=arguments.items()),
        # Without the bridge, the drone would fly its last command for ever.
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[bridge],
            output="screen",
            on_exit=Shutdown(),
        ),
    ]


def classic(world: Path) -> list[Action]:
    return [Node(package=PACKAGE, executable="gazebo_bridge", parameters=[{"world": str(world)}], on_exit=Shutdown())]


def write_world(mission_file: str, gazebo: str, world: Path) -> None:
    """`ros2 launch` runs in the system's Python, which may lack the planner's libraries. The command has them."""
    turncost = Path(get_package_prefix(PACKAGE)) / "lib" / PACKAGE / "turncost"
    command = [turncost, "world", "--gazebo", gazebo, "--out", world, "--", mission_file]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())


def start(context: LaunchContext) -> list[Action]:
    options = context.launch_configurations
    is_classic = options["gazebo"] == "classic"
    # The context keeps the folder until the launch ends.
    folder = tempfile.TemporaryDirectory(prefix="turncost-world-")
    context.extend_globals({"turncost_world": folder})
    world = Path(folder.name) / "world.sdf"
    write_world(options["mission_file"], options["gazebo"], world)
    mission_file = ParameterValue(options["mission_file"], value_type=str)
    planning = {"use_sim_time": True, "mission_file": mission_file, "visit_radius": VISIT_RADIUS}
    following = [options["follower_params_file"], {"use_sim_time": True}]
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
