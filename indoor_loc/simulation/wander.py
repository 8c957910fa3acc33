"""Errors that change slowly."""

import numpy as np

from indoor_loc.estimate import Array


def wander(progress: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` columns of unit variance, whose correlation falls by e with each unit of `progress`."""
    values = rng.normal(size=(len(progress), count))
    for row, kept in enumerate(np.exp(-np.diff(progress)).tolist(), 1):
        values[row] = kept * values[row - 1] + (1 - kept * kept) ** 0.5 * values[row]
    return values
