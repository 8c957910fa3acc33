"""Where a sensor on the body was when it took its reading."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.fusion.state import PITCH, POSITION, ROLL, TURN_RATE, VELOCITY, YAW, State

_UPRIGHT = np.array((0.0, 0.0, 1.0))


class Mounts:
    """Sensor positions in the map at the readings' own stamps, which lie just before the state's."""

    def __init__(self, state: State, stamps: Array, lever_arms: Array | None) -> None:
        self._size = len(state.mean)
        self._ages = (state.stamp - stamps)[:, None]
        self.positions = state.mean[POSITION] - self._ages * state.mean[VELOCITY]
        self._arms = None
        if lever_arms is not None:
            arms = lever_arms @ state.attitude.T
            if state.oriented:
                turned = self._ages[:, 0] * -state.mean[TURN_RATE]
                arms[:, 0], arms[:, 1] = arms[:, 0] - turned * arms[:, 1], arms[:, 1] + turned * arms[:, 0]
            else:
                arms *= _UPRIGHT
            self._arms = arms
            self.positions += arms

    def jacobian(self, gradients: Array) -> Array:
        """Of the readings by the state, from their gradients by sensor position."""
        jacobian = np.zeros((len(gradients), self._size))
        jacobian[:, POSITION] = gradients
        jacobian[:, VELOCITY] = gradients * -self._ages
        if self._arms is not None:
            (x, y, z), (dx, dy, dz) = self._arms.T, gradients.T
            jacobian[:, ROLL] = y * dz - z * dy
            jacobian[:, PITCH] = z * dx - x * dz
            jacobian[:, YAW] = x * dy - y * dx
            jacobian[:, TURN_RATE] = jacobian[:, YAW] * -self._ages[:, 0]
        return jacobian


def blurred(blur: Array, lever_arms: Array | None) -> Array:
    """Variance of each sensor's position about the body origin, when the attitude is unknown."""
    return blur * blur if lever_arms is None else blur * blur + 0.5 * (lever_arms * lever_arms).sum(1)
