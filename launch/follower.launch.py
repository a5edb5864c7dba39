"""Start the follower beside a planner that is already running."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution([FindPackageShare("turncost_planner"), "config", "follower.yaml"])
    follower = Node(
        package="turncost_planner",
        executable="follower_node",
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("follower_params_file"), {"use_sim_time": LaunchConfiguration("use_sim_time")}],
        remappings=[
            ("odom", LaunchConfiguration("odom_topic")),
            ("setpoint_position/local", LaunchConfiguration("setpoint_topic")),
        ],
        output="screen",
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("follower_params_file", default_value=defaults, description="the parameter file"),
            DeclareLaunchArgument("odom_topic", default_value="odom", description="where the odometry is"),
            DeclareLaunchArgument(
                "setpoint_topic", default_value="setpoint_position/local", description="where position setpoints go"
            ),
            DeclareLaunchArgument("namespace", default_value="", description="the planner's namespace"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="follow /clock"),
            follower,
        ]
    )
