"""Angles, rotation matrices and quaternions. Quaternions are (x, y, z, w), as in ROS.

What runs for every reading is written on plain floats: transforms3d takes 17 times as long to rotate a
vector or to make a quaternion of a matrix. Euler angles go through transforms3d, whole tracks through scipy.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from indoor_loc.core.deferred import euler, transform
from indoor_loc.estimate import Array
from indoor_loc.measurements import Quaternion, Vector

Angle = TypeVar("Angle", float, Array)

_IDENTITY = np.eye(3)


def wrapped(angle: Angle) -> Angle:
    """The same direction, from -pi up to pi."""
    return (angle + math.pi) % math.tau - math.pi


def from_euler(roll: float, pitch: float, yaw: float) -> Array:
    """About the fixed x, y and z axes in that order, as in URDF."""
    return np.asarray(euler.euler2mat(roll, pitch, yaw, "sxyz"))


def from_vector(x: float, y: float, z: float) -> Array:
    """The rotation about the axis (x, y, z) by its length."""
    angle = math.sqrt(x * x + y * y + z * z)
    a, b = (math.sin(angle) / angle, (1 - math.cos(angle)) / angle**2) if angle > 1e-6 else (1.0, 0.5)
    xy, xz, yz = b * x * y, b * x * z, b * y * z
    first = 1 - b * (y * y + z * z), xy - a * z, xz + a * y
    second = xy + a * z, 1 - b * (x * x + z * z), yz - a * x
    third = xz - a * y, yz + a * x, 1 - b * (x * x + y * y)
    return np.array(first + second + third).reshape(3, 3)


def about_vertical(angle: float) -> Array:
    cosine, sine = math.cos(angle), math.sin(angle)
    rotation = _IDENTITY.copy()
    rotation[0, 0] = rotation[1, 1] = cosine
    rotation[0, 1], rotation[1, 0] = -sine, sine
    return rotation


def cross_matrix(x: float, y: float, z: float) -> Array:
    return np.array((0.0, -z, y, z, 0.0, -x, -y, x, 0.0)).reshape(3, 3)


def yaw_of(rotation: Array) -> float:
    return math.atan2(rotation.item(1, 0), rotation.item(0, 0))


def levelled(up: Array, yaw: float) -> Array:
    """The attitude with this yaw in which the body-frame vector `up` points to the sky."""
    roll, pitch = math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))
    return about_vertical(yaw) @ from_vector(0, pitch, 0) @ from_vector(roll, 0, 0)


def to_quaternion(rotation: Array, turn: float = 0.0) -> Quaternion:
    """The quaternion of the rotation followed by a turn about the vertical."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    # Each branch is the quaternion times four times one of its parts, which is large enough to divide by.
    if xx + yy + zz > 0:
        x, y, z, w = zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz
    elif zz > xx and zz > yy:
        x, y, z, w = xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy
    elif yy > xx:
        x, y, z, w = xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx
    else:
        x, y, z, w = 1 + xx - yy - zz, xy + yx, xz + zx, zy - yz
    return turned((x, y, z, w), turn)


def turned(rotation: Quaternion, angle: float) -> Quaternion:
    """`rotation` and then a turn about the vertical, at unit length and with w at least 0."""
    (x, y, z, w), c, s = rotation, math.cos(0.5 * angle), math.sin(0.5 * angle)
    x, y, z, w = c * x - s * y, c * y + s * x, c * z + s * w, c * w - s * z
    norm = math.hypot(x, y, z, w) * (1.0 if w >= 0 else -1.0)
    return x / norm, y / norm, z / norm, w / norm


def quaternion_from_vector(x: float, y: float, z: float) -> Quaternion:
    """The rotation about the axis (x, y, z) by its length."""
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle > 1e-9 else 0.5
    return x * scale, y * scale, z * scale, math.cos(angle / 2)


def yaw_quaternion(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def heading_of(rotation: Quaternion) -> float:
    """The direction of the body's x axis, seen from above."""
    x, y, _ = rotate(rotation, (1.0, 0.0, 0.0))
    return math.atan2(y, x)


def twist_angle(rotation: Quaternion) -> float:
    """The angle about the vertical in a swing-twist decomposition. It is not wrapped."""
    _, _, z, w = rotation
    return 2 * math.atan2(z, w)


def compose(outer: Quaternion, inner: Quaternion) -> Quaternion:
    """`inner` and then `outer`, at unit length."""
    (a, b, c, d), (e, f, g, h) = outer, inner
    x, y = d * e + a * h + b * g - c * f, d * f - a * g + b * h + c * e
    z, w = d * g + a * f - b * e + c * h, d * h - a * e - b * f - c * g
    norm = math.hypot(x, y, z, w)
    return x / norm, y / norm, z / norm, w / norm


def inverse(rotation: Quaternion) -> Quaternion:
    x, y, z, w = rotation
    return -x, -y, -z, w


def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    (x, y, z, w), (a, b, c) = rotation, vector
    d, e, f = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * d + y * f - z * e, b + w * e + z * d - x * f, c + w * f + x * e - y * d


def unit(x: float, y: float, z: float, w: float) -> Quaternion | None:
    """None for what cannot be a rotation, such as the zeros of a field that was never set."""
    norm = math.hypot(x, y, z, w)
    return (x / norm, y / norm, z / norm, w / norm) if 0.5 < norm < 2.0 else None


def yaw_quaternions(yaws: Array) -> Array:
    """N x 4, from N angles about the vertical."""
    return np.column_stack((np.zeros((len(yaws), 2)), np.sin(yaws / 2), np.cos(yaws / 2)))


def rotate_each(quaternions: Array, vectors: ArrayLike) -> Array:
    """N x 3, from N x 4 quaternions and either one vector or N."""
    if not len(quaternions):  # Older scipy refuses an empty set of rotations.
        return np.empty((0, 3))
    return np.asarray(transform.Rotation.from_quat(quaternions).apply(vectors))
