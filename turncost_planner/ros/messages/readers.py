"""ROS messages as parts of a mission, in the planning frame."""

from __future__ import annotations

import math
import re
from functools import lru_cache

import numpy as np
import shapely
from geometry_msgs.msg import Point as Position
from geometry_msgs.msg import PointStamped, PolygonStamped, PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import BatteryState, PointCloud2, PointField
from visualization_msgs.msg import Marker

from turncost_planner.formats.read.map_file import blocked_cells
from turncost_planner.geometry.shapes import valid_shape
from turncost_planner.kernels.compiling import Floats
from turncost_planner.model import limits
from turncost_planner.model.errors import InputError
from turncost_planner.model.mission import Area, Grid, Hotspot, Line, NoSpray, Point, Polygon, Start
from turncost_planner.model.notes import located
from turncost_planner.model.settings import number
from turncost_planner.onboard.ground import FLAT_MARKER
from turncost_planner.onboard.tracking.odometry import Reading
from turncost_planner.onboard.tracking.payload_watch import Stretch
from turncost_planner.ros.messages.frames import Transform

FIELD_TYPES = {
    PointField.INT8: "i1",
    PointField.UINT8: "u1",
    PointField.INT16: "i2",
    PointField.UINT16: "u2",
    PointField.INT32: "i4",
    PointField.UINT32: "u4",
    PointField.FLOAT32: "f4",
    PointField.FLOAT64: "f8",
}
ROUND_SIDES = 24
_OVERCHARGED = 1.2
# A line strip of less width has none, and one of less area for its length is a straight wall.
_THINNEST, _FLAT = 1e-4, 1e-9
_CLOSED = 1e-3
MOST_TILT = math.radians(0.5)


def read_cloud(cloud: PointCloud2, transform: Transform) -> tuple[Hotspot, ...]:
    """Read hotspots from a point cloud.

    Points whose x or y is not finite are dropped. A penalty of NaN or infinity means required, and a radius or
    spot dose of NaN the mission's.
    """
    count = cloud.width * cloud.height
    if count == 0:
        return ()
    row_size = cloud.width * cloud.point_step
    row_step = cloud.row_step or row_size
    if row_step < row_size or len(cloud.data) != row_step * cloud.height:
        raise InputError(
            f"{cloud.height} rows of {cloud.width} points, with point_step {cloud.point_step} and "
            f"row_step {cloud.row_step}, do not fit {len(cloud.data)} bytes of data"
        )
    fields = {field.name: field for field in cloud.fields}
    if not {"x", "y"} <= fields.keys():
        raise InputError(f"the cloud needs the fields x and y, but has {', '.join(fields) or 'none'}")

    def column(name: str) -> Floats:
        field = fields[name]
        if field.datatype not in FIELD_TYPES:
            raise InputError(f"field {name} has the unknown datatype {field.datatype}")
        kind = np.dtype((">" if cloud.is_bigendian else "<") + FIELD_TYPES[field.datatype])
        if field.offset + kind.itemsize > cloud.point_step:
            raise InputError(f"field {name} ends after point_step {cloud.point_step}")
        shape, strides = (cloud.height, cloud.width), (row_step, cloud.point_step)
        return np.ndarray(shape, kind, cloud.data, field.offset, strides).astype(float).ravel()

    x, y = column("x"), column("y")
    z = np.nan_to_num(column("z"), posinf=0, neginf=0) if "z" in fields else np.zeros(count)
    optional = ("penalty", "radius", "spot_dose")
    penalties, radii, doses = (column(name) if name in fields else np.full(count, math.nan) for name in optional)
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    limits.require_at_most(len(kept), limits.MAX_HOTSPOTS, "hotspots")
    hotspots = []
    for index, (east, north) in zip(kept, transform.ground(np.column_stack([x, y, z])[kept]), strict=True):
        with located(f"point {index}"):
            penalty = penalties[index] if penalties[index] < math.inf else None
            radius, dose = (None if math.isnan(values[index]) else values[index] for values in (radii, doses))
            # Seven digits undo single precision, in which ten doses of 0.1 would overfill a tank of 1.
            hotspots.append(Hotspot(east, north, penalty, radius=radius, spot_dose=dose and float(f"{dose:.7g}")))
    return tuple(hotspots)


def read_poses(message: PoseArray, transform: Transform) -> tuple[Hotspot, ...]:
    limits.require_at_most(len(message.poses), limits.MAX_HOTSPOTS, "hotspots")
    hotspots = []
    for index, pose in enumerate(message.poses):
        with located(f"pose {index}"):
            hotspots.append(Hotspot(*_point(pose.position, transform)))
    return tuple(hotspots)


def read_click(message: PointStamped, transform: Transform) -> Hotspot:
    return Hotspot(*_point(message.point, transform))


def read_home(message: PoseStamped, transform: Transform) -> Point:
    return _point(message.pose.position, transform)


def read_odometry(message: Odometry, transform: Transform) -> Reading:
    pose, velocity = transform.locate(message.pose.pose), message.twist.twist.linear
    speed = math.hypot(velocity.x, velocity.y, velocity.z)
    place = _point(message.pose.pose.position, transform)
    return Reading(Start(*place, pose.yaw), float(pose.shift[2]), speed if math.isfinite(speed) else 0.0)


def read_stretch(message: Path, transform: Transform) -> Stretch:
    poses = [(_point(stamped.pose.position, transform), transform.locate(stamped.pose)) for stamped in message.poses]
    readings = [Reading(Start(*place, pose.yaw), float(pose.shift[2])) for place, pose in poses]
    return Stretch(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec, readings)


def is_flight_battery(message: BatteryState, location: str | None) -> bool:
    """Whether a message is of the battery that flies the drone, which is at `location` if that is given.

    MAVROS publishes all of the autopilot's monitors on one topic, as `id0`, `id1` and so on, and a sprayer's tank may
    be one of them. Where it knows only the first, it leaves the location empty.
    """
    if location is not None:
        return bool((message.location or "id0") == location)
    return not re.fullmatch(r"id[1-9]\d*", message.location)


def read_battery(message: BatteryState) -> float | None:
    """The share of a full charge that is left. Drivers give NaN or a negative number for what they do not measure."""
    charge = message.percentage
    if not charge >= 0 and message.capacity > 0:
        charge = message.charge / message.capacity
    return number(charge, "the charge, as a share of 1,", 0, _OVERCHARGED) if charge >= 0 else None


def read_geofence(message: PolygonStamped, transform: Transform) -> Polygon | None:
    """Read the fence from a polygon message. A polygon with no points takes the fence away."""
    points = [(point.x, point.y, point.z) for point in message.polygon.points]
    return Polygon(transform.ground(points).tolist()) if points else None


def read_map(message: OccupancyGrid, transform: Transform, free_thresh: float) -> Grid:
    info = message.info
    cells = info.width * info.height
    limits.require_at_most(cells, limits.MAX_GRID_CELLS, "map cells")
    if len(message.data) != cells:
        raise InputError(f"{info.width} × {info.height} cells need {cells} values, but data has {len(message.data)}")
    origin = transform.locate(info.origin)
    if origin.rotation[2, 2] < math.cos(MOST_TILT):
        raise InputError("the grid is not level in the planning frame")
    blocked = blocked_cells(np.frombuffer(message.data, np.int8), free_thresh).reshape(info.height, info.width)
    # The field is a float32. Its shortest decimal is the resolution that the map was made with.
    resolution = float(str(np.float32(info.resolution)))
    return Grid(blocked, resolution, (origin.shift[0], origin.shift[1], origin.yaw))


def read_shape(marker: Marker, transform: Transform) -> Area | Line:
    """A closed line strip as an area, and an open one as a line. The marker's text names it."""
    if marker.type != Marker.LINE_STRIP:
        raise InputError(f"type {marker.type} is not a line strip")
    points = transform.locate(marker.pose).ground([(point.x, point.y, point.z) for point in marker.points]).tolist()
    is_closed = len(points) > 3 and math.dist(points[0], points[-1]) <= _CLOSED
    return Area(points[:-1], id=marker.text or None) if is_closed else Line(points, id=marker.text or None)


def read_marker(marker: Marker, transform: Transform) -> Polygon:
    """The footprint of a marker, which is never smaller than the marker seen from above, with the z of its top.

    A marker that is flat on the ground, or has no `scale.z`, only shows a footprint, so its height is unknown.
    """
    transform = transform.locate(marker.pose)
    if marker.type == Marker.LINE_STRIP:
        points = [(point.x, point.y, point.z) for point in marker.points]
        ring, top = transform.ground(points), transform.top(points)
        # Two points are a wall: a polygon with no inside.
        ring = np.vstack([ring, ring[:2].mean(axis=0)]) if len(np.unique(ring, axis=0)) == 2 else ring
        width = number(marker.scale.x, "scale.x", 0, 1e6)
        polygon = Polygon(ring.tolist(), height=_height(top, top))
        return _widened(polygon, width) if width >= _THINNEST else polygon
    if marker.type == Marker.CUBE:
        outline = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)]
    elif marker.type in (Marker.CYLINDER, Marker.SPHERE):
        radius, angles = 1 / math.cos(math.pi / ROUND_SIDES), np.arange(ROUND_SIDES) * math.tau / ROUND_SIDES
        outline = [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
    else:
        raise InputError(f"type {marker.type} is not a line strip, cube, cylinder or sphere")
    size = [number(getattr(marker.scale, axis), f"scale.{axis}", 0 if axis == "z" else 1e-6, 1e6) for axis in "xyz"]
    corners = np.array([(x, y, z) for x, y in outline for z in (-1, 1)]) * size / 2
    hull = shapely.MultiPoint(transform.ground(corners)).convex_hull
    ring = shapely.get_coordinates(hull if hull.area else hull.buffer(1e-6, quad_segs=1))
    return Polygon(ring.tolist(), height=_height(transform.top(corners), size[2]))


def read_zone(marker: Marker, transform: Transform) -> NoSpray:
    """A marker's footprint as a no-spray zone. The marker's text names it."""
    polygon = read_marker(marker, transform)
    return NoSpray(polygon.exterior, polygon.holes, id=marker.text or None)


def _height(top: float, thickness: float) -> float:
    return top if min(top, thickness) > FLAT_MARKER else math.inf


# Publishers send all their markers again for one change, and the hold must not wait for this.
@lru_cache(maxsize=10_000)
def _widened(polygon: Polygon, width: float) -> Polygon:
    """A polygon with its outline drawn this wide. The ends and corners are square, so that they cover round ones."""
    outline = shapely.LinearRing(polygon.exterior)
    if outline.convex_hull.area < _FLAT * outline.length**2:
        ring = np.array(polygon.exterior)
        along = ring[:, np.ptp(ring, axis=0).argmax()]
        outline = shapely.LineString(ring[[along.argmin(), along.argmax()]])
    stroke = outline.buffer(width / 2, cap_style="square", join_style="mitre", mitre_limit=2)
    shape = shapely.union(stroke, valid_shape(polygon))
    shape = shape if isinstance(shape, shapely.Polygon) else shape.convex_hull
    return Polygon(shape.exterior.coords[:-1], [hole.coords[:-1] for hole in shape.interiors], height=polygon.height)


def _point(point: Position, transform: Transform) -> Point:
    x, y, z = (number(getattr(point, axis), axis, -limits.MAX_COORDINATE, limits.MAX_COORDINATE) for axis in "xyz")
    return Point(*transform.ground((x, y, z))[0].tolist())
