"""Standard messages to readings."""

import math
from typing import Any

from indoor_loc.core.rigid import Rigid
from indoor_loc.core.rotations import unit
from indoor_loc.core.screening import MAX_PRESSURE, MIN_PRESSURE
from indoor_loc.measurements import GnssFix, Imu, Odometry, PoseFix, Pressure, Quaternion, Range, Vector

NANOSECONDS = 10**9
MAX_FIELD_AGE = 0.25
"""Seconds for which a MagneticField joins the IMU samples that follow it."""
ABSENT = -1.0
"""In the first cell of a sensor_msgs/Imu covariance, it marks a quantity that is not measured."""
MAX_YAW_VARIANCE = 1.0
"""A larger one is how the driver of a 6-axis IMU says that its yaw is not from east."""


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
    return Imu(
        to_seconds(message.header.stamp),
        _vector(message.linear_acceleration),
        _vector(message.angular_velocity),
        _orientation(message),
    )


def _orientation(message: Any) -> Quaternion | None:
    q, covariance = message.orientation, message.orientation_covariance
    if covariance[0] == ABSENT or not 0 <= covariance[8] < MAX_YAW_VARIANCE:
        return None
    # In ROS 2, a message that nobody has filled in holds the identity.
    return unit(q.x, q.y, q.z, q.w) if q.x or q.y or q.z or any(covariance) else None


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


def from_pressure(message: Any) -> Pressure:
    if not MIN_PRESSURE <= message.fluid_pressure <= MAX_PRESSURE:
        raise UnusableMessage("its value is not the air's absolute pressure in pascals")
    return Pressure(to_seconds(message.header.stamp), message.fluid_pressure)


def from_pose(message: Any, map_frame: str) -> PoseFix:
    """A PoseWithCovarianceStamped. Without a variance of yaw it gives a position only."""
    x, y, yaw = level_pose(message, map_frame)
    var_x, cov_xy, var_y, var_yaw = (float(message.pose.covariance[cell]) for cell in (0, 1, 7, 35))
    if not (var_x > 0 and var_x * var_y >= cov_xy * cov_xy and var_y > 0):
        raise UnusableMessage("it has no valid covariance of x and y")
    heading = (yaw, var_yaw) if var_yaw > 0 else (None, None)
    return PoseFix(to_seconds(message.header.stamp), x, y, var_x, cov_xy, var_y, *heading)


def level_pose(message: Any, map_frame: str) -> Vector:
    """x, y and yaw of a PoseWithCovarianceStamped."""
    if message.header.frame_id.lstrip("/") not in ("", map_frame):
        raise UnusableMessage(f"its frame is {message.header.frame_id}, not {map_frame}")
    pose = to_rigid(message.pose.pose.position, message.pose.pose.orientation)
    if pose is None:
        raise UnusableMessage("its position or orientation is not valid")
    forward = pose.rotate((1.0, 0.0, 0.0))
    return *pose.translation[:2], math.atan2(forward[1], forward[0])


def to_rigid(translation: Any, rotation: Any) -> Rigid | None:
    """From the two halves of a Pose or a Transform; None unless they are valid."""
    vector, quaternion = _vector(translation), unit(rotation.x, rotation.y, rotation.z, rotation.w)
    return Rigid(vector, quaternion) if quaternion and math.isfinite(sum(vector)) else None


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z
