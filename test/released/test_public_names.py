"""The names that programs were promised. A release adds to these lists, and nothing ever leaves them."""

import copy
import inspect
import pickle
import re

import pytest

import turncost_planner
from turncost_planner.cli import main

# New positional arguments may only follow these. Those after a star are given by keyword.
SIGNATURES = {
    "Area": "exterior holes=() penalty=None id=None * height=inf",
    "Line": "points penalty=None id=None",
    "Swept": "kind index share reachable=1.0 unreachable=()",
    "Grid": "blocked resolution origin=(0.0,0.0,0.0)",
    "HeightMap": "heights resolution origin=(0.0,0.0,0.0)",
    "Hotspot": "x y penalty=None headings=() id=None radius=None spot_dose=None",
    "Mission": "hotspots=() obstacles=() fence=None map=None problem='tour' turn_cost=8.5 distance_cost=1.0 "
    "orientations=4 clearance=1.0 reach=0.0 home=None start=None range=None max_routes=None endurance=None speed=None "
    "reserve=0.2 range_used=0.0 origin=None autopilot=None hold=0.0 altitude=10.0 rally_points=() breach_return=None "
    "areas=() lines=() swath=None coverage=0.98 treated=() relay=None servo=None servo_on=2000 servo_off=1000 "
    "headroom=None",
    "NoSpray": "exterior holes=() buffer=0.0 id=None",
    "Origin": "latitude longitude",
    "Plan": "status cost lower_bound length turn penalty seconds routes skipped solver='auto' late=False factor=None "
    "warnings=() solver_error=None origin=None free_heading_saving=None swept=() bound_scope='mission'",
    "Point": "x y",
    "Polygon": "exterior holes=() * height=inf",
    "Pose": "x y yaw hotspot=None treating=False z=None",
    "Route": "poses cost length turn flight_time=None",
    "Skipped": "hotspot reason",
    "Stage": "name seconds cost lower_bound",
    "Start": "x y yaw",
    "export_program": "mission path",
    "load_mission": "path=None files_and_settings",
    "load_plan": "path",
    "plan": "mission time_budget=10.0 * solver='auto' seed=0 work_limit=None cores=None strict=False warm_start=None "
    "on_progress=None cancel=None reference_solver='highs' leave_slivers=False",
    "save_plan": "plan path mission=None * autopilot=None altitude=None",
    "warm_up": "mission=None",
}
ERRORS = {
    "PlannerError": ("planner_error", "Exception"),
    "InputError": ("bad_input", "PlannerError ValueError"),
    "LimitError": ("too_large", "InputError"),
    "UnreachableError": ("unreachable", "InputError"),
    "SolverError": ("solver_failed", "PlannerError"),
    "VerificationError": ("unsafe_plan", "PlannerError"),
    "CancelledError": ("cancelled", "PlannerError"),
}
PROPERTIES = {"Mission": "allowance cruise_speed goal_points route_limit shapes", "Plan": "gap"}
READING = (
    "penalty_column penalty_scale cell_size line_width encoding allow_far origin home columns crs merge_within "
    "obstacle_filter"
)
MISSION = (
    "problem turn_cost distance_cost orientations clearance reach range max_routes endurance speed reserve "
    "altitude autopilot coverage headroom hold relay servo servo_off servo_on swath radius "
    "terrain_tolerance transit_altitude dose spot_dose tank drift wind_from sprayer flow"
)
SOLVING = "solver time_budget seed work_limit cores"
INPUT_FLAGS = f"help hotspots areas obstacles no_fly fence map start {READING} {MISSION}"
FLAGS = {
    "plan": f"{INPUT_FLAGS} {SOLVING} strict reference_solver out",
    "world": f"{INPUT_FLAGS} out gazebo height",
    "replay": "help remap param params_file record expect",
    "warm-up": "help",
}
# The type description service and its parameter are left out: rclpy adds them, or not, by its own version.
NODES = {
    "planner": {
        "parameters": f"{READING} {MISSION} {SOLVING} frame_id require_map free_thresh visit_radius replan_budget "
        "mission_file hotspots_file obstacle_files fence_file map_file area_files no_fly_files max_odom_age "
        "state_file use_sim_time "
        "no_spray_margin use_mavros max_home_distance battery_location radius_margin terrain surface",
        "subscriptions": "map:OccupancyGrid obstacles:MarkerArray geofence:PolygonStamped home:PoseStamped "
        "hotspots:PointCloud2 hotspot_poses:PoseArray clicked_point:PointStamped odom:Odometry areas:MarkerArray "
        "battery:BatteryState no_spray:MarkerArray payload:Bool payload_state:Bool treated_track:Path",
        "publishers": "path:Path path_preview:Path report:String markers:MarkerArray diagnostics:DiagnosticArray "
        "heartbeat:Header progress:String odom_shift:Vector3 ground_z:Float64",
        "services": "replan:Trigger cancel:Trigger next_route:Trigger",
    },
    "follower": {
        "parameters": "frame_id output max_speed max_climb_speed max_acceleration max_yaw_rate clearance "
        "join_distance odom_timeout response_time position_gain corner_cut corner_swing heartbeat_timeout hold "
        "start_height stiffness use_sim_time payload_delay use_mavros max_descent_speed max_climb_acceleration "
        "climb_response_time",
        "subscriptions": "path:Path report:String odom:Odometry heartbeat:Header payload_state:Bool odom_shift:Vector3 "
        "ground_z:Float64",
        "publishers": "cmd_vel:Twist payload:Bool treated_track:Path",
        "services": "",
    },
}


def test_every_exported_name_is_pinned():
    assert set(turncost_planner.__all__) == {*SIGNATURES, *ERRORS}


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_names_places_and_defaults(name):
    positional, keywords = [], set()
    for item in inspect.signature(getattr(turncost_planner, name)).parameters.values():
        text = item.name if item.default is item.empty else f"{item.name}={item.default!r}".replace(" ", "")
        keywords.add(text) if item.kind is item.KEYWORD_ONLY else positional.append(text)
    pinned, _, pinned_keywords = (part.split() for part in SIGNATURES[name].partition("*"))
    assert positional[: len(pinned)] == pinned
    assert all("=" in added for added in positional[len(pinned) :])
    assert keywords >= set(pinned_keywords)


@pytest.mark.parametrize("name", PROPERTIES)
def test_properties_stay(name):
    members = vars(getattr(turncost_planner, name))
    assert {key for key, member in members.items() if isinstance(member, property)} >= set(PROPERTIES[name].split())


def test_a_mission_that_has_been_used_can_still_be_made_again_from_its_vars():
    mission = turncost_planner.Mission([turncost_planner.Hotspot(1, 2, radius=3, spot_dose=0.1)])
    assert mission.has_radius and mission.has_spot_dose and mission.has_holds
    for again in (turncost_planner.Mission(**vars(mission)), copy.copy(mission), pickle.loads(pickle.dumps(mission))):
        assert again == mission and again.has_radius
    assert not turncost_planner.Mission(**vars(mission) | {"hotspots": []}).has_radius


@pytest.mark.parametrize("name", ERRORS)
def test_errors_keep_their_codes_and_bases(name):
    error, (code, bases) = getattr(turncost_planner, name), ERRORS[name]
    assert error.code == code
    assert {base.__name__ for base in error.__mro__} >= set(bases.split())


@pytest.mark.parametrize("command", FLAGS)
def test_flags_stay(command, capsys):
    assert main([command, "--help"]) == 0
    shown = re.findall(r"--([a-z-]+)", capsys.readouterr().out)
    assert {flag.replace("-", "_") for flag in shown} >= set(FLAGS[command].split())


@pytest.fixture(params=NODES)
def node_and_names(request):
    rclpy = pytest.importorskip("rclpy")
    from turncost_planner.ros.nodes.follower_node import FollowerNode
    from turncost_planner.ros.nodes.planner_node import PlannerNode

    rclpy.init(args=["--ros-args", "-r", "__ns:=/public_names", "-p", "use_mavros:=true"])
    node = {"planner": PlannerNode, "follower": FollowerNode}[request.param]()
    assert node.get_name() == f"turncost_{request.param}"
    yield node, {kind: set(names.split()) for kind, names in NODES[request.param].items()}
    node.destroy_node()
    rclpy.shutdown()


@pytest.mark.usefixtures("warm_planner")
def test_topics_services_and_parameters_stay(node_and_names):
    node, names = node_and_names

    def entry(name, kind):
        return f"{name.rpartition('/')[2]}:{kind.__name__}"

    assert set(node.get_parameters_by_prefix("")) >= names["parameters"]
    assert {entry(each.topic_name, each.msg_type) for each in node.subscriptions} >= names["subscriptions"]
    assert {entry(each.topic_name, each.msg_type) for each in node.publishers} >= names["publishers"]
    assert {entry(each.srv_name, each.srv_type) for each in node.services} >= names["services"]


def test_the_payload_nodes_parameters_stay():
    """The node itself starts only where MAVROS's message types are installed."""
    pytest.importorskip("rclpy")
    from turncost_planner.ros.nodes.payload_node import RUN_OUT, SWITCH_SETTINGS

    assert {*SWITCH_SETTINGS, RUN_OUT.name} >= {"autopilot", "relay", "servo", "servo_on", "servo_off", "run_out"}
