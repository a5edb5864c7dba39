"""Missions and routes as ROS messages.

Every number passes through `float`: rclpy sends an int or a float32 in a float64 field as garbage.
"""

from __future__ import annotations

import array
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from geometry_msgs.msg import Point, Point32, PolygonStamped, Pose, PoseArray, PoseStamped, Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import PointCloud2, PointField
from shapely.ops import split
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.model import result
from turncost_planner.model.mission import Area, Grid, Hotspot, Line, Mission, NoSpray, Polygon, Ring, Zone
from turncost_planner.model.settings import MISSION_SETTINGS


def point_message(x: float, y: float, z: float = 0.0) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def pose_message(x: float, y: float, yaw: float = 0.0, z: float = 0.0) -> Pose:
    return Pose(position=point_message(x, y, z), orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2)))


def path_message(poses: Iterable[result.Pose], altitude: float, header: Header) -> Path:
    """A Path without marks. A pose that has no z is at the altitude."""
    places = (pose_message(pose.x, pose.y, pose.yaw, altitude if pose.z is None else pose.z) for pose in poses)
    return Path(header=header, poses=[PoseStamped(header=header, pose=place) for place in places])


def home_message(x: float, y: float, frame: str = "map") -> PoseStamped:
    return PoseStamped(header=Header(frame_id=frame), pose=pose_message(x, y))


def odometry_message(x: float, y: float, yaw: float = 0.0, z: float = 0.0, frame: str = "map") -> Odometry:
    message = Odometry(header=Header(frame_id=frame), child_frame_id="base_link")
    message.pose.pose = pose_message(x, y, yaw, z)
    return message


def hotspots_message(hotspots: Sequence[Hotspot], frame: str = "map") -> PointCloud2:
    """Hotspots as a point cloud. A value of None is NaN. A cloud cannot carry `headings` or `id`."""
    names = ["x", "y", "z", "penalty"]
    names += [name for name in ("radius", "spot_dose") if any(getattr(spot, name) is not None for spot in hotspots)]
    rows = [(spot.x, spot.y, 0.0, *(getattr(spot, name) for name in names[3:])) for spot in hotspots]
    step = 8 * len(names)
    return PointCloud2(
        header=Header(frame_id=frame),
        height=1,
        width=len(rows),
        fields=[
            PointField(name=name, offset=8 * index, datatype=PointField.FLOAT64, count=1)
            for index, name in enumerate(names)
        ],
        point_step=step,
        row_step=step * len(rows),
        data=array.array("B", np.array(rows, "<f8").tobytes()),
    )


def hotspot_poses_message(hotspots: Sequence[Hotspot], frame: str = "map") -> PoseArray:
    return PoseArray(header=Header(frame_id=frame), poses=[pose_message(spot.x, spot.y) for spot in hotspots])


def map_message(grid: Grid, frame: str = "map") -> OccupancyGrid:
    message = OccupancyGrid(header=Header(frame_id=frame))
    message.info.height, message.info.width = grid.blocked.shape
    message.info.resolution = float(grid.resolution)
    message.info.origin = pose_message(*grid.origin)
    message.data = array.array("b", (grid.blocked * np.int8(100)).tobytes())
    return message


def geofence_message(fence: Polygon, frame: str = "map") -> PolygonStamped:
    """The fence as a polygon message. The outer ring only: send the fence's holes as obstacles."""
    message = PolygonStamped(header=Header(frame_id=frame))
    message.polygon.points = [Point32(x=float(x), y=float(y)) for x, y in fence.exterior]
    return message


def obstacles_message(obstacles: Sequence[Polygon], frame: str = "map") -> MarkerArray:
    """Line strips of no width, which replace all earlier obstacles. Each lies at its height, if it has one."""
    tops = (0.0 if isinstance(item, Zone) or item.height == math.inf else item.height for item in obstacles)
    strips = [
        ([(*point, top) for point in (*ring, ring[0])], None)
        for item, top in zip(obstacles, tops, strict=True)
        for ring in _rings(item)
    ]
    return _strips("obstacles", strips, frame)


def areas_message(shapes: Sequence[Area | Line], frame: str = "map") -> MarkerArray:
    """Line strips that replace all earlier areas and lines. They cannot carry a penalty, or a closed line."""
    strips: list[tuple[Ring, str | None]] = []
    for item in shapes:
        outlines = [item.points] if isinstance(item, Line) else [(*ring, ring[0]) for ring in _rings(item)]
        strips += [(outline, item.id) for outline in outlines]
    return _strips("areas", strips, frame)


def no_spray_message(zones: Sequence[Polygon], frame: str = "map") -> MarkerArray:
    """Line strips that replace all earlier no-spray zones. Each is drawn so wide that it takes in its buffer."""
    rings = [(ring, zone) for zone in zones for ring in _rings(zone)]
    message = _strips("no_spray", [((*ring, ring[0]), None) for ring, _ in rings], frame)
    for marker, (_, zone) in zip(message.markers[1:], rings, strict=True):
        if isinstance(zone, NoSpray):
            marker.scale.x, marker.text = 2.0 * zone.buffer, zone.id or ""
    return message


def _strips(name: str, strips: Sequence[tuple[Ring, str | None]], frame: str) -> MarkerArray:
    markers = [Marker(header=Header(frame_id=frame), action=Marker.DELETEALL)]
    for index, (points, text) in enumerate(strips):
        marker = Marker(header=Header(frame_id=frame), ns=name, id=index, type=Marker.LINE_STRIP, text=text or "")
        marker.points = [point_message(*point) for point in points]
        marker.color.r, marker.color.a = 0.75, 1.0
        markers.append(marker)
    return MarkerArray(markers=markers)


def mission_messages(mission: Mission, frame: str = "map") -> dict[str, Any]:
    """Messages by topic, areas and hotspots last, because they start the planning."""
    messages: dict[str, Any] = {}
    obstacles = [_with_top_for_height(obstacle, mission) for obstacle in mission.obstacles]
    if mission.map is not None:
        messages["map"] = map_message(mission.map, frame)
    if mission.fence is not None:
        messages["geofence"] = geofence_message(mission.fence, frame)
        obstacles += [Polygon(hole) for hole in mission.fence.holes]
    if obstacles:
        messages["obstacles"] = obstacles_message(obstacles, frame)
    if zones := [*mission.no_spray, *(item for item in mission.obstacles if isinstance(item, Zone))]:
        messages["no_spray"] = no_spray_message(zones, frame)
    if mission.home is not None:
        messages["home"] = home_message(*mission.home, frame)
    if mission.shapes:
        messages["areas"] = areas_message(mission.shapes, frame)
    messages["hotspots"] = hotspots_message(mission.hotspots, frame)
    return messages


def _with_top_for_height(obstacle: Polygon, mission: Mission) -> Polygon:
    """An obstacle with the z of its top for a height, as a marker has it, or with none where that cannot be told."""
    if mission.terrain is None or obstacle.height == math.inf:
        return obstacle
    datum = mission.terrain.heights_at(mission.home)[0] if mission.home else math.nan
    top = obstacle.height + mission.terrain.heights_at(obstacle.exterior).max() - datum
    return replace(obstacle, height=top if top > 0 else math.inf)


def mission_parameters(mission: Mission) -> dict[str, Any]:
    """The node parameters that go with `mission_messages`. The files of a terrain and a surface must be added."""
    settings = {name: getattr(mission, name) for name in MISSION_SETTINGS if getattr(mission, name) is not None}
    return settings | {"require_map": mission.map is not None}


def _rings(obstacle: Polygon) -> Iterator[Sequence[Sequence[float]]]:
    """An obstacle as rings without holes. A line strip has no holes, so a polygon is cut through each of its holes."""
    if not obstacle.holes:
        yield obstacle.exterior
        return
    pieces = [valid_shape(obstacle)]
    while pieces:
        piece = pieces.pop()
        if hasattr(piece, "geoms"):
            pieces += piece.geoms
        elif not isinstance(piece, shapely.Polygon):
            yield piece.buffer(1e-6, quad_segs=1).exterior.coords[:-1]
        elif piece.interiors:
            x, (_, south, _, north) = shapely.Polygon(piece.interiors[0]).representative_point().x, piece.bounds
            pieces.append(split(piece, shapely.LineString([(x, south - 1), (x, north + 1)])))
        else:
            yield piece.exterior.coords[:-1]
