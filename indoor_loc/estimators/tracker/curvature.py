"""Keeps a correction from inventing information along directions that ranges cannot see.

Such a direction, as height against range offset, depends on where the tag is. When a correction moves the
estimate, a plain filter leaves its covariance pointing the old way, and takes the next ranges for news about
it. So the covariance is turned along with the estimate: the change of coordinates that keeps the variance of
every range as it was. This is the reset step of a filter on a manifold, in the coordinates of the ranges.
"""

from collections.abc import Hashable

import numpy as np

from indoor_loc.core.linear_algebra import lapack
from indoor_loc.estimate import Array
from indoor_loc.estimators.tracker.parameters import MIXTURE
from indoor_loc.estimators.tracker.state import POSITION, TRANSLATION, VELOCITY, Curvature, State, Z

_IDENTITY = np.eye(3)
_RIDGE = 0.05 * _IDENTITY


def refresh(state: State, offsets: Array, lengths: Array, scale: Hashable) -> None:
    """Keeps `state.curvature` true of where the state is, given the vectors to it from each anchor."""
    if state.is_sharp:
        state.curvature = None  # No direction is free.
        return
    directions = offsets / lengths[:, None]
    seen = directions * (1.0, 1.0, state.variance(Z) > 0)
    # Close to an anchor the direction turns without bound, and no linear change describes that.
    by_range = lapack.dposv(seen.T.dot(seen) + _RIDGE, seen.T / np.hypot(lengths, MIXTURE.start_sigma))[1]
    bending = directions[:, :, None] * directions[:, None, :] - _IDENTITY
    christoffel = by_range.dot(bending.reshape(-1, 9)).reshape(3, 3, 3)
    tensor = np.zeros((6, 6, 6))
    tensor[POSITION, POSITION, POSITION] = tensor[VELOCITY, VELOCITY, POSITION] = christoffel
    tensor[VELOCITY, POSITION, VELOCITY] = christoffel
    state.curvature = Curvature(tensor.reshape(36, 6), scale)


def after_reset(state: State, jacobian: Array) -> Array:
    """The Jacobian of a prediction, preceded by the reset for the corrections since the last."""
    if state.curvature is None or not state.correction.item(0):
        return jacobian
    correction = state.correction[TRANSLATION]
    tensor, scale = state.curvature
    translation = jacobian[:, TRANSLATION]
    change = tensor.dot(correction)
    # It is a first-order change, and no guide to a correction as long as the ranges themselves.
    translation += translation.dot(change.reshape(6, 6) / max(float(change.dot(change)), 1.0))
    if (column := state.columns.get(scale)) is None:
        return jacobian
    # With a larger scale, the same readings would have moved the state less.
    wide = np.zeros((len(jacobian), max(column + 1, jacobian.shape[1])))
    wide[:, : jacobian.shape[1]], wide[:, column] = (
        jacobian,
        translation.dot(correction) / (-1 - state.mean.item(column)),
    )
    return wide
