"""Start the planner node, and RViz if asked."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def config(name):
    return PathJoinSubstitution([FindPackageShare("turncost_planner"), "config", name])


def planner(context):
    # An argument that is not given must not override the parameter file.
    given = {
        name: ParameterValue(LaunchConfiguration(name), value_type=kind)
        for name, kind in (("mission_file", str), ("terrain", str), ("use_sim_time", bool))
        if LaunchConfiguration(name).perform(context)
    }
    node = Node(
        package="turncost_planner",
        executable="planner_node",
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("params_file"), *([given] if given else [])],
        output="screen",
    )
    return [node]


def generate_launch_description():
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=LaunchConfiguration("namespace"),
        arguments=["-d", config("planner.rviz")],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="namespace of the node and its topics"),
            DeclareLaunchArgument("params_file", default_value=config("planner.yaml"), description="parameter file"),
            DeclareLaunchArgument("mission_file", default_value="", description="plan this file, with no publisher"),
            DeclareLaunchArgument(
                "terrain", default_value="", description="a raster of the ground, or a folder of them"
            ),
            DeclareLaunchArgument("use_sim_time", default_value="", description="true takes stamps from /clock"),
            DeclareLaunchArgument("rviz", default_value="false", description="true also starts RViz"),
            # RViz first: if it is not installed, launch gives up and would leave a started planner running.
            rviz,
            OpaqueFunction(function=planner),
        ]
    )
