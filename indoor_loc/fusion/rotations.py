"""The few rotation operations that the tracker needs, on plain floats: scipy's cost ten times as much."""

import math

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.measurements import Quaternion


def wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def from_vector(x: float, y: float, z: float) -> Array:
    """The rotation about the axis (x, y, z) by its length."""
    angle = math.sqrt(x * x + y * y + z * z)
    a, b = (math.sin(angle) / angle, (1 - math.cos(angle)) / angle**2) if angle > 1e-6 else (1.0, 0.5)
    return np.array(
        (
            (1 - b * (y * y + z * z), b * x * y - a * z, b * x * z + a * y),
            (b * x * y + a * z, 1 - b * (x * x + z * z), b * y * z - a * x),
            (b * x * z - a * y, b * y * z + a * x, 1 - b * (x * x + y * y)),
        )
    )


def cross_matrix(vector: Array) -> Array:
    x, y, z = vector.tolist()
    return np.array(((0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)))


def yaw_of(rotation: Array) -> float:
    return math.atan2(rotation[1, 0], rotation[0, 0])


def levelled(up: Array, yaw: float) -> Array:
    """The attitude with this yaw in which the body-frame vector `up` points to the sky."""
    roll, pitch = math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))
    return from_vector(0, 0, yaw) @ from_vector(0, pitch, 0) @ from_vector(roll, 0, 0)


def to_quaternion(rotation: Array) -> Quaternion:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    # Each row is the quaternion times four times one of its parts; the largest part is the safe divisor.
    rows = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    x, y, z, w = rows[max(range(4), key=lambda part: rows[part][part])]
    norm = math.copysign(math.hypot(x, y, z, w), w)
    return x / norm, y / norm, z / norm, w / norm
