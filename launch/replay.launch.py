"""Start the planner node and play a bag into it with `ros2 bag play`. It takes planner.launch.py's arguments too."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription

# The planner's inputs only: a recorded path would compete with the new one.
TOPICS = (
    *("map", "obstacles", "geofence", "home", "hotspots", "hotspot_poses", "areas", "no_spray", "clicked_point"),
    *("payload", "payload_state", "odom", "battery", "treated_track", "tf", "tf_static"),
)


def generate_launch_description():
    share = FindPackageShare("turncost_planner")
    example = PathJoinSubstitution([share, "examples", "bag", "orchard"])
    planner = IncludeLaunchDescription(
        PathJoinSubstitution([share, "launch", "planner.launch.py"]), launch_arguments={"use_sim_time": "true"}.items()
    )
    play = ["ros2", "bag", "play", LaunchConfiguration("bag"), "--clock", "--delay", LaunchConfiguration("delay")]
    player = ExecuteProcess(
        cmd=[*play, "--topics", *(f"/{topic}" for topic in TOPICS)],
        output="screen",
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", default_value=example, description="the rosbag2 folder to play"),
            DeclareLaunchArgument("delay", default_value="5", description="seconds for the planner to start"),
            planner,
            player,
        ]
    )
