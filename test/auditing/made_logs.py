"""Made-up flights, and their logs in each format, laid out as the autopilots and our nodes write them."""

import math
import struct
from dataclasses import dataclass, field, replace

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from turncost_planner import Origin
from turncost_planner.geometry.projection import LocalFrame

ORIGIN = Origin(46.5, -93.9)
# 2026-06-01T05:00:00Z, when the autopilot was switched on.
POWER_UP = 1_780_290_000
FIRST_TIME, HOME_ALTITUDE = 100.0, 380.0


@dataclass(frozen=True)
class Flown:
    """A flight as arrays of readings. `times` count from `power_up`, and `on` is the payload's level from 0 to 1."""

    times: np.ndarray
    places: np.ndarray
    on: np.ndarray
    armed: np.ndarray
    has_fix: np.ndarray
    power_up: float | None = POWER_UP
    origin: Origin = field(default=ORIGIN)

    def where(self, kept):
        return replace(self, **{name: getattr(self, name)[kept] for name in _ARRAYS})

    def without(self, start, end):
        return self.where((self.times < start) | (self.times > end))

    def then(self, other):
        return replace(self, **{name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _ARRAYS})

    def readings(self):
        """Each as its time, longitude, latitude, height, level, whether armed, and whether with a fix."""
        degrees = LocalFrame(self.origin).to_degrees(self.places[:, :2])
        columns = (self.times, *degrees.T, self.places[:, 2], self.on, self.armed, self.has_fix)
        return zip(*(column.tolist() for column in columns), strict=True)


_ARRAYS = ("times", "places", "on", "armed", "has_fix")


def fly(*legs, altitude=4.0, speed=5.0, start=FIRST_TIME, home=(0, 0), rate=10):
    """From the ground at home and back, standing disarmed for a second at each end.

    A leg is `(x, y)`, `(x, y, level)` or `(x, y, level, height)`, or `("wait", seconds, level)`.
    """
    corners = [(start, *home, 0, 0), (start + 1, *home, 0, 0), (start + 3, *home, altitude, 0)]
    for leg in (*legs, home):
        time, *place, _ = corners[-1]
        if leg[0] == "wait":
            corners.append((time + leg[1], *place, leg[2]))
        else:
            x, y, level, height = (*leg, *(0, altitude)[len(leg) - 2 :])
            corners.append((time + math.dist(place[:2], (x, y)) / speed, x, y, height, level))
    corners += [(corners[-1][0] + seconds, *home, 0, 0) for seconds in (2, 3)]
    when, xs, ys, zs, levels = np.array(corners, float).T
    times = np.arange(start + 0.5 / rate, when[-1], 1 / rate)
    places = np.column_stack([np.interp(times, when, axis) for axis in (xs, ys, zs)])
    armed = (times > when[1]) & (times < when[-2])
    return Flown(times, places, levels[np.searchsorted(when, times)], armed, np.ones(len(times), bool))


_BIN_FORMATS = {
    "PARM": ("QNff", "TimeUS,Name,Value,Default"),
    "POS": ("QLLfff", "TimeUS,Lat,Lng,Alt,RelHomeAlt,RelOriginAlt"),
    "GPS": ("QBBIHBcLLeffffB", "TimeUS,I,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U"),
    "EV": ("QB", "TimeUS,Id"),
    "RELY": ("QBB", "TimeUS,Instance,State"),
    "RCOU": ("Q" + 14 * "H", "TimeUS," + ",".join(f"C{number}" for number in range(1, 15))),
    "RCO2": ("QHHHH", "TimeUS,C15,C16,C17,C18"),
    "IMU": ("QBffffffIIfBBHH", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,EA,T,GH,AH,GHz,AHz"),
}


def bin_message(name, time, *values):
    codes = _BIN_FORMATS[name][0].translate(str.maketrans({"N": "16s", "L": "i", "c": "h", "e": "i"}))
    return struct.pack("<BBB" + codes, 0xA3, 0x95, list(_BIN_FORMATS).index(name), round(time * 1e6), *values)


def _pulses(outputs, servo, level, pulses):
    row = [1500] * 4 + [0] * (outputs - 4)
    if servo is not None:
        row[servo - 1] = round(pulses[0] + level * (pulses[1] - pulses[0]))
    return row


def bin_bytes(flown, relay=None, servo=None, pulses=(1000, 2000), parameters=(), others=1, leave_out=()):
    """`others` is the number of messages of no interest for each reading."""
    parameters = dict(parameters)
    parts = [
        struct.pack("<BBBBB4s16s64s", 0xA3, 0x95, 128, 128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns")
    ]
    for number, (name, (codes, columns)) in enumerate(_BIN_FORMATS.items()):
        length = len(bin_message(name, 0, *(b"" if code == "N" else 0 for code in codes[1:])))
        texts = name.encode(), codes.encode(), columns.encode()
        parts.append(struct.pack("<BBBBB4s16s64s", 0xA3, 0x95, 128, number, length, *texts))
    parts += [bin_message("PARM", flown.times[0], name.encode(), value, 0) for name, value in parameters.items()]
    was_armed, was_on = False, False
    for index, (time, longitude, latitude, height, level, is_armed, has_fix) in enumerate(flown.readings()):
        place = round(latitude * 1e7), round(longitude * 1e7)
        if is_armed != was_armed and "EV" not in leave_out:
            parts.append(bin_message("EV", time, 10 if is_armed else 11))
        if relay and (level > 0) != was_on:
            pin = (level > 0) != bool(parameters.get(f"RELAY{relay}_INVERTED"))
            parts.append(bin_message("RELY", (time + flown.times[max(index - 1, 0)]) / 2, relay - 1, pin))
        was_armed, was_on = is_armed, level > 0
        if "POS" not in leave_out:
            parts.append(bin_message("POS", time, *place, HOME_ALTITUDE + height, height, height))
        if index % 2 == 0:
            week, seconds = divmod(flown.power_up + time + 18 - 315_964_800, 604_800) if flown.power_up else (0, 0)
            fix = 3 if has_fix else 1, round(seconds * 1e3), int(week), 12, 80
            parts.append(
                bin_message("GPS", time, 0, *fix, *place, round(100 * (HOME_ALTITUDE + height)), 0, 0, 0, 0, 1)
            )
        outputs = _pulses(18, servo, level, pulses)
        parts += [bin_message("RCOU", time, *outputs[:14]), bin_message("RCO2", time, *outputs[14:])]
        parts.append(others * bin_message("IMU", time, *[0] * 14))
    return b"".join(parts)


def tlog_frames(flown, relay=None, servo=None, pulses=(1000, 2000), parameters=(), system=1, px4=False, **options):
    """Each frame behind its time of arrival. The ground station's clock is `late` by some seconds."""
    sender, station = mavlink.MAVLink(None, system, 1), mavlink.MAVLink(None, 255, 190)
    autopilot = mavlink.MAV_AUTOPILOT_PX4 if px4 else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    for index, (time, longitude, latitude, height, level, is_armed, has_fix) in enumerate(flown.readings()):
        milliseconds, place, messages = round(time * 1e3), (round(latitude * 1e7), round(longitude * 1e7)), []
        stamp = struct.pack(">Q", round(((flown.power_up or POWER_UP) + time + options.get("late", 0)) * 1e6))
        heights = round(1e3 * (HOME_ALTITUDE + height)), round(1e3 * height)
        messages.append(sender.global_position_int_encode(milliseconds, *place, *heights, 0, 0, 0, 0))
        if index % 5 == 0:
            messages.append(sender.heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, autopilot, 128 * is_armed, 0, 4))
            messages.append(sender.gps_raw_int_encode(0, 3 if has_fix else 1, *place, heights[0], 80, 80, 0, 0, 12))
            messages.append(
                sender.system_time_encode(round((flown.power_up + time) * 1e6) if flown.power_up else 0, milliseconds)
            )
            yield stamp + station.heartbeat_encode(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 192, 0, 4).pack(
                station
            )
        for name, value in dict(parameters).items() if index == 0 else ():
            kind = mavlink.MAV_PARAM_TYPE_INT32 if px4 else mavlink.MAV_PARAM_TYPE_REAL32
            number = struct.unpack("<f", struct.pack("<i", value))[0] if px4 else value
            messages.append(sender.param_value_encode(name.encode(), number, kind, 1, 0))
        outputs = _pulses(16, servo, level, pulses)
        messages.append(sender.servo_output_raw_encode(round(time * 1e6) % 2**32, 0, *outputs))
        if relay:
            messages.append(sender.relay_status_encode(milliseconds, (level > 0) << (relay - 1), 1 << (relay - 1)))
        yield from (stamp + message.pack(sender, force_mavlink1=options.get("version") == 1) for message in messages)
        yield options.get("others", 1) * (stamp + sender.attitude_encode(milliseconds, 1, 1, 1, 1, 1, 1).pack(sender))


def tlog_bytes(flown, **options):
    return b"".join(tlog_frames(flown, **options))


_ULOG_TOPICS = {
    "vehicle_global_position": ("ddf", "double lat;double lon;float alt;"),
    "home_position": ("f", "float alt;"),
    "vehicle_gps_position": ("QB", "uint64_t time_utc_usec;uint8_t fix_type;"),
    "actuator_armed": ("?", "bool armed;"),
    "vehicle_command": ("I7f", "uint32_t command;" + "".join(f"float param{n};" for n in range(1, 8))),
    "sensor_combined": ("10f", "float[10] values;"),
    "actuator_outputs": ("I16f", "uint32_t noutputs;float[16] output;"),
}
# The motors are on the main outputs, and actuator set 1 drives the second auxiliary one.
PX4_WIRING = {**{f"PWM_MAIN_FUNC{n}": 100 + n for n in range(1, 5)}, "PWM_AUX_FUNC1": 0, "PWM_AUX_FUNC2": 301}


def ulog_bytes(flown, commands=True, outputs=True, parameters=PX4_WIRING, pulses=(1000, 2000), others=1):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def data(topic, time, *values, instance=0):
        key = list(_ULOG_TOPICS).index(topic) + instance
        return message("D", struct.pack("<HQ" + _ULOG_TOPICS[topic][0], key, round(time * 1e6), *values))

    parts = [b"ULog\x01\x125\x01" + struct.pack("<Q", 0), message("B", bytes(40))]
    parts += [
        message("F", f"{name}:uint64_t timestamp;{fields}".encode()) for name, (_, fields) in _ULOG_TOPICS.items()
    ]
    for name, value in parameters.items():
        parts.append(message("P", bytes([len(key := f"int32_t {name}".encode())]) + key + struct.pack("<i", value)))
    for key, name in enumerate([*_ULOG_TOPICS, "actuator_outputs"]):
        parts.append(message("A", struct.pack("<BH", key == len(_ULOG_TOPICS), key) + name.encode()))
    parts.append(data("home_position", flown.times[0] - 20, HOME_ALTITUDE))
    last_level = None
    for index, (time, longitude, latitude, height, level, is_armed, has_fix) in enumerate(flown.readings()):
        if commands and level != last_level:
            parts.append(data("vehicle_command", time - 0.05, 187, 2 * level - 1, *[math.nan] * 3, 0, 0, 0))
        last_level = level
        if index % 2 == 0:
            utc = round((flown.power_up + time) * 1e6) if flown.power_up else 0
            parts.append(data("vehicle_global_position", time, latitude, longitude, HOME_ALTITUDE + height))
            parts += [
                data("vehicle_gps_position", time, utc, 3 if has_fix else 0),
                data("actuator_armed", time, is_armed),
            ]
        parts.append(data("actuator_outputs", time, 8, *_pulses(16, None, 0, pulses)))
        if outputs:
            pulse = pulses[0] + level * (pulses[1] - pulses[0]) if is_armed and commands else 900
            parts.append(data("actuator_outputs", time, 8, 0, pulse, *[0] * 14, instance=1))
        parts.append(others * data("sensor_combined", time, *[0] * 10))
    return b"".join(parts)


class BagMaker:
    """Collects messages, and writes them as a bag in the order of their times."""

    types = get_typestore(Stores.ROS2_JAZZY)
    _state = "std_msgs/Header header\nbool connected\nbool armed\nbool guided\nbool manual_input\nstring mode\n"
    types.register(get_types_from_msg(_state + "uint8 system_status", "mavros_msgs/msg/State"))

    def __init__(self, power_up=POWER_UP):
        self.power_up, self.messages = power_up or 0, []

    def new(self, kind, *values):
        package, name = kind.split("/")
        return self.types.types[f"{package}/msg/{name}"](*values)

    def header(self, time, frame):
        return self.new(
            "std_msgs/Header", self.new("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9)), frame
        )

    def add(self, topic, time, kind, *values):
        message = self.new(kind, *values)
        data = bytes(self.types.serialize_cdr(message, message.__msgtype__))
        self.messages.append((round((self.power_up + time) * 1e9), topic, message.__msgtype__, data))

    def add_flight(self, flown, odom="/odom", payload="/payload", frame="map"):
        still, upright = self.new("geometry_msgs/Vector3", 0, 0, 0), self.new("geometry_msgs/Quaternion", 0, 0, 0, 1)
        twist = self.new(
            "geometry_msgs/TwistWithCovariance", self.new("geometry_msgs/Twist", still, still), np.zeros(36)
        )
        for time, place, level in zip(flown.times.tolist(), flown.places.tolist(), flown.on.tolist(), strict=True):
            pose = self.new("geometry_msgs/Pose", self.new("geometry_msgs/Point", *place), upright)
            pose = self.new("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
            self.add(
                odom, time, "nav_msgs/Odometry", self.header(self.power_up + time, frame), "base_link", pose, twist
            )
            if payload:
                self.add(payload, time - 0.05, "std_msgs/Bool", level > 0)
        return self

    def write(self, path, storage=StoragePlugin.MCAP):
        with Writer(path, version=8, storage_plugin=storage) as writer:
            connections = {}
            for time, topic, kind, data in sorted(self.messages):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.types)
                writer.write(connections[topic], time, data)
        return path


def write_log(path, flown, **options):
    """The log in the format of the path's extension, or a bag if it has none. Its payload is on relay or set 1."""
    if not path.suffix:
        return BagMaker(flown.power_up).add_flight(flown, **options).write(path)
    wiring = {} if path.suffix == ".ulg" or "servo" in options else {"relay": 1}
    make = {".bin": bin_bytes, ".tlog": tlog_bytes, ".ulg": ulog_bytes}[path.suffix.lower()]
    path.write_bytes(make(flown, **wiring | options))
    return path
