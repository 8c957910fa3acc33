"""The plain Kalman update. Leading axes of the arrays, if any, are independent filters, and broadcast.

With n states and m readings, a mean is (..., n), an innovation (..., m) and a Jacobian (..., m, n).
"""

import numpy as np

from indoor_loc.estimate import Array


def update(
    mean: Array, covariance: Array, innovation: Array, jacobian: Array, noise: Array
) -> tuple[Array, Array]:
    """The posterior mean and covariance. `innovation` is reading minus prediction, `noise` is R."""
    cross = covariance @ jacobian.swapaxes(-1, -2)
    return update_from_moments(mean, covariance, innovation, cross, jacobian @ cross + noise)


def update_from_moments(
    mean: Array, covariance: Array, innovation: Array, cross: Array, innovation_covariance: Array
) -> tuple[Array, Array]:
    """The same without a Jacobian, as in an unscented filter. `cross` is PH', of shape (..., n, m)."""
    rows = cross.swapaxes(-1, -2)
    if innovation.shape[-1] == 1:
        gain = cross / innovation_covariance
    else:
        gain = np.asarray(np.linalg.solve(innovation_covariance, rows)).swapaxes(-1, -2)
    reduced = covariance - gain @ rows
    return mean + (gain @ innovation[..., None])[..., 0], (reduced + reduced.swapaxes(-1, -2)) / 2
