"""Vectors as tuples: at hundreds of samples a second, numpy would cost ten times as much."""

import math

from indoor_loc.measurements import Vector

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
