"""Readings and estimates as the messages that rosbags writes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from indoor_loc.core.rotations import yaw_quaternion
from indoor_loc.estimate import Array, Estimate
from indoor_loc.measurements import GnssFix, Imu, Measurement, Odometry, PoseFix, Pressure, Vector
from indoor_loc.recordings.messages.clouds import Fields, to_points
from indoor_loc.recordings.messages.standard import ABSENT, NANOSECONDS

STORE = get_typestore(Stores.ROS2_JAZZY)
"""The types used here are laid out alike from Humble on."""
MAP, ODOM, BASE = "map", "odom", "base_link"

_FLOAT32, _SERVICE_GPS, _DIAGONAL_KNOWN = 7, 1, 2


def nanoseconds(stamp: float) -> int:
    fraction, whole = math.modf(stamp)
    return int(whole) * NANOSECONDS + round(fraction * NANOSECONDS)


def cloud(readings: Sequence[Measurement]) -> Any:
    return _cloud(_header(readings[0].stamp, BASE), *to_points(readings))


def places(stamp: float, positions: Sequence[Vector]) -> Any:
    fields = tuple((axis, 4 * place, _FLOAT32, 1) for place, axis in enumerate("xyz"))
    return _cloud(_header(stamp, MAP), fields, 12, np.array(positions, "<f4").tobytes())


def imu(reading: Imu) -> Any:
    unknown, absent = np.zeros(9), np.array([ABSENT, *[0.0] * 8])
    return _new(
        "sensor_msgs/Imu",
        _header(reading.stamp, BASE),
        _new("geometry_msgs/Quaternion", *(reading.orientation or yaw_quaternion(0.0))),
        unknown if reading.orientation else absent,
        _vector(reading.angular_velocity),
        unknown,
        _vector(reading.acceleration),
        unknown,
    )


def magnetic_field(stamp: float, field: Vector) -> Any:
    # Readings are in any one unit, but the message is in tesla, and the Earth's field is under a millitesla.
    scale = 1e-6 if math.hypot(*field) > 1e-2 else 1.0
    return _new(
        "sensor_msgs/MagneticField", _header(stamp, BASE), _vector([scale * b for b in field]), np.zeros(9)
    )


def odometry(reading: Odometry, place: complex, yaw: float) -> Any:
    twist = _new(
        "geometry_msgs/Twist", _vector((reading.vx, reading.vy, 0.0)), _vector((0.0, 0.0, reading.wz))
    )
    return _new(
        "nav_msgs/Odometry",
        _header(reading.stamp, ODOM),
        BASE,
        _new(
            "geometry_msgs/PoseWithCovariance",
            _pose((place.real, place.imag, 0.0), yaw_quaternion(yaw)),
            np.zeros(36),
        ),
        _new("geometry_msgs/TwistWithCovariance", twist, np.zeros(36)),
    )


def fix(reading: GnssFix) -> Any:
    return _new(
        "sensor_msgs/NavSatFix",
        _header(reading.stamp, BASE),
        _new("sensor_msgs/NavSatStatus", 0, _SERVICE_GPS),
        reading.latitude,
        reading.longitude,
        math.nan if reading.altitude is None else reading.altitude,
        (np.eye(3) * (reading.sigma or 0.0) ** 2).ravel(),
        _DIAGONAL_KNOWN if reading.sigma else 0,
    )


def pressure(reading: Pressure) -> Any:
    return _new("sensor_msgs/FluidPressure", _header(reading.stamp, BASE), reading.pressure, 0.0)


def text(words: str) -> Any:
    return _new("std_msgs/String", words)


def true_pose(stamp: float, position: Sequence[float], yaw: float | None) -> Any:
    if yaw is None:
        return _new("geometry_msgs/PointStamped", _header(stamp, MAP), _new("geometry_msgs/Point", *position))
    return _new("geometry_msgs/PoseStamped", _header(stamp, MAP), _pose(position, yaw_quaternion(yaw)))


def pose(estimate: Estimate) -> Any:
    placed = _pose(estimate.position.tolist(), estimate.orientation)
    return _with_covariance(estimate.stamp, placed, estimate.covariance.ravel())


def external_pose(fix: PoseFix) -> Any:
    covariance, var_yaw = np.zeros(36), 0.0 if fix.yaw is None else fix.var_yaw or 0.0
    covariance[[0, 1, 6, 7, 35]] = fix.var_x, fix.cov_xy, fix.cov_xy, fix.var_y, var_yaw
    return _with_covariance(fix.stamp, _pose((fix.x, fix.y, 0.0), yaw_quaternion(fix.yaw or 0.0)), covariance)


def transform(estimate: Estimate) -> Any:
    turn = _new("geometry_msgs/Quaternion", *estimate.orientation)
    rigid = _new("geometry_msgs/Transform", _vector(estimate.position.tolist()), turn)
    link = _new("geometry_msgs/TransformStamped", _header(estimate.stamp, MAP), BASE, rigid)
    return _new("tf2_msgs/TFMessage", [link])


def _with_covariance(stamp: float, placed: Any, covariance: Array) -> Any:
    with_covariance = _new("geometry_msgs/PoseWithCovariance", placed, covariance)
    return _new("geometry_msgs/PoseWithCovarianceStamped", _header(stamp, MAP), with_covariance)


def _new(kind: str, *fields: Any) -> Any:
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def _header(stamp: float, frame: str) -> Any:
    return _new(
        "std_msgs/Header", _new("builtin_interfaces/Time", *divmod(nanoseconds(stamp), NANOSECONDS)), frame
    )


def _cloud(header: Any, fields: Fields, size: int, data: bytes) -> Any:
    described = [_new("sensor_msgs/PointField", *field) for field in fields]
    layout = 1, len(data) // size, described, False, size, len(data)
    return _new("sensor_msgs/PointCloud2", header, *layout, np.frombuffer(data, np.uint8), False)


def _vector(values: Sequence[float]) -> Any:
    return _new("geometry_msgs/Vector3", *values)


def _pose(position: Sequence[float], orientation: Sequence[float]) -> Any:
    point, turn = _new("geometry_msgs/Point", *position), _new("geometry_msgs/Quaternion", *orientation)
    return _new("geometry_msgs/Pose", point, turn)
