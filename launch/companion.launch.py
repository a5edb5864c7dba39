"""Start the planner and the follower on a companion computer, beside a MAVROS that is already running."""

from ament_index_python.packages import get_package_share_path
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

PACKAGE = "turncost_planner"


def nodes(context):
    options = context.launch_configurations
    mavros = options["mavros"].rstrip("/")
    # Later entries win, so the user's file overrides the autopilot's.
    parameters = [str(get_package_share_path(PACKAGE) / "config" / f"{options['autopilot']}.yaml")]
    parameters += [{"use_mavros": True}]
    parameters += [options["params_file"]] if options["params_file"] else []
    mission = [
        {name: ParameterValue(options[name], value_type=str)} for name in ("mission_file", "terrain") if options[name]
    ]
    remappings = [
        ("odom", f"{mavros}/local_position/odom"),
        ("battery", f"{mavros}/battery"),
        ("setpoint_velocity/cmd_vel", f"{mavros}/setpoint_velocity/cmd_vel"),
        ("autopilot_state", f"{mavros}/state"),
        ("autopilot_home", f"{mavros}/home_position/home"),
        ("cmd/command", f"{mavros}/cmd/command"),
    ]
    sprayer = {"sprayer": True} if options["sprayer"] == "true" else {}
    shared = {"package": PACKAGE, "namespace": options["namespace"], "remappings": remappings, "output": "screen"}
    started = [
        Node(executable="planner_node", parameters=[*parameters, *mission, *([sprayer] if sprayer else [])], **shared),
        Node(executable="follower_node", parameters=parameters, **shared),
    ]
    switch = {name: int(options[name]) for name in ("relay", "servo") if options[name]} | sprayer
    if switch:
        switch["autopilot"] = options["autopilot"]
        started.append(Node(executable="payload_node", parameters=[*parameters, switch], **shared))
    return started


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("autopilot", choices=["ardupilot", "px4"], description="whose parameters to use"),
            DeclareLaunchArgument("mission_file", default_value="", description="plan this file, with no publisher"),
            DeclareLaunchArgument(
                "terrain", default_value="", description="a raster of the ground, or a folder of them"
            ),
            DeclareLaunchArgument("params_file", default_value="", description="further parameters for the nodes"),
            DeclareLaunchArgument("relay", default_value="", description="switch the payload with this relay"),
            DeclareLaunchArgument("servo", default_value="", description="switch the payload with this servo output"),
            DeclareLaunchArgument("sprayer", default_value="false", description="switch ArduPilot's own sprayer"),
            DeclareLaunchArgument("mavros", default_value="/mavros", description="the namespace of MAVROS's topics"),
            DeclareLaunchArgument("namespace", default_value="", description="namespace of the nodes"),
            OpaqueFunction(function=nodes),
        ]
    )
