"""Where a sensor on the body was when it took its reading."""

import numpy as np

from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.state import POSITION, ROTATION, TURN_RATE, VELOCITY, YAW, State

_UPRIGHT = np.diag((0.0, 0.0, 1.0))
# Products with these turn each row a quarter about the vertical, and cycle its axes for a cross product.
_QUARTER_TURN = np.array(((0.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 0.0, 0.0)))
_NEXT, _PREVIOUS = np.eye(3)[:, (1, 2, 0)], np.eye(3)[:, (2, 0, 1)]


class Mounts:
    """Sensor positions in the map at the readings' own stamps, which lie just before the state's."""

    def __init__(self, state: State, stamps: Array, lever_arms: Array | None) -> None:
        self._size = len(state.mean)
        self._leads = leads = (stamps - state.stamp)[:, None]
        self.positions = leads.dot(state.mean[None, VELOCITY]) + state.mean[POSITION]
        self._arms = None
        if lever_arms is not None:
            arms = lever_arms.dot(state.attitude.T)
            if state.oriented:
                arms += leads * state.mean.item(TURN_RATE) * arms.dot(_QUARTER_TURN)
            else:
                arms = arms.dot(_UPRIGHT)
            self._arms = arms
            self.positions += arms

    def jacobian(self, gradients: Array) -> Array:
        """Of the readings by the state, from their gradients by sensor position."""
        jacobian = np.zeros((len(gradients), self._size))
        jacobian[:, POSITION] = gradients
        jacobian[:, VELOCITY] = gradients * self._leads
        if (arms := self._arms) is not None:
            ahead, behind = gradients.dot(_NEXT), gradients.dot(_PREVIOUS)
            jacobian[:, ROTATION] = arms.dot(_NEXT) * behind - arms.dot(_PREVIOUS) * ahead
            jacobian[:, TURN_RATE] = jacobian[:, YAW] * self._leads[:, 0]
        return jacobian


def blurred(blur: Array, lever_arms: Array | None) -> Array:
    """Variance of each sensor's position about the body origin, when the attitude is unknown."""
    return blur * blur if lever_arms is None else blur * blur + 0.5 * (lever_arms * lever_arms).sum(1)
