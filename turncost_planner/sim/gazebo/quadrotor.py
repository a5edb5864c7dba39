"""The quadrotor as an SDF model, with the plugins that make it fly in either Gazebo."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

from turncost_planner.model.mission import Start
from turncost_planner.sim.gazebo import airframe
from turncost_planner.sim.gazebo.airframe import NAME, ROTORS, Rotor
from turncost_planner.sim.gazebo.sdf import add, add_shape

# Classic's ArduCopterPlugin turns a throttle of 1 into this many radians a second.
_FULL_THROTTLE = 838.0
_AIR_DENSITY = 1.2
_BLADE_AREA = 0.003
_DARK, _ORANGE = (0.1, 0.1, 0.1, 1.0), (1.0, 0.45, 0.0, 1.0)


def add_quadrotor(world: Element, start: Start, ground: float) -> Element:
    pose = (start.x, start.y, ground + airframe.BODY_HEIGHT / 2, 0, 0, start.yaw)
    model = add(world, "model", {"name": NAME}, pose=pose)
    body = add(model, "link", {"name": "base_link"}, inertial=_inertial(airframe.BODY_MASS, *airframe.BODY_INERTIA))
    add_shape(body, "hull", _DARK, box={"size": (0.2, 0.12, airframe.BODY_HEIGHT)})
    add_shape(body, "lattice", (1.0, 0.45, 0.0, 0.5), (0.31, 0, 0), box={"size": (0.005, 0.3, airframe.BODY_HEIGHT)})
    # One disc round the propeller tips stands for the whole drone in a collision.
    disc = {"cylinder": {"radius": airframe.RADIUS, "length": airframe.BODY_HEIGHT}}
    add(body, "collision", {"name": "guard"}, geometry=disc)
    for rotor in ROTORS:
        arm = (rotor.x / 2, rotor.y / 2, -0.02, 0, 0, math.atan2(rotor.y, rotor.x))
        add_shape(body, f"{rotor.name}_arm", _DARK, arm, box={"size": (math.hypot(rotor.x, rotor.y), 0.02, 0.02)})
        inertial = _inertial(airframe.ROTOR_MASS, *[airframe.ROTOR_INERTIA] * 3)
        link = add(model, "link", {"name": rotor.name}, pose=(rotor.x, rotor.y, 0, 0, 0, 0), inertial=inertial)
        size = (2 * airframe.ROTOR_RADIUS, 0.02, 0.004)
        add_shape(link, "propeller", _ORANGE if rotor.x > 0 else _DARK, box={"size": size})
        axis = {"xyz": (0, 0, 1), "limit": {"lower": -1e16, "upper": 1e16}}
        add(
            model, "joint", {"name": _joint(rotor), "type": "revolute"}, parent="base_link", child=rotor.name, axis=axis
        )
    return model


def add_harmonic_system(parent: Element, library: str, name: str, **settings: object) -> None:
    add(parent, "plugin", {"filename": f"gz-sim-{library}-system", "name": f"gz::sim::systems::{name}"}, **settings)


def add_harmonic_plugins(model: Element) -> None:
    for number, rotor in enumerate(ROTORS):
        add_harmonic_system(
            model,
            "multicopter-motor-model",
            "MulticopterMotorModel",
            robotNamespace=NAME,
            commandSubTopic="motor_speed",
            jointName=_joint(rotor),
            linkName=rotor.name,
            actuator_number=number,
            turningDirection=_direction(rotor),
            motorType="velocity",
            maxRotVelocity=airframe.MAX_ROTOR_SPEED,
            motorConstant=airframe.THRUST_PER_SPEED_SQUARED,
            momentConstant=airframe.TORQUE_PER_THRUST,
            timeConstantUp=airframe.ROTOR_INERTIA / airframe.MOTOR_GAIN,
            timeConstantDown=airframe.ROTOR_INERTIA / airframe.MOTOR_GAIN,
            rotorDragCoefficient=1e-4,
            rollingMomentCoefficient=0.0,
            rotorVelocitySlowdownSim=10,
        )
    constants = {"forceConstant": airframe.THRUST_PER_SPEED_SQUARED, "momentConstant": airframe.TORQUE_PER_THRUST}
    add_harmonic_system(
        model,
        "multicopter-control",
        "MulticopterVelocityControl",
        robotNamespace=NAME,
        commandSubTopic="cmd_vel",
        enableSubTopic="enable",
        comLinkName="base_link",
        # This controller divides its gains by the mass and the inertia.
        velocityGain=(airframe.VELOCITY_GAIN * airframe.MASS,) * 3,
        attitudeGain=tuple(airframe.ATTITUDE_GAIN * inertia for inertia in airframe.INERTIA),
        angularRateGain=tuple(gain * mass for gain, mass in zip(airframe.RATE_GAINS, airframe.INERTIA, strict=True)),
        maximumLinearAcceleration=(airframe.MAX_ACCELERATION,) * 3,
        rotorConfiguration={"rotor": [{"jointName": _joint(r), "direction": r.spin, **constants} for r in ROTORS]},
    )
    add_harmonic_system(
        model,
        "odometry-publisher",
        "OdometryPublisher",
        dimensions=3,
        odom_frame="map",
        robot_base_frame="base_link",
        odom_topic=airframe.ODOMETRY_TOPIC,
        odom_publish_frequency=1 / airframe.TICK,
    )


def add_classic_plugins(model: Element) -> None:
    # The plugin refuses to load without an IMU. Its readings come from another thread, so they go unused.
    add(model.findall("link")[0], "sensor", {"name": "imu", "type": "imu"}, update_rate=1)
    lift = airframe.THRUST_PER_SPEED_SQUARED / (_AIR_DENSITY * _BLADE_AREA * airframe.BLADE_CENTRE**2)
    for rotor in ROTORS:
        for blade, side in enumerate((1, -1)):
            add(
                model,
                "plugin",
                {"name": f"{rotor.name}_blade_{blade}", "filename": "libLiftDragPlugin.so"},
                link_name=f"{NAME}::{rotor.name}",
                a0=airframe.BLADE_PITCH,
                cla=lift / airframe.BLADE_PITCH,
                cda=lift / airframe.BLADE_PITCH * airframe.TORQUE_PER_THRUST / airframe.BLADE_CENTRE,
                cma=0.0,
                area=_BLADE_AREA,
                air_density=_AIR_DENSITY,
                cp=(side * airframe.BLADE_CENTRE, 0, 0),
                forward=(0, side * rotor.spin, 0),
                upward=(0, 0, 1),
            )
    motors = add(
        model,
        "plugin",
        {"name": "motors", "filename": "libArduCopterPlugin.so"},
        imuName="base_link::imu",
        connectionTimeoutMaxCount=1_000_000,
    )
    for number, rotor in enumerate(ROTORS):
        add(
            motors,
            "rotor",
            {"id": str(number)},
            jointName=_joint(rotor),
            turningDirection=_direction(rotor),
            rotorVelocitySlowdownSim=_FULL_THROTTLE / airframe.MAX_ROTOR_SPEED,
            vel_p_gain=airframe.MOTOR_GAIN,
        )


def _inertial(mass: float, ixx: float, iyy: float, izz: float) -> dict[str, object]:
    return {"mass": mass, "inertia": {"ixx": ixx, "iyy": iyy, "izz": izz, "ixy": 0, "ixz": 0, "iyz": 0}}


def _joint(rotor: Rotor) -> str:
    return f"{rotor.name}_joint"


def _direction(rotor: Rotor) -> str:
    return "ccw" if rotor.spin > 0 else "cw"
