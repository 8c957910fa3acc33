"""The score of Meunier's simulations."""

import numpy as np

from indoor_loc.estimate import Array


def thesis_score(positions: Array, truth: Array) -> Array:
    """The RMS over fixes of the mean error over runs, for positions (fix, ..., run, xy).

    Products of different runs estimate the squared mean without the bias that few runs would give it.
    """
    errors, runs = np.linalg.norm(positions - truth, axis=-1), positions.shape[-2]
    squared_means = (errors.sum(-1) ** 2 - (errors**2).sum(-1)) / (runs * (runs - 1))
    return np.asarray(np.sqrt(squared_means.mean(0)))
