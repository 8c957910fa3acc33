"""Standard messages to readings."""

import math
from typing import Any

from indoor_loc.measurements import GnssFix, Imu, Odometry, Range, Vector
from indoor_loc.ros.rigid import Rigid, unit

NANOSECONDS = 10**9
MAX_FIELD_AGE = 0.25
"""Seconds for which a MagneticField joins the IMU samples that follow it."""
ABSENT = -1.0
"""In the first cell of a sensor_msgs/Imu covariance."""


class UnusableMessage(ValueError):
    """Says why, in words for the user."""


def to_seconds(time: Any) -> float:
    # One division of integers is rounded once, so a time on the pose grid stays on it.
    return int(time.sec * NANOSECONDS + time.nanosec) / NANOSECONDS


def from_odometry(message: Any) -> Odometry:
    twist = message.twist.twist
    return Odometry(to_seconds(message.header.stamp), twist.linear.x, twist.angular.z, twist.linear.y)


def from_imu(message: Any) -> Imu:
    if ABSENT in (message.angular_velocity_covariance[0], message.linear_acceleration_covariance[0]):
        raise UnusableMessage("it marks the turn rates or the accelerations as absent")
    q = message.orientation
    return Imu(
        to_seconds(message.header.stamp),
        _vector(message.linear_acceleration),
        _vector(message.angular_velocity),
        None if message.orientation_covariance[0] == ABSENT else unit(q.x, q.y, q.z, q.w),
    )


def from_range(message: Any) -> Range:
    if message.min_range < message.max_range and not message.min_range <= message.range <= message.max_range:
        raise UnusableMessage("its range is not between min_range and max_range")
    variance = getattr(message, "variance", 0.0)  # Humble has no such field.
    sigma = math.sqrt(variance) if 0 < variance < math.inf else None
    return Range(to_seconds(message.header.stamp), message.header.frame_id, message.range, sigma)


def from_fix(message: Any) -> GnssFix:
    if message.status.status < 0:
        raise UnusableMessage("the receiver has no fix")
    variance = float(max(message.position_covariance[0], message.position_covariance[4]))
    return GnssFix(
        to_seconds(message.header.stamp),
        message.latitude,
        message.longitude,
        message.altitude if math.isfinite(message.altitude) else None,
        math.sqrt(variance) if message.position_covariance_type and 0 < variance < math.inf else None,
    )


def to_rigid(translation: Any, rotation: Any) -> Rigid | None:
    """From the two halves of a Pose or a Transform; None unless they are valid."""
    vector, quaternion = _vector(translation), unit(rotation.x, rotation.y, rotation.z, rotation.w)
    return Rigid(vector, quaternion) if quaternion and math.isfinite(sum(vector)) else None


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
