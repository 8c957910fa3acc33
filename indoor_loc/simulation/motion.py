"""A true trajectory that can be differentiated, so that every sensor sees the same physics."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from indoor_loc.estimate import Array
from indoor_loc.measurements import Vector

GRAVITY = np.array([0.0, 0.0, 9.81])
KNOT_RATE = 50.0


def knots(duration: float) -> Array:
    """Times at which a route is sampled. They overrun both ends, where splines are poor."""
    return np.arange(-10, np.ceil(duration * KNOT_RATE) + 11, dtype=np.float64) / KNOT_RATE


def ease(progress: Array) -> Array:
    """Rises from 0 to 1 with no jump in its first two derivatives."""
    u = np.clip(progress, 0.0, 1.0)
    return np.asarray(u**3 * (10 - 15 * u + 6 * u * u))


class Motion:
    """Pose of the body origin over time. Angles are yaw (unwrapped), pitch and roll."""

    def __init__(self, stamps: Array, positions: Array, angles: Array) -> None:
        self._position = CubicSpline(stamps, positions)
        self._angles = CubicSpline(stamps, angles)
        body_velocity = self.rotation(stamps).apply(self.velocity(stamps), inverse=True)
        self._travel = CubicSpline(stamps, body_velocity[:, 0]).antiderivative()

    def position(self, stamps: Array, lever_arm: Vector | Array | None = None) -> Array:
        """Of the origin, or of a point fixed on the body."""
        origin = np.asarray(self._position(stamps))
        return origin if lever_arm is None else np.asarray(origin + self.rotation(stamps).apply(lever_arm))

    def velocity(self, stamps: Array) -> Array:
        return np.asarray(self._position(stamps, 1))

    def yaw(self, stamps: Array) -> Array:
        return np.asarray(self._angles(stamps)[:, 0])

    def rotation(self, stamps: Array) -> Rotation:
        """Body to map."""
        return Rotation.from_euler("ZYX", self._angles(stamps))

    def travel(self, stamps: Array) -> Array:
        """Distance rolled along the body's x axis."""
        return np.asarray(self._travel(stamps))

    def specific_force(self, stamps: Array) -> Array:
        return np.asarray(self.rotation(stamps).apply(self._position(stamps, 2) + GRAVITY, inverse=True))

    def angular_velocity(self, stamps: Array) -> Array:
        """In the body frame."""
        _, pitch, roll = self._angles(stamps).T
        yaw_rate, pitch_rate, roll_rate = self._angles(stamps, 1).T
        return np.column_stack(
            [
                roll_rate - yaw_rate * np.sin(pitch),
                pitch_rate * np.cos(roll) + yaw_rate * np.cos(pitch) * np.sin(roll),
                yaw_rate * np.cos(pitch) * np.cos(roll) - pitch_rate * np.sin(roll),
            ]
        )
