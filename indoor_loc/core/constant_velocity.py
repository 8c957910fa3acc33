"""A constant-velocity Kalman filter. Leading axes of its arrays, if any, are independent filters."""

from functools import cache

import numpy as np

from indoor_loc.core import kalman
from indoor_loc.estimate import Array


@cache
def _patterns(axes: int) -> Array:
    """Identity, then the blocks position-velocity, position, both cross terms, and velocity; one a row."""
    blocks = [[1, 0], [0, 1]], [[0, 1], [0, 0]], [[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]
    return np.array([np.kron(block, np.eye(axes)).ravel() for block in blocks])


class ConstantVelocity:
    """State: position, then velocity. `density` is that of the white acceleration, in m^2/s^3.

    An array of densities, shaped to broadcast against the covariances, gives each filter its own.
    """

    def __init__(
        self, stamp: float, position: Array, covariance: Array, speed: float, density: float | Array
    ) -> None:
        self.stamp, self.axes, self._density = stamp, position.shape[-1], density
        axes = self.axes
        self.mean: Array = np.concatenate([position, np.zeros_like(position)], axis=-1)
        self.covariance: Array = np.zeros((*self.mean.shape, 2 * axes))
        self.covariance[..., :axes, :axes] = covariance
        self.covariance[..., axes:, axes:] = speed**2 * np.eye(axes)

    @property
    def position(self) -> Array:
        return self.mean[..., : self.axes].copy()

    @property
    def position_covariance(self) -> Array:
        return self.covariance[..., : self.axes, : self.axes].copy()

    def predict(self, stamp: float) -> None:
        dt, size = stamp - self.stamp, 2 * self.axes
        weights = np.array([[1.0, dt, 0.0, 0.0, 0.0], [0.0, 0.0, dt * dt * dt / 3, dt * dt / 2, dt]])
        transition, noise = (weights @ _patterns(self.axes)).reshape(2, size, size)
        self.mean = self.mean @ transition.T
        self.covariance = transition @ self.covariance @ transition.T + self._density * noise
        self.stamp = stamp

    def update(self, position: Array, covariance: Array) -> None:
        """Correct with a measured position."""
        cross = self.covariance[..., : self.axes]
        self.mean, self.covariance = kalman.update_from_moments(
            self.mean,
            self.covariance,
            position - self.position,
            cross,
            cross[..., : self.axes, :] + covariance,
        )
