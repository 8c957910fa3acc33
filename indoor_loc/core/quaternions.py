"""Vectors and quaternions as tuples: at hundreds of samples a second, numpy would cost ten times as much."""

import math

from indoor_loc.measurements import Quaternion, Vector

GRAVITY = 9.81
ZERO: Vector = (0.0, 0.0, 0.0)
UP: Vector = (0.0, 0.0, 1.0)


def blend(old: Vector, new: Vector, share: float) -> Vector:
    (x, y, z), (u, v, w) = old, new
    return x + share * (u - x), y + share * (v - y), z + share * (w - z)


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def angle_between(a: Vector, b: Vector) -> float:
    return math.atan2(math.hypot(*cross(a, b)), a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


def turn(x: float, y: float, z: float) -> Quaternion:
    """The rotation about the axis (x, y, z) by its length."""
    angle = math.hypot(x, y, z)
    scale = math.sin(angle / 2) / angle if angle > 1e-9 else 0.5
    return x * scale, y * scale, z * scale, math.cos(angle / 2)


def about_vertical(yaw: float) -> Quaternion:
    return 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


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
